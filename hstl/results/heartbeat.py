"""Who is writing to a folder. Each writer says so in a file of its own, since locks fail on many shared disks.

Writers never share a file, so even two that miss each other cannot harm a run: they can only do one twice,
and the next sweep removes the double.
"""

import os
import time
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from hstl.results.reading import Damaged, as_json, checked, read
from hstl.results.shapes import ProcessId
from hstl.system import system

SCRATCH, HEARTBEAT = ".writing", "alive.json"
# A live writer renews its heartbeat each second; this allows for clocks and slow disks.
SILENCE_SECONDS = 30
_CLOCKS_DIFFER_SECONDS = 2 * 86_400  # A heartbeat from a later day would keep a folder busy for ever.


class Heartbeat(NamedTuple):
    name: str
    job: str  # The tasks of one job array write side by side.
    machine: str
    pid: ProcessId
    born: float
    updated: float
    seconds_left: float | None

    @classmethod
    def own(cls, name: str, job: str, seconds_left: float | None) -> "Heartbeat":
        return cls(name, job, system.machine(), os.getpid(), psutil.Process().create_time(), time.time(), seconds_left)

    @property
    def is_certainly_alive(self) -> bool | None:
        """Only a process on this machine can be asked; of any other, it is None."""
        if self.machine != system.machine():
            return None
        try:
            process = psutil.Process(self.pid)
            return process.status() != psutil.STATUS_ZOMBIE and (process.create_time() == self.born or None)
        except psutil.NoSuchProcess:
            return False
        except psutil.Error:
            return None


# Releases name its fields differently.
_FORM = as_json(dict[str, Any], lambda record: Heartbeat(*checked(list(record.values()), Heartbeat)))


def writers_of(folder: Path) -> list[Heartbeat]:
    """Those that are alive, or have not yet been silent for long."""
    found = []
    for file in sorted((folder / SCRATCH).glob(f"*/{HEARTBEAT}")):
        try:
            writer = read(file, _FORM)
        except (Damaged, OSError):
            continue
        is_alive = writer.is_certainly_alive
        if is_alive or (is_alive is None and -_CLOCKS_DIFFER_SECONDS < time.time() - writer.updated < SILENCE_SECONDS):
            found.append(writer)
    return found
