"""`hstl status` and `hstl import`."""

from argparse import Namespace
from collections import Counter
from pathlib import Path

import hstl
from hstl.display import plural
from hstl.results.imports import about_lost
from hstl.results.jobs import FAILED, FINISHED, QUEUED, RUNNING
from hstl.results.status import duration
from hstl.results.status import status as status_of

_CAUSES_SHOWN = 10


def status(options: Namespace) -> int:
    found = status_of(options.folder)
    print(f"{found.folder}: {found.done} done, {found.failed} failed, {found.missing} missing")
    if found.running:
        left = "not known yet" if found.seconds_left is None else f"about {duration(found.seconds_left)}"
        print(f"A sweep is running. Time left: {left}.")
    elif (found.failed or found.missing > sum(found.lost_imports.values())) and not any(
        job.state in (QUEUED, RUNNING) for job in found.jobs
    ):
        print("No sweep is running. Give the same `hstl run` or `hstl submit` command again to finish.")
    for lost in found.lost_imports.items():
        print(about_lost(*lost))
    unfinished = [job for job in found.jobs if job.state != FINISHED]
    if len(unfinished) > _CAUSES_SHOWN:
        counts = Counter(job.state for job in found.jobs)
        print("Jobs:", ", ".join(f"{count} {state}" for state, count in counts.items()))
    unfinished.reverse()  # The newest first, and failed ones before the rest.
    for job in sorted(unfinished, key=lambda job: job.state != FAILED)[:_CAUSES_SHOWN]:
        cause = f" ({job.cause})" if job.cause else ""
        log = f" Log: {job.log}" if job.log.exists() else ""
        print(f"Job {job.number}: {job.state}{cause}.{log}")
    for cause, count in list(found.causes.items())[:_CAUSES_SHOWN]:
        print(f"  {count} x {cause}")
    if found.failed:
        print(f"The tracebacks are in {found.folder / 'failures'}.")
    return 0


def import_runs(options: Namespace) -> int:
    columns = dict(each.partition("=")[::2] for each in options.column or ())
    if not all(columns.values()) or len(columns) < len(options.column or ()):
        raise hstl.HstlError("--column takes pairs such as profit=gain, and each of our names once.")
    added = hstl.import_runs(
        options.source,
        options.out,
        algorithm=options.algorithm,
        problem=options.problem,
        columns=columns,
        decimal=options.decimal,
        encoding=options.encoding,
        parameters=options.parameters,
        replace=options.replace,
    )
    print(f"Added {plural(added, 'result')} to {options.out}." + (" `hstl report` will include them." if added else ""))
    return 0


def withdraw(options: Namespace) -> int:
    from hstl.importing.withdrawing import WITHDRAWN, withdraw_imports

    count = withdraw_imports(options.algorithms, Path(options.out).expanduser())
    print(f"Withdrew {plural(count, 'result')}. A copy is in {Path(options.out, WITHDRAWN)}.")
    return 0
