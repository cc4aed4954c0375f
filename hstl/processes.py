"""Processes: what ours are given, and ending and timing those that users' code starts."""

import atexit
import contextlib
import os
import resource
import sys
import threading
import time
from collections.abc import Iterable
from pathlib import Path

import psutil

_EXIT_SECONDS = 10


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
            # This one ends by itself after the others, once it has removed their semaphores.
            if "from multiprocessing.resource_tracker import main" not in " ".join(process.cmdline()):
                process.kill()


class Leftovers:
    """What users' code leaves running must neither outlive this program, nor keep it from ending."""

    def __init__(self) -> None:
        self._earlier = descendants()  # A shell may have started some before it became this program.
        atexit.register(self._end_processes)  # Registered first, it runs after Python has closed its pools.

    def _end_processes(self) -> None:
        kill(descendants() - self._earlier)

    def exit_soon(self, status: int) -> None:
        def exit_now() -> None:
            self._end_processes()
            os._exit(status)

        impatience = threading.Timer(_EXIT_SECONDS, exit_now)
        impatience.daemon = True
        impatience.start()


def other_cpu_seconds() -> float:
    """So far, of this process's other threads, and of all that it has started."""
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = ended.ru_utime + ended.ru_stime
    for process in descendants():
        with contextlib.suppress(psutil.Error):
            seconds += sum(process.cpu_times()[:4])  # With those of its own children that have ended.
    return seconds + time.process_time() - time.thread_time()


def usable_cpus() -> int:
    """The CPUs that affinity and a container's quota leave this process. Ray would count the machine's."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return max(1, min(count, int(quota) // int(period)))
    except (OSError, ValueError):
        return count


def import_path() -> list[str]:
    """For a process of ours. The working folder may be a stranger's, so it counts only if hstl itself is there."""
    here = os.getcwd()
    is_ours = Path(__file__).parents[1] == Path(here)
    return [entry for entry in map(os.path.abspath, sys.path) if entry != here or is_ours]
