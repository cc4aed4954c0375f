"""Which choice matters: the levels of each axis of a grid, across the problems and the other axes."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from hstl.display import listed, plural

from ..data.labels import NO_LIMIT, value_text, with_short_repairs
from ..data.loading import Data
from ..tables import Table, natural_key
from . import inference
from .comparison import Comparison
from .disagreement import Standing, about_disagreement
from .outcomes import with_failures

_COLUMNS = ["factor", "level", "algorithm", "gap_percent", "mean_rank", "p", "below_the_best", "tested_over"]
_ALGORITHM = "algorithm"


def families(data: Data) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each algorithm's variants that differ in their parameters alone, and a name for them."""
    variants = data.variants[data.variants["in_grid"]]
    groups = variants.groupby(["algorithm", "version", "engine", "budget_rule", "time_rule"], sort=False)
    names: list[str] = []
    for (name, version, engine, budget, seconds), family in groups:
        limit = f"budget {budget}" if seconds == NO_LIMIT else f"budget {budget}, {seconds} s"
        label = str(name) if len(family) == (variants["algorithm"] == name).sum() else f"{name} ({engine}, {limit})"
        names.append(f"{label} {version}" if label in names else label)
        if len(family) > 1:
            yield names[-1], family


class Factor:
    """Its levels are ranked within each problem and each setting of the other axes that has them all."""

    def __init__(
        self, name: str, levels: pd.DataFrame, runs: pd.DataFrame, alpha: float, failed: pd.DataFrame | None = None
    ) -> None:
        self.name, self._alpha, self._table_of_levels = name, alpha, levels
        self.others = [str(axis) for axis in levels.columns if axis != name]
        self.compared_under = self.others  # The axes on which its best level may be said to depend.
        self.levels = _in_order(levels[name])
        self._pairs = math.comb(len(self.levels), 2)
        self._runs, self._failed = runs, runs.iloc[:0] if failed is None else failed
        self.gaps, self._units = self._means(runs, "gap", ["problem"]), ["problem"]
        self.ranks = self._tested = self._ranks(runs, self._units)
        if not self.can_tell and len(by_run := self._ranks(runs, ["problem", "seed"])):
            self._units, self._tested = ["problem", "seed"], by_run

    def _keys(self, runs: pd.DataFrame, units: list[str]) -> list[Any]:
        """By position, since a parameter may be called `seed`. The level comes last."""
        settings = self._table_of_levels.loc[runs["variant"], [*self.others, self.name]].to_numpy().T
        return [*(runs[unit].to_numpy() for unit in units), *settings]

    def _means(self, runs: pd.DataFrame, column: str, units: list[str]) -> pd.DataFrame:
        table = runs[column].groupby(self._keys(runs, units)).mean().unstack()
        return table.reindex(columns=self.levels).dropna().round(10)

    def _ranks(self, runs: pd.DataFrame, units: list[str]) -> pd.DataFrame:
        """On as many runs of each level, since the mean of fewer runs is usually the better."""
        runs = runs.sort_values("seed", kind="stable")
        keys = self._keys(runs, units)
        cells = runs["loss"].groupby(keys)
        is_kept = cells.cumcount() < cells.transform("size").groupby(keys[:-1]).transform("min")
        return self._means(runs[is_kept], "loss", units).rank(axis=1)

    def _ranks_against(self, leader: str) -> pd.DataFrame:
        """With its failed runs as the worst of all, and the other levels' as the best."""
        if not len(self._failed):
            return self._tested
        best, worst = with_failures(self._runs, self._failed)
        is_leader = self._table_of_levels.loc[best["variant"], self.name].to_numpy() == leader
        return self._ranks(pd.concat([worst[is_leader], best[~is_leader]]), self._units)

    @property
    def is_over_runs(self) -> bool:
        return "seed" in self._units

    @property
    def observations_needed(self) -> int:
        """With fewer, not even a level that always wins is significant."""
        return next(
            n for n in itertools.count(1) if self._pairs * inference.least_signed_rank_p(n) < self._alpha or n > 99
        )

    @property
    def can_tell(self) -> bool:
        return len(self._by_unit(self._tested)) >= self.observations_needed

    def _by_unit(self, ranks: pd.DataFrame) -> pd.DataFrame:
        """One row for each independent observation."""
        return ranks.groupby(level=list(range(len(self._units)))).mean()

    def rows(self) -> list[dict[str, Any]]:
        """The best level first. It was picked from all, so the correction is for every pair of levels."""
        ranks, gaps = (frame.groupby(level=0).mean().mean() for frame in (self.ranks, self.gaps))
        order = sorted(self.levels, key=lambda level: (round(ranks[level], 9), gaps[level]))
        tested, rows = self._by_unit(self._ranks_against(order[0])), []
        for level in order:
            differences = (tested[order[0]] - tested[level]).round(9).to_numpy()
            p = min(1.0, self._pairs * inference.signed_rank_p(differences)) if level != order[0] else math.nan
            if len(self._failed) and p < 1 and not inference.leans_negative(differences):
                p = 1.0
            rows.append(
                {"factor": self.name, "level": level, "gap_percent": gaps[level], "mean_rank": ranks[level], "p": p}
                | {"below_the_best": p < self._alpha and inference.leans_negative(differences)}
                | {"tested_over": "runs" if self.is_over_runs else "problems"}
            )
        return rows

    def best_under(self, other: str) -> dict[str, str]:
        """Two levels of the other axis, each with its best level, if those are shown to reverse; or else nothing."""
        if len(self._failed):
            return {}
        groups = self._tested.groupby(level=len(self._units) + self.others.index(other))
        ranks = {str(level): self._by_unit(group) for level, group in groups}
        best = {level: str(ranks[level].mean().idxmin()) for level in _in_order(pd.Series(list(ranks)))}
        for first, second in itertools.combinations(best, 2):
            if best[first] == best[second]:
                continue
            leads = (
                (ranks[one][best[one]] - ranks[one][best[another]]).round(9).to_numpy()
                for one, another in ((first, second), (second, first))
            )
            if all(inference.signed_rank_p(lead) < self._alpha and inference.leans_negative(lead) for lead in leads):
                change = (ranks[first] - ranks[second]).dropna().round(9).to_numpy()
                p = inference.signed_rank_p(change[:, 0]) if len(self.levels) == 2 else inference.friedman(change).p
                if p * math.comb(len(best), 2) < self._alpha:
                    return {first: best[first], second: best[second]}
        return {}


def _in_order(levels: pd.Series) -> list[str]:
    try:
        return sorted(levels.unique(), key=float)
    except ValueError:
        return sorted(levels.unique(), key=natural_key)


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
            settings = family.loc[runs["variant"].unique(), "settings"]
            texts = [{name: value_text(value) for name, value in each.items()} for each in settings]
            levels = pd.DataFrame(with_short_repairs(texts), settings.index, dtype=object).fillna("not given")
            levels = levels.loc[:, levels.nunique() > 1]
            grids[algorithm], factors = levels, self._factors(data, levels, list(levels.columns))
            for factor in factors:
                self._add(algorithm, factor, self._rows_of(factor, levels))
            if pairs := list(itertools.combinations(sorted(factors, key=lambda each: len(each.levels)), 2)):
                self.surfaces[algorithm] = {(a.name, b.name): _surface(b, a) for a, b in pairs}
        self._pool(data, grids)

    def _factors(self, data: Data, levels: pd.DataFrame, names: list[str]) -> list[Factor]:
        runs = data.runs[data.runs["variant"].isin(levels.index) & ~data.runs["sampled"]]
        failed = data.failed[data.failed["variant"].isin(levels.index)]
        factors = [Factor(name, levels, runs, self._comparison.alpha, failed) for name in names]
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

    def _rows_of(self, factor: Factor, levels: pd.DataFrame) -> list[dict[str, Any]]:
        """The levels of a lone axis are variants, and those already have their verdicts across problems."""
        rows = factor.rows()
        if factor.others or factor.is_over_runs or not set(levels.index) <= set(self._comparison.variants):
            return rows
        variants = dict(zip(levels[factor.name], levels.index, strict=True))
        leader = variants[rows[0]["level"]]
        verdicts = self._comparison.across_for(leader).set_index("against")
        for row in rows[1:]:
            p, better = verdicts.loc[variants[row["level"]], ["p_holm", "better"]]
            row |= {"p": p, "below_the_best": better == leader}
        return rows

    def _add(self, algorithm: str, factor: Factor, rows: list[dict[str, Any]]) -> None:
        best, *rest = rows
        self._rows += [row | {"algorithm": algorithm} for row in rows]
        worse, alike = ([row["level"] for row in rest if row["below_the_best"] == side] for side in (True, False))
        leader = f"{factor.name}={best['level']}"
        figures = f"mean rank {best['mean_rank']:.2f} of {len(rows)}, mean gap {best['gap_percent']:.3g}%"
        if not factor.can_tell:
            seeds = math.ceil(factor.observations_needed / factor.ranks.index.get_level_values(0).nunique())
            is_ahead = rest[0]["mean_rank"] > best["mean_rank"]
            verdict = f"{leader} leads ({figures})" if is_ahead else f"no level of {factor.name} leads alone"
            verdict += f", but a test of {len(rows)} levels needs at least {plural(seeds, 'seed')} on these problems"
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
        if factor.is_over_runs and has_claim:
            sentences.append("The problems are few, so this was tested over runs, and holds for these problems only.")
        self.sentences.append(" ".join(sentences))

    def table(self) -> Table | None:
        note = (
            "An axis's levels are ranked by mean gap within each problem and each setting of the other axes; 1 is "
            "best. The p is of a two-sided signed-rank test against the best level, on the mean ranks of each problem, "
            "or of each problem and seed if the problems are too few. It is multiplied by the number of pairs of "
            f"levels (Bonferroni), and significant below {self._comparison.alpha:g}. All levels are ranked on equally "
            "many runs. For a grid's only axis, on enough problems, p is that of the table of tests across problems."
        )
        formats = {"gap_percent": ".3g", "mean_rank": ".2f", "p": ".3g"}
        frame = pd.DataFrame(self._rows, columns=_COLUMNS)
        return Table("Which choice matters", frame, note, formats) if self._rows else None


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
