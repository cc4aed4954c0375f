"""Where a problem comes from: a published set, a generator, or neither that we know."""

import re

from hstl.problems.builtin import BUILT_IN_PROBLEMS, built_in_problem
from hstl.problems.generators import GENERATORS
from hstl.problems.problem import Problem
from hstl.problems.sets import pisinger, zou
from hstl.problems.sets.known import recognise

PISINGER, ZOU, STAND_IN = "pisinger", "zou", "stand-in"
GENERATED, BY_PISINGERS_RULE, BY_JOOKENS_RULE = "generated", "by Pisinger's rule", "by Jooken's rule"


def origin_of(problem: Problem) -> str:
    """A published one must have the published numbers. It is empty for the user's own."""
    if known := recognise(problem):
        return known.set
    if problem.id in zou.ids():
        return ZOU
    if name := pisinger.name_of(problem):
        return PISINGER if name.is_published else BY_PISINGERS_RULE
    if problem.name in BUILT_IN_PROBLEMS and built_in_problem(problem.name).id == problem.id:
        return STAND_IN
    generator = re.fullmatch(r"(\w+)-(\d+)(x\d+)?(-.+)?-s\d+", problem.name)
    if not generator or generator[2] != str(problem.items) or (problem.is_plain and generator[1] not in GENERATORS):
        return ""
    return BY_JOOKENS_RULE if generator[1] == "jooken" else GENERATED
