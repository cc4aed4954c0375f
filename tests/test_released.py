"""The two promises: seeds keep their results, result folders keep opening, and the API keeps its names."""

import hashlib
import inspect
import json
import shutil
from pathlib import Path

import pytest
from support import outcomes, rows, sweep

import hstl
from hstl.algorithms import BUILT_IN_ALGORITHMS
from hstl.problems.builtin import BUILT_IN_PROBLEMS
from hstl.problems.generators import GENERATORS

DATA = Path(__file__).parent / "data"
# Add entries for a new version; never change one.
GOLDEN = json.loads((DATA / "golden.json").read_text())


def golden_digest(name, engine):
    digest = hashlib.sha256()
    budget = 20_000 if engine == "compiled" else 400
    for problem in (hstl.load("kp13-like"), hstl.generate("weakly_correlated", 3000)):
        result = hstl.solve(problem, name, seed=1, budget=budget, engine=engine)
        digest.update(repr((result.selected, result.trace.evaluation.tolist())).encode())
    return digest.hexdigest()[:16]


@pytest.mark.parametrize("engine", ["compiled", "numpy"])
@pytest.mark.parametrize("name", BUILT_IN_ALGORITHMS)
def test_a_seed_keeps_its_result_until_the_rules_version_changes(name, engine):
    key, found = f"{name}/{BUILT_IN_ALGORITHMS[name]._version}/{engine}", golden_digest(name, engine)
    assert GOLDEN["runs"].get(key) == found, f"raise the class's _version, and add its digest {found}"


def test_built_in_and_generated_problems_never_change():
    problems = [*map(hstl.load, BUILT_IN_PROBLEMS), *(hstl.generate(name, 50, seed=3) for name in GENERATORS)]
    assert {problem.name: problem.id for problem in problems} == GOLDEN["problems"]


def test_a_format_1_folder_opens_resumes_and_reports():
    shutil.copytree(DATA / "format-1", "out")
    stored = rows("out")
    assert hstl.status("out") == hstl.Status(Path("out"), done=12, failed=0, missing=0)
    grid = {"algorithms": ["hs", "hstl"], "problems": ["kp1", "kp9-like"], "budget": 500, "seeds": 4}
    sweep(**grid)
    sweep(**grid, out="fresh")
    assert [row for row in rows("out") if row["seed"] < 3] == stored
    assert outcomes("out") == outcomes("fresh")
    assert "covers 16 runs" in hstl.report("out").read_text()


def test_the_public_api_keeps_its_names_and_arguments():
    functions = {name: item for name in hstl.__all__ if inspect.isfunction(item := getattr(hstl, name))}
    found = {
        name: list(inspect.signature(item).parameters) for name, item in (functions | {"Problem": hstl.Problem}).items()
    }
    assert found == GOLDEN["signatures"]
    assert hstl.__all__ == GOLDEN["names"] and all(hasattr(hstl, name) for name in hstl.__all__)
