"""Tables of results as people publish them."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT, rows, sweep

import hstl
from hstl.results.folder import Folder

TABLES = ROOT / "tests/data/tables"


def results():
    stored = rows("out") if list(Path("out").glob("runs/*")) else []
    runs = [(row["algorithm"], row["problem"], row["profit"], row["params"]) for row in stored]
    return sorted(runs) + sorted((each.algorithm, each.mean) for each in Folder(Path("out")).quotes())


def imported(text, **options):
    Path("table").write_text(text)
    hstl.import_runs("table", "out", **options)
    return results()


TWO_RUNS = [("Bat", "kp3", 1010, "{}"), ("Bat", "kp3", 1018, "{}")]
FOUR_MEANS = [("GA", "1010"), ("GA", "9750"), ("Greedy", "1000"), ("Greedy", "9700")]


@pytest.mark.parametrize(
    "file, options, expected",
    [
        ("wide_file_column.csv", "", FOUR_MEANS),
        ("markdown_table.md", "", FOUR_MEANS),
        (
            "comment_above_wide_means.csv",
            "",
            [("GA", "1010.5"), ("GA", "9750.5"), ("PSO", "1001.0"), ("PSO", "9741.0")],
        ),
        ("one_problem_means.csv", "--problem kp3", [("Bat", "1015.5"), ("Firefly", "1009.0")]),
        ("no_algorithm_column.csv", "--algorithm Bat", TWO_RUNS),
        ("other_column_names.csv", "", TWO_RUNS),
        ("outcome_as_parameter.csv", "", [("Bat", "kp3", each, "{}") for each in (1009, 1009, 1018, 1024)]),
        (
            "unknown_headers_as_algorithms.csv",
            "--algorithm Bat --column profit=gain",
            [(*each[:3], '{"tries": 500}') for each in TWO_RUNS],
        ),
    ],
)
def test_a_table_is_read_as_it_is_or_with_the_options_that_its_refusal_shows(cli, file, options, expected):
    status, _, errors = cli("import", TABLES / file, "--out", "out")
    if options:
        assert status == 2 and not Path("out").exists()
        assert re.search("give: (.*)", errors)[1] == re.sub("Bat|kp3", "NAME", options)
        assert cli("import", TABLES / file, "--out", "out", *shlex.split(options))[0] == 0
    assert results() == expected


@pytest.mark.parametrize(
    "text, skipped",
    [
        ("Results, 2020\n\nMethod;File;Best value\n;;(units)\nBat;kp3;1010\nBat;kp3;1018\nTotal;;2028\n", 3),
        ("algorithm,problem,seed,profit\nBat,kp3,1,1010\n#Bat,kp3,2,7\nBat,kp3,3,1018\nBat,kp3,Average,1014\n", 2),
        (
            "# A\n\nAlgo | File | Value\n:--|--|--:\n`Bat` | a/kp3.txt | **1010**\nBat | a\\KP3.gz | 1018\nThe end",
            2,
        ),
        ("algorithm,problem,profit\nBat,kp3,1010\nproblem,profit,algorithm\nkp3,1018,Bat\n", 0),
    ],
)
def test_rows_without_a_result_are_skipped_and_told(text, skipped, all_logged):
    assert imported(text) == TWO_RUNS
    assert len(set(re.findall("Skipped as .*", all_logged()))) == skipped


def test_columns_of_algorithms_can_be_named():
    text = "problem,GA,GA std,PSO,zeit\nkp3,1010,2,1000,3\nMean rank,1,,2,\n"
    with pytest.raises(hstl.HstlError, match="--algorithm GA --algorithm PSO"):
        imported(text)
    assert imported(text, algorithm=["GA", "PSO"]) == [("GA", "1010"), ("PSO", "1000")]


def test_a_run_with_a_seed_is_no_mean_and_a_footnote_is_no_digit():
    text = "instance,algorithm,seed,best_fitness,avg_fitness,is_feasible\nf1,AVG,1,295,250.3,no\nf1,AVG,2,294,251,yes"
    assert [each[2] for each in imported(text)] == [294, 295] and sum(row["feasible"] for row in rows("out")) == 1
    assert imported("instance,GA\nf1,290.5¹")[-1] == ("GA", "290.5")


def test_a_usual_header_beside_columns_of_algorithms():
    assert imported("instance,Best value,GA,Heuristic\nf1,295,290,280") == [("GA", "290"), ("Heuristic", "280")]


def test_a_setting_has_every_seed_and_an_outcome_does_not():
    table = {
        "rate": [1] * 4 + [2] * 4,
        "seed": [1, 2, 3, 4] * 2,
        "packed": [8, 8, 9, 9, 9, 8, 9, 8],
        "why": [*"abababab"],
    }
    hstl.import_runs(pd.DataFrame(table | {"z": 1000}), "out", algorithm="a", problem="f2", columns={"profit": "z"})
    assert {row["params"] for row in rows("out")} == {'{"rate": 1}', '{"rate": 2}'}


def test_what_was_imported_with_other_guesses_is_not_added_again():
    hstl.import_runs(TABLES / "outcome_as_parameter.csv", "out", parameters=["n_selected"])
    assert hstl.import_runs(TABLES / "outcome_as_parameter.csv", "out") == 0
    table = pd.DataFrame({"algorithm": ["a"], "problem": "kp3", "profit": 1000})
    assert [hstl.import_runs(each, "out") for each in (table, table.assign(time_sec=2))] == [1, 0]


@pytest.mark.parametrize(
    "text, options, cause",
    [
        ("algorithm,problem,profit\na,kp3,1\nb,kp3,1", {"algorithm": "c"}, "has 2"),
        ("algorithm,file,profit\na,kp3,1\na,kp2,1", {"problem": "kp3"}, "has 2"),
        ("algorithm,problem,profit\na,x/kp3,1\na,y/kp3,1", {}, "two folders"),
        ("algorithm,problem,value,fitness\na,kp3,1,2", {}, "no column holds the profit"),
        ("algorithm,problem,profit\na,kp3,1", {"columns": {"profit": "gian"}}, "gian"),
        ("algorithm,problem,profit\na,kp3,1", {"columns": {"gain": "profit"}}, "our name first"),
        ("algorithm,problem,profit\na,mknapcb1:1,1", {}, "hstl fetch mknapcb1"),
        ("instance,Ganancia,Peso\nf1,290,260", {}, "--column profit="),
        ("## Best\ninstance,GA\nf1,295\n## Worst\ninstance,GA\nf1,290", {}, "both be ga on f1"),
        ("## GA\nfile,profit\nf1,295\n## PSO\nfile,profit\nf1,290", {"algorithm": "GA"}, "both be GA on f1"),
        ("algorithm,problem,profit\na,f1,29²", {}, "expected a number"),
        ("algorithm,problem,profit,status\na,f1,290,infeasible", {}, "--column feasible=status"),
        ("algorithm,problem,profit,time_sec\n,,EUR,ms\na,f1,290,1200", {}, "said to be in ms"),
        ("a,b\n1,2", {}, "--algorithm NAME --problem NAME --column profit=COLUMN"),
    ],
)
def test_a_doubt_is_refused(text, options, cause):
    with pytest.raises(hstl.HstlError, match=cause):
        imported(text, **options)


def test_a_problem_is_the_folders_or_a_published_one():
    sweep(algorithms=["greedy"], problems=[hstl.load("kp3").relabelled("p.1")], seeds=1)
    found = imported("algorithm,file,profit\na,data/p.1.txt,1\na,large/knapPI_1_100_1000_1,2\na,f1_l-d_kp_10_269,3")
    assert [each[1] for each in found[:3]] == ["f1", "knapPI_1_100_1000_1", "p.1"]


@pytest.mark.parametrize("file", ["three_number_header.txt", "settings_after_instance.txt"])
def test_the_hint_for_items_among_other_numbers_gives_the_right_problem(cli, file):
    errors = cli("solve", TABLES / file)[2]
    [layout] = re.findall('--layout "(.*?)", which skips', errors)
    assert "--capacity" not in errors and hstl.solve(hstl.load(TABLES / file, layout=layout)).profit == 90


@pytest.mark.parametrize(
    "file, cause", [("two_knapsacks.txt", "multiple knapsack"), ("three_number_header.txt", "count")]
)
@pytest.mark.parametrize("capacity", [None, 10])
def test_a_header_is_not_packed(file, cause, capacity):
    with pytest.raises(hstl.HstlError, match=cause):
        hstl.load(TABLES / file, capacity=capacity)


def test_other_numbers_around_the_items_never_mislead_in_silence(cli, warnings_logged):
    problem = hstl.load("f1")
    items = "".join(
        f"{profit:g} {weight:g}\n" for profit, weight in zip(problem.profits, problem.weights[0], strict=True)
    )
    for text in (f"10 269\n{items}295 12\n", f"10 295\n{items}269\n", f"10 100 269\n{items}"):
        Path("a.txt").write_text(text)
        status, _, errors = cli("inspect", "a.txt")
        for layout in re.findall('--layout "([^"]*)"(?!, which skips 269)', errors) if status else [None]:
            warnings_logged.clear()
            profit = hstl.solve(hstl.load("a.txt", layout=layout)).profit
            assert profit == 295 or "Is it read rightly?" in str(warnings_logged), (text, layout)
