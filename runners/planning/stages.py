"""The fourth step of planning: a grid may be the start of a study or a tuning, with one setting of each algorithm."""

from collections.abc import Callable, Sized

from hstl.errors import HstlError
from hstl.results.folder import Folder
from hstl.results.grid import Invocation
from hstl.studies.factors import Factor

from .algorithm_list import Entry
from .arrangement import Arrangement
from .config import Config
from .inputs import Stored
from .plan import Plan
from .tuning import with_tuning
from .values import CONDITIONS_OF_A_RUN, as_list


def with_its_stages(
    grid: Plan,
    config: Config,
    entries: dict[str, Entry],
    arrangement: Arrangement,
    stored: Stored | None,
    folder: Folder | None,
) -> Plan:
    def earlier() -> list[Invocation]:
        if stored:
            return [stored.sweep]
        return folder.invocations() if folder else []

    plan = _staged(grid, config, entries, arrangement, earlier)
    if not stored:
        _check_exclusions(arrangement, plan)
    return plan


def _staged(
    plan: Plan,
    config: Config,
    entries: dict[str, Entry],
    arrangement: Arrangement,
    earlier: Callable[[], list[Invocation]],
) -> Plan:
    designs, crossing = arrangement.designs, arrangement.crossing
    is_study, is_tuning = config["study"]["method"] is not None, config["tune"]["runs"] is not None
    if crossing.held_out and not is_tuning:
        raise HstlError("tune.test_problems needs tune.runs. Start from experiment=tune.")
    if not is_study and not is_tuning:
        for design in designs.values():
            for name in design.ranges:
                raise HstlError(
                    f"{design.key_of(name)}: an interval is a range for experiment=sensitivity or experiment=tune. "
                    "A grid needs values: a list, range(start,stop,step) or logrange(first,last,count)."
                )
        return plan
    if any(formulas.target is not None for formulas in plan.limits):
        raise HstlError("target: a study or a tuning judges runs by their final gaps, so they cannot stop early.")
    if is_study and is_tuning:
        raise HstlError("study.method and tune.runs are both set; do one, and then the other.")

    # Each takes one setting to start from, so a key that has several is named in the refusal.
    lists: dict[str, Sized] = {
        key: as_list(plan.config[key]) for key in (CONDITIONS_OF_A_RUN if is_tuning else ["engine"])
    }
    for name in plan.codes:
        grids = entries[name].grids(name)
        lists |= {f"algorithm.{name}.{key}": values for key, values in grids[0].items()}
        lists[f"algorithm.{name}"] = grids
    several = next((key for key, values in lists.items() if len(values) > 1), "algorithms")
    kept = {row.variant.algorithm: designs[row.variant.algorithm].only(row.place) for row in reversed(crossing.rows)}
    if is_tuning:
        if len(plan.variants) > len(plan.codes) or len(plan.limits) > 1:
            raise HstlError(
                f"{several} has several values, but tuning takes one. Ranges go in study.ranges, or in interval()."
            )
        return with_tuning(plan, config, crossing.held_out, kept)

    if len(plan.variants) > len(plan.codes):
        raise HstlError(
            f"{several} has several values, but a study takes one. Ranges go in study.ranges, or in interval()."
        )
    if plan.skipped:
        raise HstlError(
            "a study runs every algorithm on all its problems and limits, so no tie or `exclude` may part them."
        )

    from .study import with_study  # It imports SciPy.

    return with_study(plan, config["study"], kept, arrangement.checked_variant, earlier())


def _check_exclusions(arrangement: Arrangement, plan: Plan) -> None:
    """One that names a factor may leave out settings that are yet to be chosen."""
    designs, crossing, exclusions, *_ = arrangement
    records = plan.study["designs"].values() if plan.study else []
    factors = [Factor(**each) for record in records for each in record["factors"]]
    factors += [each for own in plan.tuning.factors.values() for each in own] if plan.tuning else []
    for exclusion in exclusions:
        named = [each for each in factors if each.name in exclusion.values]
        if factors and "problem" in exclusion.values and (named or any(row.without for row in crossing.rows)):
            raise HstlError(f"exclude: {exclusion} cannot hold, since a study or a tuning uses all its problems alike.")
        in_range = {each.name for each in named if each.may_be(exclusion.values[each.name])}
        if named and in_range == {each.name for each in named} and any(map(exclusion.fits_algorithm, designs)):
            plan.config.setdefault("excluded", []).append({"values": exclusion.values, "cells": []})
            continue
        if exclusion not in crossing.excluded:
            raise HstlError(f"exclude: {exclusion} is not in this design. `dry_run=true` lists what is.")
