"""One process compiles an entry point while the others wait."""

import contextlib
import logging
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import psutil

from hstl.system import system

log = logging.getLogger("hstl")

_LOOK_SECONDS = 0.02
_MOST_SECONDS, _MOST_SECONDS_STOPPED = 300, 3


@contextlib.contextmanager
def compiling_alone(file: Path) -> Iterator[None]:
    """Where locks fail, or their holder is stuck, each compiles for itself."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            _take(stack.enter_context(open(f"{file}.lock", "a+", encoding="ascii")))
        yield


def _take(lock: IO[str]) -> None:
    waited = stopped = 0.0
    while waited < _MOST_SECONDS and stopped < _MOST_SECONDS_STOPPED:
        if system.try_lock(lock):
            lock.truncate(0)
            print(os.getpid(), end="", file=lock, flush=True)
            return
        time.sleep(_LOOK_SECONDS)
        lock.seek(0)
        holder = lock.read(20)
        waited, stopped = waited + _LOOK_SECONDS, stopped + _LOOK_SECONDS if _is_stopped(holder) else 0.0
    state = "is stopped" if stopped else f"has not finished in {_MOST_SECONDS} s"
    log.warning("The compiler in process %s %s, so this process compiles the same code itself.", holder, state)


def _is_stopped(process: str) -> bool:
    try:
        return psutil.Process(int(process)).status() in (psutil.STATUS_STOPPED, psutil.STATUS_TRACING_STOP)
    except (ValueError, psutil.Error):
        return False
