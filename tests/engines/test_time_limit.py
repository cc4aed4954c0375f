"""Runs that CPU time ends. These measure a run's own clock, which other processes do not move."""

import gc
import itertools
import time

import numpy as np
import pyarrow.parquet as pq
import pytest
from support import needs_fine_clock, rows, sweep

import hstl
from hstl.algorithms import BUILT_IN_ALGORITHMS
from hstl.engines.run import run
from hstl.evaluation.clock import Allowance
from hstl.evaluation.result import TRACE_POINTS

KP12 = hstl.load("kp12-like")


@pytest.mark.parametrize("engine", ["compiled", "numpy"])
@pytest.mark.parametrize("name", ["hs", "hstl", "iths", "ga", "hstl_plus", "core_tabu", "sa", "bgwo"])
def test_time_alone_ends_a_run_with_a_trace_in_seconds(name, engine):
    result = run(hstl.load("kp13-like"), BUILT_IN_ALGORITHMS[name](), engine, Allowance(None, 0.05), 0)
    assert 0.05 <= result.cpu_seconds <= 0.06 and result.evaluations >= result.best_at
    times = result.trace_seconds
    assert len(times) == len(result.trace.profit) <= TRACE_POINTS and result.trace.profit[-1] == result.profit
    assert (np.diff(times) >= 0).all() and times[0] > 0 and times[-1] <= result.cpu_seconds


@pytest.mark.parametrize(
    ("name", "params"), [("hstl", {"mutations_max": 100.0}), ("iths", {"par_min": 0.0}), ("sa", {"first_heat": 1.0})]
)
def test_schedules_follow_the_share_of_time(name, params):
    """At the start of their schedules, these stay 10% or more below the optimum."""
    algorithm = BUILT_IN_ALGORITHMS[name](**params)
    by_time, frozen = (run(KP12, algorithm, "compiled", Allowance(budget, 0.05), 0) for budget in (None, 10**15))
    assert by_time.profit > 1.05 * frozen.profit


@pytest.mark.slow
@needs_fine_clock
def test_progress_and_remaining_follow_time_and_waiting_costs_none():
    seen = []

    class Watcher(hstl.Algorithm):
        def search(self, evaluate, rng):
            time.sleep(0.1)
            seen.clear()  # The first run has trials before and after it.
            while True:
                evaluate.flips(0)
                seen.append((evaluate.progress, evaluate.remaining / evaluate.budget))

    sweep(algorithms=[Watcher], problems=["kp1"], seeds=2, time_limit=0.05)
    progress, left = np.array(seen).T
    assert progress[0] < 0.1 and progress[-1] > 0.9 and np.allclose(progress + left, 1)
    _, row = rows("out")
    assert (row["budget"], row["time_limit"]) == (None, 0.05) and row["seconds"] > row["cpu_seconds"] + 0.09


def test_a_run_does_not_pay_for_collecting_the_rest_of_the_process():
    others, visible = [], []

    class Collector(hstl.Algorithm):
        def search(self, evaluate, rng):
            visible.append(any(each is others for each in gc.get_objects()))
            evaluate.flips(0)

    for allowance in (Allowance(None, 10), Allowance(5)):
        run(KP12, Collector(), "numpy", allowance, 0)
    assert visible == [False, True]


def test_a_time_limit_is_an_axis_beside_the_budget_and_resumes():
    grid = ["algorithms=[hs]", "problems=[kp1]", "seeds=1", "budget=null,100", "time_limit=null,0.01,0.02"]
    sweep(*grid)
    first = rows("out")
    limits = set(itertools.product([None, 100], [None, 0.01, 0.02])) - {(None, None)} | {(7500, None)}
    assert {(row["budget"], row["time_limit"]) for row in first} == limits
    assert all(row["evaluations"] == row["budget"] for row in first if row["budget"])
    assert sweep(*grid).done == 6 and rows("out") == first
    assert all(len(trace["seconds"]) == len(trace["profit"]) for trace in pq.read_table("out/traces").to_pylist())
    assert "hs (budget=none, time_limit=0.01)" in hstl.analyze("out").tables["summary"]["algorithm"].tolist()


@pytest.mark.slow
def test_a_study_runs_under_a_time_limit():
    study = ["study.method=oat", "study.factors=[tp_max]", "study.ranges.tp_max=[0,0.01]", "study.confirm_seeds=2"]
    sweep("experiment=sensitivity", *study, "study.levels=2", seeds=2, time_limit=0.005)
    assert {row["time_limit"] for row in rows("out")} == {0.005}
    assert "time_limit: 0.005" in (hstl.report("out").parent / "recommended.yaml").read_text()
