"""A digest of a class that has no file to hash, such as one from a notebook."""

import contextlib
import hashlib
import inspect
import pickle
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_HOOKS = ("__init__", "__post_init__", "__call__")


def fingerprint(kind: type, is_own: Callable[[str], bool]) -> bytes:
    """Covers its methods' bytecode and the globals they use, but no file names or line numbers."""
    seen: dict[int, object] = {}  # It keeps them alive, so that no id is reused.

    def describe(value: Any) -> Any:
        if isinstance(value, str | bytes | int | float | complex | None):
            return value
        if isinstance(value, list | tuple):
            return [describe(item) for item in value]
        if isinstance(value, set | frozenset):
            return sorted(repr(describe(item)) for item in value)
        if isinstance(value, dict):
            return [(describe(key), describe(item)) for key, item in value.items()]
        if isinstance(value, np.ndarray):
            return value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, CodeType):
            return value.co_code, value.co_names, describe(value.co_consts)
        if isinstance(value, property):
            return describe(value.fget)
        if wrapped := getattr(value, "__wrapped__", None) if not isinstance(value, ModuleType | type) else None:
            return describe(wrapped)
        if isinstance(value, ModuleType | type | FunctionType):
            module = value.__name__ if isinstance(value, ModuleType) else value.__module__
            if id(value) in seen or not is_own(module):
                return module, value.__name__
            seen[id(value)] = value
            return describe(_contents(value))
        if id(value) in seen:
            return "seen"
        seen[id(value)] = value
        # A pickle names an object's class, but holds none of its code.
        if not is_own(type(value).__module__):
            with contextlib.suppress(Exception):
                return hashlib.sha256(pickle.dumps(value)).hexdigest(), describe(getattr(value, "__self__", None))
        return describe(type(value)), describe(getattr(value, "__dict__", None))

    return hashlib.sha256(repr(describe(kind)).encode()).digest()


def _contents(value: ModuleType | type | FunctionType) -> Any:
    if isinstance(value, FunctionType):
        used = {
            name: value.__globals__[name] for name in sorted(set(_names(value.__code__))) if name in value.__globals__
        }
        enclosed = inspect.getclosurevars(value).nonlocals
        return value.__code__, value.__defaults__, value.__kwdefaults__, used, dict(enclosed)
    members = {name: item for name, item in vars(value).items() if not name.startswith("__") or name in _HOOKS}
    return members, getattr(value, "__bases__", ())


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
