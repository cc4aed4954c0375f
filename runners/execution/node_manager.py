"""The workers of one node: it shares orders out among them, replaces them, and decides what a dead one means."""

import contextlib
import math
import socket
import time
from collections import deque
from io import FileIO
from multiprocessing.connection import Connection

import psutil
import pyarrow as pa

from hstl.algorithms.program import why_lacking
from hstl.errors import HstlError
from hstl.problems.problem import Problem
from hstl.results.schema import RUNS, TRACES
from hstl.results.writer import MOST_PRINTED_BYTES
from hstl.system import system
from hstl.system.awake import AwakeClock

from ..plugins.code import Code
from .messages import RESERVE_SECONDS, Batch, Crash, Failed, Load, Order, Phase, Referenced, Report, Rows
from .work import LAST_START_SECONDS, timed_out
from .workers import Task, Worker, worker_starter

_TASK_SECONDS, _TASK_RUNS = 0.25, 1_000
# An exchange with the driver lasts this long, or only the shorter time if a worker has nothing to do.
_PERIOD_SECONDS, _SHORTEST_SECONDS = 0.25, 0.01
_STALE_SECONDS = 2.0  # Orders that have waited so long go back, since another node may be idle.
_SPARE, _A_WORKER = 32, 2  # Threads, and likewise open files.
_GRACE_SECONDS = 5.0  # How long past its time-out a run may ignore the alarm before its worker is ended.
_LOADING_SECONDS = 600
_CHECK_SECONDS, _CHECKS_STOPPED = 1.0, 10  # A worker that is found stopped so often in a row is ended.
# A plug-in's leak shows as one of these in whichever run comes next.
_EXHAUSTION = ("MemoryError", "_ArrayMemoryError", "OSError", "BlockingIOError", "RuntimeError: can't start new thread")


class NodeManager:
    def __init__(self, cpus: int) -> None:
        self._host = socket.gethostname()
        self._report = Report()
        self._starter = worker_starter()
        self._size, self._cores, self._most_busy = cpus, system.physical_cores(), 0
        for limit in (*system.thread_limits(), *system.file_limits()):
            if limit.spare < _SPARE + _A_WORKER * self._size:
                self._shrink(int(limit.spare - _SPARE) // _A_WORKER, limit.name)
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self._streams: dict[Connection | FileIO, Worker] = {}
        self._awake = AwakeClock()
        self._orders: deque[tuple[Order, float]] = deque()  # With the time at which each came.
        self._tasks: deque[Task] = deque()  # References, and runs that are tried again.
        self._problems: dict[str, Problem] = {}
        self._codes: dict[str, Code] = {}
        self._printed, self._last_printer, self._checked = 0, "", 0.0

    def exchange(self, batch: Batch) -> Report:
        """Take on more work, tend the workers for a moment, and say what has happened."""
        for name, code in batch.codes.items():
            if lack := why_lacking(code.needs):
                return Report(refusal=f"{self._host} cannot run {name}: {lack}. Every node needs it at that path.")
        self._terms, started = batch, time.monotonic()
        if batch.physical_cores:
            self._size = min(self._size, self._cores)
        self._problems |= batch.problems
        self._codes |= batch.codes
        self._orders.extend((order, started) for order in batch.orders)
        self._tasks.extend(Task(order.problem_id, [], [order]) for order in batch.references)
        while True:
            self._dispatch()
            is_hungry = len(self._busy) < self._size and self._report.has_news
            left = started + (_SHORTEST_SECONDS if is_hungry else _PERIOD_SECONDS) - time.monotonic()
            if not self._busy or left <= 0:
                return self._close_report()
            self._listen(left)
            if self._awake.seconds() - self._checked > _CHECK_SECONDS:
                self._end_stuck_workers()

    def close(self) -> None:
        self._starter.close()
        for worker in (*self._idle, *self._busy):
            worker.close()

    def _end_stuck_workers(self) -> None:
        """Their lines then close, as after any crash."""
        self._checked = self._awake.seconds()
        self._starter.clear_up_after_the_dead()
        for worker in self._busy:
            with contextlib.suppress(psutil.Error):
                worker.seen_stopped = worker.seen_stopped + 1 if worker.process.status() == psutil.STATUS_STOPPED else 0
            worker.was_overdue |= self._checked > worker.deadline and not system.ready([worker.line], 0)
            if worker.was_overdue or worker.seen_stopped >= _CHECKS_STOPPED:
                worker.end()

    def _close_report(self) -> Report:
        report, self._report, self._last_printer = self._report, Report(), ""
        while self._orders and time.monotonic() - self._orders[0][1] > _STALE_SECONDS:
            report.returned.append(self._orders.popleft()[0])
        if len(report.rows) > 1:
            runs, traces = zip(*report.rows, strict=True)
            report.rows = [Rows(_joined(runs, RUNS), _joined(traces, TRACES))]
        if report.finished:
            report.shared_cores = {self._host: self._most_busy > self._cores}
        report.load = Load(self._size, self._size - len(self._busy), self._queued_seconds())
        return report

    def _queued_seconds(self) -> float:
        return sum(len(order.seeds) * min(order.each, RESERVE_SECONDS * self._size) for order, _ in self._orders)

    def _shrink(self, size: int, limit: str) -> None:
        if size < 1:
            raise HstlError(f"no worker can start on {self._host}, because of {limit}. Raise it, or use runner=serial.")
        self._report.warnings.append(f"Using {size} of {self._size} workers on {self._host}, because of {limit}.")
        self._size = size

    def _dispatch(self) -> None:
        idle = self._size - len(self._busy)
        # What is queued is shared out evenly, so that no worker is left with a long last task.
        seconds = min(_TASK_SECONDS, self._queued_seconds() / self._size) if idle else 0.0
        while len(self._busy) < self._size and (self._tasks or self._orders):
            task = self._tasks.popleft() if self._tasks else self._next_runs(seconds)
            if task.is_retry and self._idle:
                self._retire(self._idle.pop())
            worker = self._idle.pop() if self._idle and not task.is_retry else self._new_worker()
            if worker is None:
                self._tasks.appendleft(task)
                continue
            self._busy.add(worker)
            self._most_busy = max(self._most_busy, len(self._busy))
            with contextlib.suppress(OSError):  # If it has died, its line says so next.
                worker.send(task, self._problems[task.problem_id], self._codes, self._terms)

    def _next_runs(self, seconds: float) -> Task:
        """Of one algorithm on one problem, so that a crash can be laid at the right door."""
        first = self._orders[0][0].cell
        task, runs = Task(first.problem_id, [], []), 0
        while self._orders:
            order, arrived = self._orders[0]
            if (order.cell.problem_id, order.cell.variant.algorithm) != (first.problem_id, first.variant.algorithm):
                break
            count = min(len(order.seeds), _TASK_RUNS - runs, int(seconds / order.each))
            if count < 1 and runs:
                break
            taken, rest = order.split(max(count, 1))
            task.orders.append(taken)
            runs, seconds = runs + len(taken.seeds), max(0.0, seconds - len(taken.seeds) * order.each)
            self._orders.popleft()
            if len(rest.seeds):
                self._orders.appendleft((rest, arrived))
        return task

    def _new_worker(self) -> Worker | None:
        try:
            worker = Worker(*self._starter.start())
        except ConnectionError:
            raise
        except OSError as error:
            self._shrink(len(self._busy) + len(self._idle), f"a limit of the system's ({error.strerror})")
            return None
        self._streams |= {worker.line: worker, worker.output: worker}
        return worker

    def _retire(self, worker: Worker) -> None:
        del self._streams[worker.line]
        self._streams.pop(worker.output, None)
        worker.close()

    def _listen(self, seconds: float) -> None:
        ready = {stream: self._streams[stream] for stream in system.ready(self._streams, seconds)}
        for worker in [worker for stream, worker in ready.items() if stream is worker.output]:
            self._read_prints(worker)
        for worker in [worker for stream, worker in ready.items() if stream is worker.line]:
            self._hear(worker)

    def _read_prints(self, worker: Worker) -> None:
        if not (printed := worker.output.read(MOST_PRINTED_BYTES)):
            del self._streams[worker.output]
        elif self._printed < MOST_PRINTED_BYTES:  # From there on the log is full, and says so.
            self._printed += len(printed)
            source = f"{worker.task.title} on {self._problems[worker.task.problem_id].name}" if worker.task else "idle"
            if (printer := f"[{source}, {self._host}, process {worker.process.pid}]") != self._last_printer:
                printed, self._last_printer = f"\n{printer}\n".encode(errors="replace") + printed, printer
            self._report.prints.append(printed)

    def _hear(self, worker: Worker) -> None:
        if (task := worker.task) is None:  # It died while idle.
            self._idle.remove(worker)
            self._retire(worker)
            self._note_crash(worker.last_orders, was_idle=True)
            return
        try:
            message = worker.line.recv()
        except (EOFError, OSError):
            self._busy.remove(worker)
            self._retire(worker)
            self._after_crash(task, worker)
            return
        if isinstance(message, Phase):
            allowed = LAST_START_SECONDS + (self._terms.timeout or math.inf) + _GRACE_SECONDS
            if message is Phase.LOADING:
                allowed += _LOADING_SECONDS + sum(order.time_limit for order in task.references)
            worker.phase, worker.deadline = message, self._awake.seconds() + allowed
        else:
            self._take_report(worker, task, *message)

    def _take_report(self, worker: Worker, task: Task, report: Report, is_bloated: bool) -> None:
        self._busy.remove(worker)
        worker.task = None
        if report.failed and not task.is_retry and _may_be_innocent(report, worker):
            failed, is_bloated = report.failed.pop(), True
            order = next(order for order in task.orders if order.cell.id == failed.cell_id)
            self._tasks.append(Task(task.problem_id, [order._replace(seeds=[failed.seed])], [], is_retry=True))
        self._report.finished += report.finished
        self._report.rows += report.rows
        self._report.failed += report.failed
        self._report.warnings += report.warnings
        self._report.unrepeatable += report.unrepeatable
        self._report.referenced += report.referenced
        self._report.returned += report.returned
        for name, size in report.peak_bytes.items():
            self._report.peak_bytes[name] = max(size, self._report.peak_bytes.get(name, 0))
        worker.tasks_done += 1
        # A run that was cut off may have left threads, or a broken pool.
        if is_bloated or worker.was_overdue or any(map(_has_timed_out, report.failed)):
            self._retire(worker)
        else:
            self._idle.append(worker)

    def _after_crash(self, task: Task, worker: Worker) -> None:
        """A run is blamed only when it has also ended a second, fresh worker, all on its own."""
        singles = [order._replace(seeds=[seed], is_repeated=False) for order in task.orders for seed in order.seeds]
        cause = "its worker crashed or was killed"
        if worker.was_overdue and worker.phase is Phase.LOADING:
            cause = f"loading or compiling its code took over {_LOADING_SECONDS} s, and its worker was ended"
        elif worker.was_overdue:
            cause = f"{timed_out(self._terms.timeout)}, and its worker was ended"
        else:
            self._note_crash(task.orders, was_idle=False)
        if len(singles) > 1:
            self._tasks.extend(task._replace(orders=[single]) for single in singles)
        elif not task.is_retry:
            self._tasks.append(task._replace(is_retry=True))
        elif task.references:
            self._report.referenced.append(Referenced(task.problem_id, None, cause))
        else:
            self._report.failed.append(Failed(singles[0].cell.id, singles[0].seeds[0], cause, "", self._host))

    def _note_crash(self, orders: list[Order], *, was_idle: bool) -> None:
        if orders:
            seeds = [seed for order in orders for seed in order.seeds]
            self._report.crashes.append(Crash(orders[0]._replace(seeds=seeds), self._host, was_idle))


def _may_be_innocent(report: Report, worker: Worker) -> bool:
    """Whether what ran before in this worker may have caused the failure."""
    cause = report.failed[0].cause
    if cause.startswith(_EXHAUSTION):
        return bool(worker.tasks_done or report.finished)
    return len(worker.algorithms) > 1 and not _has_timed_out(report.failed[0])


def _has_timed_out(failure: Failed) -> bool:
    return failure.cause.startswith("it timed out")


def _joined(batches: tuple[bytes, ...], schema: pa.Schema) -> bytes:
    table = pa.Table.from_batches([pa.ipc.read_record_batch(each, schema) for each in batches])
    [whole] = table.combine_chunks().to_batches()
    return bytes(whole.serialize().to_pybytes())
