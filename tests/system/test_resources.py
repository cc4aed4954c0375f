"""What a machine has to give: cores, quotas, and room for machine code."""

import os
import time
from pathlib import Path

import pytest
from support import needs_fork_server, sweep, write_algorithm

import hstl
from hstl.compiler import tidying
from hstl.system import system


@needs_fork_server
@pytest.mark.parametrize(
    "membership, files, cpus",
    [
        ("3:cpu,cpuacct:/a/b", {"cpu/a/cpu.cfs_quota_us": 300, "cpu/a/cpu.cfs_period_us": 100}, 3),
        ("3:cpu,cpuacct:/docker/x", {"cpu/cpu.cfs_quota_us": 50, "cpu/cpu.cfs_period_us": 100}, 1),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100}, 8),
        ("0::/a", {"a/cpu.max": "250 100", "cpu.max": "max 100"}, 2),
    ],
)
def test_a_quota_of_either_version_counts(monkeypatch, membership, files, cpus):
    for name, text in (files | {"own": membership}).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True), Path(name).write_text(f"{text}\n")
    (
        monkeypatch.setattr("hstl.system.linux._CGROUPS", Path()),
        monkeypatch.setattr("hstl.system.linux._MEMBERSHIPS", Path("own")),
    )
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)))
    assert system.usable_cpus() == cpus


@pytest.mark.slow
@pytest.mark.on_every_system
@needs_fork_server
@pytest.mark.parametrize(
    "physical, workers, sentence", [(False, 2, "More runs went on"), (True, 1, "No more runs went on")]
)
def test_workers_on_the_threads_of_one_core_are_told_and_can_be_avoided(monkeypatch, physical, workers, sentence):
    for cpu in os.sched_getaffinity(0):
        (
            Path(f"cpu{cpu}/topology").mkdir(parents=True),
            Path(f"cpu{cpu}/topology/thread_siblings_list").write_text("0-1"),
        )
    monkeypatch.setattr("hstl.system.linux._CPUS", Path().absolute())
    folder = write_algorithm("own", "open(f'by-{os.getpid()}', 'a').close(); time.sleep(0.1); evaluate(guess)")
    keys = ["runner.workers=2", f"runner.physical_cores={physical}"]
    sweep(*keys, algorithms=["own"], problems=["kp1"], seeds=8, config_dir=folder, runner="auto")
    assert len(list(Path().glob("by-*"))) == workers and sentence in hstl.report("out").read_text()


def test_the_cache_loses_what_is_old_or_too_much_and_abandoned_drafts(monkeypatch):
    days = {
        "kernels-a/new": 0,
        "kernels-b/next": 1,
        "kernels-a/over": 2,
        "kernels-a/.draft-1": 1,
        "kernels-a/.draft-2": 0,
        "seal": 999,
    }
    for name, age in days.items():
        Path(name).parent.mkdir(exist_ok=True), Path(name).write_bytes(bytes(100))
        os.utime(name, (time.time() - 86400 * age,) * 2)
    monkeypatch.setattr(tidying, "MOST_BYTES", 250)
    tidying.tidy(Path().absolute())
    assert [name for name in days if Path(name).exists()] == [
        "kernels-a/new",
        "kernels-b/next",
        "kernels-a/.draft-2",
        "seal",
    ]
