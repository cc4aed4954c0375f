"""The source of a class from a notebook or a script: its definition and all that it uses, but nothing else.

The whole script would not do, since importing it would start its sweep again.
"""

import ast
import contextlib
import inspect
import linecache
import sys
from collections.abc import Iterator
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from hstl.algorithms.fingerprint import globals_in

_HEADING = "# Put together by hstl: the class, and what it used in the sweep.\nfrom __future__ import annotations"
_DEFINITIONS = (ast.FunctionDef, ast.ClassDef)
_LARGEST_ARRAY = 100_000


class NoSource(Exception):
    pass


class Definitions:
    """`text` is a module that defines `kind`, and `imported` has the modules that it imports."""

    def __init__(self, plugin: type) -> None:
        self._home = plugin.__module__
        self._scope: dict[str, Any] = getattr(sys.modules.get(self._home), "__dict__", {})
        self._names: set[str] = set()
        self._statements = [_HEADING]
        self.imported: set[str] = set()
        self._add(plugin.__name__, plugin)
        self.text = "\n\n".join(self._statements) + "\n"

    def _add(self, name: str, value: Any) -> None:
        if name in self._names:
            return
        self._names.add(name)
        if statement := self._as_import(name, value) or _as_constant(name, value):
            self._statements.append(statement)
            return
        functions = _functions_of(value)
        statement, defined = self._find(name, value, functions)
        scope = dict(self._scope)
        for function in functions:
            scope |= function.__globals__ | dict(inspect.getclosurevars(function).nonlocals)
        code = compile(statement, name, "exec", dont_inherit=True)
        self._names.add(defined)
        self._add_all(globals_in(code, "LOAD_NAME"), scope)  # The statement itself needs these.
        self._statements.append(statement if defined == name else f"{statement}\n\n{name} = {defined}")
        self._add_all(globals_in(code, "LOAD_GLOBAL"), scope)

    def _add_all(self, names: list[str], scope: dict[str, Any]) -> None:
        for name in names:
            if name in scope and not name.startswith("__"):
                self._add(name, scope[name])

    def _as_import(self, name: str, value: Any) -> str:
        if isinstance(value, ModuleType):
            self.imported.add(value.__name__)
            return f"import {name}" if name == value.__name__ else f"import {value.__name__} as {name}"
        own_name = getattr(value, "__name__", name)
        for module in (getattr(value, "__module__", None), "numpy"):
            if module != self._home and getattr(sys.modules.get(str(module)), str(own_name), _HEADING) is value:
                self.imported.add(str(module))
                return f"from {module} import {own_name}" + ("" if name == own_name else f" as {name}")
        return ""

    def _find(self, name: str, value: Any, functions: list[FunctionType]) -> tuple[str, str]:
        """The statement that made the value, and the name that it gave it."""
        for code in (function.__code__ for function in functions):
            lines = linecache.getlines(code.co_filename)
            for node in _nodes("".join(lines)):
                is_namesake = isinstance(node, _DEFINITIONS) and node.name == getattr(value, "__name__", None)
                if is_namesake and code.co_firstlineno in (span := _span(node)):
                    return _text(lines, span), value.__name__
        # IPython keeps its cells in `In`. A name has the value that it was given last.
        cells = self._scope.get("In") or ["".join(linecache.getlines(self._scope.get("__file__") or ""))]
        for cell in reversed(cells):
            for node in reversed(list(_nodes(cell, also_inner=False))):
                if name in _names_bound(node):
                    return _text(cell.splitlines(keepends=True), _span(node)), name
        raise NoSource(f"Python has not kept the source of `{name}`")


def _as_constant(name: str, value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic) and value.size <= _LARGEST_ARRAY and value.dtype.kind in "biuf":
        listed = repr(value.tolist()).replace("inf", "numpy.inf").replace("nan", "numpy.nan")
        return f"import numpy\n{name} = numpy.{value.dtype.type.__name__}({listed})"
    with contextlib.suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        if type(copy := ast.literal_eval(repr(value))) is type(value) and copy == value:
            return f"{name} = {value!r}"
    return ""


def _functions_of(value: Any) -> list[FunctionType]:
    members = vars(value).values() if isinstance(value, type) else [value]
    unwrapped = (inspect.unwrap(getattr(each, "fget", each)) for each in members)
    return [each for each in unwrapped if isinstance(each, FunctionType)]


def _nodes(text: str, *, also_inner: bool = True) -> Iterator[Any]:
    with contextlib.suppress(SyntaxError, ValueError, TypeError):
        tree = ast.parse(text)
        yield from ast.walk(tree) if also_inner else tree.body


def _names_bound(node: ast.stmt) -> list[str]:
    if isinstance(node, _DEFINITIONS):
        return [node.name]
    if isinstance(node, ast.ImportFrom):
        return [alias.asname or alias.name for alias in node.names]
    parts = ast.walk(node) if isinstance(node, ast.Assign | ast.AnnAssign) else ()
    return [part.id for part in parts if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store)]


def _span(node: Any) -> range:
    """Its lines, counted from 1, with its decorators."""
    return range(min(each.lineno for each in (node, *getattr(node, "decorator_list", ()))), node.end_lineno + 1)


def _text(lines: list[str], span: range) -> str:
    own = lines[span.start - 1 : span.stop - 1]
    margin = own[0][: len(own[0]) - len(own[0].lstrip())]
    return "".join(line.removeprefix(margin) for line in own).rstrip()
