"""A problem with one constraint, seen as changes to the break packing: the most efficient items that fit together.

Items are numbered by falling efficiency. To change one is to take it out if it is in that packing, or else to add it.
"""

from typing import NamedTuple

import numpy as np

from hstl.arrays import Bits, Floats, Ints
from hstl.exact.relaxation import relax
from hstl.problems.efficiency import efficiency_order
from hstl.problems.problem import Scaled


class Completion(NamedTuple):
    """The LP's gain from some items: `gains[k]` for a load of `loads[k]`, and from there `rates[k]` a unit."""

    loads: Ints
    gains: Ints
    rates: Floats


class Changes:
    """Every load and gain here is the difference of two packings', so it fits 64 bits."""

    def __init__(self, problem: Scaled) -> None:
        self._order = efficiency_order(problem, np.ones(1))
        self._profits, self._weights = problem.profits[self._order], problem.weights[0, self._order]
        self._rates, capacity = self._profits / self._weights, int(problem.capacities[0])
        self._split = split = int(np.searchsorted(np.cumsum(self._weights), capacity, side="right"))
        signs = np.where(np.arange(len(self._order)) < split, -1, 1)
        self.loads, self.gains = signs * self._weights, signs * self._profits
        self.slack, self.profit = capacity - int(self._weights[:split].sum()), int(self._profits[:split].sum())
        self.price = float(self._rates[split])
        # An efficiency is wrong by at most 3 u (u is 2^-53), so two items can be out of order by 6 u, and a packing
        # can beat its state's promise by 6 u of all profits. Computing and comparing a promise adds under 20 u of them.
        self.rounding = 1e-14 * float(self._profits.sum())  # 90 u
        relaxation = relax(problem)
        self.bound = relaxation.bound
        # If rounding put an item on the wrong side of the break, its reduced cost is within the relaxation's room.
        self.bounds_if_changed = relaxation.bounds_if_overruled()[self._order]

    def from_the_break(self) -> Ints:
        """Alternately an item to add and one to take out, ever further from the break (Pisinger's expanding core)."""
        return np.argsort(np.abs(np.arange(len(self._order)) - self._split + 0.25), kind="stable")

    def heaviest_first(self) -> Ints:
        return np.argsort(-self._weights, kind="stable")

    def spread_of_weights(self, best: int) -> float:
        """Of the items that a packing better than `best` may change. The very lightest do not count."""
        weights = self._weights[self.bounds_if_changed > best]
        return float(weights.max() / np.quantile(weights, 0.05)) if len(weights) else 1.0

    def completion(self, items: Ints) -> Completion:
        """`items` are in order. The first entry takes out all that can be, and the last adds all."""
        removable = int(np.searchsorted(items, self._split))
        loads, gains = (np.append(0, np.cumsum(values[items])) for values in (self._weights, self._profits))
        return Completion(loads - loads[removable], gains - gains[removable], np.append(self._rates[items], 0.0))

    def packing(self, changed: list[int]) -> Bits:
        """In the problem's own order."""
        packed = np.zeros(len(self._order), np.bool_)
        packed[self._order[: self._split]] = True
        packed[self._order[changed]] ^= True
        return packed


def in_bundles(problem: Scaled) -> tuple[Scaled, Ints]:
    """Equal items tied in bundles of 1, 2, 4, ... and the rest, which can make any count. Also each item's bundle."""
    ranking = np.lexsort((problem.profits, problem.weights[0]))
    profits, weights = problem.profits[ranking], problem.weights[0, ranking]
    classes = np.flatnonzero(np.append(True, (np.diff(profits) != 0) | (np.diff(weights) != 0)))
    place_in_class = np.arange(len(ranking)) - np.repeat(classes, np.diff(classes, append=len(ranking)))
    starts_a_bundle = (place_in_class & (place_in_class + 1)) == 0  # 0, 1, 3, 7, ...
    starts, bundles = np.flatnonzero(starts_a_bundle), np.empty(len(ranking), np.int64)
    bundles[ranking] = np.cumsum(starts_a_bundle) - 1
    return Scaled(np.add.reduceat(profits, starts), np.add.reduceat(weights, starts)[None], problem.capacities), bundles
