"""The `study` keys, checked: the settings that a sensitivity study tries, and the record of its design."""

import dataclasses
import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from hstl.algorithms.base import Algorithm, parameters_of
from hstl.errors import HstlError, check_whole, unknown
from hstl.results.grid import Invocation
from hstl.results.limit_by_size import LimitBySize
from hstl.results.schema import Variant
from hstl.studies.factors import Factor, grouped
from hstl.studies.method import Request, method_named

from .design import Design, Setting
from .factors import keys_of_each, read_factors
from .limits import LimitFormulas
from .plan import Plan
from .sweep_keys import check_size
from .values import as_list

Record = dict[str, Any]
_MOST_SEEDS, _MOST_REASONS = 100_000, 3


def with_study(
    plan: Plan,
    keys: Mapping[str, Any],
    designs: dict[str, Design],
    variant_of: Callable[[str, Setting], Variant],
    earlier: Sequence[Invocation],
) -> Plan:
    """`plan` has one setting of each algorithm. A design's `points` are places among that algorithm's variants."""
    method = method_named(keys["method"])
    samples = None if keys["samples"] is None else check_whole("study.samples", keys["samples"], 2)
    levels = None if keys["levels"] is None else check_whole("study.levels", keys["levels"], 2, 1000)
    classes = {name: code.load() for name, code in plan.codes.items()}
    members = _members(keys["groups"], classes)
    own_keys = keys_of_each(dict(keys) | {"factors": _with_members(keys["factors"], members)}, classes)
    variants, records = list[Variant](), {}
    for base in plan.variants:
        name = base.algorithm
        algorithm_class, design = classes[name], designs[name]
        if not (
            factors := read_factors(own_keys[name], algorithm_class, design, one_at_a_time=keys["method"] == "oat")
        ):
            raise HstlError(
                f"study.factors has nothing of {name}: name the parameters to vary, and give "
                "study.ranges.NAME=[low,high]."
            )
        record: Record = {
            "factors": list(map(dataclasses.asdict, factors)),
            "groups": _varied(members, algorithm_class, factors),
        }
        start = design.varied(algorithm_class, {}).params
        alike = _records_like(record, name, keys["method"], earlier)
        request = Request(
            grouped(factors, record["groups"]), samples, levels, {f.name: start[f.name] for f in factors}, alike
        )
        rows, facts = method.design(request)
        check_size((len(variants) + len(rows)) * len(plan.limits), len(plan.problems), len(plan.seeds))
        settings = [design.varied(algorithm_class, row) for row in rows]
        reasons = [design.why_left_out(algorithm_class, setting) for setting in settings]
        if all(reasons):
            raise HstlError(f"every setting of this study of {name} is ruled out: {reasons[0]}.")
        points = [None if reason else variant_of(name, each) for each, reason in zip(settings, reasons, strict=True)]
        places = {each: place for place, each in enumerate(dict.fromkeys(filter(None, [base, *points])))}
        variants += places
        records[name] = record | facts
        records[name] |= {
            "settings": [[row[factor.name] for factor in factors] for row in rows],
            "points": [each and places[each] for each in points],
            "ruled_out": "; or ".join(list(dict.fromkeys(filter(None, reasons)))[:_MOST_REASONS]),
        }
    limits = sorted(plan.limits, key=lambda formulas: _size_of(plan, formulas))
    study = {key: check_whole(f"study.{key}", keys[key], 0, _MOST_SEEDS) for key in ("confirm_seeds", "check_seeds")}
    check_size(2 * len(records), len(plan.problems), study["confirm_seeds"])
    plan = dataclasses.replace(plan, variants=variants, limits=limits, designs=designs)
    whole = {"method": keys["method"], "designs": records, "limits": [_about(plan, formulas) for formulas in limits]}
    return dataclasses.replace(plan, study=whole | study)


def _members(groups: Mapping[str, Any], classes: Mapping[str, type[Algorithm]]) -> dict[str, list[str]]:
    known, seen = {name for algorithm_class in classes.values() for name in parameters_of(algorithm_class)}, set[str]()
    members = {str(group): list(map(str, as_list(names))) for group, names in groups.items() if names is not None}
    for group, names in members.items():
        if len(names) < 2 or group in known:
            raise HstlError(
                f"study.groups.{group} needs two parameters or more, and a name that no parameter has, as in "
                "'study.groups.memory_rate=[hmcr_min,hmcr_max]'."
            )
        for name in names:
            if name not in known:
                raise HstlError(f"study.groups.{group}: {unknown('parameter', name, known)}")
            if name in seen:
                raise HstlError(f"study.groups has {name} twice.")
            seen.add(name)
    return members


def _with_members(wanted: Any, members: Mapping[str, list[str]]) -> Any:
    """In `study.factors`, a group stands for its members."""
    if wanted is None or isinstance(wanted, Mapping):
        return wanted
    return [name for each in as_list(wanted) for name in members.get(str(each), [each])]


def _varied(
    members: Mapping[str, list[str]], algorithm_class: type[Algorithm], factors: list[Factor]
) -> dict[str, list[str]]:
    """The groups of which this algorithm has two members or more."""
    varied, found = {factor.name for factor in factors}, {}
    for group, names in members.items():
        if len(own := [name for name in names if name in parameters_of(algorithm_class)]) > 1:
            if held := [name for name in own if name not in varied]:
                raise HstlError(
                    f"study.groups.{group}: {held[0]} is not varied. Give it a range in study.ranges, and list it if "
                    "you give study.factors."
                )
            found[group] = own
    return found


def _records_like(record: Record, name: str, method: str, earlier: Sequence[Invocation]) -> list[Mapping[str, Any]]:
    factors = json.loads(json.dumps(record["factors"]))
    records = (each.designs.get(name) for each in earlier if each.study and each.study["method"] == method)
    return [each for each in records if each and each["factors"] == factors]


def _size_of(plan: Plan, formulas: LimitFormulas) -> tuple[float, float]:
    limits = [formulas.on(problem) for problem in plan.problems]
    return sum(each.time_limit or 0 for each in limits), sum(each.budget or 0 for each in limits)


def _about(plan: Plan, formulas: LimitFormulas) -> Record:
    """Two formulas can give a problem the same limit, so each notes its place among that problem's."""
    budget, time_limit = (
        str(formula) if isinstance(formula, LimitBySize) else formula
        for formula in (formulas.budget, formulas.time_limit)
    )
    places = {each.id: plan.grid.limits[each.id].index(formulas.on(each)) for each in plan.problems}
    return {"keys": {"budget": budget, "time_limit": time_limit}, "places": places}
