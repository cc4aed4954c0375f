"""Names for variants: the algorithm, and whatever sets it apart from its namesakes."""

import itertools
import json
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from hstl.algorithms import GA
from hstl.algorithms.base import unstored_defaults
from hstl.algorithms.values import value_text
from hstl.engines.run import paper_budget
from hstl.evaluation.repair_names import without_digest
from hstl.results.grid import Cell, Invocation
from hstl.results.limit_by_size import LimitBySize
from hstl.results.schema import IMPORTED, Limit, Variant

from .designs import notes_of

PAPER_RULE, NO_LIMIT = "paper", "none"
# For each part of a limit, the column that names it alike on all problems.
RULES = {"budget": "budget_rule", "time_limit": "time_rule", "target": "target_rule"}
_NOT_STORED = unstored_defaults(GA)  # It has all such parameters.

Sizes = Mapping[str, tuple[int, int]]  # Items and constraints, by problem id.
Facts = dict[str, str]  # What a label says, by topic.
Roles = dict[tuple[str, str, str], str]  # What stands for the parameters, by algorithm, version and parameters.


def settings_of(stored: Iterable[str]) -> list[dict[str, Any]]:
    """Of one algorithm. Where one has a parameter that is not stored at its default, the others get that default."""
    settings = [json.loads(params) for params in stored]
    left_out = {name: value for name, value in _NOT_STORED.items() if any(name in each for each in settings)}
    return [dict(sorted((left_out | each).items())) for each in settings]


def with_short_repairs(facts: list[Facts]) -> list[Facts]:
    """The digest of a user's repair is shown only to tell two versions apart."""
    repairs = {fact["repair"] for fact in facts if "repair" in fact}
    if len(set(map(without_digest, repairs))) < len(repairs):
        return facts
    return [fact | {"repair": without_digest(fact["repair"])} if "repair" in fact else fact for fact in facts]


def _cell_ids(invocations: Iterable[Invocation]) -> set[str]:
    return {key for invocation in invocations for key in invocation.grid.cells}


def cells_of(planned: Iterable[Cell], runs: pd.DataFrame) -> pd.DataFrame:
    """Every cell that was planned or has runs, in the order that the user asked for them."""
    columns = [*Variant._fields, "problem_id", *Limit._fields]
    rows = {cell.id: (*cell.variant, cell.problem_id, *cell.limit) for cell in planned}
    for key, *values in runs.drop_duplicates("cell")[["cell", *columns]].itertuples(index=False):
        rows.setdefault(key, tuple(values))
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=columns).astype(
        dict.fromkeys(Limit._fields, float)
    )


def group_variants(cells: pd.DataFrame, problems: pd.DataFrame, invocations: list[Invocation]) -> pd.DataFrame:
    """A row for each variant, whose `number` is added to the cells.

    Settings that only a study tried are `sampled`. Those that only a study or a tuning chose are not `in_grid`.
    """
    sizes = dict(zip(problems["id"], zip(problems["items"], problems["constraints"], strict=True), strict=True))
    cells["budget_rule"] = _budget_rules(cells, sizes, invocations)
    for key in ("time_limit", "target"):
        cells[RULES[key]] = [NO_LIMIT if math.isnan(each) else value_text(each) for each in cells[key].tolist()]
    _name_growing_limits(cells, sizes, invocations)
    studied = _cell_ids(each for each in invocations if each.is_sampling)
    cells["sampled"] = cells.index.isin(studied - _cell_ids(each for each in invocations if not each.is_sampling))
    swept = _cell_ids(each for each in invocations if not each.study)
    cells["in_study"] = cells.index.isin(
        (studied | _cell_ids(each for each in invocations if each.is_confirmation)) - swept
    )
    cells["in_grid"] = cells.index.isin(swept) | ~cells.index.isin(_cell_ids(invocations))

    groups = cells.groupby([*Variant._fields, *RULES.values()], sort=False, as_index=False)
    cells["number"] = groups.ngroup()
    variants = groups.agg(sampled=("sampled", "all"), in_study=("in_study", "all"), in_grid=("in_grid", "any"))
    variants["imported"] = variants["engine"] == IMPORTED
    settings: dict[Any, dict[str, Any]] = {}
    for (_, version), family in variants.groupby(["algorithm", "version"])["params"]:
        filled = map(json.loads, family) if version == IMPORTED else settings_of(family)
        settings |= dict(zip(family.index, filled, strict=True))
    variants["settings"] = pd.Series(settings, dtype=object)
    variants["note"] = notes_of(variants, invocations)
    return variants


def label_variants(variants: pd.DataFrame, invocations: list[Invocation], facts: Mapping[int, Facts]) -> pd.Series:
    """`facts` are shown whatever a variant's namesakes are."""
    named: dict[int, str] = {}
    roles = _study_roles(invocations) | _tuning_roles(invocations)
    for _, group in variants.groupby(["algorithm", "imported"], sort=False):
        # Compared variants are told apart from each other; a study's many settings would only lengthen that.
        named |= _labels(group, {}, facts) | _labels(group[~group["sampled"]], roles, facts)
    labels = pd.Series(named, dtype=object).sort_index()
    clashes = labels.duplicated(keep=False)
    labels[clashes] += " #" + (labels[clashes].groupby(labels[clashes]).cumcount() + 1).astype(str)
    return labels


def in_order(variants: pd.DataFrame, order: Sequence[str]) -> pd.DataFrame:
    """Those that `order` names come first, by their label or their algorithm."""
    places = {name: place for place, name in enumerate(order)}
    keys = [places.get(label, places.get(name, len(order))) for label, name in variants["algorithm"].items()]  # type: ignore[call-overload]
    return variants.iloc[sorted(range(len(keys)), key=keys.__getitem__)]


def _name_growing_limits(cells: pd.DataFrame, sizes: Sizes, invocations: list[Invocation]) -> None:
    """A limit that grows with the problem is one setting too."""
    limits = (("budget", "budget_rule", LimitBySize.evaluations), ("time_limit", "time_rule", LimitBySize.seconds))
    for invocation, (key, column, value_of) in itertools.product(invocations, limits):
        asked = invocation.config.get(key)
        for rule in filter(None, map(LimitBySize.of, asked if isinstance(asked, list) else [asked])):
            values = cells["problem_id"].map({problem: value_of(rule, *size) for problem, size in sizes.items()})
            cells.loc[cells.index.isin(list(invocation.grid.cells)) & (cells[key] == values), column] = str(rule)


def _budget_rules(cells: pd.DataFrame, sizes: Sizes, invocations: list[Invocation]) -> list[str]:
    """A budget that follows the paper's rule is one setting, though its number differs between problems."""
    asked_by_rule: set[str] = set()
    asked_by_number: set[str] = set()
    for invocation in invocations:
        budget = invocation.config.get("budget")
        has_rule = budget is None or (isinstance(budget, list) and None in budget)
        (asked_by_rule if has_rule else asked_by_number).update(invocation.grid.cells)
    by_rule = cells["budget"] == cells["problem_id"].map(lambda key: paper_budget(sizes[key][0]))
    by_rule &= ~cells.index.isin(asked_by_number - asked_by_rule)
    return [
        PAPER_RULE if rule else NO_LIMIT if math.isnan(budget) else str(int(budget))
        for rule, budget in zip(by_rule & cells["time_limit"].isna(), cells["budget"].tolist(), strict=True)
    ]


def _study_roles(invocations: list[Invocation]) -> Roles:
    confirmed: dict[str, dict[tuple[Variant, ...], None]] = {}
    for stage in (each for each in invocations if each.is_confirmation):
        for name, own in itertools.groupby(stage.grid.variants, lambda variant: variant.algorithm):
            if len(pair := tuple(own)) == 2:
                confirmed.setdefault(name, {})[pair] = None
    roles: Roles = {}
    for pairs in confirmed.values():
        for number, (default, best) in enumerate(pairs, 1):
            study = f"study {number}" if len(pairs) > 1 else "the study"
            has_one_default = len({pair[0].params for pair in pairs}) == 1
            roles[best[:3]] = f"best of {study}"
            roles[default[:3]] = "defaults" if has_one_default else f"defaults of {study}"
    return roles


def _tuning_roles(invocations: list[Invocation]) -> Roles:
    """An algorithm's latest tuning gives the plain name."""
    races = [
        race for each in invocations if each.is_test_of_tuning and each.study for race in each.study["races"].items()
    ]
    roles: Roles = {}
    for name, race in races:
        defaults, tuned = (Variant(*race["leads"][place][1])[:3] for place in (0, -1))
        roles[tuned] = "tuned" if race is dict(races)[name] else f"tuned earlier, with {race['runs']:,} runs"
        roles[defaults] = "defaults"
    return roles


def _labels(group: pd.DataFrame, roles: Roles, always: Mapping[int, Facts]) -> dict[int, str]:
    rows = group.to_dict("records")
    facts: list[Facts] = []
    meanings = {(row["note"].name, *(repr(row["settings"].get(key)) for key in row["note"].named_by)) for row in rows}
    uses = Counter(name for name, *_ in meanings)
    for row in rows:
        note = row["note"]
        # A name that two sweeps gave to different settings cannot stand for their values.
        hidden = [*note.idle, *(note.named_by if uses[note.name] == 1 else ())]
        settings = {"role": note.name} if note.name else {}
        settings |= {key: f"{key}={value_text(value)}" for key, value in row["settings"].items() if key not in hidden}
        conditions = {
            "engine": f"engine={row['engine']}",
            **{key: f"{key}={row[column]}" for key, column in RULES.items()},
            "code": f"code={row['version']}",
        }
        role = roles.get((row["algorithm"], row["version"], row["params"]))
        facts.append(({"role": role} if role else settings) | conditions)
    facts = with_short_repairs(facts)
    keys = dict.fromkeys(["role", *(key for each in (*group["settings"], *facts) for key in each)])
    differing = [key for key in keys if len({fact.get(key) for fact in facts}) > 1]

    labels = {}
    for number, row, fact in zip(group.index, rows, facts, strict=True):
        fact["code"] = f"code={row['version'].rpartition('/')[2]}"
        shown = ["role", *differing] if row["note"].name else differing
        parts = {key: fact[key] for key in shown if key in fact} | always.get(number, {})
        labels[number] = f"{row['algorithm']} ({', '.join(parts.values())})" if parts else row["algorithm"]
    return labels
