"""The problems that an outside table names: the folder's, built-in ones, or published ones."""

import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from hstl.errors import HstlError, unknown
from hstl.problems.builtin import BUILT_IN_PROBLEMS, built_in_problem
from hstl.problems.formats.options import FileFault
from hstl.problems.formats.rows import Place
from hstl.problems.problem import Problem
from hstl.problems.sets.names import published_problems
from hstl.results.folder import MARKER, Folder
from hstl.results.problem_files import can_be_scored
from hstl.results.schema import StoredReference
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


def problems_of(named: list[tuple[Place, str]], path: Path) -> dict[str, Known]:
    """By the names that the table uses."""
    folder = Folder(path) if (path / MARKER).exists() else None
    stored = {problem.id: problem for problem in folder.problems()} if folder else {}
    references = folder.references() if folder else {}
    by_name, found, homes = stored | {problem.name: problem for problem in stored.values()}, {}, dict[str, str]()
    for place, name in named:
        if name in found:
            continue
        try:
            problem = _problem_called(name, by_name)
        except HstlError as fault:
            raise FileFault(str(fault), place) from None
        if problem is None:
            fault_ = unknown("problem", name, dict.fromkeys([*(p.name for p in stored.values()), *BUILT_IN_PROBLEMS]))
            raise FileFault(f"{fault_} To add a problem to the folder, run any algorithm on it first.", place)
        if name not in by_name and _home(name) and _home(first := homes.setdefault(problem.id, name)) != _home(name):
            raise FileFault(f"{first} and {name} are in two folders, but both would be {problem.name}.", place)
        reference = references.get(problem.id)
        if reference is None:
            reference = stored_reference(problem, DEFAULT_TIME_LIMIT) if can_be_scored(problem) else _NO_REFERENCE
        found[name] = Known(stored.get(problem.id, problem), reference, problem.id in references)
    return found


def _home(name: str) -> str:
    return name.replace("\\", "/").removeprefix("./").rpartition("/")[0]


def _spellings(name: str) -> Iterator[str]:
    """As it is, and then without its extension, and with fewer and fewer of its folders."""
    yield name
    parts = re.split(r"[/\\]", re.sub(r"(\.[A-Za-z]{1,7})?(\.gz)?(:\d+)?$", r"\3", name[-1000:], count=1))
    if parts[-1] == "test":  # As when a file is read.
        parts.pop()
    yield from ("/".join(parts[first:]) for first in range(len(parts)))


def _problem_called(name: str, stored: dict[str, Problem]) -> Problem | None:
    for spelling in _spellings(name):
        alike = {each.id: each for key, each in stored.items() if key.casefold() == spelling.casefold()}
        if spelling in stored or len(alike) == 1:
            return stored.get(spelling) or alike.popitem()[1]
        if spelling.casefold() in BUILT_IN_PROBLEMS:
            return built_in_problem(spelling.casefold())
    for spelling in (each for each in _spellings(name) if not re.search(r"[*?\[]", each)):
        if len(published := published_problems(spelling) or published_problems(spelling.casefold())) == 1:
            return published[0]
    return None
