"""What a search may offer as a solution, and what both engines say of the same mistakes."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hstl.arrays import Bits

NOT_BINARY = "a solution holds only 0 and 1, or False and True; round it first."
HOLDS_NAN = "a solution holds NaN."
NOT_ITEMS = "flips takes an item's position, or several, from 0 to items - 1."
NOTHING_SCORED = "the search returned without evaluating any solution."
WRONG_SHORTCUTS = "the best packing does not have its score when it is scored again; `hstl check` shows why."


class MalformedSolution(ValueError):
    """A search offered something that is not one value for each item."""


def check_in_place(method: str, solution: object) -> None:
    if not isinstance(solution, np.ndarray):
        raise MalformedSolution(f"{method} works in place, on a NumPy array, not on a {type(solution).__name__}.")


def as_bits(solution: ArrayLike, items: int) -> Bits:
    """A copy, which the search cannot change afterwards."""
    values = one_value_an_item(solution, items)
    if values.dtype != np.bool_ and not ((values == 0) | (values == 1)).all():
        raise MalformedSolution(NOT_BINARY)
    return values.astype(np.bool_)


def one_value_an_item(solution: ArrayLike, items: int) -> np.ndarray:
    values = np.asarray(solution)
    if values.shape != (items,) or values.dtype.kind not in "biuf":
        raise MalformedSolution(
            f"a solution is a vector of {items} numbers, not {values.dtype} of shape {values.shape}."
        )
    if values.dtype.kind == "f" and math.isnan(values.min()):
        raise MalformedSolution(HOLDS_NAN)
    return values
