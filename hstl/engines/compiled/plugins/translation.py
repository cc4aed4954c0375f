"""Finds all that a marked method uses, and makes copies that call each other's compiled forms."""

import inspect
import sys
from collections.abc import Callable, Iterable
from types import CellType, FunctionType, ModuleType
from typing import Any

import numpy as np

from hstl.algorithms.base import Algorithm
from hstl.algorithms.fingerprint import globals_in, names_in
from hstl.evaluation.repair import Repair
from hstl.problems.kind import Kind
from hstl.process.own_modules import own_file

# Numba has its own versions of these packages' functions and the standard library's, or none.
_LIBRARIES = {"numba", "numpy", "scipy"}


class Translation:
    """`members` has the class's methods and constants that `roots` can reach, each passed through `convert`.

    The copies hold only the values that they use, which are frozen into the machine code.
    """

    def __init__(self, plugin: object, roots: Iterable[str], convert: Callable[[FunctionType], Any]) -> None:
        self._class, self._convert = type(plugin), convert
        self._seen = set(vars(plugin))  # Its parameters are not frozen.
        self._copies: dict[FunctionType, Any] = {}
        self.members: dict[str, Any] = {}
        self._add_members(roots)

    def copy_of(self, function: Callable[..., Any]) -> Any:
        """Of a function that takes the plug-in as an argument. The members that it uses are added."""
        return self._value(function)

    def _add_members(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self._seen and hasattr(self._class, name) and not name.startswith("__"):
                self._seen.add(name)
                self.members[name] = self._member(inspect.getattr_static(self._class, name))

    def _member(self, member: Any) -> Any:
        if isinstance(member, property):
            return property(self._value(member.fget))
        if isinstance(member, classmethod):  # `self` has all that `cls` would.
            return self._value(member.__func__)
        if isinstance(member, staticmethod):  # An attribute whose value is a function.
            member = member.__func__
        elif isinstance(member, FunctionType):
            return self._value(member)
        constant = self._value(member)
        return property(self._convert(lambda self: constant))  # type: ignore[arg-type]

    def _value(self, value: Any, names: Iterable[str] = ()) -> Any:
        """`names` are the attributes that might be taken from it."""
        value = getattr(value, "py_func", value) if not isinstance(value, ModuleType) else value
        if isinstance(value, ModuleType) or (isinstance(value, type) and issubclass(value, Algorithm | Kind | Repair)):
            return self._namespace(value, names)
        if isinstance(value, FunctionType) and not is_library(value.__module__) and not hasattr(value, "has_twin"):
            return self._function(value)
        if type(value) in (list, tuple):  # Numba freezes a tuple, but refuses a list.
            return tuple(self._value(entry) for entry in value)
        return value

    def _namespace(self, source: Any, names: Iterable[str]) -> Any:
        """A module or a plug-in's class, as a module with the copies in it."""
        if isinstance(source, ModuleType) and is_library(source.__name__):
            return source
        copy = ModuleType(source.__name__)
        for name in names:
            if hasattr(source, name) and not name.startswith("__"):
                setattr(copy, name, self._value(getattr(source, name), [other for other in names if other != name]))
        return copy

    def _function(self, function: FunctionType) -> Any:
        if function in self._copies:
            return self._copies[function]
        code = function.__code__
        names, used = names_in(code), globals_in(code)
        # Numba takes these three as functions, but not everywhere as dtypes.
        scope: dict[str, Any] = {"__name__": __name__, "bool": np.bool_, "int": np.int64, "float": np.float64}
        cells = tuple(CellType() for _ in code.co_freevars)
        copy = FunctionType(code, scope, function.__name__, function.__defaults__, cells)
        copy.__kwdefaults__ = function.__kwdefaults__
        self._copies[function] = self._convert(copy)

        for name in used:
            if name in function.__globals__:
                scope[name] = self._value(function.__globals__[name], names)
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = self._value(original.cell_contents, names)
        self._add_members(names)
        return self._copies[function]


def is_library(module: str | None) -> bool:
    package = str(module).partition(".")[0]
    if package in sys.stdlib_module_names and package != "__main__":  # A user's file may have such a name too.
        loaded = sys.modules.get(package)
        return getattr(loaded, "__spec__", None) is not None and own_file(loaded) is None
    return package in _LIBRARIES
