"""A race to a target, and best known values, from the command to the report."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from support import rows, sweep
from users_kinds import Demands

import hstl

pytestmark = pytest.mark.usefixtures("without_figures")
RACE = {
    "algorithms": ["hs", "ga"],
    "problems": ["kp11-like", "kp13-like"],
    "seeds": 6,
    "budget": 3000,
    "repair": "fill",
}
MINE = hstl.generate("chu_beasley", 40, constraints=3).relabelled("mine")


def said(folder="out"):
    return " ".join(hstl.analyze(folder).findings)


@pytest.mark.slow
def test_hits_and_times_are_those_of_the_stored_runs_and_no_stop_is_unfair(cli):
    sweep(**RACE, target=0.1)
    analysis, runs = hstl.analyze("out"), pd.DataFrame(rows("out"))
    references = runs["problem"].map(analysis.tables["problems"].set_index("problem")["reference"]).astype(float)
    assert (100 - 100 * runs["target_profit"] / references).between(0.099, 0.1 + 1e-9).all()
    runs["hit"] = runs["profit"] >= runs["target_profit"]
    assert runs["hit"].any() and not runs["hit"].all() and (runs["hit"] == (runs["evaluations"] < 3000)).all()
    traces = pq.read_table("out/traces").to_pandas().set_index("run_id")
    runs["best"] = [traces["seconds"][key][-1] for key in runs["run_id"]]
    for row in analysis.tables["hits"].itertuples():
        own = runs[(runs["problem"] == row.problem) & (runs["algorithm"] == row.algorithm)]
        assert (row.hits, row.runs) == (own["hit"].sum(), 6) and row.seconds_to_best == pytest.approx(
            own["best"].mean()
        )
        spent = own["best"].where(own["hit"], own["cpu_seconds"]).sum()
        assert row.expected_seconds == pytest.approx(spent / row.hits) if row.hits else np.isnan(row.expected_seconds)
    # Luck beyond the target is in no mean, but stays in the runs.
    summary = analysis.tables["summary"].set_index("problem")
    assert (summary["best"] <= runs.groupby("problem")["target_profit"].first()[summary.index]).all()
    assert sorted(analysis.runs["profit"]) == sorted(runs["profit"]) and summary["success_rate"].isna().all()
    assert not re.search("not equal|stopped early|stopped at", said())
    curves = analysis.figure("time-to-target").axes[0].lines
    shares = analysis.tables["hits"].query("problem == 'kp11-like'")["hits"] / 6
    assert sorted(line.get_ydata()[-1] for line in curves) == pytest.approx(sorted(shares))
    assert cli("verify", "out", "--rerun", 24, "--proof-time", 0)[1].count("Repeated exactly") == 24
    assert r"\cite{dolan2002}" in hstl.report("out").with_name("sections.tex").read_text()


def test_a_folder_without_a_target_has_hits_too_and_a_failure_is_a_miss():
    class Fragile(hstl.Algorithm):
        def search(self, evaluate, rng):
            assert rng.random() < 0.5
            evaluate([1, 1, 0])

    easy = [hstl.Problem([4, 5, profit], [2, 3, 4], 5, name=f"p{profit}") for profit in (6, 20)]
    failed = sweep(algorithms=[Fragile, "hs"], problems=easy, seeds=8, budget=50).failed // 2
    analysis = hstl.analyze("out")
    table = analysis.tables["hits"].query("algorithm.str.startswith('Fragile')")
    assert failed and table["hits"].tolist() == [8 - failed, 0] and table["runs"].tolist() == [8, 8]
    ends = {line.get_label(): line.get_ydata()[-1] for line in analysis.figure("performance-profile").axes[0].lines}
    assert {name.split()[0]: share for name, share in ends.items()} == {"Fragile": 0.5, "hs": 1}


@pytest.mark.slow
def test_runs_that_stopped_are_not_set_against_runs_that_went_on():
    sweep(**RACE | {"algorithms": ["hs"]}, target=5)
    sweep(**RACE | {"algorithms": ["ga"]})
    assert "some runs stopped at a target where others went on" in said() and "hs (target=5" in said()
    sweep(**RACE, target=[5, None])
    page = hstl.report("out").read_text()
    assert "where others went on" not in page and "With target=5" in page and len(rows("out")) == 48


def test_a_target_keeps_its_profit_when_the_reference_rises(cli):
    grid = {"seeds": 2, "budget": 2000, "target": 0, "reference": {"time_limit": 0}}
    sweep(algorithms=["ga"], problems=[MINE], **grid)
    assert "the reference has changed since" in said()
    sweep(algorithms=["hs"], problems=[MINE], **grid)
    assert len({row["target_profit"] for row in rows("out")}) == 1 and cli("verify", "out")[0] == 0


@pytest.mark.parametrize(
    ("keys", "cause"),
    [(["target=-1"], "target must be"), (["experiment=sensitivity", "target=0"], "cannot stop early")],
)
def test_a_target_that_cannot_hold_is_refused(keys, cause):
    with pytest.raises(hstl.HstlError, match=cause):
        sweep(*keys)


@pytest.mark.slow
def test_a_beaten_value_stays_and_its_record_can_be_checked():
    optimum = hstl.solve(MINE).profit
    problems = [MINE.with_best_known(optimum - 1, "=Smith & co")]
    sweep(algorithms=["core_tabu", "greedy"], problems=problems, seeds=2, budget=10**6)
    sweep(algorithms=["greedy"], problems=[MINE], seeds=2, budget=10**6)
    table = hstl.analyze("out").tables["best-known"].set_index("algorithm")
    assert table[["improves", "matches", "misses"]].to_numpy().tolist() == [[1, 0, 0], [0, 0, 1]]
    assert said().startswith("NEW RECORD on mine") and f"above the best known {optimum - 1} (=Smith & co)" in said()
    assert MINE.score(np.loadtxt(hstl.report("out").with_name("record-mine.txt"))) == (optimum, 0)


def test_a_forged_packing_is_no_record():
    sweep(algorithms=["greedy"], problems=[MINE.with_best_known(hstl.solve(MINE).profit)], seeds=1)
    [part] = Path("out/runs").iterdir()
    table = pq.read_table(part)
    pq.write_table(table.set_column(table.column_names.index("scaled_profit"), "scaled_profit", [[10**6]]), part)
    assert "RECORD" not in said()


@pytest.mark.slow
def test_a_value_with_fewer_decimals_is_matched_and_a_users_kind_has_only_possible_records():
    problem = hstl.Problem([1.234, 1], [1, 1], 1, best_known=1.23)
    of_mine = hstl.generate(Demands, 12).with_best_known(-999)
    sweep(algorithms=["hs"], problems=[problem, of_mine], seeds=1, budget=500, engine="numpy")
    assert hstl.analyze("out").tables["best-known"].iloc[0].tolist() == ["hs", 2, 1, 1, 0]
    assert said().count("RECORD") == 1 and said().startswith("POSSIBLE NEW RECORD on Demands")


@pytest.mark.slow
def test_a_table_of_values_is_imported_and_becomes_the_target(cli):
    sweep(algorithms=["hs"], problems=[MINE, "kp1"], seeds=1, budget=10, reference={"time_limit": 0})
    value = hstl.solve(MINE).profit
    Path("values.csv").write_text(f"Best values\nName;BKV;source\nmine;{value};Smith 2020\nkp1;;\n")
    command = "import", "values.csv", "--best-known", "--out", "out", "--column", "problem=Name", "best=BKV"
    assert "Added 1 best known value" in cli(*command)[1] and "Added 0" in cli(*command)[1]
    sweep(algorithms=["ga"], problems=[MINE], seeds=1, budget=10, target=0, reference={"time_limit": 0})
    assert [row["target_profit"] for row in rows("out") if row["algorithm"] == "ga"] == [value]
    assert "from Smith 2020" in hstl.report("out").with_name("sections.tex").read_text()
    sweep(algorithms=["hs"], problems=[MINE.with_best_known(value - 5)], seeds=1, budget=10, out="other")
    hstl.merge("out", "other", out="both")
    assert hstl.analyze("both").tables["best-known"]["problems"].tolist() == [1, 1]
    assert "RECORD" not in said("both")


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("problem,best_known\nmine,999999", "no packing of mine can pass"),
        ("problem,best_known\nmine,5\nmine,6", "another value"),
        ("problem,best_known\nmein,5", "Did you mean 'mine'"),
        ("problem,best_known\nmine,-5", "--scale profit=-1"),
        ("problem,best_known\nmine,lots", "expected a number"),
        ("problem,best_known\nmine,5,5", "3 cells under 2 headers"),
        ("problem,size\nmine,5", "one `best_known`"),
    ],
)
def test_a_bad_table_of_values_changes_nothing(table, cause):
    sweep(algorithms=["hs"], problems=[MINE], seeds=1, budget=10, reference={"time_limit": 0})
    Path("values.csv").write_text(table)
    with pytest.raises(hstl.HstlError, match=cause):
        hstl.import_runs("values.csv", "out", best_known=True)
    assert "best-known" not in hstl.analyze("out").tables


def test_a_value_that_was_rounded_up_can_be_hit_and_is_not_called_published():
    rng = np.random.default_rng(0)
    problem = hstl.Problem([*rng.integers(1, 9, 30), 0.75], [*rng.integers(1, 9, 30), 0], 60)
    given = problem.with_best_known(round(hstl.solve(problem).profit))
    sweep(algorithms=["ga"], problems=[given], seeds=2, repair="fill", target=0, reference={"time_limit": 0})
    assert hstl.analyze("out").tables["hits"]["hits"].tolist() == [2]
    assert "has changed" not in said() and "published" not in said()


def test_an_algorithm_cannot_read_the_best_known_value():
    class Peeks(hstl.Algorithm):
        def search(self, evaluate, rng):
            assert evaluate.problem.best_known is None
            evaluate([0] * 40)

    assert not sweep(algorithms=[Peeks], problems=[MINE.with_best_known(1)], seeds=1, target=0).failed


def test_imported_runs_are_judged_at_the_target_of_ours():
    sweep(algorithms=["ga"], problems=["kp1"], seeds=2, target=10)
    [goal] = {row["target_profit"] for row in rows("out")}
    Path("theirs.csv").write_text(f"algorithm,problem,seed,profit\nx,kp1,0,{goal + 1:.2f}\nx,kp1,1,{goal - 1:.2f}\n")
    hstl.import_runs("theirs.csv", "out")
    analysis = hstl.analyze("out")
    assert sorted(analysis.tables["hits"]["hits"]) == [1, 2] and "where others went on" not in said()
    theirs = analysis.runs.query("algorithm == 'x'")
    assert theirs["target"].isna().all() and theirs["profit"].max() > goal
