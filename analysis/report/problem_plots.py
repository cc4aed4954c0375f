"""The figures of one problem."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from hstl.evaluation.series import DIVERSITY
from hstl.results.reference import OPTIMAL_BASES, PROVEN
from hstl.results.schema import PROGRAM

from ..data.loading import Data
from ..statistics.anytime import CurveStyle, Traces
from ..statistics.series import Recordings
from ..tables import natural_key
from . import figures
from .axes import are_too_many_to_wrap
from .look import Arguments
from .style import Pen, Plot

MOST_CURVES = 10
_ORDER_OF_MAGNITUDE = 10
_MOST_PANELS, _PANELS_OF_MANY, _MOST_BOXES_DOWN, _SHORT_NAME = 15, 9, 28, 14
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
            plot_types = [("convergence", [name for name in shown if name not in self._uncounted]), ("seconds", timed)]
            for plot_type, names in plot_types[:: -1 if runs["time_limit"].notna().any() else 1]:
                if names:
                    source = partial(self._curves, problem, runs, names, plot_type == "seconds", as_gap)
                    plots[f"{prefix}{plot_type}-{slug}"] = Plot(caption + axis, figures.progress, source)
            source = partial(self._boxes, problem, runs, as_gap)
            caption_of_boxes, is_wide = f"The results of the feasible runs.{axis}", are_too_many_to_wrap([*means.index])
            plots[f"{prefix}boxplot-{slug}"] = Plot(caption_of_boxes, figures.boxes, source, is_wide)
        return plots

    def convergence_panels(self, runs: pd.DataFrame, best_first: list[str], *, by_time: bool) -> Plot | None:
        untimed = set(runs.loc[runs["cpu_seconds"].isna(), "variant"]) if by_time else self._uncounted
        names = [name for name in best_first if name not in untimed][:MOST_CURVES]
        runs = runs[runs["variant"].isin(names)]
        drawn, about_the_choice = self._some_problems(runs, _MOST_PANELS, names, best_first)
        measure = "the gap of the median run" if self._style.median_run else "the median gap of the runs"
        caption = (
            f"Convergence: {measure} of each algorithm, on a logarithmic axis with a place for zero. Of two middle "
            "runs the worse counts, and a curve starts where it is feasible."
            + (" Bands are the quartiles of all runs." if self._style.bands else "")
            + about_the_choice
        )

        def panels() -> Iterator[Arguments]:
            for problem in drawn:
                curves, pens = self._curves_of(runs[runs["problem"] == problem], names, by_time)
                yield problem, curves, pens, self._title_and_reference(problem)[1], by_time

        columns = 2 if len(drawn) in (2, 4) else 3
        return Plot(caption, figures.small_progress, lambda: [*panels()], len(drawn) > 1, columns) if drawn else None

    def box_panels(self, runs: pd.DataFrame, best_first: list[str]) -> Plot | None:
        names = best_first[:MOST_CURVES]
        runs = runs[runs["variant"].isin(names)]
        lines = max(len(name) for name in names) // _SHORT_NAME + 1
        columns = 2 if lines > 1 or runs["problem"].nunique() in (2, 4) else 3
        most = min(_MOST_PANELS, columns * max(1, _MOST_BOXES_DOWN // (len(names) * min(lines, 4))))
        drawn, about_the_choice = self._some_problems(runs, most, names, best_first)
        caption = (
            "The final gaps of the feasible runs. A box spans the quartiles, with the median as a thick line, and its "
            f"whiskers reach the last run within 1.5 times its length.{about_the_choice}"
        )

        def panels() -> Iterator[Arguments]:
            for place, problem in enumerate(drawn):
                own = runs[(runs["problem"] == problem) & runs["feasible"]]
                profits = {name: own.loc[own["variant"] == name, "profit"].to_numpy() for name in names}
                pens = {name: self._pens[name] for name in names}
                yield problem, profits, pens, self._title_and_reference(problem)[1], place % columns == 0

        return Plot(caption, figures.small_boxes, lambda: [*panels()], len(drawn) > 1, columns) if drawn else None

    def _some_problems(
        self, runs: pd.DataFrame, most: int, names: list[str], wanted: list[str]
    ) -> tuple[list[str], str]:
        """Taken evenly through the list, and not by who wins. Also what a caption must say of them."""
        problems = sorted(runs.loc[runs["feasible"], "problem"].unique(), key=natural_key)
        count = len(problems) if len(problems) <= most else min(most, _PANELS_OF_MANY)
        drawn = [problems[place] for place in np.linspace(0, len(problems) - 1, count).round().astype(int)]
        are_proven = self._data.problems.loc[drawn, "reference_kind"].isin(OPTIMAL_BASES).all()
        return drawn, (
            (" Not every reference is a proven optimum." if not are_proven else "")
            + (f" These are {len(drawn)} of the {len(problems)} problems, evenly spaced." if drawn != problems else "")
            + (f" Only {len(names)} of {len(wanted)} algorithms are drawn." if names != wanted else "")
        )

    def of_series(self, problem: str, slug: str, slug_of: Callable[[str], str], runs: pd.DataFrame) -> dict[str, Plot]:
        plots = {}
        for name in self._recordings.names_in(runs.index.to_numpy()):
            source = partial(self._series, problem, runs, name, as_share=False)
            caption = f"The series {name}: the median of each variant's runs. At most {MOST_CURVES} variants are drawn."
            if name == DIVERSITY:
                caption += " Diversity is that of real positions or of bits, so compare only algorithms of one kind."
            plots[f"series-{slug_of(name)}-on-{slug}"] = Plot(caption, figures.series, source)
            if name == DIVERSITY:
                caption = (
                    "Exploration is the diversity as a share of its largest value in the run; the median of the runs "
                    "is drawn. The faint lines are exploitation, which is the rest."
                )
                source = partial(self._series, problem, runs, name, as_share=True)
                plots[f"exploration-{slug}"] = Plot(caption, figures.series, source)
        return plots

    def _series(self, problem: str, runs: pd.DataFrame, name: str, *, as_share: bool) -> list[Arguments]:
        rows = runs.groupby("variant").groups
        best_first = [each for each in runs.groupby("variant")["loss"].mean().sort_values().index if each in self._pens]
        found = ((each, self._recordings.curve(name, rows[each].to_numpy(), as_share=as_share)) for each in best_first)
        curves = dict(itertools.islice(((each, curve) for each, curve in found if curve), MOST_CURVES))
        label = "exploration, and faintly exploitation (%)" if as_share else name
        return [(problem, curves, {each: self._pens[each] for each in curves}, label, as_share)]

    def _title_and_reference(self, problem: str) -> tuple[str, float]:
        basis, reference = (self._data.problems[column][problem] for column in ("reference_kind", "reference"))
        return problem if basis == PROVEN else f"{problem} (reference: {basis})", float(reference)

    def _curves_of(self, runs: pd.DataFrame, names: list[str], by_time: bool) -> tuple[figures.Curves, figures.Pens]:
        """Both by label."""
        labels = {name: timing_label(name, self._data) if by_time else name for name in names}
        curve = self._traces.by_seconds if by_time else self._traces.by_evaluations
        rows = runs.groupby("variant").groups
        curves = {labels[name]: curve(rows[name].to_numpy(), self._style) for name in names}
        return curves, {labels[name]: self._pens[name] for name in names}

    def _curves(
        self, problem: str, runs: pd.DataFrame, names: list[str], by_time: bool, as_gap: bool
    ) -> list[Arguments]:
        title, reference = self._title_and_reference(problem)
        curves, pens = self._curves_of(runs, names, by_time)
        labels = {
            name: name + (" [half or more infeasible]" if np.isnan(curves[name].y).all() else "") for name in curves
        }
        curves, pens = ({labels[name]: curves[name] for name in labels}, {labels[name]: pens[name] for name in labels})
        return [(title, curves, pens, reference, by_time, as_gap)]

    def _boxes(self, problem: str, runs: pd.DataFrame, as_gap: bool) -> list[Arguments]:
        title, reference = self._title_and_reference(problem)
        rows, profits, labels = runs.groupby("variant").indices, {}, []
        for name in (name for name in self._pens if name in rows):
            feasible = runs["feasible"].to_numpy()[rows[name]]
            profits[name] = runs["profit"].to_numpy()[rows[name]][feasible]
            labels.append(name if feasible.all() else f"{name} [{(~feasible).sum()} infeasible]")
        return [(title, profits, {name: self._pens[name] for name in profits}, labels, reference, as_gap)]
