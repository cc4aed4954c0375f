"""One problem, one answer."""

import dataclasses
import logging
import math
import time
from typing import Any

import numpy as np

from hstl.algorithms import BUILT_IN_ALGORITHMS
from hstl.algorithms.base import Algorithm, changed_values, check_fit, complete_parameters, parameters_of
from hstl.engines.choice import engine_for
from hstl.engines.run import MAX_SEED, paper_budget, prepare
from hstl.errors import HstlError, check_real, check_whole, unknown
from hstl.evaluation.clock import MAX_BUDGET, Allowance
from hstl.evaluation.result import Outcome, Result, to_result
from hstl.evaluation.series import wants_diversity
from hstl.exact.reference import find_reference
from hstl.problems.general import as_problem, users_kind
from hstl.problems.kind import Kind
from hstl.problems.problem import Problem
from hstl.results.quoted import rounding_of
from hstl.solving.any_kind import false_bound, own_bound
from hstl.solving.best_effort import best_effort

log = logging.getLogger("hstl")

DEFAULT_TIME_LIMIT = 10.0


def solve(
    problem: Problem | Kind,
    algorithm: str | type[Algorithm] | Algorithm | None = None,
    *,
    seed: int = 0,
    budget: int | None = None,
    engine: str = "compiled",
    time_limit: float | None = None,
    **params: Any,
) -> Result:
    """One run of `algorithm` with `params`, or without one, the best packing that `time_limit` allows."""
    if not isinstance(problem := as_problem(problem), Problem):
        raise HstlError(f"solve needs a Problem, not {problem!r:.60}. Make one with hstl.load or hstl.Problem.")
    seed = check_whole("seed", seed, 0, MAX_SEED)
    budget = None if budget is None else check_whole("budget", budget, 1, MAX_BUDGET)
    time_limit = None if time_limit is None else check_real("time_limit", time_limit, 0)
    if algorithm is None:
        if params:
            raise HstlError(f"{next(iter(params))!r} is a parameter, but no algorithm is named.")
        result = _best_effort(problem, seed, budget, DEFAULT_TIME_LIMIT if time_limit is None else time_limit)
        _doubt_the_stated_optimum(problem, result)
        return result

    algorithm_class, values = resolve_algorithm(algorithm)
    name = algorithm if isinstance(algorithm, str) else algorithm_class.__name__
    diversity = "record" not in parameters_of(algorithm_class) and wants_diversity(params.pop("record", None))
    params = complete_parameters(algorithm_class, values | params, name)
    check_fit(algorithm_class, params, problem, name)
    allowance = Allowance(
        budget or paper_budget(problem.items),
        wall_seconds=math.inf if time_limit is None else time_limit,
        diversity=diversity,
    )
    instance, engine = algorithm_class(**params), engine_for(algorithm_class, engine)
    outcome = prepare(instance, engine, problem)(instance, problem, allowance, seed)
    if not outcome.is_checked:
        raise HstlError(
            f"{name} gave only a profit, {problem.real_profit(outcome.improvements[-1, 1])}, and no packing."
        )
    result = to_result(problem, outcome, engine)
    bound = find_reference(problem.scaled, 0).bound if problem.is_plain else own_bound(problem)
    return _with_bound(problem, result, bound, is_sure=not users_kind(problem))


def _doubt_the_stated_optimum(problem: Problem, result: Result) -> None:
    if (stated := problem.optimum) is None or not result.feasible:
        return
    rounding = max(float(rounding_of(str(stated))), 1e-12 * abs(float(stated)))
    if not result.profit - rounding <= float(stated) <= result.bound + rounding:
        log.warning(
            "%s states the optimum %s, which is not that of these numbers. Is it read rightly? See `hstl inspect`.",
            *(problem.name, stated),
        )


def resolve_algorithm(algorithm: object) -> tuple[type[Algorithm], dict[str, Any]]:
    """The class of a name, a class or an instance, and those of an instance's values that are not its defaults."""
    if isinstance(algorithm, str):
        if algorithm not in BUILT_IN_ALGORITHMS:
            raise unknown("algorithm", algorithm, BUILT_IN_ALGORITHMS)
        return BUILT_IN_ALGORITHMS[algorithm], {}
    if isinstance(algorithm, Algorithm):
        return type(algorithm), changed_values(algorithm)
    if not (isinstance(algorithm, type) and issubclass(algorithm, Algorithm)):
        raise HstlError(f"{algorithm!r:.80} is not a subclass of hstl.HarmonySearch or hstl.Algorithm.")
    return algorithm, {}


def _best_effort(problem: Problem, seed: int, budget: int | None, time_limit: float) -> Result:
    started, cpu_started = time.perf_counter(), time.thread_time()
    found = best_effort(problem, time_limit, seed, budget, say=log.warning)
    cpu_seconds = time.thread_time() - cpu_started
    exact = Outcome(found.solution, np.array([[0, found.value, found.violation]]), np.array([cpu_seconds]), 0, 0.0, 0.0)
    best = to_result(problem, found.run or exact, "compiled" if found.run else "exact")
    best = dataclasses.replace(best, seconds=time.perf_counter() - started, cpu_seconds=cpu_seconds)
    best = _with_bound(problem, best, found.bound, is_sure=found.is_sure)
    return dataclasses.replace(best, optimal_by_highs=found.optimal_by_highs)


def _with_bound(problem: Problem, result: Result, bound: int | None, *, is_sure: bool) -> Result:
    if bound is None:
        return result
    if result.feasible and result.profit > problem.real_profit(bound):
        raise false_bound(problem, bound)
    proven = is_sure and result.feasible and problem.totals(result.solution)[0] == bound
    return dataclasses.replace(result, bound=problem.real_profit(bound), proven_optimal=proven)
