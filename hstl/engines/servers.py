"""Whether a kind or a repair runs as Python or as machine code. Numba is imported only for the latter."""

from importlib import import_module

from hstl.compiler.marks import is_marked
from hstl.evaluation.kind_requests import ServerMaker, in_python
from hstl.evaluation.repair_names import repair_named
from hstl.evaluation.scorers import Scorer, scorer_for
from hstl.problems.problem import Problem

_PLUGINS = "hstl.engines.compiled.plugins"


def is_compiled_kind(problem: Problem) -> bool:
    steps = ("score", "flip", "repair")
    return not problem.is_plain and any(is_marked(getattr(problem.kind, step)) for step in steps)


def server_for(problem: Problem) -> ServerMaker:
    """A compiled kind is compiled under either engine, so that a search in plain Python need not wait for it."""
    return import_module(f"{_PLUGINS}.serving").compiled_server if is_compiled_kind(problem) else in_python


def fastest_scorer(problem: Problem) -> Scorer:
    return scorer_for(problem, server_for(problem))


def prepare_problem(problem: Problem, repair_text: object) -> None:
    """Load or compile the problem's kind, and a repair."""
    scorer = fastest_scorer(problem)
    if (repair := repair_named(repair_text)) and is_marked(repair.repair):
        repair.prepare(scorer)
        import_module(f"{_PLUGINS}.own_repair").compiled_repair(repair)
