"""Several writers and one folder, on a disk whose locks cannot be trusted."""

import contextlib
import errno
import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from support import HSTL, can_isolate, outcomes, rows, run_hstl, sweep, wait_for, write_algorithm

import hstl
from hstl.results import heartbeat
from hstl.results.writer import Writer

GRID = {"algorithms": ["hs"], "problems": ["kp1"], "budget": 50, "engine": "numpy"}


@pytest.fixture(autouse=True)
def without_locks(monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    for name in ["msvcrt.locking"] if os.name == "nt" else ["fcntl.flock", "fcntl.lockf"]:
        monkeypatch.setattr(name, refuse)


@can_isolate
@pytest.mark.slow
def test_a_driver_on_another_node_is_left_alone_and_its_death_blocks_nobody(monkeypatch):
    folder = write_algorithm("slow", "time.sleep(0.2 * (os.uname().nodename == 'elsewhere'))\nevaluate(guess)")
    grid = ["algorithms=[slow]", "problems=[kp1]", "seeds=300", "runner=serial", "report=false", "out=out"]
    elsewhere = ["unshare", "-ru", "sh", "-c", 'hostname elsewhere && exec "$@"', "-"]
    with subprocess.Popen([*elsewhere, *HSTL, "run", "--config-dir", folder, *grid]) as driver:
        try:
            wait_for(Path("out/runs").exists, 60, "the first runs")
            with pytest.raises(hstl.HstlError, match="another sweep is writing"):
                sweep(*grid, config_dir=folder)
            saved = len(rows("out"))
            wait_for(lambda: len(rows("out")) > saved, 20, "the first driver to go on")
        finally:
            driver.kill()
    monkeypatch.setattr(heartbeat, "SILENCE_SECONDS", 3)
    assert sweep(*grid, config_dir=folder).done == len(rows("out")) == 300
    assert not list(Path("out/.writing").iterdir())


@can_isolate
@pytest.mark.slow
@pytest.mark.parametrize(("runner", "by_the_other"), [("serial", 300), ("ray", 290), ("serial", None)])
def test_a_driver_that_was_suspended_looks_again_before_it_writes(monkeypatch, runner, by_the_other):
    body = (
        "if os.uname().nodename == 'elsewhere':\n    time.sleep(0.1), print(file=open('tally', 'a'))\nevaluate(guess)"
    )
    folder, grid = write_algorithm("slow", body), ["algorithms=[slow]", "problems=[kp1]", "report=false", "out=out"]
    elsewhere = ["unshare", "-ru", "sh", "-c", 'hostname elsewhere && exec "$@"', "-"]
    command = [*elsewhere, *HSTL, "run", "--config-dir", folder, *grid, "seeds=300", f"runner={runner}"]
    monkeypatch.setattr(heartbeat, "SILENCE_SECONDS", 2)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as driver, contextlib.ExitStack() as stack:
        stack.callback(driver.kill)
        wait_for(lambda: list(Path("out").glob("runs/*")), 60, "the first runs")
        driver.send_signal(signal.SIGSTOP)
        if by_the_other:
            sweep(*grid, config_dir=folder, seeds=by_the_other)
        else:
            stack.enter_context(Writer(Path("out")))
        before = rows("out")
        driver.send_signal(signal.SIGCONT)
        errors = driver.communicate(timeout=60)[1]
    if by_the_other:
        assert driver.returncode == 0 and sorted(row["seed"] for row in rows("out")) == list(range(300)), errors
        assert len(Path("tally").read_text()) < 200 and len(pq.read_table("out/traces")) == 300
    else:
        assert driver.returncode == 2 and "another sweep is writing" in errors and rows("out") == before, errors


def test_a_sign_that_has_long_been_silent_is_a_dead_writers():
    sweep(seeds=1, **GRID)
    sign = heartbeat.Heartbeat("dead", "dead", "elsewhere", 1, 0.0, time.time() - 60, 5.0)
    Path("out/.writing/dead").mkdir()
    Path("out/.writing/dead/alive.json").write_text(json.dumps(sign._asdict()))
    assert not hstl.status("out").running
    assert sweep(seeds=2, **GRID).done == 2 and not Path("out/.writing/dead").exists()


def test_one_job_writes_side_by_side_and_others_are_refused():
    with Writer(Path("out"), job="array") as first, Writer(Path("out"), job="array") as second:
        for writer in (first, second):
            writer.save_json("references/.probe", {})
        with pytest.raises(hstl.HstlError, match="another sweep is writing"):
            sweep(seeds=1, **GRID)


@pytest.mark.slow
def test_writers_that_missed_each_other_leave_each_run_counted_once_until_a_sweep_removes_the_doubles():
    for out, seeds in (("out", 2), ("other", 4)):
        sweep(seeds=seeds, out=out, **GRID)
    for kind in ("runs", "traces"):
        shutil.copytree(Path("other", kind), Path("out", kind), dirs_exist_ok=True)
    assert len(outcomes("out")) == 6
    assert hstl.status("out").done == 4
    assert list(hstl.analyze("out").tables["summary"]["runs"]) == [4]
    assert sweep(seeds=4, **GRID).done == len(rows("out")) == len(pq.read_table("out/traces")) == 4
    assert outcomes("out") == outcomes("other") and run_hstl("verify", "out").returncode == 0


def test_a_sweep_waits_for_a_disk_that_has_fallen_behind(monkeypatch):
    sweep(seeds=2, out="source", **GRID)
    batches = [pq.read_table(f"source/{kind}").to_batches()[0] for kind in ("runs", "traces")]
    monkeypatch.setattr("hstl.results.writer._FLUSH_SECONDS", 1000)
    monkeypatch.setattr("hstl.results.writer._LONGEST_UNSAVED_SECONDS", -1)
    with Writer(Path("out")) as writer:
        for first in (0, 1):
            writer.add(*(batch.slice(first, 1) for batch in batches))
        assert len(rows("out")) == 1
