"""How far a folder's sweeps have got."""

import os
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from hstl.results.folder import Folder, Record
from hstl.results.grid import Invocation, PlannedCell, planned_cells, tuning_seeds
from hstl.results.heartbeat import writers_of
from hstl.results.jobs import FAILED, Job, jobs_of, submissions


@dataclass(frozen=True)
class Status:
    """Counts of runs. `seconds_left` is known only while a sweep runs; `causes` counts failures by cause."""

    folder: Path
    done: int
    failed: int
    missing: int
    running: bool = False
    seconds_left: float | None = None
    causes: dict[str, int] = field(default_factory=dict)
    jobs: list[Job] = field(default_factory=list)
    lost_imports: dict[str, int] = field(default_factory=dict)  # By command. They are among the missing.


def open_failures(
    failures: dict[str, Record], planned: dict[str, PlannedCell], done: dict[str, set[int]]
) -> list[Record]:
    """The failures of runs that are still wanted and not yet done."""
    return [
        failure
        for key, failure in failures.items()
        if (cell := key.partition("-")[0]) in planned and failure["seed"] not in done.get(cell, ())
    ]


def failed_in_tuning(
    failures: dict[str, Record], invocations: list[Invocation], done: dict[str, set[int]]
) -> list[Record]:
    """Of the latest tuning's code and seeds."""
    latest = next((each for each in reversed(invocations) if each.is_tuning), None)
    if latest is None or latest.study is None:
        return []
    seeds, versions = tuning_seeds(latest.study["seed"]), {variant.version for variant in latest.grid.variants}
    return [
        failure
        for key, failure in failures.items()
        if failure["seed"] in seeds
        and failure["version"] in versions
        and failure["seed"] not in done.get(key.partition("-")[0], ())
    ]


def _tuning_runs_left(invocations: list[Invocation], done: dict[str, set[int]]) -> int:
    if not invocations or not invocations[-1].is_tuning or (study := invocations[-1].study) is None:
        return 0
    seeds = tuning_seeds(study["seed"])
    return int(study["runs"] * len(study["ranges"])) - sum(seed in seeds for each in done.values() for seed in each)


def _is_done(job: Invocation, done: dict[str, set[int]]) -> bool:
    return all(cell.seeds <= done.get(key, set()) for key, cell in planned_cells([job]).items())


def status(folder: str | os.PathLike[str]) -> Status:
    """Done, failed and missing runs, over all the sweeps and jobs of this folder. Safe while one is running."""
    results = Folder(folder)
    submitted = submissions(results.path)
    invocations = results.invocations()
    asked = [*invocations, *(record["invocation"] for record in submitted.values())]
    planned, done = planned_cells(sorted(asked, key=lambda invocation: invocation.started)), results.finished()
    failed = results.failures()
    failures = open_failures(failed, planned, done)
    unfinished = sum(len(cell.seeds - done.get(key, set())) for key, cell in planned.items())
    lost = failed_in_tuning(failed, invocations, done)
    unfinished += max(0, _tuning_runs_left(invocations, done) - len(lost))
    writers, jobs = writers_of(results.path), jobs_of(submitted)
    # A job that failed is no longer news once its runs are done.
    made_good = {path for path, record in submitted.items() if _is_done(record["invocation"], done)}
    unimported = {} if writers else results.lost_imports()
    return Status(
        results.path,
        done=sum(map(len, done.values())),
        failed=len(failures) + len(lost),
        missing=unfinished - len(failures) + sum(unimported.values()),
        running=bool(writers),
        seconds_left=max((each.seconds_left for each in writers if each.seconds_left is not None), default=None),
        causes=dict(
            Counter(f"{failure['algorithm']}: {failure['cause']}" for failure in failures + lost).most_common()
        ),
        jobs=[job for job in jobs if job.state != FAILED or job.log.parent not in made_good],
        lost_imports=unimported,
    )


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.1f} s"
