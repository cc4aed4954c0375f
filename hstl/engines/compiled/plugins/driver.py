"""Compiles a marked algorithm, once for its source, and runs it."""

import contextlib
import functools
import hashlib
import itertools
from typing import Any, NamedTuple

from numba.core import types
from numba.core.typing import templates

from hstl.algorithms.base import Algorithm, start_of
from hstl.algorithms.fingerprint import Fingerprint
from hstl.algorithms.harmony import HarmonySearch, uses_harmony_loop
from hstl.compiler.cache import EntryPoint, Source, entry_point
from hstl.engines.choice import Engine
from hstl.engines.compiled.plugins import drawing, everyday, harmony, sampling, vectors  # noqa: F401 (for Numba)
from hstl.engines.compiled.plugins.evaluator_type import EVALUATOR, STATE
from hstl.engines.compiled.plugins.faults import in_plain_words
from hstl.engines.compiled.plugins.generator import generator_of
from hstl.engines.compiled.plugins.handles import Handle, maker, release
from hstl.engines.compiled.plugins.lowering import compile_along
from hstl.engines.compiled.plugins.parameters import as_argument, parameter_types
from hstl.engines.compiled.plugins.state import Host, State
from hstl.engines.compiled.plugins.translation import Translation, is_library
from hstl.evaluation.clock import Allowance
from hstl.evaluation.evaluator import BudgetSpent
from hstl.evaluation.result import Outcome
from hstl.problems.problem import Problem

_make_evaluator = maker(EVALUATOR)
_attempts = itertools.count()  # A class that failed to compile may be tried again, with other functions.
_kept_alive: dict[int, object] = {}


class Plugin(NamedTuple):
    call: EntryPoint
    parameters: dict[str, Any]  # With Numba's type for each.


def prepare(algorithm: Algorithm) -> Engine:
    return functools.partial(run_plugin, compile_plugin(algorithm))


def compile_plugin(algorithm: Algorithm) -> Plugin:
    kind, parameters = type(algorithm), parameter_types(algorithm)
    roots = ("next_contest", "always_replaces") if uses_harmony_loop(kind) else ("search",)
    code = Fingerprint(Translation(algorithm, roots, lambda function: function).members, _is_compiled_along)
    # What cannot be described is known by its identity, which holds only in this process.
    opaque = {id(each): each for each in (*code.opaque, *_users_overloads())}
    _kept_alive.update(opaque)
    name = "plugin_" + hashlib.sha256(f"{code.digest} {parameters} {list(opaque)}".encode()).hexdigest()[:20]

    def source() -> Source:
        everyday.add_scipy()

        def named(function: Any) -> Any:  # Numba tells functions' constants apart by these names.
            function.__qualname__ = f"{name}.{function.__name__}"
            return compile_along(function)

        contents = types.Tuple(list(parameters.values()))
        fields = {parameter: index for index, parameter in enumerate(parameters)}
        members = Translation(algorithm, roots, named).members
        make_self = maker(Handle(f"self_{name}_{next(_attempts)}", contents, fields, members))

        def whole_search(values: Any, state: State) -> None:
            release(values)
            make_self(values).search(_make_evaluator(state), generator_of(state.bits))

        def harmony_search(values: Any, state: State, rows: harmony.Rows) -> None:
            release(values)
            harmony.search(make_self(values), _make_evaluator(state), generator_of(state.bits), rows)

        if uses_harmony_loop(kind):
            return harmony_search, (contents, STATE, harmony.ROWS)
        return whole_search, (contents, STATE)

    with in_plain_words(kind.__name__):
        return Plugin(entry_point(name, source, on_disk=not opaque), parameters)


def _is_compiled_along(module: str) -> bool:
    return not is_library(module)


def _users_overloads() -> list[Any]:
    """With Numba's `overload`, a user can change what any call compiles to."""
    registered = (*templates.builtin_registry.functions, *templates.builtin_registry.attributes)
    overloads = [template._overload_func for template in registered if hasattr(template, "_overload_func")]
    homes = ((each, each.__module__ or "numba") for each in overloads)  # Those that Numba generates have none.
    return [each for each, home in homes if not is_library(home) and not home.startswith("hstl.")]


def run_plugin(plugin: Plugin, algorithm: Algorithm, problem: Problem, allowance: Allowance, seed: int) -> Outcome:
    values = tuple(as_argument(getattr(algorithm, name), kind) for name, kind in plugin.parameters.items())
    with contextlib.closing(Host(problem, allowance, seed, start_of(algorithm))) as host:
        arguments: list[Any] = [values, host.state]
        if isinstance(algorithm, HarmonySearch) and uses_harmony_loop(type(algorithm)):
            arguments.append(harmony.empty_rows(algorithm.hms, problem.items, len(host.state.record.solution), seed))
        with contextlib.suppress(BudgetSpent):
            plugin.call(*arguments)
        return host.outcome()
