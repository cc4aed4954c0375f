"""A study's factors: the parameters that vary, and their values as functions of a number from 0 to 1."""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hstl.algorithms.base import Algorithm, complete_parameters, defaults_of, kind_of, parameters_of
from hstl.errors import HstlError, check_real, unknown

from .config import PACKAGED, read_yaml
from .problem_list import as_list

log = logging.getLogger("hstl")

_RANGE_KEYS = ("low", "high", "log", "choices")
# Parameters of ours that have no shipped range, and that a study varies only when it is told to.
_HELD = {"repair", "bw_min", "bw_max", "tp_min", "tlp_power", "mutations_min"}
_HELD |= {"hms_final", "core", "tlp", "pitches", "swap", "blur"}


@dataclass(frozen=True)
class Factor:
    name: str
    low: float = 0
    high: float = 1
    log: bool = False
    whole: bool = False
    choices: tuple[Any, ...] = ()

    def at(self, share: float) -> Any:
        """Choices get equal parts of the interval. So do whole numbers, on their scale."""
        if self.choices:
            return self.choices[min(int(share * len(self.choices)), len(self.choices) - 1)]
        low, high = (self.low - 0.5, self.high + 0.5) if self.whole else (self.low, self.high)
        value = low * (high / low) ** share if self.log else low + (high - low) * share
        return min(max(round(value) if self.whole else float(f"{value:.6g}"), self.low), self.high)

    def levels(self, count: int) -> list[Any]:
        """Distinct values from end to end."""
        return list(self.choices) or list(dict.fromkeys(self.at(step / (count - 1)) for step in range(count)))


def shipped_ranges() -> dict[str, Any]:
    return dict(read_yaml(PACKAGED / "experiment" / "sensitivity.yaml")["study"]["ranges"])


def read_factors(
    study: Mapping[str, Any], algorithm: type[Algorithm], base: dict[str, Any], usual: set[str]
) -> list[Factor]:
    """There may be none. `usual` names the ranges that may belong to other algorithms."""
    parameters, ranges = parameters_of(algorithm), dict(study["ranges"])
    if strays := sorted(ranges.keys() - parameters.keys() - usual):
        raise HstlError(f"study.ranges.{strays[0]}: {unknown('parameter', strays[0], parameters)}")
    wanted = study["factors"]
    if isinstance(wanted, Mapping):
        ranges, wanted = ranges | dict(wanted), list(wanted)
    if wanted is None:
        # The parameters that a plug-in adds vary over the bounds that they declare.
        ours = _HELD | shipped_ranges().keys()
        own = [name for name, field in parameters.items() if _declared(field.metadata) and name not in ours]
        wanted = [name for name in parameters if ranges.get(name) is not None or (name in own and name not in ranges)]

    factors = []
    for name in dict.fromkeys(map(str, as_list(wanted))):
        if name not in parameters:
            raise HstlError(f"study.factors: {unknown('parameter', name, parameters)}")
        spec = ranges.get(name) or _declared(parameters[name].metadata)
        factor = _factor(name, spec, kind_of(parameters[name]))
        # Each parameter's valid values are an interval of its own, so valid ends make the whole design valid.
        for value in factor.choices or (factor.low, factor.high):
            complete_parameters(algorithm, base | {name: value}, "study.ranges")
        factors.append(factor)
        if study["factors"] is None and base[name] != defaults_of(algorithm).get(name, base[name]):
            log.warning("%s is set, but it will be varied. To hold it, list the others in study.factors.", name)
    return factors


def _declared(metadata: Mapping[str, Any]) -> dict[str, Any] | None:
    if choices := metadata.get("choices"):
        return {"choices": choices} if len(choices) > 1 else None
    bounded = math.isfinite(metadata.get("low", math.inf)) and math.isfinite(metadata.get("high", math.inf))
    return {"low": metadata["low"], "high": metadata["high"]} if bounded else None


def _factor(name: str, spec: Any, kind: str) -> Factor:
    key = f"study.ranges.{name}"
    if isinstance(spec, list | tuple | range):
        is_interval = len(spec) == 2 and kind in ("int", "float")
        spec = {"low": spec[0], "high": spec[1]} if is_interval else {"choices": spec}
    if not isinstance(spec, Mapping):
        raise HstlError(f"{name} needs a range, such as '{key}=[1,10]', or a list of choices.")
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
    if kind == "int":
        low, high = math.ceil(low), math.floor(high)
    return Factor(name, low, high, bool(spec.get("log")), kind == "int")
