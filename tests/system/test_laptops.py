"""What must work alike on Linux, macOS and Windows. `.ci/run` also runs this folder on other systems' paths."""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from support import (
    HSTL,
    interruptible,
    is_alive,
    outcomes,
    rows,
    run_hstl,
    sweep,
    wait_for,
    with_slow_python,
    write_algorithm,
)

import hstl

COMMON = ["problems=[kp1]", "report=false", "out=out", "runner.workers=2"]
CLIMBER = """import hstl

class Climber(hstl.Algorithm):
    # Ändert zwei Bits → 2.
    @hstl.compiled
    def search(self, evaluate, rng):
        while evaluate.remaining:
            evaluate(rng.random(evaluate.problem.items) < 0.1 + 0.01 * rng.normal())
"""
SCRIPT = """
import hstl
open("imports", "a").write("x")

class Mine(hstl.Algorithm):
    def search(self, evaluate, rng):
        evaluate(rng.random(evaluate.problem.items) < 0.3)

assert hstl.sweep(algorithms=[Mine], problems=["kp1"], seeds=4, report=False).done == 4
"""


def own(body, *overrides, **options):
    return ["run", "--config-dir", write_algorithm("own", body, **options), "algorithms=[own]", *COMMON, *overrides]


@pytest.mark.slow
@pytest.mark.on_every_system
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_ids_and_packings_are_those_of_linux(line_end):
    Path("mine/algorithm").mkdir(parents=True)
    Path("mine/algorithm/climber.yaml").write_text("_target_: climber.Climber\n", "utf-8", newline=line_end)
    Path("mine/climber.py").write_text(CLIMBER, "utf-8", newline=line_end)
    Path("mine/items.txt").write_text("3 5\n4 2\n5 3\n6 4\n", "utf-8", newline=line_end)
    grid = ["algorithms=[climber,hstl]", f"problems=[kp13-like,{Path('mine/items.txt').absolute()}]", "budget=5000"]
    finished = run_hstl("run", "--config-dir", "mine", *COMMON, *grid, "seeds=3", "reference.time_limit=0")
    assert finished.returncode == 0, finished.stderr
    runs = [(row["run_id"], row["solution"], row["best_at"], row["engine"]) for row in rows("out")]
    assert len(runs) == 12 and hashlib.sha256(repr(runs).encode()).hexdigest()[:12] == "9db23ce9be51"


@pytest.mark.slow
@pytest.mark.on_every_system
def test_a_script_needs_no_guard():
    Path("script.py").write_text(SCRIPT)
    finished = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, timeout=200)
    assert finished.returncode == 0 and Path("imports").read_text() == "x", finished.stderr


@pytest.mark.slow
@pytest.mark.on_every_system
def test_ctrl_c_keeps_the_finished_runs_and_the_sweep_goes_on_later():
    body = "open(f'by-{os.getpid()}', 'a').close(); time.sleep(0.1 * os.path.exists('slow')); evaluate(guess)"
    arguments = own(body, "seeds=400", "budget=1")
    Path("slow").touch()
    with psutil.Popen([*HSTL, *arguments], env=interruptible()) as driver:
        wait_for(lambda: list(Path().glob("out/runs/*")) and len(list(Path().glob("by-*"))) >= 2, 120, "the first runs")
        started = driver.children(recursive=True)
        Path("ctrl-c").touch()
    wait_for(lambda: not any(map(is_alive, started)), 10, "their end")
    saved = rows("out")
    assert driver.returncode == 130 and 0 < len(saved) < 400
    Path("slow").unlink()
    assert run_hstl(*arguments).returncode == 0 and all(row in rows("out") for row in saved)
    sweep(algorithms=["own"], problems=["kp1"], config_dir="mine", seeds=400, budget=1, out="serial")
    assert outcomes("out") == outcomes("serial")


@pytest.mark.slow
@pytest.mark.on_every_system
@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("while True: pass", "it timed out after 0.5 s"),
        ("time.sleep(999)", "it timed out after 0.5 s"),
        ("subprocess.run([sys.executable, '-c', 'while True: pass', os.getcwd()])", "it timed out after 0.5 s"),
        ("os._exit(3)", "its worker crashed"),
    ],
)
def test_a_bad_run_fails_alone_and_leaves_nothing(body, cause):
    arguments = own(body, "algorithms=[own,random]", "engine=numpy", "budget=9", below="import subprocess, sys")
    assert run_hstl(*arguments, "seeds=1", "timeout=0.5").returncode == 1
    status = hstl.status("out")
    assert status.done == 1 and [cause in each for each in status.causes] == [True]
    assert not [each for each in psutil.process_iter(["cmdline"]) if os.getcwd() in (each.info["cmdline"] or ())]


def test_a_time_limit_holds_in_machine_code():
    sweep(algorithms=["hstl"], problems=["kp13-like"], seeds=1, time_limit=0.3, **{"reference.time_limit": 0})
    assert 0.3 <= rows("out")[0]["cpu_seconds"] < 0.4


@pytest.mark.slow
@pytest.mark.on_every_system
def test_only_linux_and_a_request_need_ray():
    without_ray = with_slow_python("sys.modules['ray'] = None")
    long = own("evaluate(guess)", "seeds=2", "budget=10000000")
    finished = run_hstl(*long, "runner=ray", env=without_ray)
    assert finished.returncode == 2 and "needs Ray, which is not installed" in finished.stderr
    assert run_hstl(*long, env=without_ray).returncode == 0 and len(rows("out")) == 2


@pytest.mark.slow
def test_no_command_counts_on_the_default_encoding():
    """Python can warn of each such place. Other libraries' are theirs."""
    code = "import warnings as w; w.simplefilter('ignore'); w.filterwarnings('error', '', EncodingWarning, 'hstl')"
    plain = {"PYTHONWARNDEFAULTENCODING": "1", "PYTHONUTF8": "0", "PYTHONIOENCODING": "cp1252"}
    environment = with_slow_python(code) | plain
    Path("背包.csv").write_text("name,profit,weight,capacity\n帐篷,4,2,5\nŁyżka,5,3,\nc,6,4,\n", "utf-8")
    folder = write_algorithm("own", "print('\\u5e10'); evaluate(guess); assert rng.random() < 0.7, '\\u5e10'")
    small = ["problems=[背包.csv]", "budget=30", "engine=numpy", "algorithms=[nghs]"]
    for status, *arguments in (
        (1, "run", "--config-dir", folder, *small, "algorithms=[own,hs]", "out=a", "report=false"),
        (0, "report", "a", "--ioh"),
        (0, "verify", "a", "--rerun", 2),
        (0, "solve", "背包.csv"),
        (0, "run", *small, "experiment=tune", "tune.runs=9", "seeds=2", "out=b", "report=false"),
        (0, "run", *small[:3], "experiment=sensitivity", "study.method=morris", "study.samples=2", "out=c"),
    ):
        finished = subprocess.run([*HSTL, *map(str, arguments)], capture_output=True, env=environment, timeout=300)
        assert finished.returncode == status and b"EncodingWarning" not in finished.stderr, finished.stderr
    assert "背包" in Path("a/report/index.html").read_text("utf-8")
    [log] = Path("a/logs").iterdir()
    assert "帐" in log.read_text("utf-8")
