"""Allocates a compiled run, drives it in short stretches, and reads its result."""

import time
from importlib import import_module

import numpy as np

from hstl.algorithms.base import Algorithm
from hstl.algorithms.harmony import REPAIRS
from hstl.engines.choice import RULES
from hstl.engines.compiled import knapsack
from hstl.engines.compiled.bits import padded_words
from hstl.engines.compiled.memory import empty_record, vacant_memory
from hstl.engines.compiled.rng import seeded
from hstl.engines.compiled.search import Run, search
from hstl.engines.compiled.setup import Setup
from hstl.engines.compiled.simd import aligned
from hstl.engines.result import Outcome
from hstl.engines.streams import starting_words, unpack
from hstl.problems.efficiency import efficiency_order
from hstl.problems.problem import Problem, Scaled

# Python sees signals and the clock only between stretches.
_STRETCH_SECONDS = 0.02
_warm: set[type[Algorithm]] = set()


def run_compiled(problem: Problem, algorithm: Algorithm, budget: int, seed: int, time_limit: float) -> Outcome:
    warm_up(type(algorithm))
    started = time.perf_counter()
    setup = set_up(algorithm, problem.scaled, budget)
    scaled = problem.scaled.restrict(*setup.core) if setup.core else problem.scaled
    run = allocate(scaled, setup, budget, seed)

    step, stretch = -len(run.founders), max(1, 2_000_000 // (scaled.weights.size + setup.size))
    while step < budget and (step <= 0 or time.perf_counter() - started < time_limit):
        stop, before = min(step + stretch, budget), time.perf_counter()
        search.call(setup.rule, run, step, stop)
        step = stop
        if time.perf_counter() - before < _STRETCH_SECONDS:
            stretch *= 2

    solution = unpack(run.record.solution, len(scaled.profits))
    improvements = run.record.improvements[run.record.improvements[:, 0] >= 0]
    if setup.core:
        improvements[:, 1] += problem.scaled.profits @ setup.core.packed
        decided, solution = solution, setup.core.packed.copy()
        solution[setup.core.free] = decided
    return Outcome(solution, improvements, step, time.perf_counter() - started)


def set_up(algorithm: Algorithm, problem: Scaled, budget: int) -> Setup:
    rules = import_module(f"hstl.engines.compiled.rules.{RULES[type(algorithm)]}")
    setup: Setup = rules.setup(algorithm, problem, budget)
    return setup


def allocate(problem: Scaled, setup: Setup, budget: int, seed: int) -> Run:
    items = len(problem.profits)
    words = padded_words(items)
    founders = np.zeros((0 if setup.starts_vacant else setup.size, words), np.uint64)
    founders[:, : -(-items // 64)] = starting_words(seed, len(founders), items)
    order = efficiency_order(problem) if setup.repair == "greedy" else np.empty(0, np.int64)
    new, old = aligned((2, words), np.uint64)
    return Run(
        knapsack.build(problem, order),
        vacant_memory(setup.size, words),
        empty_record(budget, words),
        seeded(seed),
        founders,
        new,
        old,
        REPAIRS.index(setup.repair),
        setup.keeps_worse,
    )


def warm_up(kind: type[Algorithm]) -> None:
    """Import, compile and call the rule on a toy problem, so that none of this is timed as search."""
    if kind in _warm:
        return
    toy = Problem([3, 2, 2], [[2, 1, 2], [1, 2, 2]], [2, 2]).scaled
    setup = set_up(kind(), toy, 1)
    run = allocate(toy.restrict(*setup.core) if setup.core else toy, setup, 1, 0)
    search.prepare(setup.rule, run, 0, 0)
    search.call(setup.rule, run, 0, 0)
    _warm.add(kind)
