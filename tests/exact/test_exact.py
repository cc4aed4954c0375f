import csv
import math
import os
import subprocess
import sys
import time
from decimal import Decimal

import highspy
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import OUTSIDE_DATA, brute_force, needs_outside_data, problems, score

import hstl
from hstl.exact import branching, counting, dynamic, reference, relaxation
from hstl.exact.branching import solve_by_branching
from hstl.exact.changes import Changes
from hstl.exact.highs import highs_model
from hstl.exact.mip import solve_with_highs
from hstl.exact.reference import find_reference
from hstl.problems.generators import GENERATORS
from hstl.solving import best_effort


@settings(max_examples=400)
@given(problems())
@example(  # Near-equal values at the edge of HiGHS's tolerances.
    hstl.Problem(
        [10**6] * 4 + [999999],
        [[999995, 999991, 999992, 10**6, 10**6], [10**6, 10**6, 10**6, 999993, 10**6]],
        [1999988, 2000001],
    )
)
def test_the_reference_is_the_brute_force_optimum(problem):
    optimum, found = brute_force(problem), find_reference(problem.scaled, 30)
    assert score(problem, found.solution) == (optimum, 0)
    assert found.value == found.bound == optimum
    quick = find_reference(problem.scaled, 0)
    assert quick.value <= optimum <= quick.bound


def table_optimum(problem):
    best = np.zeros(int(problem.capacities[0]) + 1)
    for profit, weight in zip(problem.profits, problem.weights[0].astype(int), strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + profit)
    return best[-1]


def small_problem(generator, seed):
    if generator == "jooken":
        return hstl.generate(generator, 120, seed=seed, capacity=20_000, groups=2 + seed, epsilon=0.001, noise=30)
    return hstl.generate(generator, 120, constraints=1, seed=seed, tightness=0.1 + seed / 10)


@pytest.mark.parametrize("generator", GENERATORS)
@pytest.mark.parametrize("states", [3, 2000])
def test_one_constraint_agrees_with_the_textbook_table(generator, states, monkeypatch):
    monkeypatch.setattr(dynamic, "_FEW", states)
    monkeypatch.setattr(dynamic, "_SOME", 10 * states)
    for seed in range(8):
        problem = small_problem(generator, seed)
        found, optimum = find_reference(problem.scaled, 30), table_optimum(problem)
        assert found.value == found.bound == optimum
        if problem.weights.max() <= problem.capacities[0]:
            assert counting.divisibility_bound(problem.scaled, lambda rest: find_reference(rest, 30).bound) >= optimum


@pytest.mark.parametrize("order", [Changes.from_the_break, Changes.heaviest_first])
@pytest.mark.parametrize("is_interpreted", [True, False])
@settings(max_examples=120)
@given(problems(max_items=12), st.integers(1, 3))
def test_either_order_is_exact_and_a_thinned_pass_claims_nothing_false(order, is_interpreted, problem, most):
    scaled = problem.scaled
    problem = hstl.Problem(np.maximum(scaled.profits, 1), np.maximum(scaled.weights[0], 1), int(scaled.capacities[0]))
    optimum = brute_force(problem)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Changes, "from_the_break", order)
        patch.setattr("hstl.exact.states._STAGES", 2)
        patch.setattr("hstl.exact.merging._MOST_STATES_INTERPRETED", math.inf if is_interpreted else 0)
        if is_interpreted:
            patch.setattr("hstl.exact.merging._compiled", {})
        patch.setattr(dynamic, "_FEW", most + 1)
        found = find_reference(problem.scaled, 30)
        assert found.value == found.bound == optimum
        for name in ("_SOME", "_MANY"):
            patch.setattr(dynamic, name, most + 1)
        found = find_reference(problem.scaled, 30)
        assert found.value <= optimum <= found.bound


def test_an_easy_problem_does_not_wait_for_the_compiler():
    program = "import hstl, sys; print(hstl.solve(hstl.generate('uncorrelated', 10_000)).proven_optimal, *sys.modules)"
    proven, *modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert proven == "True" and "numba" not in modules


@needs_outside_data
@pytest.mark.slow
def test_jookens_hard_instances_are_proven_at_their_published_optima():
    for row in csv.DictReader((OUTSIDE_DATA / "instances/hard.tsv").read_text().splitlines(), delimiter="\t"):
        found = find_reference(hstl.load(OUTSIDE_DATA / "instances" / row["file"]).scaled, 100)
        assert found.value == found.bound == int(row["optimum"]), row


@pytest.mark.parametrize(
    ("module", "limit", "constraints"), [(dynamic, "_MOST_OLD_TRAILS", 1), (reference, "_MAX_MIP_ITEMS", 3)]
)
def test_a_solver_that_gives_up_still_brackets_the_optimum(module, limit, constraints, monkeypatch):
    instances = [hstl.generate("chu_beasley", 14, constraints=constraints, seed=seed) for seed in range(20)]
    monkeypatch.setattr(module, limit, 3)
    monkeypatch.setattr("hstl.exact.states._STAGES", 1)
    found = [find_reference(problem.scaled, 30) for problem in instances]
    assert not all(each.proven for each in found)
    assert all(each.value <= brute_force(problem) <= each.bound for each, problem in zip(found, instances, strict=True))


def test_floats_alone_never_prove_a_problem_with_huge_values():
    scaled = hstl.Problem([2**55 + 1, 2**55, 2**55 + 2], [[2, 2, 2], [1, 2, 2]], [4, 3]).scaled
    nothing = np.zeros(3, bool)
    assert solve_with_highs(scaled, nothing, time.monotonic() + 30)[1] == scaled.profits.sum()
    assert solve_by_branching(scaled, nothing, math.inf)[1] == 2**56 + 3


def test_prices_from_a_sample_are_as_good_as_the_whole_lp(monkeypatch):
    scaled = hstl.generate("chu_beasley", 4000).scaled
    whole = relaxation.relax(scaled).value
    monkeypatch.setattr(relaxation, "_LARGEST_LP", 5000)
    assert relaxation.relax(scaled).value == pytest.approx(whole, rel=1e-6)


@settings(max_examples=150)
@given(problems())
def test_branching_alone_finds_and_proves_the_optimum(problem):
    found, bound = solve_by_branching(problem.scaled, np.zeros(problem.items, bool), math.inf)
    assert (*score(problem, found), bound) == (brute_force(problem), 0, brute_force(problem))


@pytest.mark.slow
@pytest.mark.parametrize("constraints", [2, 5, 12])
def test_branching_with_learnt_prices_agrees_with_highs(constraints, monkeypatch):
    monkeypatch.setattr(branching, "_NODES_NOT_WORTH_A_ROUND", 300)
    for seed in range(4):
        scaled = hstl.generate("chu_beasley", 30, constraints=constraints, seed=seed, tightness=0.2 + seed / 5).scaled
        greedy = find_reference(scaled, 0).solution
        found, bound = solve_by_branching(scaled, greedy, math.inf)
        assert scaled.fits(found)
        assert scaled.profits @ found == bound == solve_with_highs(scaled, greedy, time.monotonic() + 60)[1]


def test_branching_gives_up_where_no_proof_is_in_reach():
    scaled = hstl.generate("chu_beasley", 250, constraints=30).scaled
    greedy = find_reference(scaled, 0).solution
    assert solve_by_branching(scaled, greedy, time.monotonic() + 10**6, may_give_up=True)[1] == scaled.profits.sum()


@pytest.mark.slow
def test_solve_hands_the_searchs_packing_to_the_prover(monkeypatch):
    """HiGHS is left out, and from a greedy packing the branching would give up."""
    monkeypatch.setattr(reference, "solve_with_highs", lambda core, found, _: (found, int(core.profits.sum())))
    monkeypatch.setattr(best_effort, "_FIRST_PROOF", 0)
    monkeypatch.setattr(best_effort, "_FIRST_SEARCH", 0.005)
    result = hstl.solve(hstl.generate("chu_beasley", 100, seed=1), time_limit=200)
    assert result.proven_optimal and result.engine == "compiled"


FIRST_CALL = "import hstl; print(hstl.solve(hstl.generate('chu_beasley', 250, constraints=30), time_limit=2).engine)"


@pytest.mark.slow
def test_a_first_call_says_that_it_is_compiling(tmp_path):
    cold = os.environ | {"HSTL_CACHE_DIR": str(tmp_path / "cache")}
    for is_first in (True, False):
        call = subprocess.run([sys.executable, "-c", FIRST_CALL], env=cold, capture_output=True, text=True)
        assert (call.stdout, "Compiling" in call.stderr) == ("compiled\n", is_first)


def test_a_users_own_highs_and_ours_work_in_either_order():
    def their_solve():
        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("threads", 4)
        solver.addVar(0, 1)
        return solver.run()

    scaled = hstl.generate("chu_beasley", 20).scaled
    try:
        alone = find_reference(scaled, 0).bound
        assert their_solve() == highspy.HighsStatus.kOk
        assert find_reference(scaled, 0).bound == alone
        assert solve_with_highs(scaled, np.zeros(20, bool), time.monotonic() + 60)[1] < alone
        assert their_solve() == highspy.HighsStatus.kOk
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def test_an_option_that_highs_refuses_is_an_error():
    with pytest.raises(RuntimeError, match="HiGHS refused the option colour"):
        highs_model(np.ones(1), np.ones((1, 1)), np.ones(1), colour=1)


@needs_outside_data
@pytest.mark.slow
def test_public_optima_are_proven_or_bracketed():
    loaded = {}
    for row in csv.DictReader((OUTSIDE_DATA / "instances/optima.tsv").read_text().splitlines(), delimiter="\t"):
        file = row["file"]
        if row["proven_optimal"] != "yes":
            continue
        loaded[file] = loaded.get(file) or hstl.load_all(OUTSIDE_DATA / "instances" / file)
        scaled = loaded[file][int(row["position"]) - 1].scaled
        hard = any(word in file for word in ("jooken", "mknapcb", "OR10"))
        found = find_reference(scaled, 0.01 if hard else 60)
        assert found.value <= Decimal(row["best_value"]).scaleb(scaled.profit_places) <= found.bound, row
        assert hard or found.proven, row
