"""A whole sweep from start to end: signals, the folder's writer, a study's second stage, and the report."""

import contextlib
import dataclasses
import functools
import logging
import signal
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from hstl.display import plural
from hstl.errors import HstlError, Interrupted
from hstl.results.folder import MARKER, Folder
from hstl.results.status import Status, duration
from hstl.results.writer import Writer

from .cluster import allocation
from .cluster.batch_job import SubmittedJob
from .execution.backlog import Backlog
from .execution.driver import Driver, Overtaken
from .execution.pools import Pool, SerialPool, WorkersLost
from .planning.confirmation import confirmation_plan
from .planning.plan import Execution, Plan, Share
from .signals import StopSignals

log = logging.getLogger("hstl")


def carry_out(plan: Plan, write_report: Callable[[Path], object], job: SubmittedJob | None = None) -> Status:
    """Do the runs that the folder lacks, then report. Whatever stops it, what has finished is saved."""
    if any(plan.time_limits):
        log.info("Runs that a time limit ends cannot be repeated bit for bit.")
    drivers: list[Driver] = []
    out, is_reporting = plan.execution.out, False
    with StopSignals() as signals:
        try:
            is_last = _do_runs(plan, job, drivers, signals)
            status = _sum_up(out, drivers)
            if plan.execution.report and is_last and (status.done or plan.share.of > 1):
                is_reporting = True
                signals.listen_during_report()
                write_report(out)
        except (KeyboardInterrupt, WorkersLost) as cause:
            signals.ignore()
            stop = cause if isinstance(cause, WorkersLost) else Interrupted(signals.received)
            log.warning("Stopped. Finished runs are saved in %s; the same command goes on from there.", out)
            if allocation.in_batch_job() and _deserves_another_job(stop):
                progress = is_reporting + sum(driver.new_results for driver in drivers)
                allocation.requeue(progress, plan.execution.max_requeues)
            raise stop from None
    return status


def _do_runs(plan: Plan, job: SubmittedJob | None, drivers: list[Driver], signals: StopSignals) -> bool:
    """Returns whether what follows the runs is this process's to do."""
    try:
        writer = Writer(plan.execution.out, team=job.team if job else "", waits=allocation.in_batch_job())
        with writer, contextlib.ExitStack() as stack:
            pool = functools.cache(lambda: stack.enter_context(_open_pool(plan.execution)))
            try:
                while True:
                    with contextlib.suppress(Overtaken):
                        return _run_stages(plan, job, drivers, writer, pool)
                    log.info("Another sweep used %s while this one was held up. Looking at what is left.", writer.path)
                    drivers.clear()
            finally:
                signals.ignore()
                writer.flush()  # Before Ray shuts down, which may outlast a grace period.
    except OSError as error:
        raise HstlError(
            f"the sweep into {plan.execution.out} stopped: {error}. Earlier runs are safe; mend that and run it again."
        ) from None


def _run_stages(
    plan: Plan, job: SubmittedJob | None, drivers: list[Driver], writer: Writer, pool: Callable[[], Pool]
) -> bool:
    if plan.tuning and (plan := _tune(plan, writer, pool, drivers)).tuning:
        return True
    drivers.append(Driver(plan, writer))
    drivers[-1].run(pool)
    is_last = job is None or job.finishes_last()
    if is_last and (second := _second_stage(plan, writer.folder)):
        log.info("Confirming the best setting on fresh seeds.")
        drivers.append(Driver(second, writer))
        drivers[-1].run(pool)
    return is_last


def _tune(plan: Plan, writer: Writer, pool: Callable[[], Pool], drivers: list[Driver]) -> Plan:
    """The plan that tests the tuned settings; or the same plan, if `fail_fast` ended the tuning."""
    from .tuning.backlog import TuningBacklog, tuning_stage

    assert plan.tuning is not None
    for name, factors in plan.tuning.factors.items():
        log.info("Tuning %s: %s.", name, ", ".join(factor.name for factor in factors))
    backlog = functools.cache(lambda: TuningBacklog(plan, writer.folder))
    drivers.append(Driver(tuning_stage(plan), writer, backlog))
    if not backlog().is_empty and pool().workers > plan.tuning.parallel * len(plan.tuning.factors) / 2:
        log.warning("tune.parallel=%d is too low to keep %d workers busy.", plan.tuning.parallel, pool().workers)
    drivers[-1].run(pool)
    if plan.execution.fail_fast and drivers[-1].status.failed:
        return plan
    log.info("Testing tuned and default settings on runs that tuning has not seen.")
    return backlog().final_plan()


def _sum_up(out: Path, drivers: list[Driver]) -> Status:
    parts = [driver.status for driver in drivers]
    done = sum(part.done for part in parts)
    failed = sum(part.failed for part in parts)
    missing = sum(part.missing for part in parts)
    if failed:
        log.error("%s failed; see `hstl status`. The same command tries again.", plural(failed, "run"))
    return Status(out, done, failed, missing, causes=dict(sum((Counter(part.causes) for part in parts), Counter())))


def _open_pool(execution: Execution) -> contextlib.AbstractContextManager[Pool]:
    if execution.runner == "serial":
        return contextlib.nullcontext(SerialPool())
    from .cluster.ray_pool import ray_pool

    return ray_pool(execution)


def _second_stage(plan: Plan, folder: Folder) -> Plan | None:
    """A study's confirmation, once all of its first stage is done."""
    is_study = plan.study is not None and "confirm_seeds" in plan.study
    if not is_study or Backlog(dataclasses.replace(plan, share=Share()), folder.finished(), {}).total:
        return None
    return confirmation_plan(plan, folder)


def is_finished(plan: Plan) -> bool:
    if not (plan.execution.out / MARKER).exists():
        return False
    folder = Folder(plan.execution.out)
    if plan.tuning:
        from .tuning.backlog import TuningBacklog

        if not (tuning := TuningBacklog(plan, folder)).is_empty:
            return False
        plan = tuning.final_plan()
    stages = filter(None, (plan, _second_stage(plan, folder)))
    return all(Backlog(stage, folder.finished(), folder.references()).is_empty for stage in stages)


def _deserves_another_job(stop: BaseException) -> bool:
    number = stop.signal if isinstance(stop, Interrupted) else None
    if number not in (None, signal.SIGUSR1, signal.SIGTERM):
        return False
    return allocation.is_still_wanted(only_if_preempted=number == signal.SIGTERM)


def dry_run(plan: Plan, workers: int) -> tuple[Status, str]:
    """What a sweep would do, and a description of it. Nothing is written."""
    out = plan.execution.out
    folder = Folder(out) if (out / MARKER).exists() else None
    if plan.tuning:
        return _dry_tuning(plan, folder, workers)
    backlog = Backlog(plan, folder.finished() if folder else {}, folder.references() if folder else {})
    references = len(backlog.references)
    core_seconds = backlog.costs.core_seconds_left()
    lines = [
        f"{plan.grid.runs} runs: {plural(plan.grid.runs // len(plan.seeds) // len(plan.problems), 'setting')} x "
        f"{plural(len(plan.problems), 'problem')} x {plural(len(plan.seeds), 'seed')}, into {out}.",
        f"{plan.grid.runs - backlog.total} already done, {backlog.total} to do.",
        f"Estimated time: about {duration(core_seconds / max(1, min(workers, backlog.total)))} on "
        f"{plural(workers, 'worker')}, from the built-in algorithms' speed on our test machine.",
    ]
    if references:
        seconds = plan.execution.reference_time_limit
        lines.append(f"Then {plural(references, 'reference')}, of at most {seconds:g} s each.")
    if plan.study:
        lines.append(f"Then {2 * plan.study['confirm_seeds'] * len(plan.problems)} runs to confirm the best setting.")
    return Status(out, plan.grid.runs - backlog.total, 0, backlog.total), "\n".join(lines)


def _dry_tuning(plan: Plan, folder: Folder | None, workers: int) -> tuple[Status, str]:
    from .tuning.backlog import TuningBacklog

    assert plan.tuning is not None
    backlog, tuned = TuningBacklog(plan, folder), len(plan.tuning.factors)
    done, seconds = backlog.planned - backlog.total, backlog.costs.core_seconds_left() + backlog.core_seconds_to_come()
    tests = (len(plan.variants) + tuned) * len(plan.problems) * len(plan.seeds)
    lines = [
        f"{backlog.planned} runs: {plan.tuning.runs} each to tune {plural(tuned, 'algorithm')} on "
        f"{plural(len(plan.tuning.problems), 'problem')}, into {plan.execution.out}.",
        f"{done} already done, {backlog.total} to do.",
        f"Estimated time: about {duration(seconds / workers)} on {plural(workers, 'worker')}, at the defaults' speed.",
        f"Then up to {tests} runs to test tuned and default settings on {plural(len(plan.problems), 'problem')}.",
    ]
    return Status(plan.execution.out, done, 0, backlog.total), "\n".join(lines)
