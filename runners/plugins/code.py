"""A plug-in as data, and how a worker loads it without the user's files."""

import contextlib
import functools
import importlib
import io
import linecache
import pickle
import sys
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from hstl.algorithms.base import Algorithm, is_built_in
from hstl.errors import HstlError
from hstl.evaluation.repair_names import register
from hstl.results.code import Source

from .user_files import made_importable
from .versions import built_in_version

GATHERED_MODULE = "hstl_definitions"
_loaded: dict[bytes, tuple[type[Algorithm], dict[str, ModuleType]]] = {}  # Each class, with the user's modules.


@dataclass(frozen=True)
class Code:
    """A class that a worker can load without the user's files. `sources` keep its tracebacks readable."""

    version: str
    pickled: bytes = field(repr=False)
    sources: dict[str, str] = field(repr=False)
    kept: Source | None = field(default=None, repr=False)  # For the result folder.
    folders: tuple[Path, ...] = ()  # The last places where a run looks for a module.
    repairs: tuple["Code", ...] = ()  # Users' repairs, which its parameters may name.
    needs: dict[str, str] = field(default_factory=dict)  # A program's files, with their digests.

    def load(self) -> Any:
        for repair in self.repairs:
            register(repair.load(), repair.version.partition("/")[2])
        if self.pickled not in _loaded:
            for file, text in self.sources.items():
                linecache.cache[file] = (len(text), None, text.splitlines(keepends=True), file)
            unpickler = pickle.Unpickler(io.BytesIO(self.pickled))
            plugin = unpickler.load()
            if is_built_in(plugin) and built_in_version(plugin) != self.version:
                raise HstlError(f"this host's hstl has {built_in_version(plugin)}, but the sweep {self.version}.")
            _loaded[self.pickled] = plugin, {} if is_built_in(plugin) else _stand_ins(unpickler.load())
        return _loaded[self.pickled][0]

    def importable(self) -> contextlib.AbstractContextManager[None]:
        """For the processes that a run starts."""
        self.load()
        modules = _loaded[self.pickled][1]
        if "__main__" in modules and self.folders:  # A spawned process runs this file in place of the user's script.
            vars(modules["__main__"])["__file__"] = str(self.folders[0] / f"{GATHERED_MODULE}.py")
        return made_importable(modules, self.folders)


def _stand_ins(definitions: list[tuple[str, str, object]]) -> dict[str, ModuleType]:
    """For the modules that functions and classes came from."""
    modules = {name: ModuleType(name) for name, _, _ in definitions}
    for module, name, value in definitions:
        vars(modules[module]).update({name: value, "__getattr__": functools.partial(_from_the_file, module)})
    return modules


def _from_the_file(module: str, name: str) -> Any:
    """What was not carried, for a method that imports the module itself."""
    if name.startswith("__") or module == "__main__":
        raise AttributeError(name)
    stand_in = sys.modules.pop(module)
    try:
        whole = vars(importlib.import_module(module))
    except ImportError as error:
        raise AttributeError(f"{module}.{name} is not on this worker: {error}") from None
    finally:
        sys.modules[module] = stand_in
    del stand_in.__getattr__
    vars(stand_in).update(whole | vars(stand_in))
    return getattr(stand_in, name)


def note_as_loaded(pickled: bytes, plugin: Any, modules: list[ModuleType]) -> None:
    """The process that pickled a class goes on with the original."""
    _loaded[pickled] = plugin, {module.__name__: module for module in modules}
