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

import numpy as np

from hstl.engines.clock import Allowance
from hstl.engines.result import to_result
from hstl.engines.run import Engine, prepare
from hstl.problems.problem import Problem
from hstl.results.references import stored_reference
from hstl.results.schema import RunRow, StoredReference, TraceRow, Variant, run_id

from ..plugins.user_files import own_traceback
from .tasks import KILL_GRACE_SECONDS, Answers, Batch, Failed, Finished, Job, ReferenceTask, Reply, Task

# A batch that turns out slow hands back what it has, so that finished runs never wait long to be saved.
_BATCH_SECONDS = 1.0


class _TimedOut(BaseException):
    pass


def perform(task: Task, problem: Problem, *, may_exit: bool) -> Reply:
    """`may_exit` lets a run that ignores its time-out end the process."""
    if isinstance(task, ReferenceTask):
        return _reference(problem, task.time_limit)
    answers: list[Finished | Failed] = []
    engines: dict[Variant, Engine] = {}
    started = time.monotonic()
    for job in task.jobs:
        try:
            answers.append(_run(job, task, problem, engines, may_exit))
        except _TimedOut as error:
            answers.append(Failed(task.timed_out, own_traceback(error), socket.gethostname()))
        except (Exception, SystemExit) as error:
            cause = f"{type(error).__name__}: {error}".partition("\n")[0]
            answers.append(Failed(cause, own_traceback(error), socket.gethostname()))
        if isinstance(answers[-1], Failed) or time.monotonic() - started > _BATCH_SECONDS:
            break
    return Answers(answers)


def _run(job: Job, batch: Batch, problem: Problem, engines: dict[Variant, Engine], may_exit: bool) -> Finished:
    variant = job.cell.variant
    algorithm = batch.codes[variant.algorithm].load()(**json.loads(variant.params))
    if variant not in engines:
        engines[variant] = prepare(algorithm, variant.engine)
    started = time.perf_counter()
    with _alarm(batch.timeout, may_exit):
        outcome = engines[variant](algorithm, problem, Allowance(*job.cell.limit), job.seed)
    result = to_result(problem, outcome, variant.engine)
    row = RunRow(
        run_id=run_id(job.cell.id, job.seed),
        algorithm=variant.algorithm,
        version=variant.version,
        params=variant.params,
        engine=variant.engine,
        problem=problem.name,
        problem_id=batch.problem_id,
        budget=job.cell.limit.budget,
        seed=job.seed,
        profit=float(result.profit),
        scaled_profit=int(problem.scaled.profits @ result.solution),
        feasible=result.feasible,
        violation=float(result.violation),
        evaluations=result.evaluations,
        best_at=result.best_at,
        seconds=result.seconds,
        solution=np.packbits(result.solution).tobytes(),
        host=socket.gethostname(),
        time_limit=job.cell.limit.time_limit,
        cpu_seconds=result.cpu_seconds,
    )
    trace = TraceRow(
        run_id=row.run_id,
        evaluation=result.trace.evaluation.tolist(),
        profit=result.trace.profit.tolist(),
        violation=result.trace.violation.tolist(),
        seconds=result.trace_seconds.round(6).tolist(),
    )
    return Finished(row, trace, time.perf_counter() - started)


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


def _reference(problem: Problem, time_limit: float) -> StoredReference | Failed:
    try:
        return stored_reference(problem, time_limit)
    except Exception as error:
        return Failed(f"{type(error).__name__}: {error}")
