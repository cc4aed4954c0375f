"""Settings crossed with problems, less what is excluded or ruled out."""

import dataclasses
import functools
import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from hstl.algorithms.base import Algorithm, why_ruled_out
from hstl.errors import HstlError
from hstl.problems.problem import Problem
from hstl.results.grid import Grid, id_of_any_version
from hstl.results.schema import Variant, cell_id

from .design import Design, Setting
from .exclusion import Exclusion
from .limits import LimitFormulas

log = logging.getLogger("hstl")


class Row(NamedTuple):
    """One setting under one pair of limits, and the problems that it is kept from."""

    setting: Setting
    variant: Variant
    limits: LimitFormulas
    without: frozenset[str]
    place: int  # Among its design's settings.


@dataclasses.dataclass
class Crossing:
    rows: list[Row]
    problems: list[Problem]
    held_out: list[Problem]
    excluded: dict[Exclusion, list[str]]  # The cells that each has left out, for the report.

    @property
    def variants(self) -> list[Variant]:
        return list(dict.fromkeys(row.variant for row in self.rows))

    @functools.cached_property
    def limits(self) -> list[LimitFormulas]:
        return list(dict.fromkeys(row.limits for row in self.rows))

    def skipped(self, whole: Grid) -> frozenset[str]:
        """The cells of the full product that no row asks for."""
        asked = {(row.variant, row.limits) for row in self.rows if not row.without}
        if len(asked) == len(whole.variants) * len(self.limits):
            return frozenset()
        wanted = {
            cell_id(row.variant, problem.id, row.limits.on(problem))
            for row in self.rows
            for problem in self.problems
            if problem.id not in row.without
        }
        return frozenset(whole.cells.keys() - wanted)


def crossed(
    designs: Iterable[Design],
    classes: Mapping[str, type[Algorithm]],
    problems: list[Problem],
    held_out: list[Problem],
    variant_of: Callable[[str, Setting], Variant],
    *,
    is_a_grid: bool,
) -> Crossing:
    everywhere = [*problems, *held_out]
    all_ids = {each.id for each in everywhere}
    matching = functools.cache(lambda exclusion: [each for each in everywhere if exclusion.fits_problem(each.name)])
    checked: dict[str, LimitFormulas] = {}
    rows: list[Row] = []
    excluded = defaultdict[Exclusion, list[str]](list)
    for design in designs:
        own = []
        for place, setting in enumerate(design.settings(classes[design.algorithm])):
            if (key := repr([getattr(setting, name) for name in LimitFormulas._fields])) not in checked:
                checked[key] = LimitFormulas.checked(setting, everywhere)
            variant, limits, without = variant_of(design.algorithm, setting), checked[key], set()
            for exclusion in design.excluding(setting):
                for problem in matching(exclusion):
                    excluded[exclusion].append(id_of_any_version(variant, problem.id, limits.on(problem)))
                    without.add(problem.id)
            if without != all_ids:
                own.append(Row(setting, variant, limits, frozenset(without), place))
        if not own and not is_a_grid and any(each.values.keys() & design.defaults for each in excluded):
            raise HstlError(
                f"exclude leaves out the setting of {design.algorithm} that a study or a tuning starts from. "
                f"Give it another, as in algorithm.{design.algorithm}.PARAMETER=VALUE."
            )
        rows += _allowed(design.algorithm, classes[design.algorithm], own)
    nowhere = frozenset.intersection(*{row.without for row in rows}) if rows else frozenset[str]()
    kept, kept_out = ([each for each in some if each.id not in nowhere] for some in (problems, held_out))
    if not rows or not kept or (held_out and not kept_out):
        raise HstlError("exclude leaves nothing to run.")
    if nowhere:
        rows = [row._replace(without=row.without - nowhere) for row in rows]
    return Crossing(rows, kept, kept_out, excluded)


def _allowed(name: str, algorithm_class: type[Algorithm], rows: list[Row]) -> list[Row]:
    """Without those that the class rules out."""
    settings: dict[Variant, Any] = {row.variant: row.setting.params for row in rows}
    reasons = {variant: why_ruled_out(algorithm_class, params) for variant, params in settings.items()}
    if ruled_out := [reason for reason in reasons.values() if reason]:
        if len(ruled_out) == len(reasons):
            raise HstlError(f"algorithm.{name} rules out every setting that was asked for: {ruled_out[0]}.")
        log.warning(
            "%s rules out %d of %d settings, which will not run: %s.",
            name,
            len(ruled_out),
            len(reasons),
            ruled_out[0],
        )
    return [row for row in rows if not reasons[row.variant]]
