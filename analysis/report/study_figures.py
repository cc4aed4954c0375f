"""The figures that show what parameters do."""

import itertools
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba
from matplotlib.ticker import MaxNLocator

from hstl.studies.effects import Curve
from hstl.studies.method import Chart
from hstl.studies.space import Layout

from ..studies.responses import Sample
from ..tables import cell_text
from .axes import line_height, make_logarithmic, name_rows, wrapped
from .style import Pen, Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIRST, _SECOND = Pen(0), Pen(1)
_MOST_TICKS_SIDE_BY_SIDE, _MOST_LETTERS_SIDE_BY_SIDE = 10, 24
_MOST_HEAT_MAPS, _HEIGHT_FOR_HEAT_MAPS = 6, 5.5
_MOST_TRENDS, _MOST_LEVELS_AS_TICKS = 9, 3

_CURVES = {
    Layout.DRAWN: "Partial dependence: the mean gap against each parameter, averaged over the others.",
    Layout.FACTORIAL: "Mean gap against each parameter, averaged over the others.",
    Layout.STAR: "Mean gap against each parameter, with the others at their defaults.",
    Layout.ORTHOGONAL: "Main effects: the mean gap of the trials at each level, with any interaction in that column.",
}

Surfaces = dict[tuple[str, str], pd.DataFrame]


def response_plots(
    title: str,
    slug: str,
    sample: Sample,
    groups: list[str],
    together: Sequence[tuple[str, str]] = (),
    confirmed: Collection[str] = (),
) -> dict[str, Plot]:
    """The `groups` come by their importance. The heat maps begin with the pairs that act `together`."""
    space, plots = sample.space, {}
    caption = (
        f"{_CURVES.get(space.layout, _CURVES[Layout.FACTORIAL])} Lower is better, and a band is the 95% interval of "
        "the distance from the curve's own mean."
    )
    if has_holes := space.layout in (Layout.FACTORIAL, Layout.SWEEP) and not space.is_complete and not any(space.idle):
        caption += " The design lacks some combinations, so a curve compares its values only under the same others."
    if confirmed:
        caption += " A star marks a parameter whose check agrees on the better level."
    if curves := sample.curves(groups):
        span = _common_span(list(curves.values()))
        panels = [
            (f"{name} *" if name in confirmed else name, curve, name in space.logs, sample.unit, span)
            for name, curve in curves.items()
        ]
        plots[f"response-{slug}"] = Plot(caption, response_curve, panels, len(panels) > 1, 3, title)
    if space.layout in (Layout.STAR, Layout.ORTHOGONAL):
        return plots
    leading = [name for group in groups for name in space.groups[group]][:4]
    pairs = [(a, b) for first, second in together for a in space.groups[first] for b in space.groups[second]]
    pairs += [pair for pair in itertools.combinations(leading, 2) if pair not in pairs and pair[::-1] not in pairs]
    pairs = [pair for pair in pairs if space.layout is not Layout.DRAWN or set(pair) <= curves.keys()]
    pairs = [(a, b) for a, b in pairs if (space.counts(a, space.rows) & space.counts(b, space.rows)).any()]
    if pairs:
        surfaces = {pair: sample.surface(*pair) for pair in pairs[:_MOST_HEAT_MAPS]}
        which = "among the leading four" if len(space.columns) > 4 else ""
        which = "with those that act together first" if together else which
        caption = f"Mean gap for pairs of parameters, {which}." if which else "Mean gap for pairs of parameters."
        if space.layout is Layout.DRAWN:
            caption += " It is their partial dependence, fitted to settings that differ in one of the two."
        if has_holes and len(space.columns) > 2:
            caption += " The design lacks some combinations, so two cells may average over different ones."
        plots[f"heatmap-{slug}"] = heat_maps(caption, title, surfaces, sample.unit)
    return plots


def level_plot(title: str, rows: pd.DataFrame, column: str, unit: str) -> Plot | None:
    """Of a method's own table, which has a row for each level of each parameter."""
    curves = {
        str(name): Curve(list(own["level"]), own[[column]].to_numpy(float), np.zeros(len(own)))
        for name, own in rows[np.isfinite(rows[column])].groupby("parameter", sort=False)
    }
    if not curves:
        return None
    span = _common_span(list(curves.values()), is_of_gaps=False)
    panels = [(name, curve, unit, span) for name, curve in curves.items()]
    return Plot(f"The mean {unit} at each level; larger is better.", level_curve, panels, len(panels) > 1, 3, title)


def _common_span(curves: list[Curve], *, is_of_gaps: bool = True) -> tuple[float, float]:
    """An interval may reach below zero, but no gap does."""
    means, margins = np.concatenate([each.means for each in curves]), np.concatenate([each.margins for each in curves])
    low, high = float((means - margins).min()), float((means + margins).max())
    room = 0.05 * (high - low) or 0.05 * abs(high) or 1
    return max(min(0, float(means.min())) if is_of_gaps else -np.inf, low - room), high + room


def level_curve(axes: "Axes", name: str, curve: Curve, unit: str, span: tuple[float, float]) -> float:
    numbers = pd.to_numeric(pd.Series(curve.levels), errors="coerce")
    is_ordered = numbers.notna().all()
    texts = [cell_text(float(each), ".3g") for each in numbers] if is_ordered else curve.levels
    axes.plot(curve.means, "o-" if is_ordered else "o", color=_SECOND.colour, markersize=3)
    axes.set_xticks(range(len(texts)), [wrapped(text, 10) for text in texts])
    axes.yaxis.set_major_locator(MaxNLocator(3))
    axes.set(xlabel=name, ylabel=unit, ylim=span, xmargin=0.15)
    return 1.2


def response_curve(
    axes: "Axes", name: str, curve: Curve, is_logarithmic: bool, unit: str, span: tuple[float, float]
) -> float:
    level, mean, margin = curve.levels, curve.means, curve.margins
    if isinstance(level[0], str):
        is_crowded = len(level) > 2 and len(level) * max(map(len, level)) > _MOST_LETTERS_SIDE_BY_SIDE
        axes.errorbar(range(len(level)), mean, margin, fmt="o", color=_SECOND.colour, capsize=3)
        axes.set_xticks(range(len(level)), [wrapped(text, 10) for text in level], rotation=90 if is_crowded else 0)
        axes.margins(x=0.15)
    else:
        axes.plot(level, mean, "o-", color=_SECOND.colour, markersize=3)
        axes.fill_between(level, mean - margin, mean + margin, color=_SECOND.colour, alpha=0.2, linewidth=0)
        axes.xaxis.set_major_locator(MaxNLocator(3))
        if is_logarithmic:
            make_logarithmic(axes, "x")
        if len(level) <= _MOST_LEVELS_AS_TICKS:
            axes.set_xticks(level, [cell_text(each, ".3g") for each in level])
    axes.set(xlabel=name, ylabel=unit, ylim=span)
    return 1.2


def heat_maps(caption: str, title: str, surfaces: Surfaces, unit: str) -> Plot:
    surfaces = dict(itertools.islice(surfaces.items(), _MOST_HEAT_MAPS))
    columns = 2 if max(each.shape[1] for each in surfaces.values()) <= _MOST_TICKS_SIDE_BY_SIDE else 1
    room = _HEIGHT_FOR_HEAT_MAPS / -(-len(surfaces) // columns)
    values = pd.concat([each.stack() for each in surfaces.values()]).astype(float)
    span = values.min(), values.max()  # One scale for all, or noise would look as strong as an effect.
    panels = [(across, up, surface, unit, room, span) for (across, up), surface in surfaces.items()]
    return Plot(caption, heat_map, panels, len(panels) > 1 or columns == 1, columns, title)


def heat_map(
    axes: "Axes", across: str, up: str, surface: pd.DataFrame, unit: str, room: float, span: tuple[float, float]
) -> float:
    """Every level gets its label, if need be in smaller type, so that the panel fits in `room` inches."""
    image = axes.imshow(surface.to_numpy(dtype=float), origin="lower", aspect="auto", cmap="viridis_r")
    image.set_clim(*span)
    for axis, levels in ((axes.xaxis, surface.columns), (axes.yaxis, surface.index)):
        axis.set_ticks(range(len(levels)), [cell_text(level, ".3g")[:14] for level in levels.tolist()])
    if (points := 60 * (room - 0.7) / len(surface)) < 60 * line_height():
        axes.tick_params("y", labelsize=max(3, points))
    axes.tick_params("x", rotation=60)
    axes.set(xlabel=across, ylabel=up)
    axes.figure.colorbar(image, ax=axes, label=unit, ticks=MaxNLocator(4))
    return max(1.6, 0.4 + line_height() * len(surface))


def bar_chart(axes: "Axes", title: str, chart: Chart, rows: pd.DataFrame) -> float:
    _draw_bars(axes, {label: rows[column] for label, column, _ in chart.bars})
    for offset, (*_, interval) in zip((-0.2, 0.2), chart.bars, strict=True):
        if interval:
            axes.hlines(np.arange(len(rows)) + offset, rows[interval[0]], rows[interval[1]], "black", linewidth=0.8)
    if chart.marks_the_noise:
        floors = rows["noise_floor"].to_numpy(float)
        axes.plot(floors, np.arange(len(rows)) - 0.2, "|", color="black", markersize=9, label="noise floor")
    flags = rows["significant"].eq(True)
    axes.set(title=title, xlabel=f"{chart.axis} (* above the noise)")
    axes.xaxis.set_major_locator(MaxNLocator(4))
    return 0.4 + name_rows(
        axes, [name + (" *" if flag else "") for name, flag in zip(rows["parameter"], flags, strict=True)]
    )


def _draw_bars(axes: "Axes", pair: dict[str, pd.Series]) -> None:
    """Two a row: a solid one and a pale one, which differ in grey too."""
    faces = _FIRST.colour, to_rgba(_SECOND.colour, 0.15)
    for (label, values), offset, face, pen in zip(pair.items(), (-0.2, 0.2), faces, (_FIRST, _SECOND), strict=True):
        bars = axes.barh(np.arange(len(values)) + offset, values.fillna(0), 0.34, color=face, edgecolor=pen.colour)
        bars[0].set_label(label)


def trend_plot(title: str, along: str, rows: pd.DataFrame) -> Plot:
    """The importance of all parameters, and then the best value of each that matters somewhere."""
    steps, names = list(rows["at"].unique()), list(rows["parameter"].unique())
    keys = {step.partition("=")[0] for step in steps}
    label = keys.pop() if len(keys) == 1 and not any(", " in step for step in steps) else along
    ticks = [wrapped(step.removeprefix(f"{label}="), 10) for step in steps]

    def lines(column: str, own: list[str]) -> dict[str, tuple[Pen, pd.Series]]:
        table = rows.pivot(index="at", columns="parameter", values=column).reindex(steps)
        return {name: (Pen(names.index(name)), table[name]) for name in own}

    panels = [("importance (%)", label, ticks, lines("relative_percent", names))]
    for name in rows.dropna(subset="best_value").sort_values("relative_percent", ascending=False)["parameter"].unique():
        panels.append((f"best value of {name}", label, ticks, lines("best_value", [name])))
    caption = (
        f"For {title}, by {label}: each parameter's part of the summed importance, and its best value wherever it "
        "matters."
    )
    return Plot(caption, trend, panels[:_MOST_TRENDS], len(panels) > 1, 3, title)


def trend(axes: "Axes", measure: str, along: str, ticks: list[str], lines: dict[str, tuple[Pen, pd.Series]]) -> float:
    for name, (pen, values) in lines.items():
        heights = values
        if values.dtype != float:  # Best values are text, since they may be choices. They are spread evenly.
            texts = sorted(values.dropna().unique())
            numbers = pd.to_numeric(pd.Series(texts), errors="coerce")
            texts = [texts[place] for place in np.argsort(numbers.to_numpy(), kind="stable")]
            heights = values.map({text: place for place, text in enumerate(texts)})
            axes.set_yticks(range(len(texts)), [wrapped(text, 10) for text in texts])
            axes.set_ylim(-0.5, len(texts) - 0.5)
        axes.plot(heights.to_numpy(float), label=name, markersize=4, **pen.line)
    axes.set_xticks(range(len(ticks)), ticks)
    axes.set(xlabel=along, ylabel=measure, xlim=(-0.3, len(ticks) - 0.7))
    return 1.4
