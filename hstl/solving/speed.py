"""What `hstl check` says of an algorithm's speed."""

import ast
import inspect
import linecache
from collections.abc import Iterator
from pathlib import Path

from hstl import elementary
from hstl.algorithms.base import Algorithm
from hstl.engines.run import prepare
from hstl.evaluation.clock import Allowance
from hstl.problems.generators import generate

ITEMS, _BUDGET, _MOST_SECONDS = 1000, 20_000, 0.3
_ELEMENTARY = {name: name for name in elementary.__all__} | {"arctan": "atan"}


def microseconds_an_evaluation(algorithm: Algorithm, engine: str) -> float:
    problem = generate("uncorrelated", ITEMS)
    outcome = prepare(algorithm, engine, problem)(algorithm, problem, Allowance(_BUDGET, wall_seconds=_MOST_SECONDS), 0)
    return 1e6 * outcome.cpu_seconds / max(outcome.evaluations, 1)


def faster_forms(kind: type[Algorithm]) -> Iterator[str]:
    """In the files of its own methods. For compiled code, where NumPy's functions take one number at a time."""
    methods = (each for base in kind.__mro__ if not base.__module__.startswith("hstl.") for each in vars(base).values())
    for file in dict.fromkeys(each.__code__.co_filename for each in methods if inspect.isfunction(each)):
        try:
            calls = [
                node for node in ast.walk(ast.parse("".join(linecache.getlines(file)))) if isinstance(node, ast.Call)
            ]
        except SyntaxError:  # A notebook's cell may hold more than Python.
            continue
        for call in sorted(calls, key=lambda call: call.lineno):
            if other := _faster_form(call):
                yield f"{Path(file).name}, line {call.lineno}: for `{ast.unparse(call.func)}`, try `{other}`."


def _faster_form(call: ast.Call) -> str | None:
    owner, _, name = ast.unparse(call.func).rpartition(".")
    if owner in ("np", "numpy", "special", "scipy.special") and name in _ELEMENTARY:
        return f"hstl.elementary.{_ELEMENTARY[name]}"
    is_a_vector = len(call.args) == 1 and not isinstance(call.args[0], ast.Tuple | ast.Constant)
    return "hstl.draws.uniform(rng, count)" if (owner, name) == ("rng", "random") and is_a_vector else None
