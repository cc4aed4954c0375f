import json
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from hstl.runners.execution.driver import Driver
from known_truth.studies import Brittle, Together
from support import ROOT, outcomes, rows, sweep

import hstl
from hstl.algorithms import BUILT_IN_ALGORITHMS
from hstl.evaluation.streams import search_generator

STUDY = ["experiment=sensitivity", "budget=3000"]


def significant(folder="out"):
    table = hstl.analyze(folder).tables["sensitivity"]
    return set(table.loc[table["significant"].eq(True), "parameter"])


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


UNCORRELATED = [{"generator": "uncorrelated", "items": 200}]
ONE_PACKING = {"problems": UNCORRELATED, "budget": 1, "reference": {"time_limit": 0}}


def said(folder="out"):
    return " ".join(hstl.analyze(folder).findings)


@pytest.mark.slow
def test_taguchi_does_not_take_an_interaction_for_the_idle_parameter_that_it_falls_on():
    sweep("experiment=sensitivity", "study.method=taguchi", algorithms=[Together], **ONE_PACKING | {"seeds": 12})
    tables = hstl.analyze("out").tables
    idle = tables["anova"].set_index("source").loc["idle"]
    assert idle["p"] < 0.01 and idle["share"] > 10 and significant() == {"a", "b", "c"}
    assert re.search(r"column of idle has [\d.]+% .* no effect was confirmed; that column also holds a with b", said())

    runs = hstl.analyze("out").runs.query("seed < 12")
    gaps = {json.dumps(json.loads(params)): own.to_numpy() for params, own in runs.groupby("params")["gap"]}
    array = tables["array"]
    own = [gaps[json.dumps(row)] for row in array[["a", "b", "c", "idle"]].astype(float).to_dict("records")]
    assert len(array) == 9 and array["mean gap"].tolist() == pytest.approx(np.mean(own, axis=1))
    assert array["signal to noise"].tolist() == pytest.approx(-10 * np.log10(np.mean(np.square(own), axis=1)))
    levels = tables["levels"].query("parameter == 'c'")
    assert levels["mean_gap"].tolist() == pytest.approx(array.groupby("c")["mean gap"].mean().tolist())
    best = tables["levels"].sort_values("mean_gap").drop_duplicates("parameter").sort_index()
    values = ", ".join(best["parameter"] + "=" + best["level"])
    assert f"The best levels of the array are {values}." in said() and "On 30 fresh seeds" in said()
    # What chose the best setting is not what confirms it.
    assert Counter(seed // 10**6 for seed in {row["seed"] for row in rows("out")}) == {0: 12, 1: 30, 2: 8}


@pytest.mark.slow
def test_an_array_screens_hstl_and_a_poor_proposal_gives_way_to_its_best_trial():
    sweep("experiment=sensitivity", "study.method=taguchi")
    assert significant() == {"hms", "mutations_max", "tp_max"} and len(hstl.analyze("out").tables["array"]) == 27
    proposed, tried = re.search(r"On 8 fresh seeds their mean gap is ([\d.]+)%, against ([\d.]+)%", said()).groups()
    assert float(proposed) > float(tried) and "The gain is significant" in said()


def test_without_its_checks_an_array_calls_nothing_significant():
    status = sweep("experiment=sensitivity", "study.method=taguchi", "study.confirm_seeds=0", budget=200)
    assert status.done == 4 * (27 + 1) and not significant() and "not checked one by one" in said()


@pytest.mark.parametrize("method", ["sobol", "grid"])
def test_a_pair_is_named_and_drawn_first(method):
    keys = [f"study.method={method}", "study.samples=64", "study.confirm_seeds=0"]
    sweep("experiment=sensitivity", *keys, algorithms=[Together], **ONE_PACKING)
    assert "These pairs act together: a with b." in said()
    analysis = hstl.analyze("out")
    first = analysis.figure(next(name for name in analysis.figure_names if name.startswith("heatmap"))).axes[0]
    assert (first.get_xlabel(), first.get_ylabel()) == ("a", "b")


@pytest.mark.slow
@pytest.mark.usefixtures("without_figures")
@pytest.mark.parametrize("method", ["sobol", "morris", "grid", "taguchi"])
def test_a_study_says_where_it_fails_and_goes_on_with_the_rest(method):
    keys = [f"study.method={method}", "study.samples=64", "study.confirm_seeds=6"]
    assert sweep("experiment=sensitivity", *keys, algorithms=[Brittle], **ONE_PACKING).failed
    corner = re.search(r"had runs that failed\. Each of them has (.*?), .* ArithmeticError: diverged", said())[1]
    if method != "taguchi":  # Its one failed trial has other corners too.
        assert set(re.findall(r"(\w+)(?: at least |=1)", corner)) == {"a", "c"} and "at most" not in corner
    assert significant() & {"a", "b", "c"} and "idle" not in significant() and "On 6 fresh seeds" in said()
    assert "had runs that failed" in hstl.report("out").with_name("sections.tex").read_text()


def test_settings_that_are_ruled_out_are_told_and_cost_no_run():
    class Narrow(Together):
        def __post_init__(self):
            if self.a > 0.7 and self.c > 0.7:
                raise ValueError("too much")

    status = sweep(
        "experiment=sensitivity", "study.method=grid", "study.confirm_seeds=2", algorithms=[Narrow], **ONE_PACKING
    )
    assert status.failed == status.missing == 0 and significant() == {"a", "b", "c"}
    assert "81 settings, 9 could not run (too much). Each of them has a=1 and c=1, and no" in said()


@pytest.mark.slow
@pytest.mark.usefixtures("without_figures")
def test_several_algorithms_limits_and_sizes_in_one_report(cli):
    keys = ["study.algorithm=hs,nghs", "study.method=taguchi", "study.confirm_seeds=6", "budget=2000,10*items"]
    sweep("experiment=sensitivity", *keys, problems=["kp9-like", "kp11-like"], reference={"time_limit": 0})
    report = hstl.report("out", rename={"hs": "HS"}).parent
    table, trends = pd.read_csv(report / "sensitivity.csv"), pd.read_csv(report / "trends.csv")
    assert list(table["algorithm"].unique()) == ["HS", "nghs"] and (report / "array-nghs.csv").exists()
    assert list(trends["at"].unique()) == ["budget=10*items", "budget=2000", "20", "100"]
    overall = table.query("problem == 'overall'")["change"].abs()
    assert trends.query("at == 'budget=2000'")["importance"].tolist() == pytest.approx(overall.tolist())
    assert trends["best_value"].notna().any() and trends.dropna(subset="best_value")["significant"].all()
    recommended = yaml.safe_load((report / "recommended.yaml").read_text())
    assert recommended["algorithms"] == ["hs", "nghs"] and recommended["budget"] == 2000
    text = (report / "sections.tex").read_text()
    assert all(words in text for words in ("{Parameter settings}", "array L9", r"\cite{taguchi1986}", "by-limit.pdf"))
    assert set(hstl.analyze("out", drop="hs").tables["sensitivity"]["algorithm"]) == {"nghs"}
    assert cli("repeat", "out", "--out", "again", "runner=serial")[0] == 0 and outcomes("again") == outcomes("out")


def test_the_best_value_follows_the_budget():
    class Patient(hstl.Algorithm):
        """Its packing is largest where `wait` is the budget."""

        wait: int = hstl.parameter(1, choices=[1, 2, 3])

        def search(self, evaluate, rng):
            evaluate(np.arange(evaluate.problem.items) < 20 - 5 * abs(self.wait - evaluate.remaining))

    sweep("experiment=sensitivity", "study.method=oat", algorithms=[Patient], **ONE_PACKING | {"budget": [3, 1, 2]})
    assert hstl.analyze("out").tables["trends"]["best_value"].tolist() == ["1", "2", "3"]
    assert "The best setting was wait=3" in said()


@pytest.mark.slow
@pytest.mark.parametrize("stage", [1, 2])
def test_a_study_that_stopped_between_its_stages_resumes(stage, monkeypatch):
    keys = ["experiment=sensitivity", "study.algorithm=hs,nghs", "study.method=taguchi", "study.confirm_seeds=2"]
    sweep(*keys, budget=100, out="whole")
    run, ended = Driver.run, []

    def stopping(driver, pool):
        run(driver, pool)
        ended.append(driver)
        if len(ended) == stage:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Driver, "run", stopping)
        sweep(*keys, budget=100)
    assert len(rows("out")) < len(rows("whole"))
    hstl.resume("out", "runner=serial")
    assert outcomes("out") == outcomes("whole")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (["study.groups.g=[hms]"], "needs two parameters or more"),
        (["study.groups.hms=[hmcr_min,hmcr_max]"], "a name that no parameter has"),
        (["study.groups.g=[hms,hmcr_mn]"], "Did you mean 'hmcr_min'"),
        (["study.groups.g=[hms,tp_max]", "study.groups.h=[hms,par_max]"], "hms twice"),
        (["study.groups.g=[bw_min,bw_max]"], "bw_min is not varied"),
        (["study.groups.g=[hms,tp_max]", "study.factors=[g]"], "nothing to compare it with"),
        (["study.algorithm=[hs,greedy]"], "nothing of greedy"),
        (
            ["study.algorithm=[hs,nghs]", "problems=[kp1,kp2]", "exclude=[{algorithm:hs,problem:kp1}]"],
            "all its problems",
        ),
        (["study.method=tagushi"], "Did you mean 'taguchi'"),
    ],
)
def test_a_study_that_cannot_be_made_says_why(keys, cause):
    with pytest.raises(hstl.HstlError, match=cause):
        sweep(*STUDY, *keys, dry_run=True)


class Planted(hstl.Algorithm):
    """On `EQUAL_ITEMS`, its gap is what `gap` says."""

    switch: bool = False
    x: float = hstl.parameter(0.5, 0, 1)
    y: float = hstl.parameter(0.5, 0, 1)

    def gap(self, problem, rng):
        return 40 + 2 * self.switch + 60 * (self.x - 0.5) * (self.y - 0.5)

    def search(self, evaluate, rng):
        evaluate(np.arange(1000) < 1000 - 10 * self.gap(evaluate.problem, rng) + rng.integers(3))


EQUAL_ITEMS = [hstl.Problem([profit] * 1000, [1] * 1000, 1000, name=f"p{profit}") for profit in (1, 2)]


def planted(kind, method, problems=1):
    keys = f"study.method={method}", "study.confirm_seeds=6"
    return sweep("experiment=sensitivity", *keys, algorithms=[kind], problems=EQUAL_ITEMS[:problems], budget=1)


@pytest.mark.slow
def test_a_check_that_contradicts_the_array_says_so_and_the_checks_rank():
    class Misleading(Planted):
        z: float = hstl.parameter(0.5, 0, 1)
        sign: int = hstl.parameter(1, vary=False)

        def gap(self, problem, rng):
            return 40 - 2 * self.z + 60 * (self.x - 0.5) * (self.y - 0.5) * self.sign

    found = []
    for sign in (1, -1):
        keys = "experiment=sensitivity", "study.method=taguchi", "study.factors=[x,y,z]", "study.confirm_seeds=6"
        sweep(*keys, algorithms=[Misleading(sign=sign)], problems=EQUAL_ITEMS[:1], budget=1)
        tables = hstl.analyze("out").tables
        means = tables["levels"].query("parameter == 'z'")["mean_gap"]
        is_misled = means.argmin() < means.argmax()
        assert (tables["sensitivity"]["change"].iloc[2] < 0) == ("check of z contradicts" in said()) == is_misled
        assert re.search(r"most important first: [xy], [xy], z", said())
        found.append(is_misled)
    assert any(found)


@pytest.mark.slow
def test_a_seed_or_a_problem_that_always_fails_is_named_and_left_out():
    unlucky = search_generator(2).random()

    class Unlucky(Planted):
        def gap(self, problem, rng):
            if problem.name == "p2" or rng.random() == unlucky:
                raise ArithmeticError("bad luck")
            return super().gap(problem, rng)

    planted(Unlucky, "grid", problems=2)
    assert "On p1, every setting failed with seed 2" in said() and "Every run on p2 failed" in said()
    assert "Of the design's" not in said() and significant() == {"switch", "x", "y"} and "On 6 fresh seeds" in said()


@pytest.mark.slow
@pytest.mark.usefixtures("without_figures")
def test_defaults_that_fail_are_not_recommended():
    class Fragile(Planted):
        def gap(self, problem, rng):
            return 40 * self.x / self.switch

    planted(Fragile, "grid")
    assert "but the defaults failed" in said() and "no test of switch" in said()
    recommended = yaml.safe_load(hstl.report("out").with_name("recommended.yaml").read_text())
    assert recommended["algorithm"]["Fragile"]["switch"] is True
