import json
import os
from pathlib import Path

import pandas as pd
import polars as pl
import pytest
from support import ROOT, rows, sweep

import hstl

CLAIMS = ROOT / "tests/data/claims"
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
        "Added 3 results to out. `hstl report` will include them.\n",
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_bare_profit_sets_no_reference_and_is_left_out_once_a_bound_contradicts_it():
    def seen():
        analysis = hstl.analyze("out")
        return analysis.tables["problems"]["reference"][0], set(analysis.runs["algorithm"]), analysis.findings[-1]

    grid = {"algorithms": ["greedy"], "problems": ["kp13-like"], "seeds": 1}
    sweep(**grid, reference={"time_limit": 0})
    before = seen()[0]
    hstl.import_runs(CLAIMS / "too_good.csv", "out")
    reference, algorithms, warning = seen()
    assert (reference, algorithms) == (before, {"greedy", "Whale"}) and "The reference stays" in warning
    assert hstl.report("out").exists()
    sweep(**grid)
    reference, algorithms, warning = seen()
    assert (reference, algorithms) == (8315.55, {"greedy"}) and "more than the bound 8315.55, up to 8353.7" in warning


def test_an_infeasible_row_loses():
    hstl.import_runs(CLAIMS / "infeasible.csv", "out")
    hstl.import_runs(pd.DataFrame([{"algorithm": "b", "problem": "kp3", "profit": 1080, "violation": 7}]), "out")
    summary = hstl.analyze("out").tables["summary"].set_index("algorithm")
    assert summary.loc["Whale (imported)", ["runs", "feasible_runs", "best"]].tolist() == [2, 1, 990]
    assert summary.loc["b (imported)", ["feasible_runs", "violation"]].tolist() == [0, 7]
    assert hstl.report("out").exists()


@pytest.mark.parametrize(
    ("typed", "stored"),
    [
        (["481.0694", "475.4784"], [475.4784, 481.069368]),
        (["481.069", "475.478"], [475.478, 481.069368]),
        (["481.07", "481.0690"], [481.069, 481.069368]),
        (["481", "475.4784"], [475.4784, 481]),
    ],
)
def test_a_profit_is_the_bound_only_to_the_digits_typed(typed, stored):
    Path("t.csv").write_text("algorithm,problem,profit\n" + "".join(f"a,kp1,{each}\n" for each in typed))
    hstl.import_runs("t.csv", "out")
    assert sorted(row["profit"] for row in imported()) == stored


def test_further_columns_become_parameters_or_are_named(cli):
    runs = [
        {"algorithm": "a", "problem": problem, "Swarm": size, "shape": shape, "try": k, "profit": 10 + k + size}
        | {"n": len(problem) + (problem == "kp2"), "elapsed": k + size / 7 + len(shape), "note": "fine"}
        for problem in ("kp2", "kp3")
        for size in (10, 20)
        for shape in ("none", "round")
        for k in range(3)
    ]
    pd.DataFrame(runs).to_csv("t.csv", index=False)
    errors = cli("import", "t.csv", "--out", "out")[2]
    assert "parameters: the columns 'Swarm', 'shape'." in errors and "'try', 'n', 'elapsed', 'note'." in errors
    assert set(hstl.analyze("out").tables["summary"]["runs"]) == {3}
    assert json.dumps({"shape": "none", "swarm": 10}) in {row["params"] for row in imported()}
    assert hstl.import_runs(pd.DataFrame(runs), "out") == 0
    assert hstl.import_runs("t.csv", "other", parameters=["shape"]) == 24
    assert set(hstl.analyze("other").tables["summary"]["runs"]) == {6}
    assert hstl.import_runs("t.csv", "pooled", parameters=[]) == 24 and hstl.import_runs("t.csv", "pooled") == 0


@pytest.mark.parametrize(
    ("file", "variants"),
    [
        ("two_settings.csv", {"Whale (transfer=S2, imported)": 900, "Whale (transfer=V4, imported)": 1024}),
        ("wide.csv", {"GWO (imported)": 1014, "WOA (imported)": 998}),
        ("rounded.csv", {"Whale (imported)": pytest.approx((481.069368 + 475.4784) / 2, rel=1e-12)}),
    ],
)
def test_tables_that_were_pooled_or_refused(file, variants):
    hstl.import_runs(CLAIMS / file, "out")
    assert hstl.analyze("out").tables["summary"].set_index("algorithm")["mean"].to_dict() == variants


def test_an_unknown_seed_is_the_one_that_earlier_releases_gave():
    hstl.import_runs(THEIRS[:1], "out")
    assert imported()[0]["seed"] == -83025519596383


def test_a_wide_table_tells_sizes_from_algorithms_and_runs_by_their_numbers():
    table = {"problem": "kp3", "n": 20, "Capacity": 878, "status": "ok", "A": 900}
    assert [hstl.import_runs(pd.DataFrame(table | {"run": [run]}), "out") for run in (1, 2, 1)] == [1, 1, 0]
    assert {(row["algorithm"], row["params"]) for row in imported()} == {("A", "{}")}
