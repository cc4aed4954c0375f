"""A list of the dynamic programme's states, and how to get from one back to its packing."""

import numpy as np

from hstl.arrays import Bits, Ints
from hstl.exact.changes import Changes
from hstl.exact.merging import Loops, merge, thin

# A trail's low bits say which of the latest stages' items were changed. Its high bits point to an earlier trail.
_STAGES = 32
_STAGE_WORK = 3_000  # What a stage costs in Python, counted in states.
_WORK_AN_ITEM_OF_A_COMPLETION = 10


class States:
    """The undominated ways to change some items. Each is a row: load less the capacity, gain, and trail."""

    def __init__(self, changes: Changes, loops: Loops) -> None:
        self._changes, self._loops = changes, loops
        self._buffer = self.rows = np.array([[-changes.slack, 0, 0]], np.int64)
        self._items: list[int] = []
        self._is_open: Bits = np.ones(len(changes.loads), np.bool_)
        self._trails = [np.zeros(1, np.int64)]  # Those that were set aside, after every so many stages.
        self._starts = [0, 1]  # Where each of these arrays begins, if they are counted through.
        self._renew_at = 0
        self.fitting = 1  # So many rows, from the first on, are within the capacity.
        self.work = 0
        self.width = 0  # States that are closer than this in load have been thinned out.

    @property
    def old_trails(self) -> int:
        return self._starts[-1]

    def open_items(self, best: int) -> Ints:
        """Those that it has not had, and that a packing better than `best` may change."""
        return np.flatnonzero(self._is_open & (self._changes.bounds_if_changed > best))

    def extend(self, item: int, best: int, spare: Ints) -> tuple[float, Ints]:
        """Keep what may beat `best`. Returns a bound on those states' gains, and the buffer that `spare` replaces."""
        changes = self._changes
        self._is_open[item] = False
        if self.work >= self._renew_at:  # An older completion has more items, so it is still a bound.
            self._completion = changes.completion(self.open_items(best))
            self._renew_at = self.work + _WORK_AN_ITEM_OF_A_COMPLETION * len(self._is_open)
        if self._items and len(self._items) % _STAGES == 0:
            self._set_trails_aside()
        if len(spare) < 2 * len(self.rows):
            spare = np.empty((4 * len(self.rows), 3), np.int64)  # Only what is written takes up memory.

        change = int(changes.loads[item]), int(changes.gains[item]), 1 << len(self._items) % _STAGES
        least = best + 1 - changes.profit - changes.rounding
        count, self.fitting, promise = self._loops(merge, self.rows, spare, *change, *self._completion, least)
        self._items.append(item)
        self.work += len(self.rows) + _STAGE_WORK
        freed, self._buffer, self.rows = self._buffer, spare, spare[:count]
        return promise + changes.rounding, freed

    def thin_to(self, most: int) -> None:
        width = max(2, self.width // 2)
        while len(self.rows) > most:
            self.rows, self.width = self.rows[: self._loops(thin, self.rows, width, self._changes.price)], width
            width = min(2 * width, 2**63 - 1)

    def _set_trails_aside(self) -> None:
        trails = self.rows[:, 2]
        has_changes = (trails & (2**_STAGES - 1)).astype(np.bool_)
        self._trails.append(trails[has_changes])
        self._starts.append(self._starts[-1] + len(self._trails[-1]))
        trails[has_changes] = np.arange(*self._starts[-2:]) << _STAGES

    def changed_items(self, place: int) -> list[int]:
        changed, trail, block = [], int(self.rows[place, 2]), len(self._trails) - 1
        while trail:
            changed += [self._items[block * _STAGES + bit] for bit in range(_STAGES) if trail >> bit & 1]
            earlier = trail >> _STAGES
            holder = int(np.searchsorted(self._starts, earlier, side="right")) - 1
            trail, block = int(self._trails[holder][earlier - self._starts[holder]]), holder - 1
        return changed
