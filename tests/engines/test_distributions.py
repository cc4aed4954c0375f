"""The engines against an independent model of the algorithms, and against each other."""

import numpy as np
import pytest
from scipy import stats

import hstl
from hstl import draws
from hstl.algorithms import BUILT_IN_ALGORITHMS, NGHS
from hstl.algorithms.harmony import Memory
from hstl.engines.compiled import driver
from hstl.engines.compiled.setup import pace_of
from hstl.engines.run import run
from hstl.evaluation.clock import Allowance
from hstl.evaluation.evaluator import Evaluator
from hstl.evaluation.streams import unpack

# Mean and standard deviation of 1,000 runs of a separate, literal model, at the paper's budget.
MODEL = {
    "kp1": {
        "hs": (405.7219, 43.334),
        "nghs": (481.0694, 0),
        "ehs": (480.7653, 3.2088),
        "iths": (479.2265, 8.2528),
        "hstl": (481.0694, 0),
        "tlbo": (471.0676, 18.744),
    },
    "kp3": {
        "hs": (987.046, 31.1501),
        "nghs": (1024, 0),
        "ehs": (1023.064, 2.6247),
        "iths": (1022.635, 3.5803),
        "hstl": (1024, 0),
        "tlbo": (1013.912, 14.5004),
    },
}


def profits(problem, algorithm, engine, budget, runs):
    results = [run(problem, algorithm, engine, Allowance(budget), seed) for seed in range(runs)]
    return np.array([result.profit if result.feasible else -result.violation for result in results])


def matches_model(problem, name, **params):
    mean, std = MODEL[problem][name]
    instance = hstl.load(problem)
    ours = profits(instance, BUILT_IN_ALGORITHMS[name](**params), "compiled", 500 * instance.items, 400)
    return abs(ours.mean() - mean) <= 4 * std * np.sqrt(1 / 400 + 1 / 1000) + 1e-4 * mean


@pytest.mark.parametrize(("problem", "name"), [(problem, name) for problem, rows in MODEL.items() for name in rows])
def test_the_compiled_engine_matches_the_model(problem, name):
    assert matches_model(problem, name)


@pytest.mark.parametrize(
    ("name", "broken"),
    [
        ("hs", {"repair": "random"}),
        ("ehs", {"k": 0.0, "hms": 10}),
        ("hstl", {"mutations_max": 0.0, "mutations_min": 0.0}),
    ],
)
def test_the_model_exposes_a_broken_rule(name, broken):
    assert not matches_model("kp1", name, **broken)


def engines_agree(numpy_algorithm, compiled_algorithm):
    problem = hstl.generate("chu_beasley", 70, constraints=3, tightness=0.35)
    slow, fast = (
        profits(problem, numpy_algorithm, "numpy", 200, 60),
        profits(problem, compiled_algorithm, "compiled", 200, 600),
    )
    return stats.mannwhitneyu(slow, fast).pvalue > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("hs", {"bw": 0.6, "repair": "none"}),
        ("nghs", {}),
        ("nghs", {"repair": "random"}),
        ("ehs", {"hms": 70, "repair": "random"}),
        ("iths", {"par_max": 0.9, "par_min": 0.0}),
        ("hstl", {}),
        ("hstl", {"repair": "greedy", "bw_max": 1.5}),
        ("tlbo", {"hms": 8}),
        ("random", {}),
        ("ga", {"population": 20}),
        ("ga", {"population": 10, "repair": "none", "start": "empty"}),
        ("ga", {"population": 10, "repair": "random"}),
        ("nghs", {"repair": "priced"}),
        ("hs", {"repair": "fill", "start": "greedy"}),
        ("hstl_plus", {}),
    ],
)
def test_whole_runs_agree_between_engines(name, params):
    assert engines_agree(*[BUILT_IN_ALGORITHMS[name](**params)] * 2)


def test_the_comparison_exposes_a_broken_update():
    class KeepsOnlyBetter(NGHS):
        always_replaces = False

    assert not engines_agree(KeepsOnlyBetter(hms=1, repair="none"), NGHS(hms=1, repair="none"))


def _improvisations(rule, state, step, harmonies):
    for new in harmonies:
        rule.improvise(state.knapsack, state.memory, state.rng, step, new)


@pytest.fixture(scope="module")
def improvise_many():
    # Not kept on disk: the cache's key does not cover this file.
    import numba

    return numba.njit(_improvisations)


def flip_rates_agree(improvise_many, compiled, defining, step, draws=6000):
    """Stop a compiled run, then have both rules improvise from its memory, and compare every variable."""
    problem, budget = hstl.Problem(np.arange(90) % 4 + 1, np.arange(90) % 7 + 1, 185), 400
    setup = driver.set_up(compiled, problem.scaled, pace_of(Allowance(budget)))
    state = driver.allocate(problem.scaled, setup, Allowance(budget), 5)
    driver.compile_rule(type(compiled))(setup.rule, state, -setup.size, step)
    fast = np.zeros((10 * draws, len(state.new)), np.uint64)
    improvise_many(setup.rule, state, step, fast)

    harmonies, evaluate, rng = (unpack(state.memory.rows, 90), Evaluator(problem, 1000, 0), np.random.default_rng(0))
    memory = Memory(problem, harmonies, evaluate.many(harmonies))
    slow = np.mean([defining.next_contest(memory, rng, step, step / budget)[1] >= 0.5 for _ in range(draws)], axis=0)
    fast = unpack(fast, 90).mean(axis=0)
    pooled = (slow + 10 * fast) / 11
    varies = (pooled > 0) & (pooled < 1)
    z = (slow - fast)[varies] / np.sqrt(pooled * (1 - pooled) * 1.1 / draws)[varies]
    return np.abs(z).max() < 4.5 and stats.chi2.sf(z @ z, len(z)) > 1e-4


TEACHING = {"hmcr_min": 0.0, "hmcr_max": 0.1, "tlp_min": 0.9, "tlp_max": 0.6, "tp_max": 1.0, "tp_min": 0.9}


@pytest.mark.parametrize("step", [23, 110])
@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("hs", {"bw": 0.9, "hmcr": 0.9}),
        ("nghs", {"mutations": 9.0}),
        ("ehs", {"hms": 70, "k": 2.0}),
        ("iths", {"par_max": 1.0, "par_min": 0.3}),
        ("hstl", {}),
        ("hstl", TEACHING),
        ("hstl", {"bw_max": 3.0, "bw_min": 0.4, "hmcr_min": 0.2, "hms": 70}),
        ("tlbo", {}),
        ("tlbo", {"hms": 11}),
    ],
)
def test_each_derived_chance_is_the_numpy_rules(improvise_many, name, params, step):
    algorithm = BUILT_IN_ALGORITHMS[name](**params)
    assert flip_rates_agree(improvise_many, algorithm, algorithm, step)


def test_the_comparison_of_chances_notices_a_small_error(improvise_many):
    kind = BUILT_IN_ALGORITHMS["hstl"]
    assert not flip_rates_agree(improvise_many, kind(**TEACHING), kind(**TEACHING | {"tlp_min": 0.83}), 23)


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("nghs", {"hms": 1, "mutations": 1.0}),
        ("hs", {"hms": 1, "hmcr": 1 - 1e-6}),
        ("hstl", {"tp_max": 0.0, "mutations_max": 1.0, "mutations_min": 1.0}),
    ],
)
def test_one_mutation_in_a_million_keeps_its_rate(improvise_many, name, params):
    scaled = hstl.Problem(np.ones(10**6, int), np.ones(10**6, int), 10**6).scaled
    algorithm = BUILT_IN_ALGORITHMS[name](**params)
    setup = driver.set_up(algorithm, scaled, pace_of(Allowance(100)))
    state = driver.allocate(scaled, setup, Allowance(100), 0)
    driver.compile_rule(type(algorithm))(setup.rule, state, -setup.size, 1)
    harmonies, flips = np.zeros((100, len(state.new)), np.uint64), 0
    for _ in range(30):
        improvise_many(setup.rule, state, 1, harmonies)
        flips += int(np.bitwise_count(harmonies ^ state.memory.worst).sum())
    assert abs(flips - 1500) < 4 * np.sqrt(1500)  # A redrawn bit changes half the time.


@pytest.mark.parametrize("chance", [0, 1e-6, 2e-5, 0.33, 1 - 1e-5, 1])
def test_the_numpy_engines_tests_keep_their_rate(chance):
    rng, trials = np.random.default_rng(0), 30 * 10**6
    successes = sum(len(draws.chosen(rng, 10**6, chance)) for _ in range(30))
    assert abs(successes - trials * chance) <= 4 * np.sqrt(trials * chance * (1 - chance))


@pytest.mark.parametrize("size", [2, 7, 40_000])
def test_the_numpy_engines_indices_are_uniform(size):
    counts = np.bincount(draws.indices(np.random.default_rng(0), size, 10**6))
    assert len(counts) == size and stats.chisquare(counts).pvalue > 1e-3
