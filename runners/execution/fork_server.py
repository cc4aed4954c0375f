"""A process that forks a node's workers on request. It ends whatever a worker leaves, and all when its input ends.

It has imported what they need and has no thread of Ray's, so a worker starts in milliseconds and costs one thread.
"""

import contextlib
import ctypes
import errno
import os
import resource
import select
import signal
import socket
import sys
import threading
import traceback
from importlib import import_module
from multiprocessing.connection import Connection
from typing import NoReturn

import psutil

from hstl.processes import descendants, kill
from hstl.results.schema import RUNS, record_batch

from .messages import Batch, Phase
from .work import perform

ANSWER_BYTES = 8  # A new worker's id, or minus the number of an error.
# A worker that has grown by this much is replaced, before some other algorithm's run pays for it.
_MOST_GROWTH_BYTES = 600e6
_MOST_FILES, _MOST_THREADS = 200, 50
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
_LOOK_SECONDS = 0.05


def serve(requests: socket.socket) -> None:
    if os.fork():  # Ray kills an ending actor's children, which would leave no time to end the workers' own.
        requests.close()
        os.wait()
        return
    import_module("hstl.engines.compiled.driver")
    # Arrow imports much at its first table. In a worker, a plug-in may by then have left no file to do it with.
    record_batch([[None] * len(RUNS)], RUNS)
    _on_linux(_PR_SET_CHILD_SUBREAPER, 1)  # What a dead worker had started becomes our child.
    workers: set[int] = set()
    try:
        requests.sendall(b"\0")
        while True:
            if select.select([requests], [], [], _LOOK_SECONDS)[0]:
                if not (files := socket.recv_fds(requests, 1, 2)[1]):
                    return
                _start_worker(requests, files, workers)
            _clear_up_after_the_dead(workers)
    finally:
        kill(descendants())
        for worker in workers:
            _kill_group(worker)


def _start_worker(requests: socket.socket, files: list[int], workers: set[int]) -> None:
    try:
        if not (answer := os.fork()):
            requests.close()
            _be_a_worker(*files)
        workers.add(answer)
    except OSError as error:
        answer = -(error.errno or errno.EAGAIN)
    for file in files:
        os.close(file)
    requests.sendall(answer.to_bytes(ANSWER_BYTES, signed=True))


def _clear_up_after_the_dead(workers: set[int]) -> None:
    """What they started holds their lines open, so until it is ended, the manager cannot tell that they are gone."""
    dead = set()
    with contextlib.suppress(ChildProcessError):
        while process := os.waitpid(-1, os.WNOHANG)[0]:
            dead.add(process)
    for worker in dead & workers:
        _kill_group(worker)
    workers -= dead
    if dead:  # An orphan's own children come to us when it has died, and so are found next time.
        kill(child for child in psutil.Process().children() if child.pid not in workers)


def _kill_group(worker: int) -> None:
    """Where orphans cannot be adopted, this finds all but those that left the worker's group."""
    if sys.platform != "linux":
        with contextlib.suppress(OSError):
            os.killpg(worker, signal.SIGKILL)


def _on_linux(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, value)


def _be_a_worker(line: int, output: int) -> NoReturn:
    try:
        os.setpgid(0, 0)
        _on_linux(_PR_SET_PDEATHSIG, signal.SIGKILL)
        _on_linux(_PR_SET_CHILD_SUBREAPER, 1)  # While it lives, what it started stays its own.
        os.set_inheritable(line, False)
        _print_to(output)
        sys.stdout = sys.stderr = open(1, "w", 1, "utf-8", "backslashreplace", closefd=False)  # noqa: SIM115
        _work(Connection(line))
    except (EOFError, ConnectionError):
        pass  # The manager has no more use for it.
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(0)


def _print_to(file: int) -> None:
    for stream in (1, 2):
        os.dup2(file, stream)
    os.close(file)


def _work(manager: Connection) -> None:
    """Answers each task with a report, and whether this worker is bloated."""
    process, known = psutil.Process(), None
    ceiling = process.memory_info().rss + _MOST_GROWTH_BYTES

    def has_grown() -> bool:
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return peak > ceiling and process.memory_info().rss > ceiling  # The first test is far quicker.

    def announce(phase: Phase) -> None:
        if task.timeout:
            manager.send(phase)

    while True:
        task: Batch = manager.recv()
        if not task.keeps_prints and (not known or known.keeps_prints):
            _print_to(os.open(os.devnull, os.O_WRONLY))
        if known:
            task = task._replace(problems=task.problems or known.problems, codes=known.codes | task.codes)
        report, known = perform(task, has_grown, announce), task
        sys.stdout.flush()
        try:
            is_bloated = has_grown() or process.num_fds() > _MOST_FILES or threading.active_count() > _MOST_THREADS
        except (OSError, psutil.Error):
            is_bloated = True
        manager.send((report, is_bloated))
