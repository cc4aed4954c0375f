"""Names for variants: the algorithm, and whatever sets it apart from its namesakes."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from hstl.engines.run import paper_budget
from hstl.results.grid import Invocation
from hstl.results.schema import Variant

PAPER_RULE = "paper"


def value_text(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return value if isinstance(value, str) else json.dumps(value)


def _cell_ids(invocations: Iterable[Invocation]) -> set[str]:
    return {key for invocation in invocations for key in invocation.grid.cells}


def label_variants(cells: pd.DataFrame, items: Mapping[str, int], invocations: list[Invocation]) -> pd.DataFrame:
    """Add `variant` to the cells, and return a row for each. Settings that only a study tried are `sampled`."""
    cells["budget_rule"] = _budget_rules(cells, items, invocations)
    keys = [*Variant._fields, "budget_rule"]
    studied = _cell_ids(each for each in invocations if each.is_design)
    cells["sampled"] = cells.index.isin(studied - _cell_ids(each for each in invocations if not each.is_design))
    cells["in_study"] = cells.index.isin(studied - _cell_ids(each for each in invocations if not each.study))

    variants = cells.groupby(keys, sort=False, as_index=False).agg(
        sampled=("sampled", "all"), in_study=("in_study", "all")
    )
    variants["settings"] = [json.loads(params) for params in variants["params"]]
    named: dict[int, str] = {}
    roles = _study_roles(invocations)
    for name, group in variants.groupby("algorithm", sort=False):
        # Compared variants are told apart from each other; a study's many settings would only lengthen that.
        named |= zip(group.index, _labels(str(name), group, {}), strict=True)
        shown = group[~group["sampled"]]
        named |= zip(shown.index, _labels(str(name), shown, roles), strict=True)
    labels = pd.Series(named, dtype=object).sort_index()
    clashes = labels.duplicated(keep=False)
    labels[clashes] += " #" + (labels[clashes].groupby(labels[clashes]).cumcount() + 1).astype(str)
    variants["variant"] = labels
    cells["variant"] = cells[keys].merge(variants, how="left", on=keys)["variant"].to_numpy()
    return variants.set_index("variant")


def _budget_rules(cells: pd.DataFrame, items: Mapping[str, int], invocations: list[Invocation]) -> list[str]:
    """A budget that follows the paper's rule is one setting, though its number differs between problems."""
    asked_by_rule: set[str] = set()
    asked_by_number: set[str] = set()
    for invocation in invocations:
        budget = invocation.config["budget"]
        has_rule = budget is None or (isinstance(budget, list) and None in budget)
        (asked_by_rule if has_rule else asked_by_number).update(invocation.grid.cells)
    by_rule = cells["budget"] == cells["problem_id"].map(lambda key: paper_budget(items[key]))
    by_rule &= ~cells.index.isin(asked_by_number - asked_by_rule)
    return [PAPER_RULE if rule else str(budget) for rule, budget in zip(by_rule, cells["budget"].tolist(), strict=True)]


def _study_roles(invocations: list[Invocation]) -> dict[str, str]:
    pairs = [tuple(variant.params for variant in each.grid.variants) for each in invocations if each.is_confirmation]
    pairs = list(dict.fromkeys(pair for pair in pairs if len(pair) == 2))
    roles: dict[str, str] = {}
    for number, (default, best) in enumerate(pairs, 1):
        study = f"study {number}" if len(pairs) > 1 else "the study"
        roles |= {
            best: f"best of {study}",
            default: "defaults" if len({pair[0] for pair in pairs}) == 1 else f"defaults of {study}",
        }
    return roles


def _labels(name: str, group: pd.DataFrame, roles: dict[str, str]) -> list[str]:
    named = [
        {"setting": roles[row["params"]]} if row["params"] in roles else dict(row["settings"])
        for row in group.to_dict("records")
    ]
    facts = [
        {key: value_text(value) for key, value in settings.items()}
        | {"engine": engine, "budget": rule, "code": version}
        for settings, engine, rule, version in zip(
            named, group["engine"], group["budget_rule"], group["version"], strict=True
        )
    ]
    keys = dict.fromkeys(key for fact in facts for key in fact)
    differing = [key for key in keys if len({fact.get(key) for fact in facts}) > 1]
    labels = []
    for fact in facts:
        parts = [
            fact[key] if key == "setting" else f"{key}={fact[key].rpartition('/')[2] if key == 'code' else fact[key]}"
            for key in differing
            if key in fact
        ]
        labels.append(f"{name} ({', '.join(parts)})" if parts else name)
    return labels
