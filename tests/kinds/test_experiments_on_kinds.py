"""Everything above the evaluator, on the shipped kinds."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import rows, sweep
from users_kinds import Demands

import hstl
from hstl.problems.shipped import SHIPPED_KINDS

SMALL = [{"generator": list(SHIPPED_KINDS), "items": 12}]
QUICK = {"engine": "numpy", "budget": 60, "seeds": 2}


@pytest.mark.slow
def test_kinds_and_plain_problems_share_a_folder_and_a_report(cli):
    sweep(algorithms=["hs", "ga", "greedy"], problems=[*SMALL, "kp1"], **QUICK)
    assert {row["repair"] for row in rows("out") if row["algorithm"] == "ga"} == {"fill", "priced"}
    tables = hstl.analyze("out").tables
    assert set(tables["problems"]["kind"]) == {"SetUnion", "Quadratic", "Conflicts", "Discounted", "Knapsack"}
    assert set(tables["summary"]["reference_kind"]) == {"proven optimum"}
    assert "of the kinds" in hstl.report("out").with_name("document.tex").read_text()
    status, output, _ = cli("verify", "out", "--rerun", 30)
    assert status == 0 and "Proved 5 references again" in output and "WRONG" not in output

    [file] = Path("out/runs").iterdir()
    table = pq.read_table(file)
    emptied = [row | {"solution": bytes(len(row["solution"]))} for row in table.to_pylist()]
    pq.write_table(pa.Table.from_pylist(emptied, table.schema), file)
    status, output, _ = cli("verify", "out")
    assert status == 1 and f"Found {sum(row['profit'] > 0 for row in emptied)} faults" in output


@pytest.mark.parametrize("settings", [{"algorithms": ["hs", "core_tabu"]}, {"repair": ["fill", "priced"]}])
def test_a_refusal_comes_before_any_work(settings):
    with pytest.raises(hstl.HstlError, match="plain knapsack"):
        sweep(problems=["kp1", *SMALL], **QUICK | settings)
    assert not Path("out/runs").exists()


@pytest.mark.slow
@pytest.mark.usefixtures("without_figures")
def test_the_report_says_that_evaluations_with_margins_are_not_comparable():
    grid = {"algorithms": ["hs", "flip_tabu"], "problems": SMALL, "engine": "numpy", "seeds": 2}
    sweep(**grid, budget=60)
    sweep(**grid, time_limit=0.01, out="timed")
    assert "evaluations of flip_tabu are not comparable" in hstl.report("out").read_text()
    assert "flip_tabu (sees all flips)" in set(hstl.analyze("out").tables["summary"]["algorithm"])
    assert "not comparable" not in " ".join(hstl.analyze("timed").findings)


@pytest.mark.usefixtures("without_figures")
def test_imported_packings_are_scored_by_their_kind():
    clashing = hstl.kinds.Conflicts([5, 6, 7], [1, 1, 1], 3, [[0, 1]], name="clash")
    sweep(algorithms=["hs"], problems=[clashing, hstl.generate(Demands, 8, most=-1).relabelled("own")], **QUICK)
    table = pd.DataFrame(
        {"algorithm": "theirs", "problem": "clash", "solution": ["0 1 1", "1 1 1"], "profit": [13, 18]}
    )
    assert hstl.import_runs(table.assign(feasible=[True, False]), "out") == 2
    assert sorted((row["profit"], row["violation"]) for row in rows("out") if row["engine"] == "imported") == [
        (13, 0),
        (18, 1),
    ]
    with pytest.raises(hstl.HstlError, match="bound"):
        hstl.import_runs(pd.DataFrame({"algorithm": ["x"], "problem": "clash", "profit": 14}), "out")
    assert hstl.import_runs(pd.DataFrame({"algorithm": ["x"], "problem": "own", "profit": -5000}), "out") == 1
    hstl.import_runs(pd.DataFrame({"algorithm": ["paper"], "problem": "own", "mean": -4000.5}), "out")
    assert "paper (quoted)" in hstl.report("out").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    "experiment, table",
    [(["experiment=tune", "tune.runs=40"], "tuning"), (["experiment=sensitivity", "study.samples=4"], "sensitivity")],
)
def test_tuning_and_studies_run_on_kinds(experiment, table):
    problems = [hstl.generate("quadratic", 15), hstl.generate(Demands, 15, most=-1)]
    status = sweep(*experiment, "study.confirm_seeds=3", algorithms=["hstl"], problems=problems, **QUICK)
    assert status.done > 40 and not status.failed and len(hstl.analyze("out").tables[table])
