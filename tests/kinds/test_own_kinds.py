"""A user's kind: from one class to a report that a referee can check."""

import itertools
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, assert_same_run, outcomes, rows, run_hstl, sweep
from users_kinds import Demands, Forfeits, QuickForfeits

import hstl
from hstl.problems.general import as_problem
from hstl.problems.knapsack import Knapsack

COVERAGE = (ROOT / "examples/budgeted_coverage.py").read_text()
QUICK = {"engine": "numpy", "budget": 150, "seeds": 3, "reference": {"time_limit": 0}}


def coverage(*edits):
    """The manual's example in ./cover.py, in plain Python, and a problem of it."""
    source = COVERAGE.replace("    @hstl.compiled\n", "")
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in source
        source = source.replace(old, new)
    Path("cover.py").write_text(source)
    exec(source, names := {"__name__": "__main__"})
    return hstl.generate(names["Coverage"], 24, density=0.15)


def with_method(text):
    return "    @classmethod", f"    {text}\n\n    @classmethod"


def best_of_all(problem):
    scores = (problem.score(packing) for packing in itertools.product((0, 1), repeat=problem.items))
    return max(profit for profit, violation in scores if not violation)


def test_the_manuals_example_is_the_file_and_passes():
    assert COVERAGE in (ROOT / "docs/kinds.md").read_text()
    assert hstl.check(coverage()) == []


@pytest.mark.parametrize(
    "edits, fault",
    [
        (("others <= 1", "others < 1"), "by `margins` and `flip`, but"),
        (("user != item and ", ""), "by `margins` and `flip`, but"),
        (("room=self.budget", "room=self.budget + 1"), "violation"),
        (("gains=self.covers @ self.values", "gains=self.values"), "by `margins`, but"),
        (("        is_covered =", "        packing[0] = False\n        is_covered ="), "changes the packing"),
        (with_method("def bound(self): return 100"), "`bound` is 100, but"),
        (with_method("def repair(self, packing): pass"), "`repair` left a packing"),
        (with_method("def repair(self, packing): return packing & False"), "in place"),
        (with_method("def optimal_packing(self, seconds): return np.zeros(24, bool)"), "another one beats it"),
    ],
)
def test_the_check_finds_what_disagrees_with_the_score(edits, fault):
    [found] = hstl.check(coverage(*edits))
    assert fault in found


@pytest.mark.parametrize(
    "edits, cause",
    [
        (("self.items =", "self.count ="), "needs `items`"),
        (("is_covered].sum(),", "is_covered].sum() + 0.5,"), "whole numbers"),
        (("max(0, self.costs", "min(0, self.costs"), "violation of 0 or more"),
        (("def __post_init__", "def __init__"), "not __init__"),
        (("loads=self.costs", "loads=self.costs[1:]"), "Their shapes are"),
        (("    budget: int", "    name: int"), "hstl uses the name"),
    ],
)
def test_a_class_that_breaks_the_contract_is_refused(edits, cause):
    with pytest.raises(hstl.HstlError, match=cause):
        coverage(*edits)


def test_wrong_shortcuts_never_give_a_result():
    problem = coverage("-= sign * self.values[element]", "+= sign * self.values[element]")
    with pytest.raises(hstl.HstlError, match="by `margins` and `flip`"):
        sweep(algorithms=["sa"], problems=[problem], **QUICK)
    with pytest.raises(ValueError, match="scored again"):
        hstl.solve(problem, "sa", engine="numpy", budget=150)


@pytest.mark.slow
def test_a_false_bound_is_never_a_proof():
    problem = coverage(*with_method("def bound(self): return 100"))
    with pytest.raises(hstl.HstlError, match="a packing beats that"):
        hstl.solve(problem, "sa", engine="numpy", budget=100)
    problem = coverage(*with_method("def optimal_packing(self, seconds): return np.arange(24) < 1"))
    with pytest.raises(hstl.HstlError, match="a packing beats that"):
        hstl.solve(problem, time_limit=1)


def test_a_users_bound_is_no_proof_even_if_it_is_met():
    problem = coverage("budget=2 * items", "budget=9999", *with_method("def bound(self): return self.values.sum()"))
    problem = as_problem(type(problem.kind)(**problem.data | {"covers": np.eye(24, dtype=bool)}))
    result = hstl.solve(problem, "greedy", engine="numpy")
    assert result.profit == result.bound and not result.proven_optimal
    sweep(algorithms=["greedy"], problems=[problem], **QUICK)
    assert set(hstl.analyze("out").tables["summary"]["reference_kind"]) == {"optimal by its kind's code"}


def test_the_plain_knapsack_as_a_kind_runs_as_its_fast_path_does():
    plain = hstl.generate("chu_beasley", 30, constraints=3)
    general = as_problem(Knapsack(*plain.scaled[:3]))
    for name, repair in itertools.product(("hstl", "sa"), ("none", "fill", "penalty:2")):
        fast, slow = (hstl.solve(each, name, engine="numpy", budget=200, repair=repair) for each in (plain, general))
        assert np.array_equal(fast.trace, slow.trace) and fast.selected == slow.selected


@pytest.mark.parametrize("kind, options", [(Forfeits, {"fee": 5000}), (Demands, {"most": -1})])
def test_negative_optima_are_found_and_proven(kind, options):
    problem = hstl.generate(kind, 10, **options)
    result = hstl.solve(problem)
    assert result.profit == best_of_all(problem) < 0 and result.feasible and result.proven_optimal
    assert hstl.solve(problem, "flip_tabu", engine="numpy", budget=1500).profit == result.profit


@pytest.mark.parametrize("repair", ["random", "fill", "penalty:0.5"])
def test_shortcuts_and_compiling_change_no_run(repair):
    slow, quick = (as_problem(kind(**hstl.generate(Forfeits, 25).data)) for kind in (Forfeits, QuickForfeits))
    one, other = (assert_same_run(each, "sa", budget=200, repair=repair) for each in (slow, quick))
    assert one.selected == other.selected or repair == "fill"  # Whose order of items is estimated without margins.


@pytest.mark.slow
def test_a_report_makes_sense_of_negative_profits_and_of_no_feasible_packing(cli):
    options = {"negative": {"most": -1}, "mixed": {"most": 60}, "impossible": {"demand": 1.5}}
    problems = [hstl.generate(Demands, 12, **each).relabelled(name) for name, each in options.items()]
    settings = QUICK | {"reference": {"time_limit": 5}, "budget": 30, "seeds": 6}
    sweep(algorithms=["hs", "random"], problems=problems, repair="none", **settings)
    analysis = hstl.analyze("out")
    summary = analysis.tables["summary"].groupby("problem").first()
    assert summary["reference"]["negative"] == best_of_all(problems[0]) < 0
    assert summary["reference_kind"]["impossible"] == "no feasible packing known"
    for _, runs in analysis.runs.groupby("problem"):
        better_first = runs.assign(loss=-runs["profit"]).sort_values(["violation", "loss"])
        assert better_first["gap"].is_monotonic_increasing and runs["gap"].min() >= 0
    targets = analysis.tables["targets"].dropna(subset="gap_high")
    assert (targets["gap_high"] >= targets["gap_percent"]).all()
    page = hstl.report("out", ioh=True, bands=True).read_text()
    assert "no feasible packing is known" in page and ">nan<" not in page
    assert cli("verify", "out", "--rerun", 3)[0] == 0


@pytest.mark.slow
@pytest.mark.usefixtures("without_figures")
def test_a_folder_is_reported_without_the_code_and_verified_with_it():
    coverage("import hstl\n", "import hstl\n\nopen('imported', 'w').close()\n")
    grid = ["algorithms=[hs,sa]", "problems=[{generator:cover.Coverage,items:12}]", "engine=numpy", "budget=99"]
    assert run_hstl("run", *grid, "seeds=2", "runner=serial", "report=false", "out=out").returncode == 0
    Path("cover.py").unlink(), Path("imported").unlink()

    assert run_hstl("report", "out").returncode == 0
    last_line = run_hstl("verify", "out").stdout.splitlines()[-1]
    assert "the scores of 5 packings of the kind Coverage" in last_line and "proven optimum" in last_line
    assert not Path("imported").exists()

    verified = run_hstl("verify", "out", "--rerun", 4)
    assert verified.returncode == 0 and "Proved 1 reference again" in verified.stdout
    assert verified.stdout.count("Repeated exactly") == 4 and Path("imported").exists()
    [file] = Path("out/references").iterdir()
    file.write_text(json.dumps(json.loads(file.read_text()) | {"solution": "0000"}))
    assert run_hstl("verify", "out", "--rerun", 1).returncode == 1


@pytest.mark.slow
def test_a_sweep_resumes_until_the_kind_is_edited():
    grid = {"algorithms": ["hs"], "problems": [{"generator": "cover.Coverage", "items": 20}]} | QUICK
    coverage()
    sweep(**grid)
    first = rows("out")
    sweep(**grid)
    assert rows("out") == first
    coverage("self.items = len(self.costs)", "self.items, self.values = len(self.costs), 2 * self.values")
    sweep(**grid)
    assert len(rows("out")) == 6 and len(set(hstl.analyze("out").runs["problem"])) == 2
    assert "2 versions of the kind Coverage" in " ".join(hstl.analyze("out").findings)
    assert set(hstl.analyze("out", as_reported=True).runs["run_id"]) == {row["run_id"] for row in rows("out")} - {
        row["run_id"] for row in first
    }


def test_a_copy_of_a_shipped_kind_is_not_taken_for_its_next_version():
    shutil.copy(ROOT / "hstl/kinds/set_union.py", "copied.py")
    problems = [{"generator": name, "items": 12} for name in ("set_union", "copied.SetUnion")]
    sweep(algorithms=["hs"], problems=problems, **QUICK)
    findings = " ".join(hstl.analyze("out").findings)
    assert "2 different kinds called SetUnion" in findings and "versions of the kind" not in findings


def test_files_are_read_by_the_users_reader(cli):
    shutil.copy(ROOT / "tests/users_kinds.py", "mine.py")
    Path("a.txt").write_text("capacity and demand\n9 6\n5 -2 4\n5 4 5\n1 6 2\n")
    assert json.loads(cli("solve", "a.txt", "--kind", "mine.Demands", "--json")[1])["selected"] == [0, 1]
    assert cli("check", "a.txt", "--kind", "mine.Demands")[0] == 0
    Path("b.txt").write_text("9 6\n5 -2 4\n5")
    assert "b.txt" in cli("solve", "b.txt", "--kind", "mine.Demands")[2]
    assert "has no read" in cli("solve", "a.txt", "--kind", "mine.Forfeits")[2]


@pytest.mark.slow
def test_ray_carries_a_scripts_kind_and_repair_to_its_workers():
    script = (
        COVERAGE
        + """

def last_first(problem, packing, rng):
    while problem.score(packing)[1]:
        packing[np.flatnonzero(packing)[-1]] = False


for runner in ("ray", "serial"):
    problems = [hstl.generate(Coverage, 16), hstl.generate("quadratic", 16)]
    grid = {"algorithms": ["sa"], "repair": [last_first, "fill"], "budget": 200, "seeds": 4}
    assert hstl.sweep(**grid, problems=problems, runner=runner, out=runner, report=False).done == 16
"""
    )
    Path("script.py").write_text(script)
    finished = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    assert outcomes("ray") == outcomes("serial")
    Path("script.py").unlink()
    assert run_hstl("verify", "ray", "--rerun", 16).stdout.count("Repeated exactly") == 16
