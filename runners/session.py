"""A whole sweep from start to end: signals, the folder's writer, the stages, and the report."""

import contextlib
import importlib.util
import logging
import os
import signal
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from hstl.errors import HstlError, Interrupted
from hstl.results.folder import Folder
from hstl.results.status import Status, duration
from hstl.results.writer import Writer
from hstl.system import system
from hstl.text.display import listed, plural

from .cluster import allocation
from .cluster.batch_job import SubmittedJob
from .execution.driver import Driver, Overtaken
from .execution.pilot import PilotStage, advice
from .execution.pools import Pool, SerialPool, WorkersLost
from .execution.stage import Stage
from .planning.plan import Execution, Plan
from .planning.power import too_few_for_significance
from .signals import StopSignals

log = logging.getLogger("hstl")

_CORE_SECONDS_WORTH_RAY = 60  # It takes several to start and to stop.

ReportWriter = Callable[[Path, str | None], object]  # It gets the folder, and the subject that the sweep names.


def carry_out(plan: Plan, write_report: ReportWriter, job: SubmittedJob | None = None) -> Status:
    """Do the runs that the folder lacks, then report. Whatever stops it, what has finished is saved."""
    if any(formulas.time_limit for formulas in plan.limits):
        log.info("Runs that a time limit ends cannot be repeated bit for bit.")
    drivers: list[Driver] = []
    out, is_reporting = plan.execution.out, False
    with StopSignals() as signals:
        try:
            is_last = _do_runs(plan, job, drivers, signals)
            with contextlib.suppress(OSError):
                os.chdir(plan.execution.working_folder)
            status = _sum_up(out, drivers)
            if plan.execution.pilot:
                log.info("%s", advice(plan, Folder(plan.execution.place)))
            elif plan.execution.report and is_last and (status.done or plan.share.of > 1):
                is_reporting = True
                signals.listen_during_report()
                write_report(out, plan.config.get("against"))
        except (KeyboardInterrupt, WorkersLost) as cause:
            signals.ignore()
            stop = cause if isinstance(cause, WorkersLost) else Interrupted(signals.received)
            log.warning(
                "Stopped. Finished runs are saved in %s; the same command, or `hstl resume`, goes on from there.", out
            )
            if allocation.in_batch_job() and _deserves_another_job(stop):
                progress = sum(driver.new_results for driver in drivers)
                if is_reporting:  # All runs are done, so the next job has its whole time for the report.
                    progress += 1
                allocation.requeue(progress, plan.execution.max_requeues)
            raise stop from None
    return status


def _do_runs(plan: Plan, job: SubmittedJob | None, drivers: list[Driver], signals: StopSignals) -> bool:
    """Returns whether what follows the runs is this process's to do."""
    try:
        writer = Writer(plan.execution.place, job=job.name if job else "", waits=allocation.in_batch_job())
        with writer, writer.noting(plan.command) as entry, contextlib.ExitStack() as stack:
            opened: list[Pool] = []

            def pool(core_seconds: float) -> Pool:
                """The first stage that has work opens it, for all."""
                if not opened:
                    opened.append(stack.enter_context(_open_pool(plan.execution, core_seconds)))
                return opened[0]

            try:
                while True:
                    with contextlib.suppress(Overtaken):
                        is_last = _run_stages(plan, job, drivers, writer, pool)
                        entry.outcome = _outcome(drivers)
                        return is_last
                    log.info("Another sweep used %s while this one was held up. Looking at what is left.", writer.path)
                    drivers.clear()
            finally:
                signals.ignore()
                writer.flush()  # Before Ray shuts down, which may outlast a grace period.
    except OSError as error:
        raise HstlError(
            f"the sweep into {plan.execution.out} stopped: {error}. Earlier runs are safe; mend that and run it again."
        ) from None


def _outcome(drivers: list[Driver]) -> str:
    failed = sum(driver.status.failed for driver in drivers)
    return f"did {plural(sum(driver.finished for driver in drivers), 'run')}" + (
        f", {failed:,} failed" if failed else ""
    )


def _run_stages(
    plan: Plan, job: SubmittedJob | None, drivers: list[Driver], writer: Writer, pool: Callable[[float], Pool]
) -> bool:
    stage: Stage | None = _first_stage(plan)
    while stage:
        for line in stage.opening.splitlines():
            log.info("%s", line)
        drivers.append(Driver(stage, writer))
        drivers[-1].run(pool)
        if job and not job.finishes_last():
            return False
        if plan.execution.fail_fast and drivers[-1].status.failed:
            break
        stage = stage.following(writer.folder)
    return True


def _first_stage(plan: Plan) -> Stage:
    if plan.execution.pilot:
        return PilotStage(plan)
    if plan.tuning:
        from .tuning.stage import TuningStage  # It imports Optuna.

        return TuningStage(plan, plan.tuning)
    if plan.study:
        from .execution.study_stage import StudyStage

        return StudyStage(plan, plan.study)
    return Stage(plan)


def _sum_up(out: Path, drivers: list[Driver]) -> Status:
    parts = [driver.status for driver in drivers]
    done = sum(part.done for part in parts)
    failed = sum(part.failed for part in parts)
    missing = sum(part.missing for part in parts)
    if failed:
        log.error("%s failed; see `hstl status`. The same command tries again.", plural(failed, "run"))
    return Status(out, done, failed, missing, causes=dict(sum((Counter(part.causes) for part in parts), Counter())))


def _open_pool(execution: Execution, core_seconds: float) -> contextlib.AbstractContextManager[Pool]:
    if execution.runner == "serial":
        return contextlib.nullcontext(SerialPool())
    from .cluster.ray_pool import is_connected, ray_pool
    from .execution.local_pool import LocalPool

    has_ray = importlib.util.find_spec("ray") is not None
    is_worth_ray = has_ray and system.has_clusters and core_seconds >= _CORE_SECONDS_WORTH_RAY
    may_skip_ray = execution.runner == "auto" and not is_worth_ray
    if may_skip_ray and not (execution.address or (has_ray and is_connected()) or allocation.current()):
        return contextlib.closing(LocalPool(execution.local_workers()))
    if not has_ray:
        raise HstlError(
            "this sweep needs Ray, which is not installed. It has no wheel for Intel Macs or for Windows on ARM. "
            "On one machine, runner=auto uses all cores without it."
        )
    return ray_pool(execution)


def _deserves_another_job(stop: BaseException) -> bool:
    number = stop.signal if isinstance(stop, Interrupted) else None
    if number not in (None, system.time_warning, signal.SIGTERM):
        return False
    return allocation.is_still_wanted(only_if_preempted=number == signal.SIGTERM)


def runs_if_finished(plan: Plan) -> int | None:
    """The runs of all its stages, if the folder has them and their references."""
    if not (folder := plan.execution.existing_folder()):
        return None
    runs, done = 0, folder.finished()
    stage: Stage | None = _first_stage(plan)
    while stage:
        if not (backlog := stage.backlog(folder, done)).is_empty:
            return None
        runs, stage = runs + backlog.planned, stage.following(folder)
    return runs


def dry_run(plan: Plan, workers: int) -> tuple[Status, str]:
    """What a sweep would do, and a description of it. Nothing is written."""
    out, folder, stage = plan.execution.out, plan.execution.existing_folder(), _first_stage(plan)
    backlog = stage.backlog(folder, folder.finished() if folder else {})
    done, references = backlog.planned - backlog.total, len(backlog.references)
    seconds = (backlog.costs.core_seconds_left() + backlog.core_seconds_to_come()) / max(1, min(workers, backlog.total))
    seconds += stage.seconds_beyond_its_runs(backlog.total, workers)
    lines = [
        f"{backlog.planned} runs: {stage.describe()}, into {out}.",
        *stage.describe_settings(),
        f"{done} already done, {backlog.total} to do.",
        f"Estimated time: about {duration(seconds)} on {plural(workers, 'worker')}, "
        f"{_basis(plan, backlog.costs.guessed)}. Starting and compiling take more.",
    ]
    if references:
        limit = plan.execution.reference_time_limit
        lines.append(f"Then {plural(references, 'reference')}, of at most {limit:g} s each.")
    if (following := stage.describe_following()) and not (backlog.is_empty and runs_if_finished(plan)):
        lines.append(following)
    for warning in too_few_for_significance(plan):
        log.warning("%s", warning)
    return Status(out, done, 0, backlog.total), "\n".join(lines)


def _basis(plan: Plan, guessed: set[str]) -> str:
    ours = "from the built-in algorithms' speed on our test machine"
    if guessed == plan.codes.keys():
        return f"{ours}; pilot=true measures it"
    return "from the time limits and the folder's runs" + (
        f", and for {listed(sorted(guessed))} {ours}" if guessed else ""
    )
