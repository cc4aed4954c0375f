"""From what is given for an algorithm to its settings. Grids, studies and tunings all get theirs here."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from hstl.algorithms.base import Algorithm, as_stored, complete_parameters, defaults_of, parameters_of, why_ruled_out
from hstl.algorithms.conditions import Conditions, conditions_of, idle_parameters
from hstl.engines.choice import engine_for
from hstl.errors import HstlError, unknown
from hstl.results.schema import Variant, params_json

from .algorithm_list import Entry
from .config import Config, value_at
from .exclusion import Exclusion
from .interpolation import value_of_tie
from .setting_list import NAME
from .values import CONDITIONS_OF_A_RUN, LogRange, Mark, axis, ties_in, with_each_tie

Values = dict[str, Any]


class Draft(NamedTuple):
    """One value from each axis, which may still be a tie."""

    own: Values  # By parameter.
    outer: Values  # By key: the conditions of a run, and all else that a tie leads to.


class Setting(NamedTuple):
    params: Values  # Complete and checked. An idle one is at its default.
    idle: list[str]
    name: str | None
    engine: str
    budget: Any
    time_limit: Any
    target: Any


@dataclass(frozen=True)
class Design:
    """One algorithm's. It holds no class, so that it can travel in a plan."""

    algorithm: str
    drafts: list[Draft]
    defaults: Values
    conditions: Conditions
    ranges: Values  # Of its own, for a study or a tuning.
    exclusions: list[Exclusion]

    def settings(self, algorithm_class: type[Algorithm]) -> Iterator[Setting]:
        return (self._setting(algorithm_class, draft) for draft in self.drafts)

    def only(self, place: int) -> "Design":
        return replace(self, drafts=[self.drafts[place]])

    def varied(self, algorithm_class: type[Algorithm], factors: Values) -> Setting:
        """Its first setting with these values. Tied parameters follow them."""
        own, outer = self.drafts[0]
        return self._setting(algorithm_class, Draft(own | factors, outer))

    def excluding(self, setting: Setting) -> list[Exclusion]:
        """Those that leave it out, on all problems or on some."""
        if not self.exclusions:
            return []
        facts = {key: getattr(setting, key) for key in ("name", *CONDITIONS_OF_A_RUN)}
        facts |= {name: value for name, value in setting.params.items() if name not in setting.idle}
        return [each for each in self.exclusions if each.fits_setting(facts | {"algorithm": self.algorithm})]

    def why_left_out(self, algorithm_class: type[Algorithm], setting: Setting) -> str:
        """For a study or a tuning, whose settings run on every problem. Empty if it may run."""
        if exclusions := [each for each in self.excluding(setting) if "problem" not in each.values]:
            return f"exclude has {exclusions[0]}"
        return why_ruled_out(algorithm_class, setting.params)

    def variant_at(self, base: Variant, algorithm_class: type[Algorithm], factors: Values) -> Variant | None:
        """None if it is left out."""
        setting = self.varied(algorithm_class, factors)
        if factors and self.why_left_out(algorithm_class, setting):
            return None
        return base._replace(params=params_json(as_stored(algorithm_class, setting.params)))

    def leaders_of(self, key: str) -> list[str]:
        """The own parameters that this key is tied to in the first setting, also through others."""
        own, outer = self.drafts[0]
        values = outer | {self.key_of(name): value for name, value in own.items()}
        keys = _reached([values.get(key)], values.get)
        return [key.rpartition(".")[2] for key in keys if key not in outer]

    def key_of(self, parameter: str) -> str:
        return f"algorithm.{self.algorithm}.{parameter}"

    def _setting(self, algorithm_class: type[Algorithm], draft: Draft) -> Setting:
        given = {name: self._untied(value, draft, (self.key_of(name),)) for name, value in draft.own.items()}
        name = given.pop(NAME, None)
        try:
            params = complete_parameters(algorithm_class, given, f"algorithm.{self.algorithm}")
        except HstlError as error:
            tied = (value for each, value in draft.own.items() if str(error).startswith(f"{self.key_of(each)} "))
            raise HstlError(
                f"{error}{''.join(f' It is tied to {tie.keys[0]}.' for tie in ties_in(list(tied)))}"
            ) from None
        if idle := idle_parameters(self.conditions, params):
            at_rest = {each: self.defaults[each] for each in idle if each in self.defaults}
            params = complete_parameters(algorithm_class, params | at_rest, f"algorithm.{self.algorithm}")
        conditions = {key: self._untied(draft.outer[key], draft, (key,)) for key in CONDITIONS_OF_A_RUN}
        return Setting(params, idle, name, **conditions | {"engine": engine_for(algorithm_class, conditions["engine"])})

    def _untied(self, value: Any, draft: Draft, path: tuple[str, ...]) -> Any:
        def value_of(key: str) -> Any:
            if key in path:
                raise HstlError(f"the ties go in a circle: {' -> '.join([*path[path.index(key) :], key])}.")
            if key in draft.outer:
                return self._untied(draft.outer[key], draft, (*path, key))
            name = key.rpartition(".")[2]
            if name not in draft.own and name not in self.defaults:
                raise HstlError(f"{path[-1]} is tied to {key}, which has no value.")
            return self._untied(draft.own.get(name, self.defaults.get(name)), draft, (*path, key))

        return with_each_tie(value, lambda tie: value_of_tie(tie, list(map(value_of, tie.keys))))


def size_of(name: str, entry: Entry) -> int:
    """Its own settings, before any is made."""
    return sum(math.prod(map(len, axes.values())) for axes in entry.grids(name))


def design_of(
    name: str, entries: Mapping[str, Entry], config: Config, exclusions: list[Exclusion], most: int
) -> Design:
    """As in Hydra, every axis is crossed with every other, and a tie is no axis."""
    entry = entries[name]
    blocks = _outer_blocks(name, entries, config)
    if (count := size_of(name, entry) * math.prod(map(len, blocks))) > most:
        raise HstlError(f"with its ties, {name} has {count:,} settings; the limit is {most:,}.")
    outers = [{key: value for row in rows for key, value in row.items()} for rows in itertools.product(*blocks)]
    drafts = [Draft(own, outer) for own in _own_values(name, entry) for outer in outers]
    return Design(
        name, drafts, defaults_of(entry.algorithm_class), conditions_of(entry.algorithm_class), entry.ranges, exclusions
    )


def _own_values(name: str, entry: Entry) -> Iterator[Values]:
    for axes in entry.grids(name):
        for values in itertools.product(*axes.values()):
            yield dict(zip(axes, values, strict=True))


def _reached(values: list[Any], value_under: Callable[[str], Any]) -> list[str]:
    """The keys that the ties in these values lead to, directly or not."""
    keys = list(dict.fromkeys(key for tie in ties_in(values) for key in tie.keys))
    for key in keys:  # It grows.
        keys += dict.fromkeys(each for tie in ties_in(value_under(key)) for each in tie.keys if each not in keys)
    return keys


def _outer_blocks(name: str, entries: Mapping[str, Entry], config: Config) -> list[list[Values]]:
    """Each is a list of values that go together. Those of one other algorithm do, and any other key stands alone."""

    def owner_of(key: str) -> str | None:
        owner, _, parameter = key.removeprefix("algorithm.").rpartition(".")
        if not key.startswith("algorithm.") or owner not in entries:
            return None
        if parameter not in (known := parameters_of(entries[owner].algorithm_class)):
            raise HstlError(f"${{{key}}}: {unknown('parameter', parameter, known)}")
        if owner != name and parameter in entries[owner].ranges:
            raise HstlError(f"${{{key}}} is a range. Only a parameter of {owner} itself can follow it.")
        return owner

    def value_under(key: str) -> Any:
        if owner := owner_of(key):
            return [each.get(key.rpartition(".")[2]) for each in (entries[owner].given, *entries[owner].instances)]
        if (value := value_at(config, key)) is Mark.DEFAULT:
            raise HstlError(f"${{{key}}}: that key is not set, nor is it a parameter of an algorithm in this sweep.")
        return value.whole() if key == "budget" and isinstance(value, LogRange) else value

    own = [value for each in (entries[name].given, *entries[name].instances) for value in each.values()]
    keys = dict.fromkeys([*CONDITIONS_OF_A_RUN, *_reached([*own, *map(config.get, CONDITIONS_OF_A_RUN)], value_under)])
    blocks = [[{key: each} for each in axis(key, value_under(key))] for key in keys if not owner_of(key)]
    for other in dict.fromkeys(filter(None, map(owner_of, keys))):
        if other != name:
            wanted = {key: key.rpartition(".")[2] for key in keys if owner_of(key) == other}
            defaults = defaults_of(entries[other].algorithm_class)
            rows = (
                {key: values.get(parameter, defaults.get(parameter)) for key, parameter in wanted.items()}
                for values in _own_values(other, entries[other])
            )
            blocks.append(list({repr(row): row for row in rows}.values()))
    return blocks
