"""Users' kinds and repairs in a configuration: finding them, and giving each its version."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hstl.errors import HstlError
from hstl.evaluation.repair_names import Spelling, as_repair, known_plugin, plugin_and_values, spell
from hstl.problems.general import GeneralProblem
from hstl.problems.problem import Problem
from hstl.problems.shipped import is_kind
from hstl.results.folder import Folder

from ..plugins.code import Code
from ..plugins.shipping import package
from ..plugins.user_files import import_named
from .config import SearchPath

log = logging.getLogger("hstl")


class OwnParts:
    """Code that the result `folder` has keeps its version."""

    def __init__(self, search: SearchPath, folder: Folder | None = None) -> None:
        self.folders: Sequence[Path] = search.plugin_folders
        self._folder, self._imported, self._codes = folder, dict[str, Any](), dict[Any, Code]()
        self.kinds: dict[str, Code] = {}  # These two are by version.
        self.repairs: dict[str, Code] = {}

    def _import(self, target: str, key: str) -> Any:
        if target not in self._imported:
            self._imported[target] = import_named(target, self.folders, key)
        return self._imported[target]

    def _package(self, plugin: Any) -> Code:
        if plugin not in self._codes:
            self._codes[plugin] = package(plugin, self._folder)
        return self._codes[plugin]

    def kind(self, key: str, given: Any) -> Any:
        """The class that `my_file.MyKind` names. Anything else stays as it is."""
        if not isinstance(given, str) or "." not in given:
            return given
        if not is_kind(found := self._import(given, key)):
            raise HstlError(f"{key}: {given} is not a subclass of hstl.Kind.")
        return found

    def with_its_code(self, problem: Problem) -> Problem:
        if not isinstance(problem, GeneralProblem) or not problem.facts.is_users:
            return problem
        code = self._package(type(problem.kind))
        self.kinds[code.version] = code
        return problem.with_code(code.load, code.version)

    def repair(self, key: str, given: Any) -> str:
        """As a parameter holds it."""
        if not isinstance(given, str):
            plugin, values = plugin_and_values(key, given)
        elif "." in (spelling := Spelling.of(given)).name and not known_plugin(spelling.digest):
            plugin, values = plugin_and_values(key, self._import(spelling.name, key))[0], spelling.values
        elif plugin := known_plugin(spelling.digest):
            values = spelling.values
            if (code := self._package(plugin)).version == spelling.version:
                # It keeps its name, although a script's repair has a module of its own in a folder's sources.
                self.repairs[code.version] = code
                return given
        else:
            return as_repair(key, given)
        code = self._package(plugin)
        if (
            isinstance(given, str)
            and spelling.digest
            and not known_plugin(spelling.digest)
            and spelling.version != code.version
        ):
            log.warning("%s: %s has been edited since this was written, and its new code runs.", key, spelling.name)
        self.repairs[code.version] = code
        return spell(key, plugin, values, code.version.partition("/")[2])
