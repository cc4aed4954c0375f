"""What sweeps noted of their designs: settings' names, idle and tied parameters, log scales, and exclusions."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from hstl.algorithms.conditions import idle_parameters
from hstl.algorithms.values import value_text
from hstl.results.grid import Invocation, id_of_any_version
from hstl.text.display import listed

_MOST_NAMED = 12


class Note(NamedTuple):
    """Of one variant."""

    name: str | None
    named_by: list[str]  # The parameters that its name stands for.
    idle: list[str]
    ties: dict[str, list[str]]  # The keys that each follows.
    logs: list[str]
    followers: tuple[str, ...]  # Those that are tied to another of its own parameters.


def design_in(invocation: Invocation, algorithm: str) -> dict[str, Any]:
    return dict(invocation.config.get("designs", {}).get(algorithm, {}))


def notes_of(variants: pd.DataFrame, invocations: list[Invocation]) -> pd.Series:
    """Where several sweeps had a variant, the latest that noted anything counts."""
    records: dict[tuple[str, ...], dict[str, Any]] = {}
    for sweep in (each for each in invocations if each.config.get("designs")):
        for variant in sweep.grid.variants:
            records[variant[:3]] = design_in(sweep, variant.algorithm) or records.get(variant[:3], {})
    notes = []
    for *key, settings in variants[["algorithm", "version", "params", "settings"]].to_numpy().tolist():
        record = records.get(tuple(key), {})
        name, idle = record.get("names", {}).get(key[2]), idle_parameters(record.get("when", {}), settings)
        named_by = record.get("named_by", []) if name else []
        followers = tuple(sorted(record.get("followers", ())))
        notes.append(Note(name, named_by, idle, record.get("ties", {}), record.get("logs", []), followers))
    return pd.Series(notes, variants.index, dtype=object)


def followers_among(levels: pd.DataFrame, notes: pd.Series) -> dict[str, list[str]]:
    """The tied columns that the other columns decide, so that they are no axes. Each with the keys that it follows."""
    ties, followers = {name: keys for note in notes for name, keys in note.ties.items()}, {}
    for name in (name for name in ties if name in levels.columns and all(name in note.ties for note in notes)):
        if len(levels.drop_duplicates()) == len(levels.drop(columns=name).drop_duplicates()) and levels.shape[1] > 1:
            levels, followers[name] = levels.drop(columns=name), ties[name]
    return followers


def about_ties(algorithm: str, ties: Mapping[str, list[str]]) -> list[str]:
    cases = [f"{name} is tied to {listed([key.rpartition('.')[2] for key in keys])}" for name, keys in ties.items()]
    return [f"In {algorithm}, {listed(cases)}, so they change together."] if cases else []


def about_followers(invocation: Invocation, algorithm: str) -> list[str]:
    """In a study or a tuning."""
    record = design_in(invocation, algorithm)
    return about_ties(algorithm, {name: record["ties"].get(name, []) for name in record.get("followers", ())})


def about_exclusions(invocations: list[Invocation], rename: Mapping[str, str]) -> list[str]:
    """Unless other sweeps have filled the gap."""
    if not (exclusions := [each for sweep in invocations for each in sweep.config.get("excluded", ())]):
        return []
    planned = {id_of_any_version(*cell[1:]) for sweep in invocations for cell in sweep.grid.cells.values()}
    cases = dict.fromkeys(
        _in_words(each["values"], rename) + (" (in part)" if not planned.isdisjoint(each["cells"]) else "")
        for each in exclusions
        if not each["cells"] or not planned.issuperset(each["cells"])
    )
    more = f"; and {len(cases) - _MOST_NAMED} more" if len(cases) > _MOST_NAMED else ""
    return [f"By design, the experiment leaves out {'; '.join(list(cases)[:_MOST_NAMED])}{more}."] if cases else []


def _in_words(values: Mapping[str, Any], rename: Mapping[str, str]) -> str:
    others = [f"{key}={value_text(value)}" for key, value in values.items() if key not in ("algorithm", "problem")]
    words = [rename.get(str(values["algorithm"]), str(values["algorithm"]))] if "algorithm" in values else ["runs"]
    words += [f"with {', '.join(others)}"] if others else []
    return " ".join([*words, *([f"on {values['problem']}"] if "problem" in values else [])])
