"""What `hstl check` says of an algorithm's speed."""

import ast
import inspect
import linecache
from collections.abc import Iterator
from pathlib import Path
from types import CodeType

from hstl import elementary
from hstl.algorithms.base import Algorithm, is_built_in
from hstl.algorithms.fingerprint import globals_in
from hstl.engines.run import prepare
from hstl.evaluation.clock import Allowance
from hstl.problems.generators import generate
from hstl.sources import own_file

ITEMS, _BUDGET, _MOST_SECONDS = 1000, 20_000, 0.3
_ELEMENTARY = {name: name for name in elementary.__all__} | {"arctan": "atan"}


def microseconds_an_evaluation(algorithm: Algorithm, engine: str) -> float:
    problem = generate("uncorrelated", ITEMS)
    outcome = prepare(algorithm, engine, problem)(algorithm, problem, Allowance(_BUDGET, wall_seconds=_MOST_SECONDS), 0)
    return 1e6 * outcome.cpu_seconds / max(outcome.evaluations, 1)


def faster_forms(kind: type[Algorithm]) -> Iterator[str]:
    """For compiled code, where NumPy's functions take one number at a time."""
    for file, lines in _lines_used(kind).items():
        try:
            nodes = ast.walk(ast.parse("".join(linecache.getlines(file))))
        except SyntaxError:  # A notebook's cell may hold more than Python.
            continue
        calls = [node for node in nodes if isinstance(node, ast.Call) and node.lineno in lines]
        for call in sorted(calls, key=lambda call: call.lineno):
            if other := _faster_form(call):
                yield f"{Path(file).name}, line {call.lineno}: for `{ast.unparse(call.func)}`, try `{other}`."


def _lines_used(kind: type[Algorithm]) -> dict[str, set[int | None]]:
    """By file: those of its own methods, and of the user's functions that they name."""
    waiting, seen = [inspect.getattr_static(kind, name) for name in dir(kind)], set()
    lines: dict[str, set[int | None]] = {}
    while waiting:
        function = waiting.pop()
        if not inspect.isfunction(function) or function in seen:
            continue
        seen.add(function)
        if (function.__module__ == kind.__module__ and not is_built_in(kind)) or own_file(inspect.getmodule(function)):
            code = function.__code__
            lines.setdefault(code.co_filename, set()).update(_lines_in(code))
            waiting += [function.__globals__.get(name) for name in globals_in(code)]
    return lines


def _lines_in(code: CodeType) -> Iterator[int | None]:
    yield from (line for _, _, line in code.co_lines())
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _lines_in(inner)


def _faster_form(call: ast.Call) -> str | None:
    owner, _, name = ast.unparse(call.func).rpartition(".")
    if owner in ("np", "numpy", "special", "scipy.special") and name in _ELEMENTARY:
        return f"hstl.elementary.{_ELEMENTARY[name]}"
    is_a_vector = len(call.args) == 1 and not isinstance(call.args[0], ast.Tuple | ast.Constant)
    return "hstl.draws.uniform(rng, count)" if (owner, name) == ("rng", "random") and is_a_vector else None
