"""Which choice matters: the levels of each axis of a grid, across the problems and the other axes."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from hstl.algorithms.values import value_text
from hstl.text.display import listed

from ..data.designs import about_ties, followers_among
from ..data.labels import NO_LIMIT, RULES, with_short_repairs
from ..data.loading import Data
from ..tables import Table
from .across import THESE_SEEDS_ONLY
from .comparison import Comparison
from .disagreement import Standing, about_disagreement
from .levels import BOTH, PROBLEMS, SEEDS, Factor

_COLUMNS = ["factor", "level", "algorithm", "gap_percent", "mean_rank", "p", "below_the_best", "tested_over"]
_ALGORITHM, _IDLE = "algorithm", "idle here"


def families(data: Data) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each algorithm's variants that differ in their parameters alone, and a name for them."""
    variants = data.variants[data.variants["in_grid"]]
    groups = variants.groupby(["algorithm", "version", "engine", *RULES.values()], sort=False)
    names: list[str] = []
    for (name, version, engine, budget, seconds, target), family in groups:
        limit = f"budget {budget}" if seconds == NO_LIMIT else f"budget {budget}, {seconds} s"
        limit += "" if target == NO_LIMIT else f", target {target}"
        label = str(name) if len(family) == (variants["algorithm"] == name).sum() else f"{name} ({engine}, {limit})"
        names.append(f"{label} {version}" if label in names else label)
        # An axis that moves other parameters with it is not the same as that axis alone.
        parts = [
            own for _, own in family.groupby([" ".join(each.followers) for each in family["note"]]) if len(own) > 1
        ]
        for own in parts:
            tied = listed(own["note"].iloc[0].followers)
            yield f"{names[-1]} with {tied} tied" if tied and len(own) < len(family) else names[-1], own


class Factors:
    """`surfaces` has, for each algorithm and pair of axes, the mean gaps over the problems that have every cell."""

    def __init__(self, data: Data, comparison: Comparison) -> None:
        self._comparison = comparison
        self._rows: list[dict[str, Any]] = []
        self.sentences: list[str] = []
        self.surfaces: dict[str, dict[tuple[str, str], pd.DataFrame]] = {}
        grids = {}
        for algorithm, family in families(data):
            runs = data.runs[data.runs["variant"].isin(family.index) & ~data.runs["sampled"]]
            family = family.loc[runs["variant"].unique()]
            texts = [
                {name: _IDLE if name in note.idle else value_text(value) for name, value in settings.items()}
                for settings, note in zip(family["settings"], family["note"], strict=True)
            ]
            levels = pd.DataFrame(with_short_repairs(texts), family.index, dtype=object).fillna("not given")
            levels = levels.loc[:, levels.where(levels != _IDLE).nunique() > 1]
            followers = followers_among(levels, family["note"])
            self.sentences += about_ties(algorithm, followers)
            grids[algorithm] = levels = levels.drop(columns=list(followers))
            factors = self._factors(data, levels, list(levels.columns))
            for factor in factors:
                self._add(algorithm, factor, self._rows_of(factor))
            crossed = [each for each in factors if each.table.shape == levels.shape]
            if pairs := list(itertools.combinations(sorted(crossed, key=lambda each: len(each.levels)), 2)):
                self.surfaces[algorithm] = {(a.name, b.name): _surface(b, a) for a, b in pairs}
        self._pool(data, grids)

    def _factors(self, data: Data, levels: pd.DataFrame, names: list[str]) -> list[Factor]:
        factors = []
        for name in names:
            own = _where_it_counts(levels, name)
            runs = data.runs[data.runs["variant"].isin(own.index) & ~data.runs["sampled"]]
            failed = data.failed[data.failed["variant"].isin(own.index)]
            factors.append(Factor(name, own, runs, self._comparison.alpha, failed))
        return [factor for factor in factors if len(factor.ranks)]

    def _pool(self, data: Data, grids: dict[str, pd.DataFrame]) -> None:
        """An axis with the same levels in several algorithms. Each algorithm is a level of one more axis."""
        sharing: dict[tuple[str, frozenset[str]], list[str]] = {}
        for algorithm, levels in grids.items():
            for name in levels.columns:
                sharing.setdefault((name, frozenset(levels[name])), []).append(algorithm)
        for (name, _), algorithms in sharing.items():
            if len(algorithms) < 2 or name == _ALGORITHM:
                continue
            levels = pd.concat([grids[each].assign(**{_ALGORITHM: each}) for each in algorithms]).fillna("not given")
            for factor in self._factors(data, levels, [name]):
                factor.compared_under = [_ALGORITHM]
                self._add(f"{listed(algorithms)} together", factor, factor.rows())

    def _rows_of(self, factor: Factor) -> list[dict[str, Any]]:
        """The levels of a lone axis are variants, and those already have their verdicts across problems."""
        rows, levels = factor.rows(), factor.table
        has_problems = factor.tested_over in (BOTH, PROBLEMS)
        if factor.others or not has_problems or not set(levels.index) <= set(self._comparison.variants):
            return rows
        variants = dict(zip(levels[factor.name], levels.index, strict=True))
        leader = variants[rows[0]["level"]]
        verdicts = self._comparison.across_for(leader).set_index("against")
        for row in rows[1:]:
            p, better, test = verdicts.loc[variants[row["level"]], ["p_holm", "better", "test"]]
            row |= {"p": p, "below_the_best": better == leader}
            row["tested_over"] = PROBLEMS if test == THESE_SEEDS_ONLY else BOTH
        return rows

    def _add(self, algorithm: str, factor: Factor, rows: list[dict[str, Any]]) -> None:
        best, *rest = rows
        self._rows += [row | {"algorithm": algorithm} for row in rows]
        # "It beats none" would say the opposite, and "it beats 20" would seem to be a count.
        is_unclear = {row["level"]: bool(re.fullmatch(r"none|\d+", row["level"])) for row in rest}
        names = {level: (f"{factor.name}=" if is_so else "") + level for level, is_so in is_unclear.items()}
        worse, alike = (
            [names[row["level"]] for row in rest if row["below_the_best"] == side] for side in (True, False)
        )
        leader = f"{factor.name}={best['level']}"
        figures = f"mean rank {best['mean_rank']:.2f} of {len(rows)}, mean gap {best['gap_percent']:.3g}%"
        if not factor.tested_over:
            is_ahead = rest[0]["mean_rank"] > best["mean_rank"]
            verdict = f"{leader} leads ({figures})" if is_ahead else f"no level of {factor.name} leads alone"
            verdict += (
                f", but a test of {len(rows)} levels needs at least {factor.seeds_needed} seeds on these problems"
            )
        elif not worse:
            verdict = f"no level of {factor.name} stands out"
        elif alike:
            verdict = f"{leader} leads ({figures}). It significantly beats {listed(worse)}, but not {listed(alike)}"
        else:
            has_least_gap = best["gap_percent"] <= min(row["gap_percent"] for row in rest)
            place = "is the best level" if has_least_gap else "ranks first"
            verdict = f"{leader} {place} ({figures}). It significantly beats {listed(worse)}"
        standings = [
            Standing(f"{factor.name}={row['level']}", row["mean_rank"], *[row["gap_percent"]] * 3) for row in rows
        ]
        sentences = [f"For {algorithm}, {verdict}.", *about_disagreement(standings)]
        has_claim = bool(worse)
        for other in factor.compared_under:
            if under := factor.best_under(other):
                cases = listed([f"{level} with {other}={case}" for case, level in under.items()])
                sentences.append(f"The best {factor.name} depends on {other}: {cases}.")
                sentences += _disagreement_under(factor, other, under)
                has_claim = True
        if has_claim and factor.tested_over == SEEDS:
            sentences.append(
                "Few problems tell the levels apart, so this is by the seeds, and holds for these problems only."
            )
        elif has_claim and any(row["tested_over"] == PROBLEMS for row in rest):
            sentences.append("The seeds are few, so this holds for these seeds only.")
        self.sentences.append(" ".join(sentences))

    def table(self) -> Table | None:
        note = (
            "An axis's levels are ranked by mean gap within each problem and each setting of the other axes; 1 is "
            "best. The p is against the best level, and the larger of two two-sided tests: the signed-rank test on the "
            "mean ranks of each problem, and the rank-sum test on those of each seed. If the problems or the seeds are "
            "too few, the other test stands alone, and holds only for those. It is multiplied by the number of pairs "
            f"of levels (Bonferroni), and significant below {self._comparison.alpha:g}. All levels are ranked on "
            "equally many runs. For a grid's only axis, on enough problems, p is that of the tests across problems."
        )
        formats = {"gap_percent": ".3g", "mean_rank": ".2f", "p": ".3g"}
        frame = pd.DataFrame(self._rows, columns=_COLUMNS)
        return Table("Which choice matters", frame, note, formats) if self._rows else None


def _where_it_counts(levels: pd.DataFrame, name: str) -> pd.DataFrame:
    """Without the variants in which this axis is idle. An axis that it makes idle becomes a part of its levels."""
    levels = levels[levels[name] != _IDLE].copy()
    switches = levels[name].copy()
    for other in levels.columns.drop(name):
        is_idle = levels[other] == _IDLE
        if is_idle.groupby(switches).all().any():
            levels.loc[~is_idle, name] += f" with {other}=" + levels.loc[~is_idle, other]
            del levels[other]
    return levels


def _disagreement_under(factor: Factor, other: str, leaders: dict[str, str]) -> list[str]:
    """Of each leader that does not have the least mean gap under its level of the other axis."""
    sentences = []
    for case, leader in leaders.items():
        ranks, gaps = (
            each.xs(case, level=1 + factor.others.index(other)).mean() for each in (factor.ranks, factor.gaps)
        )
        names = {level: f"{factor.name}={level} with {other}={case}" for level in (leader, str(gaps.idxmin()))}
        sentences += about_disagreement(
            [Standing(name, ranks[level], *[gaps[level]] * 3) for level, name in names.items()]
        )
    return sentences


def _surface(up: Factor, across: Factor) -> pd.DataFrame:
    """Over the problems and settings of further axes that have every cell."""
    cells: Any = up.gaps.unstack(1 + up.others.index(across.name)).dropna()
    return pd.DataFrame(cells.mean().unstack()).reindex(index=up.levels, columns=across.levels)
