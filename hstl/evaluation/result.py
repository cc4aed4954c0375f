"""What a run returns: its best packing and how it got there."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from hstl.arrays import Bits, Floats, Ints
from hstl.problems.problem import Problem
from hstl.text.display import as_html

TRACE_POINTS = 201
_ITEMS_SHOWN = 50


@lru_cache(maxsize=64)
def checkpoints(budget: int) -> Ints:
    """Where a trace is exact. It keeps the last improvement up to each of these evaluations.

    Half are evenly spaced and half evenly on a log scale, so that both kinds of axis look smooth.
    """
    half = TRACE_POINTS // 2
    even = {budget * step // half for step in range(half + 1)}
    logarithmic = {round(budget ** (step / half)) for step in range(half)}
    return np.array(sorted(even | logarithmic), dtype=np.int64)


class Trace(NamedTuple):
    """The best packing so far, at the evaluations that improved it."""

    evaluation: Ints
    profit: Floats
    violation: Floats


class Series(NamedTuple):
    """Numbers that a search recorded, and the evaluations used by then."""

    evaluation: Ints
    value: Floats


class Outcome(NamedTuple):
    """An engine's answer. `improvements` has rows of evaluation, scaled profit and scaled violation."""

    solution: Bits
    improvements: Ints
    improved_at: Floats  # In CPU seconds.
    evaluations: int
    seconds: float
    cpu_seconds: float
    log: Ints | None = None  # The scaled profit and violation of the first evaluations, from evaluation 1.
    repairs: Collection[str] = ()  # The methods that it asked for.
    start: str | None = None  # None if it never asked for one.
    series: Mapping[str, Series] = MappingProxyType({})
    used_margins: bool = False  # It saw every flip's effect, which its evaluations do not count.
    is_counted: bool = True  # False for another program, whose `evaluations` are only the results that it printed.
    is_checked: bool = True  # False if that gave only a profit. The `solution` is then empty.
    start_up_seconds: float | None = None  # Another program's CPU time before it said that its search began.
    silent_seconds: float | None = None  # If that was killed, its CPU time since it last gave a line.
    left_idle: Collection[str] = ()  # The names of the processes that outlived it, which were ended.


@dataclass(frozen=True, eq=False)
class Result:
    """The best packing of one run, in the problem's own units. No packing's profit exceeds `bound`."""

    profit: float
    feasible: bool
    violation: float
    loads: list[float]
    evaluations: int
    best_at: int
    seconds: float
    engine: str
    solution: Bits = field(repr=False)
    trace: Trace = field(repr=False)
    bound: float = math.inf
    proven_optimal: bool = False
    cpu_seconds: float = math.nan
    trace_seconds: Floats = field(default_factory=lambda: np.empty(0), repr=False)
    optimal_by_highs: bool = False  # HiGHS says so, but our own arithmetic has no proof.
    series: dict[str, Series] = field(default_factory=dict, repr=False)

    @property
    def selected(self) -> list[int]:
        """Positions of the packed items, from 0."""
        return [int(position) for position in np.flatnonzero(self.solution)]

    def _repr_html_(self) -> str:
        verdict = "proven optimal" if self.proven_optimal else "not proven optimal"
        verdict += "" if self.proven_optimal or self.bound == math.inf else f"; the bound is {self.bound}"
        verdict = f"optimal by HiGHS, but {verdict}" if self.optimal_by_highs else verdict
        packed = np.flatnonzero(self.solution)
        items = ", ".join(map(str, packed[:_ITEMS_SHOWN])) + (", ..." if len(packed) > _ITEMS_SHOWN else "")
        facts = {"items packed": len(packed), "loads": self.loads, "evaluations": f"{self.evaluations:,}"}
        facts |= {"seconds": f"{self.seconds:.3g}", "engine": self.engine}
        opening = f"Profit {self.profit}, {verdict if self.feasible else f'infeasible by {self.violation}'}."
        return as_html([opening], [list(facts), list(facts.values())], f"Packed, from 0: {items or 'none'}")


def to_result(problem: Problem, outcome: Outcome, engine: str) -> Result:
    evaluations, profits, violations = outcome.improvements.T.tolist()
    return Result(
        profit=problem.real_profit(profits[-1]),
        feasible=violations[-1] == 0,
        violation=problem.real_violation(violations[-1]),
        loads=problem.loads(outcome.solution),
        evaluations=outcome.evaluations,
        best_at=evaluations[-1],
        seconds=outcome.seconds,
        cpu_seconds=outcome.cpu_seconds,
        trace_seconds=outcome.improved_at,
        series=dict(outcome.series),
        engine=engine,
        solution=outcome.solution,
        trace=Trace(
            np.array(evaluations, dtype=np.int64),
            np.array([problem.real_profit(profit) for profit in profits], dtype=np.float64),
            np.array([problem.real_violation(excess) for excess in violations], dtype=np.float64),
        ),
    )
