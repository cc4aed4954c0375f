"""A campaign's commands on a real SLURM, and what sites do to them."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest
from slurm_cluster import Cluster
from slurm_jobs import Job, assert_nothing_is_left
from support import HSTL, outcomes, posix_only, rows, run_hstl, sweep, write_algorithm

import hstl

pytestmark = posix_only


def on(cluster, *words):
    finished = cluster.run(*HSTL, *words, cwd=Path.cwd())
    assert finished.returncode == 0, finished.stderr
    return finished.stdout + finished.stderr


@pytest.mark.slow
def test_cancel_ends_only_its_folders_jobs_and_resume_submits_the_rest(cluster):
    job = Job(cluster, "slurm.setup=['export X=${HOME}']", seeds=150)
    other = Job(cluster, "slurm.options.hold=true", out="other")
    job.wait_for_both_hosts()
    waiting = re.search(r"job (\d+)", on(cluster, *job.command[len(HSTL) :], "seeds=160"))[1]
    shutil.copytree("other", "copy")
    assert "No job was ended" in on(cluster, "cancel", "copy")
    assert f"Cancelled jobs {job.number} and {waiting}" in on(cluster, "cancel", "out")
    assert other.field("JobState") == "PENDING" and "Finished runs are saved" in job.log
    assert_nothing_is_left(cluster)

    Path("mine").rename("away")
    job.number = re.findall(r"Submitted batch job (\d+)", on(cluster, "resume", "out", "slurm.nodes=1"))[-1]
    assert job.exit_code() == "0:0" and len(rows("out")) == 160, job.log
    assert all("export X=${HOME}" in file.read_text() for file in Path("out").glob("jobs/*/job.sbatch"))

    assert "Gave up 120 planned runs" in on(cluster, "cancel", "other", "--forget")
    assert on(cluster, "status", "other").strip() == "other: 0 done, 0 failed, 0 missing"


@pytest.mark.slow
def test_a_sweep_from_a_laptop_ends_on_two_nodes_through_a_wrapper(cluster):
    wrapper = cluster.root / "wrap per"
    wrapper.write_text(f'#!/bin/sh\necho "$1 $(hostname)" >> {cluster.root}/wrapped\nshift\nexec "$@"\n')
    wrapper.chmod(0o755)
    grid = {"algorithms": ["hs"], "problems": ["kp1"], "seeds": 50, "budget": 100, "engine": "numpy"}
    sweep(**grid, pilot=True), sweep(**grid, out="whole")
    python = f"slurm.python=\"'{wrapper}' image.sif {sys.executable}\""
    on(cluster, "resume", "out", python, "slurm.nodes=2", "slurm.cpus_per_node=1")
    cluster.wait_until_the_queue_is_empty()
    assert outcomes("out") == outcomes("whole")
    assert sorted((cluster.root / "wrapped").read_text().splitlines()) == [
        "image.sif n1",
        "image.sif n1",
        "image.sif n2",
    ]


@pytest.mark.slow
@pytest.mark.skipif(os.environ.get("HSTL_TEST_SLURM") != "1", reason="the real SLURM tests need HSTL_TEST_SLURM=1")
def test_a_job_that_uses_no_hyperthreads_has_one_worker_a_core(monkeypatch):
    with Cluster(nodes="Sockets=1 CoresPerSocket=2 ThreadsPerCore=2", resource="CR_Core") as cluster:
        monkeypatch.chdir(cluster.work)
        body = "assert os.environ['SLURM_THREADS_PER_CORE'] == '1'  # The step has it.\nevaluate(guess)"
        for out, option in (("a", "threads-per-core=1"), ("b", "hint=nomultithread")):
            job = Job(cluster, f"slurm.options.{option}", "slurm.cpus_per_node=2", out=out, seeds=30, body=body)
            assert job.exit_code() == "0:0" and "on 4 workers" in job.log, job.log


@pytest.mark.slow
def test_a_job_on_another_cluster_is_asked_for_and_ended_there(monkeypatch):
    """Two clusters need a database, so these commands are stand-ins."""
    scripts = {
        "sbatch": 'for last; do :; done; echo "$last" > queued; echo "77;far"',
        "squeue": 'case "$*" in *=far*%o) [ -e queued ] && echo "77|$(cat queued)";; '
        '*=far*) [ -e queued ] && echo "77|PENDING|x";; esac; :',
        "scancel": '[ "$*" = "--clusters=far 77" ] && rm queued',
    }
    Path("bin").mkdir()
    for name, script in scripts.items():
        Path("bin", name).write_text(f"#!/bin/sh\n{script}\n"), Path("bin", name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path('bin').absolute()}:{os.environ['PATH']}")
    run_hstl("submit", "out=out", "algorithms=[hs]", "slurm.options.clusters=far")
    assert "Job 77: queued" in run_hstl("status", "out").stdout
    assert "Cancelled job 77" in run_hstl("cancel", "out").stdout
    assert hstl.resume("out", "runner=serial", "report=false", here=True).done == 50


@pytest.mark.slow
def test_a_job_in_which_a_run_cannot_finish_is_refused(cli):
    submit = ["submit", "dry_run=true", "slurm.time=10:00"]
    status, _, errors = cli(*submit, "time_limit=550")
    assert status == 2 and "may take 9.2 min, but the job stops after 9.0 min" in errors
    assert cli(*submit, "time_limit=500")[0] == cli(*submit, "time_limit=550", "slurm.options.time=0")[0] == 0
    status, _, errors = cli(*submit, "time_limit=550", "budget=5")
    assert status == 0 and "Unless its budget" in errors

    grid = ["algorithms=[own]", "problems=[kp1]", "out=out"]
    sweep(*grid, config_dir=write_algorithm("own", "time.sleep(1); evaluate(guess)"), pilot=True)
    status, _, errors = cli(*submit, *grid, "--config-dir", "mine", "slurm.options.signal=B:USR1@599")
    assert status == 2 and "own has taken 1." in errors
