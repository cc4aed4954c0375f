"""What holds for every run of every algorithm, on both engines."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import brute_force, problems, score

import hstl
from hstl.algorithms import BUILT_IN_ALGORITHMS
from hstl.algorithms.base import parameters_of
from hstl.engines.compiled import rng
from hstl.engines.run import paper_budget
from hstl.evaluation import clock
from hstl.evaluation.repair import REPAIRS
from hstl.evaluation.result import TRACE_POINTS
from hstl.evaluation.streams import starting_words, unpack

SEARCHES = [name for name in BUILT_IN_ALGORITHMS if name != "greedy"]
ENGINES = ["compiled", "numpy"]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", SEARCHES)
@settings(max_examples=25)
@given(problem=problems(70), seed=st.integers(0, 2**63 - 1), budget=st.integers(1, 150), data=st.data())
def test_a_result_is_what_its_solution_scores(name, engine, problem, seed, budget, data):
    wanted = {
        "hms": st.sampled_from([2, 5, 70]),
        "repair": st.sampled_from(REPAIRS),
        "population": st.integers(1 if name == "ga" else 4, 9),
    }
    params = {
        key: data.draw(values) for key, values in wanted.items() if key in parameters_of(BUILT_IN_ALGORITHMS[name])
    }
    result = hstl.solve(problem, name, seed=seed, budget=budget, engine=engine, **params)

    assert (result.profit, result.violation) == score(problem, result.solution)
    assert result.feasible == (result.violation == 0)
    assert result.feasible or params["repair"] == "none"
    assert result.evaluations == budget
    evaluations, profits, violations = result.trace
    assert (np.diff(evaluations) > 0).all() and evaluations[0] <= 1 and evaluations[-1] == result.best_at <= budget
    assert (np.diff(np.where(violations > 0, -violations, profits)) >= 0).all()
    assert (profits[-1], violations[-1]) == (float(result.profit), float(result.violation))


@pytest.mark.parametrize("name", ["hstl", "ga", "hstl_plus"])
@given(problem=problems(4))
def test_tiny_problems_are_solved_whatever_their_values(name, problem):
    assert hstl.solve(problem, name, budget=3000).profit == brute_force(problem)


@pytest.mark.parametrize("engine", ENGINES)
def test_all_algorithms_start_from_one_stream(engine):
    problem = hstl.generate("uncorrelated", 130, tightness=1)
    harmonies = unpack(starting_words(7, 50, 130), 130)
    assert 0.48 < harmonies.mean() < 0.52
    for name, size in {"hs": 5, "nghs": 5, "ehs": 50, "iths": 10, "hstl": 10, "tlbo": 20}.items():
        trace = hstl.solve(problem, name, seed=7, budget=1, engine=engine).trace
        assert (trace.evaluation[0], trace.profit[0]) == (0, (harmonies[:size] @ problem.profits).max())


def test_the_budget_follows_the_paper_and_the_trace_stays_bounded():
    assert [paper_budget(items) for items in (15, 1000, 11000)] == [7500, 500_000, 500_000]
    result = hstl.solve(hstl.load("kp7-like"), "nghs", budget=100_000)
    assert 100 < len(result.trace.evaluation) <= TRACE_POINTS


@pytest.mark.parametrize("engine", ENGINES)
def test_a_time_limit_ends_a_run_early_and_says_so(engine):
    result = hstl.solve(hstl.load("kp1"), "hstl", budget=10**14, time_limit=0.05, engine=engine)
    assert 0 < result.evaluations < 10**14


@pytest.mark.parametrize("name", SEARCHES)
def test_a_result_does_not_depend_on_where_python_pauses_the_kernel(name, monkeypatch):
    problem, traces = hstl.generate("uncorrelated", 20_000), []
    for seconds in (1e-9, 1000):
        monkeypatch.setattr(clock, "_SHORTEST_STRETCH", seconds)
        monkeypatch.setattr(clock, "_LONGEST_STRETCH", seconds)
        traces.append(np.array(hstl.solve(problem, name, budget=700).trace))
    assert np.array_equal(*traces)


def test_the_generator_is_numpys_sfc64():
    ours, theirs = rng.seeded(3), np.random.SFC64()
    theirs.state = theirs.state | {"state": {"state": ours.single.copy()}}
    with np.errstate(over="ignore"):
        assert [rng.coins(ours) for _ in range(50)] == theirs.random_raw(50).tolist()


SOLVE_ALL = f"""
import hstl, json
problem = hstl.generate("chu_beasley", 700, constraints=3)
print(json.dumps([hstl.solve(problem, name, budget=3000).selected for name in {SEARCHES}]))
"""


@pytest.mark.slow
def test_a_seed_gives_the_same_solution_without_vector_instructions(capsys):
    generic = os.environ | {"NUMBA_CPU_NAME": "generic"}
    other = subprocess.run([sys.executable, "-c", SOLVE_ALL], env=generic, capture_output=True, check=True)
    exec(SOLVE_ALL, {})
    assert json.loads(other.stdout) == json.loads(capsys.readouterr().out)


COUNT_COMPILATIONS = """
import hstl
from hstl.compiler import cache
compiled, real = [], cache._compile
cache._compile = lambda *arguments: compiled.append(1) or real(*arguments)
profits = [hstl.solve(hstl.load(problem), "nghs", hms=hms).profit for problem, hms in (("kp3", 5), ("kp2", 9))]
print(len(compiled), profits[0])
"""


@pytest.mark.slow
def test_code_is_compiled_once_and_a_bad_cache_costs_only_time(tmp_path):
    def compilations(cache):
        environment = os.environ | {"HSTL_CACHE_DIR": str(cache)}
        output = subprocess.check_output([sys.executable, "-c", COUNT_COMPILATIONS], env=environment, text=True)
        assert output.split()[1] == "1024"
        return int(output.split()[0])

    assert [compilations(tmp_path), compilations(tmp_path)] == [1, 0]
    [code] = tmp_path.rglob("nghs")
    code.write_bytes(code.read_bytes()[:-99])
    assert [compilations(tmp_path), compilations(tmp_path)] == [1, 0]
    assert compilations(code / "cannot be created") == 1
