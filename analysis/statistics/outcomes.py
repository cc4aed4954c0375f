"""What the tests work on, and how they treat what is not known: failed runs, and the digits that a paper left out.

A difference counts only if it holds with the winner at its worst and the loser at its best.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from hstl.arrays import Floats

from .inference import Moments, Runs, Verdict
from .seeds import Sample

_BEYOND_INFEASIBLE = 101.0  # An infeasible run's loss is at most 100 above its gap.
_RUN_COLUMNS = ["problem", "variant", "seed", "gap", "loss"]

T = TypeVar("T")


class Bounds(NamedTuple, Generic[T]):
    """Where nothing is unknown, both are the same object."""

    best: T
    worst: T


def with_failures(runs: pd.DataFrame, failed: pd.DataFrame, columns: list[str] = _RUN_COLUMNS) -> Bounds[pd.DataFrame]:
    """The runs, with each failed one as if it had reached the reference, and as if it were the worst of all."""
    known = runs[columns]
    if not len(failed):
        return Bounds(known, known)
    gap = failed["problem"].map(runs.groupby("problem")["gap"].max()).astype(float).fillna(100).clip(lower=100)
    best, worst = failed.assign(gap=0.0, loss=0.0), failed.assign(gap=gap, loss=gap + _BEYOND_INFEASIBLE)
    return Bounds(*(pd.concat([known, each[columns]], ignore_index=True) for each in (best, worst)))


def sure_verdict(test: Callable[[T, T], Verdict], first: Bounds[T], second: Bounds[T]) -> Verdict:
    against_first = test(first.worst, second.best)
    if against_first.first_leads or (first.best is first.worst and second.best is second.worst):
        return against_first
    against_second = test(first.best, second.worst)
    return against_second._replace(p=1.0, first_leads=False) if against_second.first_leads else against_second


class Means(NamedTuple):
    """One variant's figures, with an entry for each problem. What it lacks is NaN."""

    gaps: Floats
    excesses: Floats  # How overweight its infeasible runs are.
    stds: Floats  # Of the losses.

    def on(self, problems: np.ndarray) -> "Means":
        return Means._make(column[problems] for column in self)


class Outcomes:
    """Runs and quoted figures, by problem and variant."""

    def __init__(self, runs: pd.DataFrame, quoted: pd.DataFrame, problems: list[str]) -> None:
        self._runs, self._quoted, self._problems = runs, quoted, problems

    @cached_property
    def cells(self) -> dict[Any, Runs | Moments]:
        """By problem and variant."""
        everything = [self._runs[column].to_numpy() for column in ("seed", "loss", "gap")]
        places = self._runs.groupby(["problem", "variant"]).indices
        cells: dict[Any, Runs | Moments] = {
            key: Runs._make(column[own] for column in everything) for key, own in places.items()
        }
        figures = self._quoted[["problem", "variant", "gap", "gap_std", "runs"]].itertuples(index=False)
        return cells | {tuple(row[:2]): Moments(*row[2:]) for row in figures}

    @cached_property
    def means(self) -> dict[str, Means]:
        """By variant."""
        runs = self._runs.assign(excess=self._runs["loss"] - self._runs["gap"])
        ran = runs.groupby(["variant", "problem"]).agg(
            gap=("gap", "mean"), excess=("excess", "mean"), gap_std=("loss", "std")
        )
        ran = ran.assign(gap=rounded(ran["gap"]), excess=rounded(ran["excess"]), gap_std=ran["gap_std"].fillna(0))
        quoted = self._quoted.set_index(["variant", "problem"]).assign(excess=0.0)[ran.columns]
        means = {}
        for frame in (ran, quoted):
            for name, own in frame.groupby(level=0):
                means[str(name)] = Means._make(own.droplevel(0).reindex(self._problems).to_numpy(dtype=float).T)
        return means

    @cached_property
    def samples(self) -> dict[str, Sample]:
        """By variant. A block is a problem's place."""
        places = pd.Index(self._problems)
        return {
            str(name): Sample.of(own, places.get_indexer(pd.Index(own["problem"])))
            for name, own in self._runs[self._runs["problem"].isin(places)].groupby("variant")
        }


def rounded(values: Any) -> Floats:
    """So that the order of summation cannot break a tie."""
    return np.array([float(f"{value:.12g}") for value in values.tolist()])
