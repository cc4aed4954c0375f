"""The part of the records that a report shows, under the author's names, and a sentence on what that leaves out."""

import dataclasses
import fnmatch
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa

from hstl.algorithms.values import value_text
from hstl.errors import HstlError, unknown
from hstl.results.grid import Cell, Grid, Invocation
from hstl.results.schema import Variant
from hstl.text.display import listed, plural

from .choices import Choices
from .designs import about_exclusions
from .labels import RULES, cells_of, group_variants, label_variants
from .old_code import is_old_code
from .problem_names import problem_names, with_problem_names
from .quoted import QUOTED
from .records import Records

_MOST_NAMED = 8
# What a label may say beside the settings.
_FROM_THE_RUNS = re.compile(
    r"\+\d+ free|\d+ failed|stopped at .*|.* CPU time.*|sees all flips|unchecked|[\d.]+ s( on .*)?"
)


class Selection(NamedTuple):
    """`studied` lacks only whole algorithms, since a study or a tuning can be judged only on all its runs."""

    shown: Records
    studied: Records
    under_stored_names: Records  # The same.
    left_out: list[str]
    rename: dict[str, str]  # Also of the algorithms that are named after a renamed one.


def select(records: Records, choices: Choices, *, old_code: bool) -> Selection:
    """Names in `choices` are the stored ones."""
    if old_code and not (
        choices.drop or choices.rename or choices.problems or choices.order or choices.rename_problems
    ):
        left_out = [*about_exclusions(records.invocations, {}), *records.removals]
        return Selection(records, records, records, left_out, {})
    cells, variants = cells_and_variants(records)
    _check_names(choices, set(cells["algorithm"]) | {quote.algorithm for quote in records.quotes}, records.problems)
    rename = _with_ablated(choices.rename, records)
    is_old = is_old_code(cells, records) & (not old_code)
    if is_old.any():
        variants = cells_and_variants(keeping(records, cells.index[~is_old]))[1]
    called = {name: _variants_called(name, variants, records, choices) for name in choices.drop}
    unwanted = {name: found for name, found in called.items() if found is not None}
    keys = [*Variant._fields, *RULES.values()]
    dropped = {tuple(row) for each in unwanted.values() for row in each[keys].to_numpy().tolist()}
    is_dropped = pd.Series([tuple(row) in dropped for row in cells[keys].to_numpy().tolist()], cells.index, bool)
    is_dropped |= cells["algorithm"].isin(choices.drop)
    titles = problem_names(choices, list(records.problems.index))
    problems = _problems_matching(choices, records.problems, titles)
    is_elsewhere = ~cells["problem_id"].isin(problems["id"])

    shown = keeping(records, cells.index[~(is_old | is_dropped | is_elsewhere)], choices.drop)
    if len(records.runs) and not len(shown.runs) and (choices.drop or choices.problems):
        raise HstlError("these choices leave no run to report on.")
    studied = shown
    if any(each.study for each in records.invocations) and len(shown.runs) < len(records.runs):
        studied = keeping(records, cells.index[~cells["algorithm"].isin(choices.drop)], choices.drop)

    runs, parts = records.runs["cell"].value_counts().reindex(cells.index, fill_value=0), []
    if unwanted:
        parts.append(listed(list(unwanted), len(unwanted)))
    if others := [titles.get(name, name) for name in records.problems.index if name not in problems.index]:
        parts.append(f"{len(others):,} of {plural(len(records.problems), 'problem')} ({listed(others, _MOST_NAMED)})")
    if count := int(runs[is_old & ~is_dropped & ~is_elsewhere].sum()):
        names = [rename.get(name, name) for name in cells.loc[is_old & ~is_dropped, "algorithm"].unique()]
        parts.append(f"{plural(count, 'run')} of {listed(names)} with code that has changed since")
    left_out = [f"We also have results that this report leaves out: {'; '.join(parts)}."] if parts else []
    left_out += [*about_exclusions(records.invocations, rename), *records.removals]
    renamed = with_problem_names(_renamed(shown, rename), titles)
    renamed_studied = renamed if studied is shown else with_problem_names(_renamed(studied, rename), titles)
    return Selection(renamed, renamed_studied, studied, left_out, rename)


def cells_and_variants(records: Records) -> tuple[pd.DataFrame, pd.DataFrame]:
    cells = cells_of((cell for each in records.invocations for cell in each.grid.cells.values()), records.runs)
    return cells, group_variants(cells, records.problems, records.invocations)


def _check_names(choices: Choices, stored: set[str], problems: pd.DataFrame) -> None:
    for old in choices.rename.keys() - stored:
        if old in problems.index and old not in choices.from_the_file:
            raise HstlError(f"rename: {old} is a problem. For those, use --rename-problems.")
        choices.refuse("rename", old, unknown("algorithm", old, sorted(stored)))
    names = [choices.rename.get(name, name) for name in stored - set(choices.drop)]
    for name in {name for name in names if names.count(name) > 1}:
        raise HstlError(f"rename: two algorithms would be called {name!r}.")
    for name in choices.order:
        if name not in stored and name.rpartition(" (")[0] not in stored:
            choices.refuse("order", name, unknown("algorithm", name, sorted(stored)))


def _variants_called(name: str, variants: pd.DataFrame, records: Records, choices: Choices) -> pd.DataFrame | None:
    """An algorithm's name means all its variants. With facts in brackets, as in a label, it means those that fit."""
    quoted = {quote.algorithm for quote in records.quotes}
    stored = {*records.runs["algorithm"].unique(), *variants["algorithm"], *quoted}
    if name in stored or name.removesuffix(f" ({QUOTED})") in quoted:
        return variants[variants["algorithm"] == name]
    algorithm, _, bracketed = name.removesuffix(")").rpartition(" (")
    asked = {fact for fact in bracketed.split(", ") if not _FROM_THE_RUNS.fullmatch(fact)}
    labels, fits = label_variants(variants, records.invocations, {}), []
    for label, row in zip(labels, variants.to_dict("records"), strict=True):
        facts = {f"{key}={value_text(value)}" for key, value in row["settings"].items()}
        facts |= {*label.removesuffix(")").partition(" (")[2].split(", "), row["engine"]}
        facts |= {f"{key}={row[column]}" for key, column in RULES.items()}
        fits.append(row["algorithm"] == algorithm and asked <= facts)
    if not any(fits):
        choices.refuse("drop", name, unknown("algorithm", name, sorted({*stored, *labels[~variants["sampled"]]})))
        return None
    return variants[fits]


def _with_ablated(rename: dict[str, str], records: Records) -> dict[str, str]:
    """An algorithm without a part is named after the whole one."""
    names = [name for each in records.invocations for name in each.config.get("ablated", ())]
    wholes = {name: old for name in names for old in rename if name.startswith(f"{old}_no_")}
    return {name: rename[old] + name.removeprefix(old) for name, old in wholes.items()} | rename


def _problems_matching(choices: Choices, problems: pd.DataFrame, titles: Mapping[str, str]) -> pd.DataFrame:
    """By their stored names, or else by the author's."""
    kept: set[str] = set()
    for pattern in choices.problems:
        found = {name for name in problems.index if _fits(name, pattern)}
        if not (found := found or {name for name, title in titles.items() if _fits(title, pattern)}):
            choices.refuse("problems", pattern, unknown("problem", pattern, list(problems.index)))
        kept |= found
    return problems[problems.index.isin(kept)] if kept else problems


def _fits(name: str, pattern: str) -> bool:
    return name == pattern or fnmatch.fnmatchcase(name, pattern)


def keeping(records: Records, cells: Iterable[str], dropped: Collection[str] = ()) -> Records:
    """Only these cells, and their problems. The algorithms that are `dropped` go from all other records too."""
    kept = set(cells)
    is_kept = records.runs["cell"].isin(kept)
    invocations = [
        _with_cells(each, {key: cell for key, cell in each.grid.cells.items() if key in kept})
        for each in records.invocations
        if not each.study or any(variant.algorithm not in dropped for variant in each.grid.variants)
    ]
    invocations = [_with_names(each, lambda name: None if name in dropped else name) for each in invocations]
    ids = {*records.runs.loc[is_kept, "problem_id"], *(key for each in invocations for key in each.grid.limits)}
    return dataclasses.replace(
        records,
        runs=records.runs[is_kept].reset_index(drop=True),
        traces=records.traces.filter(pa.array(is_kept.to_numpy())),
        problems=records.problems[records.problems["id"].isin(ids)] if ids else records.problems,
        invocations=invocations,
        quotes=[
            each for each in records.quotes if {each.algorithm, f"{each.algorithm} ({QUOTED})"}.isdisjoint(dropped)
        ],
        failures={key: each for key, each in records.failures.items() if each.get("algorithm") not in dropped},
        crashes=[crash for crash in records.crashes if crash["algorithm"] not in dropped],
    )


def _renamed(records: Records, names: Mapping[str, str]) -> Records:
    if not names:
        return records

    def name_of(name: str) -> str:
        return names.get(name, name)

    def renamed(record: dict[str, Any]) -> dict[str, Any]:
        return record | {"algorithm": name_of(record.get("algorithm", ""))}

    return dataclasses.replace(
        records,
        runs=records.runs.assign(algorithm=records.runs["algorithm"].map(name_of)),
        invocations=[_with_names(each, name_of) for each in records.invocations],
        quotes=[quote._replace(algorithm=name_of(quote.algorithm)) for quote in records.quotes],
        failures={key: renamed(failure) for key, failure in records.failures.items()},
        crashes=list(map(renamed, records.crashes)),
        unrepeatable=list(map(renamed, records.unrepeatable)),
    )


def _with_cells(invocation: Invocation, cells: dict[str, Cell]) -> Invocation:
    """A design's points are places among its variants, so those stay."""
    grid, ids = invocation.grid, {cell.problem_id for cell in cells.values()}
    limits = {key: each for key, each in grid.limits.items() if key in ids}
    variants = grid.variants if invocation.study else list(dict.fromkeys(cell.variant for cell in cells.values()))
    return dataclasses.replace(
        invocation, grid=Grid(variants, limits, grid.seeds, given_up=grid.given_up).with_cells(cells)
    )


def _with_names(invocation: Invocation, name_of: Callable[[str], str | None]) -> Invocation:
    """Wherever it names an algorithm. One whose name becomes None goes."""

    def keys(by_name: Mapping[str, Any] | None) -> dict[str, Any]:
        return {new: value for name, value in (by_name or {}).items() if (new := name_of(name))}

    def rows(named: Iterable[Any]) -> list[Any]:
        return [[new, *rest] for name, *rest in named if (new := name_of(name))]

    config, study, grid = dict(invocation.config), invocation.study and dict(invocation.study), invocation.grid
    config |= {key: keys(config[key]) for key in ("tuned", "ablated", "designs") if key in config}
    config["against"] = config.get("against") and name_of(config["against"])
    config["rivals"] = [new for name in config.get("rivals", ()) if (new := name_of(name))]
    config["frozen_schedules"] = rows(config.get("frozen_schedules", ()))
    if study:
        study |= {key: keys(study[key]) for key in ("ranges", "races", "designs") if key in study}
        for name, race in study.get("races", {}).items():
            study["races"][name] = race | {"leads": [(spent, *rows([each])) for spent, each in race["leads"]]}
    variants = {each: Variant(*row) for each in grid.variants for row in rows([each])}
    cells = {key: each._replace(variant=variants[each.variant]) for key, each in grid.cells.items()}
    grid = Grid(list(variants.values()), grid.limits, grid.seeds, given_up=grid.given_up).with_cells(cells)
    return dataclasses.replace(invocation, config=config, study=study, grid=grid)
