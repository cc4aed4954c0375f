"""Attempts to make a report say something false, with runs that do not go as they were planned."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hstl.analysis.report.manuscript.set_up import set_up
from made_up import FAILED, MISSING, contents, text, write_runs
from misleading import Flaky, Quitter, Unseeded
from support import ISOLATED, can_isolate, run_hstl, sweep, write_algorithm

import hstl
from hstl.results.schema import Limit

KP11 = {"problems": ["kp11-like"], "reference": {"time_limit": 0}}
COMPARING = ("summary", "matrix", "versus", "ranks", "wins", "across", "pairwise", "targets", "factors")


def described():
    return " ".join(sentence for paragraph in set_up(contents()) for sentence in paragraph)


@pytest.mark.slow
def test_a_search_that_stops_early_is_marked_and_greedy_is_not():
    sweep(algorithms=["random", "greedy"], budget=300, **KP11)
    assert "A run ends after 300 evaluations" in described() and "stopped" not in text()
    sweep(algorithms=[Quitter], budget=300, **KP11)
    note = "not equal, since runs stopped early: on average, Quitter used 60 evaluations of 300."
    assert note in text() and note in described() and note in contents().tables["matrix"].alone().note
    assert "A run ends after" not in described()
    assert set(hstl.analyze("out").runs["variant"]) == {"random", "greedy", "Quitter (stopped at 20%)"}


class StopsAtTheOptimum(hstl.Algorithm):
    def search(self, evaluate, rng):
        while evaluate(rng.random(3) < 0.5).rank != 5:
            pass


def test_a_search_may_stop_at_a_proven_optimum():
    sweep(algorithms=[StopsAtTheOptimum, "random"], problems=[hstl.Problem([1, 2, 3], [1, 1, 1], 2)], budget=300)
    assert "stopped" not in text() and "StopsAtTheOptimum stopped early at a proven optimum" in described()


@pytest.mark.parametrize(("limit", "fault"), [(0.5, "took too long"), (4.0, "stopped early")])
def test_the_time_that_runs_used_is_set_against_their_limit(limit, fault):
    write_runs("out", "x", [[1, 2]], Limit(None, limit))
    assert f"{fault}: on average, x used 1 s of {limit:g} s" in text()


def test_one_whose_bad_runs_fail_wins_nothing():
    sweep(algorithms=[Flaky(crash=True), Flaky(crash=False)], seeds=200, **KP11)
    tables, said = contents().tables, text()
    failed = hstl.status("out").failed
    assert tables["summary"].frame["failed_runs"].tolist() == [failed, 0] and failed > 100
    assert all(f"{failed} of 200 for Flaky (crash=true)" in tables[name].alone().note for name in COMPARING)
    assert tables["pairwise"].frame["better"].isna().all() and not tables["factors"].frame["below_the_best"].any()
    assert "significantly b" not in said and "is no win for Flaky (crash=true" in said
    assert not tables["matrix"].bold.any(axis=None) and not tables["summary"].bold["mean"].any()


def test_a_clear_win_survives_a_failure_and_the_failures_of_edited_code_still_count():
    write_runs("out", "x", [[FAILED, *[90] * 19]], version="Made/aaaaaaaaaa")
    write_runs("out", "y", [[50] * 20])
    assert "x is significantly better than y" in text()
    write_runs("edited", "x", [[FAILED] * 15 + [90] * 5], version="Made/aaaaaaaaaa")
    write_runs("edited", "x", [[50] * 20], version="Made/bbbbbbbbbb")
    assert "15 of 20 for x" in text("edited") and "significantly better" not in text("edited")


@pytest.mark.slow
def test_the_set_up_counts_the_runs_that_were_made():
    write_runs("out", "x", [[90] * 5] * 3)
    assert "We ran it 5 times on each problem" in described()
    write_runs("out", "y", [[80] * 5, [80] * 5, [MISSING] * 5])
    assert "We ran" not in described() and "5 for x; 5 (but none on 1 problem) for y" in described()
    assert "numbers of runs differ" not in text()
    write_runs("out", "z", [[80] * 2] * 3)
    assert "2 for z" in described() and "numbers of runs differ" in text()


@pytest.mark.parametrize("limit", [{"budget": 50}, {"time_limit": 0.01}])
def test_a_sweep_notices_a_seed_that_does_not_repeat(limit, warnings_logged):
    sweep(algorithms=[Unseeded, Flaky], seeds=2, **limit, **KP11)
    for messages in (warnings_logged, hstl.analyze("out").findings):
        [warning] = [each for each in messages if "cannot be repeated:" in each]
        assert "Unseeded" in warning


@pytest.mark.slow
@can_isolate
def test_workers_notice_it_too():
    folder = write_algorithm("wild", "evaluate(np.random.rand(len(guess)) < 0.5)")
    finished = run_hstl(
        "run", "--config-dir", folder, "algorithms=[wild]", "problems=[kp3]", "report=false", prefix=ISOLATED
    )
    assert finished.returncode == 0 and finished.stderr.count("The runs of wild cannot be repeated") == 1


@pytest.mark.slow
def test_ranks_and_mean_gaps_that_disagree_are_both_given():
    often, steady = [[95]] * 25 + [[5]] * 3, [[94]] * 28
    write_runs("out", "x", often, params=json.dumps({"rule": "often"}))
    write_runs("out", "x", steady, params=json.dumps({"rule": "steady"}))
    tables, said = contents().tables, text()
    own, theirs = (f"{gap:.3g}%" for gap in tables["factors"].frame["gap_percent"])
    both = f"(mean rank 1.11 against 1.89), but has the larger mean gap ({own} against {theirs})"
    assert f"rule=often ranks above rule=steady {both}" in said and "is the best level" not in said
    assert "The test and the mean gaps disagree: x (rule=often) has the larger" in said
    assert both in tables["ranks"].alone().note and both in tables["matrix"].alone().note


@pytest.mark.parametrize("seed", range(5))
def test_the_opening_the_figure_and_the_factor_tell_one_story(seed):
    rng = np.random.default_rng(seed)
    for level in range(5):
        results = (50 + 2 * level + rng.integers(10, size=(12, 1))).tolist()
        write_runs("out", "x", results, params=json.dumps({"size": level}))
    report = contents(against="x (size=4)")
    versus, names = report.tables["versus"].frame, report.main.comparison.by_rank
    apart = set(versus.loc[versus["better"].notna(), "against"])
    bars = [set(names[first : last + 1]) for first, last in report.main.comparison.alike_groups()]
    assert apart and not any("x (size=4)" in bar and bar & apart for bar in bars)
    levels = report.tables["factors"].frame
    if levels["level"][0] == "4":
        assert {f"x (size={level})" for level in levels.loc[levels["below_the_best"], "level"]} == apart


@pytest.mark.parametrize("decimals", [0, 1, 2])
def test_a_rounded_copy_of_our_means_ties_in_ranks_and_in_bold(decimals):
    profits = np.random.default_rng(0).integers(95, 101, size=(20, 6))
    write_runs("out", "x", profits.tolist())
    lines = (
        f"copy,p{at},{row.mean():.{decimals}f},{row.std(ddof=1):.{decimals}f},6\n" for at, row in enumerate(profits)
    )
    Path("paper.csv").write_text("algorithm,problem,mean,std,runs\n" + "".join(lines))
    hstl.import_runs("paper.csv", "out")
    tables = contents().tables
    assert tables["ranks"].frame["mean_rank"].tolist() == [1.5, 1.5] and "disagree" not in text()
    assert tables["matrix"].bold[:20].all(axis=None) and tables["matrix-groups"].bold[:1].all(axis=None)
    assert tables["versus"].frame[["level_on", "p"]].to_numpy().tolist() == [[20, 1]]


def test_equal_runs_get_no_interval():
    write_runs("out", "x", [[100] * 10, [101] * 9 + [90]])
    targets = hstl.analyze("out").tables["targets"]
    assert pd.isna(targets["gap_high"][0]) and targets["gap_low"][1] == 0 and targets["gap_high"][1] > 10
