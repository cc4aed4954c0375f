"""Which edits of a plug-in keep its runs."""

import importlib
import subprocess
import sys
from pathlib import Path

import pytest
from support import rows, sweep, write_algorithm

from hstl.results.same_code import changed_files

GRID = {"algorithms": ["own"], "problems": ["kp1"], "seeds": 4, "budget": 9, "engine": "numpy", "config_dir": "mine"}


def edit(file, old, new):
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old, new))


def test_comments_docstrings_and_layout_keep_the_runs_and_an_edit_says_what_it_costs(warnings_logged, cli):
    write_algorithm("own", "evaluate(guess & KEEP)", below="from helper import KEEP")
    Path("mine/helper.py").write_text("KEEP = True\n")
    sweep(**GRID)
    before = rows("out")
    edit("mine/own.py", "rng):\n", 'rng):  # Why.\n        """What."""\n\n')
    edit("mine/helper.py", "True", "(\n    True\n)")
    sweep(**GRID | {"seeds": 5})
    assert rows("out")[:4] == before and len(rows("out")) == 5 and not warnings_logged
    assert cli("verify", "out", "--rerun", "5")[0] == 0
    edit("mine/helper.py", "True", "False")
    sweep(**GRID | {"seeds": 7}, dry_run=True)
    assert warnings_logged[0].startswith("helper.py changed, so this does 5 runs of own again.")


def test_a_repair_likewise(warnings_logged):
    Path("mend.py").write_text("def empty(problem, packing, rng):\n    packing[:] = False\n")
    grid = GRID | {"algorithms": ["hs"], "repair": "mend.empty", "config_dir": None, "budget": 99}
    sweep(**grid)
    edit("mend.py", "False", "False  # Nothing.")
    sweep(**grid)
    assert len(rows("out")) == 4
    edit("mend.py", "False", "0")
    sweep(**grid)
    assert len(rows("out")) == 8 and warnings_logged[0].startswith("mend.py changed, so this does 4 runs of hs")


def test_the_same_text_with_another_value_in_memory_is_other_code(monkeypatch):
    write_algorithm("held", "evaluate(guess & KEEP[0])", below="KEEP = [True]")
    monkeypatch.syspath_prepend("mine")
    module = importlib.import_module("held")
    sweep(**GRID | {"algorithms": [module.Search]})
    module.KEEP[0] = False
    sweep(**GRID | {"algorithms": [module.Search]})
    assert len(rows("out")) == 8


@pytest.mark.slow
def test_a_script_keeps_its_runs_when_a_method_gets_a_docstring():
    Path("script.py").write_text("""import hstl
class Mine(hstl.Algorithm):
    def search(self, evaluate, rng):
        evaluate(rng.random(evaluate.problem.items) < SHARE[0] * 1 + more.share)
def more(): pass
SHARE, more.share = [0.4], 0.01
hstl.sweep(algorithms=[Mine], problems=["kp1"], seeds=2, budget=9, runner="serial", report=False, out="out")
""")
    for old, new, runs in (
        ("", "", 2),
        ("rng):\n", "rng):\n        'What.'\n", 2),
        ("* 1", "* 2", 4),
        ("0.4", "0.3", 6),
        ("0.01", "0.02", 8),
        ("", "", 8),
    ):
        edit("script.py", old, new)
        subprocess.run([sys.executable, "script.py"], check=True)
        assert len(rows("out")) == runs


@pytest.mark.parametrize(
    "old, new",
    [
        ("x = 1", "x = 1.0"),
        ("x = 1", "x = True"),
        ("x = '# a'", "x = '# b'"),
        ("if a:\n  b\n  c", "if a:\n  b\nc"),
        ("'a'\nx = len(__doc__)", "'ab'\nx = len(__doc__)"),
        ("x = inspect.getsource(f)  # a", "x = inspect.getsource(f)  # b"),
        ("def f():\n  x = 1\n  x = 2", "def f():\n  x = 2\n  x = 1"),
        ("x = 1", "x = ("),
    ],
)
def test_what_may_change_a_run_is_a_change(old, new):
    assert changed_files({"a.py": old.encode()}, {"a.py": new.encode()}) == ["a.py"]
