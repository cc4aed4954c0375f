"""Outlives a driver to tidy up after its Ray, whose agents and folder would survive `kill -9`.

It reads the ids of the processes that the driver started, and acts when its input ends.
"""

import contextlib
import shutil
import sys

import psutil


def tidy(folder: str) -> None:
    started = []
    for line in sys.stdin:
        with contextlib.suppress(psutil.Error):
            started.append(psutil.Process(int(line)))  # It will refuse to signal a reused id.
    for process in started:
        with contextlib.suppress(psutil.Error):
            process.kill()
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    tidy(sys.argv[1])
