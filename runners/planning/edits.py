"""What an edit of a user's code costs, in runs that the folder has."""

import logging
from collections import Counter
from pathlib import Path

from hstl.evaluation.repair_names import without_digest
from hstl.results.folder import Folder
from hstl.results.grid import Cell
from hstl.results.old_code import Versions
from hstl.results.same_code import changed_files
from hstl.results.timings import runs_by_cell
from hstl.text.display import listed, plural

from ..plugins.code import Code
from .plan import Plan

log = logging.getLogger("hstl")


def tell_of_edits(plan: Plan, folder: Folder) -> None:
    stored = folder.sources()
    codes = [*plan.codes.values(), *plan.kinds, *(repair for code in plan.codes.values() for repair in code.repairs)]
    new = {code.version: code for code in codes if code.kept and code.version not in stored}
    if not (new and stored):
        return
    problems = {problem.id: problem for problem in (*folder.problems(), *plan.problems)}
    targets = stored | {version: code.kept for version, code in new.items() if code.kept}
    parts = Versions([], {version: each.target for version, each in targets.items()}, {})

    settings = Counter(variant.algorithm for variant in plan.variants)

    def key(cell: Cell) -> tuple[object, ...]:
        """It outlasts an edit of the algorithm, the repair or the kind."""
        (algorithm, _, params, engine), problem = cell.variant, problems[cell.problem_id]
        setting = without_digest(params) if settings[algorithm] > 1 else ""  # The edit may be of a default.
        return algorithm, setting, engine, problem.name.partition("~")[0], cell.limit

    asked = {key(cell): cell for cell in plan.grid.cells.values()}
    redone: dict[str, set[tuple[str, int]]] = {}  # By new version.
    olds: dict[str, str] = {}
    order = {cell: place for place, each in enumerate(folder.invocations()) for cell in each.grid.cells}
    for runs in sorted(runs_by_cell(folder).values(), key=lambda each: order.get(each.cell.id, -1)):
        if runs.cell.problem_id in problems and (cell := asked.get(key(runs.cell))):
            before, now = (
                parts.used_by(*each.variant[:3], problems[each.problem_id].kind_version) for each in (runs.cell, cell)
            )
            for part, version in now.items():
                if version in new and part in before:
                    redone.setdefault(version, set()).update(
                        (cell.id, seed) for seed in runs.seeds.intersection(plan.seeds)
                    )
                    olds[version] = before[part]
    for version, runs_lost in redone.items():
        if runs_lost:
            names = Counter(plan.grid.cells[cell].variant.algorithm for cell, _ in runs_lost)
            log.warning(
                "%s changed, so this does %s of %s again.",
                _what_changed(new[version], olds[version], folder),
                plural(names.total(), "run"),
                listed(sorted(names)),
            )


def _what_changed(code: Code, old_version: str, folder: Folder) -> str:
    stored = folder.sources().get(old_version)
    old, new = stored and folder.source_of(stored), code.kept
    if code.needs:
        return f"The command or a file of the program ({listed([Path(each).name for each in code.needs])})"
    has_files = old and new and old.files and new.files and not new.target.startswith("hstl_")
    if has_files and old and new and (files := changed_files(old.files, new.files)):
        return listed(files)
    return f"The code of {code.version.partition('/')[0]}, or a value that it uses,"
