"""What runs cost: a rough figure from the folder or the algorithm, corrected by the runs that have finished."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from hstl.engines.choice import rough_seconds
from hstl.results.grid import Cell
from hstl.results.timings import Timings

from ..planning.plan import Plan


class _Group(NamedTuple):
    """Runs whose cost is learnt together."""

    algorithm: str
    engine: str
    problem_id: str


@dataclass
class _Tally:
    measured: float = 0.0
    rough: float = 0.0


def _group(cell: Cell) -> _Group:
    return _Group(cell.variant.algorithm, cell.variant.engine, cell.problem_id)


class Costs:
    def __init__(self, plan: Plan, timings: Timings | None = None) -> None:
        self._timings = timings
        self.guessed: set[str] = set()  # The algorithms that have only their own figures.
        self._classes = {name: code.load() for name, code in plan.codes.items()}
        self._problems = {problem.id: problem for problem in plan.problems}
        self._rough: dict[str, float] = {}
        self._rough_left: defaultdict[_Group, float] = defaultdict(float)
        self._by_group: defaultdict[_Group, _Tally] = defaultdict(_Tally)
        self._by_algorithm: defaultdict[tuple[str, str], _Tally] = defaultdict(_Tally)
        self._overall = _Tally()

    def expect(self, cell: Cell, runs: int) -> None:
        algorithm_class, problem = self._classes[cell.variant.algorithm], self._problems[cell.problem_id]
        budget, time_limit = cell.limit.budget, cell.limit.time_limit
        if not (seconds := self._timings and self._timings.estimate(cell)):
            by_budget = rough_seconds(algorithm_class, cell.variant.engine, problem, budget) if budget else math.inf
            seconds = min(by_budget, time_limit or math.inf)
            self.guessed.add(cell.variant.algorithm)
        self._rough[cell.id] = seconds
        self._rough_left[_group(cell)] += runs * self._rough[cell.id]

    def settle(self, cell: Cell, runs: int, seconds: float | None) -> None:
        """Note that runs have ended, and if they finished, what they cost together."""
        group, rough = _group(cell), runs * self._rough[cell.id]
        self._rough_left[group] -= rough
        if seconds is None:
            return
        for tally in (self._by_group[group], self._by_algorithm[group.algorithm, group.engine], self._overall):
            tally.measured += seconds
            tally.rough += rough

    def rough(self, cell: Cell) -> float:
        return self._rough[cell.id]

    def is_measured(self, cell: Cell) -> bool:
        return (cell.variant.algorithm, cell.variant.engine) in self._by_algorithm

    def estimate(self, cell: Cell) -> float:
        return self._rough[cell.id] * self._correction(_group(cell))

    def core_seconds_left(self) -> float:
        # Over a copy, because the writer's thread asks too.
        return max(0.0, sum(rough * self._correction(group) for group, rough in list(self._rough_left.items())))

    def _correction(self, group: _Group) -> float:
        """From the nearest runs that have been measured."""
        for tally in (
            self._by_group.get(group),
            self._by_algorithm.get((group.algorithm, group.engine)),
            self._overall,
        ):
            if tally and tally.rough:
                return tally.measured / tally.rough
        return 1.0
