"""Attempts to have other source stored than the code that ran, or an edit go unnoticed."""

import importlib
import sys
from pathlib import Path

import pytest
from hstl.runners.plugins import shipping, user_files
from support import rows, run_hstl, sweep, write_algorithm

import hstl

ROOMY = {"problems": [hstl.Problem([1] * 9, [1] * 9, 9)], "seeds": 1, "budget": 1}
SEARCH = """
import numpy as np, hstl
from counting import count
class Search(hstl.Algorithm):
    more: int = {}
    def search(self, evaluate, rng):
        evaluate(np.arange(9) < count() + self.more)
"""
HELPER = "BASE = {}\ndef count():\n    return BASE + {}\n"


@pytest.fixture
def notebook(monkeypatch):
    """Files in the working folder can be imported, and are forgotten afterwards."""
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("counting.py").write_text(HELPER.format(1, 0))
    Path("searching.py").write_text(SEARCH.format(1))
    yield
    for name in ("counting", "searching"):
        sys.modules.pop(name, None)


def profits(folder="out"):
    return sorted(row["profit"] for row in rows(folder))


def stored(name, folder="out"):
    return sorted(file.read_text() for file in Path(folder, "sources").glob(f"*/{name}"))


@pytest.mark.slow
@pytest.mark.parametrize(("file", "edited"), [("searching.py", SEARCH.format(5)), ("counting.py", HELPER.format(5, 0))])
def test_after_an_edit_without_a_reload_the_old_source_is_kept(notebook, warnings_logged, file, edited):
    module, original = importlib.import_module("searching"), Path(file).read_text()
    sweep(algorithms=[module.Search], **ROOMY)
    Path(file).write_text(edited)
    for out in ("out", "other"):
        sweep(algorithms=[module.Search], out=out, **ROOMY)
        assert profits(out) == [2] and stored(file, out) == [original]
    assert len(warnings_logged) == 2 and file in warnings_logged[0] and "reload" in warnings_logged[0]

    importlib.reload(sys.modules["counting"])
    sweep(algorithms=[importlib.reload(module).Search], **ROOMY)
    assert profits() == [2, 6] and stored(file) == sorted([original, edited]) and len(warnings_logged) == 3
    assert warnings_logged[2].startswith(f"{file} changed, so this does 1 run")
    assert "of which 2 came out exactly" in run_hstl("verify", "out", "--rerun", 2).stdout


@pytest.mark.parametrize("edited", [HELPER.format(5, 0), HELPER.format(1, 4)])
def test_source_that_was_gone_before_we_could_see_it_is_not_stored(notebook, cli, edited):
    importlib.import_module("counting")
    Path("counting.py").write_text(edited)
    sweep(algorithms=[importlib.import_module("searching").Search], **ROOMY)
    assert profits() == [2] and stored("counting.py") == []
    assert "1 run that could not be repeated" in cli("verify", "out", "--rerun", 1)[1].splitlines()[-1]


@pytest.mark.parametrize(
    ("search", "file", "edited"),
    [
        (SEARCH, "counting.py", HELPER.format(1, 4)),
        (SEARCH.replace("import count", "import BASE").replace("count()", "BASE"), "counting.py", HELPER.format(5, 0)),
        (SEARCH, "searching.py", SEARCH.format(1).replace("self.more)", "self.more + 4)")),
    ],
)
def test_what_a_reload_leaves_old_is_not_stored_as_new(notebook, warnings_logged, search, file, edited):
    Path("searching.py").write_text(search.format(1))
    old = importlib.import_module("searching").Search
    Path(file).write_text(edited)
    importlib.reload(sys.modules[file.removesuffix(".py")])
    sweep(algorithms=[old], **ROOMY)
    assert profits() == [2] and stored(file) == [] and "reload" in warnings_logged[0]

    sweep(algorithms=[importlib.reload(sys.modules["searching"]).Search], **ROOMY)
    assert profits() == [2, 6] and stored(file) == [edited] and len(warnings_logged) == 2
    assert "changed, so this does 1 run" in warnings_logged[1]


BY_PATH = """
import importlib.util, pathlib
spec = importlib.util.spec_from_file_location("other_name", pathlib.Path(__file__).with_name("aid.py"))
aid = importlib.util.module_from_spec(spec)
spec.loader.exec_module(aid)
"""
WAYS = {
    "under -packages": ("my-packages", "aid.COUNT", "import aid"),
    "by a computed name": ("mine", "COUNT", "import importlib\nCOUNT = importlib.import_module('ai' + 'd').COUNT"),
    "by its path": ("mine", "aid.COUNT", BY_PATH),
    "in the method": ("mine", "__import__('importlib').import_module('aid').COUNT", ""),
}


@pytest.mark.parametrize("way", WAYS)
def test_a_helper_is_noticed_and_stored_however_it_is_imported(way):
    with user_files._importing_from([Path.cwd()]):  # Forget what other tests imported.
        user_files._our_imports.clear()
    place, count, below = WAYS[way]
    folder = write_algorithm("own", f"evaluate(np.arange(9) < {count})", place, below)
    for value in (2, 7, 2):
        Path(folder, "aid.py").write_text(f"COUNT = {value}\n")
        sweep(algorithms=["own"], config_dir=folder, **ROOMY)
    assert profits() == [2, 7] and stored("aid.py") == ["COUNT = 2\n", "COUNT = 7\n"]
    Path(folder, "aid.py").unlink()
    assert "of which 2 came out exactly" in run_hstl("verify", "out", "--rerun", 2).stdout


def test_a_folder_from_before_such_helpers_were_seen_still_resumes(monkeypatch, warnings_logged):
    folder = write_algorithm("own", "evaluate(np.arange(9) < COUNT)", below=WAYS["by a computed name"][2])
    Path(folder, "aid.py").write_text("COUNT = 2\n")
    with monkeypatch.context() as release:
        whole = shipping.own_modules
        release.setattr(shipping, "own_modules", lambda home, *_, **__: whole(home, stated_only=True))
        sweep(algorithms=["own"], config_dir=folder, **ROOMY)
    sweep(algorithms=["own"], config_dir=folder, **ROOMY)
    assert profits() == [2] and "did not see all of its files" in warnings_logged[0]


@pytest.mark.slow
def test_a_compiled_helper_may_have_a_standard_modules_name():
    folder = write_algorithm(
        "own", "evaluate(np.arange(9) < wave.COUNT)", below="import wave\nhstl.compiled(Search.search)"
    )
    Path("items.csv").write_text("profit,weight\n" + "1,1\n" * 9)
    for value in (2, 7):
        Path(folder, "wave.py").write_text(f"COUNT = {value}\n")
        grid = ["algorithms=[own]", "problems=[items.csv]", "capacity=9", "seeds=1", "report=false", "out=out"]
        assert run_hstl("run", "--config-dir", folder, *grid, "runner=serial").returncode == 0
    assert profits() == [2, 7] and {row["engine"] for row in rows("out")} == {"compiled"}
