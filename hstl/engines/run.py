"""One run of one algorithm on one problem, on the engine that suits it."""

import contextlib
import functools
import gc
from collections.abc import Callable, Iterator

from hstl.algorithms.base import Algorithm, Repairing, is_built_in, start_of
from hstl.algorithms.core_tabu import CoreTabu
from hstl.engines.choice import RULES
from hstl.evaluation.clock import Allowance
from hstl.evaluation.evaluator import BudgetSpent, Evaluator
from hstl.evaluation.repair import OWN
from hstl.evaluation.result import Outcome, Result, to_result
from hstl.evaluation.start import short_name
from hstl.problems.problem import Problem

MAX_SEED = 2**63 - 1

# Takes an algorithm of the class and parameters that it was prepared for, and last, a seed.
Engine = Callable[[Algorithm, Problem, Allowance, int], Outcome]


def paper_budget(items: int) -> int:
    return min(500 * items, 500_000)


def prepare(algorithm: Algorithm, engine: str) -> Engine:
    """Import, and load or compile, so that none of this is timed as search."""
    if engine != "compiled":
        return _interpret
    if type(algorithm) is CoreTabu:
        return _compiled_core_tabu()
    if type(algorithm) in RULES:
        from hstl.engines.compiled.driver import compile_rule, run_rule

        return functools.partial(run_rule, compile_rule(type(algorithm)))
    from hstl.engines.compiled.plugins.driver import compile_plugin, run_plugin

    return functools.partial(run_plugin, compile_plugin(algorithm))


def run(problem: Problem, algorithm: Algorithm, engine: str, allowance: Allowance, seed: int) -> Result:
    return to_result(problem, prepare(algorithm, engine)(algorithm, problem, allowance, seed), engine)


def repair_and_start(outcome: Outcome) -> dict[str, str]:
    """As a run's row records them."""
    start = OWN if outcome.start is None else short_name(outcome.start)
    return {"repair": "+".join(sorted(outcome.repairs)) or OWN, "start": start}


@functools.cache
def _compiled_core_tabu() -> Engine:
    from hstl.engines.compiled.tabu_walk import compile_walk

    engine = functools.partial(_interpret, search=functools.partial(CoreTabu.search_with, walker=compile_walk()))
    engine(CoreTabu(), Problem([3, 2, 2], [[2, 1, 2], [1, 2, 2]], [2, 2]), Allowance(20), 0)  # A first call is slow.
    return engine


def _interpret(
    algorithm: Algorithm, problem: Problem, allowance: Allowance, seed: int, search: Callable[..., None] | None = None
) -> Outcome:
    with _only_its_own_garbage() if allowance.cpu_seconds else contextlib.nullcontext():
        budget, cpu_seconds, wall_seconds, logged, diversity = allowance
        evaluate = Evaluator(
            problem,
            budget,
            seed,
            wall_seconds,
            cpu_limit=cpu_seconds,
            logged=logged,
            diversity=diversity,
            start=start_of(algorithm),
        )
        with contextlib.suppress(BudgetSpent):
            (search or type(algorithm).search)(algorithm, evaluate, evaluate.rng)
        outcome = evaluate.outcome()
    if is_built_in(type(algorithm)) and isinstance(algorithm, Repairing):  # Its run may end before it needs a repair.
        return outcome._replace(repairs=[algorithm.repair])
    return outcome


@contextlib.contextmanager
def _only_its_own_garbage() -> Iterator[None]:
    """One pass of the collector over a whole process can take longer than a run's time limit."""
    if gc.get_freeze_count():  # The program manages this itself.
        yield
        return
    gc.collect(1)
    gc.freeze()
    try:
        yield
    finally:
        gc.collect()
        gc.unfreeze()
