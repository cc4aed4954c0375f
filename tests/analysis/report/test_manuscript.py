"""The document as an author would submit it, the checklist beside it, and the workbook."""

import re
import shlex
import subprocess
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hstl.analysis.concerns import fault_in
from made_up import FAILED, contents, write_runs
from scipy import stats
from support import ROOT, needs, sweep

import hstl
from hstl.results.schema import Limit

NUMBER = r"(?<![\w.])\d[\d,]*(?:\.\d+)?(?:\{\\times\}10\^\{-?\d+\})?(?!\w)"


@pytest.fixture(autouse=True)
def only_latex_needs_figures(request):
    if not request.node.get_closest_marker("slow"):
        request.getfixturevalue("without_figures")


def race(problems=12, names="abcd", seeds=10, step=3, **settings):
    rng = np.random.default_rng(0)
    for place, name in enumerate(names):
        write_runs("out", name, (80 - step * place + rng.integers(-9, 10, (problems, seeds))).tolist(), **settings)


def written(name="sections.tex", **choices):
    return hstl.report("out", **choices).with_name(name).read_text()


def apart(latex):
    """Its prose, and its floats."""
    floats = r"\\begin\{(table|figure)\*?\}.*?\\end\{\1\*?\}"
    return re.sub(floats, "", latex, flags=re.S), " ".join(each[0] for each in re.finditer(floats, latex, re.S))


def timed_with_a_quote():
    race(9, "abc", limit=Limit(None, 1.0))
    quoted = {"algorithm": "Q", "problem": [f"p{n}" for n in range(9)], "mean": "78.25", "std": 4, "runs": 30}
    hstl.import_runs(pd.DataFrame(quoted), "out")


RACES = {
    "blocks": race,
    "side by side": lambda: race(30),
    "close": lambda: race(step=0),
    "two": lambda: race(names="ab"),
    "one problem": lambda: race(1),
    "timed": timed_with_a_quote,
}
each_race = pytest.mark.parametrize("make", RACES.values(), ids=RACES)


@pytest.mark.slow
@each_race
def test_each_number_of_the_results_is_in_a_table_and_all_that_is_cited_is_there(make):
    make()
    prose, floats = apart(written(against="b"))
    findings = re.sub(r"\\(cite|ref)\{.*?\}|at the 0.05 level", "", prose.partition(r"\section{Results}")[2])
    numbers = {each.rstrip(",") for each in re.findall(NUMBER, findings)}
    tables = " ".join(re.findall(r"\\begin\{table.*?\\end\{table", floats, re.S))
    counts = {str(len(hstl.analyze("out").tables["problems"]))}  # The set-up has it, and the table has so many rows.
    assert len(numbers) > 4 and numbers - counts <= {each.rstrip(",") for each in re.findall(NUMBER, tables)}
    assert set(re.findall(r"\\ref\{(.*?)\}", prose)) == set(re.findall(r"\\label\{(\w+:[a-z-]*[a-z])\}", floats))

    document, bib = (Path("out/report", name).read_text() for name in ("document.tex", "references.bib"))
    cited = list(dict.fromkeys(re.findall(r"\\cite\{(\w+)\}", document)))
    assert cited == re.findall(r"\\bibitem\{(\w+)", document) and sorted(cited) == re.findall(r"@\w+\{(\w+)", bib)
    assert {"wilcoxon1945", "holm1979"} <= set(cited)
    order = [r"\title", r"{Experimental set-up}", r"\section{Results}", "{Statistical analysis}", "{thebibliography}"]
    assert sorted(order, key=document.index) == order and document.rindex(r"\end{figure") < document.index(order[-1])


def test_friedmans_table_agrees_with_scipy_and_with_the_verdicts():
    race(step=1)
    analysis = hstl.analyze("out", against="a")
    table, versus = analysis.tables["friedman"].set_index("algorithm"), analysis.tables["versus"].set_index("against")
    means = analysis.runs.groupby(["problem", "algorithm"])["gap"].mean().round(9).unstack()
    statistic, p = stats.friedmanchisquare(*means.T.to_numpy())
    f = 11 * statistic / (12 * 3 - statistic)
    found = table.iloc[0][["friedman", "p_friedman", "iman_davenport", "p_iman_davenport"]].tolist()
    assert found == pytest.approx([statistic, p, f, stats.f.sf(f, 3, 33)])
    assert table["mean_rank"].to_dict() == pytest.approx(means.rank(axis=1).mean().to_dict())
    assert table["p_holm"].drop("a").to_dict() == versus["p_holm"].to_dict()
    assert table["verdict"].drop("a").eq("better").to_dict() == versus["better"].eq("a").to_dict()
    assert set(table["verdict"].dropna()) == {"better", "not significant"}


@pytest.mark.slow
def test_friedmans_test_makes_no_claim_where_a_seeds_luck_fools_it():
    """A seed is lucky on every problem, and the three differ by less than the luck of ten seeds."""
    rng = np.random.default_rng(1)
    for name, luck in zip("abc", (-3, 0, 3), strict=True):
        write_runs("out", name, (50 + luck + rng.permutation(10) * 6 - 27 + rng.integers(-4, 5, (20, 10))).tolist())
    prose = apart(written(against="a"))[0]
    assert hstl.analyze("out").tables["friedman"]["p_friedman"][0] < 0.001
    assert "do not confirm a difference" in prose and not re.search(r"Across the problems, a is signif", prose)


def test_an_interval_that_holds_zero_beside_a_significant_p_is_explained():
    rng = np.random.default_rng(0)
    for name, means in (("a", [90] * 19 + [10]), ("b", [85] * 20)):
        write_runs("out", name, (np.array(means)[:, None] + rng.integers(3, size=(20, 10))).tolist())
    table = contents(against="a").tables["versus"]
    [row] = table.frame.to_dict("records")
    assert row["better"] == "a" and row["low"] < 0 < row["high"] and "An interval can hold 0" in table.note


def cells(name, **choices):
    table = contents(**choices).tables[name]
    return [dict(zip(table.columns, row, strict=True)) for row in table.cells()]


def test_digits_follow_the_data():
    write_runs("out", "a", [[100] * 30, [61, 62] * 15])
    write_runs("out", "b", [[100] * 29 + [99], [50, 51] * 15])
    means = [row["mean"] for row in cells("results")]
    assert means == [("100.00", True), ("99.97", False), ("61.5", True), ("50.5", False)]
    assert cells("results")[1]["best"] == ("100", True) and cells("results")[1]["std"] == ("0.18", False)


@pytest.mark.slow
def test_profits_beyond_floats_have_no_false_digit():
    huge = 2**60 + 1
    problems = [hstl.Problem([huge + 2, 1], [50, 50], 50, name="huge")]
    write_runs("out", "a", [[huge + 2, huge + 2, huge]], problems=problems)
    write_runs("out", "b", [[huge] * 3], problems=problems)
    row = cells("results")[0]
    assert [row[key] for key in ("worst", "mean", "best")] == [
        (str(huge), True),
        (f"{huge + 1}.3", True),
        (str(huge + 2), True),
    ]
    assert row["reference"][0] == str(huge + 2) and cells("results")[1]["best"] == (str(huge), False)
    for name in ("summary", "matrix", "field", "sections"):
        assert f"{huge + 1}.3" in written(f"{name}.tex", xlsx=True)
    sheet = openpyxl.load_workbook("out/report/tables.xlsx")["results"]
    assert f"{huge + 1}.3" in [cell.value for cell in sheet[3]]


@pytest.mark.slow
def test_many_problems_stand_side_by_side_but_programs_get_a_row_for_each_cell():
    race(30)
    table = contents().tables["results"]
    assert len(table.frame) == 30 and [name for name, _ in table.spans] == ["", "a", "b", "c", "d"]
    assert len(contents().tables["field"].frame) == 30 and len(hstl.analyze("out").tables["field"]) == 120


@pytest.mark.slow
def test_the_workbook_has_numbers_bold_and_text():
    race(3, ["=1+1", "b"], step=20)
    hstl.report("out", xlsx=True)
    Path("out/report/tables.xlsx").unlink()
    book = openpyxl.load_workbook(hstl.report("out").with_name("tables.xlsx"))
    assert sorted(book.sheetnames) == sorted(hstl.analyze("out").tables) and book.sheetnames[0] == "results"
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    headings = [cell.value for cell in book["results"][2]]
    first, second = (dict(zip(headings, book["results"][number], strict=True)) for number in (3, 4))
    mean = hstl.analyze("out").tables["summary"]["mean"][0]
    assert first["Algorithm"].value == "=1+1" and first["Mean"].value == pytest.approx(mean, abs=0.05)
    assert first["Mean"].font.bold and not second["Mean"].font.bold and first["Mean"].number_format == "0.0"
    assert Decimal(str(book["matrix"]["B4"].value)) == Decimal(str(first["Mean"].value))
    assert not hstl.report("out", xlsx=False).with_name("tables.xlsx").exists()


@pytest.mark.slow
def test_problems_get_other_names_and_their_files_keep_theirs(cli):
    race(3, "ab")
    write_runs("out", "c", [[60, FAILED]])
    assert cli("report", "out", "--rename-problems", "p*=KP*", "p2=Last & $least")[0] == 0
    assert cli("report", "out", "--rename-problems", "KP1=Second", "--problems", "p[12]", "KP0")[0] == 0
    tables = hstl.analyze("out", as_reported=True).tables
    assert set(tables["results"]["problem"]) == {"KP0", "Second", "Last & $least"}
    assert list(tables["failures"]["problem"]) == ["KP0"] and Path("out/report/figures/boxplot-p1.pdf").exists()
    for arguments, cause in ((["p*=same"], "two problems"), (["q=r"], "unknown problem"), (["p=*"], "a star")):
        assert cause in cli("report", "out", "--rename-problems", *arguments)[2]
    assert "--rename-problems" in cli("report", "out", "--rename", "p0=first")[2]


def test_a_renamed_problem_is_still_known_as_one_that_tuning_saw():
    tuned = {"hs": {"runs": 9, "problems": ["kp1"], "adopted": {"hms": 5}}}
    sweep(algorithms=["hs", "nghs"], problems=["kp1"], seeds=2, budget=20, engine="numpy", tuned=tuned)
    assert "on First. The experiment has 1 of those" in written(rename_problems="kp1=First")


def commands():
    return [line.strip() for line in Path("out/report/checklist.md").read_text().splitlines() if line[:6] == " " * 6]


@pytest.mark.slow
def test_the_commands_of_the_checklist_mend_what_it_names(cli):
    grid = ["algorithms=[hs,ga]", "problems=[knapPI_1_50_1000_1-7]", "budget=120", "engine=numpy", "runner=serial"]
    cli("run", *grid, "seeds=2", "out=out")
    prose, page = apart(Path("out/report/sections.tex").read_text())[0], Path("out/report/index.html").read_text()
    assert prose.count("the repairs differ") == 1 and "Use more seeds" not in prose and "Give all" not in prose
    assert page.index("Use more seeds") < page.index('class="answer"') < page.index("<table") < page.index('id="heat"')
    assert page.index("Worst, mean and best") < page.index("<table")

    for fault, key, folder in (("runs are so few", "seeds=30", "out"), ("repairs differ", "repair=", "out-equal")):
        assert fault in Path("out/report/checklist.md").read_text()
        assert cli(*shlex.split(next(line for line in commands() if key in line))[1:])[0] == 0
        assert fault not in Path(folder, "report/checklist.md").read_text()


def test_a_strangers_command_is_quoted_in_the_checklist():
    race(3, "ab", seeds=2)
    for file in Path("out/invocations").iterdir():
        file.write_text(file.read_text().replace('"command": ""', '"command": "hstl run a; rm $(b)"'))
    hstl.report("out")
    assert "hstl run 'a;' rm '$(b)' seeds=30" in commands()


def test_whatever_a_reader_must_know_is_in_the_text_once():
    race(8, "ab", seeds=3)
    write_runs("out", "c", [[60, FAILED, -1]] * 7, Limit(5))
    report, prose = contents(), " ".join(apart(written(old_code=True))[0].split())
    notes = [*report.main.data.fairness.caveats, *report.concerns]
    assert len(notes) > 5
    for words in (re.match(r"[A-Za-z0-9 ,:]+", fault_in(each))[0] for each in notes):
        assert prose.count(words) == 1, words
    assert "ended without a feasible packing" in prose and "The ranks cover only 7 of the 8" in prose


def test_set_unions_values_are_credited():
    from hstl.analysis.report.manuscript import credits, prose

    assert prose.marks_in(credits.VALUES["sukp1"]) == prose.marks_in(credits.VALUES["sukp2"]) == [("cite", "wei2026")]
    sets = pd.read_csv(ROOT / "hstl/results/literature.csv", comment="#")["set"].str.replace(r"cb\d", "cb", regex=True)
    assert set(sets) == credits.VALUES.keys()


CLASSES = {"article": "plain", "elsarticle": "elsarticle-num", "IEEEtran": "IEEEtran", "llncs": "splncs04"}


def complaints(name):
    for step in ("pdflatex", "bibtex", "pdflatex", "pdflatex") if name == "paper" else ("pdflatex", "pdflatex"):
        options = ["-halt-on-error"] * (step == "pdflatex")
        done = subprocess.run([step, *options, name], capture_output=True, stdin=subprocess.DEVNULL, errors="replace")
        assert done.returncode == 0 and (step != "bibtex" or "Warning" not in done.stdout), done.stdout[-2000:]
    assert "Type 3" not in subprocess.check_output(["pdffonts", f"{name}.pdf"], text=True)
    return re.findall(r".*(?:Warning|Overfull|Underfull|Missing character).*", done.stdout)


@pytest.mark.slow
@needs("pdflatex")
@pytest.mark.parametrize("make", ["blocks", "side by side", "timed"])
def test_it_compiles_without_a_warning_in_four_classes(make, monkeypatch):
    RACES[make]()
    monkeypatch.setattr("hstl.analysis.report.page._MOST_PROBLEMS_IN_FULL", 0)
    report = hstl.report("out", rename_problems="p*=knapPI_1_500_1000_*", include="field").parent
    for name, style in CLASSES.items():
        Path("paper.tex").write_text(
            rf"\documentclass{{{name}}}\usepackage{{booktabs,graphicx}}\graphicspath{{{{out/report/}}}}"
            rf"\begin{{document}}\input{{out/report/sections}}\raggedright\bibliographystyle{{{style}}}"
            r"\bibliography{out/report/references}\end{document}"
        )
        Path("paper.aux").unlink(missing_ok=True), Path("paper.bbl").unlink(missing_ok=True)
        assert complaints("paper") == [], name
    monkeypatch.chdir(report)
    assert complaints("document") == []
