"""`hstl verify`."""

from argparse import Namespace

from hstl.cli import FAILED_RUNS
from hstl.display import listed, plural
from hstl.errors import check_whole
from hstl.results.folder import Folder
from hstl.results.schema import is_users
from hstl.results.status import status
from hstl.results.verification import Verification


def verify(options: Namespace) -> int:
    folder = Folder(options.folder)
    count = None if options.rerun is None else check_whole("--rerun", options.rerun, 1)
    verification = Verification(folder)
    for fault in verification.faults:
        print(f"WRONG: {fault}")
    counts, wrong = verification.counts, len(verification.faults)
    print(f"Checked {plural(counts['runs'], 'run')}, traces included, and {plural(counts['references'], 'reference')}.")
    if unscored := counts["without a packing"]:
        print(f"No packing came with {plural(unscored, 'imported run')}, so only the bound was checked there.")
    if lacking := counts["problems without a reference"]:
        print(f"The folder has no sound reference for {plural(lacking, 'problem')}, so no bound was checked there.")
    if unkept := sorted(each for each in verification.versions.keys() - folder.sources().keys() if is_users(each)):
        print(f"The folder lacks the source of {listed(unkept)}.")
    if absent := (progress := status(folder.path)).failed + progress.missing:
        print(f"The folder lacks {plural(absent, 'run')} that its sweeps planned.")
    if count:
        wrong += _rerun(folder, count)
    print(f"Found {plural(wrong, 'fault')}." if wrong else "No fault was found.")
    return FAILED_RUNS if wrong else 0


def _rerun(folder: Folder, count: int) -> int:
    """Returns how many runs came out differently."""
    from .plugins.rerunning import Rerun

    print(f"Repeating up to {plural(count, 'run')}. This runs the code stored in {folder.path}.", flush=True)
    rerun, same, different = Rerun(folder), 0, 0
    for run, difference in rerun.repeat(count):
        print(f"WRONG: {run}: {difference}." if difference else f"Repeated exactly: {run}", flush=True)
        same, different = same + (not difference), different + bool(difference)
    for (algorithm, obstacle), runs in rerun.obstacles.items():
        print(f"Cannot repeat {plural(runs, 'run')} of {algorithm}: {obstacle}.")
    print(f"Repeated {plural(same + different, 'run')}, of which {same:,} came out exactly as stored.")
    if different:
        print("Other versions of NumPy, Numba or HiGHS can change a run. Those that were used are in invocations/.")
    return different
