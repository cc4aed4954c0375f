import json
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

import hstl


@pytest.mark.parametrize(
    "command", ["", "run", "submit", "status", "report", "import", "inspect", "solve", "check", "list"]
)
def test_every_help_has_an_example(cli, command):
    status, output, _ = cli(*command.split(), "--help")
    assert status == 0 and f"examples:\n  hstl {command}" in output


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "hstl", "run", "--help"]
    imported = subprocess.run(command, capture_output=True, text=True).stderr
    assert "argparse" in imported and not any(name in imported for name in ("numpy", "hydra", "pyarrow"))


def test_solve_names_the_items_and_proves_its_answer(cli):
    answer = json.loads(cli("solve", ROOT / "examples/items.csv", "--json")[1])
    assert answer == {
        "profit": 365,
        "selected": [0, 2, 3, 4, 5, 7],
        "loads": [8.0, 20.2],
        "feasible": True,
        "bound": 365,
        "proven_optimal": True,
        "names": ["tent", "stove", "water filter", "food", "camera", "map"],
    }
    text = cli("solve", ROOT / "examples/items.csv", "--capacity", "0.4", "9")[1]
    assert "proven optimal" in text and "0.4 of 0.4 (100.0%)" in text and "water filter, map" in text


def test_values_beyond_floats_stay_exact(cli):
    Path("big").write_text(f"2 1\n{2**60} 1\n{2**60 + 1} 1\n")
    assert json.loads(cli("inspect", "big", "--json")[1])[0]["total_profit"] == 2**61 + 1
    for extra in ([], ["--algorithm", "hstl"]):
        assert json.loads(cli("solve", "big", "--json", *extra)[1])["profit"] == 2**60 + 1


@pytest.mark.slow
def test_an_unproven_answer_comes_with_a_bound_and_the_heuristics_help():
    problem = hstl.generate("chu_beasley", 250, constraints=30)
    hstl.solve(problem, "core_tabu", budget=1)  # Compile it first.
    result = hstl.solve(problem, time_limit=0.5)
    assert result.feasible and not result.proven_optimal
    assert hstl.solve(problem, time_limit=0).profit < result.profit < result.bound


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["rnu"], "Did you mean 'run'"),
        (["status", "."], "not a result folder"),
        (["solve", "kp1", "--algorithm", "hslt"], "Did you mean 'hstl'"),
        (["solve", "kp1", "--capacity", "5"], "built-in"),
        (["solve", "kp1", "--budget", "0"], "budget must be"),
        (["inspect", ROOT / "examples/item.csv"], "items.csv"),
        (["solve", ROOT / "examples/items.csv", "--capacity", "5"], "--capacity C C"),
        (["solve", ROOT / "examples/items.csv", "--capacity", "5", "much"], "much, is not a finite number"),
    ],
)
def test_mistakes_say_what_to_do(cli, arguments, advice):
    status, output, errors = cli(*arguments)
    assert (status, output) == (2, "") and advice in errors
