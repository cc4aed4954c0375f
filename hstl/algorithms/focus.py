"""Where our own algorithms search: the items that the LP relaxation leaves most in doubt."""

from typing import NamedTuple

import numpy as np

from hstl.arrays import Bits, Floats, Ints
from hstl.exact.relaxation import relax
from hstl.problems.efficiency import efficiency_order, fitting_prefix, priced_weights
from hstl.problems.generators import Draws
from hstl.problems.problem import Scaled

_ORDERS = 64
_PICKS = 4096
# An item's weight in mutation is (rank + offset) ** -power.
_RANK_OFFSET, _RANK_POWER = 6, 1.5
_MARGINAL_ITEMS = 30


class Focus(NamedTuple):
    """Positions in the last three are within `free`."""

    free: Ints  # The items searched, most doubtful first.
    packed: Bits  # The other items that are always packed.
    start_chances: Floats  # Of each being packed in a first harmony.
    picks: Ints  # A uniform draw from these is a draw weighted towards doubtful items.
    orders: Ints  # Efficiency orders for the repair, each blurred differently.


class Margin(NamedTuple):
    free: Ints  # The most doubtful first.
    packed: Bits  # The other items that are always packed.
    favoured: Bits  # Those of `free` that come before the LP's break.
    prices: Floats


def find_margin(problem: Scaled, size: int) -> Margin:
    nothing = np.zeros(len(problem.profits), np.bool_)
    usable = np.flatnonzero(problem.packable())
    usable = usable if len(usable) else np.arange(1)
    rest = problem.restrict(usable, nothing)
    prices, reduced_costs, _ = relax(rest)

    order = efficiency_order(rest, prices)
    fitting = fitting_prefix(rest, order)
    from_break = np.abs(np.arange(len(order)) - fitting.sum() + 0.5)
    by_doubt = np.lexsort((from_break, np.abs(reduced_costs[order])))
    chosen = by_doubt[_ranks(len(order), size)]
    free, packed = usable[order[chosen]], nothing.copy()
    packed[usable[order[fitting]]] = True
    packed[free] = False
    return Margin(free, packed, fitting[chosen], prices)


def find_focus(problem: Scaled, size: int, blur: float) -> Focus:
    free, packed, favoured, prices = find_margin(problem, size)
    weights = (1 + np.arange(len(free)) / _RANK_OFFSET) ** -_RANK_POWER
    picks = np.searchsorted(np.cumsum(weights) / weights.sum(), (np.arange(_PICKS) + 0.5) / _PICKS)
    start_chances = np.where(favoured, 1 - weights / 2, weights / 2)
    return Focus(free, packed, start_chances, picks, _blurred_orders(problem.restrict(free, packed), prices, blur))


def _ranks(count: int, size: int) -> Ints:
    """The lowest ranks, but for a quarter that reach out geometrically.

    In a large problem the nearest items can be near-copies of each other, which cannot fill a gap.
    """
    far = size // 4
    if count <= 8 * size or not far:
        return np.arange(min(count, size))
    near = size - far
    return np.concatenate([np.arange(near), np.unique(np.geomspace(near, count - 1, far).round().astype(np.int64))])


def _blurred_orders(core: Scaled, prices: Floats, blur: float) -> Ints:
    cost = priced_weights(core, prices)
    efficiency = np.divide(core.profits, cost, out=np.full(len(cost), 1e100), where=cost > 0)
    spread = max(float(np.median(np.abs(efficiency[:_MARGINAL_ITEMS] - 1))), 1e-12)
    noise = Draws("orders").between(-1000, 1000, _ORDERS * len(cost)).reshape(_ORDERS, -1) / 1000
    return np.argsort(-(efficiency + blur * spread * noise), axis=1, kind="stable")
