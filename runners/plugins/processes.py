"""The processes and threads that users' code starts: ending them, and counting their time."""

import contextlib
import os
import resource
import time
from collections.abc import Iterable

import psutil


def descendants() -> set[psutil.Process]:
    if hasattr(os, "waitid"):  # Far quicker than the search of all processes below.
        try:
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return set()
    return set(psutil.Process().children(recursive=True))


def kill(processes: Iterable[psutil.Process]) -> None:
    """psutil refuses to signal an id that another process has taken since."""
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()


def other_cpu_seconds() -> float:
    """So far, of this process's other threads, and of all that it has started."""
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = ended.ru_utime + ended.ru_stime
    for process in descendants():
        with contextlib.suppress(psutil.Error):
            seconds += sum(process.cpu_times()[:4])  # With those of its own children that have ended.
    return seconds + time.process_time() - time.thread_time()
