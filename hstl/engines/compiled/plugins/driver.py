"""Compiles a marked algorithm, once for its source, and runs it."""

import contextlib
from collections.abc import Sequence
from types import FunctionType
from typing import Any, NamedTuple

from numba.core import types

from hstl.algorithms.base import Algorithm, repair_of, start_of
from hstl.algorithms.fingerprint import names_in
from hstl.algorithms.harmony import HarmonySearch, uses_harmony_loop
from hstl.compiler.cache import EntryPoint, Source, is_compiled
from hstl.compiler.jit import kernel
from hstl.engines.choice import Engine
from hstl.engines.compiled.plugins import harmony
from hstl.engines.compiled.plugins.evaluator_type import EVALUATOR, STATE
from hstl.engines.compiled.plugins.faults import in_plain_words
from hstl.engines.compiled.plugins.generator import generator_of
from hstl.engines.compiled.plugins.handles import Handle, contents_of, maker, release, viewer
from hstl.engines.compiled.plugins.kind_data import kind_with
from hstl.engines.compiled.plugins.own_repair import compiled_repair
from hstl.engines.compiled.plugins.parameters import as_argument, parameter_types
from hstl.engines.compiled.plugins.state import Host, Setting
from hstl.engines.compiled.plugins.translation import Translation
from hstl.engines.compiled.plugins.units import Pinned, compile_unit, numeric_attributes, pinner, unit_name
from hstl.engines.servers import server_for
from hstl.evaluation.clock import Allowance
from hstl.evaluation.evaluator import BudgetSpent
from hstl.evaluation.result import Outcome
from hstl.problems.problem import Problem

_evaluator_at = viewer(EVALUATOR)


@kernel
def _rng_of(evaluate: Any) -> Any:
    return generator_of(contents_of(evaluate).bits)


class Plugin(NamedTuple):
    call: EntryPoint
    parameters: dict[str, Any]  # With Numba's type for each.
    kind_data: dict[str, Any]  # Likewise, what it may read of its problem's kind.


class PluginEngine:
    """An algorithm that reads its problem's kind is compiled for each form of that data, and any other once."""

    def __init__(self, algorithm: Algorithm) -> None:
        self._algorithm, self._reads_its_kind = algorithm, _reads_its_kind(algorithm)
        self._plugins: dict[tuple[Any, ...], Plugin] = {}
        if not self._reads_its_kind:
            self._plugins[()] = compile_plugin(algorithm, {})

    def prepare_for(self, problem: Problem) -> Plugin:
        fields = numeric_attributes(problem.kind) if self._reads_its_kind else {}
        if (key := tuple(fields.items())) not in self._plugins:
            self._plugins[key] = compile_plugin(self._algorithm, fields)
        return self._plugins[key]

    def __call__(self, algorithm: Algorithm, problem: Problem, allowance: Allowance, seed: int) -> Outcome:
        return run_plugin(self.prepare_for(problem), algorithm, problem, allowance, seed)


def prepare(algorithm: Algorithm) -> Engine:
    return PluginEngine(algorithm)


def _reads_its_kind(algorithm: Algorithm) -> bool:
    functions: list[FunctionType] = []

    def noted(function: FunctionType) -> FunctionType:
        functions.append(function)
        return function

    Translation(algorithm, _roots(type(algorithm)), noted)
    names = {name for function in functions for name in names_in(function.__code__)}
    return {"problem", "kind"} <= names


def _roots(algorithm_class: type[Algorithm]) -> tuple[str, ...]:
    return ("next_contest", "always_replaces") if uses_harmony_loop(algorithm_class) else ("search",)


def needs_compiling(algorithm: Algorithm) -> bool:
    return not is_compiled(unit_name("plugin", algorithm, parameter_types(algorithm), _roots(type(algorithm)))[0])


def compile_plugin(algorithm: Algorithm, kind_data: dict[str, Any]) -> Plugin:
    algorithm_class, parameters = type(algorithm), parameter_types(algorithm)

    def source(own: Handle, _: Sequence[Any]) -> Source:
        make_self = maker(own)

        def whole_search(values: Any, state: int) -> None:
            release(values)
            evaluate = _evaluator_at(state)
            make_self(values).search(evaluate, _rng_of(evaluate))

        def harmony_search(values: Any, state: int, rows: harmony.Rows) -> None:
            release(values)
            evaluate = _evaluator_at(state)
            harmony.search(make_self(values), evaluate, _rng_of(evaluate), rows)

        if uses_harmony_loop(algorithm_class):
            return harmony_search, (own.contents, types.int64, harmony.ROWS)
        return whole_search, (own.contents, types.int64)

    pinner(STATE)  # Now, so that no run's clock sees it load.
    with in_plain_words(algorithm_class.__name__), kind_with(kind_data):
        unit = compile_unit(
            "plugin", algorithm, parameters, source, roots=_roots(algorithm_class), other_fields=kind_data
        )
    return Plugin(unit.call, parameters, kind_data)


def run_plugin(plugin: Plugin, algorithm: Algorithm, problem: Problem, allowance: Allowance, seed: int) -> Outcome:
    values = tuple(as_argument(getattr(algorithm, name), numba_type) for name, numba_type in plugin.parameters.items())
    setting = Setting(start_of(algorithm), repair_of(algorithm), server_for(problem), compiled_repair)
    if plugin.kind_data:
        kind_data = Pinned.attributes(problem.kind, plugin.kind_data)
        setting = setting._replace(kind=kind_data.address)
    with contextlib.closing(Host(problem, allowance, seed, setting)) as host:
        state = Pinned(host.state, STATE)  # As an argument, its many arrays would make each edit slow to compile.
        arguments: list[Any] = [values, state.address]
        if isinstance(algorithm, HarmonySearch) and uses_harmony_loop(type(algorithm)):
            arguments.append(harmony.empty_rows(algorithm.hms, problem.items, len(host.state.record.solution), seed))
        with contextlib.suppress(BudgetSpent):
            plugin.call(*arguments)
        return host.outcome()
