"""Each shipped kind against its definition, written out again here, on every packing of small problems."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import OUTSIDE_DATA, assert_same_run, needs_outside_data

import hstl
from hstl.kinds import Conflicts, Discounted, Quadratic, SetUnion
from hstl.problems.general import as_problem
from hstl.problems.shipped import SHIPPED_KINDS
from hstl.results.independent_scores import Scorer
from hstl.results.literature import published_for

each_kind = pytest.mark.parametrize("kind", SHIPPED_KINDS)


def by_definition(kind, data, packed):
    profit, clashes = sum(data["profits"][item] for item in packed), 0
    weighed = packed
    if kind == "set_union":
        weighed = {element for item in packed for element, is_used in enumerate(data["uses"][item]) if is_used}
    elif kind == "quadratic":
        profit += sum(value for one, other, value in data["pairs"] if {one, other} <= packed)
    elif kind == "conflicts":
        clashes = len({frozenset(pair) for pair in data["pairs"] if set(pair) <= packed})
    else:
        clashes = sum(one // 3 == other // 3 for one, other in itertools.combinations(packed, 2))
    return profit, max(0, sum(data["weights"][each] for each in weighed) - data["capacity"]) + clashes


@st.composite
def data_of(draw, kind):
    """With zeros, ties, huge values and repeated pairs."""
    items = 3 * draw(st.integers(1, 3)) if kind == "discounted" else draw(st.integers(2, 8))
    elements = draw(st.integers(1, 6)) if kind == "set_union" else items
    low, high = draw(st.sampled_from([(0, 3), (0, 100), (2**44, 2**44 + 5)]))
    profits, weights = (draw(st.lists(st.integers(low, high), min_size=n, max_size=n)) for n in (items, elements))
    capacity = sum(weights[: draw(st.integers(0, elements))]) + draw(st.integers(0, 2))
    data = {"profits": profits, "weights": weights, "capacity": capacity}
    pairs = draw(st.lists(st.sampled_from(list(itertools.permutations(range(items), 2))), max_size=10))
    if kind == "set_union":
        data["uses"] = [[draw(st.integers(0, 1)) for _ in weights] for _ in profits]
    elif kind != "discounted":
        data["pairs"] = [(*pair, draw(st.integers(-high, high))) if kind == "quadratic" else pair for pair in pairs]
    return data


@pytest.mark.slow
@each_kind
@settings(max_examples=30)
@given(st.data())
def test_scores_flips_repairs_bounds_and_proofs_agree_with_brute_force(kind, source):
    data = source.draw(data_of(kind))
    problem = as_problem(SHIPPED_KINDS[kind](**data))
    evaluate, verifier, best = hstl.Evaluator(problem, 10**6, 0), Scorer(problem), 0
    for count in range(1, 2**problem.items):  # Gray's code visits every packing by single flips.
        quick = evaluate.flips((count & -count).bit_length() - 1)
        evaluate.accept()
        packing = evaluate.current.copy()
        profit, violation = by_definition(kind, data, set(np.flatnonzero(packing).tolist()))
        assert (quick.scaled_profit, quick.violation) == problem.totals(packing) == (profit, violation)
        assert verifier.totals(np.packbits(packing).tobytes()) == (profit, violation)
        best = best if violation else max(best, profit)
        if count % 7 == 0:
            problem.kind.repair(packing)
            assert problem.totals(packing)[1] == 0

    assert problem.kind.bound() >= best
    result = hstl.solve(problem)
    assert (result.profit, result.proven_optimal) == (best, True)
    if kind == "discounted":
        assert problem.totals(problem.kind.optimal_packing(10)) == (best, 0)


@pytest.mark.parametrize("correlation", ["uncorrelated", "weak", "strong", "inverse"])
@pytest.mark.parametrize("tightness", [0.02, 0.5, 0.9])
def test_the_discounted_proof_agrees_with_a_table_over_all_loads(correlation, tightness):
    for seed in range(3):
        problem = hstl.generate("discounted", 150, correlation=correlation, tightness=tightness, seed=seed)
        kind, best = problem.kind, np.zeros(problem.kind.capacity + 1, int)
        for profits, weights in zip(kind.profits.reshape(-1, 3), kind.weights.reshape(-1, 3), strict=True):
            before = best.copy()
            for profit, weight in zip(profits, weights, strict=True):
                best[weight:] = np.maximum(best[weight:], before[: max(0, len(best) - weight)] + profit)
        result = hstl.solve(problem)
        assert (result.profit, result.proven_optimal, problem.score(result.solution)[1]) == (best[-1], True, 0)


@each_kind
def test_it_passes_the_check_that_users_kinds_get(kind):
    assert hstl.check(hstl.generate(kind, 30)) == []


def test_generated_problems_never_change():
    assert [hstl.generate(kind, 30, seed=3).id for kind in SHIPPED_KINDS] == [
        "f153d81fa2d7b927",
        "5b8ced7a2523dd8d",
        "80bb0d0b591be558",
        "961e77eea4248db9",
    ]


@each_kind
@pytest.mark.parametrize("repair", ["rescue", "fill", "penalty:3"])
@pytest.mark.parametrize("name", ["sa", pytest.param("hstl", marks=pytest.mark.slow), "woa"])
def test_both_engines_give_the_same_run(name, repair, kind):
    problem = hstl.generate(kind, 60)
    result = assert_same_run(problem, name, budget=300, repair=repair, seed=2)
    assert (result.profit, result.violation) == problem.score(result.solution)


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(hstl.algorithms.BUILT_IN_ALGORITHMS.keys() - {"core_tabu", "hstl_plus"}))
def test_every_algorithm_runs_compiled_on_a_kind(name):
    problem = hstl.generate("set_union", 40)
    result = hstl.solve(problem, name) if name == "greedy" else assert_same_run(problem, name, budget=400)
    assert result.feasible and (result.profit, 0) == problem.score(result.solution)


def test_the_ga_does_not_start_from_items_that_only_cost():
    everything_fits = Quadratic([5] * 4, [1] * 4, 4, [(0, 1, -100), (2, 3, -100)])
    assert hstl.solve(everything_fits, "ga", engine="numpy", budget=20).profit == 10


@pytest.mark.parametrize(
    "name, params, advice",
    [("core_tabu", {}, "flip_tabu"), ("hstl_plus", {}, "flip_tabu"), ("hstl", {"repair": "priced"}, "Use `fill`")],
)
def test_what_needs_a_plain_knapsack_is_refused_with_advice(name, params, advice):
    with pytest.raises(hstl.HstlError, match=advice):
        hstl.solve(hstl.generate("quadratic", 20), name, **params)


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda: Conflicts([1, 2], [1, 2], 2, [[0, 2]]), r"pair 1, \(0, 2\), names no item"),
        (lambda: Conflicts([1, 2], [1, 2], 2, [[0, 1], [1, 1]]), "pair 2, .* one item twice"),
        (lambda: Conflicts([1, 2], [1, 2], 2, [[0, 1], [1]]), "rows of different lengths"),
        (lambda: Conflicts([1, 2], [1], 2, []), "weights has the shape"),
        (lambda: Conflicts([1, 2], [1, 2], 2), "needs pairs"),
        (lambda: Quadratic([1, 2], [1, 2], 2, [[0, 1], [1, 0]]), "pairs has the shape"),
        (lambda: Quadratic([1.5, 2], [1, 2], 2, []), "whole numbers"),
        (lambda: Quadratic([2**50, 2], [1, 2], 2, []), r"less than 2\^50"),
        (lambda: SetUnion([1, 2], [1, 2, 3], 2, np.ones((3, 2))), "a row for each of 2 items"),
        (lambda: SetUnion([1], [1], 2, [[2]]), "only 0 and 1"),
        (lambda: SetUnion([1], [-1], 2, [[1]]), "must not be negative"),
        (lambda: SetUnion([1], [np.nan], 2, [[1]]), "finite"),
        (lambda: Discounted([1, 2], [1, 2], 2), "groups of three"),
        (lambda: hstl.generate("set_union", 20_000), "above the limit"),
        (lambda: hstl.generate("quadratic", 30_000), "the limits are"),
        (lambda: hstl.generate("conflicts", 30, densty=0.1), "Did you mean 'density'"),
        (lambda: hstl.generate("conflicts", 30, density=2), "from 0 to 1"),
    ],
)
def test_bad_data_is_refused_with_its_cause(make, cause):
    with pytest.raises(hstl.HstlError, match=cause):
        make()


@needs_outside_data
@pytest.mark.parametrize("kind, count", [("set_union", 14), ("quadratic", 10), ("discounted", 21), ("conflicts", 4)])
def test_published_files_need_no_option_and_are_recognised(kind, count, warnings_logged):
    problems = hstl.load_all(OUTSIDE_DATA / "instances" / kind)
    assert len(problems) == count and {type(each.kind) for each in problems} == {SHIPPED_KINDS[kind]}
    assert not warnings_logged
    if kind == "conflicts":
        return
    assert [published_for(each).instance for each in problems] == [each.name for each in problems]
    changed = problems[0].data | {"profits": np.roll(problems[0].data["profits"], 1)}
    assert published_for(as_problem(SHIPPED_KINDS[kind](**changed))) is None
    if kind == "discounted":
        assert [hstl.solve(each).profit for each in problems] == [published_for(each).profit for each in problems]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["set_union", "quadratic", "conflicts", "discounted"])
def test_our_search_finds_the_optima_of_small_problems(kind):
    for seed in range(10):
        problem = hstl.generate(kind, 18, seed=seed, tightness=0.4)
        assert hstl.solve(problem, "flip_tabu", budget=30_000).profit == hstl.solve(problem).profit
