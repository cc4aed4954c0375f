"""Where the subject wins: whether its verdicts against a rival change with a feature of the problems."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from hstl.arrays import Floats
from hstl.text.display import listed, plural

from ..data.features import is_numeric, levels_of, separates, span_of, without_twins
from .inference import holm
from .seeds import Sample, on_shared_blocks, relative_ranks, verdict_over_seeds
from .versus import Versus

_SHUFFLES, _AT_ONCE = 5000, 500
_MOST_SPANS, _FEWEST_A_SIDE = 20, 2
_WORDS = {"items": "the number of items", "constraints": "the number of constraints"}


class Split(NamedTuple):
    feature: str
    is_first: pd.Series  # For each problem, whether it is on the first side.


class Dependence(NamedTuple):
    """`verdicts` are 1 on a problem where the subject is significantly better, and -1 where it is worse."""

    rival: str
    split: Split
    verdicts: pd.Series
    p: float
    tried: list[Split]


def _splits(features: pd.DataFrame) -> list[Split]:
    """Numbers are cut in two. Of other features, each level is set against the rest."""
    found = []
    for name, values in without_twins(features).items():
        members = list(levels_of(values, _MOST_SPANS).values())
        for place, level in enumerate(members):
            is_first = values <= values[level].max() if is_numeric(values) else values == values[level[0]]
            is_new = is_numeric(values) or len(members) > 2 or place == 0
            if is_new and _FEWEST_A_SIDE <= is_first.sum() <= len(values) - _FEWEST_A_SIDE:
                found.append(Split(str(name), is_first))
    return found


def _sides(splits: list[Split]) -> Floats:
    return np.array([split.is_first for split in splits], float)


def _strengths(predictors: Floats, values: Floats) -> Floats:
    """For each row of `values` and each predictor, the root of the sum of squares that it explains, with its sign."""
    centred = predictors - predictors.mean(axis=1, keepdims=True)
    lengths = np.linalg.norm(centred, axis=1)
    return np.asarray(values @ centred.T / np.where(lengths > 1e-12, lengths, np.inf)).round(9)


def _p_of_one_among(predictors: Floats, values: Floats, chosen: int) -> float:
    """How often the strongest predictor of shuffled values is as strong as this one (Westfall and Young's max-T)."""
    rng, strength, as_strong = np.random.default_rng(0), abs(_strengths(predictors, values)[chosen]), 0
    for _ in range(_SHUFFLES // _AT_ONCE):
        shuffled = rng.permuted(np.tile(values, (_AT_ONCE, 1)), axis=1)
        as_strong += int((np.abs(_strengths(predictors, shuffled)).max(axis=1) >= strength).sum())
    return (1 + as_strong) / (1 + _SHUFFLES)


class Dependences:
    """Two tests must agree: one shuffles the verdicts among the problems, and one the seeds between the two variants.

    A quoted variant has no seeds, and gets no test.
    """

    def __init__(self, versus: Versus, features: pd.DataFrame) -> None:
        self._subject, self._alpha, self._features = versus.subject, versus.comparison.alpha, features
        self._versus, tested = versus, []
        for rival, tests in versus.on_problems.groupby("rival"):
            signs = tests["better"].eq(self._subject).astype(float) - tests["better"].eq(rival)
            verdicts = pd.Series(signs.to_numpy(), tests["problem"])
            has_runs = {self._subject, rival} <= versus.comparison.samples.keys()
            if has_runs and (splits := _splits(features.loc[verdicts.index])):
                tested.append(self._test(str(rival), splits, verdicts))
        adjusted = holm(np.array([each.p for each in tested]))
        self._tested = sorted((each._replace(p=p) for each, p in zip(tested, adjusted, strict=True)), key=lambda e: e.p)
        self.found = [each for each in self._tested if each.p < self._alpha]

    def _test(self, rival: str, splits: list[Split], verdicts: pd.Series) -> Dependence:
        strengths = _strengths(_sides(splits), verdicts.to_numpy())
        chosen, p = int(np.abs(strengths).argmax()), 1.0
        if verdicts.nunique() > 1:
            p = _p_of_one_among(_sides(splits), verdicts.to_numpy(), chosen)
        if p < self._alpha:
            contrasts, is_rivals = self._contrasts_by_seed(rival, splits)
            agrees = _strengths(contrasts, is_rivals)[chosen] * strengths[chosen] > 0
            p = max(p, _p_of_one_among(contrasts, is_rivals, chosen)) if agrees else 1.0
        return Dependence(rival, splits[chosen], verdicts, p, splits)

    def _samples(self, rival: str, problems: pd.Index) -> tuple[Sample, Sample]:
        comparison = self._versus.comparison
        own = comparison.samples[self._subject].within(comparison.gaps.index.get_indexer(problems))
        return on_shared_blocks(own, comparison.samples[rival])

    def _contrasts_by_seed(self, rival: str, splits: list[Split]) -> tuple[Floats, Floats]:
        """For each split and each seed of either, its mean rank on the first side less that on the other.

        Also, for each seed, whether it is the rival's.
        """
        problems, sides = splits[0].is_first.index, _sides(splits)
        weights = sides / sides.sum(axis=1, keepdims=True) - (1 - sides) / (1 - sides).sum(axis=1, keepdims=True)
        samples, contrasts = self._samples(rival, problems), []
        for sample, ranks in zip(samples, relative_ranks(*samples), strict=True):
            places = problems.get_indexer(self._versus.comparison.gaps.index[sample.blocks])
            contrasts.append([sample.mean_by_seed(ranks * each[places]) for each in weights])
        return np.hstack(contrasts), np.repeat([0.0, 1.0], [each.seed_count for each in samples])

    def leading_split(self) -> Split | None:
        """The one that explains most of the differences in mean gap from some rival, by their ranks."""
        gaps, explained = self._versus.comparison.gaps, []
        for rival in self._versus.across["against"]:
            differences = (gaps[self._subject] - gaps[rival]).dropna()
            if differences.nunique() > 1 and (splits := _splits(self._features.loc[differences.index])):
                strengths = np.abs(_strengths(_sides(splits), differences.rank(pct=True).to_numpy()))
                explained.append((strengths.max(), splits[strengths.argmax()]))
        return max(explained, key=lambda each: (each[0], each[1].feature))[1] if explained else None

    def in_words(self, split: Split) -> str:
        """Its feature, and all others that split the problems in the same way."""
        features = self._features.loc[split.is_first.index].drop(columns=split.feature)
        names = [split.feature, *(str(name) for name, each in features.items() if separates(each, split.is_first))]
        words = " or ".join(_WORDS.get(name, f"the {name.replace('_', ' ')}") for name in names)
        return f"{words}, which split these problems alike" if len(names) > 1 else words

    def has_two_winners(self, found: Dependence) -> bool:
        """Each must win on one side more often than chance allows, on any of the splits that were tried."""
        sides = sorted((found.verdicts[found.split.is_first == side] for side in (True, False)), key=pd.Series.mean)
        for side, sign in zip(sides, (-1, 1), strict=True):
            over_problems = 2 * special.bdtrc((side == sign).sum() - 1, len(side), self._alpha / 2)
            over_seeds = verdict_over_seeds(*self._samples(found.rival, side.index))
            is_rare = max(over_problems, over_seeds.p) * len(found.tried) < self._alpha
            if not (is_rare and side.mean() * sign > 0 and over_seeds.first_leads == (sign > 0)):
                return False
        return True

    def claim(self, found: Dependence) -> str:
        opening = f"The significant wins and losses of {self._subject} against {found.rival} depend on"
        if self.has_two_winners(found):
            opening = f"The winner of {self._subject} and {found.rival} changes with"
        return f"{opening} {self.in_words(found.split)}"

    def sentence(self, found: Dependence) -> str:
        feature, is_first = found.split
        values, tried = self._features.loc[is_first.index, feature], {split.feature for split in found.tried}
        sides = []
        for side in (is_first, ~is_first):
            level = span_of(values[side]) if is_numeric(values) else listed(sorted(values[side].unique()), 4)
            wins, losses = (int((found.verdicts[side] == sign).sum()) for sign in (1, -1))
            counts = f"{plural(wins, 'win')} and {losses:,} loss{'es' if losses != 1 else ''}"
            which = f"{level} {feature}" if feature in _WORDS else f"{feature} {level}"
            sides.append(f"{counts} on {plural(side.sum(), 'problem')} with {which}")
        return (
            f"{self.claim(found)} (p = {found.p:.2g}, allowing for "
            f"{plural(len(tried), 'feature')}): {self._subject} has {sides[0]}, and {sides[1]}."
        )
