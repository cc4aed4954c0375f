"""The figures that show what parameters do."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..studies.responses import Sample
from ..tables import cell_text
from .style import COLOURS, LINE, Plot, arrange, canvas, log_axis, panels, wrapped

_ORANGE, _BLUE = COLOURS[:2]
_SOLID: dict[str, Any] = {"color": _ORANGE}
_HATCHED: dict[str, Any] = {"facecolor": "white", "edgecolor": _BLUE, "hatch": "//////", "linewidth": 0.6}
_MOST_TICKS_SIDE_BY_SIDE = 10
MOST_HEAT_MAPS = 6


def response_plots(title: str, slug: str, sample: Sample, names: list[str]) -> dict[str, Plot]:
    others = "held at their defaults" if sample.centre else "averaged over"
    caption = (
        f"Mean gap against each parameter, with 95% intervals; lower is better. Other varied parameters are {others}."
    )
    arguments = title, {name: sample.curve(name) for name in names}, sample.logs, sample.unit
    plots = {f"response-{slug}": Plot(caption, response_curves, arguments, is_wide=True)}
    if len(names) > 1 and not sample.centre:
        pairs = list(itertools.combinations(names[:4], 2))[:MOST_HEAT_MAPS]
        surfaces = {pair: sample.surface(*pair) for pair in pairs}
        caption = "Mean gap for pairs of parameters" + (", among the leading four." if len(names) > 4 else ".")
        plots[f"heatmap-{slug}"] = Plot(caption, heat_maps, (title, surfaces, sample.unit), is_wide=True)
    return plots


def response_curves(title: str, curves: dict[str, pd.DataFrame], logs: set[str], unit: str) -> Figure:
    figure, grid = panels(title, len(curves), 3, 1.35, share=True)
    for axes, (name, curve) in zip(grid, curves.items(), strict=True):
        level, mean, margin = (curve[column].to_numpy() for column in ("level", "mean", "margin"))
        if isinstance(level[0], str):
            axes.errorbar(range(len(level)), mean, margin, fmt="o", color=_BLUE, capsize=3)
            axes.set_xticks(
                range(len(level)), [wrapped(text, 10) for text in level], rotation=90 if len(level) > 4 else 0
            )
            axes.margins(x=0.15)
        else:
            axes.plot(level, mean, "o-", color=_BLUE, markersize=3)
            axes.fill_between(level, mean - margin, mean + margin, color=_BLUE, alpha=0.2, linewidth=0)
            if name in logs:
                log_axis(axes)
            else:
                axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.set_xlabel(name)
    grid[0].set_ylim(bottom=max(0, grid[0].get_ylim()[0]))  # An interval may reach below zero, but no gap does.
    for axes in grid[::3]:
        axes.set_ylabel(unit)
    return figure


def heat_maps(title: str, surfaces: dict[tuple[str, str], pd.DataFrame], unit: str) -> Figure:
    rows, columns = (max(surface.shape[side] for surface in surfaces.values()) for side in (0, 1))
    side_by_side = 2 if columns <= _MOST_TICKS_SIDE_BY_SIDE else 1
    figure, grid = panels(title, len(surfaces), side_by_side, max(1.95, 0.9 + LINE * rows), share=False)
    # Every level gets its label, if need be in smaller type.
    height = 72 * (figure.get_figheight() - 0.4) / -(-len(surfaces) // side_by_side) - 60
    for axes, ((across, up), surface) in zip(grid, surfaces.items(), strict=True):
        image = axes.imshow(surface.to_numpy(dtype=float), origin="lower", aspect="auto", cmap="viridis_r")
        for axis, levels in ((axes.xaxis, surface.columns), (axes.yaxis, surface.index)):
            axis.set_ticks(range(len(levels)), [cell_text(level, ".3g")[:14] for level in levels.tolist()])
        axes.tick_params("y", labelsize=max(3, min(8, 0.9 * height / len(surface))))
        axes.tick_params("x", rotation=60)
        axes.set(xlabel=across, ylabel=up)
        figure.colorbar(image, ax=axes, label=unit)
    return figure


def sobol_chart(title: str, rows: pd.DataFrame) -> Figure:
    axes = canvas()
    for offset, order, fill in ((-0.2, "total", _SOLID), (0.2, "first", _HATCHED)):
        positions = np.arange(len(rows)) + offset
        axes.barh(positions, rows[f"{order}_order"], 0.38, **fill, label=f"{order} order")
        axes.hlines(positions, rows[f"{order}_low"], rows[f"{order}_high"], color="black", linewidth=0.8)
    axes.set_xlabel("share of the variance (* above the noise)")
    return _finish(axes, title, rows)


def morris_chart(title: str, rows: pd.DataFrame) -> Figure:
    axes = canvas()
    positions = np.arange(len(rows))
    axes.barh(positions - 0.2, rows["mu_star"], 0.38, **_SOLID, label="mu*")
    axes.hlines(positions - 0.2, rows["mu_star_low"], rows["mu_star_high"], color="black", linewidth=0.8)
    axes.barh(positions + 0.2, rows["sigma"], 0.38, **_HATCHED, label="sigma")
    axes.plot(rows["noise_floor"], positions - 0.2, "k|", markersize=9, label="noise floor")
    axes.set_xlabel("effect on the gap (* above the noise)")
    return _finish(axes, title, rows)


def _finish(axes: Axes, title: str, rows: pd.DataFrame) -> Figure:
    marked = [
        f"{name} *" if flag else name
        for name, flag in zip(rows["parameter"], rows["significant"].eq(True), strict=True)
    ]
    axes.set_yticks(range(len(rows)), marked)
    axes.invert_yaxis()
    axes.xaxis.set_major_locator(MaxNLocator(4))
    legend = list(zip(*axes.get_legend_handles_labels(), strict=True))
    return arrange(axes, title, legend, height=min(6.0, 0.3 + 0.22 * len(rows)))
