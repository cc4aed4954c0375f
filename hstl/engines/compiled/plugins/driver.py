"""Compiles a marked algorithm, once for its source, and runs it."""

import contextlib
import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

from numba.core import types

from hstl.algorithms.base import Algorithm, repair_of, start_of
from hstl.algorithms.harmony import HarmonySearch, uses_harmony_loop
from hstl.compiler.cache import EntryPoint, Source, is_compiled
from hstl.compiler.jit import kernel
from hstl.engines.choice import Engine
from hstl.engines.compiled.plugins import harmony
from hstl.engines.compiled.plugins.evaluator_type import EVALUATOR, STATE
from hstl.engines.compiled.plugins.faults import in_plain_words
from hstl.engines.compiled.plugins.generator import generator_of
from hstl.engines.compiled.plugins.handles import Handle, contents_of, maker, release, viewer
from hstl.engines.compiled.plugins.own_repair import compiled_repair
from hstl.engines.compiled.plugins.parameters import as_argument, parameter_types
from hstl.engines.compiled.plugins.state import Host, Setting
from hstl.engines.compiled.plugins.units import Pinned, compile_unit, pinner, unit_name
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


def prepare(algorithm: Algorithm) -> Engine:
    return functools.partial(run_plugin, compile_plugin(algorithm))


def _roots(kind: type[Algorithm]) -> tuple[str, ...]:
    return ("next_contest", "always_replaces") if uses_harmony_loop(kind) else ("search",)


def needs_compiling(algorithm: Algorithm) -> bool:
    return not is_compiled(unit_name("plugin", algorithm, parameter_types(algorithm), _roots(type(algorithm)))[0])


def compile_plugin(algorithm: Algorithm) -> Plugin:
    kind, parameters = type(algorithm), parameter_types(algorithm)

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

        if uses_harmony_loop(kind):
            return harmony_search, (own.contents, types.int64, harmony.ROWS)
        return whole_search, (own.contents, types.int64)

    pinner(STATE)  # Now, so that no run's clock sees it load.
    with in_plain_words(kind.__name__):
        return Plugin(compile_unit("plugin", algorithm, parameters, source, roots=_roots(kind)).call, parameters)


def run_plugin(plugin: Plugin, algorithm: Algorithm, problem: Problem, allowance: Allowance, seed: int) -> Outcome:
    values = tuple(as_argument(getattr(algorithm, name), kind) for name, kind in plugin.parameters.items())
    setting = Setting(start_of(algorithm), repair_of(algorithm), server_for(problem), compiled_repair)
    with contextlib.closing(Host(problem, allowance, seed, setting)) as host:
        state = Pinned(host.state, STATE)  # As an argument, its many arrays would make each edit slow to compile.
        arguments: list[Any] = [values, state.address]
        if isinstance(algorithm, HarmonySearch) and uses_harmony_loop(type(algorithm)):
            arguments.append(harmony.empty_rows(algorithm.hms, problem.items, len(host.state.record.solution), seed))
        with contextlib.suppress(BudgetSpent):
            plugin.call(*arguments)
        return host.outcome()
