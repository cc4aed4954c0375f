"""What the report concludes: fair comparisons, and sentences that agree with the tables and with each other."""

import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import rows, sweep

import hstl
from hstl.referencing import stored_reference
from hstl.results.grid import Grid, Invocation
from hstl.results.schema import Limit, RunRow, TraceRow, Variant, run_id
from hstl.results.writer import Writer

PROBLEMS = [hstl.Problem([100 + number, 1], [50, 50], 50, name=f"p{number}") for number in range(30)]
FAILED, MISSING = "failed", "missing"


def write_runs(out, name, results, limit=Limit(1000), engine="compiled", host="a", seeds=None):  # noqa: B008
    """Made-up runs: for each problem, a profit for each seed. A negative one is a violation."""
    variant, problems = Variant(name, "Made/1", "{}", engine), PROBLEMS[: len(results)]
    grid = Grid([variant], {problem.id: [limit] for problem in problems}, seeds or range(len(results[0])))
    with Writer(Path(out)) as writer:
        writer.save_invocation(Invocation.now("", {"budget": limit.budget}, grid))
        for problem, cell, values in zip(problems, grid.cells, results, strict=True):
            if not Path(out, "problems", f"{problem.id}.parquet").exists():
                writer.save_problem(problem)
                writer.save_reference(problem.id, stored_reference(problem, 1))
            for seed, value in zip(grid.seeds, values, strict=True):
                key = run_id(cell, seed)
                if value == FAILED:
                    writer.add_failure(
                        {"run_id": key, "seed": seed, "algorithm": name, "cause": "", "problem": problem.name}
                    )
                elif value != MISSING:
                    profit, violation = max(value, 0), max(-value, 0)
                    where = (problem.name, problem.id, limit.budget, seed)
                    found = (profit, profit, value >= 0, violation, limit.budget or 99, 1)
                    row = RunRow(key, *variant, *where, *found, 1.0, b"", host, limit.time_limit, 1.0)
                    writer.add_rows([row], [TraceRow(key, [1], [profit], [violation], [0.5])])


def text(folder="out", **options):
    return " ".join(hstl.analyze(folder, **options).findings)


def test_different_budgets_show_in_labels_sentences_and_every_export():
    sweep(algorithms=["hstl"], problems=["kp13-like"], budget=200)
    sweep(algorithms=["hs"], problems=["kp13-like"], budget=20_000)
    assert "hs (budget=20000) is significantly better than hstl (budget=200) on 1" in text()
    report = hstl.report("out").parent
    for name in ("summary", "ranks", "wins", "across", "pairwise", "targets"):
        assert "hstl (budget=200)" in (report / f"{name}.csv").read_text()
        assert all("had different budgets" in (report / f"{name}.{kind}").read_text() for kind in ("md", "tex"))


@pytest.mark.parametrize(
    ("budget", "labels", "is_said"),
    [(100, ["ehs (+50 free)", "ga"], True), (1000, ["ehs", "ga"], True), (10_000, ["ehs", "ga"], False)],
)
def test_a_free_initial_memory_shows_where_the_budget_is_small(budget, labels, is_said):
    sweep(algorithms=["ehs", "ga"], problems=["kp3"], budget=budget, seeds=2)
    summary = hstl.analyze("out").tables["summary"]
    assert (summary["algorithm"].tolist(), summary["free_evaluations"].tolist()) == (labels, [50, 0])
    assert ("from 0 to 50 free evaluations" in text()) == is_said


@pytest.mark.parametrize(("other", "label"), [({"engine": "numpy"}, "engine=numpy"), ({"host": "b"}, "host=b")])
def test_engines_and_hosts_show_wherever_time_is_compared(other, label):
    for out, limit in (("timed", Limit(None, 1.0)), ("counted", Limit(1000))):
        write_runs(out, "x", [[1, 2]], limit)
        write_runs(out, "y", [[3, 4]], limit, **other)
    assert f"y ({label}) ranks first" in text("timed") and "Equal time is not equal work" in text("timed")
    assert "y ranks first" in text("counted")
    legend = hstl.analyze("counted").figure("seconds-p0").axes[0].get_legend()
    assert legend.get_texts()[1].get_text() == f"y [{label}]"


@pytest.mark.slow
def test_curves_are_pointwise_medians_and_the_median_run_goes_by_when_it_was_found():
    sweep(algorithms=["nghs", "iths"], problems=["kp1"])
    for options in ({}, {"median_run": True}):
        lines = hstl.analyze("out", **options).figure("convergence-kp1").axes[0].lines
        for name, line in zip(("nghs", "iths"), lines, strict=False):
            runs = [row for row in rows("out") if row["algorithm"] == name]
            found = sorted(row["best_at"] if row["profit"] > 481 else np.inf for row in runs)
            marks, reached = line.get_xdata(), line.get_ydata() > 481
            assert marks[~reached].max() < found[5] <= marks[reached].min()


def test_there_is_no_success_against_our_own_best():
    stated = {"path": "kp11-like", "optimum": 12222.03}
    sweep(algorithms=["hs", "hstl"], problems=["kp13-like", stated], seeds=3, reference={"time_limit": 0})
    analysis, report = hstl.analyze("out"), hstl.report("out").parent
    for name in ("summary", "targets"):
        table = analysis.tables[name]
        assert table["reference_kind"].tolist() == ["best known"] * 2 + ["stated"] * 2
        assert table["success_rate"].isna().tolist() == [True, True, False, False]
    assert analysis.tables["targets"]["ert_reference"][:2].isna().all()
    for file in (
        report / f"{name}.{kind}" for name in ("summary", "targets", "ranks") for kind in ("csv", "md", "tex")
    ):
        assert re.search("best known|best found here", file.read_text())
    assert "best known" in analysis.figure("boxplot-kp13-like").axes[0].get_title("left")


def test_infeasible_runs_are_ranked_as_they_are_tested():
    problem = hstl.generate("uncorrelated", 1000, tightness=0.01)
    sweep(
        "algorithm.hs.repair=none",
        "algorithm.iths.repair=none",
        algorithms=["iths", "hs"],
        problems=[problem],
        budget=300,
    )
    violations = pd.DataFrame(rows("out")).groupby("algorithm")["violation"].mean()
    assert violations.min() > 0 and "tie" not in text()
    assert f"{violations.idxmin()} ranks first" in text() and f"{violations.idxmin()} is significantly better" in text()


def test_disjoint_seeds_are_tested_by_rank_sums_unless_pairs_are_asked_for():
    first, second = list(range(10, 22)), [*range(1, 12), 15]
    write_runs("out", "x", [first])
    write_runs("out", "y", [second], seeds=range(50, 62))
    [default], [paired] = (
        hstl.analyze("out", **each).tables["pairwise"].to_dict("records") for each in ({}, {"test": "signed-rank"})
    )
    assert default["p"] == pytest.approx(stats.mannwhitneyu(first, second).pvalue) and default["better"] == "x"
    assert list(default) == list(paired) and paired["pairs"] == 0 and pd.isna(paired["p"])


def test_24_wins_to_5_are_significant_across_problems_for_two_variants_or_more():
    write_runs("out", "x", [[90]] * 29)
    write_runs("out", "y", [[85]] * 24 + [[95]] * 5)
    assert "x is ahead of y on 24 and behind on 5" in text() and "x is significantly better overall" in text()
    write_runs("out", "z", [[10]] * 29)
    across = hstl.analyze("out").tables["across"]
    assert across["better"].tolist() == ["x", "x", "y"] and (across["p_holm"] >= across["p"]).all()


@pytest.mark.slow
def test_the_iths_difference_stands_beside_the_papers_rankings():
    sweep(problems=["kp12-like"], seeds=1, reference={"time_limit": 0})
    report = hstl.report("out").parent
    assert "ours ranks 5 of 5 on kp12-like" in (report / "paper-rankings.md").read_text()


OUTCOMES = [
    [100],
    [90, 100],
    [-3, -1],
    [-2, 0, 50],
    [0, 99, 99, 99],
    [98],
    [60, FAILED, MISSING],
    [MISSING],
    list(range(80, 100)),
]


@st.composite
def odd_variants(draw):
    variants, rng = [], np.random.default_rng(draw(st.integers(0, 999)))
    problems, seeds = draw(st.sampled_from([1, 2, 7])), draw(st.sampled_from([1, 3, 12]))
    for name in "xyz"[: draw(st.integers(1, 3))]:
        kinds = draw(st.lists(st.sampled_from(OUTCOMES), min_size=1, max_size=2))
        results = [[kind[rng.integers(len(kind))] for _ in range(seeds)] for kind in (kinds * problems)[:problems]]
        variants.append((name, results, draw(st.sampled_from([1000, 1000, 1000, 50, "imported"]))))
    return variants


def check_counts(said, tables, variants):
    values = [value for _, results, _ in variants for row in results for value in row]
    summary = tables["summary"]
    assert f"covers {summary['runs'].sum()} run" in said
    unfinished = re.search(r"(\d+) failed and (\d+) are missing", said)
    assert (tuple(map(int, unfinished.groups())) if unfinished else (0, 0)) == (
        values.count(FAILED),
        values.count(MISSING),
    )
    infeasible = re.search(r"(\d+) runs? ended without", said)
    assert (int(infeasible[1]) if infeasible else 0) == (summary["runs"] - summary["feasible_runs"]).sum()
    is_unequal = bool((summary.groupby("problem")["budget"].nunique() > 1).any())
    assert ("different budgets" in said) == is_unequal
    assert summary["algorithm"].str.contains("budget=").tolist() == (summary["budget"].notna() & is_unequal).tolist()
    assert summary["algorithm"].str.contains("imported").tolist() == (summary["engine"] == "imported").tolist()


def check_verdicts(said, tables):
    ranks, pairs, summary = tables["ranks"], tables["pairwise"], tables["summary"]
    first, second = ranks["algorithm"][:2]
    order = {
        (row.problem, row.algorithm): (round(row.gap_percent, 9), round(row.violation, 9))
        for row in summary.itertuples()
    }
    common = [name for name, group in summary.groupby("problem") if len(group) == len(ranks)]
    ahead, behind = (
        sum(order[name, a] < order[name, b] for name in common) for a, b in ((first, second), (second, first))
    )
    assert (f"{first} ranks first" in said) == (ranks["mean_rank"][0] < ranks["mean_rank"][1])
    if len(ranks) == 2:
        assert ("ranks first" in said) == (ahead > behind)
    if "All variants tie" in said:
        assert ranks["mean_rank"].nunique() == 1 and pairs.loc[pairs["problem"].isin(common), "better"].isna().all()

    theirs = pairs[pairs["first"].isin([first, second]) & pairs["second"].isin([first, second]) & pairs["p"].notna()]
    wins, losses = ((theirs["better"] == name).sum() for name in (first, second))
    tally = re.search(
        r"on (\d+) problems?, significantly worse on (\d+), and not significantly different on (\d+)", said
    )
    assert (tuple(map(int, tally.groups())) if tally else (0, 0, 0)) == (wins, losses, len(theirs) - wins - losses)
    assert ("no difference can be tested" in said) == theirs.empty
    if blind := re.search(r"On (\d+) problems? the runs are so few", said):
        assert int(blind[1]) <= len(theirs) - wins - losses
    decided = theirs.dropna(subset="better")
    contrary = any(
        order[row.problem, row.better] >= max(order[row.problem, first], order[row.problem, second])
        for row in decided.itertuples()
    )
    assert ("whose mean is not better" in said) == contrary

    across = tables["across"].iloc[0]
    assert (across["ahead_on"], across["behind_on"]) == (ahead, behind)
    assert len(common) == 1 or f"ahead of {second} on {ahead} and behind on {behind}" in said
    assert ("significantly better overall" in said) == (across["p_holm"] < 0.05)
    assert pd.isna(across["better"]) or f"{across['better']} is significantly better overall" in said


@pytest.mark.slow
@settings(max_examples=80)
@given(variants=odd_variants(), test=st.sampled_from(["rank-sum", "signed-rank"]))
def test_no_sentence_contradicts_a_table_or_another_sentence(variants, test):
    with tempfile.TemporaryDirectory() as out:
        write_runs(out, "w", [[MISSING]] * len(variants[0][1]))  # It brings the problems, and has no run.
        for name, results, budget in variants:
            if budget != "imported":
                write_runs(out, name, results, Limit(budget))
                continue
            results[:] = [[value for value in row if value not in (FAILED, MISSING) and value >= 0] for row in results]
            if claims := [(name, f"p{number}", value) for number, row in enumerate(results) for value in row]:
                hstl.import_runs(pd.DataFrame(claims, columns=["algorithm", "problem", "profit"]), out)
        analysis = hstl.analyze(out, test=test)
    said, tables = " ".join(analysis.findings), analysis.tables
    assert not re.search(r"\b(nan|inf|None)\b", said)
    check_counts(said, tables, [*variants, ("w", [[MISSING]] * len(variants[0][1]), 0)])
    if "ranks" in tables:
        check_verdicts(said, tables)
    else:
        assert "significant" not in said and "ranks first" not in said
