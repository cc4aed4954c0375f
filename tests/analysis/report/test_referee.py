"""The referee's next questions: where it wins, whether two are alike, and which part matters."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from made_up import FAILED, contents, text, write_runs
from support import needs_fine_clock, rows, sweep, write_algorithm

import hstl

QUICK = {"engine": "numpy", "budget": 40, "seeds": 2, "reference": {"time_limit": 0}}
SIZES = [2] * 6 + [3] * 6 + [10] * 3 + [20] * 3
PROBLEMS = [
    hstl.Problem([1000 + number] + [1] * (size - 1), [50] * size, 50, name=f"p{number}")
    for number, size in enumerate(SIZES)
]


def write(name, mean_at):
    rng = np.random.default_rng(len(name))
    write_runs("out", name, [(mean_at(size) + rng.integers(20, size=8)).tolist() for size in SIZES], problems=PROBLEMS)


@pytest.mark.parametrize(
    "small, claim, counts",
    [
        (900, "The significant wins and losses of mine against rival depend on", "[01] wins?"),
        (950, "The winner of mine and rival changes with", "12 wins"),
    ],
)
def test_the_report_says_where_the_subject_loses(small, claim, counts):
    write("mine", lambda size: small if size < 10 else 800)
    write("rival", lambda size: 900)
    report = contents(against="mine")
    [answer] = report.answer
    assert answer.split(". ")[2].startswith(f"{claim} the number of items")
    assert re.search(f"{counts} and .* on 12 problems with 2 to 3 items, and 0 wins and 6 losses on 6 ", answer)
    assert list(report.tables["matrix-features"].frame["group"][:4]) == [
        "items 2 (6)",
        "items 3 (6)",
        "items 10 (3)",
        "items 20 (3)",
    ]
    points = report.plots["where"].figure().axes[0].lines[0].get_xydata()
    assert (points[points[:, 0] >= 10, 1] > 5).all() and (points[points[:, 0] < 10, 1] < 2).all()


def test_nothing_is_said_of_where_if_the_verdicts_are_alike_everywhere():
    write("mine", lambda size: 950)
    write("rival", lambda size: 900 - 20 * size)
    report = contents(against="mine")
    [answer] = report.answer
    assert (
        answer.startswith("Across 18 problems, mine is significantly better than rival. ") and answer.count(". ") == 1
    )
    hstl.import_runs(pd.DataFrame({"algorithm": ["paper"], "problem": "p0", "mean": 990}), "out")
    assert contents(against="mine").tables["matrix-features"].frame["paper (quoted)"][0] == "\u2013"
    assert "may be chance" in report.plots["where"].caption


def test_problems_are_grouped_by_the_users_groups_and_by_what_differs():
    entries = [
        {"generator": "uncorrelated", "items": 60, "seed": [0, 1], "tightness": [0.2, 0.7], "group": "easy"},
        {"generator": "subset_sum", "items": 60, "seed": [0, 1, 2, 3], "group": "=hard"},
    ]
    sweep(algorithms=["hs", "random"], problems=entries, **QUICK)
    groups = list(hstl.analyze("out").tables["matrix-features"]["group"])
    assert groups[:5] == [
        "group =hard (4)",
        "group easy (4)",
        "tightness 0.2 (2)",
        "tightness 0.5 (4)",
        "tightness 0.7 (2)",
    ]
    assert hstl.analyze("out").figure("where").axes[0].has_data()


def test_equivalence_needs_the_whole_interval_within_the_margin():
    for name, mean in (("mine", 900), ("close", 901), ("far", 850)):
        write(name, lambda size, mean=mean: mean)
    write_runs("out", "failing", [[900, 901, 902, FAILED]] * 18, problems=PROBLEMS)
    analysis = hstl.analyze("out", against="mine", margin=0.5)
    versus, said = analysis.tables["versus"].set_index("against"), " ".join(analysis.findings)
    assert versus["low"]["far"] < -5 < versus["high"]["far"] < -4.5
    assert "gap, mine is equivalent to close." in said and "not shown that mine is equivalent to far" in said
    assert "Equivalence to failing (18 failed) cannot be tested" in said
    assert "not shown that mine is equivalent to any of close and far" in text(against="mine", margin=0.05)


PARTS = """
class Search(Search):
    first: bool = True
    idle: int = 1
    ablations = {"first item": {"first": False}, "idling": {"idle": 0}}
"""


def test_a_users_algorithm_is_ablated():
    body = "evaluate(np.arange(len(guess)) < self.first)"
    problems = [{"generator": "uncorrelated", "items": 9, "seed": list(range(8))}]
    grid = {"config_dir": write_algorithm("mine", body, below=PARTS), "problems": problems} | QUICK
    sweep("experiment=ablation", "study.algorithm=mine", **grid)
    assert {row["algorithm"] for row in rows("out")} == {"mine", "mine_no_first item", "mine_no_idling"}
    analysis = hstl.analyze("out")
    table = analysis.tables["ablation"].set_index("part")
    assert dict(table["overall"]) == {"first item": "it helps", "idling": "not shown"}
    assert table["gap_without"]["first item"] == 100 and table["change"]["idling"] == 0
    assert analysis.figure("ablation").axes[0].has_data()
    renamed = hstl.analyze("out", rename="mine=Otter")
    assert "mine" not in " ".join(renamed.findings) and len(renamed.tables["ablation"]) == 2


def test_any_algorithm_is_ablated_by_keys_but_none_in_silence():
    grid = {"problems": ["kp1"]} | QUICK
    with pytest.raises(hstl.HstlError, match="hs does not say how its parts are switched off"):
        sweep("experiment=ablation", "study.algorithm=hs", **grid)
    with pytest.raises(hstl.HstlError, match=r"study\.parts\.pitch.*unknown parameter 'pra'"):
        sweep("experiment=ablation", "study.algorithm=hs", "study.parts.pitch.pra=0", **grid)
    sweep("experiment=ablation", "study.algorithm=hs", "study.parts.pitch.par=0", "algorithm.hs.hms=7", **grid)
    assert list(hstl.analyze("out").tables["ablation"]["part"]) == ["pitch"]
    assert all('"hms": 7' in row["params"] for row in rows("out"))


def test_hstls_ablation_keeps_the_names_and_settings_of_its_stored_runs():
    sweep("experiment=ablation", problems=["kp1"], **QUICK | {"seeds": 1})
    assert sorted(row["run_id"] for row in rows("out")) == [
        "7ba29966a7e8eda26fee-0",
        "8e853b3dcd5f019d20b0-0",
        "a6d51346b76c88b76b44-0",
        "b5f0f4fc3cbc20a1d308-0",
        "d23c8130c90456ce98fc-0",
        "d2c0f8869c9636585c70-0",
        "f8cf8ba4995de18bb8bb-0",
    ]


def test_a_shared_parameter_is_set_once_and_pooled(warnings_logged):
    grid = {"algorithms": ["woa", "sca", "hs"], "problems": ["kp1"]} | QUICK
    sweep("transfer=s2,v4", "shared.population=4", **grid)
    assert sum('"population": 4,' in row["params"] for row in rows("out")) == 8 and len(rows("out")) == 10
    assert "hs has no parameter `transfer`" in " ".join(warnings_logged)
    factors = hstl.analyze("out").tables["factors"].groupby("algorithm")["gap_percent"].mean()
    assert factors["woa and sca together"] == pytest.approx((factors["woa"] + factors["sca"]) / 2)
    with pytest.raises(hstl.HstlError, match="Did you mean 'population'"):
        sweep("shared.populaton=4", **grid)


@pytest.mark.slow
@needs_fine_clock
def test_a_limit_grows_with_the_problem_and_is_one_setting():
    grid = {"algorithms": ["hs", "nghs"], "problems": ["kp1", "kp9-like"], "engine": "numpy", "seeds": 1}
    sweep("budget=items*2.5*constraints", **grid)
    sizes = {name: hstl.load(name).items * hstl.load(name).constraints for name in grid["problems"]}
    assert {row["problem"]: row["evaluations"] for row in rows("out")} == {
        k: np.ceil(2.5 * v) for k, v in sizes.items()
    }
    assert set(hstl.analyze("out").tables["parameters"]["budget"]) == {"2.5*items*constraints"}
    sweep("time_limit=0.0002*items", out="timed", **grid)
    assert set(hstl.analyze("timed").runs["variant"]) == {"hs", "nghs"} and "not equal" not in text("timed")
    for bad, cause in (("budget=100*itmes", "a product such as"), ("time_limit=1e-9*items", "on kp")):
        with pytest.raises(hstl.HstlError, match=cause):
            sweep(bad, **grid)


@pytest.mark.parametrize("against", [None, "hs"])
def test_a_dry_run_asks_for_exactly_as_many_seeds_and_problems_as_the_report_needs(against, warnings_logged):
    names = ["hs", "nghs", "ehs", "iths", "hstl"]
    sweep(algorithms=names, problems=["kp1"], seeds=2, against=against, dry_run=True)
    seeds, problems = (int(re.search(r"at least (\d+)", each)[1]) for each in warnings_logged)
    for lack in (0, 1):
        for place, name in enumerate(names):
            results = [[90 - 10 * place - seed for seed in range(seeds - lack)]] * (problems - lack)
            write_runs(f"out{lack}", name, results)
        tables = hstl.analyze(f"out{lack}", against=against).tables
        assert [tables[name]["better"].notna().any() for name in ("pairwise", "across")] == [not lack] * 2


def test_a_rounded_copy_in_scientific_notation_ties():
    write("mine", lambda size: 900)
    means = [
        f"{np.mean([row['profit'] for row in rows('out') if row['problem'] == each.name]):.1E}" for each in PROBLEMS
    ]
    Path("means.csv").write_text(
        pd.DataFrame({"algorithm": "copy", "problem": [p.name for p in PROBLEMS], "mean": means}).to_csv(index=False)
    )
    hstl.import_runs("means.csv", "out")
    assert hstl.analyze("out").tables["ranks"]["mean_rank"].tolist() == [1.5, 1.5]
