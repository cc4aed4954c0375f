"""`hstl verify`."""

import secrets
from argparse import Namespace

from hstl.cli import FAILED_RUNS
from hstl.errors import check_real, check_whole
from hstl.problems.problem import Problem
from hstl.results.folder import Folder
from hstl.results.problem_files import can_be_scored
from hstl.results.schema import is_users
from hstl.results.status import status
from hstl.results.verification import Verification
from hstl.solving.references import proven_again
from hstl.text.display import listed, plural, say

_SEEDS = 10**9
_BY_HIGHS = "optimum by HiGHS"


def verify(options: Namespace) -> int:
    folder = Folder(options.folder)
    count = None if options.rerun is None else check_whole("--rerun", options.rerun, 1)
    seed = secrets.randbelow(_SEEDS) if options.seed is None else check_whole("--seed", options.seed, 0)
    seconds = check_real("--proof-time", options.proof_time, 0)
    with_code: dict[str, Problem] = {}
    if count:
        from .plugins.rerunning import problems_with_code

        say(f"This runs the code stored in {folder.path}.")
        with_code = problems_with_code(folder)
    verification = Verification(folder, with_code)
    for fault in verification.faults:
        say(f"WRONG: {fault}")
    counts, wrong = verification.counts, len(verification.faults)
    say(f"Checked {plural(counts['runs'], 'run')}, traces included, and {plural(counts['references'], 'reference')}.")
    unchecked = _what_is_absent(folder, verification)
    wrong += _prove_again(folder, verification, with_code, seconds, unchecked)
    if count:
        wrong += _rerun(folder, with_code, count, seed, counts["runs"], unchecked, programs=options.programs)
    if wrong:
        verdict = f"Found {plural(wrong, 'fault')}."
    else:
        verdict = "No fault was found in what could be checked." if unchecked else "No fault was found."
    verdict += f" Not checked: {'; '.join(unchecked)}." if unchecked else ""
    if not count:
        say("No run was repeated. Only --rerun shows whether the algorithms found these packings.")
    say(verdict)
    return FAILED_RUNS if wrong else 0


def _what_is_absent(folder: Folder, verification: Verification) -> list[str]:
    """Prints each, and returns a few words on each for the last line."""
    counts, unchecked = verification.counts, []
    if unscored := counts["without a packing"]:
        say(f"No packing came with {plural(unscored, 'run')}, so only the bound was checked there.")
        unchecked.append(f"{plural(unscored, 'run')} without a packing")
    for kind, packings in verification.unscored.items():
        say(f"Without the code of {kind}, {plural(packings, 'packing')} could not be scored. --rerun 1 runs that code.")
        unchecked.append(f"the scores of {plural(packings, 'packing')} of the kind {kind}")
    if lacking := counts["problems without a reference"]:
        say(f"The folder has no sound reference for {plural(lacking, 'problem')}, so no bound was checked there.")
        unchecked.append(f"{plural(lacking, 'problem')} without a reference")
    if unkept := sorted(each for each in verification.versions.keys() - folder.sources().keys() if is_users(each)):
        say(f"The folder lacks the source of {listed(unkept)}.")
        unchecked.append(f"the source of {listed(unkept)}")
    sweeps = folder.invocations()
    is_tuned = any(each.is_tuning for each in sweeps)  # A tuning's runs have no plan.
    if verification.cells - {key for each in sweeps for key in each.grid.cells} and not is_tuned:
        say("Some runs are in no plan that invocations/ has.")
        unchecked.append("whether runs were removed, since a plan is missing")
    if absent := (progress := status(folder.path)).failed + progress.missing:
        say(f"The folder lacks {plural(absent, 'run')} that its sweeps planned.")
        unchecked.append(f"{plural(absent, 'planned run')}, whose seeds failed or are missing")
    if (uneven := verification.seeds_lacked) > absent and not any(each.study for each in sweeps):
        say("On some problems, the algorithms do not all have the same seeds.")
        unchecked.append(f"{plural(uneven, 'missing seed')} that other algorithms have")
    if wild := sorted(
        {each["algorithm"] for each in folder.unrepeatable() if each.get("version") in verification.versions}
    ):
        unchecked.append(f"the runs of {listed(wild)}, which a sweep found that their seeds do not repeat")
    for sentence in folder.for_a_referee():
        say(sentence)
    if quotes := len(folder.quotes()):
        unchecked.append(plural(quotes, "quoted mean"))
    if unreadable := [f"quoted/{file.name}" for file in folder.damaged if file.parent.name == "quoted"]:
        unchecked.append(f"{listed(unreadable)}, which cannot be read")
    return unchecked


def _prove_again(
    folder: Folder, verification: Verification, with_code: dict[str, Problem], seconds: float, unchecked: list[str]
) -> int:
    """Returns how many bounds are false. Only the proofs of optima get time; other bounds must follow from the LP."""
    references, wrong, proven, bounded = folder.references(), 0, 0, 0
    open_claims: dict[str, list[str]] = {"proven optimum": [], "bound": [], _BY_HIGHS: []}
    for problem in (each for each in folder.problems() if each.id in verification.sound_references):
        stored = references[problem.id]
        claim = "proven optimum" if stored.proven else "bound"
        if stored.optimal_by_highs and not stored.proven:
            open_claims[_BY_HIGHS].append(problem.name)
        if stored.scaled_bound is None:
            continue
        if not (can_be_scored(problem) or problem.id in with_code) or not stored.is_sure:
            open_claims[claim].append(problem.name)
            continue
        found = proven_again(with_code.get(problem.id, problem), stored, seconds if stored.proven else 0)
        if not found.violation and found.value > stored.scaled_bound:
            say(
                f"WRONG: references/{problem.id}.json: the {claim} of {problem.name!r} is {stored.bound}, but a "
                f"packing of profit {problem.real_profit(found.value)} fits."
            )
            wrong += 1
        elif found.bound is None or not found.is_sure or found.bound > stored.scaled_bound:
            open_claims[claim].append(problem.name)
        elif stored.proven:
            proven += 1
        else:
            bounded += 1
    only_bounds = f" Of {bounded:,} that claim no proof, only the bound was checked." if bounded else ""
    say(f"Proved {plural(proven, 'reference')} again.{only_bounds}")
    for claim, names in open_claims.items():
        if names:
            advice = " Raise --proof-time." if claim == "proven optimum" and not verification.unscored else ""
            say(f"The {claim} was not proven again for {listed(sorted(names), len(names))}.{advice}")
            unchecked.append(f"the {claim} of {listed(sorted(names), 4)}")
    return wrong


def _rerun(
    folder: Folder,
    with_code: dict[str, Problem],
    count: int,
    seed: int,
    runs_made: int,
    unchecked: list[str],
    *,
    programs: bool,
) -> int:
    """Returns how many runs came out differently."""
    from .plugins.rerunning import Rerun

    say(f"Repeating up to {plural(count, 'run')}, drawn with --seed {seed}.")
    rerun, same, different = Rerun(folder, with_code, programs=programs), 0, 0
    for run, difference in rerun.repeat(count, seed):
        if difference:
            say(f"WRONG: {run}: {difference}.")
            different += 1
        else:
            say(f"Repeated exactly: {run}")
            same += 1
    for (algorithm, obstacle), runs in rerun.obstacles.items():
        say(f"Cannot repeat {plural(runs, 'run')} of {algorithm}: {obstacle}.")
    if others := runs_made - same - different - rerun.obstacles.total():
        say(f"It did not try the other {plural(others, 'run')}.")
    if rerun.obstacles:
        unchecked.append(f"{plural(rerun.obstacles.total(), 'run')} that could not be repeated")
    say(f"Repeated {plural(same + different, 'run')}, of which {same:,} came out exactly as stored.")
    if different:
        say("Other versions of NumPy, Numba or HiGHS can change a run. Those that were used are in invocations/.")
    return different
