"""The `algorithms` key: names, classes and instances, each with the parameters that are given for it."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from hstl.algorithms import BUILT_IN_ALGORITHMS, RIVALS
from hstl.algorithms.base import (
    Algorithm,
    complete_parameters,
    parameters_of,
    takes_any_repair,
    takes_start,
    type_name_of,
)
from hstl.algorithms.program import Program
from hstl.algorithms.values import FOR_ALL_ALGORITHMS
from hstl.errors import HstlError, check_choice, unknown
from hstl.evaluation.start import as_start, is_packing
from hstl.problems.formats.options import ReadOptions
from hstl.solving.api import resolve_algorithm

from ..plugins.programs import TARGET, program_class
from ..plugins.user_files import import_target
from .ablation import switched_off
from .config import PACKAGED, Config, SearchPath
from .overrides import parse_value, with_globs
from .own_parts import OwnParts
from .setting_list import NAME, listed_settings
from .values import (
    SETTINGS,
    Glob,
    Interval,
    LogRange,
    Mark,
    Tie,
    as_list,
    axis,
    not_axes,
    ties_in,
    with_each_tie,
)
from .yaml_files import read_yaml

log = logging.getLogger("hstl")

Given = dict[str, Any]

_CALL = re.compile(r"(range|logrange|interval|tag|choice)\(.*\)")


@dataclass
class Entry:
    """A list in `given` is a grid axis. Each of `instances` has values that replace those given."""

    algorithm_class: type[Algorithm]
    given: Given
    instances: list[Given]
    ranges: Given = field(default_factory=dict)  # From `interval()`.
    is_rival: bool = False  # The report does not take it for the user's own.

    def grids(self, name: str) -> list[dict[str, Sequence[Any]]]:
        return [axes(name, self.given | instance) for instance in self.instances]


def axes(name: str, given: Given) -> dict[str, Sequence[Any]]:
    return {key: axis(f"algorithm.{name}.{key}", value) for key, value in given.items()}


def chosen_algorithms(config: Config, search: SearchPath, parts: OwnParts | None = None) -> dict[str, Entry]:
    """By the name under which each runs. `parts` gets the code of users' repairs."""
    parts = parts or OwnParts(search)
    defined: dict[str, Given] = config["algorithm"]
    if isinstance(studied := config["study"]["algorithm"], list | tuple | Glob) and config["algorithms"] == [studied]:
        config["algorithms"] = studied
    config["algorithms"] = _without_globs(config["algorithms"], defined)
    classes, instances = _requested(config["algorithms"])
    for name, algorithm_class in classes.items():
        if algorithm_class:
            defined[name] = defined.get(name, {}) | {"_target_": algorithm_class}
    if config["study"]["ablate"]:
        for name in _ablate(config, list(classes), parts):
            off = not_axes(config["ablated"][name]["values"])
            classes[name], instances[name] = None, [each | off for each in instances[next(iter(classes))]]
    parents = _inherit(defined)
    _check_names(defined, list(classes), search)
    _warn_of_idle_settings(defined, {*classes, *parents}, search)

    entries = {name: _entry(name, dict(defined[name]), instances[name], config, parts) for name in classes}
    _share(config, entries, parts)
    for name, entry in entries.items():
        _settle(name, entry)
    ranges = config["study"]["ranges"]
    if isinstance(repairs := ranges.get("repair"), list | tuple):
        ranges["repair"] = _repairs("study.ranges.repair", repairs, parts)
    return entries


def _without_globs(algorithms: Any, defined: Mapping[str, Given]) -> Any:
    entries = with_globs("algorithms", algorithms)
    if not any(isinstance(entry, Glob) for entry in entries):
        return algorithms
    names = sorted(name for name, given in defined.items() if "_target_" in given or "_like_" in given)
    found: list[Any] = []
    for entry in entries:
        if isinstance(entry, Glob) and not entry.among(names):
            raise HstlError(f"algorithms: {entry} leaves no algorithm. `hstl list` names them.")
        found += [each for each in entry.among(names) if each not in found] if isinstance(entry, Glob) else [entry]
    return found


def _entry(name: str, given: Given, instances: list[Given], config: Config, parts: OwnParts) -> Entry:
    key, is_rival, listed = f"algorithm.{name}", given.pop("_rival_", False), given.pop(SETTINGS, None)
    algorithm_class = _class_of(name, given, config, parts)
    if listed is not None:
        reading = ReadOptions(decimal=config["decimal"], encoding=config["encoding"])
        rows = listed_settings(f"{key}.{SETTINGS}", listed, parameters_of(algorithm_class), reading)
        for each in given:
            if all(each in row for row in rows) and not issubclass(
                algorithm_class, Program
            ):  # That needs them to declare it.
                log.warning("%s.%s is set, but each listed setting has its own, which wins.", key, each)
        instances = [row | instance for row in rows for instance in instances]
    for values in (given, *instances):
        if takes_start(algorithm_class) and "start" in values:
            values["start"] = _starts(f"{key}.start", values["start"])
        if "repair" in values and takes_any_repair(algorithm_class):
            values["repair"] = _repairs(f"{key}.repair", values["repair"], parts)
    return Entry(algorithm_class, given, instances, is_rival=bool(is_rival))


def _class_of(name: str, given: Given, config: Config, parts: OwnParts) -> type[Algorithm]:
    """Leaves only the parameters in `given`."""
    if (target := given.pop("_target_")) in (TARGET, Program):
        return program_class(f"algorithm.{name}", given, _samples(given, config), parts.folders)
    if isinstance(target, type):
        return resolve_algorithm(target)[0]
    return import_target(target, parts.folders, f"algorithm.{name}._target_")


def _samples(given: Given, config: Config) -> dict[str, tuple[list[Any], list[Any]]]:
    """For each key of a program, its plain values, and the ends of its range."""
    samples = {}
    for name, value in given.items():
        ends = config["study"]["ranges"].get(name) or ()
        if isinstance(value, Interval):
            value, ends = value.replaced, value.as_range()
        ends = [ends.get("low", 0), ends.get("high", 0)] if isinstance(ends, Mapping) else list(ends)
        samples[name] = [each for each in as_list(value) if not isinstance(each, Tie | Mark)], ends
    return samples


def _share(config: Config, entries: dict[str, Entry], parts: OwnParts) -> None:
    """The keys that are for all algorithms. A value that is set for one algorithm wins."""
    shared = config["shared"] | {key: config[key] for key in FOR_ALL_ALGORITHMS if config[key] is not None}
    known = dict.fromkeys(name for entry in entries.values() for name in parameters_of(entry.algorithm_class))
    takers = {
        key: [name for name, each in entries.items() if key in parameters_of(each.algorithm_class)] for key in known
    }
    for key, value in shared.items():
        if key not in known and key not in ("repair", "start"):  # Those two were released with only a warning.
            raise HstlError(f"{key}: no algorithm of this sweep has it. {unknown('parameter', key, known)}")
        if key in ("repair", "start"):
            value = _starts(key, value) if key == "start" else _repairs(key, value, parts)
        values = axis(key, value)
        for name, entry in entries.items():
            if key not in parameters_of(entry.algorithm_class):
                log.warning("%s has no parameter `%s`, so that key does not change it.", name, key)
            elif all(key in each for each in entry.instances):
                log.warning("Each setting of %s has its own `%s`, which wins over the one for all.", name, key)
            elif key not in entry.given:
                entry.given[key] = values if len(values) > 1 or isinstance(values[0], list) else values[0]
            else:
                takers[key].remove(name)
                if list(as_list(entry.given[key])) != list(values):
                    log.warning("algorithm.%s.%s is set too, and wins over `%s`.", name, key, key)

    # A tie to a shared key, or to another's copy of it, follows the algorithm's own copy.
    for name, entry in entries.items():
        new_keys: dict[str, str] = {}
        for key in (key for key, names in takers.items() if name in names):
            copies = [f"algorithm.{other}.{key}" for other in takers[key]] if key in shared else []
            spellings = [f"shared.{key}", key] if key in FOR_ALL_ALGORITHMS else [f"shared.{key}"]
            new_keys |= dict.fromkeys([*spellings, *copies], f"algorithm.{name}.{key}")
        entry.given, entry.instances = _with_keys([entry.given, entry.instances], new_keys)


def _with_keys(value: Any, new_keys: Mapping[str, str]) -> Any:
    return with_each_tie(value, lambda tie: tie.renamed(lambda key: new_keys.get(key, key)))


def _settle(name: str, entry: Entry) -> None:
    """What could not be done until the class was known."""
    fields = parameters_of(entry.algorithm_class)
    for key in entry.given:
        if key not in fields:
            is_the_sweeps = key in read_yaml(PACKAGED / "base.yaml")
            advice = f"It is a key of the whole sweep, so write {key}=VALUE."
            raise HstlError(
                f"algorithm.{name}.{key}: {advice if is_the_sweeps else unknown('parameter', key, [*fields, SETTINGS])}"
            )
    for values in (entry.given, *entry.instances):
        for key, value in list(values.items()):
            value_type = type_name_of(fields[key]) if key != NAME else ""
            if value_type in ("int", "float") and isinstance(value, str) and _CALL.fullmatch(value):  # As YAML has it.
                value = parse_value(f"algorithm.{name}.{key}", value)
            if isinstance(value, Interval):
                entry.ranges[key], value = value.as_range(), value.replaced
            if isinstance(value, LogRange) and value_type == "int":
                if len(whole := value.whole()) < len(value):
                    log.warning("algorithm.%s.%s: its logrange has only %d whole values.", name, key, len(whole))
                value = whole
            values[key] = value
            if value is Mark.DEFAULT:
                del values[key]


def _ablate(config: Config, listed: list[str], parts: OwnParts) -> list[str]:
    """Defines the algorithm without each part. Returns the names to add: none if several algorithms are listed."""
    defined, whole = config["algorithm"], listed[0] if len(listed) == 1 else config["study"]["algorithm"]
    if not isinstance(whole, str):
        raise HstlError("study.algorithm: an ablation takes one algorithm.")
    given = defined.get(defined.get(whole, {}).get("_like_"), {}) | defined.get(whole, {})
    given = {key: value for key, value in given.items() if key not in ("_like_", "_rival_", SETTINGS)}
    if "_target_" not in given:
        raise HstlError(f"study.algorithm: {unknown('algorithm', whole, defined)} Your own need --config-dir.")
    config["ablated"] = switched_off(whole, _class_of(whole, given, config, parts), config["study"]["parts"])
    for name, record in config["ablated"].items():
        defined[name] = {"_like_": whole} | not_axes(record["values"]) | defined.get(name, {})
    config["against"] = config["against"] or (whole if whole in listed else None)
    return list(config["ablated"]) if len(listed) == 1 else []


def _is_still_open(value: Any) -> bool:
    return isinstance(value, Tie | Mark | Interval)


def _repairs(key: str, value: Any, parts: OwnParts) -> Any:
    texts = [each if _is_still_open(each) else parts.repair(key, each) for each in axis(key, value)]
    return texts if isinstance(value, list | tuple) else texts[0]


def _starts(key: str, value: Any) -> Any:
    """A list of numbers is one packing, and no axis."""
    if _is_still_open(value):
        return value
    values = [value] if is_packing(value) else axis(key, value)
    return [each if _is_still_open(each) else as_start(key, each) for each in values]


def _requested(algorithms: Any) -> tuple[dict[str, type[Algorithm] | None], dict[str, list[Given]]]:
    """Each name's class, if it came from Python, and the values of each time that it is listed."""
    shipped_names = {algorithm_class: name for name, algorithm_class in BUILT_IN_ALGORITHMS.items()}
    classes: dict[str, type[Algorithm] | None] = {}
    instances: dict[str, list[Given]] = {}
    for entry in axis("algorithms", algorithms):
        algorithm_class, values = (None, {}) if isinstance(entry, str) else resolve_algorithm(entry)
        name = entry if algorithm_class is None else shipped_names.get(algorithm_class, algorithm_class.__name__)
        earlier = classes.get(name, algorithm_class)
        if (earlier or BUILT_IN_ALGORITHMS.get(name)) is not (algorithm_class or BUILT_IN_ALGORITHMS.get(name)):
            raise HstlError(f"algorithms: two different algorithms are called {name!r}.")
        classes[name] = algorithm_class or earlier
        instances.setdefault(name, []).append(not_axes(values))
    return classes, instances


def _inherit(defined: dict[str, Given]) -> set[str]:
    """Replace each `_like_` by what it names. Returns the names that were used so."""
    parents = set()
    for name, given in defined.items():
        if (like := given.pop("_like_", None)) is None:
            continue
        if name in RIVALS and _is_shipped(name, given):
            del given["_target_"]
        if isinstance(like, type | Algorithm):
            algorithm_class, values = resolve_algorithm(like)
            named = next((other for other, known in defined.items() if known.get("_target_") is algorithm_class), "")
            defined[name] = defined.get(named, {}) | {"_target_": algorithm_class} | not_axes(values) | given
        else:
            inherited = defined[check_choice(f"algorithm.{name}._like_", like, defined)]
            theirs, ours = f"algorithm.{like}.", f"algorithm.{name}."
            keys = [key for tie in ties_in(inherited) for key in tie.keys if key.startswith(theirs)]
            defined[name] = _with_keys(inherited, {key: ours + key.removeprefix(theirs) for key in keys}) | given
            parents.add(like)
    return parents


def _is_shipped(name: str, given: Given) -> bool:
    return bool(given.get("_target_") == read_yaml(PACKAGED / "algorithm" / f"{name}.yaml")["_target_"])


def _check_names(defined: dict[str, Given], wanted: list[str], search: SearchPath) -> None:
    known, files = [name for name, given in defined.items() if "_target_" in given], search.options("algorithm")
    for name in wanted:
        if name not in known and name in files:
            raise HstlError(f"algorithm.{name} needs a _target_.")
        if name not in known:
            raise HstlError(f"algorithms: {unknown('algorithm', name, known)} Your own need --config-dir.")
    for name in defined:
        if name not in known and name not in files:
            raise HstlError(f"algorithm.{name}: {unknown('algorithm', name, known)}")


def _warn_of_idle_settings(defined: dict[str, Given], used: set[str], search: SearchPath) -> None:
    for name, algorithm_class in BUILT_IN_ALGORITHMS.items():
        given = {key: value for key, value in defined[name].items() if key not in ("_target_", "_rival_")}
        if not given or name in used or not _is_shipped(name, defined[name]):
            continue
        if search.options("algorithm")[name].is_relative_to(PACKAGED):
            firsts = {key: values[0] for key, values in axes(name, given).items() if key != SETTINGS}
            plain = {key: value for key, value in firsts.items() if not _is_still_open(value)}
            complete_parameters(algorithm_class, plain, f"algorithm.{name}")
            log.warning("algorithm.%s is set, but %s is not in `algorithms`, and will not run.", name, name)
