"""What the author can leave out, rename and add, and what a referee is told of it."""

import hashlib
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml
from made_up import FAILED, text, write_runs
from support import outcomes, rows, run_hstl, sweep, write_algorithm

import hstl
from hstl.results.schema import Limit

QUICK = {"engine": "numpy", "budget": 40, "seeds": 2, "reference": {"time_limit": 0}}


@pytest.fixture
def race(without_figures):
    for name, profit in (("a", 90), ("b", 80), ("c", 70)):
        write_runs("out", name, [[profit + seed for seed in range(5)]] * 3)


def columns(name="matrix"):
    return list(pd.read_csv(f"out/report/{name}.csv").columns[1:])


def document():
    return " ".join(Path("out/report/document.tex").read_text().split())


def digest_of_runs():
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(Path("out/runs").iterdir()))).digest()


@pytest.mark.slow
def test_choices_add_up_are_remembered_and_can_be_forgotten(race, cli):
    before, findings = digest_of_runs(), text()
    assert cli("report", "out", "--drop", "b", "--rename", "a=Ours & $more")[0] == 0
    assert cli("report", "out", "--problems", "p[01]", "--order", "c", "Ours & $more")[0] == 0
    page = hstl.report("out").read_text()
    assert columns() == ["c", "Ours & $more"] and set(pd.read_csv("out/report/summary.csv")["problem"]) == {"p0", "p1"}
    line = "also have results that this report leaves out: b; 1 of 3 problems (p2)."
    assert page.count(line) == document().count(line) == 1 and line in Path("out/report/matrix.md").read_text()
    assert text() == findings and line in text(as_reported=True)

    hstl.report("out", rename={"Ours & $more": "1E3"})
    assert yaml.safe_load(Path("out/report.yaml").read_text()) == {
        "drop": ["b"],
        "rename": {"a": "1E3"},
        "problems": ["p[01]"],
        "order": ["c", "a"],
    }
    Path("out/report.yaml").write_text("rename: {b: no}\nagainst: b\n")
    hstl.report("out")
    assert columns() == ["no", "a", "c"]
    hstl.report("out", forget=True)
    assert columns() == ["a", "b", "c"] and not Path("out/report.yaml").exists() and digest_of_runs() == before


def test_a_report_without_an_algorithm_is_that_of_a_folder_that_never_had_it(race):
    write_runs("out", "d", [[60, 61, FAILED, 62, 63]] * 3, Limit(5))
    for name, profit in (("Ours", 90), ("c", 70)):
        write_runs("fresh", name, [[profit + seed for seed in range(5)]] * 3)
    chosen, fresh = hstl.analyze("out", drop=["b", "d"], rename="a=Ours"), hstl.analyze("fresh")
    assert chosen.findings[:-1] == fresh.findings and chosen.tables.keys() == fresh.tables.keys()
    for name, table in fresh.tables.items():
        pd.testing.assert_frame_equal(chosen.tables[name], table)


def test_one_variant_or_quote_can_be_dropped(race):
    for size in (1, 2):
        write_runs("out", "x", [[50, 51]], params=f'{{"size": {size}}}')
    hstl.import_runs(pd.DataFrame({"algorithm": ["a"], "problem": "p0", "mean": 20}), "out")
    shown = hstl.analyze("out", drop=["x (size=1)", "a (quoted)"]).tables["matrix"]
    assert list(shown.columns[1:]) == ["a", "b", "c", "x"]


@pytest.mark.parametrize(
    "arguments, cause",
    [
        (["--drop", "bb"], "drop: unknown algorithm 'bb'"),
        (["--drop", "a", "b", "c"], "leave no run"),
        (["--rename", "a"], "OLD=NEW"),
        (["--rename", "a=b"], "two algorithms would be called 'b'"),
        (["--rename", "z=y"], "rename: unknown"),
        (["--problems", "q*"], "problems: unknown"),
        (["--order", "z"], "order: unknown"),
        (["--margin", "-1"], "above 0"),
        (["--include", "feld"], "Did you mean 'field'"),
        (["--drop", "a", "--against", "a"], "unknown algorithm 'a'"),
    ],
)
def test_a_bad_choice_is_refused_and_not_remembered(race, cli, arguments, cause):
    status, _, errors = cli("report", "out", *arguments)
    assert status == 2 and cause in errors and not Path("out/report.yaml").exists()


@pytest.mark.parametrize("content", ["drop: [a", "- a", "dorp: a", "drop: [[a]]", "margin: [1]", "[" * 5000])
def test_a_bad_file_is_named_with_the_way_out(race, cli, content):
    Path("out/report.yaml").write_text(content)
    status, _, errors = cli("report", "out")
    assert status == 2 and "report.yaml" in errors and "--forget" in errors
    assert cli("report", "out", "--forget")[0] == 0


@pytest.mark.slow
def test_a_remembered_name_that_is_gone_costs_no_report(race, cli, warnings_logged):
    hstl.import_runs(pd.DataFrame({"algorithm": ["paper"], "problem": "p0", "mean": 20}), "out")
    hstl.report("out", drop=["paper", "c"], include="versus")
    cli("withdraw", "paper", "--out", "out")
    assert "leaves out: c." in hstl.report("out").read_text() and "drop is passed over" in warnings_logged[-1]


def test_a_run_that_fits_two_limits_is_in_both_comparisons():
    sweep(algorithms=["hs", "nghs"], problems=["kp1", "kp3"], **QUICK | {"budget": [100, "5*items"]})
    tables = hstl.analyze("out", as_reported=True).tables
    matrices = [table for name, table in tables.items() if name.startswith("matrix")]
    assert len(rows("out")) == 12 and [table.shape for table in matrices] == [(4, 3)] * 2


@pytest.mark.slow
def test_the_report_shows_the_current_code_and_the_old_on_request(race):
    for version, profit in (("Mine/0123456789", 10), ("Mine/abcdef0123", 95)):
        write_runs("out", "mine", [[profit] * 5] * 3, version=version)
    assert "15 runs of mine with code that has changed since" in hstl.report("out").read_text()
    assert columns() == ["mine", "a", "b", "c"] and pd.read_csv("out/report/summary.csv")["worst"].min() == 70
    hstl.report("out", old_code=True)
    assert len(columns()) == 5 == len(hstl.analyze("out").tables["ranks"])


@pytest.mark.slow
def test_each_budget_gets_a_comparison(race):
    for name, profit in (("a", 10), ("b", 20), ("c", 30)):
        write_runs("out", name, [[profit + seed for seed in range(5)]] * 3, Limit(10))
    page = hstl.report("out", ioh=True).read_text()
    assert columns() == ["a", "b", "c"] and columns("matrix-budget-10") == ["c", "a", "b"]
    assert "is not equal" not in page and "is not equal" in text()
    assert (
        "best profit over 5 runs, with budget=10." in document()
        and "each limit of a run: 10 evaluations; 1000" in document()
    )
    assert len(pd.read_csv("out/report/summary.csv")) == 18 and len(list(Path("out/report/ioh").iterdir())) == 6


def test_a_caveat_stands_once_in_the_document_and_in_each_tables_own_file(race):
    write_runs("out", "d", [[60, 61, FAILED, 62, 63]] * 3)
    page = hstl.report("out", include="field").read_text()
    assert page.count("Some runs failed") == 2  # The other is in the paragraph that is there to be copied.
    assert document().count("Some runs failed") == 1 and "Some runs failed" in Path("out/report/ranks.tex").read_text()
    assert "tab:field" in document()
    field = pd.read_csv("out/report/field.csv").iloc[0]
    assert field[["reference", "best", "mean", "success_rate"]].tolist() == [100, 94, 92, 0]


@pytest.mark.slow
def test_the_sweep_names_the_subject():
    write_algorithm("mine", "evaluate(guess & False)")
    grid = {"config_dir": write_algorithm("rival", "evaluate(np.arange(len(guess)) < 1)"), "problems": ["kp1"]} | QUICK
    sweep(algorithms=["mine", "rival"], **grid)
    assert "No subject was named, so the report takes rival" in text()
    sweep("against=mine", algorithms=["rival"], **grid)
    assert "No subject" not in text() and set(hstl.analyze("out").tables["versus"]["algorithm"]) == {"mine"}
    assert set(hstl.analyze("out", rename="mine=Otter").tables["versus"]["algorithm"]) == {"Otter"}
    with pytest.raises(hstl.HstlError, match="against: unknown algorithm 'mien'"):
        sweep("against=mien", algorithms=["rival"], **grid)


def test_a_tuning_is_shown_under_new_names_but_recommends_the_stored_ones(race):
    shutil.rmtree("out")
    sweep("experiment=tune", "tune.runs=12", algorithms=["hs", "nghs"], problems=["kp1", "kp2"], **QUICK)
    hstl.report("out", rename="hs=Harmony", drop="nghs", problems="kp1")
    assert (
        list(pd.read_csv("out/report/tuning.csv")["algorithm"]) == ["Harmony"] and "We tuned Harmony with" in document()
    )
    assert yaml.safe_load(Path("out/report/recommended.yaml").read_text())["algorithms"] == ["hs"]


def test_an_import_is_withdrawn_or_replaced(race, cli):
    runs = pd.DataFrame({"algorithm": ["a", "a", "theirs"], "problem": "p0", "seed": [0, 1, 0], "profit": [5, 6, 7]})
    hstl.import_runs(runs, "out")
    hstl.import_runs(pd.DataFrame({"algorithm": ["a", "paper"], "problem": "p0", "mean": 20}), "out")
    ours = [row for row in rows("out") if row["engine"] != "imported"]
    with pytest.raises(hstl.HstlError, match="--replace"):
        hstl.import_runs(runs[2:].assign(profit=8), "out")
    assert hstl.import_runs(runs[2:].assign(profit=8), "out", replace=True) == 1

    assert "Withdrew 3 results" in cli("withdraw", "a", "--out", "out")[1]
    assert [row["profit"] for row in rows("out") if row not in ours] == [8] and len(rows("out")) == len(ours) + 1
    assert list(hstl.analyze("out").tables["quoted"]["algorithm"]) == ["paper"]
    assert sorted(pd.concat(map(pd.read_parquet, Path("out/withdrawn").glob("*.parquet")))["profit"]) == [5, 6, 7]
    status, _, errors = cli("withdraw", "b", "--out", "out")
    assert status == 2 and "--drop" in errors


@pytest.mark.slow
@pytest.mark.parametrize(
    "overrides",
    [
        ["algorithms=[mine,hs]", "algorithm.hs.hms=2,3", "budget=2*items,40", "start=start.txt", "seeds=[3,9]"],
        ["experiment=tune", "tune.runs=10", "algorithms=[hs,mine]", "tune.test_problems=[kp2]"],
        ["experiment=sensitivity", "study.method=oat", "study.factors=[hms]", "study.confirm_seeds=2"],
        ["experiment=ablation", "repair=mend.last_first", "problems=[{generator:cover.Coverage,items:9,group:own}]"],
    ],
    ids=["grid", "tuning", "study", "ablation"],
)
def test_a_copy_of_the_folder_alone_repeats_the_experiment(overrides):
    folder = write_algorithm("mine", "evaluate.start(guess)\nevaluate(guess)")
    source = (folder / "mine.py").read_text().replace("hstl.Algorithm", "hstl.Repairing")
    (folder / "mine.py").write_text(source)
    for file in Path(__file__).parents[2].glob("data/format-4-kinds/sources/*/*.py"):
        shutil.copy(file, folder)
    Path("items.txt").write_text("3 5\n4 2\n5 3\n6 4\n"), Path("start.txt").write_text("1 0 0")
    usual = ["problems=[items.txt]", "engine=numpy", "budget=40", "seeds=2"]
    sweep(*usual, *overrides, config_dir=folder)
    name = rows("out")[0]["problem"]
    hstl.import_runs(pd.DataFrame({"algorithm": ["theirs"], "problem": name, "profit": 4}), "out")
    Path("out/report.yaml").write_text("rename: {theirs: Theirs}\n")
    shutil.rmtree(folder), Path("items.txt").unlink(), Path("start.txt").unlink()

    repeated = run_hstl("repeat", "out", "--out", "again", "runner=serial")
    assert repeated.returncode == 0, repeated.stderr
    assert outcomes("again") == outcomes("out")
    assert text("again", as_reported=True) == text(as_reported=True)
    assert "hstl repeat again --out" in Path("again/report/index.html").read_text()
