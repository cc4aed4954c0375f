"""What a run records beside its trace: a search's own numbers, and its population's diversity."""

from bisect import bisect_right

import numpy as np

from hstl.errors import check_choice
from hstl.evaluation.clock import Allowance, Clock
from hstl.evaluation.result import Series, checkpoints

DIVERSITY = "diversity"
MOST_SERIES = 16
TOO_MANY_SERIES = f"a run can record at most {MOST_SERIES} series."
NEVER = 2**63 - 1
_FINE_MARKS_A_LOOK = 5


def wants_diversity(record: object) -> bool:
    return record is not None and check_choice("record", record, [DIVERSITY]) == DIVERSITY


class Recorder:
    """`due` is the evaluation from which the population is next wanted."""

    def __init__(self, allowance: Allowance, clock: Clock, items: int) -> None:
        self._clock, self._items, self._is_timed = clock, items, allowance.cpu_seconds is not None
        self._marks = (
            allowance.marks[:: _FINE_MARKS_A_LOOK if self._is_timed else 1].tolist() if allowance.diversity else []
        )
        self.due = 0 if allowance.diversity else NEVER
        self.points: dict[str, list[tuple[int, float]]] = {}

    def observe(self, evaluation: int, members: np.ndarray) -> None:
        """The mean distance from the median, over members and items (Hussain and others, 2019).

        A search may leave out the items on which all members agree. The time that this takes is not the run's.
        """
        with self._clock.paused():
            members = np.asarray(members, np.float64)
            if members.ndim != 2 or not members.size:
                raise ValueError(f"observe takes one row a member, not an array of shape {members.shape}.")
            distance = np.abs(members - np.median(members, axis=0)).sum()
            self.points.setdefault(DIVERSITY, []).append((evaluation, distance / len(members) / self._items))
            place = bisect_right(self._marks, evaluation)
            self.due = self._marks[place] if place < len(self._marks) else NEVER

    def series(self, evaluations: int) -> dict[str, Series]:
        """Of each, the last value up to each checkpoint, as in a trace."""
        found = {}
        for name, points in self.points.items():
            at, values = (np.array(column) for column in zip(*points, strict=True))
            bins = np.searchsorted(checkpoints(max(evaluations, 1)), at) if self._is_timed else np.arange(len(at))
            is_last = np.append(bins[1:] > bins[:-1], True)
            found[name] = Series(at[is_last], values[is_last].astype(np.float64))
        return found
