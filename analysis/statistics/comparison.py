"""Which variant is better, on each problem and across them. Each pair has one verdict, which the whole report reads.

All of it rests on one ordering of runs, by their `loss`. Variants are ordered on a problem by their mean gap, and
where that ties, by how overweight their infeasible runs are. A quoted mean ties with all that its digits allow.
"""

import functools
import itertools
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hstl.results.schema import is_users

from ..data.loading import Data
from . import across, inference
from .inference import Friedman, Runs, Verdict, holm
from .outcomes import Bounds, Outcomes, rounded, sure_verdict, with_failures
from .seeds import Sample, tested_over_seeds, verdict_over_seeds
from .subject import candidates_for

MAX_COMPARED = 40
PAIR_COLUMNS = ["problem", "first", "second", "pairs", "gap_difference", "low", "high", "A12", "p", "p_holm", "better"]
ACROSS_COLUMNS = ["algorithm", "against", "ahead_on", "level_on", "behind_on", "p", "p_holm", "better"]
TEST_COLUMNS = ["p_problems", "p_seeds"]  # Of the two tests that must agree.
WORKING_COLUMNS = ["shared", "can_tell", "family", "p_holm_of_all", "tests_disagree"]
_FLOAT_ERROR = 1e-10  # Of a gap.


class Tally(NamedTuple):
    """Problems, by the pairwise tests."""

    wins: int = 0
    ties: int = 0
    losses: int = 0


class Comparison:
    """Leaves out the runs that a study sampled, and all but the best 40 variants and the subject.

    The subject is the best of the `candidates`.
    """

    def __init__(self, data: Data, test: str, alpha: float, against: str | None) -> None:
        self.test, self.alpha = test, alpha
        runs = data.runs[~data.runs["sampled"]]
        gaps = _mean_gaps(runs)
        quoted = data.quoted[data.quoted["problem"].isin(gaps.index)]
        if len(quoted):
            gaps = gaps.join(_mean_gaps(quoted))
        variants = [name for name in data.variants.index if name in gaps.columns]
        self.total = len(variants)
        order = list(gaps.rank(axis=1, pct=True).mean().sort_values(kind="stable").index) if variants else []
        candidates = candidates_for(data, order, against)
        self.subject_is_anyones = against is None and not any(map(is_users, data.variants["version"][candidates]))
        best = {*order[:MAX_COMPARED], *candidates[:1]}
        self.candidates = best.intersection(candidates)
        self.variants: list[str] = [name for name in variants if name in best]
        self.runs, self.quoted = runs[runs["variant"].isin(best)], quoted[quoted["variant"].isin(best)]
        present = set(self.runs["problem"].unique())
        self.problems: list[str] = [name for name in data.problems.index if name in present]
        self.gaps = gaps.loc[self.problems, self.variants]
        self.common = self.gaps.dropna()
        self.reference_bases = ", ".join(sorted(set(data.problems.loc[self.common.index, "reference_kind"])))
        self._outcomes = Outcomes(self.runs, self.quoted, self.problems)
        self.failed = data.failed[data.failed["variant"].isin(best)]
        self._bounds = self._best_and_worst()

    def _best_and_worst(self) -> Bounds[Outcomes]:
        if not len(self.failed) and not len(self.quoted):
            return Bounds(self._outcomes, self._outcomes)
        runs, quoted = with_failures(self.runs, self.failed), self.quoted
        return Bounds(
            Outcomes(runs.best, quoted.assign(gap=quoted["gap_least"]), self.problems),
            Outcomes(runs.worst, quoted.assign(gap=quoted["gap_most"]), self.problems),
        )

    def _quoted_figures(self, column: str) -> pd.DataFrame:
        return self.quoted.pivot(index="problem", columns="variant", values=column).reindex_like(self.gaps)

    @cached_property
    def gap_bounds(self) -> Bounds[pd.DataFrame]:
        """What `gaps` could be, given the digits of the quoted ones."""
        least, most = (self._quoted_figures(column).astype(float) for column in ("gap_least", "gap_most"))
        return Bounds((least - _FLOAT_ERROR).fillna(self.gaps), (most + _FLOAT_ERROR).fillna(self.gaps))

    @cached_property
    def _beats(self) -> np.ndarray:
        """Whether on a problem (axis 0) one variant (axis 1) has a better mean than another (axis 2)."""
        least, most = (frame.to_numpy(dtype=float) for frame in self.gap_bounds)
        excesses = np.array([self._outcomes.means[name].excesses for name in self.variants]).T.reshape(least.shape)
        is_lower = most[:, :, None] < least[:, None, :]
        return np.asarray(is_lower | (~is_lower.transpose(0, 2, 1) & (excesses[:, :, None] < excesses[:, None, :])))

    def beats(self, first: str, second: str) -> pd.Series:
        """By the means, on each problem."""
        return pd.Series(self._beats[:, self.variants.index(first), self.variants.index(second)], self.gaps.index)

    @property
    def samples(self) -> dict[str, Sample]:
        """The finished runs, by variant. A quoted one has none."""
        return self._outcomes.samples

    @property
    def without_seeds(self) -> list[str]:
        return [name for name, sample in self.samples.items() if (sample.seeds < 0).any()]

    @cached_property
    def are_best(self) -> pd.DataFrame:
        """Those that no other beats on a problem, unless their mean leaves out failed runs."""
        failures = self.failed.groupby(["problem", "variant"]).size().unstack().reindex_like(self.gaps)
        return self.gaps.notna() & failures.isna() & ~self._beats.any(axis=1) & (len(self.variants) > 1)

    @cached_property
    def ranking(self) -> Friedman | None:
        if not self.common.size:
            return None
        beats = self._beats[self.gaps.index.isin(self.common.index)]
        ranks = (len(self.variants) + 1 + beats.sum(axis=1) - beats.sum(axis=2)) / 2
        return inference.friedman(ranks, self.alpha)._replace(mean_ranks=ranks.mean(axis=0))

    @cached_property
    def by_rank(self) -> list[str]:
        if self.ranking is None:
            return list(self.gaps.mean().sort_values(kind="stable").index)
        return [self.variants[index] for index in np.lexsort((self.common.mean(), self.ranking.mean_ranks))]

    @cached_property
    def _tests_on_problems(self) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = []
        for problem in self.problems:
            present = [name for name in self.variants if (problem, name) in self._outcomes.cells]
            found = [self._on_a_problem(problem, a, b) for a, b in itertools.combinations(present, 2)]
            self._decide([row for row in found if row["pairs"] >= 2], "first", "second")
            rows += found
        return rows

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """Beside the table's columns, `can_tell` says whether any outcome of so many runs would be significant."""
        return pd.DataFrame(self._tests_on_problems, columns=[*PAIR_COLUMNS, "can_tell", "p_holm_of_all"])

    def _on_a_problem(self, problem: str, a: str, b: str) -> dict[str, Any]:
        first, second = (self._outcomes.cells[problem, name] for name in (a, b))
        difference = inference.difference(first, second, self.test)
        row = {"problem": problem, "first": a, "second": b} | difference._asdict()
        if isinstance(first, Runs) and isinstance(second, Runs):
            row["A12"] = inference.vargha_delaney(second.losses, first.losses)
        if difference.pairs < 2:
            return row
        bounds = (Bounds(*(each.cells[problem, name] for each in self._bounds)) for name in (a, b))
        return row | sure_verdict(functools.partial(inference.verdict_on_a_problem, test=self.test), *bounds)._asdict()

    def _families(self, tests: list[dict[str, Any]], first: str, second: str) -> list[list[dict[str, Any]]]:
        """All pairs, and then those that could be the subject's, which are corrected as a family of their own."""
        return [tests, [test for test in tests if not self.candidates.isdisjoint((test[first], test[second]))]]

    def _decide(self, tests: list[dict[str, Any]], first: str, second: str) -> None:
        """Holm's correction, and each winner."""
        for family in self._families(tests, first, second):
            adjusted, least = (holm(np.array([test[key] for test in family])) for key in ("p", "least_p"))
            for test, p, least_p in zip(family, adjusted, least, strict=True):
                winner = test[first] if test["first_leads"] else test[second]
                test.setdefault("p_holm_of_all", p)
                test |= {"p_holm": p, "better": winner if p < self.alpha else None}
                test["can_tell"] = min(p, least_p) < self.alpha

    @cached_property
    def tallies(self) -> dict[tuple[str, str], Tally]:
        counts = {pair: [0, 0, 0] for pair in itertools.permutations(self.variants, 2)}
        tested = self.pairs[self.pairs["pairs"] >= 2]
        for first, second, better in zip(tested["first"], tested["second"], tested["better"], strict=True):
            outcome = 0 if better == first else 2 if better == second else 1
            counts[first, second][outcome] += 1
            counts[second, first][2 - outcome] += 1
        return {pair: Tally(*count) for pair, count in counts.items()}

    @cached_property
    def across(self) -> pd.DataFrame:
        """Each pair that shares a problem, over all that the two have, in the order of rank."""
        rows = [row for a, b in itertools.combinations(self.by_rank, 2) if (row := self._across(a, b))]
        tested = [row for row in rows if row["test"] != across.UNTESTED]
        for family in self._families(tested, "algorithm", "against"):
            for row in family:
                row["family"] = len(family)
        for row in tested:
            if row["family"] * row["least_p_seeds"] >= self.alpha:
                row |= {"test": across.THESE_SEEDS_ONLY, "p": row["p_problems"]}
        self._decide(tested, "algorithm", "against")
        return pd.DataFrame(rows, columns=[*ACROSS_COLUMNS, "test", *TEST_COLUMNS, *WORKING_COLUMNS])

    def _across(self, a: str, b: str) -> dict[str, Any] | None:
        shared = (self.gaps[a].notna() & self.gaps[b].notna()).to_numpy()
        if not shared.any():
            return None
        ahead, behind = self.beats(a, b).to_numpy(), self.beats(b, a).to_numpy()
        level = shared & ~ahead & ~behind
        row: dict[str, Any] = {"algorithm": a, "against": b, "better": None, "can_tell": False, "tests_disagree": False}
        row["shared"] = int(shared.sum())
        row |= {"ahead_on": int(ahead.sum()), "level_on": int(level.sum()), "behind_on": int(behind.sum())}

        attempted = ~np.isnan(self._bounds.worst.means[a].gaps + self._bounds.worst.means[b].gaps)
        # Rounding is no doubt where every run of both gave the same.
        tested = attempted & ~(level & self._is_steady[a] & self._is_steady[b])
        first, second = (Bounds(*(each.means[name].on(tested) for each in self._bounds)) for name in (a, b))
        over_problems = sure_verdict(across.verdict_over_problems, first, second)
        if a in self.samples and b in self.samples:
            samples = [Bounds(*(each.samples[name] for each in self._bounds)) for name in (a, b)]
            seeds = (each.seed_count for each in tested_over_seeds(samples[0].worst, samples[1].worst))
            row |= {"test": across.WITH_SEEDS, "least_p_seeds": inference.rank_sum_p_when_apart(*seeds)}
            over_seeds = sure_verdict(verdict_over_seeds, *samples)
        elif t_tests := self._t_tests(a, b):
            row |= {"test": across.WITH_QUOTED, "least_p_seeds": 0.0}
            over_seeds = across.verdict_of_any(t_tests, over_problems.first_leads)
        else:
            return row | {"test": across.UNTESTED}
        # The signed-rank test drops the problems on which the two tie.
        differs = across.signed_places(first.best, second.worst) != 0
        differs |= across.signed_places(first.worst, second.best) != 0
        row |= {"p_problems": over_problems.p, "p_seeds": over_seeds.p}
        is_opposed = over_problems.first_leads != over_seeds.first_leads
        row["tests_disagree"] = is_opposed and max(over_problems.p, over_seeds.p) < self.alpha
        row["least_p"] = inference.least_signed_rank_p(int(differs.sum()))
        return row | across.agreed(over_problems, over_seeds)._asdict()

    def _t_tests(self, a: str, b: str) -> list[Verdict]:
        """On each problem that allows one."""
        return [
            Verdict(test["p"], test["first_leads"] == (test["first"] == a))
            for test in self._tests_on_problems
            if test["first"] in (a, b) and test["second"] in (a, b) and test["pairs"] >= 2
        ]

    @cached_property
    def _is_steady(self) -> dict[str, np.ndarray]:
        is_quoted_so = self._quoted_figures("std").eq(0)
        return {
            name: (self._bounds.worst.means[name].stds == 0) | is_quoted_so[name].to_numpy() for name in self.variants
        }

    def across_for(self, name: str) -> pd.DataFrame:
        """Its rows of `across`, with it as the `algorithm`."""
        turn = {"algorithm": "against", "against": "algorithm", "ahead_on": "behind_on", "behind_on": "ahead_on"}
        above = self.across[self.across["against"] == name].rename(columns=turn)
        return pd.concat([above, self.across[self.across["algorithm"] == name]], ignore_index=True)

    def alike_groups(self) -> list[tuple[int, int]]:
        """The first and last place of each longest stretch of `by_rank` with no significant difference in it."""
        apart = self.across[self.across["better"].notna()]
        spans = [
            (self.by_rank.index(a), self.by_rank.index(b))
            for a, b in zip(apart["algorithm"], apart["against"], strict=True)
        ]
        count = len(self.by_rank)
        ends = [min((high - 1 for low, high in spans if low >= first), default=count - 1) for first in range(count)]
        return [
            (first, last) for first, last in enumerate(ends) if last > first and (first == 0 or last > ends[first - 1])
        ]

    @property
    def mean_evaluations(self) -> pd.Series:
        """A run's, on the ranked problems."""
        runs = self.runs[self.runs["problem"].isin(self.common.index)]
        return runs.groupby(["variant", "problem"])["evaluations"].mean().groupby("variant").mean()


def _mean_gaps(rows: pd.DataFrame) -> pd.DataFrame:
    """Problems down and variants across."""
    means = rows.groupby(["problem", "variant"])["gap"].mean()
    return pd.Series(rounded(means), means.index).unstack()
