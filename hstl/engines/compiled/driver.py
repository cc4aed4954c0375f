"""Allocates a compiled run, drives it in short stretches, and reads its result."""

import functools
import time
from importlib import import_module

import numba
import numpy as np

from hstl.algorithms.base import Algorithm, Repairing, start_of
from hstl.compiler.cache import EntryPoint, entry_point
from hstl.engines.choice import RULES, Engine
from hstl.engines.compiled import knapsack
from hstl.engines.compiled.bits import padded_words
from hstl.engines.compiled.memory import empty_record, vacant_memory
from hstl.engines.compiled.repair import ranking_for
from hstl.engines.compiled.rng import seeded
from hstl.engines.compiled.search import Run, search
from hstl.engines.compiled.setup import Pace, Setup, pace_of
from hstl.engines.compiled.simd import aligned
from hstl.evaluation.clock import PROGRESS_STEPS, Allowance, Clock
from hstl.evaluation.repair import NAMED
from hstl.evaluation.result import Outcome
from hstl.evaluation.scorers import PlainScorer
from hstl.evaluation.series import Recorder
from hstl.evaluation.start import starting_packing
from hstl.evaluation.streams import starting_words, unpack, write_words
from hstl.problems.problem import Problem, Scaled

_FIRST_STRETCH_WEIGHTS = 100_000
_ready: dict[type[Algorithm], EntryPoint] = {}


def prepare(algorithm: Algorithm) -> Engine:
    return functools.partial(run_rule, compile_rule(type(algorithm)))


def compile_rule(algorithm_class: type[Algorithm]) -> EntryPoint:
    """The search loop with this class's rule. A toy problem shows the types, and takes the cost of a first call."""
    if algorithm_class in _ready:
        return _ready[algorithm_class]
    toy, allowance = Problem([3, 2, 2], [[2, 1, 2], [1, 2, 2]], [2, 2]), Allowance(1)
    setup = set_up(algorithm_class(), toy.scaled, pace_of(allowance))
    arguments = setup.rule, allocate(toy.scaled, setup, allowance, 0), 0, 0
    call = entry_point(RULES[algorithm_class], lambda: (search, tuple(map(numba.typeof, arguments))))
    run_rule(call, algorithm_class(), toy, allowance, 0)
    _ready[algorithm_class] = call
    return call


def run_rule(call: EntryPoint, algorithm: Algorithm, problem: Problem, allowance: Allowance, seed: int) -> Outcome:
    clock, pace = Clock(allowance), pace_of(allowance)
    setup = set_up(algorithm, problem.scaled, pace)
    run = allocate(problem.scaled, setup, allowance, seed)
    if (start := starting_packing(start_of(algorithm), PlainScorer(problem))) is not None:
        write_words(start, run.new if setup.starts_vacant else run.founders[0])

    recorder = Recorder(allowance, clock, problem.items)
    if setup.starts_vacant:  # A population that is still filling would seem to have little diversity.
        recorder.due = max(recorder.due, setup.size)

    # Python sees signals and the clock only between stretches.
    step, stretch = -len(run.founders), max(1, _FIRST_STRETCH_WEIGHTS // (run.knapsack.weights.size + setup.size))
    while step < pace.budget:
        if step >= 0:
            clock.read(step)
            if (step and clock.is_up) or run.record.state[0] >= run.enough:
                break
            if pace.by_time and clock.share >= pace.share[0] + 1 / PROGRESS_STEPS:
                pace.share[0], pace.expiry[0] = clock.share, 0
            if step >= recorder.due and len(members := run.memory.rows[setup.slots_in_use(run.memory)]):
                recorder.observe(step, unpack(members, len(run.knapsack.weights)))
        stop = min(step + stretch, pace.budget, max(recorder.due, step + 1)) if step >= 0 else min(step + stretch, 0)
        before = time.perf_counter()
        stop = call(setup.rule, run, step, stop)
        if step >= 0:
            stretch = max(1, int((stop - step) * min(16, clock.stretch / (time.perf_counter() - before))))
        step = stop

    solution = unpack(run.record.solution, len(run.knapsack.weights))
    improvements = run.record.improvements[run.record.improvements[:, 0] >= 0]
    if setup.core:
        improvements[:, 1] += problem.scaled.profits @ setup.core.packed
        decided, solution = solution, setup.core.packed.copy()
        solution[setup.core.free] = decided
    outcome = clock.stop(solution, improvements, step)._replace(series=recorder.series(step))
    if isinstance(algorithm, Repairing):
        return outcome._replace(repairs=[algorithm.repair], start=start_of(algorithm))
    return outcome


def set_up(algorithm: Algorithm, problem: Scaled, pace: Pace) -> Setup:
    rules = import_module(f"hstl.engines.compiled.rules.{RULES[type(algorithm)]}")
    setup: Setup = rules.setup(algorithm, problem, pace)
    return setup


def allocate(problem: Scaled, setup: Setup, allowance: Allowance, seed: int) -> Run:
    enough = allowance.enough
    if setup.core:
        enough -= int(problem.profits @ setup.core.packed)
        problem = problem.restrict(setup.core.free, setup.core.packed)
    items = len(problem.profits)
    words = padded_words(items)
    founders = np.zeros((0 if setup.starts_vacant else setup.size, words), np.uint64)
    founders[:, : -(-items // 64)] = starting_words(seed, len(founders), items)
    new, old = aligned((2, words), np.uint64)
    return Run(
        knapsack=knapsack.build(problem),
        ranking=ranking_for(problem, NAMED[setup.repair].method),
        memory=vacant_memory(setup.size, words),
        record=empty_record(allowance.marks, words),
        rng=seeded(seed),
        founders=founders,
        new=new,
        old=old,
        repair=NAMED[setup.repair].method,
        keeps_worse=setup.keeps_worse,
        enough=max(0, enough),
    )
