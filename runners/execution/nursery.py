"""A process that forks a node's workers on request, and takes them with it when its input ends.

It has imported what they need and has no thread of Ray's, so a worker starts in milliseconds and costs one thread.
"""

import ctypes
import os
import resource
import signal
import socket
import sys
import threading
import traceback
from importlib import import_module
from multiprocessing.connection import Connection
from typing import NoReturn

import psutil

from .messages import Consignment
from .work import perform

# A worker that has grown by this much is replaced, before some other algorithm's run pays for it.
_MOST_GROWTH_BYTES = 600e6
_MOST_FILES, _MOST_THREADS = 200, 50
_PR_SET_PDEATHSIG = 1


def serve(requests: socket.socket) -> None:
    import_module("hstl.engines.compiled.driver")
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    requests.sendall(b"\0")
    while True:
        _, files, _, _ = socket.recv_fds(requests, 1, 2)
        if not files:
            os.killpg(0, signal.SIGKILL)  # Its own group, which holds only what it forked.
        try:
            if os.fork() == 0:
                requests.close()
                _be_a_worker(*files)
            requests.sendall(b"\0")
        except OSError as error:
            requests.sendall(bytes([error.errno or 1]))
        for file in files:
            os.close(file)


def _be_a_worker(line: int, output: int) -> NoReturn:
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        os.set_inheritable(line, False)
        _print_to(output)
        sys.stdout = sys.stderr = open(1, "w", 1, "utf-8", "backslashreplace", closefd=False)  # noqa: SIM115
        _work(Connection(line))
    except (EOFError, ConnectionError):
        pass  # The crew has no more use for it.
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(0)


def _print_to(file: int) -> None:
    for stream in (1, 2):
        os.dup2(file, stream)
    os.close(file)


def _work(crew: Connection) -> None:
    """Answers each task with a report, and whether this worker is bloated."""
    process, known = psutil.Process(), None
    ceiling = process.memory_info().rss + _MOST_GROWTH_BYTES

    def has_grown() -> bool:
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return peak > ceiling and process.memory_info().rss > ceiling  # The first test is far quicker.

    while True:
        task: Consignment = crew.recv()
        if not task.keeps_prints and (not known or known.keeps_prints):
            _print_to(os.open(os.devnull, os.O_WRONLY))
        if known:
            task = task._replace(problems=task.problems or known.problems, codes=known.codes | task.codes)
        report, known = perform(task, may_exit=True, must_stop=has_grown), task
        sys.stdout.flush()
        try:
            is_bloated = has_grown() or process.num_fds() > _MOST_FILES or threading.active_count() > _MOST_THREADS
        except (OSError, psutil.Error):
            is_bloated = True
        crew.send((report, is_bloated))


if __name__ == "__main__":
    sys.path[:] = sys.argv[2:]
    serve(socket.socket(fileno=int(sys.argv[1])))
