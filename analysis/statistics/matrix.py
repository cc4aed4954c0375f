"""The table of every paper in this field: problems down, algorithms across, and signs against one of them."""

import math
import re
from collections import Counter
from dataclasses import replace
from typing import Any

import pandas as pd

from hstl.text.display import plural

from ..data.features import levels_of
from ..data.loading import Data
from ..tables import ABSENT, Table, natural_key
from .comparison_tables import about_quoted, correction
from .digits import decimals_of_gaps
from .inference import RANK_SUM
from .versus import Versus

_LEAST_PROBLEMS_TO_GROUP, _LEAST_FOR_FEATURES, _MOST_SPANS = 16, 8, 5
_SIGNS = "+=-"


class Matrix:
    def __init__(self, versus: Versus, *, is_ordered: bool) -> None:
        """The subject comes first, unless the author has put the algorithms in order."""
        self._comparison, self._subject = comparison, subject = versus.comparison, versus.subject
        self._names = [subject, *(name for name in comparison.variants if name != subject)]
        self._names = comparison.variants if is_ordered else self._names
        self._problems = sorted(comparison.problems, key=natural_key)
        self.signs = {
            (problem, rival): "+" if better == rival else "-" if better == subject else "="
            for problem, rival, better in versus.on_problems[["problem", "rival", "better"]].itertuples(index=False)
        }

    def by_problem(self, summary: Table) -> Table:
        facts = {(row["problem"], row["algorithm"]): row for row in summary.frame.to_dict("records")}
        for row in self._comparison.quoted.to_dict("records"):
            facts[row["problem"], row["variant"]] = row | row["typed"] | {"feasible_runs": row["runs"]}
        rows = [
            [problem, *(self._cell(facts.get((problem, name)), problem, name) for name in self._names)]
            for problem in self._problems
        ]
        note = "Mean profit \u00b1 its standard deviation; the best of each problem is bold."
        if any(row["feasible_runs"] < row["runs"] for row in facts.values()):
            note += " A star marks figures that leave out infeasible runs, which count in ranks and tests."
        return self._table("Results by problem", "problem", rows, self._comparison.are_best.loc[self._problems], note)

    def _cell(self, row: dict[Any, Any] | None, problem: str, name: str) -> str:
        if row is None:
            return ABSENT
        text = "infeasible"
        if pd.notna(row["mean"]):
            text = f"{row['mean']:f}" + ("*" if row["feasible_runs"] < row["runs"] else "")
            text += f" \u00b1 {row['std']:f}" if pd.notna(row["std"]) else ""
        return f"{text} {self.signs.get((problem, name), '')}".strip()

    def by_name(self, data: Data) -> Table | None:
        common = self._comparison.common
        groups = _groups([name for name in self._problems if name in common.index], data)
        if len(common) < _LEAST_PROBLEMS_TO_GROUP or 2 * len(groups) > len(common):
            return None
        return self._by_group("Results by group", groups)

    def by_feature(self, features: pd.DataFrame) -> Table | None:
        """The same problems come once for each feature."""
        common, groups = self._comparison.gaps.index, dict[str, list[str]]()
        for name, values in features.loc[common].items():
            levels = levels_of(values, min(_MOST_SPANS, len(common) // 2)) if len(common) >= _LEAST_FOR_FEATURES else {}
            if 1 < len(levels) < len(common):
                groups |= {f"{name} {level}": members for level, members in levels.items()}
        return self._by_group("Results by what differs between problems", groups) if groups else None

    def _by_group(self, title: str, groups: dict[str, list[str]]) -> Table:
        """A variant that lacks some of a group's problems has no figure there."""
        common = self._comparison.gaps
        means, least, most = (
            pd.DataFrame({group: gaps.loc[members].mean(skipna=False) for group, members in groups.items()}).T.round(12)
            for gaps in (common, *self._comparison.gap_bounds)
        )
        are_best = least.le(most.min(axis=1), axis=0) & (len(self._names) > 1)
        rows = []
        for group, members in groups.items():
            decimals = decimals_of_gaps(means.T[group].tolist())
            own, spreads = common.loc[members].mean(skipna=False), common.loc[members].std().fillna(0)
            figures = {name: f"{own[name]:.{decimals}f} \u00b1 {spreads[name]:.{decimals}f}" for name in self._names}
            cells = [f"{figures[name]} ({self._tally(name, members)})".removesuffix(" ()") for name in self._names]
            cells = [ABSENT if math.isnan(own[name]) else cell for name, cell in zip(self._names, cells, strict=True)]
            rows.append([f"{group} ({len(members)})", *cells])
        note = (
            "Mean gap to the reference in percent \u00b1 its standard deviation over the group's problems, whose "
            "number is in brackets; then the counts of +/=/-. The best of each group is bold."
        )
        return self._table(title, "group", rows, are_best, note)

    def about_signs(self) -> str:
        return (
            f"+, = and - say that an algorithm is significantly better than {self._subject}, not significantly "
            "different, or significantly worse."
            if self.signs
            else ""
        )

    def about_the_test(self) -> list[str]:
        """For a table that stands alone."""
        comparison = self._comparison
        test = "rank-sum" if comparison.test == RANK_SUM else "signed-rank"
        return (
            [
                f"The signs are from Wilcoxon's {test} test at {comparison.alpha:g} on each problem, with "
                f"{correction(comparison)}.{about_quoted(comparison)}"
            ]
            if self.signs
            else []
        )

    def _tally(self, name: str, problems: list[str]) -> str:
        counts = Counter(self.signs.get((problem, name)) for problem in problems)
        return "" if name == self._subject else "/".join(str(counts[sign]) for sign in _SIGNS)

    def _table(self, title: str, corner: str, rows: list[list[str]], best: pd.DataFrame, note: str) -> Table:
        comparison, footer = self._comparison, []
        if len(self._names) > 1:
            footer.append(["total +/=/-", *(self._tally(name, self._problems) for name in self._names)])
            note += f" {self.about_signs()}".rstrip()
        if len(self._names) > 1 and comparison.ranking:
            ranks = dict(zip(comparison.variants, comparison.ranking.mean_ranks, strict=True))
            if len(comparison.common) < len(self._problems):
                note += f" Mean ranks use only the {plural(len(comparison.common), 'problem')} that all have."
            footer.append(["mean rank", *(f"{ranks[name]:.2f}" for name in self._names)])
        corner += " name" if corner in self._names else ""
        frame = pd.DataFrame(rows + footer, columns=[corner, *self._names])
        bold = best.reset_index(drop=True).reindex(frame.index, fill_value=False)
        table = Table(title, frame, note, bold=bold, is_matrix=True, footer_rows=len(footer), has_ranks=len(footer) > 1)
        return replace(table, caveats=self.about_the_test())


def _groups(problems: list[str], data: Data) -> dict[str, list[str]]:
    """By file, or by generator and size: names that differ only in a last number or a seed."""
    stems = {name: re.sub(r"-s\d+(?=-|$)|[:_ -]*\d+$", "", name, count=1) for name in problems}
    sizes, groups = Counter(stems.values()), dict[str, list[str]]()
    for name in sorted(problems, key=lambda name: sizes[stems[name]] == 1):
        others = f"others with {plural(data.problems['constraints'][name], 'constraint')}"
        others = others if data.problems["is_plain"][name] else f"others of the kind {data.problems['kind'][name]}"
        groups.setdefault(stems[name] if stems[name] and sizes[stems[name]] > 1 else others, []).append(name)
    return groups
