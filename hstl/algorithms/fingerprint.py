"""The digest of users' code in memory. It tells versions of a notebook's class apart, and names compiled code."""

import contextlib
import copy
import dataclasses
import dis
import enum
import hashlib
import inspect
import io
import pickle
from collections.abc import Callable, Iterator
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType, WrapperDescriptorType
from typing import Any

import numpy as np

from hstl.algorithms.base import Algorithm, Repairing

_HOOKS = ("__init__", "__post_init__", "__call__")
_WHOLE_IN_A_PICKLE = (np.generic, np.dtype, np.ufunc, BuiltinFunctionType, WrapperDescriptorType, slice, range)
# A class or function of ours counts by the module that it was first released in, so that moving it is no edit.
_RELEASED_NAMES = {
    "hstl.compiler.marks": "hstl.algorithms.base",
    "hstl.evaluation.solutions": "hstl.engines.evaluator",
    "hstl.evaluation.evaluator": "hstl.engines.evaluator",
    "hstl.evaluation.result": "hstl.engines.result",
    "hstl.importing.api": "hstl.importing",
    "hstl.kinds.reading": "hstl.kinds.helpers",
    "hstl.solving.api": "hstl.solving",
    "hstl.solving.checking": "hstl.checking",
}


class Fingerprint:
    """Covers bytecode and every value that it uses, but no file names or line numbers.

    Stored runs are named by `outline`, and `digest` adds what that leaves out. Folders keep both, so a change to
    what they cover would have runs done again.
    `opaque` has the objects that may hold more than either can see, such as machine code.
    """

    def __init__(self, root: Any, is_own: Callable[[str], bool]) -> None:
        self._is_own = is_own
        self._seen: dict[int, object] = {}  # It keeps them alive, so that no id is reused.
        self._details: list[Any] = []
        self._later: list[Any] = []
        self.opaque: list[object] = []
        self.outline = hashlib.sha256(repr(self._describe(root)).encode()).digest()
        while self._later:
            self._details.append(self._describe(self._contents_or_self(self._later.pop())))
        self.digest = hashlib.sha256(self.outline + repr(self._details).encode()).hexdigest()

    def _describe(self, value: Any) -> Any:
        self._details.append(type(value).__name__)
        if isinstance(value, str | bytes | int | float | complex | None | list | tuple | enum.Enum):
            self._later += [type(value)] if self._is_own(type(value).__module__) else []  # An Enum or a NamedTuple.
        if isinstance(value, str | bytes | int | float | complex | None):
            return value
        if isinstance(value, list | tuple):
            return [self._describe(item) for item in value]
        if isinstance(value, set | frozenset):
            return self._describe_set(value)
        if isinstance(value, dict):
            return [(self._describe(key), self._describe(item)) for key, item in value.items()]
        if isinstance(value, np.ndarray):
            self._details.append(value.dtype)
            return value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, CodeType):
            self._details.append((value.co_varnames, value.co_argcount, value.co_kwonlyargcount))
            return self._describe_code(value)
        if isinstance(value, property):
            return self._describe(value.fget)
        if not isinstance(value, ModuleType | type) and (wrapped := getattr(value, "__wrapped__", None)):
            if isinstance(value, FunctionType):
                self._later.append(value)
            elif not isinstance(value, staticmethod | classmethod) and self._is_own(getattr(wrapped, "__module__", "")):
                self.opaque.append(value)
            return self._describe(wrapped)
        if isinstance(value, ModuleType | type | FunctionType):
            module = value.__name__ if isinstance(value, ModuleType) else value.__module__
            if id(value) in self._seen or not self._is_own(module):
                self._details.append(list(self._seen).index(id(value)) if id(value) in self._seen else None)
                return _RELEASED_NAMES.get(module, module), value.__name__
            self._seen[id(value)] = value
            return self._describe(_contents(value))
        return self._describe_object(value)

    def _describe_code(self, code: CodeType) -> Any:
        return code.co_code, code.co_names, self._describe(code.co_consts)

    def _describe_set(self, items: set[Any] | frozenset[Any]) -> list[str]:
        """The order of a set differs between processes."""
        first = len(self._details)
        described = sorted(repr(self._describe(item)) for item in items)
        self._details[first:] = sorted(self._details[first:], key=repr)
        return described

    def _describe_object(self, value: Any) -> Any:
        if id(value) in self._seen:
            self._details.append(list(self._seen).index(id(value)))
            return "seen"
        self._seen[id(value)] = value
        if not isinstance(value, (*_WHOLE_IN_A_PICKLE, enum.Enum)) and type(value).__name__ != "_tuplegetter":
            self.opaque.append(value)
        if not self._is_own(type(value).__module__):
            with contextlib.suppress(Exception):
                return hashlib.sha256(self._pickled(value)).hexdigest(), self._describe(
                    getattr(value, "__self__", None)
                )
        slots = [name for name, _ in inspect.getmembers_static(type(value), inspect.ismemberdescriptor)]
        self._later.append([getattr(value, name, None) for name in slots if not name.startswith("__")])
        return self._describe(type(value)), self._describe(getattr(value, "__dict__", None))

    def _pickled(self, value: Any) -> bytes:
        """A pickle names the classes and functions in an object, but holds none of their code."""
        later = self._later

        class Pickler(pickle.Pickler):
            def reducer_override(self, part: Any) -> Any:
                later.extend([part] if isinstance(part, type | FunctionType) else [])
                return NotImplemented

        Pickler(stream := io.BytesIO()).dump(value)
        return stream.getvalue()

    def _contents_or_self(self, value: Any) -> Any:
        """Describing a decorator's wrapper would lead only to the function that it wraps."""
        is_wrapper = isinstance(value, FunctionType) and hasattr(value, "__wrapped__")
        if not is_wrapper or id(value) in self._seen or not self._is_own(value.__globals__.get("__name__", "")):
            return None if is_wrapper else value
        self._seen[id(value)] = value
        return _contents(value)


class Essence(Fingerprint):
    """Covers only the constants that the code loads, so a docstring is not in it. It adds functions' attributes."""

    def _describe(self, value: Any) -> Any:
        is_new = isinstance(value, FunctionType) and id(value) not in self._seen and self._is_own(value.__module__)
        attributes = {name: each for name, each in vars(value).items() if not name.startswith("__")} if is_new else {}
        described = super()._describe(value)
        return (described, self._describe(attributes)) if attributes and id(value) in self._seen else described

    def _describe_code(self, code: CodeType) -> Any:
        steps = [
            (step.opname, code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.arg)
            for step in dis.get_instructions(code)
        ]
        return code.co_names, code.co_exceptiontable, self._describe(steps)


def _contents(value: ModuleType | type | FunctionType) -> Any:
    if isinstance(value, FunctionType):
        used = {name: value.__globals__[name] for name in names_in(value.__code__) if name in value.__globals__}
        enclosed = inspect.getclosurevars(value).nonlocals
        return value.__code__, value.__defaults__, value.__kwdefaults__, used, dict(enclosed)
    members = {name: item for name, item in vars(value).items() if not name.startswith("__") or name in _HOOKS}
    if isinstance(value, type) and issubclass(value, Repairing):
        members["__init__"] = _init_as_first_released(value)
    return members, getattr(value, "__bases__", ())


def _init_as_first_released(algorithm_class: type[Algorithm]) -> Any:
    """A dataclass's `__init__` lists its bases' parameters too. A new one, or a new order, is no edit."""
    fields = {
        name: field
        for name, field in vars(algorithm_class)["__dataclass_fields__"].items()
        if not field.metadata.get("added")
    }
    names = [
        name
        for base in reversed(algorithm_class.__mro__)
        for name in (*inspect.get_annotations(base), *(["repair"] if Repairing in base.__bases__ else []))
        if name in fields and base is not Repairing
    ]
    members = {name: copy.copy(fields[name]) for name in names}
    members |= {
        "__module__": algorithm_class.__module__,
        "__annotations__": {name: fields[name].type for name in names},
    }
    members |= {"__post_init__": None} if hasattr(algorithm_class, "__post_init__") else {}
    return vars(dataclasses.dataclass(type(algorithm_class.__name__, (), members), kw_only=True, eq=False))["__init__"]


def names_in(code: CodeType) -> list[str]:
    """The globals and attributes that it and its inner functions use, in a fixed order."""
    return sorted({name for each in _with_inner(code) for name in each.co_names})


def globals_in(code: CodeType, instruction: str = "LOAD_GLOBAL") -> list[str]:
    """Outside functions, the instruction is LOAD_NAME."""
    steps = (step for each in _with_inner(code) for step in dis.get_instructions(each))
    return sorted({step.argval for step in steps if step.opname == instruction})


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner(constant)
