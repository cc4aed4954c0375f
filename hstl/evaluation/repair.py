"""The repair methods. Both engines act on this table, and know no method by its name."""

from functools import cache
from typing import NamedTuple

import numpy as np

from hstl.arrays import Bits, Ints
from hstl.exact.relaxation import relax
from hstl.problems.efficiency import drop_and_add, drop_until_fit, efficiency_order
from hstl.problems.problem import Scaled

# The order in which items go, and others come. Efficiency is profit over weight, with the constraints' weights summed
# as shares of their capacities, or at the LP's prices.
AT_RANDOM, BY_SHARES, BY_PRICES = -1, 0, 1


class Method(NamedTuple):
    """Drop items until the packing fits. In an order of efficiency, then also add those that still fit."""

    order: int
    fills: bool = False  # It also adds to a packing that fits already.
    while_none_fits: bool = True
    once_one_fits: bool = True


METHODS = {
    "rescue": Method(AT_RANDOM, once_one_fits=False),
    "random": Method(AT_RANDOM),
    "none": Method(AT_RANDOM, while_none_fits=False, once_one_fits=False),
    "greedy": Method(BY_SHARES),
    "fill": Method(BY_SHARES, fills=True),
    "priced": Method(BY_PRICES, fills=True),
}
REPAIRS = tuple(METHODS)
OWN = "own"  # What a run records if it used none of these.
NOT_A_REPAIR = f"a repair is one of {', '.join(REPAIRS)}."


@cache
def filling(name: str) -> str:
    """The method that is this one, but fills; or else this one."""
    twin = METHODS[name]._replace(fills=True)
    return next((other for other, method in METHODS.items() if method == twin), name)


def is_due(method: Method, has_one_that_fits: bool) -> bool:
    return method.once_one_fits if has_one_that_fits else method.while_none_fits


def ranked_items(problem: Scaled, order: int) -> Ints:
    return efficiency_order(problem, relax(problem).prices if order == BY_PRICES else None)


def greedy_packing(problem: Scaled, order: int = BY_SHARES) -> Bits:
    packed = np.zeros(len(problem.profits), np.bool_)
    drop_and_add(problem, packed, ranked_items(problem, order))
    return packed


class Repairer:
    def __init__(self, problem: Scaled, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        self._ranked: dict[int, Ints] = {}

    def __call__(self, method: Method, packed: Bits) -> None:
        if method.order == AT_RANDOM:
            drop_until_fit(self._problem, packed, self._rng.permutation(np.flatnonzero(packed)))
        elif method.fills or not self._problem.fits(packed):
            if method.order not in self._ranked:
                self._ranked[method.order] = ranked_items(self._problem, method.order)
            drop_and_add(self._problem, packed, self._ranked[method.order])
