"""`hstl repeat`: a folder's sweeps again, with its own problems and code, and no other file."""

import dataclasses
import json
import logging
import shlex
from collections.abc import Sequence
from pathlib import Path

from hstl.errors import HstlError
from hstl.results.folder import CHOICES, Folder
from hstl.results.grid import Invocation
from hstl.results.schema import IMPORTED
from hstl.results.writer import Writer

from .planning.config import SearchPath
from .session import carry_out
from .stored_plans import StoredPlans, check_keys

log = logging.getLogger("hstl")


def repeat_folder(source: Path, out: Path, overrides: Sequence[str]) -> int:
    """Returns how many runs failed. All sweeps are planned before any runs."""
    folder, out = Folder(source), out.expanduser()
    if out.resolve() == folder.path.resolve():
        raise HstlError("--out must be another folder, or nothing would run again.")
    check_keys(overrides, ("runner", "timeout", "fail_fast"), "a repetition")
    if folder.sources():
        log.info("This runs the code stored in %s.", folder.path)
    command = shlex.join(["hstl", "repeat", str(folder.path), "--out", str(out), *overrides])
    stored = StoredPlans(folder, command, SearchPath.of([]), keeps_versions=False)
    plans = [stored.plan(sweep, following, overrides, out=out, report=False) for sweep, following in _sweeps(folder)]
    if not plans:
        raise HstlError(f"{folder.path} has no record of a sweep, in invocations/.")
    failed = sum(carry_out(plan, lambda *_: None).failed for plan in plans)
    _copy_what_did_not_run_here(folder, out)
    return failed


def _sweeps(folder: Folder) -> list[tuple[Invocation, Invocation]]:
    """Once each, with its second stage or itself. Those that only ran code which has changed since are left out."""
    invocations, found = folder.invocations(), dict[str, tuple[Invocation, Invocation]]()
    latest = {variant.algorithm: variant.version for each in invocations for variant in each.grid.variants}
    for sweep, following in zip(invocations, [*invocations[1:], *invocations[-1:]], strict=True):
        if sweep.is_later_stage or (sweep.study and sweep.is_given_up):
            continue
        variants = [each for each in sweep.grid.variants if latest[each.algorithm] == each.version]
        if sweep.is_tuning and not following.is_test_of_tuning:
            continue  # It was cut short. If it went on later, that has a record of its own.
        if variants:
            current = dataclasses.replace(sweep, grid=dataclasses.replace(sweep.grid, variants=variants))
            key = json.dumps(
                [variants, sweep.grid.limits, list(sweep.grid.seeds), sorted(sweep.grid.skipped), sweep.study]
            )
            found.pop(key, None)
            found[key] = current, following if sweep.is_tuning else current
    return list(found.values())


def _copy_what_did_not_run_here(folder: Folder, out: Path) -> None:
    """Imports, the author's choices for the report, and word of what was pruned or given up."""
    with Writer(out) as writer:
        done, held = writer.recover(), {problem.id for problem in writer.folder.problems()}
        references, needed = folder.references(), {quote.problem for quote in folder.quotes()}
        for _, runs, traces in folder.parts(traces=True):
            rows = zip(runs["engine"].to_pylist(), runs["run_id"].to_pylist(), runs["seed"].to_pylist(), strict=True)
            is_new = [
                engine == IMPORTED and seed not in done.get(key.partition("-")[0], ()) for engine, key, seed in rows
            ]
            if any(is_new):
                needed |= set(runs.filter(is_new)["problem_id"].to_pylist())
                writer.save_runs(runs.filter(is_new), traces.filter(is_new))
        for problem in (each for each in folder.problems() if each.id in needed - held):
            writer.save_problem(problem)
            if problem.id in references:
                writer.save_reference(problem.id, references[problem.id])
        for name, entry in folder.history().items():
            if entry.for_a_referee():
                writer.save_json(f"history/{name}.json", vars(entry))
        for name, record in folder.imports().items():
            writer.save_json(f"imports/{name}.json", record._asdict())
        quoted = set(writer.folder.quotes())
        if quotes := [quote for quote in folder.quotes() if quote not in quoted]:
            writer.save_quotes(quotes)
        if choices := folder.choices():
            writer.save_bytes(CHOICES, choices)
