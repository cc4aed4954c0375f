"""A user's compiled repair, as an entry point of its own, and the `problem` that it gets."""

from collections.abc import Sequence
from typing import Any

import numba
from numba.core import errors, types

from hstl.compiler.cache import Source
from hstl.compiler.jit import KERNEL_OPTIONS, by_type
from hstl.compiler.marks import is_marked
from hstl.engines.compiled.plugins.evaluator import Evaluator, read_solution, total_up, violation_of
from hstl.engines.compiled.plugins.evaluator_type import STATE
from hstl.engines.compiled.plugins.faults import in_plain_words
from hstl.engines.compiled.plugins.generator import generator_of
from hstl.engines.compiled.plugins.handles import Handle, contents_of, viewer
from hstl.engines.compiled.plugins.state import MachineCode, ProblemView
from hstl.engines.compiled.plugins.units import Pinned, Unit, compile_unit, numeric_attributes
from hstl.evaluation.repair import RETURNS_A_VALUE, Repair

_inlined = numba.njit(**KERNEL_OPTIONS)
_units: dict[tuple[Any, ...], Unit] = {}


def _score(problem: Evaluator, packing: Any) -> tuple[float, float]:
    state = contents_of(problem)
    words, totals = state.own_repair.probe_words, state.own_repair.probe_totals
    read_solution(problem, packing, False, words)
    total_up(problem, words, totals)
    return totals[0] / state.profit_unit, violation_of(totals) / state.weight_unit


def _property(place: int) -> property:
    def read(problem: Evaluator) -> Any:
        return contents_of(problem).problem[place]

    read.__qualname__ = f"problem_{ProblemView._fields[place]}"
    return property(_inlined(read))


# The evaluator's state again, of which a repair sees only this.
_MEMBERS = {name: _property(place) for place, name in enumerate(ProblemView._fields)} | {"score": _inlined(_score)}
_problem_at = viewer(Handle("problem", STATE, {}, _MEMBERS))


def compiled_repair(repair: Repair) -> MachineCode:
    """Of one that has been prepared. It has no addresses if it is not marked."""
    if not is_marked(repair.repair):
        return MachineCode()
    fields = numeric_attributes(repair)
    if (key := (type(repair), *fields.items())) not in _units:
        with in_plain_words(type(repair).__name__):
            _units[key] = compile_unit("repair", repair, fields, _source, roots=["repair"])
    own = Pinned.attributes(repair, fields)
    return MachineCode((_units[key].address, own.address), own)


@by_type
def _is_another(returned: Any, packing: Any) -> Any:
    if isinstance(returned, types.NoneType):
        return lambda returned, packing: False
    if isinstance(returned, types.Array):
        return lambda returned, packing: returned.ctypes.data != packing.ctypes.data
    raise errors.TypingError(_IN_PLACE)


_IN_PLACE = f"a repair {RETURNS_A_VALUE}"


def _source(own: Handle, _: Sequence[Any]) -> Source:
    repair_at = viewer(own)

    def run(repair: int, evaluator: int, unused: int) -> None:
        problem = _problem_at(evaluator)
        state = contents_of(problem)
        packing = state.own_repair.packing
        if _is_another(repair_at(repair).repair(problem, packing, generator_of(state.bits)), packing):
            raise ValueError(_IN_PLACE)

    return run, (types.int64,) * 3
