"""How often runs reach their target, and how soon. A run without a target aims at the reference."""

from functools import cached_property

import numpy as np
import pandas as pd

from hstl.results.reference import BEST_KNOWN
from hstl.text.display import listed, plural

from ..curve import Curve
from ..data.loading import Data
from ..tables import ALL_DIGITS, Table
from .anytime import SHORTEST_TIME, Traces
from .comparison import Comparison
from .summary import in_report_order

_MOST_NAMED = 8


class Hits:
    """A run that failed counts as a miss."""

    def __init__(self, data: Data, comparison: Comparison, traces: Traces) -> None:
        self._data, self._comparison, self._traces = data, comparison, traces
        self.had_targets = bool(comparison.runs["target"].notna().any())

    @cached_property
    def runs(self) -> pd.DataFrame:
        runs = self._comparison.runs
        to_goal = np.maximum(self._traces.seconds_to_goals()[runs.index], SHORTEST_TIME)
        return runs[["problem", "variant", "goal", "is_hit", "cpu_seconds"]].assign(
            to_best=self._traces.seconds_to_best()[runs.index],
            to_goal=np.where(runs["is_hit"], to_goal, np.nan),
            spent=np.where(runs["is_hit"], to_goal, runs["cpu_seconds"].astype(float)),
        )

    @cached_property
    def cells(self) -> pd.DataFrame:
        """By problem and variant. The expected time is infinite without a hit, and NaN if a time is unknown."""
        keys = ["problem", "variant"]
        cells = self.runs.groupby(keys).agg(
            target=("goal", "min"),
            hits=("is_hit", "sum"),
            runs=("is_hit", "size"),
            seconds_to_best=("to_best", "mean"),
            seconds_to_target=("to_goal", "mean"),
            timed=("spent", "count"),
            spent=("spent", "mean"),
        )
        is_timed = cells["timed"] == cells["runs"]
        failed = self._comparison.failed.groupby(keys).size()
        cells = cells.reindex(cells.index.union(failed.index)) if len(failed) else cells
        cells[["hits", "runs"]] = cells[["hits", "runs"]].fillna(0).astype(int)
        cells["runs"] += failed.reindex(cells.index, fill_value=0)
        expected = (cells["spent"] * cells["runs"] / cells["hits"]).where(cells["hits"] > 0, np.inf)
        cells["expected_seconds"] = expected.where(is_timed.reindex(cells.index, fill_value=True))
        return cells.drop(columns=["timed", "spent"])

    @cached_property
    def expected(self) -> pd.DataFrame:
        """Variants with times go across, and the problems that all of them have go down."""
        times = self.cells["expected_seconds"]
        has_times = times.notna().groupby("variant").all()
        names = [name for name in self._comparison.by_rank if has_times.get(name, False)]
        return times.unstack()[names].dropna()

    def table(self) -> Table:
        frame = in_report_order(self.cells.reset_index(), self._data).rename(columns={"variant": "algorithm"})
        frame = frame[["problem", "target", "algorithm", *self.cells.columns[1:]]].replace(np.inf, np.nan)
        note = (
            "Hits are the runs that reached the target profit. Times are mean CPU seconds: to a run's best result, "
            "over all runs; and to the target, over the hits alone. The expected time also pays for the misses: it is "
            "the time of all runs, up to the target, over the number of hits. Its least is bold, without a test."
        )
        if not self.had_targets:
            note += " The target is the reference."
        if self._data.problems["reference_kind"].eq(BEST_KNOWN).any():
            note += " Where the reference is only the best found here, a hit need not be optimal."
        least = frame.groupby("problem")["expected_seconds"].transform("min")
        bold = pd.DataFrame(
            {"expected_seconds": (frame["expected_seconds"] == least) & frame.duplicated("problem", keep=False)}
        )
        formats = dict.fromkeys(frame.columns[5:], ".3g") | {"target": ALL_DIGITS}
        titles = {"seconds_to_best": "to best", "seconds_to_target": "to target", "expected_seconds": "expected"}
        return Table("Hits and times", frame, note, formats, bold, titles=titles, block_columns=2)

    def sentences(self) -> list[str]:
        """For a race to a target. They describe, and test nothing."""
        if not self.had_targets:
            return []
        totals = self.cells.groupby("variant")[["hits", "runs"]].sum()
        totals = totals.iloc[np.argsort(-totals["hits"] / totals["runs"], kind="stable")]
        aimed = set(self._comparison.runs.dropna(subset="target")["variant"])
        counts = [
            f"{hits:,} of {runs:,} runs of {name}" + (" (counted at the reference)" if name not in aimed else "")
            for name, hits, runs in totals.itertuples()
        ]
        sentences = [f"The target was reached by {listed(counts, _MOST_NAMED)}."]
        reached = self.expected.loc[self.expected.min(axis=1) < np.inf]
        if len(reached) and reached.shape[1] > 1:
            wins = reached.eq(reached.min(axis=1), axis=0).sum().sort_values(ascending=False, kind="stable")
            cases = [f"{name} on {plural(count, 'problem')}" for name, count in wins[wins > 0].items()]
            sentences.append(f"The least expected time to the target is that of {listed(cases)}; this is not tested.")
        return sentences

    def time_to_target(self, problem: str, names: list[str]) -> dict[str, Curve]:
        """The share of all runs that have hit. A curve goes on for as long as its runs did."""
        runs = self.runs[(self.runs["problem"] == problem) & self.runs["variant"].isin(names)]
        first, curves = runs["spent"].min() / 2, {}
        for name in (name for name in names if (runs["variant"] == name).any()):
            own = runs[runs["variant"] == name]
            times, count = np.sort(own["to_goal"].dropna()), self.cells["runs"][problem, name]
            shares = np.arange(len(times) + 1) / count
            last = runs["spent"].max() if len(times) == count else own["spent"].max()
            curves[name] = Curve(np.array([first, *times, last]), np.append(shares, shares[-1]))
        return curves

    def profile(self, names: list[str]) -> dict[str, Curve]:
        """Dolan and More's. A problem that an algorithm never hits stays out of its reach at any ratio."""
        ratios = self.expected.div(self.expected.min(axis=1), axis=0)
        end, curves = 2 * np.max(ratios.to_numpy(), where=np.isfinite(ratios.to_numpy()), initial=1), {}
        for name in names:
            own = np.sort(ratios.loc[np.isfinite(ratios[name]), name])
            steps = np.unique([1, *own, end])
            curves[name] = Curve(steps, np.searchsorted(own, steps, "right") / len(ratios))
        return curves
