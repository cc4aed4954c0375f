"""A check of a user's algorithm or kind, before it is trusted with a sweep."""

import logging
from typing import Any

from hstl.algorithms.base import Algorithm, complete_parameters, takes_start
from hstl.algorithms.program import Program
from hstl.engines.choice import engine_for, has_kernel
from hstl.engines.repeatability import HOW_TO_REPEAT, first_difference
from hstl.engines.run import prepare
from hstl.engines.schedules import FROZEN_SCHEDULE, has_frozen_schedule
from hstl.errors import HstlError
from hstl.evaluation.clock import Allowance
from hstl.evaluation.result import Outcome
from hstl.evaluation.solutions import MalformedSolution
from hstl.evaluation.start import EMPTY, is_stored_packing
from hstl.problems.builtin import built_in_problem
from hstl.problems.general import GeneralProblem, as_problem
from hstl.problems.generators import generate
from hstl.problems.kind import Kind, has_own
from hstl.problems.problem import Problem
from hstl.solving.api import resolve_algorithm
from hstl.solving.kind_checks import faults_of_kind
from hstl.solving.program_check import check_program

log = logging.getLogger("hstl")

_BUDGET = 300
_KIND_ITEMS, _KIND_SECONDS = 60, 3.0


def without_given_start(algorithm_class: type[Algorithm], params: dict[str, Any]) -> dict[str, Any]:
    """A given packing would fit no problem of a check."""
    return params | {"start": EMPTY} if takes_start(algorithm_class) and is_stored_packing(params["start"]) else params


def check(algorithm: str | type[Algorithm] | Algorithm | type[Kind] | Kind | Problem, **params: Any) -> list[str]:
    """What is wrong with the algorithm: an empty list if it passes. Its own exceptions are raised as they are.

    It also takes a problem of any kind, or a kind that can generate one.
    """
    if isinstance(algorithm, type) and issubclass(algorithm, Kind):
        if not has_own(algorithm, "generate"):
            raise HstlError(f"{algorithm.__name__} cannot generate problems, so give check one of its problems.")
        algorithm = generate(algorithm, **{"items": _KIND_ITEMS} | params)
    if isinstance(algorithm, Kind | Problem):
        problem = as_problem(algorithm)
        return faults_of_kind(problem, _KIND_SECONDS) if isinstance(problem, GeneralProblem) else []
    algorithm_class, values = resolve_algorithm(algorithm)
    params = without_given_start(
        algorithm_class, complete_parameters(algorithm_class, values | params, algorithm_class.__name__)
    )
    if issubclass(algorithm_class, Program):
        return check_program(algorithm_class(**params))

    def attempt(problem: Problem, seed: int, engine: str) -> Outcome:
        instance = algorithm_class(**params)
        return prepare(instance, engine, problem)(instance, problem, Allowance(_BUDGET, logged=_BUDGET), seed)

    # Problems too large to solve in the budget, so that unrepeatable searches end in different places.
    # The interpreter comes first, since compiled code would not notice an index out of range.
    interpreted = []
    for problem in (generate("uncorrelated", 200), generate("chu_beasley", 150), built_in_problem("kp1")):
        try:
            first, _, again = (attempt(problem, seed, "numpy") for seed in (0, 1, 0))
        except MalformedSolution as fault:
            return [f"On {problem.name} it gave a malformed solution: {fault}"]
        if first_difference(problem, first, again):
            return [f"It is not repeatable: seed 0 ran differently twice on {problem.name}. {HOW_TO_REPEAT}"]
        interpreted.append((problem, first))

    if has_frozen_schedule(lambda: algorithm_class(**params), interpreted[0][0]):
        log.warning("%s %s", algorithm_class.__name__, FROZEN_SCHEDULE)
    if engine_for(algorithm_class, "compiled") != "compiled" or has_kernel(algorithm_class(**params), is_plain=True):
        return []
    for problem, first in interpreted:
        try:
            difference = first_difference(problem, first, attempt(problem, 0, "compiled"))
        except (HstlError, MalformedSolution) as fault:
            return [str(fault)]
        if difference:
            return [
                f"The interpreter and the compiled code differ on {problem.name} with seed 0, {difference}. "
                "To find the line, print your values before that evaluation, with engine=numpy and without. "
                'The known causes are in the manual, under "Compiling".'
            ]
    return []
