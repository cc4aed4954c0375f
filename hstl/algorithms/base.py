"""The base of all algorithms: declared parameters, checked once, and a search."""

import dataclasses
import inspect
import json
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, TypeVar, dataclass_transform

import numpy as np

from hstl.engines.evaluator import Evaluator
from hstl.errors import HstlError, check_choice, check_real, check_whole, unknown
from hstl.problems.problem import Problem

MAX_MEMORY_BITS = 2_000_000_000
_MARK = "hstl_compiled"

Method = TypeVar("Method", bound=Callable[..., Any])


def parameter(default: Any, low: float = -math.inf, high: float = math.inf, *, choices: Sequence[Any] = ()) -> Any:
    """Declare a parameter with the values it may take, so that bad ones stop a sweep before it starts."""
    return dataclasses.field(default=default, metadata={"low": low, "high": high, "choices": tuple(choices)})


def compiled(method: Method) -> Method:
    """Put this above `search` or `improvise` to have it compiled, with the functions and methods that it calls."""
    if not inspect.isfunction(method):
        raise HstlError(f"@hstl.compiled goes above a search or improvise method, not above {method!r:.60}.")
    vars(method)[_MARK] = True
    return method


def is_marked(method: object) -> bool:
    return getattr(method, _MARK, False)


@dataclass_transform(kw_only_default=True)
class Algorithm:
    """Subclass this for a whole search. Annotated class attributes are its parameters."""

    # Raise it whenever a seed's result changes, so that stored runs are not reused.
    _version: ClassVar[int] = 1

    def __init_subclass__(cls) -> None:
        if "__init__" in vars(cls):
            raise HstlError(f"{cls.__name__}: declare parameters as `name: type = default`, not in __init__.")
        dataclasses.dataclass(cls, kw_only=True, eq=False)

    def search(self, evaluate: Evaluator, rng: np.random.Generator) -> None:
        """Look for good packings of `evaluate.problem`, drawing random numbers from `rng` alone."""
        raise NotImplementedError(f"{type(self).__name__} needs a search(self, evaluate, rng) method.")

    @classmethod
    def rough_seconds(cls, problem: Problem, budget: int) -> float | None:
        """About how long a run takes on the algorithm's fastest engine, or None for that engine's usual time."""
        return None


def is_built_in(algorithm: type[Algorithm]) -> bool:
    return algorithm.__module__.startswith("hstl.algorithms.")


def version_of(algorithm: type[Algorithm]) -> int:
    return algorithm._version


def parameters_of(algorithm: type[Algorithm]) -> dict[str, dataclasses.Field[Any]]:
    fields: Sequence[dataclasses.Field[Any]] = (
        dataclasses.fields(algorithm) if dataclasses.is_dataclass(algorithm) else ()
    )
    return {field.name: field for field in fields if field.init}


def defaults_of(algorithm: type[Algorithm]) -> dict[str, Any]:
    fields = parameters_of(algorithm).values()
    made = {f.name: f.default_factory() for f in fields if f.default_factory is not dataclasses.MISSING}
    return {f.name: f.default for f in fields if f.default is not dataclasses.MISSING} | made


def changed_values(algorithm: Algorithm) -> dict[str, Any]:
    """An instance's parameters, less those at their defaults."""
    defaults = {name: repr(value) for name, value in defaults_of(type(algorithm)).items()}
    values = {name: getattr(algorithm, name) for name in parameters_of(type(algorithm))}
    return {name: value for name, value in values.items() if repr(value) != defaults.get(name)}


def summary_of(algorithm: type[Algorithm]) -> str:
    return (inspect.getdoc(algorithm) or "").partition("\n")[0]


def complete_parameters(algorithm: type[Algorithm], given: Mapping[str, Any], key: str) -> dict[str, Any]:
    """Every parameter, checked and in one spelling: 1 and 1.0 must not make two runs of one."""
    fields = parameters_of(algorithm)
    for name in given:
        if name not in fields:
            raise HstlError(f"{key}.{name}: {unknown('parameter', name, fields)}")
    values = defaults_of(algorithm) | dict(given)
    for name in fields:
        if name not in values:
            raise HstlError(f"{key}.{name} has no default; give it a value.")
    return {name: _checked(f"{key}.{name}", field, values[name]) for name, field in fields.items()}


def kind_of(field: dataclasses.Field[Any]) -> str:
    """The annotation's name, less `| None`. It is a string under `from __future__ import annotations`."""
    return str(getattr(field.type, "__name__", field.type)).removesuffix(" | None")


def allows_none(field: dataclasses.Field[Any]) -> bool:
    return field.default is None or "None" in str(field.type)


def _as_declared(key: str, value: Any, choices: Sequence[Any]) -> Any:
    """The choice that `value` stands for: 10.0 is 10, and so is "10" from a command line, but 1 is not True."""
    value = value.item() if isinstance(value, np.generic) else value
    plain = [choice.item() if isinstance(choice, np.generic) else choice for choice in choices]
    for choice in plain:
        spelt_alike = json.dumps(choice, default=str) == json.dumps(value, default=str)
        if spelt_alike or (choice == value and isinstance(choice, bool) == isinstance(value, bool)):
            return choice
    texts = {str(choice): choice for choice in plain}
    return texts[check_choice(key, str(value), texts)]


def _checked(key: str, field: dataclasses.Field[Any], value: Any) -> Any:
    low, high = field.metadata.get("low", -math.inf), field.metadata.get("high", math.inf)
    if value is None and allows_none(field):
        return None
    if choices := field.metadata.get("choices"):
        value = _as_declared(key, value, choices)
        return float(value) if kind_of(field) == "float" and type(value) is int else _as_json(key, value)
    if kind_of(field) == "int":
        return check_whole(key, value, low, high)
    if kind_of(field) == "float":
        return float(check_real(key, value, low, high)) + 0.0
    if kind_of(field) == "bool" and not isinstance(value, bool):
        raise HstlError(f"{key} must be true or false, not {value!r}.")
    return _as_json(key, value)


def _as_json(key: str, value: Any) -> Any:
    try:
        return json.loads(json.dumps(value, allow_nan=False))
    except (TypeError, ValueError):
        raise HstlError(f"{key} is stored as JSON, which cannot hold {value!r}.") from None


def check_fit(params: Mapping[str, Any], items: int, key: str) -> None:
    """Refuse a memory that would not fit in a machine's."""
    for name in ("hms", "population"):
        if isinstance(size := params.get(name), int) and size * items > MAX_MEMORY_BITS:
            most = MAX_MEMORY_BITS // items
            raise HstlError(f"{key}.{name} can be at most {most:,} for {items:,} items, not {size:,}.")
