"""Seeded problems of the standard classes, the same on every machine and library version."""

import hashlib
from collections.abc import Callable

import numpy as np

from hstl.arrays import Ints
from hstl.errors import HstlError, check_choice, check_real, check_whole
from hstl.problems.problem import Problem, check_size


class Draws:
    """Uniform integers from SHAKE-256, because NumPy does not promise stable distributions."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._calls = 0

    def between(self, low: int | Ints, high: int | Ints, count: int) -> Ints:
        """`count` integers from `low` to `high`, both included."""
        self._calls += 1
        stream = hashlib.shake_256(f"{self._label}/{self._calls}".encode()).digest(8 * count)
        raw = (np.frombuffer(stream, dtype="<u8") >> np.uint64(1)).astype(np.int64)
        return np.asarray(low + raw % (high - low + 1))


# Pisinger's classes: each item's other value, from one drawn uniformly from 1 to `top`.
_PARTNER: dict[str, Callable[[Draws, Ints, int], Ints]] = {
    "uncorrelated": lambda draws, drawn, top: draws.between(1, top, len(drawn)),
    "weakly_correlated": lambda draws, drawn, top: draws.between(
        np.maximum(1, drawn - top // 10), drawn + top // 10, len(drawn)
    ),
    "strongly_correlated": lambda draws, drawn, top: drawn + top // 10,
    "inverse_strongly_correlated": lambda draws, drawn, top: drawn + top // 10,
    "almost_strongly_correlated": lambda draws, drawn, top: (
        drawn + top // 10 + draws.between(-(top // 500), top // 500, len(drawn))
    ),
    "subset_sum": lambda draws, drawn, top: drawn,
}
GENERATORS = (*_PARTNER, "chu_beasley")


def generate(
    generator: str,
    items: int,
    *,
    constraints: int | None = None,
    seed: int = 0,
    tightness: float = 0.5,
    max_weight: int = 1000,
) -> Problem:
    """A problem of one of Pisinger's classes, or of Chu and Beasley's (5 constraints by default).

    Each capacity is `tightness` times its constraint's total weight, rounded down.
    """
    check_choice("generator", generator, GENERATORS)
    several = generator == "chu_beasley"
    items = check_whole("items", items, 1)
    rows = check_whole("constraints", (5 if several else 1) if constraints is None else constraints, 1)
    seed = check_whole("seed", seed, 0)
    tightness = check_real("tightness", tightness, 0, 1)
    top = check_whole("max_weight", max_weight, 10, 10**10)
    check_size(items, rows)
    if rows > 1 and not several:
        raise HstlError(f"constraints: {generator} has one constraint; chu_beasley takes several.")

    draws = Draws(f"{generator}/{items}/{rows}/{top}/{seed}")
    weights = draws.between(1, top, items * rows).reshape(rows, items)
    if several:
        profits = weights.sum(axis=0) // rows + draws.between(0, top // 2, items)
    else:
        profits = _PARTNER[generator](draws, weights[0], top)
    if generator == "inverse_strongly_correlated":
        profits, weights = weights[0], profits[None, :]
    capacities = [int(total) * round(tightness * 10**6) // 10**6 for total in weights.sum(axis=1)]
    name = f"{generator}-{items}" + (f"x{rows}" if several else "")
    name += (f"-t{tightness:g}" if tightness != 0.5 else "") + (f"-w{top}" if top != 1000 else "")
    return Problem(profits, weights, capacities, name=f"{name}-s{seed}")
