"""The compiled walk against its definition, and the meeting against trying every pair."""

import itertools
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import brute_force, problems, score

import hstl
from hstl.algorithms.core_tabu import meeting, search
from hstl.algorithms.core_tabu.elite import Elite
from hstl.algorithms.core_tabu.walk import Plan, steering_for, walk
from hstl.engines.compiled.tabu_walk import compile_walk
from hstl.exact.reference import find_reference
from hstl.exact.relaxation import relax


def story(reports):
    """Each packing that was found with its evaluation, and the evaluations in all."""
    reports = list(reports)
    totals = list(itertools.accumulate((count for count, _ in reports), initial=0))
    return [(at, x.tolist()) for at, (_, x) in zip(totals[1:], reports, strict=True) if x is not None], totals[-1]


def plan_for(core, seed, steps=40, allowance=10**9):
    rng, (constraints, items) = np.random.default_rng(seed), core.weights.shape
    usual = (core.profits.sum() + 1) / (core.weights.sum(axis=1) + 1) / constraints**0.5
    steering = steering_for(core, usual * rng.uniform(0.5, 5, constraints))
    keys = rng.integers(2**64, size=items, dtype=np.uint64)
    return Plan(core, steering, keys, rng.random(items) < rng.random(), steps, allowance, -1)


@pytest.mark.slow
@settings(max_examples=150)
@given(problems(70), st.integers(0, 1000), st.integers(0, 30_000))
def test_the_compiled_walk_takes_the_definitions_steps(problem, seed, allowance):
    plan = plan_for(problem.scaled, seed, allowance=allowance)
    assert story(compile_walk()(plan)) == story(walk(plan))


@pytest.mark.parametrize(("constraints", "top", "bits"), [(30, 1000, 16), (5, 10**10, 16), (400, 1000, 32)])
def test_lanes_are_as_wide_as_the_sums_need(constraints, top, bits):
    core = hstl.generate("chu_beasley", 75, constraints=constraints, max_weight=top).scaled
    for seed in range(3):
        plan = plan_for(core, seed, steps=80)
        found, _ = expected = story(walk(plan))
        assert plan.steering.lane_bits == bits and found
        assert story(compile_walk()(plan)) == expected


def test_one_huge_item_does_not_blind_the_walk_to_the_others():
    core = hstl.generate("chu_beasley", 50).scaled
    core.weights[:, 0] = 10**6
    plan = plan_for(core, 0)
    assert plan.steering.lane_bits == 32 and np.median(plan.steering.weights) > 1000
    assert story(compile_walk()(plan)) == story(walk(plan))


def test_every_neighbour_is_an_evaluation():
    plan = plan_for(hstl.generate("chu_beasley", 30).scaled, 1, steps=1)
    packed = int(plan.start.sum())
    assert story(walk(plan))[1] == packed * (30 - packed) + 30


@pytest.mark.parametrize("constraints", [1, 5, 30])
def test_both_engines_give_the_same_run(constraints, monkeypatch):
    monkeypatch.setattr(search, "_FIRST_MEETING", 50_000)
    problem = hstl.generate("chu_beasley", 400, constraints=constraints)
    ours, plain = (
        hstl.solve(problem, "core_tabu", budget=600_000, engine=engine, steps=15, population=4)
        for engine in ("compiled", "numpy")
    )
    assert (ours.engine, plain.engine, ours.evaluations) == ("compiled", "numpy", 600_000)
    assert ours.selected == plain.selected and np.array_equal(ours.trace, plain.trace)


@pytest.mark.slow
@settings(max_examples=60)
@given(problems(9))
def test_small_problems_are_solved_whatever_their_values(problem):
    assert score(problem, hstl.solve(problem, "core_tabu", budget=40 * problem.items**3).solution) == (
        brute_force(problem),
        0,
    )


def test_a_meeting_keeps_its_allowance_and_finds_only_what_fits():
    finds = []

    @settings(max_examples=60)
    @given(problems(40), st.integers(2, 500))
    @example(hstl.generate("chu_beasley", 40, constraints=2), 500)
    def check(problem, size):
        lp, floor = relax(problem.scaled), find_reference(problem.scaled, 0).value - 1
        reports = meeting.meet(problem.scaled, lp, lp.reduced_costs > 0, size, floor, np.random.default_rng(0))
        found, count = story(reports)
        assert count <= 4 * size
        for _, packing in found:
            profit, excess = score(problem, packing)
            assert profit > floor and not excess
            finds.append(profit)

    check()
    assert len(finds) >= 10


@pytest.mark.slow
def test_meetings_alone_reach_proven_optima():
    for seed in range(3):
        scaled = hstl.generate("chu_beasley", 150, constraints=2, seed=seed).scaled
        lp, best, rng = relax(scaled), find_reference(scaled, 0).value, np.random.default_rng(0)
        optimum = find_reference(scaled, 60)
        assert optimum.proven and best < optimum.value
        for size in (300, 1000, 3000, 10_000) * 5:
            for _, packing in story(meeting.meet(scaled, lp, lp.reduced_costs > 0, size, best, rng))[0]:
                best = int(scaled.profits @ packing)
        assert best == optimum.value


def test_the_elite_keeps_its_members_apart():
    elite, rng = Elite(3, 4), np.random.default_rng(0)
    for packing, profit in (("1100", 5), ("0011", 4), ("1110", 3), ("0111", 6), ("1101", 5)):
        elite.offer(np.array(list(packing)) == "1", profit, distance=1)
    members = {"".join(map(str, row.astype(int))) for _ in range(20) for row in elite.parents(rng)}
    assert (members, elite.best, elite.worst) == ({"1100", "0111"}, 6, 5)


LONG_RUN = """
import hstl
for constraints in (5, 30, 400):
    result = hstl.solve(hstl.generate("chu_beasley", 250, constraints=constraints), "core_tabu", budget=40_000_000)
    print(result.selected, result.trace.evaluation.tolist())
"""


@pytest.mark.slow
def test_a_seed_gives_the_same_run_without_vector_instructions(capsys):
    features = " ".join(np._core._multiarray_umath.__cpu_dispatch__)
    plain = os.environ | {"NUMBA_CPU_NAME": "generic", "NPY_DISABLE_CPU_FEATURES": features}
    exec(LONG_RUN, {})
    assert subprocess.check_output([sys.executable, "-c", LONG_RUN], env=plain, text=True) == capsys.readouterr().out
