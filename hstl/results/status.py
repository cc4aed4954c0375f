"""How far a folder's sweeps have got, and what they cost."""

import os
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from hstl.results.folder import Folder, Record
from hstl.results.heartbeat import Heartbeat, writers_of
from hstl.results.history import KILLED, RUNNING, Entry
from hstl.results.jobs import FAILED, Job, jobs_of
from hstl.results.timings import Timings, sizes_in
from hstl.results.wanted import Wanted, failed_in_tuning, open_failures


class Cost(NamedTuple):
    """Of one algorithm. `hours_needed` is for its failed and left runs, and None without a run to go by."""

    done: int
    failed: int
    left: int
    hours_used: float
    hours_needed: float | None
    peak_bytes: int | None


class Command(NamedTuple):
    started: str
    command: str
    outcome: str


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
    algorithms: dict[str, Cost] = field(default_factory=dict, repr=False, compare=False)
    history: list[Command] = field(default_factory=list, repr=False, compare=False)
    left_out: list[str] = field(default_factory=list, repr=False, compare=False)  # Of imported tables, in sentences.


def status(folder: str | os.PathLike[str]) -> Status:
    """Done, failed and missing runs, over all the sweeps and jobs of this folder. Safe while one is running."""
    results = Folder(folder)
    wanted, failed, entries = Wanted(results), results.failures(), results.history()
    failures = open_failures(failed, wanted.planned, wanted.done)
    failures += failed_in_tuning(failed, wanted.invocations, wanted.done)
    costs = _costs(results, wanted, failures, list(entries.values()))
    writers, jobs = writers_of(results.path), jobs_of(wanted.submitted)
    # A job that failed is no longer news once its runs are done.
    made_good = {job.folder for job in wanted.submitted if not wanted.left_of(job.invocation)}
    unimported = {} if writers else results.lost_imports()
    return Status(
        results.path,
        done=sum(each.done for each in costs.values()),
        failed=len(failures),
        missing=sum(each.left for each in costs.values()) + sum(unimported.values()),
        running=bool(writers),
        seconds_left=max((each.seconds_left for each in writers if each.seconds_left is not None), default=None),
        causes=dict(Counter(f"{failure['algorithm']}: {failure['cause']}" for failure in failures).most_common()),
        jobs=[job for job in jobs if job.state != FAILED or job.log.parent not in made_good],
        lost_imports=unimported,
        algorithms=costs,
        history=_history(wanted, entries, writers, jobs),
        left_out=[sentence for each in results.imports().values() for sentence in each.for_a_referee()],
    )


def _costs(folder: Folder, wanted: Wanted, failures: list[Record], entries: list[Entry]) -> dict[str, Cost]:
    done, undone, failed = Counter[str](), Counter[str](), Counter(failure["algorithm"] for failure in failures)
    used, needed, unknown = defaultdict[str, float](float), defaultdict[str, float](float), set[str]()
    for each in wanted.runs.values():
        done[each.cell.variant.algorithm] += len(each.seeds)
        used[each.cell.variant.algorithm] += each.seconds
    left = [(wanted.planned[key].cell, len(seeds)) for key, seeds in wanted.left.items()]
    timings = Timings(wanted.runs, lambda: sizes_in(folder))
    for cell, count in (*left, *wanted.tuning_runs_left().items()):
        name, seconds = cell.variant.algorithm, timings.estimate(cell)
        undone[name] += count
        needed[name] += count * (seconds or 0.0)
        if seconds is None and count:
            unknown.add(name)
    return {
        name: Cost(
            done[name],
            failed[name],
            max(0, undone[name] - failed[name]),
            used[name] / 3600,
            None if name in unknown else needed[name] / 3600,
            max((entry.peak_bytes[name] for entry in entries if name in entry.peak_bytes), default=None),
        )
        for name in sorted({*done, *undone, *failed})
    }


def _history(wanted: Wanted, entries: dict[str, Entry], writers: list[Heartbeat], jobs: list[Job]) -> list[Command]:
    alive = {writer.name for writer in writers}
    told = [
        entry if entry.outcome else replace(entry, outcome=RUNNING if name in alive else KILLED)
        for name, entry in entries.items()
    ]
    commands = [Command(entry.started, entry.command, entry.outcome) for entry in told]
    covered = {started for entry in told for started in entry.plans}
    for each in wanted.invocations:
        if each.started not in covered and not each.is_later_stage:
            commands.append(Command(each.started, each.command, "not recorded"))
    for submitted in wanted.submitted:
        states = Counter(job.state for job in jobs if job.log.parent == submitted.folder)
        fate = ", ".join(state if submitted.tasks is None else f"{count} {state}" for state, count in states.items())
        commands.append(
            Command(submitted.invocation.started, submitted.invocation.command, f"job {submitted.number}: {fate}")
        )
    return sorted(commands)


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.1f} s"
