"""From real values to bits. A transfer function turns a value into a chance, and a rule turns that into a bit.

The formulas serve both engines: the interpreter gives them arrays, and compiled code one entry at a time.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hstl.arrays import Bits, Floats
from hstl.elementary import Numbers, atan, erf, exp, log, tanh

OWN_TRANSFER = "own"  # The values are chances already.


def _s_shaped(x: Numbers, slope: float) -> Numbers:
    return 1 / (1 + exp(-slope * x))


def _by_erf(x: Numbers, slope: float) -> Numbers:
    return erf(slope * np.abs(x))


def _by_tanh(x: Numbers, slope: float) -> Numbers:
    return tanh(slope * np.abs(x))


def _by_root(x: Numbers, largest: float) -> Numbers:
    size = np.minimum(np.abs(x), largest)
    return size / np.sqrt(1 + size * size)


def _by_atan(x: Numbers, slope: float) -> Numbers:
    return atan(slope * np.abs(x)) / slope


def _z_shaped(x: Numbers, log_of_base: float) -> Numbers:
    return np.sqrt(1 - exp(-log_of_base * np.abs(x)))


def _u_shaped(x: Numbers, power: float) -> Numbers:
    return exp(power * log(np.minimum(np.abs(x), 1.0)))


def _unchanged(x: Numbers, unused: float) -> Numbers:
    return x


Shape = Callable[[Numbers, float], Numbers]
_SLOPES = (2.0, 1.0, 1 / 2, 1 / 3)
TRANSFERS: dict[str, tuple[Shape, float]] = {
    **{f"s{number}": (_s_shaped, slope) for number, slope in enumerate(_SLOPES, 1)},
    "v1": (_by_erf, math.sqrt(math.pi) / 2),
    "v2": (_by_tanh, 1.0),
    "v3": (_by_root, 1e100),
    "v4": (_by_atan, math.pi / 2),
    **{f"x{number}": (_s_shaped, -slope) for number, slope in enumerate(_SLOPES, 1)},
    **{f"z{number}": (_z_shaped, float(log(base))) for number, base in enumerate((2, 5, 8, 20), 1)},
    **{f"u{number}": (_u_shaped, power) for number, power in enumerate((1.5, 2.0, 3.0, 4.0), 1)},
    OWN_TRANSFER: (_unchanged, 0.0),
}

NOTHING, OLD, BEST = range(3)
_DRAWN = (-1.0, -1.0)


class Rule(NamedTuple):
    """The chance is compared with a level. The pairs are for a kept bit of 0, and of 1."""

    keeps: int  # Whose bit: the member's old one, or the best packing's.
    if_above: tuple[bool, bool]
    otherwise_keeps: bool = False  # Or else the bit is 0.
    levels: tuple[float, float] = _DRAWN

    def bits(self, chances: Floats, shares: Floats, kept: Bits) -> Bits:
        levels = shares if self.levels == _DRAWN else np.take(self.levels, kept)
        return np.where(levels < chances, np.take(self.if_above, kept), kept & self.otherwise_keeps)


RULES = {
    "standard": Rule(NOTHING, if_above=(True, True)),
    "flip": Rule(OLD, if_above=(True, False), otherwise_keeps=True),
    "complement": Rule(OLD, if_above=(True, False)),
    "elitist": Rule(BEST, if_above=(False, True)),
    "static": Rule(OLD, if_above=(True, True), levels=(2 / 3, 1 / 3)),
    "threshold": Rule(NOTHING, if_above=(True, True), levels=(0.5, 0.5)),
}
CELLS, CELLS_A_UNIT = 4096, 128


@functools.cache
def bracket_tables() -> np.ndarray:
    """For compiled code: a row a transfer, with the least and the greatest chance in each cell, as 16 bits each.

    Each function only rises or only falls within a cell. One more step on either side covers all rounding.
    """
    edges = (np.arange(CELLS + 1) - CELLS // 2) / CELLS_A_UNIT
    edges[[1, -1]] = -1e200, 1e200
    chances = 2**16 * np.array([shape(edges, constant) for shape, constant in TRANSFERS.values()]).clip(0, 1)
    ends = np.stack([chances[:, :-1], chances[:, 1:]])
    low, high = (each.clip(0, 2**16 - 1).astype(np.uint32) for each in (ends.min(axis=0) - 1, ends.max(axis=0) + 1))
    low[:, 0], high[:, 0] = 0, 2**16 - 1  # The first cell is for NaN, and settles nothing.
    return np.asarray(low | high << 16)


NOT_A_BINARISATION = f"a transfer is one of {', '.join(TRANSFERS)}; a rule is one of {', '.join(RULES)}."
NO_OLD_BITS = "this rule needs the member's old bits; give them as `old`."
