"""What `hstl check` says of an algorithm's speed."""

import ast
import functools
import linecache
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

from hstl import elementary
from hstl.algorithms.base import Algorithm, is_built_in
from hstl.engines.run import prepare
from hstl.evaluation.clock import Allowance
from hstl.problems.generators import generate
from hstl.process.own_modules import own_file

ITEMS, _BUDGET, _MOST_SECONDS = 1000, 20_000, 0.3
_TRACED_ITEMS, _TRACED = 30, Allowance(2000, wall_seconds=2.0)
_ELEMENTARY = {name: name for name in elementary.__all__} | {"arctan": "atan"}


def microseconds_an_evaluation(algorithm: Algorithm, engine: str) -> float:
    problem = generate("uncorrelated", ITEMS)
    outcome = prepare(algorithm, engine, problem)(algorithm, problem, Allowance(_BUDGET, wall_seconds=_MOST_SECONDS), 0)
    return 1e6 * outcome.cpu_seconds / max(outcome.evaluations, 1)


def faster_forms(algorithm: Algorithm) -> Iterator[str]:
    """For compiled code, where NumPy's functions take one number at a time."""
    for file, (names, visits) in _visited(algorithm).items():
        try:
            nodes = ast.walk(ast.parse("".join(linecache.getlines(file))))
        except SyntaxError:  # A notebook's cell may hold more than Python.
            continue
        calls = [node for node in nodes if isinstance(node, ast.Call) and visits[node.lineno] > 1]
        for call in sorted(calls, key=lambda call: call.lineno):
            if other := _elementary_form(call, names) or _uniform_form(call):
                yield f"{Path(file).name}, line {call.lineno}: for `{ast.unparse(call.func)}`, try {other}."


def _visited(algorithm: Algorithm) -> dict[str, tuple[dict[str, Any], Counter[int]]]:
    """For each of the user's files: its globals, and how often a short run comes to each line."""
    files: dict[str, tuple[dict[str, Any], Counter[int]]] = {}
    home = None if is_built_in(type(algorithm)) else type(algorithm).__module__
    is_users = functools.cache(lambda module: module == home or own_file(sys.modules.get(module)))

    def trace(frame: FrameType, event: str, argument: object) -> Any:
        if event == "line":
            files.setdefault(frame.f_code.co_filename, (frame.f_globals, Counter()))[1][frame.f_lineno] += 1
        return trace if is_users(frame.f_globals.get("__name__", "")) else None

    problem = generate("uncorrelated", _TRACED_ITEMS)
    run, previous = prepare(algorithm, "numpy", problem), sys.gettrace()
    sys.settrace(trace)
    try:
        run(algorithm, problem, _TRACED, 0)
    finally:
        sys.settrace(previous)
    return files


def _elementary_form(call: ast.Call, names: dict[str, Any]) -> str | None:
    first, *rest = ast.unparse(call.func).split(".")
    function = names.get(first)
    for attribute in rest:
        function = getattr(function, attribute, None)
    if not isinstance(function, np.ufunc) or not (name := _ELEMENTARY.get(function.__name__)):
        return None
    return f"`hstl.elementary.{name}`" + (", if all numbers are positive" if name == "log" else "")


def _uniform_form(call: ast.Call) -> str | None:
    sizes = call.args or [each.value for each in call.keywords if each.arg == "size"]
    if ast.unparse(call.func) != "rng.random" or not sizes or isinstance(sizes[0], ast.Constant):
        return None
    reshaping = ".reshape(shape)" if isinstance(sizes[0], ast.Tuple) else ""
    return f"`hstl.draws.uniform(rng, count){reshaping}`"
