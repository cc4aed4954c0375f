"""Where the subject wins: whether its verdicts against a rival change with a feature of the problems."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from hstl.arrays import Floats
from hstl.display import listed, plural

from ..data.features import is_numeric, levels_of, span_of
from .inference import holm
from .versus import Versus

_SHUFFLES, _MOST_SPANS, _FEWEST_A_SIDE = 4999, 20, 2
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


def in_words(feature: str) -> str:
    return _WORDS.get(feature, f"the {feature.replace('_', ' ')}")


def _splits(features: pd.DataFrame) -> list[Split]:
    """Numbers are cut in two. Of other features, each level is set against the rest."""
    found = []
    for name, values in features.items():
        members = list(levels_of(values, _MOST_SPANS).values())
        for place, level in enumerate(members):
            is_first = values <= values[level].max() if is_numeric(values) else values == values[level[0]]
            is_new = is_numeric(values) or len(members) > 2 or place == 0
            if is_new and _FEWEST_A_SIDE <= is_first.sum() <= len(values) - _FEWEST_A_SIDE:
                found.append(Split(str(name), is_first))
    return found


def _strengths(splits: list[Split], values: Floats) -> Floats:
    """For each row of `values` and each split, the root of the sum of squares that the split explains."""
    sides = np.array([split.is_first for split in splits], float)
    sides -= sides.mean(axis=1, keepdims=True)
    return np.asarray(np.abs(values @ sides.T) / np.linalg.norm(sides, axis=1)).round(9)


class Dependences:
    """The test shuffles the verdicts among the problems, and takes the strongest split of each shuffle."""

    def __init__(self, versus: Versus, features: pd.DataFrame) -> None:
        self._subject, self._alpha, self._features = versus.subject, versus.comparison.alpha, features
        self._versus, tested = versus, []
        for rival, tests in versus.on_problems.groupby("rival"):
            signs = tests["better"].eq(self._subject).astype(float) - tests["better"].eq(rival)
            verdicts = pd.Series(signs.to_numpy(), tests["problem"])
            if splits := _splits(features.loc[verdicts.index]):
                tested.append(self._test(str(rival), splits, verdicts))
        adjusted = holm(np.array([each.p for each in tested]))
        self._tested = sorted((each._replace(p=p) for each, p in zip(tested, adjusted, strict=True)), key=lambda e: e.p)
        self.found = [each for each in self._tested if each.p < self._alpha]

    @staticmethod
    def _test(rival: str, splits: list[Split], verdicts: pd.Series) -> Dependence:
        [strengths], p = _strengths(splits, verdicts.to_numpy()[None]), 1.0
        if verdicts.nunique() > 1:
            shuffled = np.random.default_rng(0).permuted(np.tile(verdicts.to_numpy(), (_SHUFFLES, 1)), axis=1)
            p = (1 + (_strengths(splits, shuffled).max(axis=1) >= strengths.max()).sum()) / (1 + _SHUFFLES)
        return Dependence(rival, splits[strengths.argmax()], verdicts, p, splits)

    def leading_feature(self) -> str | None:
        """The one that explains most of the differences in mean gap from some rival, by their ranks."""
        gaps, explained = self._versus.comparison.gaps, []
        for rival in self._versus.across["against"]:
            differences = (gaps[self._subject] - gaps[rival]).dropna()
            if differences.nunique() > 1 and (splits := _splits(self._features.loc[differences.index])):
                [strengths] = _strengths(splits, differences.rank(pct=True).to_numpy()[None])
                explained.append((strengths.max(), splits[strengths.argmax()].feature))
        return max(explained)[1] if explained else None

    def has_two_winners(self, found: Dependence) -> bool:
        """Each must win on one side more often than chance allows, on any of the splits that were tried."""
        sides = sorted((found.verdicts[found.split.is_first == side] for side in (True, False)), key=pd.Series.mean)
        chances = [
            special.bdtrc((side == sign).sum() - 1, len(side), self._alpha / 2)
            for side, sign in zip(sides, (-1, 1), strict=True)
        ]
        is_rare = max(chances) * 2 * len(found.tried) < self._alpha
        return bool(is_rare and sides[0].mean() < 0 < sides[1].mean())

    def sentence(self, found: Dependence) -> str:
        feature, is_first = found.split
        values, tried = self._features.loc[is_first.index, feature], {split.feature for split in found.tried}
        claim = f"The significant wins and losses of {self._subject} against {found.rival} depend on"
        if self.has_two_winners(found):
            claim = f"The winner of {self._subject} and {found.rival} changes with"
        sides = []
        for side in (is_first, ~is_first):
            level = span_of(values[side]) if is_numeric(values) else listed(sorted(values[side].unique()), 4)
            wins, losses = (int((found.verdicts[side] == sign).sum()) for sign in (1, -1))
            counts = f"{plural(wins, 'win')} and {losses:,} loss{'es' * (losses != 1)}"
            which = f"{level} {feature}" if feature in _WORDS else f"{feature} {level}"
            sides.append(f"{counts} on {plural(side.sum(), 'problem')} with {which}")
        twins = {each.feature for each in found.tried if (each.is_first == is_first).nunique() == 1} - {feature}
        return (
            f"{claim} {in_words(feature)} (p = {found.p:.2g}, allowing for "
            f"{plural(len(tried), 'feature')}): {self._subject} has {sides[0]}, and {sides[1]}."
            + (f" The same problems also differ in {listed(sorted(twins))}." if twins else "")
        )
