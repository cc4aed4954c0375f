"""One constraint: dynamic programming with two lists of states, which meet in the middle.

The items stand in some order. One list takes them from the front and the other from the back, and each drops the states
that are dominated, or that the LP of all other items cannot lift above the best packing. When the lists have had every
item, the optimum is a pair of states, one from each. Two lists are far shorter than the one that would hold the pairs.

A pass that has to thin its lists proves nothing, but its packing lets a later pass drop more.
"""

import math
import time

import numpy as np

from hstl.arrays import Bits, Ints
from hstl.exact.changes import Changes, in_bundles
from hstl.exact.counting import cardinality_bound, divisibility_bound
from hstl.exact.merging import Loops, best_pair
from hstl.exact.states import States
from hstl.problems.problem import Scaled

# The states that a list may hold in each pass.
_FEW, _SOME, _MANY = 2_000, 30_000, 5_000_000
_WORK_OF_A_TRIAL = 3_000_000
_DENSE = 4  # A list with a state for every so many loads cannot grow much.
_WIDE = 100  # The heaviest item over a light one.
# Three buffers of twice `_MANY` states take 720 MB, and these 320 MB.
_MOST_OLD_TRAILS = 40_000_000
# Pairing comes after this much work for each state, and for each item.
_WORK_A_STATE_PAIRED, _WORK_AN_ITEM_PAIRED = 20, 30


def solve_one_constraint(problem: Scaled, incumbent: Bits, deadline: float) -> tuple[Bits, int]:
    """The best packing found, and a bound on the optimum. Every item has a positive weight and profit."""
    bundled, bundles = in_bundles(problem)
    changes, loops = Changes(bundled), Loops(deadline)
    search, order = _Search(changes, int(problem.profits @ incumbent), loops), changes.from_the_break()

    search.run(order, _FEW, may_thin=False)
    if search.goes_on:
        search.tighten(cardinality_bound(problem, search.best, loops.deadline))
        search.tighten(divisibility_bound(problem, lambda bonuses: _quick_bound(bonuses, loops)))
        width = search.run(order, _FEW, most_work=_WORK_OF_A_TRIAL)
        # Where weights differ widely, light items multiply the states of heavy ones unless the lists keep them apart.
        if width > _DENSE and changes.spread_of_weights(search.best) > _WIDE:
            other, earlier = changes.heaviest_first(), search.best
            if search.run(other, _FEW) <= 2 * width or search.best > earlier:
                order = other
            search.run(order, _SOME)
        elif width > _SOME / _FEW * _DENSE:
            search.run(order, _SOME)
        search.run(order, _MANY)
    return incumbent if search.changed is None else changes.packing(search.changed)[bundles], search.bound


def _quick_bound(problem: Scaled, loops: Loops) -> int:
    search = _Search(changes := Changes(in_bundles(problem)[0]), 0, loops)
    search.run(changes.from_the_break(), _FEW, may_thin=False, most_work=10 * _WORK_OF_A_TRIAL)
    return search.bound


class _Search:
    def __init__(self, changes: Changes, incumbent: int, loops: Loops) -> None:
        self._changes, self._loops = changes, loops
        self.best, self.bound = incumbent, changes.bound
        self.changed: list[int] | None = None  # What makes the best packing, once it beats the incumbent.

    @property
    def goes_on(self) -> bool:
        return self.best < self.bound and time.monotonic() < self._loops.deadline

    def tighten(self, bound: int) -> None:
        """By a bound on the packings that beat the best."""
        self.bound = min(self.bound, max(self.best, bound))

    def run(self, order: Ints, most: int, *, may_thin: bool = True, most_work: float = math.inf) -> int:
        """One pass. Returns the width to which it has thinned its lists."""
        changes, spare, pair_at = self._changes, np.empty((0, 3), np.int64), 0
        front, back = States(changes, self._loops), States(changes, self._loops)
        waiting, filtered_for = order, -1
        while self.goes_on and front.old_trails + back.old_trails < _MOST_OLD_TRAILS:
            if filtered_for < self.best:
                waiting, filtered_for = waiting[changes.bounds_if_changed[waiting] > self.best], self.best
            if not len(waiting) or not len(front.rows) or not len(back.rows):
                self._pair(front, back)
                if not front.width and not back.width:
                    self.bound = self.best
                break
            if len(back.rows) < len(front.rows) and back.work < 2 * front.work:
                states, item, waiting = back, int(waiting[-1]), waiting[:-1]
            else:
                states, item, waiting = front, int(waiting[0]), waiting[1:]

            highest_gain, spare = states.extend(item, self.best, spare)
            if not states.width:
                self.tighten(changes.profit + math.floor(highest_gain))
            if states.fitting and self._is_better(gain := states.rows[states.fitting - 1, 1]):
                self._keep(gain, states.changed_items(states.fitting - 1))
            if (len(states.rows) > most and not may_thin) or front.work > most_work:
                break
            states.thin_to(most)
            if front.work + back.work > pair_at:
                self._pair(front, back)
                pair_at = front.work + back.work + _WORK_AN_ITEM_PAIRED * len(order)
                pair_at += _WORK_A_STATE_PAIRED * (len(front.rows) + len(back.rows))
        return max(front.width, back.width)

    def _pair(self, front: States, back: States) -> None:
        """The best of a state from each list, and of one from the front with any single item that it has not had."""
        changes = self._changes
        gain, one, other = self._loops(best_pair, front.rows, back.rows, changes.slack)
        if one >= 0 and self._is_better(gain):
            self._keep(gain, front.changed_items(one) + back.changed_items(other))

        items = front.open_items(self.best)
        places = np.searchsorted(front.rows[:, 0], -changes.loads[items], side="right") - 1
        items, places = items[places >= 0], places[places >= 0]
        gains = front.rows[places, 1] + changes.gains[items]
        if len(gains) and self._is_better(gains[at := gains.argmax()]):
            self._keep(gains[at], [*front.changed_items(places[at]), int(items[at])])

    def _is_better(self, gain: int) -> bool:
        return self._changes.profit + int(gain) > self.best

    def _keep(self, gain: int, changed: list[int]) -> None:
        self.best, self.changed = self._changes.profit + int(gain), changed
