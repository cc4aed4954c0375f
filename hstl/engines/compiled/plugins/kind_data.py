"""`evaluate.problem.kind` in compiled code: a pointer to the kind's numbers and arrays.

The evaluator has one type for all kinds, so that it is compiled once. What lies behind this pointer is settled only
while a plug-in that reads it is compiled, and is part of the name of that plug-in's machine code.
"""

import contextlib
from collections.abc import Iterator
from typing import Any

from numba.core import cgutils, types
from numba.extending import NativeValue, register_model, typeof_impl, unbox

from hstl.engines.compiled.plugins.handles import Handle, Pointer


class Address(int):
    """Of a kind's attributes, as `Pinned` lays them out."""


class _KindData(Handle):
    is_lasting = True


register_model(_KindData)(Pointer)
_KIND = _KindData("kind_data", types.Tuple([]), {}, {})


@typeof_impl.register(Address)  # type: ignore[untyped-decorator]
def _type_of(value: Address, context: Any) -> Any:
    return _KIND


@unbox(_KindData)  # type: ignore[untyped-decorator]
def _unbox(numba_type: Any, value: Any, context: Any) -> Any:
    return NativeValue(context.builder.inttoptr(context.pyapi.long_as_longlong(value), cgutils.voidptr_t))


@contextlib.contextmanager
def kind_with(fields: dict[str, Any]) -> Iterator[None]:
    _KIND.contents, _KIND.fields = types.Tuple(list(fields.values())), {name: at for at, name in enumerate(fields)}
    try:
        yield
    finally:
        _KIND.contents, _KIND.fields = types.Tuple([]), {}
