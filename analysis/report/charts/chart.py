"""What a chart consists of. Shapes are in the units of their panel's scales, and places in inches."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .scales import Scale

DOTS_AN_INCH = 200
# Points.
AXIS_WIDTH, TICK_LENGTH, TICK_PAD, MARKER_WIDTH = 0.6, 2.5, 2.5, 0.8
# Of a legend, in the size of the type, as Matplotlib counts them.
SAMPLE_LENGTH, SAMPLE_PAD, COLUMN_PAD, ROW_PAD, LEGEND_PAD = 2.6, 0.4, 0.8, 0.2, 0.1


class Pen(NamedTuple):
    """In points. With a width of 0, it draws only its markers."""

    colour: str
    dashes: tuple[float, ...] = ()
    marker: str = ""
    width: float = 1.0
    marker_size: float = 4.0


class Line(NamedTuple):
    """NaN leaves a gap. With a label, it is in the legend."""

    x: ArrayLike
    y: ArrayLike
    pen: Pen
    label: str = ""
    is_stepped: bool = False
    marked: Sequence[int] | None = None  # The points that get a marker, if not all.
    is_behind: bool = False  # The other lines cover it.


class Area(NamedTuple):
    """A polygon. It lies under the lines."""

    x: ArrayLike
    y: ArrayLike
    colour: str
    opacity: float = 1.0
    has_outline: bool = False
    label: str = ""


class Panel(NamedTuple):
    title: str
    x: Scale
    y: Scale
    lines: Sequence[Line]
    areas: Sequence[Area] = ()


class Frame(NamedTuple):
    """Where a panel is, from the lower left corner of its chart."""

    left: float
    bottom: float
    width: float
    height: float
    title: tuple[float, float]  # The start of its last line.
    x_label: tuple[float, float]  # The middle of its top.
    y_label: tuple[float, float]  # The middle of its right side.


class Chart(NamedTuple):
    width: float
    height: float
    panels: list[tuple[Panel, Frame]]
    legend: list[list[Line | Area]]  # In columns, under the panels.


def box(x: tuple[float, float], y: tuple[float, float]) -> tuple[list[float], list[float]]:
    """The corners of an `Area`."""
    return [x[0], x[1], x[1], x[0]], [y[0], y[0], y[1], y[1]]


def spans(lows: ArrayLike, highs: ArrayLike, heights: ArrayLike, pen: Pen) -> Line:
    """A level stroke at each of the heights."""
    x = np.column_stack([lows, highs, np.full(np.shape(heights), np.nan)])
    return Line(x.astype(float).ravel(), np.repeat(heights, 3), pen)
