"""`hstl status` and `hstl import`."""

from argparse import Namespace

import hstl
from hstl.results.status import duration
from hstl.results.status import status as status_of

_CAUSES_SHOWN = 10


def status(options: Namespace) -> int:
    found = status_of(options.folder)
    print(f"{found.folder}: {found.done} done, {found.failed} failed, {found.missing} missing")
    if found.running:
        left = "not known yet" if found.seconds_left is None else f"about {duration(found.seconds_left)}"
        print(f"A sweep is running. Time left: {left}.")
    elif found.failed or found.missing:
        print("No sweep is running. Give the same `hstl run` or `hstl submit` command again to finish.")
    for cause, count in list(found.causes.items())[:_CAUSES_SHOWN]:
        print(f"  {count} x {cause}")
    if found.failed:
        print(f"The tracebacks are in {found.folder / 'failures'}.")
    return 0


def import_runs(options: Namespace) -> int:
    added = hstl.import_runs(options.source, options.out, decimal=options.decimal, encoding=options.encoding)
    print(f"Added {added:,} run(s) to {options.out}." + (" `hstl report` will include them." if added else ""))
    return 0
