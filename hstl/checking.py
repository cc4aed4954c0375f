"""A check of a user's algorithm, before it is trusted with a sweep."""

import logging
from typing import Any

import numpy as np

from hstl.algorithms.base import Algorithm, complete_parameters
from hstl.engines.choice import RULES, engine_for
from hstl.engines.clock import Allowance
from hstl.engines.evaluator import MalformedSolution
from hstl.engines.result import Result
from hstl.engines.run import prepare, run
from hstl.errors import HstlError
from hstl.problems.builtin import built_in_problem
from hstl.problems.generators import generate
from hstl.problems.problem import Problem
from hstl.solving import resolve_algorithm

log = logging.getLogger("hstl")

_BUDGET = 300


def check(algorithm: str | type[Algorithm] | Algorithm, **params: Any) -> list[str]:
    """What is wrong with the algorithm: an empty list if it passes. Its own exceptions are raised as they are."""
    kind, values = resolve_algorithm(algorithm)
    params = complete_parameters(kind, values | params, kind.__name__)

    def attempt(problem: Problem, seed: int, engine: str) -> Result:
        return run(problem, kind(**params), engine, Allowance(_BUDGET), seed)

    # Problems too large to solve in the budget, so that unrepeatable searches end in different places.
    # The interpreter comes first, since compiled code would not notice an index out of range.
    interpreted = []
    for problem in (generate("uncorrelated", 200), generate("chu_beasley", 150), built_in_problem("kp1")):
        try:
            first, _, again = (attempt(problem, seed, "numpy") for seed in (0, 1, 0))
        except MalformedSolution as fault:
            return [f"On {problem.name} it gave a malformed solution: {fault}"]
        if not _are_same(first, again):
            return [
                f"It is not repeatable: seed 0 ran differently twice on {problem.name}. Draw every random "
                "number from `rng`, seed other libraries from it, and keep no state between runs."
            ]
        interpreted.append((problem, first))

    if engine_for(kind, "compiled") == "compiled" and kind not in RULES:
        try:
            prepare(kind(**params), "compiled")
        except HstlError as fault:
            return [str(fault)]
        if not all(_are_same(attempt(problem, 0, "compiled"), result) for problem, result in interpreted):
            log.warning(
                "%s runs differently when compiled. The usual causes are ties in a sort, a sum of floats, and "
                "an integer that overflows 64 bits.",
                kind.__name__,
            )
    return []


def _are_same(first: Result, second: Result) -> bool:
    pairs = zip((first.solution, *first.trace), (second.solution, *second.trace), strict=True)
    return first.evaluations == second.evaluations and all(np.array_equal(a, b) for a, b in pairs)
