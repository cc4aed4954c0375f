"""Scoring for searches written in Python. It, not the search, counts the budget and keeps the best."""

import math
import time
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hstl import draws
from hstl.arrays import Bits, Ints
from hstl.evaluation.binarisation import NO_OLD_BITS, NOT_A_BINARISATION, OLD, RULES, TRANSFERS
from hstl.evaluation.clock import Allowance, Clock
from hstl.evaluation.kind_requests import ServerMaker, in_python
from hstl.evaluation.repair import (
    AT_RANDOM,
    NAMED,
    NOT_A_REPAIR,
    apply_repair,
    filling,
    is_due,
    penalised,
    scaled_penalty,
)
from hstl.evaluation.repair_names import repair_named
from hstl.evaluation.result import Outcome
from hstl.evaluation.scorers import Totals, scorer_for
from hstl.evaluation.series import MOST_SERIES, TOO_MANY_SERIES, Recorder
from hstl.evaluation.solutions import (
    NOT_ITEMS,
    NOTHING_SCORED,
    WRONG_SHORTCUTS,
    MalformedSolution,
    as_bits,
    check_in_place,
    one_value_an_item,
)
from hstl.evaluation.start import COINS, NEVER_STARTED, starting_packing
from hstl.evaluation.streams import search_generator, starting_words, unpack
from hstl.problems.general import as_problem
from hstl.problems.kind import Kind, Margins
from hstl.problems.problem import Problem


class BudgetSpent(BaseException):
    """Ends a search. Not an `Exception`, so that a search's own error handling cannot swallow it."""


@dataclass(frozen=True, order=True, slots=True)
class Score:
    """Greater is better: feasible beats infeasible, then more profit wins, or else less violation.

    `rank` is that order as an integer. `scaled_profit` is the profit exactly, in the problem's smallest decimal.
    Under a penalty, the order is that of `fitness`: the profit less the penalty. Otherwise `fitness` is the profit, or
    minus infinity for an infeasible packing.
    """

    rank: int = field(repr=False)
    profit: float = field(compare=False)
    violation: float = field(compare=False)
    scaled_profit: int = field(compare=False, repr=False)
    fitness: float = field(default=math.nan, compare=False, repr=False)

    @property
    def feasible(self) -> bool:
        return self.violation == 0


class _Trial(NamedTuple):
    """The packing scored last: a whole one, or the current one with some items flipped."""

    whole: Bits | None
    flipped: set[int]


class Evaluator:
    """Call it with a 0/1 vector to get its `Score`. A call beyond the budget ends the search."""

    def __init__(
        self,
        problem: Problem | Kind,
        budget: int | None,
        seed: int,
        time_limit: float = math.inf,
        *,
        cpu_limit: float | None = None,
        logged: int = 0,
        diversity: bool = False,
        start: str = COINS,
        repair: object = None,
        server: ServerMaker = in_python,
        allowance: Allowance | None = None,
    ) -> None:
        """An engine gives the whole `allowance`, in place of its parts."""
        problem = as_problem(problem)
        self._scorer = scorer_for(problem, server)
        self._allowance = allowance or Allowance(budget, cpu_limit, time_limit, logged, diversity)
        self._clock, self._next_reading = Clock(self._allowance), 0.0
        self._problem, self._seed = problem, seed
        self.rng = search_generator(seed)  # The search's own, which the random repair shares.
        self._repairs, self._repairs_used, self._penalty = dict(NAMED), set[str](), (0, 0)
        if own := repair_named(repair):
            own.prepare(self._scorer)
            self._repairs[str(repair)], self._penalty = own, scaled_penalty(own, self._scorer)
            self._repairs_used |= {str(repair)} if self._penalty[1] else set()
        self._start, self._has_started = start, False
        self._budget, self._used = self._allowance.evaluations, 0
        self._marks = self._allowance.marks.tolist()

        self._current, self._trial = self._scorer.current, _Trial(None, set())
        self._best: Totals | None = None
        self._best_rank, self._infeasible_rank = 0, problem.infeasible_rank
        self._used_margins = self._has_enough = False
        self._solution = self._current.copy()
        self._unlike_best: set[int] | None = set()  # Where the current packing differs from it, if that is known.
        self._improvements: dict[int, tuple[int, int, int]] = {}
        self._recorder = Recorder(self._allowance, self._clock, problem.items)
        self._recorded: dict[str, dict[int, tuple[int, float]]] = {}
        self._log = np.zeros((self._allowance.logged + 1, 2), np.int64)

    @property
    def problem(self) -> Problem:
        return self._problem

    @property
    def budget(self) -> int:
        return self._budget

    @property
    def time_limit(self) -> float:
        """In CPU seconds, or infinite."""
        return self._allowance.cpu_seconds or math.inf

    @property
    def used(self) -> int:
        return self._used

    @property
    def progress(self) -> float:
        """From 0 to 1: the share of the budget used, or without a budget, of the time."""
        return self._used / self._budget if self._allowance.budget else self._clock.share

    @property
    def remaining(self) -> int:
        """Without a budget it shrinks with the time, so that `remaining / budget` still counts down."""
        if self._allowance.budget:
            return self._budget - self._used
        return int(self._budget * (1 - self._clock.share))

    @property
    def current(self) -> Bits:
        """The packing that `flips` starts from, read-only: the last one accepted, and at first the empty one."""
        return np.frombuffer(self._current.data.toreadonly(), dtype=np.bool_)

    def __call__(self, solution: ArrayLike) -> Score:
        self._check_allowance()
        packed = as_bits(solution, self._problem.items)
        self._used += 1
        return self._score_whole(packed)

    def many(self, population: Iterable[ArrayLike]) -> list[Score]:
        """The score of each row, for one evaluation each."""
        return [self(solution) for solution in population]

    def flips(self, items: Any) -> Score:
        """The score of the current packing with these items flipped, in time that does not grow with the problem."""
        self._check_allowance()
        flipped: set[int] = set()
        for item in items if isinstance(items, Iterable) else [items]:
            if isinstance(item, bool) or not isinstance(item, int | np.integer) or not 0 <= item < len(self._current):
                raise MalformedSolution(NOT_ITEMS)
            flipped ^= {int(item)}
        self._used += 1
        return self._score(_Trial(None, flipped), self._scorer.try_flips(flipped))

    def margins(self) -> Margins:
        """What each item adds to the current packing, read-only. It is free of budget, and the report says so."""
        self._used_margins = True
        return self._scorer.margins()

    def accept(self) -> None:
        """Make the packing that was scored last the current one."""
        if self._trial.whole is not None:
            self._current[:], self._unlike_best = self._trial.whole, None
        for item in self._trial.flipped:
            self._current[item] ^= True
        if self._unlike_best is not None:
            self._unlike_best ^= self._trial.flipped
        self._scorer.accept(was_whole=self._trial.whole is not None)
        self._trial = _Trial(None, set())

    def repair(self, solution: np.ndarray, how: str = "greedy", fill: bool = True) -> None:
        """Make a 0/1 array fit, in place and free of budget. With `fill`, "greedy" means "fill"."""
        if not isinstance(how, str) or how not in self._repairs:
            raise ValueError(NOT_A_REPAIR)
        check_in_place("repair", solution)
        self._repairs_used.add(name := filling(how) if fill else how)
        if is_due(self._repairs[name].method, self._best is not None and not self._best[1]):
            packed = as_bits(solution, self._problem.items)
            apply_repair(self._repairs[name], self._scorer, packed, self.rng)
            solution[:] = packed

    def start(self, solution: np.ndarray) -> bool:
        """Put the run's `start` into a 0/1 array, and say whether there is one. With coins, it stays as it is."""
        check_in_place("start", solution)
        as_bits(solution, self._problem.items)
        self._has_started, packing = True, starting_packing(self._start, self._scorer)
        if packing is not None:
            solution[:] = packing
        return packing is not None

    def binarise(
        self, values: ArrayLike, transfer: str = "s2", rule: str = "standard", old: Any = None, shares: Any = None
    ) -> Bits:
        """A packing from one real number an item, free of budget.

        `old` are the member's bits so far. `shares` are the random draws from 0 to 1, if you have made them.
        """
        if transfer not in TRANSFERS or rule not in RULES:
            raise ValueError(NOT_A_BINARISATION)
        if old is None and RULES[rule].keeps == OLD:
            raise MalformedSolution(NO_OLD_BITS)
        items, (shape, constant) = self._problem.items, TRANSFERS[transfer]
        chances = shape(one_value_an_item(values, items).astype(np.float64), constant)
        kept = as_bits(old, items) if RULES[rule].keeps == OLD else self._solution
        shares = draws.uniform(self.rng, items) if shares is None else one_value_an_item(shares, items)
        return RULES[rule].bits(chances, shares, kept)

    def record(self, name: str, value: float) -> None:
        """Keep a number of the search's own, under a name. Like the trace, each series is thinned."""
        if not isinstance(name, str) or np.ndim(value) or not hasattr(value, "__float__"):
            raise TypeError(f"record takes a name and then one number, not {name!r:.40} and {value!r:.40}.")
        if name not in self._recorded and len(self._recorded) == MOST_SERIES:
            raise ValueError(TOO_MANY_SERIES)
        self._recorded.setdefault(name, {})[bisect_left(self._marks, self._used)] = self._used, float(value)

    def observe(self, population: Any) -> None:
        """Show the population, one row a member, for `record=diversity`. Without that, it does nothing."""
        if self._used >= self._recorder.due:
            self._recorder.observe(self._used, population)

    def first_harmonies(self, count: int, repair: str) -> tuple[Bits, list[Score]]:
        """For `HarmonySearch`: the seed's initial memory, which the paper does not count in the budget."""
        if self._best is not None:
            raise MalformedSolution("the initial memory comes before any evaluation, and only once.")
        harmonies = unpack(starting_words(self._seed, count, self._problem.items), self._problem.items)
        self.start(harmonies[0])
        if repair not in self._repairs or self._repairs[repair].method.order != AT_RANDOM:
            for harmony in harmonies:
                self.repair(harmony, repair, fill=False)
        return harmonies, [self._score_whole(harmony.copy()) for harmony in harmonies]

    def pack_while_fit(self, order: Ints) -> Bits:
        """For `ga`'s first members: the items in this order, up to the first that does not fit."""
        return self._scorer.pack_while_fit(order)

    def tally(self, count: int, found: Bits | None) -> None:
        """For `core_tabu`: count packings that it scored in bulk. The one that it `found` is scored again here."""
        if not (found is not None) <= count <= self._budget - self._used:
            raise ValueError(f"{count} evaluations do not fit the budget.")
        self._used += count
        if found is not None:
            self._score_whole(as_bits(found, self._problem.items))
        self._check_allowance()

    def outcome(self) -> Outcome:
        if self._best is None:
            raise MalformedSolution(NOTHING_SCORED)
        if not self._problem.is_plain and self._scorer.totals(self._solution) != self._best:
            raise MalformedSolution(WRONG_SHORTCUTS)
        improvements = np.array(list(self._improvements.values()), np.int64)
        if self._start != COINS and not self._has_started:
            raise MalformedSolution(NEVER_STARTED)
        outcome = self._clock.stop(self._solution, improvements, self._used)
        start = self._start if self._has_started else None
        self._recorder.points |= {name: list(points.values()) for name, points in self._recorded.items()}
        series = self._recorder.series(self._used)
        return outcome._replace(
            log=self._log[1 : self._used + 1],
            repairs=self._repairs_used,
            start=start,
            series=series,
            used_margins=self._used_margins,
        )

    def _check_allowance(self) -> None:
        if time.perf_counter() >= self._next_reading:
            self._clock.read(self._used + 1)
            self._next_reading = time.perf_counter() + self._clock.stretch
        if self._used == self._budget or self._has_enough or (self._used and self._clock.is_up):
            raise BudgetSpent

    def _score_whole(self, packed: Bits) -> Score:
        return self._score(_Trial(packed, set()), self._scorer.try_whole(packed))

    def _score(self, trial: _Trial, totals: Totals) -> Score:
        self._trial, problem, (profit, violation) = trial, self._problem, totals
        rank = self._infeasible_rank - violation if violation else profit
        if self._used < len(self._log):
            self._log[self._used] = totals
        if self._best is None or rank > self._best_rank:
            self._best, self._best_rank = totals, rank
            self._has_enough = not violation and profit >= self._allowance.enough
            self._keep(trial)
            self._improvements[bisect_left(self._marks, self._used)] = (self._used, profit, violation)
        if self._penalty[1]:
            rank = penalised(profit, violation, self._penalty)
        fitness = -math.inf if violation and not self._penalty[1] else problem.real_profit(rank)
        return Score(rank, problem.real_profit(profit), problem.real_violation(violation), profit, fitness)

    def _keep(self, trial: _Trial) -> None:
        if trial.whole is not None:
            self._solution[:], self._unlike_best = trial.whole, None
            return
        if self._unlike_best is None:
            self._solution[:], self._unlike_best = self._current, set()
        for item in self._unlike_best ^ trial.flipped:
            self._solution[item] ^= True
        self._unlike_best = set(trial.flipped)
