"""The figures of one problem."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hstl.evaluation.series import DIVERSITY
from hstl.results.schema import PROGRAM

from ..data.loading import Data
from ..data.references import OPTIMAL_KINDS, PROVEN
from ..statistics.anytime import CurveStyle, Traces
from ..statistics.series import Recordings
from ..tables import natural_key
from . import figures
from .charts.chart import Pen
from .style import Plot

MOST_CURVES = 10
_ORDER_OF_MAGNITUDE, _MOST_PANELS = 10, 6
_WHICH_MEDIAN = " Of two middle runs, it is the worse."


def only_best(variants: list[str]) -> str:
    return f" Only the best {MOST_CURVES} of {len(variants)} variants are drawn." if len(variants) > MOST_CURVES else ""


def timing_label(name: str, data: Data) -> str:
    timing = data.variants["timing"][name]
    return f"{name} [{timing}]" if timing else name


class ProblemPlots:
    def __init__(self, data: Data, traces: Traces, style: CurveStyle, pens: dict[str, Pen]) -> None:
        self._data, self._traces, self._style, self._pens = data, traces, style, pens
        self._recordings = Recordings(data)
        self._uncounted = set(data.variants.index[data.variants["engine"] == PROGRAM])
        self._imported = set(data.variants.index[data.variants["imported"]])

    def of(self, problem: str, slug: str, runs: pd.DataFrame) -> dict[str, Plot]:
        """The most telling come first: those of the gap, where results differ by orders of magnitude."""
        runs = runs[runs["variant"].isin(self._pens)]
        if not runs["feasible"].any():
            return {}
        means = runs.groupby("variant")[["gap", "loss"]].mean()
        traced = [name for name in self._pens if name in means.index and name not in self._imported]
        best = set(means["loss"][traced].nsmallest(MOST_CURVES).index)
        shown = [name for name in traced if name in best]
        untimed = set(runs.loc[runs["cpu_seconds"].isna(), "variant"])  # From before times were stored.
        timed = [name for name in shown if name not in untimed]

        caption = "The median of each variant's runs at each point"
        caption = ("Each variant's median run" if self._style.median_run else caption) + ", from where it is feasible."
        caption += _WHICH_MEDIAN
        if self._style.bands:
            caption += " Bands are the quartiles of all runs."
        caption += only_best(traced)

        plots = {}
        gap_first = means["gap"].max() > _ORDER_OF_MAGNITUDE * means["gap"].min()
        for as_gap in (gap_first, not gap_first):
            prefix = "gap-" if as_gap else ""
            axis = (
                " The axis of the gap is logarithmic, with a place for zero."
                if as_gap
                else " The grey line is the reference."
            )
            kinds = [("convergence", [name for name in shown if name not in self._uncounted]), ("seconds", timed)]
            for kind, names in kinds[:: -1 if runs["time_limit"].notna().any() else 1]:
                if names:
                    source = partial(self._curves, problem, runs, names, kind == "seconds", as_gap)
                    plots[f"{prefix}{kind}-{slug}"] = Plot(caption + axis, figures.progress, source)
            source = partial(self._boxes, problem, runs, as_gap)
            plots[f"{prefix}boxplot-{slug}"] = Plot(f"The results of the feasible runs.{axis}", figures.boxes, source)
        return plots

    def panel(self, runs: pd.DataFrame, best_first: list[str], *, by_time: bool) -> dict[str, Plot]:
        """A few problems side by side, taken evenly through the list, and not by who wins."""
        untimed = set(runs.loc[runs["cpu_seconds"].isna(), "variant"]) if by_time else self._uncounted
        names = [name for name in best_first if name not in untimed][:MOST_CURVES]
        runs = runs[runs["variant"].isin(names)]
        problems = sorted(runs.loc[runs["feasible"], "problem"].unique(), key=natural_key)
        places = np.linspace(0, len(problems) - 1, min(len(problems), _MOST_PANELS)).round().astype(int)
        drawn = [problems[place] for place in places]
        kinds = self._data.problems.loc[drawn, "reference_kind"]
        caption = (
            (
                "The gap of each variant's median run"
                if self._style.median_run
                else "The median gap of each variant's runs"
            )
            + ", from where it is feasible. The axis of the gap is logarithmic, with a place for zero."
            + _WHICH_MEDIAN
            + " Bands are the quartiles of all runs." * self._style.bands
            + " Not every reference is a proven optimum." * (not kinds.isin(OPTIMAL_KINDS).all())
            + f" These are {len(drawn)} of the {len(problems)} problems, evenly spaced." * (drawn != problems)
            + f" Only {len(names)} of {len(best_first)} variants are drawn." * (names != best_first)
        )

        def source() -> tuple[Any, ...]:
            panels = (self._curves(name, runs[runs["problem"] == name], names, by_time, True) for name in drawn)
            return ([(name, *panel[1:]) for name, panel in zip(drawn, panels, strict=True)],)  # With short titles.

        return {"progress": Plot(caption, figures.progress_panel, source, is_wide=True)} if drawn else {}

    def of_series(self, problem: str, slug_of: Callable[[str], str], runs: pd.DataFrame) -> dict[str, Plot]:
        plots = {}
        for name in self._recordings.names_in(runs.index.to_numpy()):
            source = partial(self._series, problem, runs, name, as_share=False)
            caption = f"The series {name}: the median of each variant's runs. At most {MOST_CURVES} variants are drawn."
            if name == DIVERSITY:
                caption += " Diversity is that of real positions or of bits, so compare only algorithms of one kind."
            plots[f"series-{slug_of(name)}-on-{slug_of(problem)}"] = Plot(caption, figures.series, source)
            if name == DIVERSITY:
                caption = (
                    "Exploration is the diversity as a share of its largest value in the run; the median of the runs "
                    "is drawn. The faint lines are exploitation, which is the rest."
                )
                source = partial(self._series, problem, runs, name, as_share=True)
                plots[f"exploration-{slug_of(problem)}"] = Plot(caption, figures.series, source)
        return plots

    def _series(self, problem: str, runs: pd.DataFrame, name: str, *, as_share: bool) -> tuple[Any, ...]:
        rows = runs.groupby("variant").groups
        best_first = [each for each in runs.groupby("variant")["loss"].mean().sort_values().index if each in self._pens]
        found = ((each, self._recordings.curve(name, rows[each].to_numpy(), as_share=as_share)) for each in best_first)
        curves = dict(itertools.islice(((each, curve) for each, curve in found if curve), MOST_CURVES))
        return (
            problem,
            curves,
            {each: self._pens[each] for each in curves},
            "exploration, and faintly exploitation (%)" if as_share else name,
            as_share,
        )

    def _title_and_reference(self, problem: str) -> tuple[str, float]:
        kind, reference = (self._data.problems[column][problem] for column in ("reference_kind", "reference"))
        return problem if kind == PROVEN else f"{problem} (reference: {kind})", float(reference)

    def _curves(
        self, problem: str, runs: pd.DataFrame, names: list[str], by_time: bool, as_gap: bool
    ) -> tuple[Any, ...]:
        title, reference = self._title_and_reference(problem)
        labels = {name: timing_label(name, self._data) if by_time else name for name in names}
        curve, rows = (
            self._traces.by_seconds if by_time else self._traces.by_evaluations,
            runs.groupby("variant").groups,
        )
        curves = {labels[name]: curve(rows[name].to_numpy(), self._style) for name in names}
        return title, curves, {labels[name]: self._pens[name] for name in names}, reference, by_time, as_gap

    def _boxes(self, problem: str, runs: pd.DataFrame, as_gap: bool) -> tuple[Any, ...]:
        title, reference = self._title_and_reference(problem)
        rows, profits, labels = runs.groupby("variant").indices, {}, []
        for name in (name for name in self._pens if name in rows):
            feasible = runs["feasible"].to_numpy()[rows[name]]
            profits[name] = runs["profit"].to_numpy()[rows[name]][feasible]
            labels.append(name if feasible.all() else f"{name} [{(~feasible).sum()} infeasible]")
        return title, profits, {name: self._pens[name] for name in profits}, labels, reference, as_gap
