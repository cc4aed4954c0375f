"""One run of one algorithm on one problem, on the engine that suits it."""

import contextlib
import math

from hstl.algorithms.base import Algorithm, engines_of
from hstl.engines.evaluator import BudgetSpent, Evaluator
from hstl.engines.result import Result, to_result
from hstl.engines.streams import search_generator
from hstl.errors import check_choice
from hstl.problems.problem import Problem

ENGINES = ("compiled", "numpy")
MAX_BUDGET = 10**15
MAX_SEED = 2**63 - 1


def paper_budget(items: int) -> int:
    return min(500 * items, 500_000)


def engine_for(algorithm: type[Algorithm], wanted: str) -> str:
    """The wanted engine, or the algorithm's only one."""
    available = engines_of(algorithm)
    return wanted if check_choice("engine", wanted, ENGINES) in available else available[0]


def run(
    problem: Problem, algorithm: Algorithm, engine: str, budget: int, seed: int, time_limit: float = math.inf
) -> Result:
    if engine == "compiled":
        from hstl.engines.compiled.driver import run_compiled

        return to_result(problem, run_compiled(problem, algorithm, budget, seed, time_limit), engine)
    evaluate = Evaluator(problem, budget, seed, time_limit)
    with contextlib.suppress(BudgetSpent):
        algorithm.search(evaluate, search_generator(seed))
    return to_result(problem, evaluate._outcome(), engine)
