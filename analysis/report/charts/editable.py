"""A chart as a Matplotlib figure, for users to change and save."""

import io
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.ticker import LogFormatterMathtext

from . import chart as parts
from .chart import Area, Chart, Frame, Line, Panel
from .settings import our_style


class StyledFigure(Figure):
    """It keeps its fonts whoever saves it, and shows itself in a notebook without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with our_style():
            super().savefig(*arguments, **options)

    def draw(self, renderer: RendererBase) -> None:
        """Names are plain text, but the ticks of a log scale that the user sets are Matplotlib's mathematics."""
        for axis in (axis for axes in self.axes for axis in (axes.xaxis, axes.yaxis)):
            if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
                for label in axis.get_ticklabels(which="both"):
                    label.set_parse_math(True)
        super().draw(renderer)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        self.savefig(picture := io.BytesIO(), format="png")
        return picture.getvalue(), {"width": round(150 * self.get_figwidth())}


def as_figure(chart: Chart) -> Figure:
    figure = StyledFigure(figsize=(chart.width, chart.height))
    for panel, frame in chart.panels:
        _add_axes(figure, panel, frame)
    if entries := [entry for column in chart.legend for entry in column]:
        figure.axes[0].legend(
            [_artist(entry) for entry in entries],
            [entry.label for entry in entries],
            ncols=len(chart.legend),
            loc="lower center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=figure.transFigure,
            borderaxespad=parts.LEGEND_PAD,
            borderpad=parts.LEGEND_PAD,
            labelspacing=parts.ROW_PAD,
            columnspacing=parts.COLUMN_PAD,
            handlelength=parts.SAMPLE_LENGTH,
            handletextpad=parts.SAMPLE_PAD,
        )
    return figure


def _add_axes(figure: Figure, panel: Panel, frame: Frame) -> None:
    def in_the_frame(x: float, y: float) -> tuple[float, float]:
        return (x - frame.left) / frame.width, (y - frame.bottom) / frame.height

    width, height = figure.get_size_inches()
    axes = figure.add_axes((frame.left / width, frame.bottom / height, frame.width / width, frame.height / height))
    axes.set_xscale(panel.x.kind, **panel.x.options)
    axes.set_yscale(panel.y.kind, **panel.y.options)
    axes.set(xlabel=panel.x.label, ylabel=panel.y.label)
    # These hold until the user adds a line or changes a scale.
    axes.set_xlim(panel.x.limits, auto=panel.x.follows_its_values)
    axes.set_ylim(panel.y.limits, auto=panel.y.follows_its_values)
    for axis, scale, place in ((axes.xaxis, panel.x, frame.x_label), (axes.yaxis, panel.y, frame.y_label)):
        axis.set_major_locator(scale.locator)
        axis.set_major_formatter(scale.formatter)
        axis.set_label_coords(*in_the_frame(*place))
    axes.minorticks_off()
    x, y = in_the_frame(*frame.title)
    axes.set_title(panel.title, loc="left", x=x, y=y, pad=0)
    for area in panel.areas:
        axes.add_patch(_polygon(area))
    for line in panel.lines:
        axes.add_line(_line(line))


def _artist(shape: Line | Area) -> Artist:
    return _polygon(shape) if isinstance(shape, Area) else _line(shape)


def _polygon(area: Area) -> Polygon:
    fill, corners = to_rgba(area.colour, area.opacity), np.column_stack([area.x, area.y])
    return Polygon(corners, facecolor=fill, edgecolor=area.colour, linewidth=area.has_outline, label=area.label)


def _line(line: Line) -> Line2D:
    pen = line.pen
    return Line2D(
        line.x,
        line.y,
        label=line.label,
        zorder=1.5 if line.is_behind else 2,
        drawstyle="steps-post" if line.is_stepped else "default",
        color=pen.colour,
        linewidth=pen.width,
        linestyle=(0, pen.dashes) if pen.width else "none",
        solid_capstyle="butt",
        dash_capstyle="butt",
        marker=pen.marker or "none",
        markevery=None if line.marked is None else list(line.marked),
        markersize=pen.marker_size,
        markerfacecolor="none",
        markeredgewidth=parts.MARKER_WIDTH,
    )
