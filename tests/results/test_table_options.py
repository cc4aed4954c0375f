"""The general options of an import, papers' layouts, and the commands that refusals show."""

import re
import shlex
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from support import rows, sweep

import hstl
from hstl.results.folder import Folder

RUNS = "algorithm,problem,seed,profit\n"
FOUR_MEANS = [("GA", "1020.5", "2.0"), ("GA", "9760.1", "3.2"), ("PSO", "1011.2", "5.5"), ("PSO", "9755.0", "4.1")]


def profits():
    return sorted(
        (row["algorithm"], row["problem"], row["profit"]) for row in rows("out") if row["engine"] == "imported"
    )


def means():
    return sorted((each.algorithm, each.mean, each.std) for each in Folder("out").quotes())


@pytest.fixture
def give(cli):
    def run(text, *options):
        Path("my table.csv").write_text(text)
        status, _, errors = cli("import", "my table.csv", "--out", "out", *options)
        return status, errors

    return run


def follow(cli, message):
    assert cli(*shlex.split(re.findall(r"(?m)^ +hstl (import .*)", message)[-1]))[0] == 0


@pytest.mark.slow
@pytest.mark.usefixtures("without_figures")
def test_all_bad_rows_are_named_by_cause_and_then_counted_everywhere(cli, give):
    lines = ["kp3,1,1010", "kp3,2,-", "kp99,1,500", "kp3,3,2000", "kp3,4,3000", "kp3,5,4000", "kp3,6,x", "kp3,7,1,2"]
    status, errors = give(RUNS + "".join(f"Bat,{line}\n" for line in (*lines, "kp3,8,5", "kp3,8,6", "kp3,9,1018")))
    assert status == 2 and not Path("out").exists() and "9 rows are bad" in errors
    assert re.findall(r"(?m)^  line (\d+):", errors) == ["3", "4", "5", "8", "9", "11"]
    assert "Likewise line 6 to 7." in errors and "line 10 has the same" in errors
    follow(cli, errors)
    assert profits() == [("Bat", "kp3", 1010), ("Bat", "kp3", 1018)]
    sweep(algorithms=["hs"], problems=["kp3"], seeds=2, budget=20)
    hstl.merge("out", out="merged")
    assert cli("repeat", "out", "--out", "again", "runner=serial")[0] == 0
    for folder in ("out", "merged", "again"):
        told = [cli("status", folder)[1], cli("verify", folder)[1], hstl.report(folder).read_text()]
        assert all("The import of Bat left out 9 bad rows" in each for each in told)
    assert give(RUNS + "Bat,kp3,1,1010\n", "--replace")[0] == 0 and "left out" not in cli("status", "out")[1]


def test_a_table_of_only_bad_rows_adds_nothing(give):
    status, errors = give(RUNS + "".join(f"Bat,p{each},1,5\n" for each in range(99)), "--skip-bad-rows")
    assert status == 2 and not Path("out").exists() and "For other causes: line 32 to 100." in errors


def test_a_column_of_statuses_is_shown_and_chooses_rows(cli, give):
    text = "algorithm,problem,seed,outcome,profit\n"
    text += "Bat,kp3,1,ok,1010\nBat,kp3,2,OK,1018\nBat,kp3,3,ok,9\nBat,kp3,4,error,0\n"
    _, warning = give(text)
    assert "ok (2), OK (1) and error (1)" in warning and len(profits()) == 4
    follow(cli, warning)
    assert [each[2] for each in profits()] == [9, 1010, 1018] and {row["params"] for row in rows("out")} == {"{}"}
    assert "left out 1 unchosen row" in cli("status", "out")[1]
    assert give(text, "--where", "seed=1.0", "seed=4", "outcome=ok", "--replace")[0] == 0 and len(profits()) == 1
    assert "no row has outcome=fine" in give(text, "--where", "outcome=fine")[1]
    assert "Did you mean 'outcome'" in give(text, "--where", "outcom=ok")[1]
    assert "no row has all" in give(text, "--where", "outcome=error", "seed=1")[1]


def test_times_far_from_the_limit_are_doubted_and_scaled(cli, give):
    sweep(algorithms=["greedy"], problems=["kp3"], seeds=1, time_limit=2)
    text = "algorithm,problem,seed,profit,time (ms)\nBat,kp3,1,1010,1500\nBat,kp3,2,1018,1700\n"
    _, warning = give(text, "--column", "seconds=time (ms)")
    assert "took 1,600 seconds, but the folder's time limit is 2" in warning
    follow(cli, warning)
    assert sorted(row["seconds"] for row in rows("out") if row["algorithm"] == "Bat") == [1.5, 1.7]
    assert "time limit" not in give(text, "--column", "seconds=time (ms)", "--scale", "seconds=1e-3", "--replace")[1]


def test_a_minimisers_values_are_turned(cli, give):
    follow(cli, give("algorithm,problem,seed,objective\nBat,kp3,1,-1010\nBat,kp3,2,-1018\nBat,kp3,3,0\n")[1])
    follow(cli, give("algorithm,problem,mean,std,best,worst\nGA,kp3,-1010.50,2.5,-1024,-1000\n")[1])
    assert [str(each[2]) for each in profits()] == ["0.0", "1010.0", "1018.0"]
    assert Folder("out").quotes()[0][2:6] == ("1010.50", "2.5", "1024", "1000")


@pytest.mark.parametrize("pair", ["seconds=-1", "profit=0", "profit=x", "profit=nan", "gain=2", "profit"])
def test_a_bad_factor_is_refused(give, pair):
    status, errors = give(RUNS + "Bat,kp3,1,5\n", "--scale", pair)
    assert status == 2 and "--scale" in errors


def test_a_dataframes_refusal_shows_the_call():
    table = pd.DataFrame({"algorithm": "a", "problem": "kp3", "profit": [5, 5000, 7], "ok": [True, True, False]})
    with pytest.raises(hstl.HstlError, match=re.escape("'out', where={'ok': True}, skip_bad_rows=True)")):
        hstl.import_runs(table, "out", where={"ok": True})
    assert hstl.import_runs(table, "out", where={"ok": True}, skip_bad_rows=True) == 1


FIGURES = "kp2,9760.1,3.2,9755.0,4.1\nkp3,1020.5,2.0,1011.2,5.5\n"


@pytest.mark.parametrize(
    "text",
    [
        "Problem,Algorithm,Mean,Std\nkp2,GA,9760.1,3.2\n,PSO,9755.0,4.1\nkp3,GA,1020.5,2.0\n,PSO,1011.2,5.5\n"
        "Average,GA,5390,\n,PSO,5383,\n",
        "#,Method,Instance,n,Mean,Std\n1,GA,kp2,23,9760.1,3.2\n2,,kp3,20,1020.5,2.0\n3,PSO,kp2,23,9755.0,4.1\n4,,kp3,20,1011.2,5.5",
        f"Problem,GA,,PSO,\n,Mean,Std,Mean,Std\n{FIGURES}",
        f"Table 3,,,,\n,GA,,PSO\nProblem,Avg,Std. Dev.,Avg,Std. Dev.\n{FIGURES}",
        f",GA,GA,PSO,PSO\n,mean,std,mean,std\nproblem,,,,\n{FIGURES}",
        "Problem,Mean,,Std,\n,GA,PSO,GA,PSO\nkp2,9760.1,9755.0,3.2,4.1\nkp3,1020.5,1011.2,2.0,5.5\n",
        "Algorithm,kp2,,kp3,\n,Mean,Std,Mean,Std\nGA,9760.1,3.2,1020.5,2.0\nPSO,9755.0,4.1,1011.2,5.5\n",
        "Instance,,GA,,,PSO,,\nName,n,Mean,Std,Max,Mean,Std,Max\n"
        "kp2,23,9760.1,3.2,9767,9755.0,4.1,9767\nkp3,20,1020.5,2.0,1024,1011.2,5.5,1024\nf3,4,-,-,-,-,-,-\n",
    ],
)
def test_a_papers_layouts_give_the_same_means(give, text):
    assert give(text)[0] == 0 and means() == FOUR_MEANS


def test_cells_that_are_merged_in_a_workbook():
    sheet = openpyxl.Workbook().active
    for line in f"Problem,GA,,PSO,\n,Mean,Std,Mean,Std\n{FIGURES}".splitlines():
        sheet.append(line.split(","))
    for cells in ("A1:A2", "B1:C1", "D1:E1"):
        sheet.merge_cells(cells)
    sheet.parent.save("table.xlsx")
    assert hstl.import_runs("table.xlsx", "out") == 4 and means() == FOUR_MEANS


@pytest.mark.parametrize(
    "text",
    [
        "Algorithm,Problem,Run 1,Run 2,Mean,Time (s)\nGA,kp3,1,2,1.5,9\nPSO,kp3,3,-,3,9\n",
        "Problem,Algorithm,seed_7,seed_9\nkp3,GA,1,2\n,PSO,3,\n",
        "problem,seed,GA,PSO\nkp3,1,1,3\nkp3,2,2,NaN\n",
        "Problem,GA,,PSO,\n,1,2,1,2\nkp3,1,2,3,\n",
        "Problem,Run,GA,,PSO,\n,,Profit,Gap,Profit,Gap\nkp3,1,1,99,3,99\n,2,2,99,,\n",
    ],
)
def test_a_column_for_each_run(give, text):
    assert give(text)[0] == 0 and profits() == [("GA", "kp3", 1), ("GA", "kp3", 2), ("PSO", "kp3", 3)]
    assert {(row["params"], row["seconds"]) for row in rows("out")} == {("{}", None)}
    assert hstl.status("out").left_out == ["The import of GA and PSO left out 1 empty cell of its table."]


def test_the_last_words_of_a_crashed_run_are_counted(give):
    status, told = give(f"My runs\n{RUNS}GA,kp3,1,1000\nSegmentation fault\nGA,kp3,3,1001\nout of memory\n")
    assert status == 0 and "or a crashed run: line 4, line 6." in told and "as a title: line 1." in told
    assert hstl.status("out").left_out == ["The import of GA left out 2 text rows of its table."]


@pytest.mark.parametrize("last", ["ok", '"again'])
@pytest.mark.parametrize("count", [1, 100])
def test_a_stray_quotation_mark_swallows_no_rows(give, last, count):
    notes = ['"two\nlines"', '"oops', *["ok"] * count, last]
    lines = [f"GA,kp3,{seed},1000,{note}\n" for seed, note in enumerate(notes)]
    status, told = give("".join([RUNS.replace("\n", ",note\n"), *lines]))
    assert status == 2 and "line 4: a quotation mark opens here" in told
    assert give("".join([RUNS.replace("\n", ",note\n"), lines[0], *lines[2:]]))[0] == 0 and len(profits()) == count + 2


@pytest.mark.parametrize("text", ["Tabu search", "Killed", "# PSO", ",PSO,", "Error: exit 139, core dumped"])
def test_no_name_is_guessed_below_a_row_of_text(give, text):
    table = f"algorithm,problem,profit\nGA,kp2,9001\n,kp3,1002\n{text}\n,kp2,9003\n,kp3,1004\n"
    assert give(table)[0] == 2
    assert give(table, "--skip-bad-rows")[0] == 0 and profits() == [("GA", "kp2", 9001), ("GA", "kp3", 1002)]


def test_a_heading_costs_a_merged_table_no_run(give):
    table = f"{RUNS}GA,kp3,1,1001\n,,2,1002\nLarge\nPSO,kp3,1,1003\n,,2,1004\n"
    assert give(table, "--skip-bad-rows")[0] == 0 and [each[0] for each in profits()] == ["GA", "GA", "PSO", "PSO"]


def test_ditto_marks_that_join_rows_get_a_warning(give):
    assert "look like rows" not in give('problem,GA,source\nkp3,1001,"Wang, Li,\n2012"\n')[1]
    assert "Lines 3 to 4 look like rows" in give('problem,PSO,source\nkp1,251,Wang\nkp2,9002,"\nkp3,1003,"\n')[1]


def test_a_table_may_go_on_under_other_upper_titles(give):
    lower = "problem,Mean,Std,Mean,Std\n"
    assert give(f",GA,,PSO,\n{lower}kp3,1001,1,1002,2\n,DE,,ABC,\n{lower}kp2,9003,3,9004,4\n")[0] == 0
    assert means() == [("ABC", "9004", "4"), ("DE", "9003", "3"), ("GA", "1001", "1"), ("PSO", "1002", "2")]


def test_a_unit_in_a_title_gets_a_warning(give):
    told = give("algorithm,problem,mean ($),std (%),evaluations (x1000)\nGA,kp3,1000,0.5,20\n")[1]
    assert "under 'std (%)' and 'evaluations (x1000)' are taken as they stand" in told


def test_figures_that_are_hardly_profits_get_a_warning(give):
    assert "2 of 4 figures are below a tenth" in give("Problem,GA\nkp2,9700\n,10\nkp3,1000\n,12\n")[1]
    assert "the std is more than half" in give("Problem,PSO\nkp3,1024 (1010.5)\n")[1]
    assert "warning" not in give("Problem,DE\nkp3,1010.5 (3.5)\n")[1]
    assert "--column seconds=COLUMN" in give(RUNS + "Bat,kp3,1,1000\n", "--scale", "seconds=0.001")[1]


@pytest.mark.parametrize(
    "text, cause",
    [
        (RUNS + "GA,kp2,1,5\nGA,kp2,2,5\nGA,,3,5\nGA,,4,5\nGA,,5,5\n", "line 4: the problem is missing"),
        (RUNS + "GA,kp1,1,5\nGA,kp2,1,5\nGA,,2,5\nGA,kp3,1,5\n", "line 4: the problem is missing"),
        (",,GA,,,PSO,\nProblem,Best,Mean,Std,Best,Mean,Std\nkp3,9,8,1,7,6,1\n", "two columns called"),
        ("algorithm,problem,1000,2000\nGA,kp3,5,6\n", "no column holds the profit"),
    ],
)
def test_what_only_resembles_such_a_layout_is_refused(give, text, cause):
    status, errors = give(text)
    assert status == 2 and cause in errors


def test_a_row_for_each_figure_is_chosen_by_the_command_that_is_shown(cli, give):
    follow(cli, give("Problem,Figure,GA,PSO\nkp3,Best,1024,1018\n,Mean,1020.5,1011.2\n")[1])
    assert means() == [("GA", "1020.5", None), ("PSO", "1011.2", None)]


def test_best_values_alone_become_best_known_values(cli, give):
    follow(cli, give("Problem,GA Best,PSO Best\nkp2,9760,9765*\nkp3,1024,1018\n")[1])
    sweep(algorithms=["greedy"], problems=["kp2"], seeds=1)
    found = sorted((each.name, each.best_known, each.source) for each in Folder("out").problems())
    assert found == [("kp2", 9765, "PSO"), ("kp3", 1024, "GA")]
