"""The base of all algorithms: declared parameters, checked once, and a search."""

import copy
import dataclasses
import functools
import inspect
import json
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, ClassVar, cast, dataclass_transform

import numpy as np

from hstl.errors import HstlError, check_choice, check_real, check_whole, unknown
from hstl.evaluation.evaluator import Evaluator
from hstl.evaluation.repair import NAMED, REPAIRS
from hstl.evaluation.repair_names import as_repair, repair_named
from hstl.evaluation.start import COINS, as_start, check_length
from hstl.problems.problem import Problem
from hstl.process.own_modules import note_own_files

MAX_MEMORY_BITS = 2_000_000_000


def parameter(
    default: Any,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    choices: Sequence[Any] = (),
    vary: bool | Sequence[Any] = True,
    log: bool = False,
    when: Mapping[str, Any] | None = None,
) -> Any:
    """Declare a parameter with the values it may take, so that bad ones stop a sweep before it starts.

    Tuning and studies try all those values, on a `log` scale if you wish. `vary` narrows that to two ends or to some
    of the choices. With `vary=False` they leave the parameter alone, unless they are told to vary it.

    With `when={"selection": "tournament"}`, it counts only while that parameter has that value, or one of a list.
    """
    metadata = {"low": low, "high": high, "choices": tuple(choices), "vary": vary, "log": log, "when": when}
    if isinstance(default, list | dict):  # A dataclass wants a fresh one for each instance.
        return dataclasses.field(default_factory=lambda: copy.deepcopy(default), metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


def added_later(default: Any, **metadata: Any) -> Any:
    """A parameter that earlier releases lacked. At its default it is not stored, so their runs keep their identity."""
    return dataclasses.field(default=default, metadata={"added": True, **metadata})


def repair_parameter(default: str, **metadata: Any) -> Any:
    """Any repair is allowed. A study that varies it tries the `choices`."""
    metadata |= {"choices": REPAIRS, "vary": False, "check": as_repair}
    return dataclasses.field(default=default, metadata=metadata)


@dataclass_transform(kw_only_default=True)
class Algorithm:
    """Subclass this for a whole search. Annotated class attributes are its parameters."""

    # Raise it whenever a seed's result changes, so that stored runs are not reused.
    _version: ClassVar[int] = 1

    def __init_subclass__(cls) -> None:
        if "__init__" in vars(cls):
            raise HstlError(f"{cls.__name__}: declare parameters as `name: type = default`, not in __init__.")
        if not is_built_in(cls):
            note_own_files()
        own = inspect.get_annotations(cls)
        for name, annotation in own.items():
            if isinstance(vars(cls).get(name), list | dict) and "ClassVar" not in str(annotation):
                setattr(cls, name, parameter(vars(cls)[name]))
        set_up = vars(cls).get("__post_init__")
        used = {*vars(cls), *(set_up.__code__.co_names if inspect.isfunction(set_up) else ())}
        inherited: dict[str, dataclasses.Field[Any]] = getattr(cls, "__dataclass_fields__", {})
        # A class from before a parameter was added may have its name for something else.
        if taken := [name for name in inherited.keys() & used - own.keys() if inherited[name].metadata.get("added")]:
            cls.__annotations__ = own | dict.fromkeys(taken, ClassVar)
        dataclasses.dataclass(cls, kw_only=True, eq=False)

    def search(self, evaluate: Evaluator, rng: np.random.Generator) -> None:
        """Look for good packings of `evaluate.problem`, drawing random numbers from `rng` alone."""
        raise NotImplementedError(f"{type(self).__name__} needs a search(self, evaluate, rng) method.")

    @classmethod
    def rough_seconds(cls, problem: Problem, budget: int) -> float | None:
        """About how long a run takes on the algorithm's fastest engine, or None for that engine's usual time."""
        return None

    @classmethod
    def why_unfit(cls, problem: Problem) -> str:
        """Why it cannot run on this problem, and what to use. Empty if it can."""
        return ""


def is_built_in(plugin: object) -> bool:
    return plugin.__module__.startswith("hstl.algorithms.")


class Repairing(Algorithm):
    """Subclass this for a whole search with the parameters `repair` and `start`, so that a race can be fair.

    Call `evaluate.start(packing)` on the first member, and `evaluate.repair(packing, self.repair, fill=False)` on all.
    """

    repair: str = repair_parameter("rescue")  # How a packing is made to fit.
    start: Any = added_later(COINS, check=as_start)  # The first packing.


def takes_start(algorithm: type[Algorithm]) -> bool:
    """Whether it has our `start`, and not one of its own."""
    return "check" in getattr(parameters_of(algorithm).get("start"), "metadata", {})


def takes_any_repair(algorithm: type[Algorithm]) -> bool:
    return "check" in getattr(parameters_of(algorithm).get("repair"), "metadata", {})


def start_of(algorithm: Algorithm) -> str:
    return as_start("start", vars(algorithm)["start"]) if takes_start(type(algorithm)) else COINS


def repair_of(algorithm: Algorithm) -> object:
    return vars(algorithm).get("repair")


def stand_in_repair(algorithm: type[Algorithm], repair: object, problem: Problem) -> str | None:
    """What a class uses where its default repair cannot run, if it names one."""
    field = parameters_of(algorithm).get("repair")
    if field is None or "otherwise" not in field.metadata or repair != field.default:
        return None
    return field.metadata["otherwise"] if NAMED[str(repair)].why_unfit(problem) else None


def version_of(plugin: Any) -> int:
    return getattr(plugin, "_version", 1)


def parameters_of(algorithm: type[Algorithm]) -> Mapping[str, dataclasses.Field[Any]]:
    return _fields_of(cast(Hashable, algorithm))


@functools.lru_cache(maxsize=256)  # Planning asks several times for each setting.
def _fields_of(algorithm: Hashable) -> Mapping[str, dataclasses.Field[Any]]:
    fields = dataclasses.fields(algorithm) if dataclasses.is_dataclass(algorithm) else ()
    return {field.name: field for field in fields if field.init}


def declaration_of(algorithm: type[Algorithm], name: str) -> Mapping[str, Any]:
    """What `parameter` said. A subclass that only gives a new default keeps its base's."""
    fields = (parameters_of(ancestor).get(name) for ancestor in algorithm.__mro__)
    return next((field.metadata for field in fields if field and field.metadata), {})


def defaults_of(algorithm: type[Algorithm]) -> dict[str, Any]:
    fields = parameters_of(algorithm).values()
    made = {f.name: f.default_factory() for f in fields if callable(f.default_factory)}
    # By its type, since a class that was pickled has a copy of it.
    return {f.name: f.default for f in fields if type(f.default) is not type(dataclasses.MISSING)} | made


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
    return {
        name: (_checked_number if type(values[name]) in (int, float) else checked_value)(
            f"{key}.{name}", field, values[name]
        )
        for name, field in fields.items()
    }


def why_ruled_out(algorithm: type[Algorithm], params: Mapping[str, Any]) -> str:
    """A class rules a setting out by raising ValueError in `__post_init__`. Empty if it allows this one."""
    if hasattr(algorithm, "__post_init__"):
        try:
            algorithm(**params)
        except HstlError:
            raise
        except ValueError as error:
            return str(error).partition("\n")[0].rstrip(".") or "it gave no reason"
        except Exception:  # Its runs will fail, and show the traceback.
            return ""
    return ""


def unstored_defaults(algorithm: type[Algorithm]) -> dict[str, Any]:
    return {name: field.default for name, field in parameters_of(algorithm).items() if field.metadata.get("added")}


def as_stored(algorithm: type[Algorithm], params: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the complete parameters that are part of a run's identity."""
    unstored = unstored_defaults(algorithm)
    return {name: value for name, value in params.items() if name not in unstored or value != unstored[name]}


def type_name_of(field: dataclasses.Field[Any]) -> str:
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


def checked_value(key: str, field: dataclasses.Field[Any], value: Any) -> Any:
    low, high = field.metadata.get("low", -math.inf), field.metadata.get("high", math.inf)
    if check := field.metadata.get("check"):
        return check(key, value)
    if value is None and allows_none(field):
        return None
    if choices := field.metadata.get("choices"):
        value = _as_declared(key, value, choices)
        return float(value) if type_name_of(field) == "float" and type(value) is int else _as_json(key, value)
    if type_name_of(field) == "int":
        return check_whole(key, value, low, high)
    if type_name_of(field) == "float":
        return float(check_real(key, value, low, high)) + 0.0
    if type_name_of(field) == "bool" and not isinstance(value, bool):
        raise HstlError(f"{key} must be true or false, not {value!r}.")
    return _as_json(key, value)


# A large design has the same few numbers again and again.
_checked_number = functools.lru_cache(maxsize=1024, typed=True)(checked_value)


def _as_json(key: str, value: Any) -> Any:
    try:
        return json.loads(json.dumps(value, allow_nan=False))
    except (TypeError, ValueError):
        raise HstlError(f"{key} is stored as JSON, which cannot hold {value!r}.") from None


def check_repair(text: object, problem: Problem, key: str) -> None:
    if (repair := repair_named(text)) and (reason := repair.why_unfit(problem)):
        raise HstlError(f"{key} cannot run on {problem.name}: {reason}")


def check_fit(algorithm: type[Algorithm], params: Mapping[str, Any], problem: Problem, key: str) -> None:
    """Refuse what needs more than the problem offers, a start of another length, and too large a memory."""
    if reason := algorithm.why_unfit(problem):
        raise HstlError(f"{key.removeprefix('algorithm.')} cannot run on {problem.name}: {reason}")
    if not stand_in_repair(algorithm, params.get("repair"), problem):
        check_repair(params.get("repair"), problem, f"{key}.repair")
    if takes_start(algorithm) and "start" in params:
        check_length(f"{key}.start", params["start"], problem)
    for name in ("hms", "population"):
        if isinstance(size := params.get(name), int) and size * problem.items > MAX_MEMORY_BITS:
            most = MAX_MEMORY_BITS // problem.items
            raise HstlError(f"{key}.{name} can be at most {most:,} for {problem.items:,} items, not {size:,}.")
