"""The figures that compare algorithms."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from hstl.arrays import Floats

from ..statistics.anytime import Curve
from .style import Pen, canvas, log_axis, wrapped

_REFERENCE = {"color": "#666666", "linewidth": 0.8, "linestyle": (0, (2, 3)), "zorder": 1}


def _lines(
    title: str, curves: dict[str, Curve], pens: dict[str, Pen], x: str, y: str, steps: bool = True
) -> tuple[Figure, Axes]:
    labels = [wrapped(f"{name} [infeasible]" if np.isnan(curve.y).all() else name) for name, curve in curves.items()]
    rows = sum(label.count("\n") + 1.4 for label in labels)
    widest = max((len(line) for label in labels for line in label.split("\n")), default=0)
    figure, axes = canvas(title, 5.4 + 0.065 * widest, max(3.3, 0.14 * rows + 0.9))
    handles = []
    for order, (name, curve) in enumerate(curves.items()):
        pen = pens[name]
        # Later lines are thinner, so that tied algorithms stay visible.
        width = 2.2 - 1.2 * order / max(len(curves) - 1, 1)
        style = "steps-post" if steps else "default"
        handles += axes.plot(curve.x, curve.y, color=pen.colour, linestyle=pen.dashes, linewidth=width, drawstyle=style)
        if curve.low is not None and curve.high is not None:
            axes.fill_between(curve.x, curve.low, curve.high, step="post", color=pen.colour, alpha=0.15, linewidth=0)
    axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1))
    axes.set(xlabel=x, ylabel=y)
    return figure, axes


def convergence(title: str, curves: dict[str, Curve], pens: dict[str, Pen], reference: float) -> Figure:
    figure, axes = _lines(title, curves, pens, "evaluations", "best feasible profit")
    axes.axhline(reference, **_REFERENCE)  # type: ignore[arg-type]
    axes.yaxis.set_major_locator(MaxNLocator(5))
    # Where runs settle within a tenth of the budget, a linear axis would show only flat lines.
    if np.median([_settling(curve) for curve in curves.values()]) < 0.1:
        axes.set_xlim(1, max(2, *(curve.x[-1] for curve in curves.values())))
        log_axis(axes)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    return figure


def against_seconds(title: str, curves: dict[str, Curve], pens: dict[str, Pen], reference: float) -> Figure:
    figure, axes = _lines(title, curves, pens, "CPU seconds", "best feasible profit")
    axes.axhline(reference, **_REFERENCE)  # type: ignore[arg-type]
    axes.yaxis.set_major_locator(MaxNLocator(5))
    log_axis(axes)
    return figure


def _settling(curve: Curve) -> float:
    """The share of the budget that nine tenths of the run's gain took."""
    feasible = ~np.isnan(curve.y)
    x, y = curve.x[feasible], curve.y[feasible]
    return float(x[np.argmax(y >= y[0] + 0.9 * (y[-1] - y[0]))] / x[-1]) if len(y) and y[-1] > y[0] else 1.0


def boxes(title: str, profits: dict[str, Floats], pens: dict[str, Pen], labels: list[str], reference: float) -> Figure:
    ticks = [wrapped(label) for label in labels]
    lines = max(tick.count("\n") + 1 for tick in ticks)
    figure, axes = canvas(title, 6.0, max(3.3, 1.0 + len(ticks) * (0.1 + 0.14 * lines)))
    for row, (name, values) in enumerate(profits.items()):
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
                medianprops={"color": colour, "linewidth": 2.2},
                whiskerprops={"color": colour},
                capprops={"color": colour},
                flierprops={"markeredgecolor": colour, "markersize": 3},
            )
    axes.axvline(reference, **_REFERENCE)  # type: ignore[arg-type]
    axes.set_yticks(range(len(ticks)), ticks)
    axes.xaxis.set_major_locator(MaxNLocator(5, min_n_ticks=3))
    axes.set(xlabel="final profit", ylim=(len(ticks) - 0.5, -0.5))
    return figure


def ecdf(title: str, curves: dict[str, Curve], pens: dict[str, Pen]) -> Figure:
    figure, axes = _lines(title, curves, pens, "evaluations / items", "share of targets reached")
    log_axis(axes)
    axes.set_ylim(0, 1.02)
    return figure


def schedules(title: str, curves: dict[str, Curve], pens: dict[str, Pen]) -> Figure:
    return _lines(title, curves, pens, "share of the budget used", "value", steps=False)[0]


def scaling(title: str, curves: dict[str, Curve], pens: dict[str, Pen]) -> Figure:
    figure, axes = _lines(title, curves, pens, "items", "microseconds an evaluation", steps=False)
    log_axis(axes)
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    return figure


def critical_difference(ranks: dict[str, float], pens: dict[str, Pen], groups: list[tuple[int, int]]) -> Figure:
    """Variants from best to worst. A bar joins the first and the last of each group."""
    ticks, values = [f"{wrapped(name)}: {rank:.2f}" for name, rank in ranks.items()], np.array(list(ranks.values()))
    lines = max(tick.count("\n") + 1 for tick in ticks)
    height = 1.3 + len(ticks) * (0.12 + 0.14 * lines) + 0.1 * len(groups)
    figure, axes = canvas("Mean ranks; bars join variants that do not differ significantly", 6.0, height)
    top = -0.7 - 0.4 * len(groups)
    for row, (name, rank) in enumerate(ranks.items()):
        axes.plot([0.8, rank, rank], [row, row, top], color=pens[name].colour, linewidth=1)
        axes.plot(rank, row, "o", color=pens[name].colour)
    for level, (first, last) in enumerate(groups):
        axes.plot(values[[first, last]] + [-0.03, 0.03], [top + 0.4 * (level + 1)] * 2, color="black", linewidth=3)
    axes.set_yticks(range(len(ticks)), ticks)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(
        xlim=(0.8 - 0.04 * len(ticks), len(ticks) + 0.1), ylim=(len(ticks) - 0.5, top), xlabel="mean rank (1 is best)"
    )
    return figure
