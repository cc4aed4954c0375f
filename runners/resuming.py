"""`hstl resume`: what a folder has planned and still lacks."""

import dataclasses
import logging
import shlex
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from hstl.errors import HstlError
from hstl.results.folder import Folder
from hstl.results.grid import Grid, Invocation, planned_cells
from hstl.results.jobs import FROZEN_PLAN, QUEUED, RUNNING, Submission, jobs_of
from hstl.results.wanted import Wanted

from .cluster import allocation, submission
from .cluster.batch_job import thawed
from .planning.config import SearchPath, compose
from .planning.plan import Plan
from .planning.sweep_keys import execution_of
from .session import ReportWriter, carry_out, dry_run
from .stored_plans import StoredPlans, check_keys

log = logging.getLogger("hstl")

_KEYS = ("slurm", "runner", "timeout", "fail_fast", "report", "dry_run")


def resume_folder(
    path: Path, overrides: Sequence[str], search: SearchPath, write_report: ReportWriter, *, here: bool
) -> int:
    """Returns how many runs failed, or plans could not be made again. It plans all before it starts any."""
    folder = Folder(path)
    check_keys(overrides, _KEYS, "a resumption")
    names_a_site = any(each.lstrip("+").startswith("slurm") for each in overrides)
    if here and names_a_site:
        raise HstlError("--here submits no job, so it takes no slurm key.")
    wanted = Wanted(folder)
    for job in jobs_of(wanted.submitted):
        if job.state in (QUEUED, RUNNING):
            raise HstlError(f"job {job.number} is {job.state} for {path}. Wait for it, or end it with `hstl cancel`.")
    site = None if here else _latest_site(wanted, is_named=names_a_site)
    sweeps, jobs = list(_unfinished_sweeps(wanted, folder)), _jobs_that_never_began(wanted)
    if not (sweeps or jobs):
        if unread := [file for file in folder.damaged if file.parent.name == "invocations"]:
            raise HstlError(f"{unread[0]} is damaged, so its runs are not known. Give that sweep's command again.")
        log.info("%s has all the runs that it planned.", path)
        return 0
    if folder.sources() or jobs:
        log.info("This runs the code stored in %s, and not your files as they are now.", path)

    command = shlex.join(["hstl", "resume", str(path), *overrides, *(["--here"] if here else [])])
    stored, plans, lost = StoredPlans(folder, command, search, keeps_versions=True), [], 0
    parts = [part for sweep in sweeps for part in _apart_from_what_cannot_load(sweep, stored)]
    unfinished: list[Invocation | Submission] = [*parts, *jobs]
    for each in unfinished:
        original = each.invocation if isinstance(each, Submission) else each
        defaults = {"slurm": site or {}} | {key: original.config.get(key) for key in ("timeout", "report")}
        values = _unless_given(defaults, overrides) | {"out": folder.path}
        config = compose(overrides, search, values=values)  # A mistake in the keys is not one plan's fault.
        try:
            if isinstance(each, Submission):
                plans.append(_from_job(each, command, config))
            else:
                plans.append(_checked(stored.plan(each, None, overrides, **values), each))
        except HstlError as error:
            lost += 1
            advice = "Give that command again, or give it up with `hstl cancel --forget`."
            log.error("`%s` cannot be resumed: %s\n%s", original.command, error, advice)
    plans = [_without_report(plan) for plan in plans[:-1]] + plans[-1:]
    if site is not None:
        _submit(plans)
        return lost
    for plan in plans:
        if plan.execution.dry_run:
            log.info("%s", dry_run(plan, plan.execution.local_workers())[1])
        else:
            lost += carry_out(plan, write_report).failed
    return lost


def _latest_site(wanted: Wanted, *, is_named: bool) -> dict[str, Any] | None:
    """The `slurm` keys of the latest job. None if this resumption is not to be submitted."""
    if not wanted.submitted:
        return {} if is_named else None
    if is_named or (shutil.which("sbatch") and not allocation.current()):
        job = wanted.submitted[-1]
        log.info(
            "It is submitted as job %s was, with its set-up lines. --here would run it on this machine.", job.number
        )
        return dict(job.invocation.config["slurm"])
    return None


def _unless_given(defaults: dict[str, Any], overrides: Sequence[str], above: str = "") -> dict[str, Any]:
    """`slurm=NAME` replaces all of the stored keys under `slurm`."""
    given, kept = {each.lstrip("+").partition("=")[0] for each in overrides}, {}
    for key, value in defaults.items():
        if above + key not in given and value is not None:
            kept[key] = _unless_given(value, overrides, f"{above}{key}.") if isinstance(value, dict) else value
    return kept


def _unfinished_sweeps(wanted: Wanted, folder: Folder) -> Iterator[Invocation]:
    """Each run is left to the first sweep that planned it. A grid is cut down to what it lacks."""
    unreferenced = {each.cell.problem_id for each in wanted.planned.values()} - folder.references().keys()
    stages = {each.started for each in wanted.unfinished_stages()}
    taken, first_stage = dict[str, set[int]](), None
    chosen: dict[str, Invocation] = {}
    for sweep in wanted.invocations:
        first_stage = first_stage if sweep.is_later_stage else sweep
        grid = sweep.grid
        lacking = {cell: wanted.left[cell.id].intersection(grid.seeds_of(cell.id)) for cell in wanted.left_of(sweep)}
        cells = [cell for cell, seeds in lacking.items() if not seeds <= taken.get(cell.id, set())]
        for cell in cells:
            taken.setdefault(cell.id, set()).update(lacking[cell])
        for cell in grid.cells.values():
            if not sweep.study and cell.id in wanted.planned and cell.problem_id in unreferenced:
                cells.append(cell)
                unreferenced.remove(cell.problem_id)
        if not sweep.study:
            if cells:
                variants, problems = {cell.variant for cell in cells}, {cell.problem_id for cell in cells}
                limits = {key: each for key, each in grid.limits.items() if key in problems}
                less = Grid(
                    [each for each in grid.variants if each in variants],
                    limits,
                    grid.seeds,
                    grid.skipped,
                    grid.given_up,
                )
                chosen[sweep.started] = dataclasses.replace(sweep, grid=less)
        elif first_stage and first_stage.study and (cells or sweep.started in stages):
            chosen[first_stage.started] = first_stage
    studies = {repr((each.study, each.grid.variants)): each for each in chosen.values() if each.study}
    yield from (each for each in chosen.values() if not each.study or each in studies.values())


def _apart_from_what_cannot_load(sweep: Invocation, stored: StoredPlans) -> Iterator[Invocation]:
    """So that one algorithm's missing file does not hold up the others of its grid."""
    loads: dict[str, bool] = {}
    for name, variant in {variant.algorithm: variant for variant in sweep.grid.variants}.items():
        try:
            loads[name] = bool(sweep.study or stored.class_of(variant, sweep))
        except HstlError:
            loads[name] = False
    for flag in sorted(set(loads.values())):
        variants = [each for each in sweep.grid.variants if loads[each.algorithm] == flag]
        yield dataclasses.replace(sweep, grid=dataclasses.replace(sweep.grid, variants=variants))


def _jobs_that_never_began(wanted: Wanted) -> list[Submission]:
    """The folder has their problems and their code only in their frozen plans."""
    planned = planned_cells(wanted.invocations)

    def adds_runs(job: Submission) -> bool:
        grid = job.invocation.grid
        return any(
            cell.id not in planned or not planned[cell.id].seeds.issuperset(grid.seeds_of(cell.id))
            for cell in wanted.left_of(job.invocation)
        )

    # A tuning's job plans its test, which the folder learns of only when the tuning has ended.
    last_begun = {each.command: each.started for each in wanted.invocations}
    waiting = [job for job in wanted.submitted if last_begun.get(job.invocation.command, "") < job.invocation.started]
    by_grid = {(*job.invocation.grid.cells, *job.invocation.grid.seeds): job for job in waiting if adds_runs(job)}
    return list(by_grid.values())


def _from_job(job: Submission, command: str, config: dict[str, Any]) -> Plan:
    plan = thawed(job.folder / FROZEN_PLAN)[0]
    execution = dataclasses.replace(
        execution_of(config),
        reference_time_limit=plan.execution.reference_time_limit,
        diversity=plan.execution.diversity,
    )
    own = {key: config[key] for key in _KEYS}
    return dataclasses.replace(plan, execution=execution, config=plan.config | own, command=command)


def _checked(plan: Plan, sweep: Invocation) -> Plan:
    """It does the very runs that the sweep planned, and no others."""
    cells = (
        plan.grid.cells.keys()
        if not plan.tuning
        else dataclasses.replace(plan, problems=plan.tuning.problems).grid.cells.keys()
    )
    if not sweep.grid.cells.keys() <= cells:
        raise HstlError("this release would give its runs other ids.")
    return plan if sweep.study else dataclasses.replace(plan, skipped=plan.skipped | (cells - sweep.grid.cells.keys()))


def _without_report(plan: Plan) -> Plan:
    return dataclasses.replace(plan, execution=dataclasses.replace(plan.execution, report=False))


def _submit(plans: list[Plan]) -> None:
    """Each job waits for those before it."""
    for plan, job in [(plan, submission.prepare(plan)) for plan in plans]:
        if plan.execution.dry_run:
            log.info("%s\n%s", dry_run(plan, job.cpus)[1], job.script)
        else:
            log.info("Submitted batch job %s.", submission.submit(plan, job)[0])
