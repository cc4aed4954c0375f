"""Several writers and one folder, on a disk whose locks cannot be trusted."""

import errno
import fcntl
import json
import shutil
import subprocess
import time
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from slurm_cluster import wait_for
from support import HSTL, can_isolate, outcomes, rows, sweep, write_algorithm

import hstl
from hstl.results import presence
from hstl.results.writer import Writer

GRID = {"algorithms": ["hs"], "problems": ["kp1"], "budget": 50, "engine": "numpy"}


@pytest.fixture(autouse=True)
def without_locks(monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    for name in ("flock", "lockf"):
        monkeypatch.setattr(fcntl, name, refuse)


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
    monkeypatch.setattr(presence, "SILENCE_SECONDS", 3)
    assert sweep(*grid, config_dir=folder).done == len(rows("out")) == 300
    assert not list(Path("out/.writing").iterdir())


def test_a_sign_that_has_long_been_silent_is_a_dead_writers():
    sweep(seeds=1, **GRID)
    sign = presence.Presence("dead", "dead", "elsewhere", 1, 0.0, time.time() - 60, 5.0)
    Path("out/.writing/dead").mkdir()
    Path("out/.writing/dead/alive.json").write_text(json.dumps(sign._asdict()))
    assert not hstl.status("out").running
    assert sweep(seeds=2, **GRID).done == 2 and not Path("out/.writing/dead").exists()


def test_a_team_writes_side_by_side_and_others_are_refused():
    with Writer(Path("out"), team="array") as first, Writer(Path("out"), team="array") as second:
        for writer in (first, second):
            writer.save_json("references/.probe", {})
        with pytest.raises(hstl.HstlError, match="another sweep is writing"):
            sweep(seeds=1, **GRID)


def test_writers_that_missed_each_other_leave_each_run_counted_once():
    for out in ("out", "other"):
        sweep(seeds=3, out=out, **GRID)
    for kind in ("runs", "traces"):
        shutil.copytree(Path("other", kind), Path("out", kind), dirs_exist_ok=True)
    assert len(outcomes("out")) == 6
    assert hstl.status("out").done == sweep(seeds=3, **GRID).done == 3
    assert list(hstl.analyze("out").tables["summary"]["runs"]) == [3]


def test_a_sweep_waits_for_a_disk_that_has_fallen_behind(monkeypatch):
    sweep(seeds=2, out="source", **GRID)
    batches = [pq.read_table(f"source/{kind}").to_batches()[0] for kind in ("runs", "traces")]
    monkeypatch.setattr("hstl.results.writer._FLUSH_SECONDS", 1000)
    monkeypatch.setattr("hstl.results.writer._LONGEST_UNSAVED_SECONDS", 0)
    with Writer(Path("out")) as writer:
        for first in (0, 1):
            writer.add(*(batch.slice(first, 1) for batch in batches))
        assert len(rows("out")) == 1
