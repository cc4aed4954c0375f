from decimal import Decimal

import numpy as np
import pytest

import hstl
from hstl.problems.builtin import BUILT_IN_PROBLEMS
from hstl.problems.generators import GENERATORS


@pytest.mark.slow
@pytest.mark.parametrize("number", [float, Decimal, str, np.float32])
def test_decimals_are_exact(number):
    problem = hstl.Problem([1, 1], [number("0.1"), number("0.2")], number("0.3"))
    for algorithm in (None, "hstl"):
        result = hstl.solve(problem, algorithm)
        assert (result.selected, result.loads, result.feasible) == ([0, 1], [0.3], True)


def test_identity_ignores_name_and_spelling_but_not_values():
    problem = hstl.Problem([1, 2], [3, 4], 5, name="a")
    assert problem.id == hstl.Problem([1.0, "2.00"], np.array([[3, 4]]), [5.0], name="b").id
    assert problem.id != hstl.Problem([0.1, 0.2], [3, 4], 5).id


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [1], 3), "2 profits"),
        (([1], [-1], 3), "is negative"),
        (([float("nan")], [1], 3), "not a finite number"),
        (([1], [1], [3, 4]), "2 capacities"),
        (([], [], 3), "1 to 10,000,000 items"),
        (([2**62, 2**62], [1, 1], 3), "overflows 64 bits at value 2"),
        (([1], [[2**62], [2**62]], [1, 1]), "overflows"),
        ((["1e999999999"], [1], 3), "value 1"),
        (([Decimal("0.3333333333333333"), 10**6], [1, 1], 1), "Round the values"),
        (([1e-25, 3e-25], [1, 1], 1), "would lose too much"),
        (([1, 2], [1, 1], [1, 1]), "multiple knapsack"),
    ],
)
def test_bad_values_are_named(arguments, message):
    with pytest.raises(hstl.HstlError, match=message):
        hstl.Problem(*arguments)


@pytest.mark.parametrize(
    ("name", "items", "capacities", "weights", "profit"),
    [
        ("kp1", 15, [375], [741.917172], 562.996307),
        ("kp2", 23, [10000], [19428], 19309),
        ("kp3", 20, [878], [1098], 1085),
        ("kp4-like", 40, [15], [374], 14049),
        ("kp5-like", 100, [27], [1360], 34965),
        ("kp6-like", 10000, [431], [349354], 3011792),
        ("kp7-like", 10000, [1765326], [5033006], 2063406),
        ("kp8-like", 11000, [1000000], [5526981], 2263955),
        ("kp9-like", 20, [20, 25], [111.63, 170.27], 3813.6),
        ("kp10-like", 50, [114, 133], [400.56, 408.57], 10211),
        ("kp11-like", 100, [1500, 3000], [3090.5, 4599.2], 15278),
        ("kp12-like", 1000, [30000, 40000], [250320, 400090], 157890),
        ("kp13-like", 300, [800, 700], [13605, 14157], 48464),
    ],
)
def test_built_in_problems_have_the_published_totals(name, items, capacities, weights, profit):
    problem = hstl.load(name)
    assert list(problem.describe().values()) == [name, items, len(weights), capacities, profit, weights]
    assert problem.weights.min() > 0 and problem.profits.min() > 0


def test_every_built_in_problem_is_solved_to_proven_optimality():
    for problem in map(hstl.load, BUILT_IN_PROBLEMS):
        result = hstl.solve(problem, time_limit=60)
        assert result.proven_optimal
        assert problem.optimum in (None, Decimal(str(result.profit)))


@pytest.mark.parametrize(
    ("generator", "low", "high"),
    [
        ("weakly_correlated", -100, 100),
        ("strongly_correlated", 100, 100),
        ("inverse_strongly_correlated", -100, -100),
        ("almost_strongly_correlated", 98, 102),
        ("subset_sum", 0, 0),
        ("chu_beasley", 0, 500),
    ],
)
def test_generated_profits_follow_their_class(generator, low, high):
    problem = hstl.generate(generator, 5000, tightness=0.25)
    surplus = problem.profits - np.floor(problem.weights.mean(axis=0))
    assert (surplus.min(), surplus.max()) == (low, high)
    assert (problem.capacities == problem.weights.sum(axis=1) // 4).all()


def test_generators_depend_on_their_seed_alone():
    ids = [hstl.generate(generator, 30, seed=seed).id for generator in GENERATORS for seed in (0, 1, 0)]
    assert ids[0::3] == ids[2::3] and len(set(ids)) == 2 * len(GENERATORS)


def test_the_hard_classes_follow_their_definitions():
    def items(generator, **options):
        problem = hstl.generate(generator, 400, **options)
        return list(zip(problem.scaled.profits.tolist(), problem.scaled.weights[0].tolist(), strict=True))

    assert all(p - w == (200 if w % 6 else 300) for p, w in items("multiple_strongly_correlated"))
    assert all(p % 3 == 0 and 0 <= p - w < 3 for p, w in items("profit_ceiling"))
    assert all(p == int(2 * (4e6 - (w - 2000) ** 2) ** 0.5 / 3) for p, w in items("circle"))
    spanner = set(items("spanner_strongly_correlated"))
    few = [(p, w) for p, w in spanner if p - w == 20]
    assert len(few) == 2 and spanner == {(k * p, k * w) for p, w in few for k in range(1, 11)}
    jooken = items("jooken", capacity=10**6, groups=3, small_share=0.3, epsilon=0.01, noise=50)
    bases = [510_000] * 140 + [260_000] * 140 + [0] * 120
    assert {value - base for pair, base in zip(jooken, bases, strict=True) for value in pair} == set(range(1, 51))
    for generator, option in (("circle", "groups"), ("jooken", "max_weight")):
        with pytest.raises(hstl.HstlError, match=option):
            hstl.generate(generator, 10, **{option: 12})
