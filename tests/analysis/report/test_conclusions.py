"""What the report concludes: fair comparisons, and sentences that agree with the tables and with each other."""

import itertools
import json
import re
import tempfile

import numpy as np
import pandas as pd
import pytest
from hstl.analysis.statistics.inference import holm
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up import FAILED, MISSING, text, write_runs
from scipy import stats
from support import rows, sweep

import hstl
from hstl.results.schema import Limit


@pytest.mark.slow
def test_different_budgets_show_in_labels_sentences_and_every_export():
    sweep(algorithms=["hstl"], problems=["kp13-like"], budget=200)
    sweep(algorithms=["hs"], problems=["kp13-like"], budget=20_000)
    assert "hs (budget=20000) is significantly better than hstl (budget=200) on 1" in text()
    report = hstl.report("out").parent
    for name in ("summary", "ranks", "wins", "across", "pairwise", "targets"):
        assert "hstl (budget=200)" in (report / f"{name}.csv").read_text()
        assert all("had different budgets" in (report / f"{name}.{kind}").read_text() for kind in ("md", "tex"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("budget", "labels", "is_said"),
    [(100, ["ehs (+50 free)", "ga"], True), (1000, ["ehs", "ga"], True), (10_000, ["ehs", "ga"], False)],
)
def test_a_free_initial_memory_shows_where_the_budget_is_small(budget, labels, is_said):
    sweep(algorithms=["ehs", "ga"], problems=["kp3"], budget=budget, seeds=2)
    summary = hstl.analyze("out").tables["summary"]
    assert (summary["algorithm"].tolist(), summary["free_evaluations"].tolist()) == (labels, [50, 0])
    assert ("from 0 to 50 free evaluations" in text()) == is_said


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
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

    across = tables["across"].iloc[0]
    both = [(own, order[at, second]) for (at, name), own in order.items() if name == first and (at, second) in order]
    assert (across["ahead_on"], across["behind_on"]) == (sum(a < b for a, b in both), sum(a > b for a, b in both))


def check_subject(findings, tables, alpha):
    said, pairs, versus = " ".join(findings), tables["pairwise"], tables["versus"]
    order = {
        (row.problem, row.algorithm): (round(row.gap_percent, 9), round(row.violation, 9))
        for row in tables["summary"].itertuples()
    }
    for row in tables["quoted"].itertuples() if "quoted" in tables else ():
        order[row.problem, f"{row.algorithm} (quoted)"] = round(row.gap_percent, 9), 0
    subject = versus["algorithm"][0]
    own = pairs[(pairs["first"].eq(subject) | pairs["second"].eq(subject)) & pairs["p"].notna()]
    own = own.assign(rival=own["first"].where(own["first"] != subject, own["second"]))
    # The correction is over the pairs of all that could have been the subject.
    names = {*pairs["first"], *pairs["second"]}
    ran_here = {name for name in names if "imported" not in name and "quoted" not in name}
    candidates = ran_here or {name for name in names if "quoted" not in name} or names
    family = pairs[pairs["first"].isin(candidates) | pairs["second"].isin(candidates)].dropna(subset="p")
    is_apart = family.groupby("problem")["p"].transform(lambda p: holm(p.to_numpy()))[own.index] < alpha
    winners = {frozenset(row[:2]): row[2] for row in versus[["algorithm", "against", "better"]].fillna("").to_numpy()}
    for row in tables["across"][["algorithm", "against", "better"]].fillna("").to_numpy() if "across" in tables else ():
        assert winners.get(frozenset(row[:2]), row[2]) == row[2]
    for sentence, row in zip(findings, versus.itertuples(), strict=False):
        theirs = is_apart[own["rival"] == row.against]
        assert (row.wins + row.losses, row.ties) == (theirs.sum(), len(theirs) - theirs.sum())
        told = re.findall(rf"significantly (\w+) (?:than|from) (?:{re.escape(row.against)}|it) on (\d+)", sentence)
        counts = {"better": row.wins, "worse": row.losses, "different": row.ties}
        assert told == [(word, str(count)) for word, count in counts.items() if count]
        assert sentence.startswith(f"{subject} is ") == (not theirs.empty) != ("can be tested" in sentence)
        assert (
            tables["matrix"].set_index("problem")[row.against]["total +/=/-"] == f"{row.losses}/{row.ties}/{row.wins}"
        )
        both = [
            (order[key], order[key[0], row.against])
            for key in order
            if key[1] == subject and (key[0], row.against) in order
        ]
        ahead, behind = sum(a < b for a, b in both), sum(a > b for a, b in both)
        assert len(both) == 1 or f"ahead of {row.against} on {ahead} and behind on {behind}" in sentence
        gaps = [float(each) for each in re.search(r"gaps are (\S+)% and (\S+)%", sentence).groups()]
        assert gaps == pytest.approx([row.gap_percent, row.their_gap_percent], rel=0.0051)
        assert ("significantly better overall" in sentence) == (row.p_holm < alpha)
        assert pd.isna(row.better) or f"{row.better} is significantly better overall" in sentence
    if blind := re.search(r"On (\d+) problems? the runs are so few", said):
        assert int(blind[1]) <= own.loc[~is_apart, "problem"].nunique()
    signs = tables["matrix"].set_index("problem")
    contrary = any(
        order[row.problem, row.rival if signs[row.rival][row.problem].endswith("+") else subject]
        >= max(order[row.problem, subject], order[row.problem, row.rival])
        for row in own[is_apart].itertuples()
    )
    assert ("whose mean is not better" in said) == contrary


@pytest.mark.slow
@settings(max_examples=80)
@given(
    variants=odd_variants(),
    test=st.sampled_from(["rank-sum", "signed-rank"]),
    alpha=st.sampled_from([0.05, 0.2]),
    quoted=st.sampled_from([None, None, {}, {"std": 1.5, "runs": 20}]),
)
def test_no_sentence_contradicts_a_table_or_another_sentence(variants, test, alpha, quoted):
    with tempfile.TemporaryDirectory() as out:
        write_runs(out, "w", [[MISSING]] * len(variants[0][1]))  # It brings the problems, and has no run.
        for name, results, budget in variants:
            if budget != "imported":
                write_runs(out, name, results, Limit(budget))
                continue
            results[:] = [[value for value in row if value not in (FAILED, MISSING) and value >= 0] for row in results]
            if claims := [(name, f"p{number}", value) for number, row in enumerate(results) for value in row]:
                hstl.import_runs(pd.DataFrame(claims, columns=["algorithm", "problem", "profit"]), out)
        if quoted is not None:
            problems = [f"p{number}" for number in range(len(variants[0][1]))]
            hstl.import_runs(pd.DataFrame({"algorithm": "q", "problem": problems, "mean": 93.25} | quoted), out)
        analysis = hstl.analyze(out, test=test, alpha=alpha)
    said, tables = " ".join(analysis.findings), analysis.tables
    assert not re.search(r"\b(nan|inf|None)\b", said)
    check_counts(said, tables, [*variants, ("w", [[MISSING]] * len(variants[0][1]), 0)])
    assert "(s)" not in said and ("quoted from" in said) == (quoted is not None)
    if "ranks" not in tables:
        assert "ranks first" not in said
    elif quoted is None:
        check_verdicts(said, tables)
    if "versus" in tables:
        check_subject(analysis.findings, tables, alpha)
    else:
        assert "significant" not in said


@pytest.mark.slow
@settings(max_examples=25)
@given(st.sampled_from([1, 3, 9]), st.sampled_from([1, 4]), st.sampled_from([0, 3, 30]), st.integers(0, 999))
def test_no_sentence_on_a_factor_contradicts_its_table(problems, seeds, effect, seed):
    rng = np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as out:
        for size, rule in itertools.product((5, 10, 20), "ab"):
            results = (40 + effect * (size == 10) + rng.integers(6, size=(problems, seeds))).astype(object)
            results[1:][rng.random((problems - 1, seeds)) < 0.03] = rng.choice([MISSING, FAILED])
            write_runs(out, "x", results.tolist(), params=json.dumps({"rule": rule, "size": size}))
        analysis = hstl.analyze(out)
    said = " ".join(analysis.findings)
    assert set(analysis.tables["factors"]["factor"]) == {"rule", "size"}
    for factor, table in analysis.tables["factors"].groupby("factor"):
        best, *rest = table.itertuples()
        worse = [row.level for row in rest if row.below_the_best]
        assert table["mean_rank"].round(9).is_monotonic_increasing and all(
            row.p < 0.05 for row in rest if row.level in worse
        )
        assert set(re.findall(rf"For x, {factor}=(\w+)", said)) <= {best.level}
        assert (f"{factor}={best.level} is the best level" in said) == (len(worse) == len(rest))
        beaten = re.search(rf"For x, {factor}=[^)]*\)\. It significantly beats (.*?)(, but not|\.)", said)
        assert (re.split(", | and ", beaten[1].replace("size=", "")) if beaten else []) == worse
        assert f"no level of {factor} stands out" not in said or not worse
