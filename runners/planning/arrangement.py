"""The second step of planning: each algorithm's settings, and the problems and limits that each runs with."""

import functools
from collections.abc import Callable
from typing import NamedTuple

from hstl.algorithms.base import as_stored, check_fit, check_repair, parameters_of
from hstl.problems.problem import Problem
from hstl.results.schema import Variant, params_json
from hstl.results.shapes import MAX_CELLS

from .algorithm_list import Entry
from .config import Config
from .crossing import Crossing, crossed
from .design import Design, Setting, design_of
from .exclusion import Exclusion, exclusions_of
from .inputs import Inputs
from .sweep_keys import check_size


class Arrangement(NamedTuple):
    designs: dict[str, Design]  # By algorithm.
    crossing: Crossing
    exclusions: list[Exclusion]
    is_a_grid: bool  # Otherwise its settings are those that a study or a tuning starts from.
    checked_variant: Callable[[str, Setting], Variant]  # For a setting that is chosen later.


def arrange(config: Config, inputs: Inputs) -> Arrangement:
    entries = inputs.entries
    classes = {name: entry.algorithm_class for name, entry in entries.items()}
    exclusions = exclusions_of(config["exclude"], [name for each in classes.values() for name in parameters_of(each)])
    designs = {name: design_of(name, entries, config, exclusions, MAX_CELLS) for name in entries}

    def variant_of(name: str, setting: Setting) -> Variant:
        params = params_json(as_stored(classes[name], setting.params))
        return Variant(name, inputs.codes[name].version, params, setting.engine)

    is_a_grid = config["study"]["method"] is None and config["tune"]["runs"] is None
    crossing = crossed(designs.values(), classes, inputs.problems, inputs.held_out, variant_of, is_a_grid=is_a_grid)
    check_size(len(crossing.variants) * len(crossing.limits), len(crossing.problems), len(inputs.seeds))
    check_fit_of = _check_of_fit(entries, [*crossing.problems, *crossing.held_out])
    for row in crossing.rows:
        check_fit_of(row.variant.algorithm, row.setting, row.without)

    def checked_variant(name: str, setting: Setting) -> Variant:
        check_fit_of(name, setting, frozenset())
        return variant_of(name, setting)

    return Arrangement(designs, crossing, exclusions, is_a_grid, checked_variant)


def _check_of_fit(entries: dict[str, Entry], problems: list[Problem]) -> Callable[[str, Setting, frozenset[str]], None]:
    """It tries a setting on the largest and the smallest problem that it runs on, and on one of each kind."""

    @functools.cache
    def extremes(without: frozenset[str]) -> list[Problem]:
        by_size = sorted((each for each in problems if each.id not in without), key=lambda problem: problem.items)
        ends = [by_size[-1], by_size[0], *{problem.kind_version: problem for problem in by_size}.values()]
        return list({problem.id: problem for problem in ends}.values())

    def check(name: str, setting: Setting, without: frozenset[str]) -> None:
        for problem in extremes(without):
            check_fit(entries[name].algorithm_class, setting.params, problem, f"algorithm.{name}")
            if "repair" in entries[name].given:  # Only a default may give way to another repair.
                check_repair(setting.params["repair"], problem, f"algorithm.{name}.repair")

    return check
