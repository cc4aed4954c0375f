"""Verdicts across problems, how far they reach, and who is their subject."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from made_up import MISSING, text, write_runs
from scipy import stats
from support import sweep

import hstl

pytestmark = pytest.mark.usefixtures("without_figures")


def noisy(mean, problems=12, seeds=10, seed=0):
    return (mean + np.random.default_rng(seed).integers(-9, 10, (problems, seeds))).tolist()


def set_up():
    return " ".join((hstl.report("out").parent / "document.tex").read_text().split())


def test_a_referee_can_repeat_both_tests_with_scipy():
    first, second = np.array(noisy(53, 20, 12)), np.array(noisy(50, 20, 15, seed=1))
    write_runs("out", "x", first.tolist())
    write_runs("out", "y", second.tolist())
    [row] = hstl.analyze("out").tables["across"].to_dict("records")
    differences = (first.mean(axis=1) - second.mean(axis=1)) / (100 + np.arange(20))
    ranks = stats.rankdata(-np.hstack([first, second]), axis=1).mean(axis=0).round(9)
    assert row["p_problems"] == pytest.approx(stats.wilcoxon(differences).pvalue)
    assert row["p_seeds"] == pytest.approx(stats.mannwhitneyu(ranks[:12], ranks[12:]).pvalue)
    assert (row["p"], row["better"]) == (max(row["p_problems"], row["p_seeds"]), "x")


def test_against_a_deterministic_rival_the_test_for_unequal_spreads_counts():
    own = [61, 62, 63, 64, 65, 66, 67, 68, 40, 41]
    write_runs("out", "x", [own] * 20)
    write_runs("out", "y", [[50] * 10] * 20)
    [row] = hstl.analyze("out").tables["across"].to_dict("records")
    assert stats.mannwhitneyu(own, [50] * 10).pvalue < 0.05 and pd.isna(row["better"])
    assert row["p_seeds"] == pytest.approx(stats.brunnermunzel(own, [50] * 10).pvalue)


def test_many_seeds_on_one_problem_say_nothing_of_the_luck_on_the_others():
    for name, mean in (("x", 70), ("y", 50)):
        write_runs("out", name, [[mean] + [MISSING] * 29] * 11 + noisy(mean, 1, 30))
    assert "significantly better overall with these seeds" in text()


def test_two_tests_that_point_opposite_ways_give_no_verdict():
    write_runs("out", "x", [[60] * 27 + [0] * 3] * 12)
    write_runs("out", "y", [[58] * 30] * 12)
    assert "the means favour one and the typical run the other, so there is no verdict" in text()


def test_one_unlucky_seed_is_no_verdict():
    write_runs("out", "x", [[90] * 10] * 20)
    write_runs("out", "y", [[90] * 9 + [40]] * 20)
    [row] = hstl.analyze("out").tables["across"].to_dict("records")
    assert row["ahead_on"] == 20 and row["p_problems"] < 1e-5 and pd.isna(row["better"])


@pytest.mark.slow
def test_a_missing_run_changes_neither_the_test_nor_the_verdict():
    results = noisy(45, seed=1)
    results[3][4] = MISSING
    write_runs("out", "x", noisy(50))
    write_runs("out", "y", results)
    [row] = hstl.analyze("out").tables["across"].to_dict("records")
    assert (row["test"], row["better"]) == ("signed-rank and rank-sum", "x")
    assert "rank-sum test on each seed's mean rank" in set_up() and "permutation" not in set_up()


@pytest.mark.slow
def test_with_few_seeds_every_verdict_says_that_it_holds_only_for_them():
    for name, mean in (("x", 70), ("y", 50), ("z", 30)):
        write_runs("out", name, noisy(mean, seeds=3))
    assert "significantly better overall with these seeds" in text() and "other seeds needs 5" in text()
    report = hstl.report("out").parent
    assert "holds for these seeds only" in (report / "index.html").read_text()
    for file in ("across.csv", "across.md", "versus.csv", "versus.tex", "document.tex"):
        assert "these seeds only" in " ".join((report / file).read_text().split())
    assert "each seed's mean rank" not in set_up()


@pytest.mark.slow
def test_a_mean_alone_is_described_and_not_tested():
    write_runs("out", "x", noisy(70, 20))
    quotes = pd.DataFrame({"algorithm": "q", "problem": [f"p{number}" for number in range(20)], "mean": 30.5})
    hstl.import_runs(quotes, "out")
    [row] = hstl.analyze("out").tables["across"].to_dict("records")
    assert row["test"] == "none" and pd.isna([row["p"], row["better"]]).all()
    assert "ahead of q (quoted) on 20" in text() and "A claim across problems needs the standard deviation" in text()
    assert "x is ahead of q (quoted) on 20 of 20 problems" in set_up() and "significantly" not in text()
    hstl.import_runs(quotes.assign(std=2.5, runs=30), "out", replace=True)
    assert "x is significantly better overall" in text() and "must agree with the t-test" in set_up()


@pytest.mark.slow
def test_problems_on_which_all_tie_are_no_evidence():
    write_runs("out", "x", [[90] * 10] * 9 + noisy(80, 3))
    write_runs("out", "y", [[90] * 10] * 9 + noisy(30, 3))
    assert "they tie on 9, so no result could be significant. That needs 6 that differ" in text()
    assert "which is not significant" not in text()
    assert "so few problems that differ, the tests cannot" in set_up() and "the problems, x is not" not in set_up()


def test_a_level_that_is_lucky_with_one_seed_does_not_stand_out():
    for size, last in ((1, 90), (2, 40)):
        for rule in "ab":
            write_runs("out", "x", [[90] * 9 + [last]] * 20, params=f'{{"rule": "{rule}", "size": {size}}}')
    assert "no level of size stands out" in text()


def test_two_features_that_split_the_problems_alike_are_both_named():
    problems = [
        hstl.generate("uncorrelated", items, tightness=tightness, seed=seed)
        for items, tightness in ((20, 0.25), (30, 0.75))
        for seed in range(8)
    ]
    write_runs("out", "x", noisy(80, 8) + noisy(30, 8), problems=problems)
    write_runs("out", "y", noisy(55, 16, seed=1), problems=problems)
    assert "changes with the number of items or the tightness, which split these problems alike" in text()


def race(**options):
    for name, mean in (("a", 70), ("b", 50), ("c", 30), ("d", 10)):
        write_runs("out", name, noisy(mean, 7, 5), **options)


@pytest.mark.slow
def test_a_subject_that_is_named_afterwards_is_told_and_remembered(cli):
    race()
    assert cli("report", "out", "--against", "a")[0] == 0
    said = cli("report", "out")[1]
    assert "a was named as the subject after the runs" in said
    assert "undoes the verdict across problems against b, c and d" in said
    said = cli("report", "out", "--drop", "a")[1]
    assert "The subject that was named, a, is not in this comparison, so the report takes b" in said
    assert "No subject was named" in cli("report", "out", "--forget")[1]


@pytest.mark.slow
def test_a_sweep_names_its_subject_in_advance_only_before_its_runs():
    grid = {"algorithms": ["hs", "nghs", "random"], "problems": ["kp3"], "budget": 50, "engine": "numpy"}
    sweep(**grid, against="hs")
    assert "after the runs" not in text() and "named, hs, is not in this comparison" in text(drop="hs")
    hstl.report("out", against="random")
    sweep(**grid, against="nghs", report=True)
    assert "nghs was named as the subject after the runs" in Path("out/report/index.html").read_text()


@pytest.mark.parametrize("rival", [{"engine": "program", "version": "Program/0123456789"}, "imported"])
def test_a_rival_from_outside_is_no_candidate(rival):
    write_runs("out", "mine", noisy(70, 2, 5), version="Made/1" if rival == "imported" else "Mine/0123456789")
    for name in "abcd":
        if rival == "imported":
            runs = [(name, f"p{at}", value) for at, row in enumerate(noisy(30, 2, 5)) for value in row]
            hstl.import_runs(pd.DataFrame(runs, columns=["algorithm", "problem", "profit"]), "out")
        else:
            write_runs("out", name, noisy(30, 2, 5), **rival)
    assert hstl.analyze("out").tables["versus"]["wins"].tolist() == [2] * 4 and "No subject" not in text()


def test_negative_gaps_are_drawn():
    problem = hstl.generate("uncorrelated", 200)
    sweep("reference.time_limit=0", algorithms=["random"], problems=[problem], budget=5, seeds=2, engine="numpy")
    [facts] = hstl.analyze("out").tables["summary"].to_dict("records")
    claim = {"algorithm": "theirs", "problem": problem.name, "profit": [facts["bound"]], "seed": 0}
    hstl.import_runs(pd.DataFrame(claim), "out")
    analysis = hstl.analyze("out")
    gap = analysis.runs["gap"].min()
    [axes] = analysis.figure(f"gap-boxplot-{problem.name}").axes
    assert axes.get_xlim()[0] < gap < 0 and min(axes.get_xticks()) < 0
    assert min(np.nanmin(line.get_xdata()) for line in axes.lines) == pytest.approx(gap)
