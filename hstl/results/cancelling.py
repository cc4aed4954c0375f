"""Ending a folder's SLURM jobs, and giving up its unfinished plans."""

import dataclasses
import logging
import os
import shlex
import shutil
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from hstl.errors import HstlError
from hstl.results import jobs, shapes
from hstl.results.folder import Folder
from hstl.results.grid import Grid, Invocation
from hstl.results.heartbeat import SILENCE_SECONDS, writers_of
from hstl.results.reading import as_json, read
from hstl.results.wanted import Wanted
from hstl.results.writer import Writer

log = logging.getLogger("hstl")

_ENDING_SECONDS, _LOOK_SECONDS = 180, 1


class Cancelled(NamedTuple):
    jobs: list[str]
    given_up: dict[str, int]  # Runs, by algorithm.


def cancel(folder: str | os.PathLike[str], *, forget: bool = False) -> Cancelled:
    """End the jobs that `hstl submit` started for this folder. With `forget`, also give up all runs that it lacks."""
    results = Folder(folder)
    submitted = jobs.submissions(results.path)
    ended = _end_jobs(results.path, {None, *(job.cluster for job in submitted)})
    if not forget and (writers := writers_of(results.path)) and not ended:
        host = writers[0].machine.partition(" ")[0]
        log.warning("A sweep that is not a job of `hstl submit` goes on, as process %s on %s.", writers[0].pid, host)
    if not (forget or ended):
        return Cancelled([], {})
    deadline = time.monotonic() + SILENCE_SECONDS + _LOOK_SECONDS  # A job that SLURM killed leaves its heartbeat.
    while ended and writers_of(results.path) and time.monotonic() < deadline:
        time.sleep(_LOOK_SECONDS)
    if not forget and writers_of(results.path):
        return Cancelled(ended, {})
    command = shlex.join(["hstl", "cancel", str(folder), *(["--forget"] if forget else [])])
    with Writer(results.path) as writer, writer.noting(command) as entry:
        if forget:
            _give_up(writer)
        return Cancelled(ended, entry.given_up)


def _end_jobs(out: Path, clusters: set[str | None]) -> list[str]:
    if not (out / "jobs").exists():
        return []
    if not shutil.which("squeue"):
        if any(job.state == jobs.UNKNOWN for job in jobs.jobs_of(jobs.submissions(out))):
            log.warning("SLURM cannot be asked from here, so no job was ended. Use the cluster's login node for that.")
        return []
    ended: dict[str, None] = {}
    deadline = time.monotonic() + _ENDING_SECONDS
    while queued := [(cluster, own) for cluster in clusters if (own := jobs.queued_for(out, cluster))]:
        if time.monotonic() > deadline:
            raise HstlError(f"job {queued[0][1][0]} was cancelled, but is still ending. Give this command again later.")
        for cluster, numbers in queued:
            # The newest first, since it may wait for the others. A second signal could cut the saving short.
            if new := sorted(set(numbers) - ended.keys(), key=int, reverse=True):
                jobs.slurm("scancel", *jobs.on_cluster(cluster), *new)
                ended |= dict.fromkeys(reversed(new))
        time.sleep(_LOOK_SECONDS)
    return list(ended)


def _give_up(writer: Writer) -> None:
    """The history says so first. Each plan is then one file to replace."""
    writer.recover()
    wanted, counts = Wanted(writer.folder), Counter[str]()
    for cell, seeds in wanted.undone().items():
        counts[cell.variant.algorithm] += len(seeds)
    for cell, count in wanted.tuning_runs_left().items():
        counts[cell.variant.algorithm] += count
    writer.entry.given_up = dict(+counts)
    writer.save_entry()
    unfinished = {each.started for each in wanted.unfinished_stages()}
    for name, invocation in writer.folder.named_invocations().items():
        if (less := _as_far_as_done(invocation, wanted, invocation.started in unfinished)) is not invocation:
            writer.save_json(f"invocations/{name}.json", less.to_record())
    for job in wanted.submitted:
        if (less := _as_far_as_done(job.invocation, wanted, False)) is not job.invocation:
            record = read(job.folder / jobs.RECORD, as_json(shapes.Job)) | {"invocation": less.to_record()}
            writer.save_json(f"jobs/{job.folder.name}/{jobs.RECORD}", record)


def _as_far_as_done(invocation: Invocation, wanted: Wanted, lacks_a_stage: bool) -> Invocation:
    """A setting or a problem without any run goes. The others keep their cells, so that their failures still count."""
    grid = invocation.grid
    undone = {key: frozenset(grid.seeds) - wanted.done.get(key, set()) for key in grid.cells}
    if not lacks_a_stage and all(seeds <= grid.given_up.get(key, frozenset()) for key, seeds in undone.items()):
        return invocation
    begun = [cell for key, cell in grid.cells.items() if len(undone[key]) < len(grid.seeds)]
    variants, problems = {cell.variant for cell in begun}, {cell.problem_id for cell in begun}
    # A study's points are places among its variants, so it stays whole or goes whole.
    if invocation.study and (begun or (invocation.is_tuning and wanted.made_by_tuning(invocation))):
        variants, problems = set(grid.variants), set(grid.limits)
    less = Grid(
        [each for each in grid.variants if each in variants],
        {key: limits for key, limits in grid.limits.items() if key in problems},
        grid.seeds,
    )
    given_up = {key: undone[key] for key in less.cells if undone.get(key)}
    less = dataclasses.replace(less, skipped=grid.skipped.intersection(less.cells), given_up=given_up)
    return dataclasses.replace(invocation, grid=less, is_given_up=True)
