import json
import re
from pathlib import Path

import pandas as pd
import pytest
from hstl.runners.planning.factors import Factor
from support import ROOT, rows, sweep

import hstl
from hstl.algorithms import BUILT_IN_ALGORITHMS

STUDY = ["experiment=sensitivity", "budget=3000"]


def significant(folder="out"):
    table = hstl.analyze(folder).tables["sensitivity"]
    return set(table.loc[table["significant"].eq(True), "parameter"])


def test_factors_cover_their_ranges_evenly():
    shares = [(step + 0.5) / 600 for step in range(600)]
    assert pd.Series([Factor("n", 2, 4, whole=True).at(share) for share in shares]).value_counts().tolist() == [200] * 3
    assert Factor("x", 1, 100, log=True).levels(3) == [1, 10, 100]
    assert Factor("n", 2, 50, log=True, whole=True).levels(2) == [2, 50]
    assert [Factor("c", choices=("a", "b")).at(share) for share in (0, 0.49, 0.5, 1)] == ["a", "a", "b", "b"]


@pytest.mark.slow
def test_the_default_study_clears_par_and_recommends_a_setting_that_runs(cli):
    status, output, _ = cli("run", *STUDY, "study.samples=64", "runner=serial", "out=out")
    table = pd.read_csv("out/report/sensitivity.csv").set_index("parameter")
    assert status == 0 and list(table.columns[:4]) == ["problem", "first_order", "total_order", "significant"]
    assert len(table) == 9 and table["significant"].any()
    assert not table.loc[["par_min", "par_max"], ["significant", "total_order"]].any(axis=None)
    assert {"sobol-kp13-like", "response-kp13-like", "heatmap-kp13-like"} <= {
        p.stem for p in Path().glob("out/report/figures/*")
    }

    fresh = [row for row in rows("out") if row["seed"] >= 4]
    assert len(fresh) == 60 and "On 30 fresh seeds" in output and "The gain is significant" in output
    assert pd.read_csv("out/report/pairwise.csv")["pairs"].tolist() == [30]
    command = ["run", "--config-dir", "out/report", "--config-name", "recommended", "runner=serial", "report=false"]
    assert cli(*command, "seeds=1", "out=again")[0] == 0
    [run] = rows("again")
    assert run["params"] in {row["params"] for row in fresh} and json.loads(run["params"])["tp_max"] != 0.6

    before = rows("out")
    sweep(*STUDY, "study.samples=64")
    assert rows("out") == before


@pytest.mark.parametrize("method", ["sobol", "morris", "grid", "oat"])
@pytest.mark.slow
def test_every_method_finds_par_only_at_a_wide_bandwidth(method):
    study = [*STUDY, f"study.method={method}", "study.factors=[par_max,tlp_min]", "study.samples=32", "seeds=6"]
    sweep(*study, out="narrow")
    sweep(*study, "algorithm.hstl.bw_max=1", "algorithm.hstl.bw_min=1", out="wide")
    assert "par_max" in significant("wide") - significant("narrow")
    assert hstl.report("wide").exists()


@pytest.mark.slow
def test_a_choice_on_several_problems_one_of_them_too_easy():
    easy = hstl.Problem([1, 2], [1, 1], 1, name="easy")
    ranges = ["study.factors=[repair,hms]", "study.ranges.repair=[random,greedy]", "study.ranges.hms=[3,9]"]
    sweep(*STUDY, *ranges, "study.algorithm=nghs", "study.samples=16", problems=["kp13-like", easy], budget=300)
    analysis = hstl.analyze("out")
    assert list(analysis.tables["sensitivity"]["problem"].unique()) == ["kp13-like", "easy", "overall"]
    assert "repair" in significant()
    assert any("On easy" in sentence and "too easy to tell" in sentence for sentence in analysis.findings)
    assert hstl.report("out").exists()


@pytest.mark.slow
def test_a_users_algorithm_is_studied_over_its_declared_bounds():
    sweep(*STUDY, "study.algorithm=annealing", "study.method=oat", budget=50, config_dir=ROOT / "examples")
    assert hstl.analyze("out").tables["sensitivity"]["parameter"].tolist() == ["heat"]


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in BUILT_IN_ALGORITHMS if name != "greedy"])
def test_every_algorithm_has_a_default_study(name):
    assert sweep(*STUDY, f"study.algorithm={name}", "study.samples=4", dry_run=True).missing


def test_an_unfinished_study_says_so():
    sweep(*STUDY, "study.method=oat", "study.factors=[hms]", budget=50)
    min(Path("out/runs").iterdir()).unlink()
    assert "cannot be analysed yet" in hstl.report("out").read_text()


def test_the_ablation_removes_one_part_at_a_time():
    sweep("experiment=ablation", "algorithm.hstl.hms=7", problems=["kp13-like"], seeds=2, budget=2000)
    solutions = pd.DataFrame(rows("out")).sort_values("seed").groupby("algorithm")["solution"].sum()
    # At the default bandwidth, pitch adjustment cannot change a bit.
    assert set(solutions.index[solutions == solutions["hstl"]]) == {"hstl", "no_pitch_adjustment"}
    assert len(solutions) == 7


@pytest.mark.slow
def test_a_study_that_is_too_small_says_so_and_shows_no_shares():
    sweep(*STUDY, "study.samples=16", "study.confirm_seeds=0")
    analysis = hstl.analyze("out")
    assert re.search(r"too small to tell .* about study.samples=(256|512)", " ".join(analysis.findings))
    assert analysis.tables["sensitivity"].filter(regex="order|low|high").isna().all(axis=None)
    assert "sobol-kp13-like" not in analysis.figure_names
