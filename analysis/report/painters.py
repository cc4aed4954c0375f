"""Processes that draw figures. Each ends when its input does, so none outlives a report that was killed."""

import contextlib
import gc
import os
import pickle
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import Any

from hstl.process import working_folder
from hstl.system.processes import import_path

_SERVE = "import sys; sys.path[:] = sys.argv[1:]; from hstl.analysis.report.painters import serve; serve()"
Job = tuple[str, tuple[Any, ...]]  # Its name, and its arguments.


def serve() -> None:
    gc.set_threshold(200_000)  # Imports and figures make many objects, and few are garbage.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    working_folder.hide_from(working_folder.MATPLOTLIB)
    draw = pickle.load(sys.stdin.buffer)
    import_module(f"{__package__}.canvas")  # No job should wait for that.
    while True:
        pickle.dump(None, answers)
        answers.flush()
        pickle.dump(draw(*pickle.load(sys.stdin.buffer)), answers)


def _feed(painter: "subprocess.Popen[bytes]", draw: object, jobs: deque[Job], done: deque[tuple[str, Any]]) -> None:
    """A job that fails goes back, so that its error is raised in the report's own process."""
    assert painter.stdin and painter.stdout
    job = None
    try:
        pickle.dump(draw, painter.stdin)
        painter.stdin.flush()
        while pickle.load(painter.stdout) is None:  # It is ready.
            pickle.dump((job := jobs.popleft())[1], painter.stdin)
            painter.stdin.flush()
            done.append((job[0], pickle.load(painter.stdout)))
            job = None
    except Exception:
        jobs.extend([job] if job else [])


@contextlib.contextmanager
def painting(jobs: deque[Job], helpers: int, draw: Callable[..., Any]) -> Iterator[Iterator[tuple[str, Any]]]:
    """Helpers begin at once. Going through what it yields makes this process join in."""
    done, painters, feeders = deque[tuple[str, Any]](), [], []

    def results(left: int) -> Iterator[tuple[str, Any]]:
        while left:
            try:
                job = jobs.popleft()
            except IndexError:
                time.sleep(0.005)
            else:
                done.append((job[0], draw(*job[1])))
            while done:
                left -= 1
                yield done.popleft()

    count, pipe = len(jobs), subprocess.PIPE
    try:
        with contextlib.suppress(OSError):  # Then it draws alone.
            for _ in range(helpers):
                command = [sys.executable, "-P", "-c", _SERVE, *import_path()]
                painters.append(subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL))
                feeders.append(threading.Thread(target=_feed, args=(painters[-1], draw, jobs, done), daemon=True))
                feeders[-1].start()
        yield results(count)
    finally:
        for painter in painters:
            painter.kill()
        for feeder in feeders:
            feeder.join()
        for painter in painters:
            with contextlib.suppress(OSError), painter:  # This closes its pipes.
                pass
