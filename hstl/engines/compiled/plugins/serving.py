"""A compiled kind: `hstl.evaluation.kind_requests.serve` with the kind's methods, as an entry point of its own."""

from collections.abc import Sequence
from typing import Any

import numba
from numba.core import types

from hstl.compiler.cache import Source
from hstl.engines.compiled.plugins.faults import in_plain_words
from hstl.engines.compiled.plugins.handles import Handle, viewer
from hstl.engines.compiled.plugins.units import Pinned, Unit, compile_unit, numeric_attributes
from hstl.evaluation.kind_requests import RequestBuffers, Server, new_buffers, serve
from hstl.problems.general import GeneralProblem
from hstl.problems.kind import Kind
from hstl.problems.knapsack import Knapsack

_BUFFERS = numba.typeof(new_buffers(GeneralProblem.of(Knapsack([1], [[1]], [1]))))
_buffers_at = viewer(
    Handle("buffers", _BUFFERS, {name: place for place, name in enumerate(RequestBuffers._fields)}, {})
)
_units: dict[tuple[Any, ...], Unit] = {}


def compiled_server(kind: Kind, buffers: RequestBuffers) -> Server:
    fields = numeric_attributes(kind)
    if (key := (type(kind), *fields.items())) not in _units:
        with in_plain_words(type(kind).__name__, "remove @hstl.compiled"):
            _units[key] = compile_unit("kind", kind, fields, _source, functions=[serve])
    unit, own, its_buffers = _units[key], Pinned.attributes(kind, fields), Pinned(buffers, _BUFFERS)

    def in_machine_code(request: int, kind: Kind = kind) -> None:
        """The watchdog finds it by its name, and reads its `kind`."""
        unit.call(own.address, its_buffers.address, request)

    return Server(in_machine_code, (unit.address, own.address, its_buffers.address))


def _source(own: Handle, functions: Sequence[Any]) -> Source:
    kind_at, [compiled_serve] = viewer(own), functions

    def answer(kind: int, buffers: int, request: int) -> None:
        compiled_serve(kind_at(kind), _buffers_at(buffers), request)

    return answer, (types.int64,) * 3
