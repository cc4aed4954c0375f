"""A plan's settings in a few lines, for a dry run."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from hstl.algorithms.base import defaults_of
from hstl.algorithms.conditions import idle_parameters
from hstl.algorithms.values import value_text
from hstl.evaluation.repair_names import without_digest
from hstl.results.schema import Variant
from hstl.text.display import plural

from .limits import LimitFormulas
from .plan import Plan

if TYPE_CHECKING:
    from hstl.studies.factors import Factor

_MOST_LISTED, _FIRST_FEW, _MOST_VALUES = 20, 5, 8


def setting_lines(plan: Plan) -> list[str]:
    families: dict[str, list[Variant]] = {}
    for variant in plan.variants:
        families.setdefault(variant.algorithm, []).append(variant)
    lines = [line for name, variants in families.items() for line in _family_lines(plan, name, variants)]
    for key, limits in zip(LimitFormulas._fields, zip(*plan.limits, strict=True), strict=True):
        if len(values := list(dict.fromkeys(limits))) > 1:
            lines.append(f"  crossed with {key}: {_span(values)}")
    return lines


def factor_lines(name: str, factors: "Sequence[Factor]") -> list[str]:
    return [f"  {name} is tuned in:", *(f"    {factor.name}: {factor}" for factor in factors)]


def _family_lines(plan: Plan, name: str, variants: list[Variant]) -> list[str]:
    """Each setting by what varies, or differs from the default."""
    record, defaults = plan.config.get("designs", {}).get(name, {}), defaults_of(plan.codes[name].load())
    settings = []
    for variant in variants:
        values = defaults | json.loads(variant.params)
        idle = idle_parameters(record.get("when", {}), values)
        settings.append({key: value for key, value in values.items() if key not in idle})
    levels: dict[str, dict[str, Any]] = {}
    for setting in settings:
        for key, value in setting.items():
            levels.setdefault(key, {})[repr(value)] = value
    is_a_program = bool(plan.codes[name].needs)  # Its first values stand as its defaults.
    shown = [key for key, own in levels.items() if is_a_program or list(own.values()) != [defaults.get(key)]]
    has_engines = len({variant.engine for variant in variants}) > 1

    def line(variant: Variant, setting: dict[str, Any]) -> str:
        words = [f"{key}={_text(setting[key])}" for key in shown if key in setting]
        words += [f"engine={variant.engine}"] if has_engines else []
        title = record.get("names", {}).get(variant.params)
        return (f"{title}: " if title else "") + (" ".join(words) or "its defaults") + _where(plan, variant)

    if len(variants) == 1:
        return [f"  {name}: {line(variants[0], settings[0])}"]
    count = len(variants) if len(variants) <= _MOST_LISTED else _FIRST_FEW
    lines = [f"  {name}, {plural(len(variants), 'setting')}:"]
    lines += [f"    {line(*each)}" for each in zip(variants[:count], settings, strict=False)]
    if count < len(variants):
        lines.append(f"    ... and {len(variants) - count:,} more. They vary in:")
        lines += [f"    {key}: {_span(list(levels[key].values()))}" for key in shown if len(levels[key]) > 1]
    return lines


def _text(value: Any) -> str:
    return without_digest(value_text(value))


def _span(values: list[Any]) -> str:
    if len(values) <= _MOST_VALUES:
        return ", ".join(map(_text, values))
    if all(type(value) in (int, float) for value in values):
        return f"{len(values):,} values from {_text(min(values))} to {_text(max(values))}"
    return f"{', '.join(map(_text, values[:_FIRST_FEW]))} and {len(values) - _FIRST_FEW:,} more"


def _where(plan: Plan, variant: Variant) -> str:
    """If it is left out somewhere."""
    if not plan.skipped:
        return ""
    cells = [cell for cell in plan.grid.cells.values() if cell.variant == variant]
    used, remarks = {cell.problem_id for cell in cells}, []
    if absent := [problem.name for problem in plan.problems if problem.id not in used]:
        remarks.append(f"not on {_span(absent)}")
    limits = [cell.limit for cell in cells if cell.problem_id == cells[0].problem_id]
    if len(limits) < len(plan.grid.limits[cells[0].problem_id]):
        texts = [
            " ".join(f"{key}={value:.15g}" for key, value in each._asdict().items() if value is not None)
            for each in limits
        ]
        remarks.append(f"only with {' or '.join(texts)}")
    return f" ({'; '.join(remarks)})" if remarks else ""
