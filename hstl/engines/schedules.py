"""Finds a schedule that a time limit would freeze. The budget is then 10^15, so `used / budget` stays at 0."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from hstl.algorithms.base import Algorithm, repair_of, start_of
from hstl.arrays import Ints
from hstl.engines.servers import server_for
from hstl.evaluation.clock import MAX_BUDGET
from hstl.evaluation.evaluator import BudgetSpent, Evaluator
from hstl.problems.problem import Problem

FROZEN_SCHEDULE = (
    "seems to pace itself by a number of evaluations. Under a time_limit without a budget there are 10^15, so its "
    "schedule never moves. Use `evaluate.progress`, which runs from 0 to 1 in either case."
)
_LENGTH = 512  # A power of two, so that every share is exact.


class _Rehearsal(Evaluator):
    """States any budget, while `progress` and `remaining / budget` go as in a short run. It stops before the end."""

    stated = _LENGTH

    @property
    def budget(self) -> int:
        return self.stated

    @property
    def progress(self) -> float:
        return self.used / _LENGTH

    @property
    def remaining(self) -> int:
        return self.stated - self.stated * self.used // _LENGTH


def has_frozen_schedule(make: Callable[[], Algorithm], problem: Problem) -> bool:
    """Whether the budget's mere number changes what a search does."""

    def scores(stated: int) -> Ints | None:
        algorithm = make()
        setting: dict[str, Any] = {"start": start_of(algorithm), "repair": repair_of(algorithm)}
        evaluate = _Rehearsal(problem, _LENGTH * 3 // 4, 0, logged=_LENGTH, server=server_for(problem), **setting)
        evaluate.stated = stated
        try:
            with contextlib.suppress(BudgetSpent):
                algorithm.search(evaluate, evaluate.rng)
            return evaluate.outcome().log
        except Exception:  # As from an array with an entry for each evaluation.
            return None

    short, again, endless = map(scores, (_LENGTH, _LENGTH, MAX_BUDGET))
    if short is None or again is None or not np.array_equal(short, again):
        return False
    return endless is None or not np.array_equal(short, endless[: len(short)])
