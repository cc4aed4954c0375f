import contextlib
import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hstl.runners.plugins.shipping import package
from hstl.runners.plugins.user_files import import_target
from support import ROOT, rows, sweep, write_algorithm

import hstl
from hstl.algorithms.hs import HS

KP3 = hstl.load("kp3")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["swap_rule", "annealing", "pymoo_ga"])
def test_the_examples_are_short_and_pass_the_check(cli, name):
    assert len((ROOT / "examples" / f"{name}.py").read_text().splitlines()) < 40
    status, output, _ = cli("check", name, "--config-dir", ROOT / "examples")
    assert status == 0 and "passed" in output


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ("evaluate(np.random.rand(len(guess)) < 0.3)", "not repeatable"),
        ("evaluate(guess[1:])", "malformed"),
        ("evaluate(guess * 0.5)", "only 0 and 1"),
        ("pass", "without evaluating"),
        ("evaluate(guesss)", 'faulty.py", line 9'),
    ],
)
def test_the_check_names_what_is_wrong(cli, body, fault):
    status, output, _ = cli("check", "faulty", "--config-dir", write_algorithm("faulty", body))
    assert status == 1 and fault in output


def test_an_error_on_import_shows_the_users_line(cli):
    status, _, errors = cli("run", "algorithms=[typo]", "--config-dir", write_algorithm("typo", "evaluate(guess"))
    assert status == 2 and 'typo.py", line 9' in errors and "user_files.py" not in errors


def test_the_budget_cannot_be_overrun_and_the_best_is_kept():
    seen = []

    class Greedy(hstl.Algorithm):
        def search(self, evaluate, rng):
            reused = np.zeros(20, bool)
            while True:
                with contextlib.suppress(Exception):
                    reused[:] = rng.random(20) < 0.8
                    seen.append(evaluate(reused))

    result = hstl.solve(KP3, Greedy, budget=40)
    assert (len(seen), result.evaluations) == (40, 40) and not all(score.feasible for score in seen)
    assert result.profit == max(score.profit for score in seen if score.feasible) == KP3.profits @ result.solution
    assert result.best_at == seen.index(max(seen)) + 1


def test_a_subclass_of_a_built_in_runs_its_own_rule():
    class Nothing(HS):
        def improvise(self, memory, rng, progress):
            return np.zeros(memory.items)

    result = hstl.solve(KP3, Nothing, budget=500)
    assert (result.engine, result.best_at) == ("numpy", 0)


@pytest.mark.slow
def test_editing_the_file_or_its_helper_makes_other_runs_and_moving_it_does_not():
    def run(folder):
        sweep(algorithms=["own"], problems=["kp3"], seeds=1, config_dir=folder)
        return sorted(row["profit"] for row in rows("out"))

    def write(folder, item, count):
        write_algorithm("own", f"evaluate((np.arange(20) >= {item}) & (np.arange(20) < {item} + COUNT))", folder)
        Path(folder, "helper.py").write_text(f"COUNT = {count}\n")
        with Path(folder, "own.py").open("a") as file:
            file.write("from helper import COUNT\n")
        return folder

    assert run(write("a", 0, 1)) == run(write("b", 0, 1)) == [44]
    assert run(write("a", 1, 1)) == [44, 46]
    assert run(write("a", 1, 2)) == [44, 46, 136]
    labels = hstl.analyze("out").tables["summary"]["algorithm"]
    assert len(labels) == 3 and labels.str.startswith("own (code=").all()
    assert not list(Path().rglob("__pycache__"))


def test_a_worker_without_the_file_shows_the_users_source():
    folder = write_algorithm("absent", "raise KeyError('mine')")
    Path("code").write_bytes(pickle.dumps(package(import_target("absent.Search", [folder], ""))))
    folder.rename("gone")
    worker = """
import hstl, pickle, traceback
try:
    hstl.solve(hstl.load("kp1"), pickle.load(open("code", "rb")).load())
except KeyError:
    traceback.print_exc()
"""
    assert (
        "raise KeyError('mine')"
        in subprocess.run([sys.executable, "-c", worker], capture_output=True, text=True).stderr
    )


CELL = """
import hstl
RATE = {rate}
class Helper:
    def __call__(self, rng, items):
        return rng.random(items) < RATE * {factor}
helper = Helper()
class Cell(hstl.HarmonySearch):
    def improvise(self, memory, rng, progress):
        return helper(rng, memory.items)
"""


def test_a_notebook_class_is_identified_by_its_code_and_globals():
    def version(rate=0.3, factor=1, padding=""):
        names = {"__name__": "__main__"}
        exec(padding + CELL.format(rate=rate, factor=factor), names)
        return package(names["Cell"]).version

    assert version() == version(padding="\n\nunrelated = 1\n")
    assert len({version(), version(rate=0.4), version(factor=2)}) == 3


def test_parameters_are_declared_checked_and_swept():
    class Tunable(hstl.HarmonySearch):
        rate: float = hstl.parameter(0.5, low=0, high=1)

        def improvise(self, memory, rng, progress):
            return rng.random(memory.items) < self.rate

    grid = {"algorithms": [Tunable], "problems": [KP3], "seeds": 1, "budget": 5}
    sweep("algorithm.Tunable.rate=0,1", **grid)
    assert sorted(json.loads(row["params"])["rate"] for row in rows("out")) == [0, 1]
    with pytest.raises(hstl.HstlError, match=r"algorithm\.Tunable\.rate must be from 0 to 1"):
        sweep("algorithm.Tunable.rate=2", **grid)


def test_a_packages_own_file_and_a_changed_global_are_part_of_the_identity(monkeypatch):
    folder = write_algorithm("rule", "import kit\nevaluate(guess)", "kit")

    def version(text):
        Path("kit/__init__.py").write_text(text)
        return package(import_target("kit.rule.Search", [folder.parent], "")).version

    assert version("RATE = 1") == version("RATE = 1") != version("RATE = 2")

    Path("imported.py").write_text(CELL.format(rate=0.3, factor=1))
    monkeypatch.syspath_prepend(folder.parent)
    import imported

    before = package(imported.Cell).version
    imported.RATE = 0.9
    assert package(imported.Cell).version != before


@pytest.mark.parametrize("name", ["hstl", "hs", "nghs", "ehs", "iths", "tlbo"])
def test_a_copy_of_a_papers_algorithm_is_a_plug_in_with_the_same_runs(name):
    source = (ROOT / "hstl/algorithms" / f"{name}.py").read_text()
    [imported] = re.findall(r"^(?:from|import) hstl.*", source, re.MULTILINE)
    assert set(imported.removeprefix("from hstl import ").split(", ")) <= set(hstl.__all__)
    Path("mine/algorithm").mkdir(parents=True)
    Path(f"mine/my_{name}.py").write_text(source)
    Path("mine/algorithm/copy.yaml").write_text(f"_target_: my_{name}.{name.upper()}\n")

    problems = ["kp13-like", {"generator": "uncorrelated", "items": 2000}]
    sweep(algorithms=["copy", name], problems=problems, seeds=2, budget=150, engine="numpy", config_dir="mine")
    runs = {
        algorithm: {
            (r["problem"], r["seed"], r["solution"], r["best_at"]) for r in rows("out") if r["algorithm"] == algorithm
        }
        for algorithm in ("copy", name)
    }
    assert len(runs["copy"]) == 4 and runs["copy"] == runs[name]


def test_a_file_named_like_the_package_is_refused(cli):
    status, _, errors = cli("run", "algorithms=[mine]", "algorithm.mine._target_=hstl.HSTL")
    assert status == 2 and "cannot be called hstl.py" in errors


def test_an_algorithm_states_its_own_cost(capsys):
    class Slow(hstl.Algorithm):
        @classmethod
        def rough_seconds(cls, problem, budget):
            return 60 * problem.items

    sweep(algorithms=[Slow], problems=[KP3], seeds=3, dry_run=True)
    assert "about 60.0 min" in capsys.readouterr().err


class Typed(hstl.Algorithm):
    """Packs the first `size` items, or nothing."""

    on: bool = hstl.parameter(True, choices=[True, False])
    size: int = hstl.parameter(1, choices=[1, 2])
    steps: list = hstl.parameter(None)

    def search(self, evaluate, rng):
        assert (type(self.on), type(self.size)) == (bool, int) and self.steps in (None, [1, 2])
        evaluate(np.arange(evaluate.problem.items) < self.size * self.on)


def profits_by_name():
    return sorted((row["algorithm"], row["profit"]) for row in rows("out"))


def test_choices_keep_their_types(cli):
    sweep("algorithm.Typed.on=true,false", "algorithm.Typed.size=1,2.0", algorithms=[Typed], problems=[KP3], seeds=1)
    assert [profit for _, profit in profits_by_name()] == [0, 0, 44, 90]
    assert cli("check", "typed", f"algorithm.typed._target_={__name__}.Typed", "algorithm.typed.on=false")[0] == 0
    for params in ({"on": 1}, {"size": True}, {"size": 3}):
        with pytest.raises(hstl.HstlError, match="Choices"):
            hstl.solve(KP3, Typed, **params)


def test_a_configured_instance_is_accepted_wherever_a_class_is():
    assert hstl.solve(KP3, Typed(size=2)).profit == 90 and hstl.solve(KP3, Typed(size=2), on=False).profit == 0
    assert hstl.check(Typed(size=2)) == []
    sweep(algorithms=[Typed(size=2, steps=[1, 2]), Typed(), HS(hms=3), "hs"], problems=[KP3], seeds=1)
    assert profits_by_name()[:2] == [("Typed", 44), ("Typed", 90)]
    assert sorted(json.loads(row["params"])["hms"] for row in rows("out") if row["algorithm"] == "hs") == [3, 5]
    with pytest.raises(hstl.HstlError, match=r"algorithm\.Typed\.size"):
        sweep(algorithms=[Typed(size=3)])


@pytest.mark.parametrize("like", [Typed, "Typed", Typed(size=1)])
def test_a_variant_can_be_like_a_class_from_python(like):
    variants = {"Typed": {"size": 2}, "off": {"_like_": like, "on": False}, "same": {"_like_": like}}
    sweep(algorithms=[Typed, "off", "same"], algorithm=variants, problems=[KP3], seeds=1)
    assert profits_by_name() == [("Typed", 90), ("off", 0), ("same", 90)]


def test_a_users_algorithm_may_have_a_rivals_name():
    folder = write_algorithm("sa", "evaluate(guess)")
    own = {"ea": {"_like_": "hs", "hms": 3}, "bde": {"_target_": "sa.Search", "idle": 1}}
    sweep(algorithms=["sa", "ea"], algorithm=own, problems=[KP3], seeds=1, config_dir=folder)
    assert sorted(row["version"].partition("/")[0] for row in rows("out")) == ["HS", "Search"]
