"""Arrow arrays straight from buffers. `pyarrow.array` would import pandas, a sixth of a small sweep's time."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa


def column(values: Any, kind: Any) -> Any:
    """An array without nulls, of 64-bit numbers, booleans, text, bytes or lists of numbers."""
    if pa.types.is_list(kind):
        child = column(list(chain.from_iterable(values)), kind.value_type)
        return pa.Array.from_buffers(kind, len(values), [None, _offsets(values)], children=[child])
    if kind in (pa.string(), pa.binary()):
        encoded = values if kind == pa.binary() else [text.encode(errors="replace") for text in values]
        buffers = [_offsets(encoded), pa.py_buffer(b"".join(encoded))]
    elif kind == pa.bool_():
        buffers = [pa.py_buffer(np.packbits(values, bitorder="little"))]
    else:
        buffers = [pa.py_buffer(np.ascontiguousarray(values, np.int64 if kind == pa.int64() else np.float64))]
    return pa.Array.from_buffers(kind, len(values), [None, *buffers])


def batch(rows: Sequence[Sequence[Any]], schema: Any) -> Any:
    columns = zip(zip(*rows, strict=True), schema.types, strict=True)
    return pa.RecordBatch.from_arrays([column(values, kind) for values, kind in columns], schema=schema)


def _offsets(values: Sequence[Any]) -> Any:
    return pa.py_buffer(np.cumsum([0, *map(len, values)], dtype=np.int32))
