"""Users' own Python files: importing them afresh, finding what they import, and showing their errors."""

import contextlib
import importlib
import sys
import traceback
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import hstl
from hstl.algorithms.base import Algorithm
from hstl.errors import HstlError, unknown
from hstl.process.own_modules import own_file
from hstl.solving.api import resolve_algorithm

_our_imports: set[str] = set()
_imported_with: dict[Any, tuple[dict[str, ModuleType], Sequence[Path]]] = {}


def import_target(target: object, folders: Sequence[Path], key: str) -> type[Algorithm]:
    if not isinstance(found := import_named(target, folders, key), type):
        raise HstlError(f"{key}: {target} is not a class.")
    return resolve_algorithm(found)[0]


def import_named(target: object, folders: Sequence[Path], key: str) -> Any:
    """The class or function that `module.name` names, looked for in the user's folders and then as an installed one."""
    module_name, _, class_name = str(target).rpartition(".")
    if not module_name or module_name.startswith("."):
        raise HstlError(f"{key} must be written as module.Class, such as my_file.MyRule, not {target!r}.")
    if module_name == hstl.__name__:
        raise HstlError(f"{key}: your file cannot be called hstl.py, which is this package's name. Rename it.")
    try:
        with _importing_from([] if module_name.startswith("hstl.") else folders):
            module = importlib.import_module(module_name)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(f"{error.name}."):
            places = ", ".join(map(str, folders))
            raise HstlError(f"{key}: there is no {module_name}.py in {places}, and no such package.") from None
        raise HstlError(f"{key}: importing {module_name} failed.\n{own_traceback(error)}") from None
    if not hasattr(module, class_name):
        classes = [name for name, value in vars(module).items() if isinstance(value, type | FunctionType)]
        raise HstlError(
            f"{key}: in {getattr(module, '__file__', module_name)}, {unknown('class', class_name, classes)}"
        )
    if not isinstance(found := getattr(module, class_name), type | FunctionType):
        raise HstlError(f"{key}: {target} is not a class or a function.")
    _imported_with[found] = {name: sys.modules[name] for name in _our_imports & sys.modules.keys()}, folders
    return found


@contextlib.contextmanager
def _importing_from(folders: Sequence[Path]) -> Iterator[None]:
    """Import the user's files afresh: a copy kept in memory or in __pycache__ may predate an edit."""
    if not folders:
        yield
        return
    for name in _our_imports:
        sys.modules.pop(name, None)
    saved = list(sys.path), sys.dont_write_bytecode, set(sys.modules)
    sys.path[:0], sys.dont_write_bytecode = map(str, folders), True
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path[:], sys.dont_write_bytecode = saved[:2]
        _our_imports.update(_from_folders(set(sys.modules) - saved[2], folders))


@contextlib.contextmanager
def made_importable(modules: dict[str, ModuleType], folders: Sequence[Path]) -> Iterator[None]:
    """A pool sends a function by its name. A forked process finds it in memory, and a spawned one in the folders.

    What a method imports from the folders joins `modules`, so that another version of the code does not get it.
    """
    path, hidden = list(sys.path), {name: sys.modules[name] for name in modules if name in sys.modules}
    sys.modules.update(modules)
    sys.path += map(str, folders)
    count = len(sys.modules)
    try:
        yield
    finally:
        sys.path[:] = path
        if len(sys.modules) > count:
            modules |= {name: sys.modules[name] for name in _from_folders(list(sys.modules)[count:], folders)}
        for name in modules:
            sys.modules.pop(name, None)
        sys.modules.update(hidden)


def _from_folders(names: Iterable[str], folders: Sequence[Path]) -> Iterator[str]:
    for name in names:
        file = own_file(sys.modules[name])
        if file and any(file.is_relative_to(folder) for folder in folders):
            yield name


def as_imported(plugin: type) -> contextlib.AbstractContextManager[None]:
    """With the modules that came with this class, which a later import of a user's file has put away."""
    return made_importable(*_imported_with.get(plugin, ({}, ())))


def own_traceback(error: BaseException) -> str:
    """The traceback from the first frame that is not ours or the import system's."""
    frames = error.__traceback__
    while frames and frames.tb_next and _is_machinery(frames.tb_frame.f_globals.get("__name__", "")):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()


def _is_machinery(module: str) -> bool:
    return module.partition(".")[0] in ("hstl", "importlib", "contextlib")


def imported_with(plugin: type) -> list[str]:
    """The user's modules that importing this class brought in, in whatever way."""
    return list(_imported_with.get(plugin, ({}, ()))[0])


def is_fresh(modules: Iterable[str]) -> bool:
    """Whether we imported these just now. Otherwise their files or globals may have changed since."""
    return all(name in _our_imports for name in modules if name in sys.modules)
