"""Code that ends the process or never returns, and our own processes when they are stopped."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from hstl.runners.execution import workers
from hstl.runners.plugins import watchdog
from support import ROOT, is_alive, needs_fork_server, posix_only, run_hstl, sweep

import hstl
from hstl.compiler import locks
from hstl.system import system

KIND = """
import sys, time
import numpy as np
import hstl

class Odd(hstl.Kind):
    values: np.ndarray

    def __post_init__(self):
        self.items = len(self.values)

    def score(self, packing):
        return self.values[packing].sum(), max(0, packing.sum() - 9)

    @classmethod
    def generate(cls, items, draw):
        return cls(draw(1, 50, items))

class Bad(Odd):
    def {method}(self, *arguments):
        {fault}

class Mend(hstl.Repair):
    def repair(self, problem, packing, rng):
        packing[:] = False

    def {method}(self, *arguments):
        {fault}
"""
FAULTS = {"sys.exit(0)": "tried to end hstl", "while True: pass": "did not return"}
if sys.platform != "win32":  # There, nothing interrupts a wait.
    FAULTS["time.sleep(999)"] = "did not return"


@pytest.fixture(autouse=True)
def short_patience(monkeypatch):
    monkeypatch.setattr(watchdog, "_LEAST_SECONDS", 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("method", ["__post_init__", "score", "margins", "repair", "bound", "optimal_packing"])
def test_a_kind_that_exits_or_loops_is_named_before_any_work(method, fault):
    Path("odd.py").write_text(KIND.format(method=method, fault=fault))
    with pytest.raises(hstl.HstlError, match=rf"Bad\.{method}, in line \d+ of .*odd.py, {FAULTS[fault]}"):
        sweep(algorithms=["hs"], problems=[{"generator": "odd.Bad", "items": 30}], timeout=0.5, engine="numpy")
    assert not Path("out").exists()


@pytest.mark.parametrize("fault", FAULTS)
def test_a_repair_that_exits_or_loops_is_named(fault):
    Path("odd.py").write_text(KIND.format(method="why_unfit", fault=fault))
    with pytest.raises(hstl.HstlError, match=rf"Mend\.why_unfit, .* {FAULTS[fault]}"):
        sweep(algorithms=["hs"], problems=["kp1"], repair="odd.Mend", timeout=0.5, engine="numpy")


@pytest.mark.slow
def test_many_short_calls_are_not_one_long_one():
    slow = "time.sleep(0.01); return super().score(*arguments)"
    Path("odd.py").write_text(KIND.format(method="score", fault=slow))
    problems = [{"generator": "odd.Bad", "items": 60}]
    assert sweep(algorithms=["hs"], problems=problems, timeout=0.5, dry_run=True).missing == 10


def test_every_command_names_a_kind_that_exits(cli):
    shutil.copy(ROOT / "tests/data/verdicts/plugins.py", ".")
    status, _, errors = cli("run", "problems=[{generator:plugins.Leaver,items:30}]")
    assert status == 2 and "Leaver.score" in errors
    Path("odd.py").write_text(KIND.format(method="read", fault="sys.exit(0)").replace("def read(self", "def read(text"))
    Path("file.txt").write_text("1")
    status, _, errors = cli("solve", "file.txt", "--kind", "odd.Bad")
    assert status == 2 and "Bad.read" in errors


@pytest.mark.slow
def test_a_kind_that_loops_only_in_machine_code_is_named():
    fault = "while np.int64(2**62) * 4 == 0 and 2**62 * len(self.values) < 2**62: pass\n        return 0, 0"
    source = KIND.format(method="score", fault=fault).replace("score(self, *arguments)", "score(self, packing)")
    Path("odd.py").write_text(source.replace("(Odd):\n", "(Odd):\n    @hstl.compiled\n"))
    finished = run_hstl("run", "algorithms=[hs]", "problems=[{generator:odd.Bad,items:30}]", "timeout=1")
    assert finished.returncode == 2 and "The compiled code of Bad did not return within 10 s" in finished.stderr


@posix_only
def test_a_stopped_compiler_keeps_nobody_waiting(monkeypatch, warnings_logged):
    monkeypatch.setattr(locks, "_MOST_SECONDS_STOPPED", 0.2)
    code = "import os, signal\nfrom hstl.compiler.locks import compiling_alone\nwith compiling_alone('code'):\n"
    holder = subprocess.Popen([sys.executable, "-c", f"{code}    os.kill(os.getpid(), signal.SIGSTOP)"])
    try:
        os.waitpid(holder.pid, os.WUNTRACED)
        with open("code.lock") as lock:
            assert not system.try_lock(lock)
        with locks.compiling_alone(Path("code")):
            assert warnings_logged[0].startswith(f"The compiler in process {holder.pid} is stopped")
    finally:
        holder.kill(), holder.wait()


@pytest.mark.slow
@needs_fork_server
def test_a_stopped_fork_server_is_named_and_ended(monkeypatch):
    monkeypatch.setattr("hstl.system.fork_server._STOPPED_SECONDS", 1)
    server = workers.worker_starter()
    worker = workers.Worker(*server.start())
    process = psutil.Process(worker.process.ppid())
    process.send_signal(signal.SIGSTOP)
    with pytest.raises(ConnectionError, match="the fork server, which starts the workers, was stopped"):
        server.start()
    time.sleep(0.2)
    assert not is_alive(process) and not is_alive(worker.process)
    worker.close(), server.close()


@pytest.mark.slow
def test_a_kind_that_loops_in_c_is_named():
    Path("odd.py").write_text(KIND.format(method="score", fault="sum(iter(int, 1))"))
    finished = run_hstl("run", "algorithms=[hs]", "problems=[{generator:odd.Bad,items:30}]", "timeout=1")
    assert finished.returncode == -signal.SIGVTALRM and 'odd.py", line 21 in score' in finished.stderr
