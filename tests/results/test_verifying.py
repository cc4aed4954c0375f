import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, problems, run_hstl, score, sweep, write_algorithm

import hstl
from hstl.results.verification import Scorer

GRID = {"problems": ["kp1", "kp9-like"], "seeds": 3, "budget": 200}


@given(problems(20), st.randoms())
def test_the_scorer_agrees_with_plain_sums(problem, rng):
    packed = [rng.random() < 0.5 for _ in range(problem.items)]
    assert Scorer(problem).totals(np.packbits(packed).tobytes()) == score(problem, packed)


@pytest.mark.parametrize("version", range(1, hstl.FORMAT_VERSION + 1))
def test_a_released_folder_is_sound_and_repeats(cli, version):
    status, output, _ = cli("verify", ROOT / f"tests/data/format-{version}", "--rerun", 12)
    assert status == 0 and "Checked 12 runs" in output and "of which 12 came out exactly" in output


def tamper(kind, column, change):
    """As a person would, with pandas. Returns the run's id."""
    [file] = Path("out", kind).iterdir()
    frame = pd.read_parquet(file)
    frame[column] = [change(value) if row == 4 else value for row, value in enumerate(frame[column])]
    frame.to_parquet(file)
    return frame["run_id"][4]


@pytest.mark.parametrize(
    ("kind", "column", "change", "words"),
    [
        ("runs", "profit", lambda profit: profit + 1e-6, "profit is"),
        ("runs", "scaled_profit", lambda profit: profit - 1, "scaled_profit is"),
        ("runs", "feasible", lambda feasible: not feasible, "feasible is"),
        ("runs", "violation", lambda violation: violation + 1, "violation is"),
        ("runs", "solution", lambda bits: bytes([bits[0] ^ 128]) + bits[1:], "scaled_profit is"),
        ("runs", "solution", lambda bits: bits[:-1] + bytes([bits[-1] | 1]), "is not one of"),
        ("runs", "solution", lambda bits: None, "is not one of"),
        ("runs", "algorithm", lambda name: "mine", "its run_id is not"),
        ("runs", "seed", lambda seed: seed + 7, "its run_id is not"),
        ("runs", "budget", lambda budget: 2 * budget, "its run_id is not"),
        ("runs", "problem", lambda name: "kp2", "problem is"),
        ("runs", "evaluations", lambda used: used + 1, "of a budget of 200"),
        ("runs", "best_at", lambda at: at + 1, "does not end at its result"),
        ("traces", "profit", lambda profits: profits + 1, "does not end at its result"),
        ("traces", "evaluation", lambda at: np.append(at[:-1] + 500, at[-1]), "goes back"),
        ("traces", "seconds", lambda seconds: seconds[1:], "differ in length"),
    ],
)
def test_a_changed_cell_is_named_with_its_row(cli, kind, column, change, words):
    sweep(algorithms=["hstl"], **GRID)
    run = tamper(kind, column, change)
    status, output, _ = cli("verify", "out")
    [fault] = [line for line in output.splitlines() if line.startswith("WRONG")]
    assert status == 1 and run in fault and "row 4" in fault and words in fault


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"scaled_value": 5}, "scaled_value is 5"),
        ({"solution": "fffe"}, "does not fit"),
        ({"scaled_bound": 10**9, "bound": 1000.0}, "proven is True"),
        ({"solution": "0000", "scaled_value": 0, "value": 0, "scaled_bound": 0, "bound": 0}, "above the stored bound"),
    ],
)
def test_a_false_reference_is_found(cli, change, words):
    sweep(algorithms=["hstl"], **GRID | {"problems": ["kp1"]})
    [file] = Path("out/references").iterdir()
    file.write_text(json.dumps(json.loads(file.read_text()) | change))
    status, output, _ = cli("verify", "out")
    assert status == 1 and words in output


def test_doubled_lost_and_damaged_files_are_found(cli):
    sweep(algorithms=["hstl"], **GRID)
    [file] = Path("out/runs").iterdir()
    shutil.copy(file, "out/runs/copy.parquet")
    output = cli("verify", "out")[1]
    assert output.count("is the same run; it has no trace") == 6 and "traces/copy.parquet: it cannot be read" in output
    for each in Path("out/runs").iterdir():
        each.write_bytes(b"nothing")
    status, output, _ = cli("verify", "out")
    assert status == 1 and "lacks 6 runs" in output


@pytest.mark.slow
def test_every_version_is_kept_and_repeats_without_the_users_files(cli):
    for count in (1, 2):
        folder = write_algorithm("own", "evaluate(guess & (np.arange(len(guess)) % COUNT == 0))")
        Path(folder, "helper.py").write_text(f"import os\nCOUNT = {count}\nopen('imported', 'w').close()\n")
        with Path(folder, "own.py").open("a") as file:
            file.write("from helper import COUNT\n")
        sweep(algorithms=["own", "hs"], config_dir=folder, **GRID)
    shutil.rmtree(folder)
    os.remove("imported")
    assert sorted(file.read_text().splitlines()[1] for file in Path("out/sources").glob("*/helper.py")) == [
        "COUNT = 1",
        "COUNT = 2",
    ]
    assert run_hstl("verify", "out").returncode == 0 and not Path("imported").exists()
    finished = run_hstl("verify", "out", "--rerun", 6)
    assert finished.returncode == 0 and "This runs the code stored in out" in finished.stdout
    assert [finished.stdout.count(f"Repeated exactly: {name} ") for name in ("own", "hs")] == [4, 2]

    for file in Path("out/sources").glob("*/helper.py"):
        file.write_text("COUNT = 5\n")
    status, output, _ = cli("verify", "out", "--rerun", 18)
    assert status == 1 and output.count("not the source that was stored") == 2 and "another packing" in output


def test_a_forged_repair_does_not_repeat(cli):
    sweep(algorithms=["hstl"], **GRID)
    [file] = Path("out/runs").iterdir()
    table = pq.read_table(file)
    pq.write_table(table.set_column(table.column_names.index("repair"), "repair", [["none"] * 6]), file)
    status, output, _ = cli("verify", "out", "--rerun", 1)
    assert status == 1 and "its repair is rescue, but is stored as 'none'" in output


def test_a_search_that_ignores_its_seed_does_not_repeat(cli):
    folder = write_algorithm("wild", "evaluate(np.random.rand(len(guess)) < 0.5)")
    sweep(algorithms=["wild"], config_dir=folder, **GRID)
    assert cli("verify", "out")[0] == 0 and cli("verify", "out", "--rerun", 6)[0] == 1


SWEEP = """
RATE = 0.5
hstl.sweep("seeds=2", "budget=50", "runner=serial", "report=false", "out=out", algorithms=[Whole, Rule, Child],
           problems=["kp3"])
"""
IN_CELLS = """
import sys
from IPython.core.interactiveshell import InteractiveShell
for cell in open(sys.argv[1]).read().split("\\n\\n\\n"):
    InteractiveShell.instance().run_cell(cell, store_history=True).raise_error()
"""


@pytest.mark.slow
@pytest.mark.parametrize("start", [[], ["-c", IN_CELLS]], ids=["script", "notebook"])
def test_classes_of_a_script_or_a_notebook_repeat(cli, start):
    Path("session.py").write_text((ROOT / "tests/data/notebook.txt").read_text() + "\n" + SWEEP)
    subprocess.run([sys.executable, *start, "session.py"], check=True, env=os.environ | {"IPYTHONDIR": "ipython"})
    os.remove("session.py")
    status, output, _ = cli("verify", "out", "--rerun", 6)
    assert status == 0 and "of which 6 came out exactly" in output
    assert not any("sweep(" in file.read_text() for file in Path("out/sources").glob("*/*.py"))


def test_runs_that_cannot_be_repeated_are_counted_with_their_cause(cli):
    names = {"__name__": "__main__"}
    exec((ROOT / "tests/data/notebook.txt").read_text(), names)
    sweep(algorithms=[names["Whole"]], **GRID)
    sweep(algorithms=["hs"], problems=["kp1"], seeds=2, time_limit=0.001)
    hstl.import_runs(ROOT / "tests/data/claims/infeasible.csv", "out")
    status, output, _ = cli("verify", "out", "--rerun", 5)
    assert status == 0 and "Repeated 0 runs" in output and "No packing came with 2 runs" in output
    assert "6 runs of Whole: their source could not be stored" in output
    assert "2 runs of hs: a time limit ended them" in output and "2 runs of Whale: another program" in output


def last_line(cli, *options):
    return cli("verify", "out", *options)[1].splitlines()[-1]


@pytest.mark.parametrize("name", ["kp3", "kp11-like"])
def test_an_optimum_that_was_lowered_with_its_packing_is_found(cli, name):
    sweep(algorithms=["random"], problems=[name], seeds=1, budget=1, repair="none")
    assert last_line(cli) == "No fault was found."
    [file], problem = Path("out/references").iterdir(), hstl.load(name)
    stored = json.loads(file.read_text())
    packed = np.unpackbits(np.frombuffer(bytes.fromhex(stored["solution"]), np.uint8))[: problem.items]
    packed[np.where(packed, problem.profits, np.inf).argmin()] = 0
    profit = score(problem, packed)[0]
    stored |= dict.fromkeys(("scaled_value", "scaled_bound"), profit) | {
        "solution": np.packbits(packed).tobytes().hex()
    }
    file.write_text(json.dumps(stored | dict.fromkeys(("value", "bound"), problem.scaled.real_profit(profit))))
    status, output, _ = cli("verify", "out")
    assert status == 1 and f"the proven optimum of {name!r} is" in output and "No fault" not in output
    assert last_line(cli, "--proof-time", 0) != "No fault was found."


def test_what_is_only_highs_word_is_not_called_proved(cli):
    sweep(algorithms=["random"], problems=["kp11-like"], seeds=1, budget=1, repair="none")
    [file] = Path("out/references").iterdir()
    claim = {"proven": False, "optimal_by_highs": True, "bound": 30_000, "scaled_bound": 3_000_000}
    file.write_text(json.dumps(json.loads(file.read_text()) | claim))
    output = cli("verify", "out")[1]
    assert "Proved 0 references again. Of 1 that" in output and "the optimum by HiGHS of kp11-like." in output


def test_the_last_line_tells_what_could_not_be_checked(cli):
    sweep(algorithms=["hs", "hstl"], **GRID | {"problems": ["kp11-like"]})
    assert last_line(cli) == "No fault was found."
    assert last_line(cli, "--proof-time", 0).endswith("Not checked: the proven optimum of kp11-like.")
    for kind in ("traces", "runs"):
        [file] = Path("out", kind).iterdir()
        pq.write_table(pq.read_table(file).slice(1), file)
    assert last_line(cli) == (
        "No fault was found in what could be checked. Not checked: 1 planned run, whose seeds failed or are missing."
    )
    shutil.rmtree("out/invocations")
    assert "1 missing seed that other algorithms have" in last_line(cli)
    assert "whether runs were removed" in last_line(cli)
    hstl.import_runs(pd.DataFrame({"algorithm": ["theirs"], "problem": "kp11-like", "mean": 9000}), "out")
    assert "1 quoted mean" in last_line(cli)
    [file] = Path("out/quoted").iterdir()
    for broken in (file.read_text().replace("9000", "many"), "{"):
        file.write_text(broken)
        assert last_line(cli).startswith("Found 2 faults.")  # The damage, and the import that now lacks its mean.
        assert f"{file.name}, which cannot be read" in last_line(cli)


def test_each_rerun_draws_afresh_unless_its_seed_is_given(cli):
    sweep(algorithms=["hs"], problems=["kp1"], seeds=200, budget=20)
    first, second = (cli("verify", "out", "--rerun", 8)[1] for _ in range(2))
    assert re.findall("exactly: .*", first) != re.findall("exactly: .*", second)
    assert cli("verify", "out", "--rerun", 8, "--seed", re.search(r"--seed (\d+)", first)[1])[1] == first
