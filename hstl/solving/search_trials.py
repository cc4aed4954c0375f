"""Our searches for any kind, in trials for the time that there is."""

import math
import time
from collections.abc import Callable

import numpy as np

from hstl.algorithms import GA, FlipTabu, PriceTabu
from hstl.algorithms.base import Algorithm
from hstl.engines.run import prepare
from hstl.evaluation.clock import Allowance
from hstl.problems.general import GeneralProblem
from hstl.problems.kind import Margins
from hstl.problems.problem import Problem
from hstl.solving.answer import COMPILING, Answer

_FIRST_TRIAL, _SECOND_TRIAL = 0.02, 0.08  # Shares of the time.
_ITEMS_PROBED = 20


def _searches_for(problem: Problem) -> list[Algorithm]:
    """The one that is likely to suit it comes first."""
    return [PriceTabu(), FlipTabu(), GA()] if _has_only_rivals(problem) else [FlipTabu(), GA()]


def _has_only_rivals(problem: Problem) -> bool:
    """Whether packing some items changes nothing but the loads of constraints that have no room."""
    if not isinstance(problem, GeneralProblem) or (blank := problem.margins) is None:
        return False
    margins, packing = Margins(*(each.copy() for each in blank)), np.zeros(problem.items, np.bool_)
    for item in range(0, problem.items, -(-problem.items // _ITEMS_PROBED)):
        packing[item] = True
        margins.room[:] -= margins.loads[:, item]
        problem.kind.flip(packing, item, margins)
    has_room = blank.room != 0
    return np.array_equal(margins.gains, blank.gains) and np.array_equal(margins.loads[has_room], blank.loads[has_room])


def race(
    problem: Problem, best: Answer, seconds: float, seed: int, budget: int | None, say: Callable[[str], None]
) -> Answer:
    """Each search has a short trial. One that beats the first has a longer one against it. The winner gets the rest."""
    from hstl.engines.compiled.plugins.driver import needs_compiling

    searches = _searches_for(problem)
    if any(map(needs_compiling, searches)):
        say(COMPILING)
    engines = [prepare(search, "compiled", problem) for search in searches]
    deadline, standings = time.monotonic() + seconds, [(-math.inf, -math.inf)] * len(searches)
    places = list(range(len(searches)))
    for share, own_seed in ((_FIRST_TRIAL, seed), (_SECOND_TRIAL, seed + 2), (1, seed + 1)):
        if len(places) == 1 and share != 1:  # A lone search needs no trial.
            continue
        for place in places:
            if (allowed := min(share * seconds, deadline - time.monotonic())) <= 0:
                return best
            run = engines[place](searches[place], problem, Allowance(budget, allowed, allowed), own_seed)
            _, value, violation = run.improvements[-1].tolist()
            standings[place] = max(standings[place], (-violation, value))
            if (-violation, value) > (-best.violation, best.value):
                best = best._replace(solution=run.solution, value=value, violation=violation, run=run)
            if best.meets_bound:
                return best
        leader = max(places, key=standings.__getitem__)
        places = [0, leader] if share == _FIRST_TRIAL and leader else [leader]
    return best
