"""An author's questions: is mine better, which choice matters, how do I stand against a paper, and was it fair."""

import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hstl.analysis.statistics.factors import Factor
from made_up import text, write_runs
from scipy import stats
from support import rows, sweep

import hstl
from hstl.results.schema import Limit


@pytest.mark.slow
def test_the_subject_opens_and_is_corrected_for_its_own_pairs_alone():
    write_runs("out", "mine", [[80]] * 9, version="Mine/0123456789ab")
    for number in range(8):
        write_runs("out", f"r{number}", [[90 if number == 0 else 70 - number]] * 9)
    analysis = hstl.analyze("out")
    versus = analysis.tables["versus"]
    across = analysis.tables["across"]
    is_own = across["algorithm"].eq("mine") | across["against"].eq("mine")
    assert across.loc[~is_own, "better"].isna().all() and across.loc[is_own, "p_holm"].tolist() == [8 / 256] * 8
    assert versus["p_holm"].tolist() == [8 / 256] * 8 and versus["better"].tolist() == ["r0"] + ["mine"] * 7
    assert "mine significantly beats 7 of 8 rivals, and significantly loses to r0" in analysis.findings[0]
    assert "only because it did best" not in text() + text(against="r3")
    assert hstl.analyze("out", alpha=0.01).tables["versus"]["better"].isna().all()
    with pytest.raises(hstl.HstlError, match="alpha must be"):
        hstl.analyze("out", alpha=5)


@pytest.mark.slow
def test_a_subject_that_was_picked_says_so_and_a_named_one_is_never_cut():
    for number in range(42):
        write_runs("out", f"r{number}", [[90 - number]])
    assert "the report takes r0, the best ranked of all that ran here" in text() and "p-values flatter" in text()
    assert hstl.analyze("out", against="r41").tables["versus"]["behind_on"].tolist() == [1] * 40


@pytest.mark.slow
def test_factors_name_the_best_level_a_reversal_and_an_idle_axis():
    rng = np.random.default_rng(0)
    for size, rule, idle in itertools.product((5, 10, 100), "ab", "xy"):
        gain = 10 * (size == (5 if rule == "a" else 100)) + 20 * (rule == "a")
        params = json.dumps({"idle": idle, "rule": rule, "seed": size})  # As a parameter may be called.
        write_runs("out", "x", (40 + gain + rng.integers(5, size=(12, 2))).tolist(), params=params)
    analysis = hstl.analyze("out")
    table, said, runs = analysis.tables["factors"], " ".join(analysis.findings), analysis.runs
    assert list(table)[:2] == ["factor", "level"]
    for row in table.itertuples():
        own = runs["params"].map(lambda each, row=row: str(json.loads(each)[row.factor]) == row.level)
        assert row.gap_percent == pytest.approx(runs.loc[own, "gap"].mean())
    assert table.set_index("level")["mean_rank"][["a", "b"]].tolist() == [1, 2]
    assert "rule=a is the best level" in said and "no level of idle stands out" in said
    assert said.count("depends on") == 1 and "seed depends on rule: 5 with rule=a and 100 with rule=b" in said
    labels = [[tick.get_text() for tick in axes.get_yticklabels()] for axes in analysis.figure("factors-x").axes]
    assert ["5", "10", "100"] in labels


@pytest.mark.slow
def test_too_few_runs_name_the_leader_and_the_seeds_that_would_do():
    for out, seeds in (("few", 6), ("enough", 7)):
        for level in range(10):
            write_runs(out, "x", [[50 + level] * seeds] * 2, params=json.dumps({"size": level}))
    assert "size=9 leads" in text("few") and "needs at least 7 seeds" in text("few")
    assert "size=9 is the best level" in text("enough")


@pytest.mark.slow
@pytest.mark.parametrize(("problems", "seeds"), [(12, 1), (3, 8)])
def test_noise_rarely_makes_a_level_stand_out_or_depend_on_another(problems, seeds):
    rng, levels = np.random.default_rng(1), pd.DataFrame(itertools.product("abcdef", "xyz"), columns=["f", "g"])
    runs = pd.DataFrame(itertools.product(levels.index, range(problems), range(seeds)))
    runs.columns = ["variant", "problem", "seed"]
    leads = reversals = 0
    for _ in range(200):
        noise = rng.normal(size=len(runs))
        factor = Factor("f", levels, runs.assign(gap=noise, loss=noise), 0.05)
        leads += any(row["below_the_best"] for row in factor.rows())
        reversals += bool(factor.best_under("g"))
    assert leads <= 14 and reversals <= 14


def quote(table):
    Path("paper.csv").write_text(table)
    return hstl.import_runs("paper.csv", "out")


@pytest.mark.slow
def test_quoted_means_are_ranked_and_tested_but_are_no_runs():
    ours = [88, 90, 92, 91, 89]
    write_runs("out", "x", [ours, ours])
    table = "algorithm,problem,mean,std,runs,evaluations,source\nA,p0,80.50,2.00,30,5000,Doe\nA,p1,95.5,,,5000,Doe\n"
    assert (quote(table), quote(table), len(rows("out"))) == (2, 0, 10)
    analysis = hstl.analyze("out")
    tables, said = analysis.tables, " ".join(analysis.findings)
    assert tables["matrix"]["A (quoted)"].tolist() == ["80.50 ± 2.00 -", "95.5", "0/0/1", "1.50"]
    assert tables["summary"]["algorithm"].tolist() == ["x", "x"] and len(analysis.runs) == 10
    tested, untested = tables["pairwise"]["p"]
    theirs = stats.ttest_ind_from_stats(90, np.std(ours, ddof=1), 5, 80.505, 2.005, 30, equal_var=False)
    assert tested == pytest.approx(theirs.pvalue) and np.isnan(untested)
    assert "quoted from Doe" in said and "5,000 evaluations a run, against 1,000 here" in said
    assert [line.get_label() for line in analysis.figure("progress").axes[0].lines] == ["x"]
    assert "t-test" in (hstl.report("out").parent / "matrix.md").read_text()


def test_neither_rounding_nor_two_equal_runs_make_a_quoted_difference_significant():
    write_runs("out", "x", [[90] * 30, [101] * 2 + ["missing"] * 28])
    quote("algorithm,problem,mean,std,runs\nA,p0,90,0.000,100\nA,p1,96.00,5.00,100\n")
    assert hstl.analyze("out").tables["pairwise"]["better"].isna().all()


def test_means_that_are_equal_as_printed_tie_across_problems():
    write_runs("out", "x", [[90, 90, 90, 90, 91]] * 10)
    quote("problem,BKS,A\n" + "".join(f"p{number},100,90\n" for number in range(10)))
    assert hstl.analyze("out").tables["versus"][["level_on", "test"]].to_numpy().tolist() == [[10, "none"]]
    with pytest.raises(hstl.HstlError, match="one row a problem"):
        quote("problem,metric,B\np0,Best,90\np0,Mean,80\n")
    with pytest.raises(hstl.HstlError, match="p0 has 2 rows, and p1 one"):
        quote("problem,B\np0,90\np0,80\np1,80\n")


@pytest.mark.parametrize(
    "table",
    [
        "problem,GA,PSO\np0,80.5 ± 2.0,70 (1.5)\np1,81.5,-\n",
        "Problem;n;GA mean;GA std;PSO;PSO (sd)\np0;2;80,5;2,0;70;1,5\np1;2;81,5;;;\n",
        "Instance,GA,PSO\np0,80.5 ± 2.0 (+),70 (1.5) -\np1,81.5*,-\n",
        "algorithm,problem,Avg,SD\nGA,p0,80.5,2.0\nPSO,p0,70,1.5\nGA,p1,81.5,\n",
    ],
)
def test_a_table_of_means_may_have_a_column_for_each_algorithm(table):
    write_runs("out", "x", [[90], [90]])
    quote(table)
    found = hstl.analyze("out").tables["quoted"][["problem", "algorithm", "mean", "std"]].fillna(0)
    assert found.to_numpy().tolist() == [["p0", "GA", 80.5, 2], ["p0", "PSO", 70, 1.5], ["p1", "GA", 81.5, 0]]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("A,p1,101.6,,", "mean 101.6 is above the bound"),
        ("A,p1,90,80,", "mean 90 is above the best 80"),
        ("A,p1,90,,2.5", "runs must be a whole number"),
        ("A,p0,91,,", "other quoted figures"),
        ("A,p1,,,", "mean is missing"),
    ],
)
def test_one_bad_quoted_row_adds_nothing(line, cause):
    write_runs("out", "x", [[90], [90]])
    with pytest.raises(hstl.HstlError, match=f"line 3.*{cause}"):
        quote(f"algorithm,problem,mean,best,runs\nA,p0,90,,\n{line}\n")
    assert "quoted" not in hstl.analyze("out").tables


@pytest.mark.slow
def test_earlier_tuning_is_told_with_who_had_none():
    tuned = {"hs": {"runs": 200, "problems": ["kp3", "other"], "adopted": {"hms": 77}}}
    sweep(algorithms=["hs", "nghs"], problems=["kp3"], seeds=1, budget=50, tuned=tuned)
    assert "hs had 200 runs for tuning, on kp3 and other. The experiment has 1 of those" in text()
    assert "since nghs had no tuning" in text() and "hs did not keep its tuned hms" in text()
    sweep("algorithm.hs.hms=77", algorithms=["hs"], problems=["kp3"], seeds=1, budget=50, tuned=tuned)
    assert "did not keep" not in text()
    with pytest.raises(hstl.HstlError, match=r"tuned\.hs"):
        sweep(tuned={"hs": 200})


@pytest.mark.slow
def test_a_race_at_equal_time_shows_seconds_evaluations_and_who_has_a_kernel():
    write_runs(
        "out", "hstl", [[1, 2]], Limit(None, 1.0), version="HSTL/1", params=json.dumps(vars(hstl.algorithms.HSTL()))
    )
    assert "Equal time favours" not in text()
    write_runs("out", "copy", [[3, 4]], Limit(None, 1.0), version="HSTL/0123456789ab")
    analysis, document = hstl.analyze("out"), (hstl.report("out").parent / "document.tex").read_text()
    assert "Equal time favours hstl" in document and "the most evaluations" not in document  # Both made as many.
    assert "99 for copy and 99 for hstl" in " ".join(analysis.findings)
    assert analysis.figure("progress").axes[0].get_xlabel() == "CPU seconds" and "ecdf" not in document
    assert "clock seconds" in Path("out/report/summary.md").read_text()
