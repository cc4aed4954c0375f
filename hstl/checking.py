"""A check of a user's algorithm, before it is trusted with a sweep."""

from typing import Any

import numpy as np

from hstl.algorithms.base import Algorithm, complete_parameters
from hstl.engines.choice import engine_for
from hstl.engines.clock import Allowance
from hstl.engines.evaluator import MalformedSolution
from hstl.engines.result import Result
from hstl.engines.run import run
from hstl.problems.builtin import built_in_problem
from hstl.problems.generators import generate
from hstl.problems.problem import Problem
from hstl.solving import algorithm_class

_BUDGET = 300


def check(algorithm: str | type[Algorithm], **params: Any) -> list[str]:
    """What is wrong with the algorithm: an empty list if it passes. Its own exceptions are raised as they are."""
    kind = algorithm_class(algorithm)
    params = complete_parameters(kind, params, kind.__name__)

    def attempt(problem: Problem, seed: int) -> Result:
        return run(problem, kind(**params), engine_for(kind, "compiled"), Allowance(_BUDGET), seed)

    # Problems too large to solve in the budget, so that unrepeatable searches end in different places.
    for problem in (generate("uncorrelated", 200), generate("chu_beasley", 150), built_in_problem("kp1")):
        try:
            first, _, again = (attempt(problem, seed) for seed in (0, 1, 0))
        except MalformedSolution as fault:
            return [f"On {problem.name} it gave a malformed solution: {fault}"]
        pairs = zip((first.solution, *first.trace), (again.solution, *again.trace), strict=True)
        if first.evaluations != again.evaluations or not all(np.array_equal(a, b) for a, b in pairs):
            return [
                f"It is not repeatable: seed 0 ran differently twice on {problem.name}. Draw every random "
                "number from `rng`, seed other libraries from it, and keep no state between runs."
            ]
    return []
