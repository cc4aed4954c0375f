"""From the name of a published instance or set, to problems."""

from hstl.problems.problem import Problem
from hstl.problems.sets import pisinger, zou
from hstl.problems.sets.downloads import DOWNLOADS, fetched

SET_NAMES = (*zou.NAMES, *DOWNLOADS)


def published_problems(source: str) -> list[Problem]:
    """It is empty if that names none."""
    if source.startswith(pisinger.PREFIX) and "." not in source.replace("..", "") and "/" not in source:
        return [pisinger.instance(name) for name in pisinger.names_in(source)]
    return [zou.instance(name) for name in zou.names_in(source)] or fetched(source)
