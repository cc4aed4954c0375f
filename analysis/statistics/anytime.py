"""What the traces say: convergence curves, evaluations to a target, and the share of targets reached."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from hstl.arrays import Floats, Ints
from hstl.engines.result import checkpoints

from ..data.loading import Data
from ..tables import Table
from .inference import mean_interval
from .summary import in_report_order

# Gaps to the reference in percent: four to a factor of ten from 31.6 down to 0.001, and the reference itself.
ECDF_TARGETS = np.append(10 ** np.arange(1.5, -3.1, -0.25), 0.0)
_ERT_TARGETS = {"ert_5_percent": 5.0, "ert_1_percent": 1.0, "ert_reference": 0.0}
_BAND_RUNS = 1000


class Curve(NamedTuple):
    x: Floats
    y: Floats
    low: Floats | None = None
    high: Floats | None = None


class Traces:
    """All traces end to end. Run i's entries are `starts[i]` to `starts[i + 1]`."""

    def __init__(self, data: Data) -> None:
        self._data = data
        self.evaluation, self.profit, self.violation = (
            pc.list_flatten(data.traces[name]).to_numpy() for name in ("evaluation", "profit", "violation")
        )
        self._lengths = pc.list_value_length(data.traces["evaluation"]).to_numpy()
        self.starts = np.concatenate([[0], np.cumsum(self._lengths)])
        self._reference = data.runs["problem"].map(data.problems["reference"]).to_numpy(dtype=float)

    def first_hits(self, gap: float) -> Floats:
        """For each run, the evaluation at which it came within `gap` percent; infinite if it never did."""
        runs = self._data.runs
        if gap == 0:  # Decided in integers.
            return np.where(runs["success"], np.maximum(runs["best_at"], 1), np.inf)
        wanted = np.repeat(self._reference * (1 - gap / 100), self._lengths)
        hits = np.where((self.violation == 0) & (self.profit >= wanted), np.maximum(self.evaluation, 1), np.inf)
        return np.minimum.reduceat(hits, self.starts[:-1])

    def profits_at(self, run: int, evaluations: Ints) -> Floats:
        """The best feasible profit so far, or NaN before there is one."""
        span = slice(self.starts[run], self.starts[run + 1])
        profits = np.concatenate([[np.nan], np.where(self.violation[span] == 0, self.profit[span], np.nan)])
        return np.asarray(profits[np.searchsorted(self.evaluation[span], evaluations, side="right")])

    def convergence(self, runs: pd.DataFrame, *, band: bool) -> Curve:
        """The run with the median final result, the lower of two; and the quartiles over all runs."""
        marks = checkpoints(int(runs["budget"].iloc[0]))
        median = runs["quality"].sort_values(kind="stable").index[(len(runs) - 1) // 2]
        curve = Curve(marks.astype(float), self.profits_at(median, marks))
        if not band:
            return curve
        profits = np.nan_to_num([self.profits_at(run, marks) for run in runs.index[:_BAND_RUNS]], nan=-1.0)
        low, high = np.quantile(profits, [0.25, 0.75], axis=0, method="inverted_cdf")
        return curve._replace(low=np.where(low < 0, np.nan, low), high=high)

    def ecdfs(self, runs: pd.DataFrame, variants: list[str]) -> Iterator[tuple[str, Curve]]:
        """The share of (run, target) pairs reached, against evaluations for each item. Problems weigh alike."""
        items = runs["problem"].map(self._data.problems["items"]).to_numpy(dtype=float)
        spent = runs["budget"].to_numpy() / items
        grid = np.geomspace(0.5 / items.max(), spent.max(), 300)
        weight = 1 / runs.groupby(["variant", "problem"])["seed"].transform("size").to_numpy()
        rows = {name: (runs["variant"] == name).to_numpy() for name in variants}
        reached = {name: np.zeros(len(grid) + 1) for name in variants}
        for target in ECDF_TARGETS:
            bins = np.searchsorted(grid * (1 + 1e-12), self.first_hits(target)[runs.index] / items)
            for name, own in rows.items():
                reached[name] += np.bincount(bins[own], weight[own], len(grid) + 1)
        for name, own in rows.items():
            if own.any():
                within = grid <= spent[own].max() * (1 + 1e-9)
                shares = np.cumsum(reached[name])[:-1] / (weight[own].sum() * len(ECDF_TARGETS))
                yield name, Curve(grid[within], shares[within])

    def target_table(self, runs: pd.DataFrame) -> Table:
        keys = [runs["problem"], runs["variant"]]
        groups = runs.groupby(["problem", "variant"])
        frame = groups.agg(gap_percent=("gap", "mean"), success_rate=("success", "mean"))
        intervals = [mean_interval(gaps.to_numpy()) for _, gaps in groups["gap"]]
        frame.insert(1, "gap_low", [low for low, _ in intervals])
        frame.insert(2, "gap_high", [high for _, high in intervals])
        for column, gap in _ERT_TARGETS.items():
            hits = pd.Series(self.first_hits(gap)[runs.index], index=runs.index)
            succeeded = hits < np.inf
            frame[column] = (
                hits.where(succeeded, runs["evaluations"]).groupby(keys).sum() / succeeded.groupby(keys).sum()
            )
        frame = in_report_order(frame.replace(np.inf, np.nan).reset_index(), self._data)
        note = (
            "The mean gap to the reference has a 95% bootstrap interval. ERT is the expected number of evaluations "
            "to come within 5%, within 1%, or to the reference: those of all runs, over the runs that got there. "
            "A dash means that none did, or for an interval, that there is one run."
        )
        formats = dict.fromkeys(frame.columns, ".3g") | dict.fromkeys(_ERT_TARGETS, ",.0f") | {"success_rate": ".0%"}
        return Table("Gaps and targets", frame.rename(columns={"variant": "algorithm"}), note, formats)
