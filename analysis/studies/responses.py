"""The gap as a function of one parameter or of two, from a study's design or a sweep's grid."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from hstl.arrays import Floats

from ..data.labels import value_text
from ..data.loading import Data
from ..statistics.factors import families
from ..statistics.inference import ALPHA

_MOST_LEVELS = 12
_BINS = 8


@dataclass
class Sample:
    """`gaps` has a row for each row of `settings`, and a column a seed.

    With a `centre`, each parameter was varied alone around it.
    """

    settings: pd.DataFrame
    gaps: Floats
    logs: set[str]
    unit: str = "mean gap (%)"
    centre: dict[str, Any] | None = None
    block: int = 1  # Consecutive settings that share most of their values, and so are not independent.

    def is_binned(self, name: str) -> bool:
        """Scattered values are grouped into intervals; the levels of a grid are kept."""
        values = self.settings[name]
        is_grid = math.prod(column.map(value_text).nunique() for _, column in self.settings.items()) <= 4 * len(values)
        return self.is_numeric(name) and values.nunique() > _MOST_LEVELS and not is_grid and self.centre is None

    def is_numeric(self, name: str) -> bool:
        return all(type(value) in (int, float) for value in self.settings[name])

    def levels(self, name: str) -> pd.Series:
        """Each setting's level: its value, or the middle of its interval."""
        if not self.is_numeric(name):
            return self.settings[name].map(value_text)
        values = self.settings[name].astype(float)
        if not self.is_binned(name):
            return values
        return values.groupby(pd.qcut(values, _BINS, duplicates="drop"), observed=True).transform("median")

    def _groups(self, name: str) -> Iterator[tuple[Any, np.ndarray]]:
        kept = np.ones(len(self.settings), dtype=bool)
        for other in self.settings.columns.drop(name) if self.centre else ():
            kept &= [self.centre is not None and value == self.centre[other] for value in self.settings[other]]
        levels = self.levels(name)
        for level in sorted(levels[kept].unique()):
            yield level, np.flatnonzero(kept & (levels == level).to_numpy())

    def by_level(self, name: str) -> tuple[list[Any], Floats]:
        """The levels, and for each of them every seed's mean gap."""
        groups = dict(self._groups(name))
        return list(groups), np.array([self.gaps[rows].mean(axis=0) for rows in groups.values()])

    def curve(self, name: str) -> pd.DataFrame:
        """Mean gaps with 95% t intervals: over the blocks in an interval, or over the seeds at a level."""
        points, binned = [], self.is_binned(name)
        for level, rows in self._groups(name):
            values = self.gaps[rows].mean(axis=int(binned))
            clusters = rows // self.block if binned else np.arange(len(values))
            residuals = pd.Series(values - values.mean()).groupby(clusters).sum().to_numpy()
            count, margin = len(residuals), 0.0
            if count > 1:
                error = math.sqrt(residuals @ residuals * count / (count - 1)) / len(values)
                margin = special.stdtrit(count - 1, 1 - ALPHA / 2) * error
            points.append((level, values.mean(), margin))
        return pd.DataFrame(points, columns=["level", "mean", "margin"])

    def surface(self, first: str, second: str) -> pd.DataFrame:
        return pd.Series(self.gaps.mean(axis=1)).groupby([self.levels(second), self.levels(first)]).mean().unstack()


def grid_samples(data: Data, runs: pd.DataFrame) -> Iterator[tuple[str, Sample]]:
    """Of one problem's runs, each algorithm whose variants differ in their parameters alone, on their common seeds."""
    for name, family in families(data):
        gaps = (
            runs[runs["variant"].isin(family.index)].pivot(index="variant", columns="seed", values="gap").dropna(axis=1)
        )
        if len(gaps) < 2 or not gaps.size:
            continue
        settings = pd.DataFrame(family.loc[gaps.index, "settings"].tolist(), dtype=object)
        settings = settings.loc[:, settings.map(value_text).nunique() > 1]
        # A tuned setting beside the defaults, say, cannot show what any one parameter does.
        texts = settings.map(value_text)
        if len(texts.columns) > 1 and not all(texts.drop(columns=each).duplicated().any() for each in texts):
            continue
        yield name, Sample(settings, gaps.to_numpy(), set())
