"""Tuning, from the command to the report."""

import inspect
import json
import os
import shutil
import signal
import subprocess
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import yaml
from hstl.analysis.statistics.seeds import Sample, interval_over_seeds
from made_up import contents
from scipy import stats
from support import HSTL, ISOLATED, can_isolate, outcomes, rows, run_hstl, sweep, write_algorithm

import hstl

SMALL = ["experiment=tune", "algorithms=[hstl]", "problems=[kp11-like]", "budget=300", "seeds=4", "tune.parallel=16"]
FIRST_TUNING_SEED = 10**12


class Aim(hstl.Algorithm):
    """Its result is best at an `aim` of 0.8, with noise."""

    aim: float = hstl.parameter(0.1, low=0, high=1)

    def search(self, evaluate, rng):
        items = evaluate.problem.items
        evaluate(np.arange(items) < items * (0.95 - abs(self.aim - 0.8) + rng.normal(0, 0.02)))


class Switch(hstl.Algorithm):
    generous: bool = hstl.parameter(False, choices=[False, True])

    def search(self, evaluate, rng):
        evaluate(rng.random(evaluate.problem.items) < (0.8 if self.generous else 0.3))


class Numb(hstl.Algorithm):
    dial: float = hstl.parameter(0.5, low=0, high=1)

    def search(self, evaluate, rng):
        evaluate(rng.random(evaluate.problem.items) < 0.5)


class Brittle(Aim):
    def search(self, evaluate, rng):
        if self.aim > 0.7:
            raise ValueError("too far")
        super().search(evaluate, rng)


def roomy(items):
    return hstl.Problem([1] * items, [1] * items, items, name=f"roomy{items}")


def tune(algorithms, runs=200, **keys):
    keys = {"runs": runs, "parallel": 16, "test_problems": [roomy(90), roomy(110)]} | keys
    return sweep("experiment=tune", algorithms=algorithms, problems=[roomy(100), roomy(200)], seeds=6, tune=keys)


def tuning_rows(folder="out"):
    return [row for row in rows(folder) if row["seed"] >= FIRST_TUNING_SEED]


@pytest.mark.slow
def test_each_algorithm_gets_its_runs_and_only_unseen_ones_are_compared():
    tune([Aim, Switch, Numb, "greedy"])
    spent = tuning_rows()
    assert Counter(row["algorithm"] for row in spent) == {"Aim": 200, "Switch": 200, "Numb": 200}
    assert {row["problem"] for row in spent} == {"roomy100", "roomy200"}
    runs_a_setting = Counter(row["params"] for row in spent if row["algorithm"] == "Aim")
    assert min(runs_a_setting.values()) <= 2 and max(runs_a_setting.values()) >= 18

    analysis = hstl.analyze("out")
    assert set(analysis.runs["problem"]) == set(analysis.tables["problems"]["problem"]) == {"roomy90", "roomy110"}
    labels = {"Aim (defaults)", "Aim (tuned)", "Switch (defaults)", "Switch (tuned)", "Numb", "greedy"}
    assert set(analysis.runs["variant"]) == labels and len(analysis.runs) == 6 * 2 * 6
    gains = analysis.tables["tuning"].set_index("algorithm")
    assert gains["verdict"].to_dict() == {"Aim": "helped", "Switch": "helped", "Numb": "kept the defaults"}
    gaps = analysis.runs.groupby("variant")["gap"].mean()
    assert gains["gain"]["Aim"] == pytest.approx(gaps["Aim (defaults)"] - gaps["Aim (tuned)"])
    assert "Tuning did not help Numb: no setting beat its defaults." in analysis.findings

    recommended = yaml.safe_load((hstl.report("out").parent / "recommended.yaml").read_text())["algorithm"]
    assert abs(recommended["Aim"]["aim"] - 0.8) < 0.05 and recommended["Switch"]["generous"] is True
    assert Path("out/report/figures/tuning.pdf").exists() and "tuning" in Path("out/report/document.tex").read_text()


@pytest.mark.parametrize(("interval", "is_tuned"), [((1, 2), True), ((-1, 1), False), ((-2, -1), False)])
def test_the_file_holds_what_it_recommends(monkeypatch, interval, is_tuned):
    monkeypatch.setattr("hstl.analysis.studies.tuning.interval_over_seeds", lambda *_: interval)
    tune([Aim], runs=60)
    text = contents().main.tuning.recommended_config()
    assert (yaml.safe_load(text)["algorithm"]["Aim"]["aim"] != Aim.aim) == is_tuned == ("keep its defaults" not in text)


def test_the_tuned_setting_and_the_defaults_are_no_grid():
    tune([Aim])
    analysis = hstl.analyze("out")
    assert "tuning" in analysis.tables and "factors" not in analysis.tables
    assert not [name for name in analysis.figure_names if name.startswith("response-")]


@pytest.mark.slow
def test_more_runs_go_on_from_where_it_was():
    sweep(*SMALL, "tune.runs=75")
    first = rows("out")
    sweep(*SMALL, "tune.runs=160")
    sweep(*SMALL, "tune.runs=160", out="fresh")
    assert all(row in rows("out") for row in first[::10]) and len(tuning_rows()) == 160
    assert all(row in outcomes("out") for row in outcomes("fresh")[::7])
    assert [row["run_id"] for row in tuning_rows()] == [row["run_id"] for row in tuning_rows("fresh")]
    assert hstl.analyze("out").tables["tuning"].equals(hstl.analyze("fresh").tables["tuning"])
    assert sweep(*SMALL, "tune.runs=170", dry_run=True).missing == 10


@pytest.mark.slow
def test_the_recommendation_is_ready_to_run(cli):
    sweep(*SMALL, "tune.runs=120", "tune.test_problems=[kp10-like]", "study.factors=[hms,tp_max]", report=True)
    tested = {row["run_id"] for row in rows("out")}
    again = ["--config-dir", "out/report", "--config-name", "recommended", "runner=serial", "report=false", "seeds=4"]
    assert cli("run", *again, "out=again")[0] == 0
    assert {row["problem"] for row in rows("again")} == {"kp10-like"}
    assert {row["run_id"] for row in rows("again")} <= tested
    assert hstl.analyze("out").tables["tuning-ranges"]["parameter"].tolist() == ["hms", "tp_max"]


def test_a_failing_setting_loses_and_is_reported():
    status = tune([Brittle], runs=150)
    assert status.failed > 0 and hstl.status("out").failed == status.failed and hstl.status("out").missing == 0
    analysis = hstl.analyze("out")
    assert max(json.loads(params)["aim"] for params in analysis.runs["params"]) <= 0.7
    assert any("While tuning" in sentence and "too far" in sentence for sentence in analysis.findings)


def test_an_unfinished_tuning_says_so():
    keys = {"runs": 150, "parallel": 16}
    sweep("experiment=tune", algorithms=[Brittle], problems=[roomy(100)], tune=keys, fail_fast=True)
    status = hstl.status("out")
    assert status.done + status.failed + status.missing == 150 and status.missing
    assert "The tuning is unfinished" in hstl.report("out").read_text()


def test_it_runs_under_a_time_limit_and_with_random_search():
    sweep(*SMALL, "budget=null", "time_limit=0.002", "tune.runs=40", "tune.sampler=random")
    assert {(row["budget"], row["time_limit"]) for row in rows("out")} == {(None, 0.002)}
    assert "by random search with racing" in " ".join(hstl.analyze("out").findings)


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("tune.runs=0", "tune.runs"),
        ("tune.runs=null tune.test_problems=[kp1]", "needs tune.runs"),
        ("tune.test_problems=[kp1,kp11-like]", "tuning would see it"),
        ("tune.test_problems=[absent.csv]", "tune.test_problems: "),
        ("tune.sampler=grid", "tune.sampler"),
        ("algorithm.hstl.hms=5,10", "algorithm.hstl.hms has several values"),
        ("budget=100,200", "budget has several values"),
        ("algorithms=[greedy]", "nothing to tune"),
        ("study.factors=[hmz]", "hmz"),
        ("study.ranges.hms=[0,5]", "hms"),
        ("study.method=sobol", "both set"),
        (f"seeds=[{FIRST_TUNING_SEED}]", "would not be fresh"),
        ("slurm.options.array=0-3", "cannot be split"),
    ],
)
def test_a_mistake_is_named_before_any_work(cli, override, cause):
    status, _, errors = cli("run", *SMALL, *override.split())
    assert status == 2 and cause in errors and not list(Path().iterdir())


def test_the_gains_interval_holds_welchs_and_narrows_only_with_problems_that_have_their_own_luck():
    def interval(*sides):
        blocks, seeds = np.indices(np.shape(sides[0])).reshape(2, -1)
        return interval_over_seeds(*(Sample(blocks, seeds, np.ravel(each), np.ravel(each)) for each in sides))

    first, second = np.random.default_rng(0).normal([[1], [0]], [[1], [3]], (2, 300))
    expected = stats.ttest_ind(first, second, equal_var=False).confidence_interval()
    low, high = interval([first], [second])
    assert low <= expected.low + 1e-12 and high >= expected.high - 1e-12
    assert high - low < 1.05 * (expected.high - expected.low)
    assert interval([first, first + 100], [second, second + 100]) == pytest.approx((low, high))
    low, high = interval([first, first[::-1] + 100], [second, second[::-1] + 100])
    assert expected.low < low < high < expected.high


@pytest.mark.parametrize(("runs", "is_tpe"), [(50, False), (300, True)])
def test_tpe_is_credited_only_if_it_proposed_a_setting(runs, is_tpe):
    tune([Aim], runs=runs)
    said = contents().main.tuning.set_up()
    assert ("by Optuna's TPE" in said, "by random search" in said) == (is_tpe, not is_tpe)


@pytest.mark.slow
@pytest.mark.parametrize("how", [["tune.runs=60"], ["study.method=oat", "study.confirm_seeds=5"]])
def test_a_tuning_or_a_study_of_old_code_is_not_credited_to_the_new(how):
    source = "import numpy as np\nimport hstl\n" + inspect.getsource(Aim)
    Path("aim.py").write_text(source)
    grid = {"algorithms": ["aim"], "algorithm": {"aim": {"_target_": "aim.Aim"}}, "problems": ["kp3"], "budget": 1}
    sweep(*how, **grid, seeds=5)
    assert "changed since" not in (hstl.report("out").parent / "document.tex").read_text()
    shutil.copy("out/report/recommended.yaml", ".")
    Path("aim.py").write_text(source.replace("0.8", "0.3"))
    sweep(**grid, seeds=5)
    analysis = hstl.analyze("out", as_reported=True)
    assert "aim (with code that has changed since)" in " ".join(analysis.findings)
    assert set(analysis.runs["variant"]) == {"aim"}
    sweep(**yaml.safe_load(Path("recommended.yaml").read_text()), seeds=2, out="next")
    assert "The code of aim has changed since it was tuned." in hstl.analyze("next").findings


@pytest.mark.slow
@can_isolate
def test_neither_workers_nor_a_kill_change_the_choice():
    grid = [*SMALL, "algorithms=[hstl,hs]", "problems=[kp13-like]", "budget=150000", "tune.runs=200", "report=false"]
    driver = subprocess.Popen([*ISOLATED, *HSTL, "run", *grid, "runner.workers=3", "out=killed"])
    while not list(Path("killed").glob("runs/*.parquet")):
        assert driver.poll() is None
        time.sleep(0.05)
    os.kill(driver.pid, signal.SIGKILL)
    driver.wait()
    assert 0 < len(rows("killed")) < 400 and hstl.status("killed").missing
    assert run_hstl("run", *grid, "runner.workers=2", "out=killed", prefix=ISOLATED).returncode == 0
    sweep(*grid)
    assert outcomes("killed") == outcomes("out")


def test_a_dry_run_announces_the_next_stage_only_until_it_is_done(capsys):
    for is_announced in (True, False):
        sweep(*SMALL, "tune.runs=20", dry_run=True)
        assert ("runs to test tuned" in capsys.readouterr().err) == is_announced
        sweep(*SMALL, "tune.runs=20")


@pytest.mark.usefixtures("without_figures")
def test_the_recommendation_keeps_a_shared_repair_also_where_that_is_a_default(cli):
    sweep("experiment=tune", "tune.runs=8", "repair=priced", algorithms=["ga"], seeds=2, budget=50)
    recommended = hstl.report("out").parent
    keys = "algorithms=[ga,hs]", "seeds=1", "out=again", "runner=serial", "report=false"
    assert cli("run", "--config-dir", recommended, "--config-name", "recommended", *keys)[0] == 0
    assert [json.loads(row["params"])["repair"] for row in rows("again") if row["algorithm"] == "hs"] == ["priced"]


def test_a_tuning_is_reported_beside_a_failed_run():
    grid = {
        "problems": ["kp13-like"],
        "seeds": 3,
        "budget": 200,
        "repair": "fill",
        "engine": "numpy",
        "reference": {"time_limit": 0},
    }
    sweep("algorithm.hs.hmcr=0.1", algorithms=["hs"], tune={"runs": 40, "sampler": "random"}, **grid)
    [before] = hstl.analyze("out").tables["tuning"].to_dict("records")
    assert sweep(algorithms=["broken"], config_dir=write_algorithm("broken", "raise OSError"), **grid).failed == 3
    assert before["low"] < before["high"] and len(hstl.analyze("out").tables["tuning"]) == 1
