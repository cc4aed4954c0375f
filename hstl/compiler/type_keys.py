"""What decides the machine code for one of Numba's types. Its printed name leaves out fields, members and code."""

from typing import Any

from numba.core import types

_NAMED_IN_FULL = (
    types.Number,
    types.Boolean,
    types.NoneType,
    types.UnicodeType,
    types.CharSeq,
    types.UnicodeCharSeq,
    types.NPDatetime,
    types.NPTimedelta,
    types.RangeType,
    types.SliceType,
    types.NumberClass,
    types.NumPyRandomGeneratorType,
    types.NumPyRandomBitGeneratorType,
)


def contents_of_type(numba_type: Any, opaque: list[object]) -> Any:
    """As plain values and classes. A type that may hold more, such as a function's, is added to `opaque`."""
    inner: list[Any] = []
    facts: Any = None
    if isinstance(numba_type, types.BaseNamedTuple):
        inner, facts = list(numba_type.types), (numba_type.fields, numba_type.instance_class)
    elif isinstance(numba_type, types.BaseTuple):
        inner = list(numba_type.types)
    elif isinstance(numba_type, types.EnumMember):
        inner, facts = [numba_type.dtype], numba_type.instance_class
    elif isinstance(numba_type, types.Record):
        inner, facts = [each.type for each in numba_type.fields.values()], repr(numba_type.dtype)
    elif isinstance(numba_type, types.Buffer | types.DType | types.ListType):
        inner = [numba_type.dtype]
    elif isinstance(numba_type, types.DictType):
        inner = [numba_type.key_type, numba_type.value_type]
    elif isinstance(numba_type, types.Optional):
        inner = [numba_type.type]
    elif not isinstance(numba_type, _NAMED_IN_FULL):
        opaque.append(numba_type)
    return str(numba_type), facts, [contents_of_type(each, opaque) for each in inner]
