"""Scoring for searches written in Python. It, not the search, counts the budget and keeps the best."""

import math
import time
from bisect import bisect_left
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from hstl.arrays import Bits
from hstl.engines.result import Outcome, checkpoints
from hstl.problems.problem import Problem


class BudgetSpent(BaseException):
    """Ends a search. Not an `Exception`, so that a search's own error handling cannot swallow it."""


class MalformedSolution(ValueError):
    """A search offered something that is not one value for each item."""


@dataclass(frozen=True, order=True, slots=True)
class Score:
    """Greater is better: feasible beats infeasible, then more profit wins, or else less violation."""

    rank: int = field(repr=False)
    profit: float = field(compare=False)
    violation: float = field(compare=False)
    scaled_profit: int = field(compare=False, repr=False)

    @property
    def feasible(self) -> bool:
        return self.rank >= 0


class Evaluator:
    """Call it with a 0/1 vector to get its `Score`. A call beyond the budget ends the search."""

    def __init__(self, problem: Problem, budget: int, seed: int, time_limit: float = math.inf) -> None:
        self.problem = problem
        self.seed = seed
        self._budget = budget
        self._used = 0
        self._checkpoints = checkpoints(budget).tolist()
        rows = np.vstack([problem.scaled.profits, problem.scaled.weights])
        # Floats add faster, and below 2^53 just as exactly.
        self._rows = rows.astype(np.float64) if rows.sum(axis=1).max() < 2**53 else rows
        self._capacities = problem.scaled.capacities.tolist()
        self._best: Score | None = None
        self._solution = np.zeros(problem.items, dtype=np.bool_)
        self._improvements: dict[int, tuple[int, int, int]] = {}
        self._started = time.perf_counter()
        self._deadline = self._started + time_limit

    @property
    def budget(self) -> int:
        return self._budget

    @property
    def used(self) -> int:
        return self._used

    @property
    def remaining(self) -> int:
        return self._budget - self._used

    def __call__(self, solution: ArrayLike) -> Score:
        if not self.remaining or (self._used and time.perf_counter() > self._deadline):
            raise BudgetSpent
        packed = one_value_an_item(solution, self.problem.items)
        if packed.dtype != np.bool_ and not ((packed == 0) | (packed == 1)).all():
            raise MalformedSolution("a solution holds only 0 and 1, or False and True; round it first.")
        self._used += 1
        return self.score_free(packed.astype(np.bool_, copy=False))

    def score_free(self, packed: Bits) -> Score:
        """Score without counting, as the paper does for the initial memory."""
        problem = self.problem
        profit, *loads = map(int, (self._rows @ packed.astype(self._rows.dtype)).tolist())
        violation = sum(max(0, load - limit) for load, limit in zip(loads, self._capacities, strict=True))
        score = Score(
            -violation or profit, problem.scaled.real_profit(profit), problem.scaled.real_weight(violation), profit
        )
        if self._best is None or score > self._best:
            self._best, self._solution = score, packed.copy()
            self._improvements[bisect_left(self._checkpoints, self._used)] = (self._used, profit, violation)
        return score

    def outcome(self) -> Outcome:
        if self._best is None:
            raise MalformedSolution("the search returned without evaluating any solution.")
        improvements = np.array(list(self._improvements.values()), dtype=np.int64)
        return Outcome(self._solution, improvements, self._used, time.perf_counter() - self._started)


def one_value_an_item(solution: ArrayLike, items: int) -> np.ndarray:
    values = np.asarray(solution)
    if values.shape != (items,) or values.dtype.kind not in "biuf":
        raise MalformedSolution(
            f"a solution is a vector of {items} numbers, not {values.dtype} of shape {values.shape}."
        )
    if values.dtype.kind == "f" and math.isnan(values.min()):
        raise MalformedSolution("a solution holds NaN.")
    return values
