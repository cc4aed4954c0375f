import json
import os
from pathlib import Path

import pandas as pd
import polars as pl
import pytest
from support import rows, sweep

import hstl

KP3 = hstl.load("kp3")
BEST = hstl.solve(KP3)
BITS = "".join("01"[bit] for bit in BEST.solution.tolist())
THEIRS = pd.DataFrame(
    {"algorithm": "theirs", "problem": "kp3", "profit": [1024, 1000, 1000], "seconds": [1.5, None, 2]}
)


def imported():
    return [row for row in rows("out") if row["engine"] == "imported"]


WRITERS = {
    "csv": lambda path: THEIRS.to_csv(path),
    "european": lambda path: THEIRS.rename(columns=str.title).to_csv(path, sep=";", decimal=",", encoding="utf-16"),
    "titled": lambda path: path.write_text("Results of our program\n\n" + THEIRS.to_csv(sep="\t", na_rep="NA")),
    "xlsx": lambda path: THEIRS.to_excel(path, engine="openpyxl"),
    "parquet": lambda path: THEIRS.to_parquet(path),
    "records": lambda path: THEIRS.to_json(path, orient="records"),
    "columns": lambda path: THEIRS.to_json(path),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_any_table_gives_the_same_runs_once(cli, kind):
    WRITERS[kind](Path(f"theirs.{kind}"))
    assert cli("import", f"theirs.{kind}", "--out", "out")[:2] == (
        0,
        "Added 3 run(s) to out. `hstl report` will include them.\n",
    )
    assert sorted((row["profit"], row["seconds"] or 0) for row in imported()) == [(1000, 0), (1000, 2), (1024, 1.5)]
    before = sorted(Path("out").rglob("*"))
    assert hstl.import_runs(THEIRS, "out") == hstl.import_runs(pl.from_pandas(THEIRS), "out") == 0
    assert sorted(Path("out").rglob("*")) == before and hstl.status("out").done == 3


@pytest.mark.parametrize(
    "solution",
    [
        BITS,
        " ".join(BITS),
        BEST.solution,
        str(BEST.solution.astype(float)),
        json.dumps(BEST.solution.tolist()),
        BEST.selected,
    ],
)
def test_a_solution_is_scored_again(solution):
    hstl.import_runs(pd.DataFrame([{"algorithm": "a", "problem": "kp3", "profit": None, "solution": solution}]), "out")
    [row] = imported()
    assert (row["profit"], row["feasible"], row["solution"]) == (1024, True, int(BITS + "0000", 2).to_bytes(3))


def test_a_rounded_profit_gives_way_to_its_solution_and_an_overweight_one_is_infeasible():
    best = hstl.solve(hstl.load("kp1"))
    table = {"algorithm": "a", "problem": "kp1", "profit": [481.07, None], "solution": [best.selected, "1" * 15]}
    hstl.import_runs(pd.DataFrame(table), "out")
    assert sorted((row["profit"], row["feasible"]) for row in imported()) == [(481.069368, True), (562.996307, False)]


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ("a,kp3,1025,1,", "above the bound of kp3, 1024"),
        ("a,kp33,5,1,", "unknown problem 'kp33'. Did you mean 'kp3'"),
        (f"a,kp3,1000,1,{BITS}", "the solution scores 1024"),
        (f"a,kp3,1085,1,{'1' * 20}", "its solution does not fit"),
        (f"a,kp3,1024,1,{BITS[1:]}", "neither 20 zeros and ones"),
        ("a,kp3,1000.5,1,", "not a mean"),
        ("a,kp3,many,1,", "expected a number"),
        ("a,kp3,-5,1,", "profit must be from 0"),
        ("a,kp3,,1,", "profit is missing"),
        (",kp3,5,1,", "algorithm is missing"),
        ("a,kp3,5,0,", "line 2 has the same"),
        ("a,kp3,5,7,", "with another profit"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_added(cli, line, fault):
    hstl.import_runs(pd.DataFrame([{"algorithm": "a", "problem": "kp3", "profit": 6, "seed": 7}]), "out")
    Path("t.csv").write_text(f"algorithm,problem,profit,seed,solution\na,kp3,900,0,\n{line}\n")
    status, _, errors = cli("import", "t.csv", "--out", "out")
    assert status == 2 and errors.startswith("hstl: error: t.csv: line 3: ") and fault in errors
    assert len(rows("out")) == len(os.listdir("out/invocations")) == 1


def test_imported_runs_are_tested_marked_and_given_no_curve():
    sweep(algorithms=["hs"], problems=["kp3"], seeds=8, budget=20)
    hstl.import_runs(pd.DataFrame({"algorithm": "hs", "problem": "kp3", "profit": range(1017, 1025)}), "out")
    assert sweep(algorithms=["hs"], problems=["kp3"], seeds=8, budget=20).missing == 0
    analysis = hstl.analyze("out")
    assert analysis.tables["pairwise"]["better"].tolist() == ["hs (imported)"]
    assert analysis.tables["targets"].filter(like="ert").iloc[1].isna().all()
    for name in ("convergence-kp3", "seconds-kp3", "ecdf"):
        assert [text.get_text() for text in analysis.figure(name).axes[0].get_legend().get_texts()] == ["hs"]
    assert "8 of those came without a solution" in hstl.report("out", ioh=True).read_text()
    assert pl.read_parquet("out/runs")["solution"].null_count() == 8


def test_an_unverified_profit_proves_nothing():
    sweep(algorithms=["greedy"], problems=["kp13-like"], seeds=1, reference={"time_limit": 0})
    bound = hstl.analyze("out").tables["problems"]["bound"][0]
    hstl.import_runs(pd.DataFrame([{"algorithm": "a", "problem": "kp13-like", "profit": bound}]), "out")
    assert hstl.analyze("out").tables["problems"]["reference_kind"][0] == "best known"


def test_names_that_differ_by_a_slip_get_a_warning(warnings_logged):
    Path("runs.csv").write_text("algorithm,problem,profit\nGA,kp3,900\nga.,kp3,910\nGA+,kp3,920\n")
    assert hstl.import_runs("runs.csv", "out") == 3
    assert warnings_logged == ["'GA' and 'ga.' are spelt differently, so they count as two algorithms."]
