"""Which variant is better, on each problem and across them."""

import itertools
import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ..data.loading import Data
from ..tables import Table
from .inference import ALPHA, Friedman, friedman, holm, mean_interval, signed_rank_p, vargha_delaney

MAX_COMPARED = 40
_PAIR_COLUMNS = ["problem", "first", "second", "pairs", "gap_difference", "low", "high", "A12", "p", "p_holm", "better"]


class Comparison:
    """Leaves out the runs that a study sampled, and all but the best 40 variants."""

    def __init__(self, data: Data) -> None:
        runs = data.runs[~data.runs["sampled"].astype(bool)]
        gaps = runs.pivot_table(index="problem", columns="variant", values="gap", aggfunc="mean")
        variants = [name for name in data.variants.index if name in gaps.columns]
        self.total = len(variants)
        best = set(gaps.rank(axis=1, pct=True).mean().nsmallest(MAX_COMPARED).index) if variants else set()
        self.variants: list[str] = [name for name in variants if name in best]
        self.runs = runs[runs["variant"].isin(best)]
        self.problems: list[str] = [name for name in data.problems.index if name in set(self.runs["problem"].unique())]
        self.gaps = gaps.loc[self.problems, self.variants]
        # Rounded, so that the order of summation cannot break a tie.
        self.common = self.gaps.dropna().map(lambda gap: float(f"{gap:.12g}"))

    @cached_property
    def ranking(self) -> Friedman | None:
        return friedman(self.common.to_numpy()) if self.common.size else None

    @cached_property
    def by_rank(self) -> list[str]:
        if self.ranking is None:
            return list(self.gaps.mean().sort_values(kind="stable").index)
        return [self.variants[index] for index in np.lexsort((self.common.mean(), self.ranking.mean_ranks))]

    @cached_property
    def pairs(self) -> pd.DataFrame:
        rows: list[dict[str, Any]] = []
        groups = dict(list(self.runs.groupby("problem")))
        for problem in self.problems:
            quality, gap = (
                groups[problem].pivot(index="seed", columns="variant", values=v) for v in ("quality", "gap")
            )
            present = {name: (quality[name].to_numpy(), gap[name].to_numpy()) for name in self.variants if name in gap}
            found: list[dict[str, Any]] = [
                {"problem": problem, "first": a, "second": b} | _compare(*present[a], *present[b])
                for a, b in itertools.combinations(present, 2)
            ]
            tested = [row for row in found if row["pairs"] >= 2]
            for row, adjusted in zip(tested, holm(np.array([row["p"] for row in tested])), strict=True):
                winner = row["first"] if row["lead"] > 0 else row["second"]
                row |= {"p_holm": adjusted, "better": winner if adjusted < ALPHA else None}
            rows += found
        return pd.DataFrame(rows, columns=_PAIR_COLUMNS)

    def pair_table(self) -> Table:
        note = (
            "Two-sided Wilcoxon signed-rank tests on runs paired by seed, with Holm's correction within each problem. "
            "Gap difference is first minus second in percentage points, with its 95% bootstrap interval. A12 is the "
            "chance that the first beats the second. Better is filled in where Holm's p is below 0.05. "
            "A test needs two seeds in common."
        )
        formats = dict.fromkeys(("gap_difference", "low", "high", "p", "p_holm"), ".3g") | {"A12": ".2f"}
        return Table("Pairwise tests", self.pairs, note, formats)

    @cached_property
    def scores(self) -> dict[tuple[str, str], list[int]]:
        """The problems on which one variant wins, ties and loses against another."""
        scores = {pair: [0, 0, 0] for pair in itertools.permutations(self.variants, 2)}
        tested = self.pairs[self.pairs["pairs"] >= 2]
        for first, second, better in zip(tested["first"], tested["second"], tested["better"], strict=True):
            outcome = 0 if better == first else 2 if better == second else 1
            scores[first, second][outcome] += 1
            scores[second, first][2 - outcome] += 1
        return scores

    def score_table(self) -> Table:
        rows = [(a, b, *self.scores[a, b]) for a, b in itertools.combinations(self.by_rank, 2)]
        frame = pd.DataFrame(rows, columns=["algorithm", "against", "wins", "ties", "losses"])
        note = "Counts of problems, by the pairwise tests. A tie means no significant difference, not equality."
        return Table("Wins, ties and losses", frame, note)

    def rank_table(self) -> Table:
        assert self.ranking is not None
        totals = np.zeros((len(self.variants), 3), dtype=int)
        for (name, _), score in self.scores.items():
            totals[self.variants.index(name)] += score
        frame = pd.DataFrame(
            {"mean_rank": self.ranking.mean_ranks, "gap_percent": self.common.mean().to_numpy()}
            | dict(zip(("wins", "ties", "losses"), totals.T, strict=True)),
            index=pd.Index(self.variants, name="algorithm"),
        )
        note = (
            f"Ranked by mean gap on the {len(self.common)} problem(s) that all have results for; 1 is best. "
            "Wins, ties and losses sum the pairwise tests against all the others."
        )
        return Table(
            "Mean ranks", frame.loc[self.by_rank].reset_index(), note, {"mean_rank": ".2f", "gap_percent": ".3g"}
        )


def _compare(first: np.ndarray, first_gap: np.ndarray, second: np.ndarray, second_gap: np.ndarray) -> dict[str, Any]:
    both = ~np.isnan(first) & ~np.isnan(second)
    row = {"pairs": int(both.sum()), "A12": vargha_delaney(first[~np.isnan(first)], second[~np.isnan(second)])}
    differences, gaps = (first - second)[both], (first_gap - second_gap)[both]
    if len(differences) < 2:
        return row | {"gap_difference": gaps[0] if len(gaps) else math.nan}
    low, high = mean_interval(gaps)
    moved = differences[differences != 0]
    lead = float(np.sign(moved) @ stats.rankdata(np.abs(moved)))
    return row | {
        "gap_difference": gaps.mean(),
        "low": low,
        "high": high,
        "p": signed_rank_p(differences),
        "lead": lead,
    }
