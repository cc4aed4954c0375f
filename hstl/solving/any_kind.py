"""The best packing and bound that a time limit allows, for a problem that is not a plain knapsack."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hstl.algorithms import FlipTabu
from hstl.arrays import Bits
from hstl.engines.run import prepare
from hstl.engines.servers import fastest_scorer
from hstl.errors import HstlError, check_real
from hstl.evaluation.clock import Allowance
from hstl.evaluation.result import Outcome
from hstl.evaluation.scorers import Scorer, greedy_packing
from hstl.problems.general import users_kind
from hstl.problems.problem import Problem

MOST_ITEMS_TO_TRY_ALL = 18
# Shares of the time limit. The first search is short, since it may meet the bound at once.
_EXACT_METHODS, _FIRST_SEARCH = 0.7, 0.02


class Answer(NamedTuple):
    """Values are exact. The packing is infeasible only if no feasible one was found."""

    solution: Bits
    value: int
    violation: int
    bound: int | None
    is_sure: bool = True  # False if the bound is only the word of a user's code.
    optimal_by_highs: bool = False
    run: Outcome | None = None  # The search's, if the packing is its.

    @property
    def meets_bound(self) -> bool:
        return not self.violation and self.value == self.bound


def own_bound(problem: Problem) -> int | None:
    if (bound := problem.kind.bound()) is None:
        return None
    return int(check_real(f"the bound of {problem.name}", bound, -(2**62), 2**62) // 1)


def false_bound(problem: Problem, bound: int) -> HstlError:
    return HstlError(
        f"{problem.name}: its kind gives the bound {problem.real_profit(bound)}, but a packing beats that."
    )


def exact_answer(problem: Problem, seconds: float) -> Answer:
    """With no search: the kind's exact method, or every packing of a tiny problem, or else the greedy packing."""
    scorer, is_ours = fastest_scorer(problem), not users_kind(problem)
    if seconds and problem.items <= MOST_ITEMS_TO_TRY_ALL and (best := _best_of_all(scorer, seconds)) is not None:
        value, violation = scorer.totals(best)
        return Answer(best, value, violation, None if violation else value)
    if seconds and (found := problem.kind.optimal_packing(seconds)) is not None:
        if problem.score(found)[1]:
            raise HstlError(f"{problem.name}: the packing from its kind's optimal_packing is not feasible.")
        value, _ = scorer.totals(packing := np.array(found, np.bool_))
        return Answer(packing, value, 0, value, is_ours)
    packing = greedy_packing(scorer)
    return Answer(packing, *scorer.totals(packing), own_bound(problem), is_ours)


def _best_of_all(scorer: Scorer, seconds: float) -> Bits | None:
    """By full scores, so that no shortcut is trusted. None if the time runs out."""
    deadline, packing = time.monotonic() + seconds, np.zeros(scorer.problem.items, np.bool_)
    best, (profit, violation) = packing.copy(), scorer.totals(packing)
    for count in range(1, 2 ** len(packing)):
        packing[(count & -count).bit_length() - 1] ^= True  # Gray's code.
        new_profit, new_violation = scorer.totals(packing)
        if (-new_violation, new_profit) > (-violation, profit):
            best, profit, violation = packing.copy(), new_profit, new_violation
        if time.monotonic() > deadline:
            return None
    return best


def solve_any_kind(
    problem: Problem, time_limit: float, seed: int, budget: int | None, say: Callable[[str], None]
) -> Answer:
    fastest_scorer(problem)  # It may have to be compiled.
    deadline = time.monotonic() + time_limit
    best = exact_answer(problem, _EXACT_METHODS * time_limit)
    # A user's exact method may be wrong, which a short search can show.
    if (best.meets_bound and best.is_sure) or (left := deadline - time.monotonic()) <= 0:
        return _checked(problem, best)
    from hstl.engines.compiled.plugins.driver import needs_compiling

    if needs_compiling(FlipTabu()):
        say("Compiling the search, once for this machine. The time limit does not cover that.")
    engine = prepare(FlipTabu(), "compiled", problem)
    for seconds in (_FIRST_SEARCH * left, (1 - _FIRST_SEARCH) * left):
        run = engine(FlipTabu(), problem, Allowance(budget, seconds, seconds), seed)
        _, value, violation = run.improvements[-1].tolist()
        if (-violation, value) > (-best.violation, best.value):
            best = best._replace(solution=run.solution, value=value, violation=violation, run=run)
        if best.meets_bound:
            break
        seed += 1
    return _checked(problem, best)


def _checked(problem: Problem, answer: Answer) -> Answer:
    if answer.bound is not None and not answer.violation and answer.value > answer.bound:
        raise false_bound(problem, answer.bound)
    return answer
