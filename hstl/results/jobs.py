"""The SLURM jobs that were submitted to a folder, and what became of them."""

import contextlib
import logging
import os
import re
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

from hstl.errors import HstlError
from hstl.results import shapes
from hstl.results.grid import Invocation
from hstl.results.reading import Damaged, Form, as_json, read

log = logging.getLogger("hstl")

RECORD, SCRIPT, FROZEN_PLAN = "job.json", "job.sbatch", "plan.pickle"
SET_UP_FAILED = "hstl: error: this set-up line failed"
QUEUED, RUNNING, FINISHED, FAILED, UNKNOWN = "queued", "running", "finished", "failed", "unknown"

_WAITING = ("PENDING", "CONFIGURING", "REQUEUED", "REQUEUE_HOLD", "REQUEUE_FED", "RESV_DEL_HOLD")
_ACTIVE = ("RUNNING", "COMPLETING", "SUSPENDED", "STOPPED", "SIGNALING", "STAGE_OUT")
_TAIL_BYTES = 4000


class Job(NamedTuple):
    """A job, or one task of an array. `cause` says why it is waiting, or has failed."""

    number: str
    state: str
    log: Path
    cause: str = ""


def log_name(task: object) -> str:
    return "log.txt" if task is None else f"log-{task}.txt"


def ending_file(folder: Path, task: int | None) -> Path:
    """Where the sweep leaves its exit status and its last words."""
    return folder / ("ended.json" if task is None else f"ended-{task}.json")


class Submission(NamedTuple):
    folder: Path
    number: str
    cluster: str | None  # If it is not the login node's own.
    tasks: list[int] | None  # Of an array.
    invocation: Invocation


def job_numbers(answer: str) -> dict[str, str | None]:
    """With their clusters, in what `sbatch --parsable` prints. A site's banner may have colours and numbers."""
    plain = re.sub(r"\x1b\[[0-9;]*m", "", answer)
    found = re.findall(r"^(?:Submitted batch job )?([0-9]+)(?:;(\S*)| on cluster (\S+))?\s*$", plain, re.MULTILINE)
    return {number: parsable or spelt_out or None for number, parsable, spelt_out in found}


def _with_its_plan(record: dict[str, Any]) -> tuple[dict[str, Any], Invocation]:
    return record, Invocation.from_record(record["invocation"])


def submissions(out: Path) -> list[Submission]:
    found = []
    for file in sorted(out.glob(f"jobs/*/{RECORD}")):
        try:
            record, invocation = read(file, as_json(shapes.Job, _with_its_plan))
        except (Damaged, OSError) as fault:
            log.warning("A job is not known: %.300s", fault)
            continue
        cluster, tasks = record.get("cluster") or None, record["tasks"] or None
        for number in list(job_numbers(str(record["number"])))[-1:]:  # Earlier releases kept a site's banner too.
            found.append(Submission(file.parent, number, cluster, tasks, invocation))
    return found


def on_cluster(cluster: str | None) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def slurm(*command: str, environment: dict[str, str] | None = None) -> str:
    try:
        finished = subprocess.run(
            command, capture_output=True, errors="replace", stdin=subprocess.DEVNULL, env=environment
        )
    except FileNotFoundError:
        raise HstlError(
            f"{command[0]} was not found. Use a cluster's login node, or `hstl run` to work on this machine."
        ) from None
    if finished.returncode:
        raise HstlError(f"{command[0]} failed: {finished.stderr.strip()}")
    return finished.stdout


def _without_filters() -> dict[str, str]:
    """A user's SQUEUE_PARTITION and the like would hide jobs."""
    return {key: value for key, value in os.environ.items() if not key.startswith("SQUEUE_")}


def queued_for(out: Path, cluster: str | None) -> list[str]:
    """The jobs whose script lies in this folder. A number would not do: SLURM reuses it, and a copy has it too."""
    listed = slurm(
        "squeue", "--noheader", "--all", *on_cluster(cluster), "--format=%F|%o", environment=_without_filters()
    )
    own = []
    for number, _, script in (line.partition("|") for line in listed.split("\n")):
        with contextlib.suppress(OSError, IndexError):
            if number.isdecimal() and Path(script).name == SCRIPT and Path(script).parents[1].samefile(out / "jobs"):
                own.append(number)
    return list(dict.fromkeys(own))


def jobs_of(submitted: list[Submission]) -> list[Job]:
    queues = {
        cluster: _queue([each.number for each in submitted if each.cluster == cluster], cluster)
        for cluster in {each.cluster for each in submitted}
    }
    jobs = []
    for folder, first, cluster, tasks, _ in submitted:
        for task in list[int | None](tasks or ()) or [None]:
            number, queue = first if task is None else f"{first}_{task}", queues[cluster]
            state, cause = _fate(folder, task, None if queue is None else queue.get(number, ("", "")))
            jobs.append(Job(number, state, folder / log_name(task), cause))
    return jobs


def _queue(numbers: list[str], cluster: str | None) -> dict[str, tuple[str, str]] | None:
    """The state and reason of each job that SLURM remembers, or None if it cannot be asked."""
    command = ["squeue", "--noheader", "--array", "--states=all", *on_cluster(cluster), f"--jobs={','.join(numbers)}"]
    try:
        answer = subprocess.run(
            [*command, "--format=%i|%T|%r"],
            capture_output=True,
            text=True,
            timeout=30,
            stdin=subprocess.DEVNULL,
            env=_without_filters(),
        )
    except (OSError, ValueError, subprocess.TimeoutExpired):
        return None
    if answer.returncode and "Invalid job id" not in answer.stderr:
        return None
    lines = (line.split("|", 2) for line in answer.stdout.splitlines() if line.count("|") >= 2)
    return {number: (state, reason) for number, state, reason in lines}


def _fate(folder: Path, task: int | None, listed: tuple[str, str] | None) -> tuple[str, str]:
    state, reason = listed or ("", "")
    if state in _WAITING:
        return QUEUED, "" if reason == "None" else reason
    if state in _ACTIVE:
        return RUNNING, ""
    with contextlib.suppress(Damaged, OSError):
        ending = read(ending_file(folder, task), as_json(shapes.Ending))
        return (FAILED, ending["cause"]) if ending["status"] else (FINISHED, "")
    last_line = _last_line(folder / log_name(task))
    if listed is None and not last_line.startswith(SET_UP_FAILED):
        return UNKNOWN, "SLURM cannot be asked from here"
    if state != "CANCELLED" and not (folder / log_name(task)).exists():
        last_line = "it wrote no log, so either it never started, or its first node cannot see this folder"
    return FAILED, "; ".join(filter(None, (state, last_line))) or "it left the queue with an empty log"


def _last_line(file: Path) -> str:
    try:
        tail: str = read(file, Form(lambda data: data.decode(errors="replace"), _TAIL_BYTES, is_a_tail=True))
    except (Damaged, OSError):
        return ""
    return tail.strip().rpartition("\n")[2][:300]
