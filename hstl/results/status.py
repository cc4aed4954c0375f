"""How far a folder's sweeps have got."""

import json
import os
import socket
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from hstl.results.folder import Folder, Record
from hstl.results.grid import PlannedCell, planned_cells
from hstl.results.writer import PROGRESS

_SILENCE_SECONDS = 30  # A live driver writes its progress each second; this allows for clocks and slow disks.


@dataclass(frozen=True)
class Status:
    """Counts of runs. `seconds_left` is known only while a sweep runs; `causes` counts failures by cause."""

    folder: Path
    done: int
    failed: int
    missing: int
    running: bool = False
    seconds_left: float | None = None
    causes: dict[str, int] = field(default_factory=dict)


def open_failures(
    failures: dict[str, Record], planned: dict[str, PlannedCell], done: dict[str, set[int]]
) -> list[Record]:
    """The failures of runs that are still wanted and not yet done."""
    return [
        failure
        for key, failure in failures.items()
        if (cell := key.partition("-")[0]) in planned and failure["seed"] not in done.get(cell, ())
    ]


def status(folder: str | os.PathLike[str]) -> Status:
    """Done, failed and missing runs, over all the sweeps into this folder. Safe while one is running."""
    results = Folder(folder)
    planned, done = planned_cells(results.invocations()), results.finished()
    failures = open_failures(results.failures(), planned, done)
    unfinished = sum(len(cell.seeds - done.get(key, set())) for key, cell in planned.items())
    progress = live_progress(results.path)
    return Status(
        results.path,
        done=sum(map(len, done.values())),
        failed=len(failures),
        missing=unfinished - len(failures),
        running=progress is not None,
        seconds_left=progress["seconds_left"] if progress else None,
        causes=dict(Counter(f"{failure['algorithm']}: {failure['cause']}" for failure in failures).most_common()),
    )


def live_progress(path: Path) -> Record | None:
    try:
        progress: Record = json.loads((path / PROGRESS).read_bytes())
    except (OSError, ValueError):
        return None
    gone = progress["host"] == socket.gethostname() and not psutil.pid_exists(progress["pid"])
    return None if gone or time.time() - progress["updated"] > _SILENCE_SECONDS else progress


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.1f} s"
