"""A program and all that it starts: their CPU time and memory, and their end."""

import contextlib
import ctypes
import os
import resource
import subprocess
import sys
import time
from collections.abc import Iterator

import psutil

_SET_SUBREAPER, _GET_SUBREAPER = 36, 37
_IS_LINUX = sys.platform == "linux"
_END_SECONDS = 5.0


@contextlib.contextmanager
def adopting_orphans() -> Iterator[None]:
    """So that no process can leave the tree by outliving its parent."""
    if not _IS_LINUX:
        yield
        return
    prctl, before = ctypes.CDLL(None).prctl, ctypes.c_int()
    prctl(_GET_SUBREAPER, ctypes.byref(before))
    prctl(_SET_SUBREAPER, 1)
    try:
        yield
    finally:
        prctl(_SET_SUBREAPER, before.value)


def _ended_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _seconds_of(process: psutil.Process) -> tuple[float, float]:
    """Its own, and its ended children's. Linux has an exact clock for each process; psutil counts in hundredths."""
    times = process.cpu_times()
    own = time.clock_gettime(~process.pid << 3 | 2) if _IS_LINUX else times.user + times.system
    return own, times.children_user + times.children_system


class Tree:
    """Make it just before the program starts. Only processes that are new since then are looked at."""

    def __init__(self) -> None:
        self._seen, self._ended_before, self._seconds = set(psutil.pids()), _ended_seconds(), 0.0
        self._members: dict[int, psutil.Process] = {}
        # A parent that ignores SIGCHLD is never given its children's time, so what was seen of each counts too.
        self._own_seconds, self._seen_seconds = dict[psutil.Process, float](), 0.0
        self._root: subprocess.Popen[bytes] | None = None

    def begin(self, root: "subprocess.Popen[bytes]") -> None:
        self._root = root
        self._members[root.pid] = psutil.Process(root.pid)

    def look(self) -> None:
        """Find new members, and collect those of our own children that have ended."""
        running, parents = set(psutil.pids()), {}
        for pid in running - self._seen - self._members.keys():
            with contextlib.suppress(psutil.Error):
                process = psutil.Process(pid)
                parents[process] = process.ppid()
        while new := [each for each, parent in parents.items() if parent in self._members or parent == os.getpid()]:
            for process in new:
                self._members[process.pid] = process
                del parents[process]
        self._seen = running
        for pid in list(self._members):
            if pid not in running or self._has_been_collected(pid):
                self._own_seconds.pop(self._members.pop(pid), None)

    def _has_been_collected(self, pid: int) -> bool:
        if self._root and pid == self._root.pid:
            return self._root.poll() is not None
        try:
            return os.waitpid(pid, os.WNOHANG)[0] == pid
        except ChildProcessError:
            return False

    def seconds(self) -> float:
        total = _ended_seconds() - self._ended_before
        for process in self._members.values():
            with contextlib.suppress(psutil.Error, OSError):
                own, of_children = _seconds_of(process)
                total += own + of_children
                self._seen_seconds += own - self._own_seconds.get(process, 0.0)
                self._own_seconds[process] = own
        self._seconds = max(self._seconds, total, self._seen_seconds)
        return self._seconds

    def megabytes(self) -> float:
        total = 0
        for process in self._members.values():
            with contextlib.suppress(psutil.Error):
                total += process.memory_info().rss
        return total / 1e6

    def names(self) -> list[str]:
        """Of the members that are left."""
        names = []
        for process in self._members.values():
            with contextlib.suppress(psutil.Error):
                names.append(process.name())
        return names

    def signal(self, number: int) -> None:
        for process in self._members.values():
            with contextlib.suppress(psutil.Error):
                process.send_signal(number)

    def end(self) -> None:
        deadline = time.monotonic() + _END_SECONDS
        while self._members and time.monotonic() < deadline:
            self.signal(9)
            time.sleep(0.0005)
            self.look()
            if not self._members:
                self.look()  # The last may have started another as it died.
