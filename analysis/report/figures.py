"""The figures that compare algorithms."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, MaxNLocator

from hstl.arrays import Floats

from ..curve import Curve
from .style import COLUMN, LINE, WIDE, Pen, StyledFigure, arrange, canvas, gap_axis, log_axis, wrapped

_REFERENCE: dict[str, Any] = {"color": "#999999", "linewidth": 0.6, "zorder": 1}
_MARKS_A_LINE, _GAP = 4, "gap to the reference (%)"
MOST_WRAPPED_ROWS, _LONGEST_ROW_NAME = 12, 52


def _lines(
    curves: dict[str, Curve], pens: dict[str, Pen], x: str, y: str, steps: bool = True, axes: Axes | None = None
) -> Axes:
    axes = axes or canvas()
    for name, curve in curves.items():
        label = f"{name} [infeasible]" if np.isnan(curve.y).all() else name
        axes.plot(curve.x, curve.y, drawstyle="steps-post" if steps else "default", label=label, **pens[name].line)
        if curve.low is not None and curve.high is not None:
            axes.fill_between(curve.x, curve.low, curve.high, step="post", color=pens[name].colour, alpha=0.15, lw=0)
    axes.set(xlabel=x, ylabel=y)
    return axes


def _finish(axes: Axes, title: str, count: int) -> Figure:
    return arrange(axes, title, [(line, str(line.get_label())) for line in _marked(axes, count)])


def _marked(axes: Axes, count: int) -> list[Line2D]:
    """The first `count` lines get their marks at different places, so that tied algorithms stay visible."""
    lines = axes.lines[:count]
    for order, line in enumerate(lines):
        drawn = np.flatnonzero(~np.isnan(np.asarray(line.get_ydata(), float)))
        places = np.asarray(line.get_xdata(), float)[drawn]
        places = np.log(np.maximum(places, axes.get_xlim()[0])) if axes.get_xscale() == "log" else places
        if len(drawn) > _MARKS_A_LINE:
            shares = (np.arange(_MARKS_A_LINE) + (order + 0.5) / count) / _MARKS_A_LINE
            line.set_markevery(drawn[np.searchsorted(places, places[0] + shares * (places[-1] - places[0]))].tolist())
    return list(lines)


def _gaps(profits: Floats, reference: float) -> Floats:
    return np.maximum(100 * (reference - profits) / (abs(reference) or 1), 0)


def progress(
    title: str, curves: dict[str, Curve], pens: dict[str, Pen], reference: float, by_time: bool, as_gap: bool
) -> Figure:
    """The best profit or its gap, against evaluations or CPU time."""
    _draw_progress(axes := canvas(), curves, pens, reference, by_time, as_gap)
    return _finish(axes, title, len(curves))


def progress_panel(problems: list[tuple[Any, ...]]) -> Figure:
    """Each problem has the arguments of `progress`, for the same variants."""
    columns, names = min(2, len(problems)), [wrapped(name, 40) for name in problems[0][1]]
    rows, legend_columns = -(-len(problems) // columns), 2 if max(map(len, names)) > 14 else min(4, len(names))
    legend_lines = -(-len(names) // legend_columns) * max(name.count("\n") + 1 for name in names)
    figure = StyledFigure(figsize=(WIDE, min(6.5, 1.55 * rows + LINE * (legend_lines + 2))), layout="constrained")
    for place, (title, *arguments) in enumerate(problems):
        _draw_progress(axes := figure.add_subplot(rows, columns, place + 1), *arguments)
        axes.set_title(wrapped(title, 34), loc="left")
        axes.set_xlabel(axes.get_xlabel() if place >= len(problems) - columns else "")
        axes.set_ylabel("" if place % columns else "gap (%)")
        lines = _marked(axes, len(names))
    figure.legend(lines, names, loc="outside lower center", ncols=legend_columns, handlelength=2.6, labelspacing=0.2)
    return figure


def _draw_progress(
    axes: Axes, curves: dict[str, Curve], pens: dict[str, Pen], reference: float, by_time: bool, as_gap: bool
) -> None:
    # Where runs settle within a tenth of the budget, a linear axis would show only flat lines.
    is_logarithmic = by_time or as_gap or np.median([_settling(curve) for curve in curves.values()]) < 0.1
    if as_gap:
        curves = {
            name: Curve(curve.x, *(_gaps(values, reference) for values in curve[1:] if values is not None))
            for name, curve in curves.items()
        }
    _lines(
        curves, pens, "CPU seconds" if by_time else "evaluations", _GAP if as_gap else "best feasible profit", axes=axes
    )
    if as_gap:
        gap_axis(axes, axes.yaxis, np.concatenate([curve.y for curve in curves.values()]).tolist())
    else:
        axes.axhline(reference, **_REFERENCE)
        axes.yaxis.set_major_locator(MaxNLocator(5))
    axes.xaxis.set_major_locator(MaxNLocator(5))
    if is_logarithmic and not by_time:
        axes.set_xlim(1, max(2, *(curve.x[-1] for curve in curves.values())))
    if is_logarithmic:
        log_axis(axes)
    if not by_time:
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))


def series(title: str, curves: dict[str, Curve], pens: dict[str, Pen], label: str, with_rest: bool) -> Figure:
    """`with_rest` also draws, faintly, what each curve lacks of 100."""
    axes = _lines(curves, pens, "evaluations", wrapped(label, 30))
    for name, curve in curves.items() if with_rest else ():
        axes.plot(curve.x, 100 - curve.y, drawstyle="steps-post", color=pens[name].colour, alpha=0.3, linewidth=1)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    return _finish(axes, title, len(curves))


def tuning(title: str, curves: dict[str, Curve], pens: dict[str, Pen]) -> Figure:
    # Evenly spaced points, so that a line with few steps still gets its marks.
    spent = np.unique(
        np.concatenate(
            [np.linspace(0, curve.x[-1], 41) for curve in curves.values()] + [curve.x for curve in curves.values()]
        )
    )
    curves = {name: Curve(spent, c.y[np.searchsorted(c.x, spent, side="right") - 1]) for name, c in curves.items()}
    axes = _lines(curves, pens, "tuning runs spent", "the leader's mean gap (%)")
    gap_axis(axes, axes.yaxis, np.concatenate([curve.y for curve in curves.values()]).tolist())
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return _finish(axes, title, len(curves))


def _settling(curve: Curve) -> float:
    """The share of the budget that nine tenths of the run's gain took."""
    feasible = ~np.isnan(curve.y)
    x, y = curve.x[feasible], curve.y[feasible]
    return float(x[np.argmax(y >= y[0] + 0.9 * (y[-1] - y[0]))] / x[-1]) if len(y) and y[-1] > y[0] else 1.0


def _name_rows(axes: Axes, labels: list[str]) -> dict[str, Any]:
    """Returns the size that they need, up to a page's. Many rows get one line each, in a wide figure."""
    are_many, half = len(labels) > MOST_WRAPPED_ROWS, _LONGEST_ROW_NAME // 2
    short = [label if len(label) <= _LONGEST_ROW_NAME else f"{label[:half]}\u2026{label[-half:]}" for label in labels]
    ticks = short if are_many else [wrapped(label, 22) for label in labels]
    axes.set_yticks(range(len(ticks)), ticks)
    height = min(6.0, max(1.0, len(ticks) * (0.07 + LINE * max(tick.count("\n") + 1 for tick in ticks))))
    return {"height": height, "full_width": WIDE if are_many else COLUMN}


def boxes(
    title: str, profits: dict[str, Floats], pens: dict[str, Pen], labels: list[str], reference: float, as_gap: bool
) -> Figure:
    axes, shown = canvas(), {name: _gaps(each, reference) if as_gap else each for name, each in profits.items()}
    for row, (name, values) in enumerate(shown.items()):
        colour = pens[name].colour
        if len(values):
            axes.boxplot(
                values,
                positions=[row],
                orientation="horizontal",
                widths=0.6,
                patch_artist=True,
                manage_ticks=False,
                boxprops={"facecolor": colour + "55", "edgecolor": colour},
                medianprops={"color": colour, "linewidth": 1.8},
                whiskerprops={"color": colour},
                capprops={"color": colour},
                flierprops={"markeredgecolor": colour, "marker": pens[name].marker, "markersize": 3},
            )
    if as_gap:
        gap_axis(axes, axes.xaxis, np.concatenate(list(shown.values())).tolist())
    else:
        axes.axvline(reference, **_REFERENCE)
        axes.xaxis.set_major_locator(MaxNLocator(3 if max(map(len, labels)) < 12 and reference < 1e6 else 2))
    axes.set(xlabel=_GAP if as_gap else "final profit", ylim=(len(labels) - 0.5, -0.5))
    return arrange(axes, title, **_name_rows(axes, labels))


def ecdf(title: str, curves: dict[str, Curve], pens: dict[str, Pen]) -> Figure:
    axes = _lines(curves, pens, "evaluations / items", "share of targets reached")
    log_axis(axes)
    axes.set_ylim(0, 1.02)
    return _finish(axes, title, len(curves))


def schedules(title: str, curves: dict[str, Curve], pens: dict[str, Pen]) -> Figure:
    return _finish(_lines(curves, pens, "share of the budget used", "value", steps=False), title, len(curves))


def scaling(title: str, curves: dict[str, Curve], pens: dict[str, Pen]) -> Figure:
    axes = _lines(curves, pens, "items", "\u00b5s an evaluation", steps=False)
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    log_axis(axes)
    return _finish(axes, title, len(curves))


def critical_difference(ranks: dict[str, float], pens: dict[str, Pen], groups: list[tuple[int, int]]) -> Figure:
    """Variants from best to worst. A bar joins the first and the last of each group."""
    axes, values, top = canvas(), np.array(list(ranks.values())), -0.7 - 0.4 * len(groups)
    for row, (name, rank) in enumerate(ranks.items()):
        axes.plot([0.8, rank, rank], [row, row, top], markevery=[1], **pens[name].line)
    for level, (first, last) in enumerate(groups):
        axes.plot(values[[first, last]] + [-0.03, 0.03], [top + 0.4 * (level + 1)] * 2, color="black", linewidth=2.5)
    size = _name_rows(axes, [f"{name}: {rank:.2f}" for name, rank in ranks.items()])
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    count = len(ranks)
    axes.set(xlim=(0.8 - 0.04 * count, count + 0.1), ylim=(count - 0.5, top), xlabel="mean rank (1 is best)")
    size["height"] = min(6.0, size["height"] + 0.08 * len(groups))
    return arrange(axes, "Mean ranks", **size)
