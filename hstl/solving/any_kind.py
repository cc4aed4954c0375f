"""The best packing and bound that a time limit allows, for a problem that is not a plain knapsack."""

import math
import time
from collections.abc import Callable

import numpy as np

from hstl.arrays import Bits
from hstl.engines.servers import fastest_scorer
from hstl.errors import HstlError, check_real
from hstl.evaluation.scorers import Scorer, greedy_packing
from hstl.evaluation.solutions import WRONG_SHORTCUTS
from hstl.exact.relaxation import relax
from hstl.problems.general import GeneralProblem, users_kind
from hstl.problems.kind import has_own
from hstl.problems.problem import Problem, Scaled
from hstl.solving.answer import COMPILING, Answer
from hstl.solving.search_trials import race

MOST_ITEMS_TO_TRY_ALL = 18
_EXACT_METHODS = 0.7  # Their share of the time limit.
_MOST_WEIGHTS_FOR_GREEDY = 200_000  # Of a linear kind. With more, that packing alone can use up the time.


def own_bound(problem: Problem) -> int | None:
    """The kind's, or for a linear one the LP's if that is lower."""
    bounds = []
    if (bound := problem.kind.bound()) is not None:
        bounds.append(int(check_real(f"the bound of {problem.name}", bound, -(2**62), 2**62) // 1))
    if linear := _as_linear(problem):
        rows, offset = linear
        if (bound := relax(rows).bound) >= np.minimum(rows.profits, 0).sum():  # Otherwise nothing fits.
            bounds.append(offset + bound)
    return min(bounds, default=None)


def _as_linear(problem: Problem) -> tuple[Scaled, int] | None:
    """If no flip changes its margins: those, and the profit of the empty packing."""
    if not isinstance(problem, GeneralProblem) or problem.margins is None or has_own(problem.kind, "flip"):
        return None
    gains, loads, room, _ = problem.margins
    return Scaled(gains, loads, room), problem.totals(np.zeros(problem.items, np.bool_))[0]


def false_bound(problem: Problem, bound: int) -> HstlError:
    return HstlError(
        f"{problem.name}: its kind gives the bound {problem.real_profit(bound)}, but a packing beats that."
    )


def exact_answer(problem: Problem, seconds: float, *, is_greedy: bool = True) -> Answer:
    """With no search: the kind's exact method, or every packing of a tiny problem, or else the greedy packing."""
    scorer, is_ours = fastest_scorer(problem), not users_kind(problem)
    if seconds and problem.items <= MOST_ITEMS_TO_TRY_ALL and (best := _best_of_all(scorer, seconds)) is not None:
        value, violation = scorer.totals(best)
        return Answer(best, value, violation, None if violation else value, has_tried_all=True)
    if seconds and (found := problem.kind.optimal_packing(seconds)) is not None:
        if problem.score(found)[1]:
            raise HstlError(f"{problem.name}: the packing from its kind's optimal_packing is not feasible.")
        value, _ = scorer.totals(packing := np.array(found, np.bool_))
        return Answer(packing, value, 0, value, is_ours)
    packing = greedy_packing(scorer) if is_greedy else np.zeros(problem.items, np.bool_)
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
    linear = _as_linear(problem)
    is_greedy = not (time_limit and linear and linear[0].weights.size > _MOST_WEIGHTS_FOR_GREEDY)
    best = exact_answer(problem, _EXACT_METHODS * time_limit, is_greedy=is_greedy)
    # A user's exact method may be wrong, which a short search can show.
    if best.has_tried_all or (best.meets_bound and best.is_sure) or (left := deadline - time.monotonic()) <= 0:
        return _checked(problem, best)
    if linear:
        return _checked(problem, _solve_linear(problem, *linear, best, left, seed, say))
    return _checked(problem, race(problem, best, left, seed, budget, say))


def _solve_linear(
    problem: Problem, rows: Scaled, offset: int, best: Answer, seconds: float, seed: int, say: Callable[[str], None]
) -> Answer:
    from hstl.engines.compiled import swapping
    from hstl.solving.linear import solve_linear

    if swapping.needs_compiling():
        say(COMPILING)
    swapping.compiled_walk()
    enough = math.inf if best.bound is None else best.bound - offset
    solver = solve_linear(rows, best.solution, seconds, seed, enough)
    if (packing := solver.packing) is None:
        return best
    value = offset + int(solver.value)
    if problem.totals(packing) != (value, 0):
        raise HstlError(f"{problem.name}: {WRONG_SHORTCUTS}")
    bound = offset + solver.bound if best.bound is None else min(best.bound, offset + solver.bound)
    is_by_highs = solver.value == solver.claimed_bound and value < bound
    return best._replace(solution=packing, value=value, violation=0, bound=bound, optimal_by_highs=is_by_highs)


def _checked(problem: Problem, answer: Answer) -> Answer:
    if answer.bound is not None and not answer.violation and answer.value > answer.bound:
        raise false_bound(problem, answer.bound)
    return answer
