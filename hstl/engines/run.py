"""One run of one algorithm on one problem, on the engine that suits it."""

import contextlib
import math

from hstl.algorithms.base import Algorithm
from hstl.engines.evaluator import BudgetSpent, Evaluator
from hstl.engines.result import Result, to_result
from hstl.engines.streams import search_generator
from hstl.problems.problem import Problem

MAX_BUDGET = 10**15
MAX_SEED = 2**63 - 1


def paper_budget(items: int) -> int:
    return min(500 * items, 500_000)


def run(
    problem: Problem, algorithm: Algorithm, engine: str, budget: int, seed: int, time_limit: float = math.inf
) -> Result:
    if engine == "compiled":
        from hstl.engines.compiled.driver import run_compiled

        return to_result(problem, run_compiled(problem, algorithm, budget, seed, time_limit), engine)
    evaluate = Evaluator(problem, budget, seed, time_limit)
    with contextlib.suppress(BudgetSpent):
        algorithm.search(evaluate, search_generator(seed))
    return to_result(problem, evaluate.outcome(), engine)
