"""`hstl status`, `cancel`, `prune` and `merge`."""

import logging
import shlex
from argparse import Namespace
from collections import Counter

import hstl
from hstl.cli.terminal import print_table
from hstl.results.imports import about_lost
from hstl.results.jobs import FAILED, FINISHED, QUEUED, RUNNING
from hstl.results.status import Status, duration
from hstl.results.status import status as status_of
from hstl.text.display import listed, plural, say

log = logging.getLogger("hstl")

_CAUSES_SHOWN = 10


def status(options: Namespace) -> int:
    found = status_of(options.folder)
    say(f"{found.folder}: {found.done} done, {found.failed} failed, {found.missing} missing")
    if options.history:
        for started, command, outcome in found.history:
            say(f"{started[:16].replace('T', ' ')} UTC  {command}")
            say(f"  {outcome}")
        return 0
    _print_costs(found)
    if found.running:
        left = "not known yet" if found.seconds_left is None else f"about {duration(found.seconds_left)}"
        say(f"A sweep is running. Time left: {left}.")
    elif (found.failed or found.missing > sum(found.lost_imports.values())) and not any(
        job.state in (QUEUED, RUNNING) for job in found.jobs
    ):
        say("No sweep is running. `hstl resume` finishes these runs, and `hstl cancel --forget` gives them up.")
    for sentence in (*found.left_out, *(about_lost(*lost) for lost in found.lost_imports.items())):
        say(sentence)
    unfinished = [job for job in found.jobs if job.state != FINISHED]
    if len(unfinished) > _CAUSES_SHOWN:
        counts = Counter(job.state for job in found.jobs)
        say("Jobs: " + ", ".join(f"{count} {state}" for state, count in counts.items()))
    unfinished.reverse()  # The newest first, and failed ones before the rest.
    for job in sorted(unfinished, key=lambda job: job.state != FAILED)[:_CAUSES_SHOWN]:
        cause = f" ({job.cause})" if job.cause else ""
        log = f" Log: {job.log}" if job.log.exists() else ""
        fate = "cancelled" if (job.cause or "").startswith("CANCELLED") else job.state + cause
        say(f"Job {job.number}: {fate}.{log}")
    for cause, count in list(found.causes.items())[:_CAUSES_SHOWN]:
        say(f"  {count} x {cause}")
    if found.failed:
        say(f"The tracebacks are in {found.folder / 'failures'}.")
    return 0


def _hours(value: float | None) -> str:
    if value is None:
        return "?"
    if 0 < value < 0.01:
        return "<0.01"
    return f"{value:.2f}" if 0 < value < 100 else f"{value:,.0f}"


def _print_costs(found: Status) -> None:
    rows = [
        [
            name,
            *(f"{count:,}" for count in (cost.done, cost.failed, cost.left)),
            *map(_hours, (cost.hours_used, cost.hours_needed)),
            "?" if cost.peak_bytes is None else f"{cost.peak_bytes / 1e6:,.0f}",
        ]
        for name, cost in found.algorithms.items()
    ]
    if rows:
        headings = ["algorithm", "done", "failed", "left", "core-hours", "still needed", "peak MB"]
        print_table(headings, [True, *[False] * 6], ([(cell, False) for cell in row] for row in rows))


def _counted(counts: dict[str, int], noun: str) -> str:
    parts = ", ".join(f"{name} {count:,}" for name, count in counts.items())
    return f"{plural(sum(counts.values()), noun)}" + (f" ({parts})" if counts else "")


def cancel(options: Namespace) -> int:
    jobs, given_up = hstl.cancel(options.folder, forget=options.forget)
    say(
        f"Cancelled job{'s' if len(jobs) > 1 else ''} {listed(jobs)}. Finished runs are saved."
        if jobs
        else "No job was ended."
    )
    if options.forget:
        say(f"Gave up {_counted(given_up, 'planned run')}.")
    return 0


def prune(options: Namespace) -> int:
    keys = ("algorithm", "problem", "host", "old_code", "failed", "restore", "yes")
    runs, failures, name = hstl.prune(options.folder, **{key: getattr(options, key) for key in keys})
    parts = [_counted(runs, "run")] if runs else []
    if failures:
        parts.append(f"the record of {_counted(failures, 'failed run')}")
    folder, what = shlex.quote(options.folder), listed(parts)
    if not what:
        say("It holds no run that the folder lacks." if options.restore else "Nothing fits, so nothing was pruned.")
    elif not options.yes:
        say(f"This would {'put back' if options.restore else 'set aside'} {what}. Add --yes to do it.")
    elif options.restore:
        say(f"Put back {what}.")
    else:
        say(f"Set aside {what}. To undo that: hstl prune {folder} --restore {name} --yes")
        if not options.old_code:
            say("`hstl resume` does those again that a sweep planned, and `hstl cancel --forget` gives them up.")
    return 0


def merge(options: Namespace) -> int:
    added, doubles, doubts = hstl.merge(*options.folders, out=options.out)
    for doubt in doubts:
        log.warning("%s", doubt)
    say(f"Added {plural(added, 'run')} to {options.out}." + (f" It already had {doubles:,} more." if doubles else ""))
    return 0
