"""Which runs are of code that has been edited since: of an algorithm, a repair or a kind."""

import functools
import re
from collections.abc import Iterable, Mapping
from typing import Self

from hstl.results.folder import Folder
from hstl.results.grid import Cell, Invocation
from hstl.results.schema import IMPORTED
from hstl.text.display import listed

_USERS_REPAIR = re.compile(r'"repair": "((?:[^":@]*\.)?([^":@.]+))[^"@]*@(\w+)"')

Part = tuple[str, str]  # Its role, and its name.


class Versions:
    """A part's latest version is that of the latest sweep that used it.

    `targets` name the class of each version, and `kinds` are the versions of the problems' kinds, by id.
    """

    def __init__(self, invocations: Iterable[Invocation], targets: Mapping[str, str], kinds: Mapping[str, str]) -> None:
        self._targets, self._kinds = targets, kinds
        self.used_by = functools.cache(self._used_by)
        self.latest: dict[Part, str] = {}
        for cell in (cell for each in invocations for cell in each.grid.cells.values()):
            self.latest |= self.used_by(*cell.variant[:3], kinds.get(cell.problem_id, ""))

    @classmethod
    def of(cls, folder: Folder, invocations: Iterable[Invocation] | None = None) -> Self:
        """It reads the problems only if the folder has users' code."""
        targets = {version: source.target for version, source in folder.sources().items()}
        kinds = {problem.id: problem.kind_version for problem in folder.problems()} if targets else {}
        return cls(folder.invocations() if invocations is None else invocations, targets, kinds)

    def _used_by(self, algorithm: str, version: str, params: str, kind: str) -> dict[Part, str]:
        parts = {("algorithm", algorithm): version}
        if repair := _USERS_REPAIR.search(params):
            parts["repair", repair[1]] = f"{repair[2]}/{repair[3]}"
        if kind:
            parts["kind", self._targets.get(kind, kind)] = kind
        return parts

    def is_old(self, algorithm: str, version: str, params: str, problem_id: str) -> bool:
        parts = self.used_by(algorithm, version, params, self._kinds.get(problem_id, ""))
        return version != IMPORTED and any(self.latest.get(part, used) != used for part, used in parts.items())

    def is_old_cell(self, cell: Cell) -> bool:
        return self.is_old(*cell.variant[:3], cell.problem_id)


def about_two_versions(latest: Mapping[str, Mapping[Part, str]]) -> list[str]:
    """A sentence for each name whose latest code differs between the folders that are the keys."""
    homes: dict[Part, dict[str, list[str]]] = {}
    for folder, parts in latest.items():
        for part, version in parts.items():
            homes.setdefault(part, {}).setdefault(version, []).append(folder)
    return [
        f"The {role} {name} has {len(versions)} versions: "
        f"{listed([f'{version} in {listed(paths)}' for version, paths in versions.items()])}. "
        "A report shows the one that ran last, unless it is given --old-code."
        for (role, name), versions in homes.items()
        if len(versions) > 1
    ]
