"""The SLURM jobs that were submitted to a folder, and what became of them."""

import contextlib
import json
import re
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

from hstl.results.grid import Invocation

RECORD = "job.json"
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


def job_numbers(answer: str) -> list[str]:
    """In what `sbatch --parsable` prints. Some sites put a banner around it, which may have colours and numbers."""
    plain = re.sub(r"\x1b\[[0-9;]*m", "", answer)
    return re.findall(r"^(?:Submitted batch job )?([0-9]+)(?:;\S*| on cluster \S+)?\s*$", plain, re.MULTILINE)


def submissions(out: Path) -> dict[Path, dict[str, Any]]:
    found = {}
    for file in sorted(out.glob(f"jobs/*/{RECORD}")):
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError, RecursionError, OverflowError):
            record = json.loads(file.read_bytes())
            for number in job_numbers(str(record["number"]))[-1:]:  # Earlier releases kept a site's banner too.
                tasks = record["tasks"] and list(map(int, record["tasks"]))
                invocation = Invocation.from_record(record["invocation"])
                found[file.parent] = {"number": number, "tasks": tasks, "invocation": invocation}
    return found


def jobs_of(submitted: dict[Path, dict[str, Any]]) -> list[Job]:
    queue, jobs = _queue([record["number"] for record in submitted.values()]) if submitted else {}, []
    for folder, record in submitted.items():
        for task in record["tasks"] or [None]:
            number = record["number"] if task is None else f"{record['number']}_{task}"
            state, cause = _fate(folder, task, None if queue is None else queue.get(number, ("", "")))
            jobs.append(Job(number, state, folder / log_name(task), cause))
    return jobs


def _queue(numbers: list[str]) -> dict[str, tuple[str, str]] | None:
    """The state and reason of each job that SLURM remembers, or None if it cannot be asked."""
    command = ["squeue", "--noheader", "--array", "--states=all", f"--jobs={','.join(numbers)}", "--format=%i|%T|%r"]
    try:
        answer = subprocess.run(command, capture_output=True, text=True, timeout=30, stdin=subprocess.DEVNULL)
    except (OSError, subprocess.TimeoutExpired):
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
    with contextlib.suppress(OSError, ValueError, KeyError):
        ending = json.loads(ending_file(folder, task).read_bytes())
        return (FAILED, ending["cause"]) if ending["status"] else (FINISHED, "")
    last_line = _last_line(folder / log_name(task))
    if listed is None and not last_line.startswith(SET_UP_FAILED):
        return UNKNOWN, "SLURM cannot be asked from here"
    if state != "CANCELLED" and not (folder / log_name(task)).exists():
        last_line = "it wrote no log, so either it never started, or its first node cannot see this folder"
    return FAILED, "; ".join(filter(None, (state, last_line))) or "it left the queue with an empty log"


def _last_line(log: Path) -> str:
    try:
        with log.open("rb") as file:
            file.seek(max(0, log.stat().st_size - _TAIL_BYTES))
            return file.read().decode(errors="replace").strip().rpartition("\n")[2][:300]
    except OSError:
        return ""
