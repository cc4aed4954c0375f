"""One run of one algorithm on one problem, on the engine that suits it."""

from importlib import import_module

from hstl.algorithms.base import Algorithm
from hstl.engines.choice import Engine, driver_of
from hstl.evaluation.clock import Allowance
from hstl.evaluation.repair import OWN
from hstl.evaluation.result import Outcome, Result, to_result
from hstl.evaluation.start import short_name
from hstl.problems.problem import Problem

MAX_SEED = 2**63 - 1


def paper_budget(items: int) -> int:
    return min(500 * items, 500_000)


def prepare(algorithm: Algorithm, engine: str) -> Engine:
    """Import, and load or compile, so that none of this is timed as search."""
    prepared: Engine = import_module(driver_of(type(algorithm), engine)).prepare(algorithm)
    return prepared


def run(problem: Problem, algorithm: Algorithm, engine: str, allowance: Allowance, seed: int) -> Result:
    return to_result(problem, prepare(algorithm, engine)(algorithm, problem, allowance, seed), engine)


def repair_and_start(outcome: Outcome) -> dict[str, str]:
    """As a run's row records them."""
    start = OWN if outcome.start is None else short_name(outcome.start)
    return {"repair": "+".join(sorted(outcome.repairs)) or OWN, "start": start}
