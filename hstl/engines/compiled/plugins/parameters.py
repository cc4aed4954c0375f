"""Numba's types for an algorithm's parameters. They come from the declarations, so that any value fits them."""

import contextlib
import dataclasses
import re
from collections.abc import Iterable
from typing import Any

import numba
import numpy as np
from numba.core import types
from numba.np.numpy_support import as_dtype

from hstl.algorithms.base import Algorithm, allows_none, parameters_of, type_name_of

_SIMPLE = {"bool": types.boolean, "int": types.int64, "float": types.float64, "str": types.unicode_type}


def parameter_types(algorithm: Algorithm) -> dict[str, Any]:
    """Those that compiled code cannot hold, such as a dictionary, are left out."""
    fields = parameters_of(type(algorithm))
    found = {name: _type_of(field, getattr(algorithm, name)) for name, field in sorted(fields.items())}
    found |= attribute_types(algorithm, vars(algorithm).keys() - fields.keys())  # Set in __post_init__.
    return {name: numba_type for name, numba_type in found.items() if numba_type is not None}


def attribute_types(plugin: object, names: Iterable[str]) -> dict[str, Any]:
    """By their values."""
    found = {}
    for name in sorted(names):
        if not isinstance(value := getattr(plugin, name), list | set):
            with contextlib.suppress(ValueError):
                found[name] = numba.typeof(value)
    return found


def as_argument(value: Any, numba_type: Any) -> Any:
    """A list travels as an array or a tuple, which need no converting at each use."""
    if not isinstance(value, list):
        return value
    return np.array(value, dtype=as_dtype(numba_type.dtype)) if isinstance(numba_type, types.Array) else tuple(value)


def _type_of(field: dataclasses.Field[Any], value: Any) -> Any:
    values = [*field.metadata.get("choices", ()), value]
    if isinstance(value, list):
        declared = re.search(r"\[(\w+)", str(field.type))
        entry = _common_type(value, declared[1] if declared else "")
        if entry == types.unicode_type:
            return types.UniTuple(entry, len(value))
        return entry and types.Array(entry, 1, "C", readonly=True)
    numba_type = _common_type([each for each in values if each is not None], type_name_of(field))
    if numba_type is None:
        return types.none if value is None else None
    return types.Optional(numba_type) if None in values or allows_none(field) else numba_type


def _common_type(values: list[Any], declared: str) -> Any:
    names = {type(value).__name__ for value in values}
    if declared in _SIMPLE and names <= {declared, "int" if declared == "float" else declared}:
        return _SIMPLE[declared]
    if names == {"int", "float"}:
        return types.float64
    return _SIMPLE.get(names.pop()) if len(names) == 1 else None
