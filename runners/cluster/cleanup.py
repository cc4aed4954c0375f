"""Outlives a driver to tidy up after its Ray, whose processes and folder would survive `kill -9`.

Each of those processes inherits a variable that names the folder. This program acts when its input ends.
"""

import contextlib
import shutil
import signal
import sys
import time

import psutil

_MARK = "HSTL_RAY_FOLDER"
_LONGEST_WAIT_SECONDS = 5
_TRACKER = "multiprocessing.resource_tracker"  # It removes a pool's semaphores, and then ends by itself.


def mark(folder: str) -> dict[str, str]:
    """For the environment of a Ray process. Without SPT_NOENV, its workers overwrite theirs with a title."""
    return {_MARK: folder, "SPT_NOENV": "1"}


def _marked(folder: str) -> dict[int, psutil.Process]:
    found = {}
    for number in psutil.pids():
        with contextlib.suppress(psutil.Error):
            if (process := psutil.Process(number)).environ().get(_MARK) == folder:
                found[number] = process
    return found


def end_processes(folder: str) -> None:
    """Kill the Ray that has this folder, and all that it started. Asked nicely, it drains for half a minute."""
    deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
    while (marked := _marked(folder)) and time.monotonic() < deadline:
        doomed = set(marked.values())
        for process in marked.values():
            with contextlib.suppress(psutil.Error):
                if process.ppid() not in marked:  # A plug-in's subprocess may have an environment of its own.
                    doomed.update(process.children(recursive=True))
        for process in doomed:
            with contextlib.suppress(psutil.Error):
                if _TRACKER not in " ".join(process.cmdline()):
                    process.kill()
        time.sleep(0.02)


def tidy(folder: str) -> None:
    # SLURM sends this to a cancelled job's every process, and may kill them all before the driver is done.
    signal.signal(signal.SIGTERM, lambda number, frame: shutil.rmtree(folder, ignore_errors=True))
    sys.stdin.read()
    end_processes(folder)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    tidy(sys.argv[1])
