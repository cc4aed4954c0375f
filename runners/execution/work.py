"""What a worker does: a few runs, or a problem's reference."""

import contextlib
import io
import json
import socket
import time
from collections.abc import Callable

import numpy as np

from hstl.algorithms.program import idle_leftovers
from hstl.engines.choice import Engine
from hstl.engines.programs.driver import ProgramFailed
from hstl.engines.repeatability import difference_in_scores, first_difference
from hstl.engines.run import prepare, repair_and_start
from hstl.evaluation.clock import MAX_BUDGET, Allowance
from hstl.evaluation.result import Outcome, to_result
from hstl.problems.problem import Problem
from hstl.results.grid import Cell
from hstl.results.schema import RUNS, TRACES, RunRow, TraceRow, Variant, is_users, record_batch, run_id
from hstl.solving.allowances import allowance_for
from hstl.solving.references import stored_reference
from hstl.system import system
from hstl.system.processes import other_cpu_seconds

from ..plugins.alarm import TimedOut, alarm
from ..plugins.user_files import own_traceback
from ..plugins.watchdog import watched
from .messages import Batch, Failed, Finished, Order, Phase, Referenced, ReferenceOrder, Report, Rows

# Runs that turn out slow are handed back, so that finished ones never wait long to be saved.
LAST_START_SECONDS = 1.0
_OPENING_SECONDS, _OPENING_EVALUATIONS, _LONGEST_REPETITION_SECONDS = 0.25, 2000, 2.0
_HOST = socket.gethostname()

Engines = dict[tuple[Variant, str], Engine]  # For each kind of problem.


def timed_out(timeout: float | None) -> str:
    return f"it timed out after {timeout:g} s"


def perform(
    task: Batch, must_stop: Callable[[], bool] = lambda: False, announce: Callable[[Phase], None] = lambda _: None
) -> Report:
    """Work up to the first failure."""
    report, started = Report(), time.monotonic()
    engines: Engines = {}
    rows: list[tuple[RunRow, TraceRow]] = []
    goes_on = True
    for order in task.orders:
        done, seconds, tried = [], 0.0, 0
        while goes_on and tried < len(order.seeds):
            seed, tried = order.seeds[tried], tried + 1
            try:
                outcome, cost, by_others = _run(task, order, seed, engines, announce)
            except (Exception, SystemExit, TimedOut) as error:
                cause = timed_out(task.timeout) if isinstance(error, TimedOut) else f"{type(error).__name__}: {error}"
                details = own_traceback(error)
                if isinstance(error, ProgramFailed):
                    cause, _, details = str(error).partition("\n")
                report.failed.append(Failed(order.cell.id, seed, cause.partition("\n")[0], details, _HOST))
            else:
                rows.append(_rows(task.problems[order.cell.problem_id], order, seed, outcome, by_others))
                done.append(seed)
                if outcome.left_idle:
                    report.warnings.append(idle_leftovers(order.cell.variant.algorithm, outcome.left_idle))
                seconds += cost
                if order.is_repeated and tried == 1 and _runs_differently(task, order.cell, seed, engines):
                    report.unrepeatable.append((order.cell.id, seed))
            goes_on = not report.failed and time.monotonic() - started < LAST_START_SECONDS and not must_stop()
        if done:
            report.finished.append(Finished(order.cell.id, done, seconds))
            report.shared_cores[_HOST] = False
        if tried < len(order.seeds):
            report.returned.append(order.split(tried)[1])
    for name in {row.algorithm for row, _ in rows}:
        report.peak_bytes[name] = system.peak_bytes() + (system.childrens_peak_bytes() if task.codes[name].needs else 0)
    if rows:
        runs, traces = zip(*rows, strict=True)
        tables = record_batch(runs, RUNS), record_batch(traces, TRACES)
        report.rows.append(Rows(*(table.serialize().to_pybytes() for table in tables)))
    report.referenced = [_reference(task, order, announce) for order in task.references]
    return report


def _run(
    task: Batch, order: Order, seed: int, engines: Engines, announce: Callable[[Phase], None]
) -> tuple[Outcome, float, float | None]:
    """The outcome, the seconds that it cost beyond compiling, and the CPU time that its time limit did not count."""
    cell, allowance = order.cell, allowance_for(order.cell.limit, order.scaled_target)
    variant, problem, code = cell.variant, task.problems[cell.problem_id], task.codes[cell.variant.algorithm]
    params = json.loads(variant.params)
    if (key := (variant, problem.kind_version)) not in engines:
        announce(Phase.LOADING)
        with watched(task.timeout):
            engines[key] = prepare(code.load()(**params), variant.engine, problem)
        announce(Phase.RUNNING)
    algorithm = code.load()(**params)
    may_get_help = cell.limit.time_limit is not None and is_users(variant.version) and not code.needs
    started, before = time.perf_counter(), other_cpu_seconds() if may_get_help else 0.0
    with code.importable(), alarm(task.timeout):
        outcome = engines[key](algorithm, problem, allowance._replace(diversity=task.diversity), seed)
    by_others = max(0.0, other_cpu_seconds() - before) if may_get_help else outcome.start_up_seconds
    return outcome, time.perf_counter() - started, by_others


def _runs_differently(task: Batch, cell: Cell, seed: int, engines: Engines) -> bool:
    """Whether two openings of a run differ. They have no time limit, since that would move a schedule by the clock."""
    problem, code = task.problems[cell.problem_id], task.codes[cell.variant.algorithm]
    allowance = Allowance(cell.limit.budget or MAX_BUDGET, wall_seconds=_OPENING_SECONDS, logged=_OPENING_EVALUATIONS)
    try:
        with code.importable(), contextlib.redirect_stdout(io.StringIO()), alarm(_LONGEST_REPETITION_SECONDS):
            first, second = (
                engines[cell.variant, problem.kind_version](
                    code.load()(**json.loads(cell.variant.params)), problem, allowance, seed
                )
                for _ in range(2)
            )
    except (Exception, SystemExit, TimedOut):
        return False
    were_cut_off = max(first.seconds, second.seconds) >= _OPENING_SECONDS
    return bool((difference_in_scores if were_cut_off else first_difference)(problem, first, second))


def _rows(
    problem: Problem, order: Order, seed: int, outcome: Outcome, by_others: float | None
) -> tuple[RunRow, TraceRow]:
    cell, target = order.cell, order.scaled_target
    variant, result = cell.variant, to_result(problem, outcome, cell.variant.engine)
    row = RunRow(
        run_id=run_id(cell.id, seed),
        algorithm=variant.algorithm,
        version=variant.version,
        params=variant.params,
        engine=variant.engine,
        problem=problem.name,
        problem_id=cell.problem_id,
        seed=seed,
        profit=float(result.profit),
        scaled_profit=int(outcome.improvements[-1, 1]),
        feasible=result.feasible,
        violation=float(result.violation),
        evaluations=result.evaluations if outcome.is_counted else None,
        best_at=result.best_at if outcome.is_counted else None,
        seconds=result.seconds,
        solution=np.packbits(result.solution).tobytes() if outcome.is_checked else None,
        host=_HOST,
        cpu_seconds=result.cpu_seconds,
        other_cpu_seconds=by_others,
        used_margins=outcome.used_margins,
        silent_seconds=outcome.silent_seconds,
        target_profit=None if target is None else float(problem.real_profit(target)),
        scaled_target=target,
        **cell.limit._asdict(),
        **repair_and_start(outcome),
    )
    trace = TraceRow(
        run_id=row.run_id,
        evaluation=result.trace.evaluation.tolist(),
        profit=result.trace.profit.tolist(),
        violation=result.trace.violation.tolist(),
        seconds=result.trace_seconds.round(6).tolist(),
    )
    if series := result.series:
        trace = trace._replace(
            series_name=[name for name, each in series.items() for _ in each.value],
            series_evaluation=[at for each in series.values() for at in each.evaluation.tolist()],
            series_value=[value for each in series.values() for value in each.value.tolist()],
        )
    return row, trace


def _reference(task: Batch, order: ReferenceOrder, announce: Callable[[Phase], None]) -> Referenced:
    announce(Phase.LOADING)
    try:
        with watched(task.timeout, order.time_limit):
            return Referenced(order.problem_id, stored_reference(task.problems[order.problem_id], order.time_limit))
    except Exception as error:
        return Referenced(order.problem_id, None, f"{type(error).__name__}: {error}")
