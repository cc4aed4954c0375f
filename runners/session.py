"""A whole sweep from start to end: signals, the folder's lock, a study's second stage, and the report."""

import contextlib
import functools
import logging
import signal
import threading
from collections.abc import Iterator
from types import FrameType
from typing import Any, Self

from hstl.errors import HstlError, Interrupted
from hstl.results.folder import MARKER, Folder
from hstl.results.status import Status, duration
from hstl.results.writer import Writer

from .cluster import allocation
from .execution.backlog import Backlog
from .execution.driver import Driver, unreferenced
from .execution.pools import Pool, SerialPool, WorkersLost
from .planning.plan import Execution, Plan

log = logging.getLogger("hstl")

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1)


def carry_out(plan: Plan) -> Status:
    """Do the runs that the folder lacks. Whatever stops it, what has finished is saved."""
    if any(plan.time_limits):
        log.info("Runs that a time limit ends cannot be repeated bit for bit.")
    drivers: list[Driver] = []
    out = plan.execution.out
    with _StopSignals() as signals:
        try:
            with Writer(out) as writer, contextlib.ExitStack() as stack:
                pool = functools.cache(lambda: stack.enter_context(_open_pool(plan.execution)))
                try:
                    for stage in _stages(plan, writer, drivers):
                        drivers.append(Driver(stage, writer))
                        drivers[-1].run(pool)
                finally:
                    signals.ignore()
                    writer.flush()  # Before Ray shuts down, which may outlast a grace period.
        except (KeyboardInterrupt, WorkersLost) as cause:
            stop = cause if isinstance(cause, WorkersLost) else Interrupted(signals.received)
            log.warning("Stopped. Finished runs are saved in %s; the same command goes on from there.", out)
            if allocation.in_batch_job() and _deserves_another_job(stop):
                allocation.requeue(sum(driver.new_results for driver in drivers), plan.execution.max_requeues)
            raise stop from None
        except OSError as error:
            raise HstlError(
                f"the sweep into {out} stopped: {error}. Earlier runs are safe; mend that and run it again."
            ) from None
    parts = [driver.status for driver in drivers]
    done = sum(part.done for part in parts)
    failed = sum(part.failed for part in parts)
    missing = sum(part.missing for part in parts)
    if failed:
        log.error("%d run(s) failed; see `hstl status`. The same command tries them again.", failed)
    return Status(out, done, failed, missing, causes=parts[-1].causes)


def _open_pool(execution: Execution) -> contextlib.AbstractContextManager[Pool]:
    if execution.runner == "serial":
        return contextlib.nullcontext(SerialPool())
    from .cluster.ray_pool import ray_pool

    return ray_pool(execution)


def _stages(plan: Plan, writer: Writer, drivers: list[Driver]) -> Iterator[Plan]:
    yield plan
    if plan.study and not drivers[-1].status.failed:
        from .planning.confirmation import confirmation_plan

        writer.flush()
        if second := confirmation_plan(plan, writer.folder):
            yield second


def _deserves_another_job(stop: BaseException) -> bool:
    if not isinstance(stop, Interrupted):
        return True
    return stop.signal == signal.SIGUSR1 or (stop.signal == signal.SIGTERM and allocation.is_preempted())


class _StopSignals:
    """Turns the signals that ask a sweep to stop into KeyboardInterrupt, the one exception that Ray passes on."""

    def __init__(self) -> None:
        self.received: int = signal.SIGINT
        self._listening = True
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            # Under nohup, a hang-up stays ignored.
            wanted = [n for n in _STOP_SIGNALS if n != signal.SIGHUP or signal.getsignal(n) != signal.SIG_IGN]
            self._previous = {number: signal.signal(number, self._stop) for number in wanted}
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def ignore(self) -> None:
        """From here on, nothing may cut the saving short."""
        self._listening = False

    def _stop(self, number: int, frame: FrameType | None) -> None:
        if self._listening:
            self.received = number
            raise KeyboardInterrupt


def dry_run(plan: Plan, workers: int) -> tuple[Status, str]:
    """What a sweep would do, and a description of it. Nothing is written."""
    out = plan.execution.out
    folder = Folder(out) if (out / MARKER).exists() else None
    backlog = Backlog(plan, folder.finished() if folder else {}, [])
    references = len(unreferenced(plan, folder.references() if folder else {}))
    core_seconds = backlog.costs.core_seconds_left()
    lines = [
        f"{plan.grid.runs} runs: {plan.grid.runs // len(plan.seeds) // len(plan.problems)} setting(s) x "
        f"{len(plan.problems)} problem(s) x {len(plan.seeds)} seed(s), into {out}.",
        f"{plan.grid.runs - backlog.total} already done, {backlog.total} to do.",
        f"Estimated time: about {duration(core_seconds / max(1, min(workers, backlog.total)))} on {workers} "
        f"worker(s), from the built-in algorithms' speed on our test machine.",
    ]
    if references:
        lines.append(f"Then {references} reference(s), of at most {plan.execution.reference_time_limit:g} s each.")
    if plan.study:
        lines.append(f"Then {2 * plan.study['confirm_seeds'] * len(plan.problems)} runs to confirm the best setting.")
    return Status(out, plan.grid.runs - backlog.total, 0, backlog.total), "\n".join(lines)
