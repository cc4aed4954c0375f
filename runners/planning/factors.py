"""Which parameters a study or a tuning varies, and over what, from the class and the configuration."""

import logging
import math
from collections.abc import Collection, Mapping
from typing import Any

from hstl.algorithms import BUILT_IN_ALGORITHMS
from hstl.algorithms.base import (
    Algorithm,
    complete_parameters,
    declaration_of,
    defaults_of,
    parameters_of,
    type_name_of,
)
from hstl.algorithms.conditions import condition_text
from hstl.errors import HstlError, check_real, unknown
from hstl.studies.factors import Factor

from .design import Design
from .values import CONDITIONS_OF_A_RUN, as_list, ties_in

log = logging.getLogger("hstl")

_RANGE_KEYS = ("low", "high", "log", "choices")


def keys_of_each(study: Mapping[str, Any], classes: Mapping[str, type[Algorithm]]) -> dict[str, dict[str, Any]]:
    """A range or a factor goes to each algorithm that has such a parameter.

    A range for a built-in algorithm that does not run is no error, so that one file can serve several studies.
    """
    known = {parameter for algorithm_class in classes.values() for parameter in parameters_of(algorithm_class)}
    ranges, wanted = dict(study["ranges"]), study["factors"]
    if isinstance(wanted, Mapping):
        ranges, wanted = ranges | dict(wanted), list(wanted)
    names = list(map(str, as_list(wanted or [])))
    for name in names:
        if name not in known:
            raise HstlError(f"study.factors: {unknown('parameter', name, known)}")
    for name in ranges:
        if name not in known:
            if not any(name in parameters_of(algorithm_class) for algorithm_class in BUILT_IN_ALGORITHMS.values()):
                raise HstlError(f"study.ranges.{name}: {unknown('parameter', name, known)}")
            log.warning("study.ranges.%s is set, but no algorithm here has that parameter.", name)
    own = {
        algorithm: [name for name in names if name in parameters_of(algorithm_class)]
        for algorithm, algorithm_class in classes.items()
    }
    return {
        algorithm: {"ranges": ranges, "factors": None if wanted is None else own[algorithm]} for algorithm in classes
    }


def read_factors(
    study: Mapping[str, Any], algorithm: type[Algorithm], design: Design, *, one_at_a_time: bool = False
) -> list[Factor]:
    """There may be none. What `study.ranges` and the design leave out comes from the class."""
    parameters, ranges, wanted = parameters_of(algorithm), dict(study["ranges"]), study["factors"]
    asked = dict.fromkeys([*(wanted or []), *design.ranges])
    for name in asked:
        if name not in parameters:
            raise HstlError(f"study.factors: {unknown('parameter', name, parameters)}")
    for name in design.ranges.keys() & ranges.keys():
        log.warning("%s has an interval, which wins over study.ranges.%s.", design.key_of(name), name)
    ranges |= design.ranges
    names = list(asked)
    if wanted is None:
        names = [name for name in parameters if _varies_unasked(algorithm, name, ranges)]
    names = _that_can_vary(names, asked, algorithm, design, one_at_a_time)

    factors, base = [], design.varied(algorithm, {}).params
    for name in names:
        given, declared = ranges.get(name), _range_of(algorithm, name)
        key = f"study.ranges.{name}" if given else f"{algorithm.__name__}.{name}"
        if isinstance(given, Mapping) and isinstance(declared, Mapping) and "choices" not in declared:
            given = {**declared, **given}
        key = design.key_of(name) if name in design.ranges else key
        factor = _factor(key, name, given or declared, type_name_of(parameters[name]))
        # Each parameter's valid values are an interval of its own, so valid ends make the whole design valid.
        for value in factor.choices or (factor.low, factor.high):
            complete_parameters(algorithm, base | {name: value}, key.removesuffix(f".{name}"))
            design.varied(algorithm, {name: value})  # So must those be that follow it.
        factors.append(factor)
        if wanted is None and name not in asked and base[name] != defaults_of(algorithm).get(name, base[name]):
            log.warning("%s is set, but it will be varied. To hold it, list the others in study.factors.", name)
    return factors


def usual_factor(algorithm: type[Algorithm], name: str) -> Factor | None:
    """What a study varies it over, unless it is told otherwise."""
    if declaration_of(algorithm, name).get("vary") is False or (declared := _range_of(algorithm, name)) is None:
        return None
    return _factor(f"{algorithm.__name__}.{name}", name, declared, type_name_of(parameters_of(algorithm)[name]))


def _that_can_vary(
    names: list[str], asked: Collection[str], algorithm: type[Algorithm], design: Design, one_at_a_time: bool
) -> list[str]:
    """Not one that follows another key, nor one that would be idle throughout."""
    reasons = {}
    for name in names:
        if tie := next(ties_in(design.drafts[0].own.get(name)), None):
            reasons[name] = f"it is tied to {tie.keys[0].removeprefix(design.key_of(''))}"
    movers: set[str] = set()
    if not one_at_a_time:
        for name in [name for name in names if name not in reasons]:
            movers |= {name, *(each for each in design.defaults if name in design.leaders_of(design.key_of(each)))}
    base, idle = design.varied(algorithm, {}).params, set[str]()
    for name, needs in design.conditions.items():
        held_off = (other in idle or (other not in movers and base[other] not in needs[other]) for other in needs)
        if any(held_off):
            idle.add(name)
            reasons.setdefault(name, f"it counts only with {condition_text(needs)}")
    for name in (name for name in names if name in reasons):
        if name in asked:
            raise HstlError(f"{design.key_of(name)} cannot be varied: {reasons[name]}.")
        log.info("%s will not be varied by itself: %s.", design.key_of(name), reasons[name])
    names = [name for name in names if name not in reasons]
    for key in CONDITIONS_OF_A_RUN:
        if varied := [name for name in design.leaders_of(key) if name in names]:
            raise HstlError(f"{key} is tied to {varied[0]}, but all settings of a study or a tuning need the same.")
    return names


def _varies_unasked(algorithm: type[Algorithm], name: str, ranges: Mapping[str, Any]) -> bool:
    if name in ranges:
        return ranges[name] is not None
    declaration = declaration_of(algorithm, name)
    if declaration.get("vary") is False:
        return False
    has_range = _range_of(algorithm, name) is not None
    is_number = type_name_of(parameters_of(algorithm)[name]) in ("int", "float")
    if not has_range and is_number and not declaration.get("choices"):
        log.warning("%s.%s declares no range, so it will not be varied.", algorithm.__name__, name)
    return has_range


def _range_of(algorithm: type[Algorithm], name: str) -> Any:
    """One that is inherited grows to hold the subclass's own default."""
    field, declared = parameters_of(algorithm)[name], _declared_range(declaration_of(algorithm, name))
    if declared is None and type_name_of(field) == "bool" and not declaration_of(algorithm, name).get("choices"):
        return {"choices": [False, True]}
    default: Any = field.default
    if (
        field.metadata
        or not isinstance(declared, Mapping)
        or "low" not in declared
        or type(default) not in (int, float)
    ):
        return declared
    low, high = min(declared["low"], default), max(declared["high"], default)
    return {"low": low, "high": high, "log": declared["log"] and low > 0}


def _declared_range(declaration: Mapping[str, Any]) -> Any:
    """As in `study.ranges`."""
    vary, choices = declaration.get("vary", True), declaration.get("choices")
    ends = declaration.get("low", -math.inf), declaration.get("high", math.inf)
    if isinstance(vary, bool):
        if choices:
            return {"choices": choices} if len(choices) > 1 else None
        if not all(map(math.isfinite, ends)) or ends[0] == ends[1]:
            return None
    elif not isinstance(vary, list | tuple):
        return vary
    elif choices or len(vary) != 2 or not all(type(end) in (int, float) for end in vary):
        return {"choices": vary}
    else:
        ends = vary[0], vary[1]
    return {"low": ends[0], "high": ends[1], "log": declaration.get("log", False)}


def _factor(key: str, name: str, spec: Any, value_type: str) -> Factor:
    if isinstance(spec, list | tuple | range):
        is_interval = len(spec) == 2 and value_type in ("int", "float")
        spec = {"low": spec[0], "high": spec[1]} if is_interval else {"choices": spec}
    if not isinstance(spec, Mapping):
        raise HstlError(f"{name} needs a range, such as 'study.ranges.{name}=[1,10]', or a list of choices.")
    for entry in spec:
        if entry not in _RANGE_KEYS:
            raise HstlError(f"{key}: {unknown('key', entry, _RANGE_KEYS)}")
    if "choices" in spec:
        if len(choices := tuple(as_list(spec["choices"]))) < 2:
            raise HstlError(f"{key} needs at least two choices.")
        return Factor(name, choices=choices)
    low, high = (check_real(f"{key}.{end}", spec.get(end), -math.inf) for end in ("low", "high"))
    if low >= high or (spec.get("log") and low <= 0):
        raise HstlError(f"{key}: low must be below high, and above 0 on a log scale; they are {low} and {high}.")
    if value_type == "int":
        low, high = math.ceil(low), math.floor(high)
    return Factor(name, low, high, bool(spec.get("log")), value_type == "int")
