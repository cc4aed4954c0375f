"""Outlives a driver to tidy up after its Ray, whose servers and folder would survive `kill -9`.

It reads the ids of the processes that the driver started, and acts when its input ends.
"""

import contextlib
import shutil
import signal
import sys
import time

import psutil


def is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def tidy(folder: str) -> None:
    # SLURM sends this to a cancelled job's every process, and may kill them all before the driver is done.
    signal.signal(signal.SIGTERM, lambda number, frame: shutil.rmtree(folder, ignore_errors=True))
    started = []
    for line in sys.stdin:
        with contextlib.suppress(psutil.Error):
            started.append(psutil.Process(int(line)))  # It will refuse to signal a reused id.
    for process in started:
        with contextlib.suppress(psutil.Error):
            process.kill()
    deadline = time.monotonic() + 2
    while any(map(is_alive, started)) and time.monotonic() < deadline:
        time.sleep(0.02)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    tidy(sys.argv[1])
