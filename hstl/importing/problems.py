"""The problems that an outside table names: the folder's, built-in ones, or published ones."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from hstl.errors import HstlError, unknown
from hstl.importing.bad_rows import MOST_CAUSES, BadRows
from hstl.problems.builtin import BUILT_IN_PROBLEMS, built_in_problem
from hstl.problems.formats.rows import Place
from hstl.problems.problem import Problem
from hstl.problems.sets.names import published_problems
from hstl.results.folder import MARKER, Folder
from hstl.results.problem_files import can_be_scored
from hstl.results.schema import StoredReference
from hstl.results.writer import Writer
from hstl.solving.api import DEFAULT_TIME_LIMIT
from hstl.solving.references import stored_reference

_NO_REFERENCE = StoredReference(None, None, False, None, None, "", 0.0, 0.0, False)


class Known(NamedTuple):
    problem: Problem
    reference: StoredReference
    is_stored: bool

    @property
    def bound(self) -> Decimal:
        scaled = self.reference.scaled_bound
        return Decimal("Infinity") if scaled is None else Decimal(scaled).scaleb(-self.problem.places[0])


def problems_of(named: list[tuple[Place, str]], path: Path, bad_rows: BadRows) -> dict[str, Known]:
    """By the names that the table uses. A row with any other name is bad."""
    folder = Folder(path) if (path / MARKER).exists() else None
    stored = {problem.id: problem for problem in folder.problems()} if folder else {}
    references = folder.references() if folder else {}
    by_name, found, homes = stored | {problem.name: problem for problem in stored.values()}, {}, dict[str, str]()
    in_any_case = defaultdict[str, dict[str, Problem]](dict)
    for name, each in by_name.items():
        in_any_case[name.casefold()][each.id] = each
    faults: dict[str, str] = {}
    for name in dict.fromkeys(name for _, name in named):
        try:
            problem = _problem_called(name, by_name, in_any_case)
        except HstlError as fault:
            faults[name] = str(fault)
            continue
        if problem is None:
            # Looking for the nearest name takes long, and only so many are shown.
            choices = (
                [*(each.name for each in stored.values()), *BUILT_IN_PROBLEMS] if len(faults) < MOST_CAUSES else []
            )
            advice = "To add a problem to the folder, run any algorithm on it first."
            faults[name] = f"{unknown('problem', name, dict.fromkeys(choices), listed=not faults)} {advice}"
        elif name not in by_name and _home(name) and _home(first := homes.setdefault(problem.id, name)) != _home(name):
            faults[name] = f"{first} and {name} are in two folders, but both would be {problem.name}."
        else:
            reference = references.get(problem.id)
            if reference is None:
                reference = stored_reference(problem, DEFAULT_TIME_LIMIT) if can_be_scored(problem) else _NO_REFERENCE
            found[name] = Known(stored.get(problem.id, problem), reference, problem.id in references)
    for place, name in named:
        if name in faults:
            bad_rows.add(place, faults[name])
    return found


def store_new(problems: Iterable[Known], writer: Writer) -> None:
    for known in problems:
        if not known.is_stored:
            writer.save_problem(known.problem)
            writer.save_reference(known.problem.id, known.reference)


def _home(name: str) -> str:
    return name.replace("\\", "/").removeprefix("./").rpartition("/")[0]


def _spellings(name: str) -> Iterator[str]:
    """As it is, and then without its extension, and with fewer and fewer of its folders."""
    yield name
    parts = re.split(r"[/\\]", re.sub(r"(\.[A-Za-z]{1,7})?(\.gz)?(:\d+)?$", r"\3", name[-1000:], count=1))
    if parts[-1] == "test":  # As when a file is read.
        parts.pop()
    yield from ("/".join(parts[first:]) for first in range(len(parts)))


def _problem_called(
    name: str, stored: dict[str, Problem], in_any_case: dict[str, dict[str, Problem]]
) -> Problem | None:
    for spelling in _spellings(name):
        alike = list(in_any_case.get(spelling.casefold(), {}).values())
        if spelling in stored or len(alike) == 1:
            return stored.get(spelling) or alike[0]
        if spelling.casefold() in BUILT_IN_PROBLEMS:
            return built_in_problem(spelling.casefold())
    for spelling in (each for each in _spellings(name) if not re.search(r"[*?\[]", each)):
        if len(published := published_problems(spelling) or published_problems(spelling.casefold())) == 1:
            return published[0]
    return None
