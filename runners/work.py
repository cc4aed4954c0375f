"""What a worker does: a batch of runs on one problem, or that problem's reference."""

import contextlib
import faulthandler
import json
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from types import FrameType
from typing import Any, NamedTuple

import numpy as np

from hstl.engines.run import run
from hstl.exact.reference import find_reference
from hstl.problems.problem import Problem
from hstl.results.schema import Variant, run_id

from .shipping import Code
from .user_files import own_traceback

# A batch that turns out slow hands back what it has, so that finished runs never wait long to be saved.
_BATCH_SECONDS = 1.0
KILL_GRACE_SECONDS = 5.0


class Job(NamedTuple):
    cell: str
    variant: Variant
    budget: int
    seed: int


class Task(NamedTuple):
    """Runs to do, or with no jobs, a reference to find within `time_limit`."""

    problem_id: str
    jobs: list[Job]
    codes: dict[str, Code]
    time_limit: float | None
    crashes: int = 0
    nodes_lost: int = 0


class Finished(NamedTuple):
    run: tuple[Any, ...]
    trace: tuple[Any, ...]
    seconds: float


class Failed(NamedTuple):
    cause: str
    traceback: str = ""
    host: str = ""


Answer = Finished | Failed | dict[str, Any]


class _TimedOut(BaseException):
    pass


def perform(task: Task, problem: Problem, *, may_exit: bool) -> list[Answer]:
    """An answer for each of the first jobs. `may_exit` lets a run that ignores its time-out end the process."""
    if not task.jobs:
        return [_reference(problem, task.time_limit or 0.0)]
    answers: list[Answer] = []
    started = time.monotonic()
    for job in task.jobs:
        try:
            answers.append(_run(job, task, problem, may_exit))
        except _TimedOut as error:
            answers.append(Failed(timed_out(task), own_traceback(error), socket.gethostname()))
        except (Exception, SystemExit) as error:
            cause = f"{type(error).__name__}: {error}".partition("\n")[0]
            answers.append(Failed(cause, own_traceback(error), socket.gethostname()))
        if isinstance(answers[-1], Failed) or time.monotonic() - started > _BATCH_SECONDS:
            break
    return answers


def timed_out(task: Task) -> str:
    return f"it timed out after {task.time_limit:g} s"


def _run(job: Job, task: Task, problem: Problem, may_exit: bool) -> Finished:
    variant = job.variant
    algorithm = task.codes[variant.algorithm].load()(**json.loads(variant.params))
    if variant.engine == "compiled":  # Compiling is not the run's time.
        from hstl.engines.compiled.driver import warm_up

        warm_up(type(algorithm))
    started = time.perf_counter()
    with _alarm(task.time_limit, may_exit):
        result = run(problem, algorithm, variant.engine, job.budget, job.seed)
    identifier = run_id(job.cell, job.seed)
    row = (
        *(identifier, *variant, problem.name, task.problem_id, job.budget, job.seed),
        *(float(result.profit), int(problem._scaled.profits @ result.solution), result.feasible),
        *(float(result.violation), result.evaluations, result.best_at, result.seconds),
        *(np.packbits(result.solution).tobytes(), socket.gethostname()),
    )
    return Finished(row, (identifier, *(column.tolist() for column in result.trace)), time.perf_counter() - started)


@contextlib.contextmanager
def _alarm(seconds: float | None, may_exit: bool) -> Iterator[None]:
    if seconds is None or threading.current_thread() is not threading.main_thread():
        yield
        return

    def ring(number: int, frame: FrameType | None) -> None:
        raise _TimedOut

    previous = signal.signal(signal.SIGALRM, ring)
    if may_exit and sys.__stderr__:  # For code that never returns to Python, where the alarm is heard.
        faulthandler.dump_traceback_later(seconds + KILL_GRACE_SECONDS, exit=True, file=sys.__stderr__)
    try:
        signal.setitimer(signal.ITIMER_REAL, seconds)
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
        if may_exit:
            faulthandler.cancel_dump_traceback_later()


def _reference(problem: Problem, time_limit: float) -> Answer:
    started = time.perf_counter()
    try:
        reference = find_reference(problem._scaled, time_limit)
    except Exception as error:
        return Failed(f"{type(error).__name__}: {error}")
    return {
        "value": problem._profit(reference.value),
        "bound": problem._profit(reference.bound),
        "proven": reference.proven,
        "scaled_value": reference.value,
        "scaled_bound": reference.bound,
        "solution": np.packbits(reference.solution).tobytes().hex(),
        "time_limit": time_limit,
        "seconds": time.perf_counter() - started,
    }
