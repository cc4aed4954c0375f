"""Ties, lists of settings, exclusions, idle parameters and log scales, from the command to the report."""

import json
from pathlib import Path

import pandas as pd
import pytest
from designs import Selecting, plan, settings
from hstl.runners.tuning import race
from made_up import text
from support import outcomes, rows, sweep

import hstl

TIED = ["algorithm.hstl.par_max=0.3,0.5,0.7", "algorithm.hstl.par_min=${algorithm.hstl.par_max}"]
SAME = [(0.3, 0.3), (0.5, 0.5), (0.7, 0.7)]
SMALL = {"problems": ["kp11-like"], "budget": 20, "engine": "numpy", "reference": {"time_limit": 0}}


def document():
    return " ".join((hstl.report("out").parent / "document.tex").read_text().split())


@pytest.mark.parametrize(
    "overrides",
    [
        TIED,
        TIED[::-1],
        [TIED[0], "algorithm.hstl.par_min=${.par_max}"],
        ["algorithm.hstl.par_max=range(0.3,0.8,0.2)", TIED[1]],
        ["shared.par_max=0.3,0.5,0.7", "shared.par_min=${shared.par_max}"],
        ["shared.par_max=0.3,0.5,0.7", "algorithm.hstl.par_min=${algorithm.iths.par_max}"],
        ["algorithm.iths.par_max=0.3,0.5,0.7", "algorithm.hstl.par_max=${algorithm.iths.par_max}", TIED[1]],
        ["algorithm.iths.hmcr=0.3,0.5,0.7", *(f"algorithm.hstl.par_{e}=${{..iths.hmcr}}" for e in ("min", "max"))],
        ["algorithm.hstl._settings_=[{par_max:0.3},{par_max:0.5},{par_max:0.7}]", TIED[1]],
    ],
)
def test_a_tie_is_no_axis(overrides):
    assert settings(plan("algorithms=[hstl,iths]", *overrides), "par_max", "par_min", algorithm="hstl") == SAME


def test_ties_to_a_default_from_python_in_text_and_under_a_second_name():
    assert settings(plan("algorithms=[hstl]", TIED[1]), "par_min") == [0.5]
    given = {"hstl": {"par_max": [0.3, 0.5, 0.7], "par_min": "${.par_max}"}}
    assert settings(plan(algorithms=["hstl"], algorithm=given), "par_max", "par_min") == SAME
    in_text = plan("algorithms=[ga]", "algorithm.ga.mutations=1,2", "algorithm.ga.repair='penalty:${.mutations}'")
    assert settings(in_text, "mutations", "repair") == [(1, "penalty:1"), (2, "penalty:2")]
    second = plan("algorithms=[big]", "algorithm.big._like_=hstl", "algorithm.big.par_max=0.9", *TIED)
    assert settings(second, "par_max", "par_min") == [(0.9, 0.9)]


@pytest.mark.parametrize(
    "overrides",
    [
        ["budget=10,20", "algorithm.abc.limit=${budget}"],
        ["algorithm.abc.limit=10,20", "budget=${algorithm.abc.limit}"],
    ],
)
def test_a_parameter_and_the_budget_can_be_tied(overrides):
    cells = plan("algorithms=[abc,hs]", "problems=[kp1]", "engine=numpy", *overrides).grid.cells.values()
    found = {(json.loads(cell.variant.params).get("limit"), cell.limit.budget) for cell in cells}
    assert found == {(10, 10), (20, 20), (None, 10), (None, 20)}


@pytest.mark.slow
@pytest.mark.usefixtures("without_figures")
def test_tied_runs_are_those_of_the_plain_grid_and_the_report_reads_one_axis():
    sweep(*TIED, algorithms=["hstl"], **SMALL)
    before = outcomes("out")
    assert "par_min is tied to par_max" in text() and set(hstl.analyze("out").tables["factors"]["factor"]) == {
        "par_max"
    }
    sweep("algorithm.hstl.par_max=0.3", "algorithm.hstl.par_min=0.3", algorithms=["hstl"], **SMALL)
    assert outcomes("out") == before
    sweep(algorithms=["hstl"], **SMALL)  # Its rate is not constant, so it is no level of that axis.
    assert list(hstl.analyze("out").tables["factors"]["level"].sort_values()) == ["0.3", "0.5", "0.7"]
    assert " in (0.3" not in document()  # That would read as a full grid.


@pytest.mark.slow
@pytest.mark.parametrize(
    "experiment", [["experiment=sensitivity", "study.samples=4"], ["experiment=tune", "tune.runs=60"]]
)
def test_a_tied_parameter_follows_its_factor_also_in_a_repetition(cli, experiment):
    sweep(*experiment, TIED[1], "algorithm.hstl.hms=interval(60,70)", algorithms=["hstl"], seeds=2, **SMALL)
    tried = pd.DataFrame(json.loads(row["params"]) for row in rows("out"))
    assert tried["par_max"].nunique() > 5 and tried["par_min"].equals(tried["par_max"])
    assert set(tried["hms"]) <= {10, *range(60, 71)} and "par_min is tied to par_max" in text()
    assert cli("repeat", "out", "--out", "again", "runner=serial")[0] == 0 and outcomes("again") == outcomes("out")


LISTED = [(5, 0.9), (20, 0.95)]


@pytest.mark.parametrize(
    "table",
    [
        "hms,hmcr\n5,0.9\n20,0.95\n",
        "\ufeffTable 2\r\n\r\nName;HMS;HMCR;\r\nsmall;5;0,9;\r\n\r\nbig;20;0,95;\r\n",
        "| hms | hmcr | par |\n|---|---|---|\n| 5 | 0.9 | - |\n| 20.0 | .95 | |\n",
        '[{"hms": 5, "hmcr": 0.9}, {"hms": 20, "hmcr": 0.95}]',
    ],
)
def test_a_table_of_settings(table):
    Path("é 1.txt").write_bytes(table.encode())
    assert settings(plan("algorithms=[hs]", "algorithm.hs._settings_=é 1.txt"), "hms", "hmcr") == LISTED


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("hms,hmrc\n5,0.9\n", "line 1: unknown parameter 'hmrc'. Did you mean 'hmcr'"),
        ("hms,hmcr\n5,0,9\n", "line 2: a value has no header"),
        ("hms,hms\n5,6\n", "two columns"),
        ("hms,hmcr\n", "no settings"),
        ("5,0.9\n", "no column is named after a parameter"),
        ("name,hms\na,5\na,6\n", "2 settings have the name 'a'"),
        ("hms\nfive\n", "table.csv: line 2: hms must be a number, not 'five'"),
    ],
)
def test_a_bad_table_of_settings(table, cause):
    Path("table.csv").write_text(table)
    with pytest.raises(hstl.HstlError, match=cause):
        plan("algorithms=[hs]", "algorithm.hs._settings_=table.csv")


def test_listed_settings_cross_with_other_axes_and_keep_their_names(warnings_logged):
    listed = "algorithm.hs._settings_=[{hms:5,hmcr:0.9,name:small},{hms:20,hmcr:0.95}]"
    frame = pd.DataFrame(LISTED, columns=["hms", "hmcr"])
    assert settings(plan(algorithms=["hs"], algorithm={"hs": {"_settings_": frame}}), "hms", "hmcr") == LISTED
    sweep(listed, "algorithm.hs.par=0.1,0.2", algorithms=["hs"], seeds=1, **SMALL | {"budget": 2000})
    labels = {f"hs ({setting}, par={par})" for setting in ("small", "hmcr=0.95, hms=20") for par in (0.1, 0.2)}
    assert set(hstl.analyze("out").runs["variant"]) == labels and not warnings_logged
    assert len(hstl.analyze("out", drop=["hs (small)"]).runs) == 2
    plan("algorithms=[hs]", listed, "algorithm.hs.hms=7")
    assert "each listed setting has its own" in warnings_logged[0]


def test_a_name_that_two_sweeps_gave_to_different_settings_does_not_hide_them():
    for size in (5, 6):
        sweep(f"algorithm.hs._settings_=[{{hms:{size},name:small}}]", algorithms=["hs"], seeds=1, **SMALL)
    assert set(hstl.analyze("out").runs["variant"]) == {"hs (small, hms=5)", "hs (small, hms=6)"}


@pytest.mark.slow
@pytest.mark.usefixtures("without_figures")
def test_what_is_excluded_does_not_run_and_is_not_missing(cli):
    grid = SMALL | {"algorithms": ["hs", "nghs"], "problems": ["kp1", "kp9-like"], "seeds": 2}
    axis, exclude = "algorithm.hs.hms=5,20", "exclude=[{algorithm:hs,hms:20},{algorithm:nghs,problem:kp9*}]"
    assert sweep(axis, exclude, **grid).done == 6
    ran = {(row["algorithm"], json.loads(row["params"])["hms"], row["problem"]) for row in rows("out")}
    assert ran == {("hs", 5, "kp1"), ("hs", 5, "kp9-like"), ("nghs", 5, "kp1")}
    assert "leaves out hs with hms=20; nghs on kp9*." in text() and "missing" not in text()
    assert "nghs on kp9" in document()
    assert hstl.status("out").missing == 0 and cli("verify", "out")[0] == 0
    assert cli("repeat", "out", "--out", "again", "runner=serial")[0] == 0 and outcomes("again") == outcomes("out")
    sweep(**grid)
    assert "leaves out hs with hms=20." in text()
    sweep(axis, **grid)
    assert "leaves out" not in text()


def test_an_exclusion_keeps_an_algorithm_from_a_problem_that_it_cannot_take():
    race = ["algorithms=[hs,core_tabu]", "problems=[kp1,{generator:quadratic,items:20}]"]
    with pytest.raises(hstl.HstlError, match="cannot run on"):
        plan(*race)
    assert len(plan(*race, "exclude={algorithm:core_tabu,problem:quad*}").grid.cells) == 3
    assert [each.name for each in plan(*race, "exclude={problem:quad*}").problems] == ["kp1"]
    assert len(plan("budget=10,20", "exclude=[{algorithm:[hs,ehs],budget:20}]").grid.cells) == 8 * 5


def test_a_tuning_keeps_to_the_exclusions():
    exclude = "exclude=[{selection:tournament}]"
    sweep("experiment=tune", "tune.runs=100", exclude, algorithms=[Selecting], seeds=2, **SMALL)
    assert {json.loads(row["params"])["selection"] for row in rows("out")} == {"roulette", "rank"}


def test_settings_that_differ_only_in_an_idle_parameter_run_once():
    axes = {"selection": ["roulette", "tournament"], "size": [3, 6], "wide": [0.1, 0.2]}
    found = settings(plan(algorithms=[Selecting], algorithm={"Selecting": axes}), *axes)
    assert found == [("roulette", 2, 0.5), ("tournament", 3, 0.5), ("tournament", 6, 0.1), ("tournament", 6, 0.2)]
    del axes["wide"]
    sweep(algorithms=[Selecting], algorithm={"Selecting": axes}, seeds=20, **SMALL)
    analysis = hstl.analyze("out")
    assert "Selecting (selection=roulette)" in set(analysis.runs["variant"])
    levels = analysis.tables["factors"].groupby("factor")["level"].agg(list)
    assert levels["size"] == ["6", "3"]
    assert levels["selection"] == ["tournament with size=6", "tournament with size=3", "roulette"]


def test_a_study_knows_where_a_parameter_is_idle():
    study = {"method": "grid", "levels": 3, "confirm_seeds": 0}
    assert sweep(algorithms=[Selecting], study=study, seeds=2, **SMALL).done == 2 * (1 + 3 + 3)
    runs, figure = (analysis := hstl.analyze("out")).runs, analysis.figure("response-kp11-like")
    [curve] = [axes.lines[0].get_xydata() for axes in figure.axes if axes.get_xlabel() == "size"]
    tournaments = runs[runs["params"].str.contains("tournament")]
    assert curve[:, 1] == pytest.approx(tournaments.groupby("params")["gap"].mean().sort_values(ascending=False))
    held = plan(algorithms=[Selecting], study={"method": "oat"})
    assert [each["name"] for each in held.study["designs"]["Selecting"]["factors"]] == ["selection"]
    with pytest.raises(hstl.HstlError, match="size cannot be varied: it counts only with selection=tournament"):
        plan(algorithms=[Selecting], study={"method": "sobol", "factors": ["size"]})


def test_optuna_is_never_asked_for_an_idle_parameter(monkeypatch):
    studies, new_study = [], race._new_study
    monkeypatch.setattr(race, "_new_study", lambda tuning: studies.append(new_study(tuning)) or studies[-1])
    sweep("experiment=tune", "tune.runs=100", algorithms=[Selecting], seeds=2, **SMALL)
    asked = {(trial.params["selection"], *sorted(trial.params.keys() - {"selection"})) for trial in studies[0].trials}
    assert asked == {(0,), (1, "size"), (2, "pressure")}


@pytest.mark.parametrize(
    ("when", "cause"),
    [({"mdoe": "a"}, "Did you mean 'mode'"), ({"mode": "c"}, "unknown value 'c'"), ({"size": 2}, "in a circle")],
)
def test_a_condition_that_cannot_hold_is_refused(when, cause):
    class Odd(hstl.Algorithm):
        mode: str = hstl.parameter("a", choices="ab")
        size: int = hstl.parameter(2, when=when)

    with pytest.raises(hstl.HstlError, match=cause):
        plan(algorithms=[Odd])


def test_logrange():
    assert settings(plan("algorithms=[hs]", "algorithm.hs.hms=logrange(2,200,5)"), "hms") == [2, 6, 20, 63, 200]
    assert settings(plan("algorithms=[hs]", "shared.bw=logrange(1e-3,1,4)"), "bw") == [0.001, 0.01, 0.1, 1]
    assert settings(plan(algorithms=["hs"], algorithm={"hs": {"hms": "logrange(1,3,9)"}}), "hms") == [1, 2, 3]
    assert [each.budget for each in plan("budget=logrange(100,1000,3)").limits] == [100, 316, 1000]
    sweep("algorithm.hs.hms=logrange(2,200,3)", "algorithm.hs.par=0.1,0.2", algorithms=["hs"], seeds=2, **SMALL)
    figure = hstl.analyze("out").figure("response-hs-on-kp11-like")
    assert {axes.get_xlabel(): axes.get_xscale() for axes in figure.axes} == {"hms": "log", "par": "linear"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["algorithm.hs.par=${.par}"], "circle: algorithm.hs.par -> algorithm.hs.par"),
        (["algorithm.hs.hms=${..ehs.hms}", "algorithm.ehs.hms=${budget}", "budget=${algorithm.hs.hms}"], "a circle"),
        (["algorithm.hs.par=${.hcmr}"], "Did you mean 'hmcr'"),
        (["algorithm.hs.par=${algorithm.bpso.c1}"], "that key is not set"),
        (["algorithm.hs.par=${.hms}"], "algorithm.hs.par must be from 0 to 1"),
        (["algorithm.hs._settings_=[]"], "_settings_ is empty"),
        (["algorithm.hs._settings_=[5]"], "takes a list such as"),
        (["algorithm.hs._settings_=absent.csv"], "absent.csv: No such file"),
        (["exclude=[{algorithm:bpso}]"], "{algorithm:bpso} is not in this design"),
        (["exclude=[{algorithm:hs,hms:20}]"], "is not in this design"),
        (["exclude=[{algorithm:hs,problem:kp8*}]"], "is not in this design"),
        (["exclude=[{hsm:5}]"], "Did you mean 'hms'"),
        (["exclude=[hs]"], "exclude takes a list such as"),
        (["exclude=[{problem:*}]"], "leaves nothing to run"),
        (["experiment=tune", "problems=[kp1,kp2]", "exclude=[{algorithm:hstl,problem:kp1}]"], "all its problems alike"),
        (["experiment=sensitivity", TIED[1], "study.factors=[par_min]"], "it is tied to par_max"),
        (["experiment=sensitivity", "budget=${algorithm.hstl.hms}"], "budget is tied to hms"),
        (["experiment=sensitivity", "algorithm.hstl.tp_max=${.hms}", "algorithm.hstl.hms=2"], "from 0 to 1"),
        (["algorithm.hs.hms=logrange(0,9,3)"], "both above 0"),
        (["algorithm.hs.hms=logrange(2,9,1)"], "a whole count"),
    ],
)
def test_a_design_that_cannot_be_stops_before_any_work(cli, arguments, cause):
    status, output, errors = cli("run", *arguments)
    assert (status, output) == (2, "") and cause in errors and not list(Path().iterdir())


def test_the_star_of_a_budget_is_no_pattern_and_an_engine_is_the_one_that_runs():
    kept = plan("algorithms=[hs]", "budget=10*items,100*items,50", "exclude=[{budget:10*items}]")
    assert [str(each.budget) for each in kept.limits] == ["100*items", "50"]
    kept = plan("algorithms=[hs,greedy]", "engine=compiled,numpy", "exclude=[{engine:numpy}]")
    assert [(each.algorithm, each.engine) for each in kept.variants] == [("hs", "compiled")]


def test_a_curve_averages_each_value_over_the_same_other_settings():
    axes = ["algorithm.hs.hms=2,6,20", "algorithm.hs.hmcr=0.5,0.99", "exclude=[{hms:2,hmcr:0.5}]"]
    sweep(*axes, algorithms=["hs"], seeds=2, **SMALL | {"budget": 300})
    analysis = hstl.analyze("out")
    in_all = analysis.runs[analysis.runs["variant"].str.contains("hmcr=0.99")]
    [curve] = [each for each in analysis.figure("response-hs-on-kp11-like").axes if each.get_xlabel() == "hms"]
    assert sorted(curve.lines[0].get_ydata()) == pytest.approx(sorted(in_all.groupby("variant")["gap"].mean()))


@pytest.mark.parametrize("leader", ["budget", "algorithm.hstl.hms"])
def test_a_parameter_that_is_tied_to_any_key_is_not_tuned(leader):
    tuning = plan("experiment=tune", "algorithms=[hs,hstl]", "budget=40", f"algorithm.hs.hms=${{{leader}}}").tuning
    assert [each.name for each in tuning.factors["hs"]].count("hms") == 0 and tuning.factors["hs"]


def test_a_tie_is_told_only_of_the_settings_that_had_it():
    sweep(*TIED, algorithms=["hstl"], seeds=2, **SMALL)
    sweep("algorithm.hstl._settings_=[{par_max:0.7,par_min:0.1}]", algorithms=["hstl"], seeds=2, **SMALL)
    assert "In hstl with par_min tied, " in text() and "In hstl, par_min" not in text()


def test_an_axis_that_is_idle_throughout_is_named(warnings_logged):
    plan("algorithm.Selecting.size=2,4", algorithms=[Selecting])
    assert "size is set, but has no effect here: it counts only with selection=tournament" in warnings_logged[0]


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["experiment=tune", "exclude=[{hms:999}]"], "is not in this design"),
        (["experiment=tune", "exclude=[{hms:5}]"], "that a study or a tuning starts from"),
        (["algorithm.hs.hms=${budget}"], "It is tied to budget"),
        (["exclude=[{algorithm.hs.hms:20}]"], "{algorithm:hs,hms:VALUE}"),
        (["_settings_=t.csv"], "Write algorithm.hs._settings_=t.csv"),
        (["algorithm.population=5"], "No algorithm in this sweep has population"),
    ],
)
def test_an_error_names_its_real_cause(overrides, cause):
    with pytest.raises(hstl.HstlError, match=cause):
        plan("algorithms=[hs]", *overrides)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("name,hms\nsmall,5\nSource: Tuo 2014\n", "line 3: this line has only a name"),
        ("hms,hmcr\n-,-\n5,0.9\n", "line 2: this line has only dashes"),
        ("parameter,small,large\nhms,5,20\n", "seems to have a row"),
        ("hms,hmcr\n5,0.9\nhms,hmcr\n", "line 3: hms must be a number"),
    ],
)
def test_a_table_of_another_shape_is_refused(table, cause):
    Path("t.csv").write_text(table)
    with pytest.raises(hstl.HstlError, match=cause):
        plan("algorithms=[hs]", "algorithm.hs._settings_=t.csv")


def test_row_numbers_a_name_like_a_number_and_a_glob_from_python():
    pd.DataFrame({"hms": [5, 20]}).to_csv("t.csv")
    assert settings(plan("algorithms=[hs]", "algorithm.hs._settings_=t.csv"), "hms") == [5, 20]
    named = plan("algorithms=[hs]", "algorithm.hs._settings_=[{hms:7,name:1.10}]")
    assert list(named.config["designs"]["hs"]["names"].values()) == ["1.10"]
    matched = plan(algorithms="glob(bp*)", problems="glob(kp1)")
    assert (list(matched.codes), [each.name for each in matched.problems]) == (["bpso"], ["kp1"])
