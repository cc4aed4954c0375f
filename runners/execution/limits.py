"""How many more threads and open files this process may have, and which limit says so."""

import contextlib
import math
import os
import resource
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil

_CGROUPS = Path("/sys/fs/cgroup")


class SystemLimit(NamedTuple):
    spare: float
    name: str


def thread_limit() -> SystemLimit:
    return min([SystemLimit(math.inf, ""), *_under_ulimit(), *_under_cgroups()])


def file_limit() -> SystemLimit:
    """Takes all that the hard limit allows."""
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    allowed, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    if allowed == resource.RLIM_INFINITY:
        return SystemLimit(math.inf, "")
    return SystemLimit(allowed - psutil.Process().num_fds(), f"the limit of {allowed} open files (ulimit -n)")


def _under_ulimit() -> Iterator[SystemLimit]:
    """Linux counts every thread of the user's against it, unless that is root. Other systems count only processes."""
    allowed, _ = resource.getrlimit(resource.RLIMIT_NPROC)
    if sys.platform == "linux" and allowed != resource.RLIM_INFINITY and os.getuid() != 0:
        processes = (process.info for process in psutil.process_iter(["uids", "num_threads"]))
        used = sum(each["num_threads"] or 1 for each in processes if each["uids"] and each["uids"].real == os.getuid())
        yield SystemLimit(allowed - used, f"the limit of {allowed} processes and threads (ulimit -u)")


def _under_cgroups() -> Iterator[SystemLimit]:
    try:
        memberships = [line.split(":", 2) for line in Path("/proc/self/cgroup").read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in memberships:
        if controllers in ("", "pids"):
            for group in (Path(path.lstrip("/")), *Path(path.lstrip("/")).parents):
                with contextlib.suppress(OSError, ValueError):  # Without a limit, the file says "max".
                    allowed, used = (
                        int((_CGROUPS / controllers / group / f"pids.{n}").read_text()) for n in ("max", "current")
                    )
                    yield SystemLimit(
                        allowed - used, f"the cgroup's limit of {allowed} processes and threads (pids.max)"
                    )
