"""A chart as strokes and words, in inches, for any format to write down."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from matplotlib.markers import MarkerStyle
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from hstl.arrays import Floats

from . import chart as parts
from .chart import Area, Chart, Frame, Line, Panel, Pen
from .lettering import LINE, POINTS, lines_in, width_of

_EM = POINTS / 72
_ABOVE, _BELOW = 0.76 * _EM, 0.21 * _EM  # How far letters reach from their baseline.
_TICK, _TICK_TEXT = parts.TICK_LENGTH / 72, (parts.TICK_LENGTH + parts.TICK_PAD) / 72
_AXIS_PEN = Pen("#000000", width=parts.AXIS_WIDTH)
_GAP = np.full((1, 2), np.nan)
LEFT, MIDDLE, RIGHT = 0.0, 0.5, 1.0


class Stroke(NamedTuple):
    points: Floats  # One a row. NaN lifts the pen.
    pen: Pen
    opacity_of_fill: float = 0.0
    within: Frame | None = None


class Words(NamedTuple):
    """One line, from the start of its baseline."""

    x: float
    y: float
    text: str
    runs_upwards: bool = False


class Ink(NamedTuple):
    width: float
    height: float
    strokes: list[Stroke]
    words: list[Words]


def ink_of(chart: Chart) -> Ink:
    marks = [mark for panel, frame in chart.panels for mark in (*_shapes(panel, frame), *_axes(panel, frame))]
    marks += _legend(chart)
    strokes = [mark for mark in marks if isinstance(mark, Stroke)]
    return Ink(chart.width, chart.height, strokes, [mark for mark in marks if isinstance(mark, Words) and mark.text])


def _shapes(panel: Panel, frame: Frame) -> Iterator[Stroke]:
    def placed(x: ArrayLike, y: ArrayLike) -> Floats:
        shares = np.column_stack([panel.x.shares(x), panel.y.shares(y)])
        # On a logarithmic scale, 0 is endlessly far away.
        return np.asarray(shares.clip(-1, 2) * (frame.width, frame.height) + (frame.left, frame.bottom))

    for area in panel.areas:
        yield _filled(placed(area.x, area.y), area, frame)
    for line in sorted(panel.lines, key=lambda line: not line.is_behind):
        points = placed(line.x, line.y)
        if line.pen.width:
            yield Stroke(_as_steps(points) if line.is_stepped else points, line.pen, within=frame)
        if line.pen.marker:
            yield _markers(points if line.marked is None else points[list(line.marked)], line.pen, frame)


def _as_steps(points: Floats) -> Floats:
    is_a_corner = np.ones(len(points), bool)
    is_a_corner[1:-1] = points[1:-1, 1] != points[:-2, 1]
    is_a_corner[:-1] |= np.isnan(points[1:, 1])
    twice = points[is_a_corner].repeat(2, axis=0)
    return np.column_stack([twice[1:, 0], twice[:-1, 1]])


def _filled(corners: Floats, area: Area, within: Frame | None = None) -> Stroke:
    pen = Pen(area.colour, width=float(area.has_outline))
    return Stroke(np.concatenate([corners, corners[:1]]), pen, area.opacity, within)


def _markers(centres: Floats, pen: Pen, within: Frame | None = None) -> Stroke:
    points = centres[:, None] + _outline(pen.marker) * (pen.marker_size / 72)
    return Stroke(points.reshape(-1, 2), Pen(pen.colour, width=parts.MARKER_WIDTH), within=within)


@cache
def _outline(marker: str) -> Floats:
    """Of Matplotlib's marker, at size 1."""
    style, enlarged = MarkerStyle(marker), 100  # Curves are cut into pieces of about a unit.
    pieces = style.get_path().to_polygons(style.get_transform() + Affine2D().scale(enlarged), closed_only=False)
    return np.asarray(np.concatenate([part for piece in pieces for part in (piece, _GAP)]) / enlarged)


def _axes(panel: Panel, frame: Frame) -> Iterator[Stroke | Words]:
    left, bottom, right, top = frame.left, frame.bottom, frame.left + frame.width, frame.bottom + frame.height
    points = [(left, top), (left, bottom), (right, bottom)]
    for _, share, text in panel.x.ticks:
        x = left + share * frame.width
        points += [(np.nan, np.nan), (x, bottom), (x, bottom - _TICK)]
        yield from _text(text, x, bottom - _TICK_TEXT - _ABOVE, MIDDLE)
    for _, share, text in panel.y.ticks:
        y = bottom + share * frame.height
        points += [(np.nan, np.nan), (left, y), (left - _TICK, y)]
        yield from _text(text, left - _TICK_TEXT, y - _ABOVE / 2 + LINE * (lines_in(text) - 1) / 2, RIGHT)
    yield Stroke(np.array(points), _AXIS_PEN)

    yield from _text(panel.title, frame.title[0], frame.title[1] + LINE * (lines_in(panel.title) - 1), LEFT)
    yield from _text(panel.x.label, frame.x_label[0], frame.x_label[1] - _ABOVE, MIDDLE)
    yield from _text(panel.x.factor, right, frame.x_label[1] - _ABOVE, RIGHT)
    yield from _text(panel.y.factor, left, top + 3 / 72, LEFT)
    x, y = frame.y_label
    for number, text in enumerate(reversed(panel.y.label.split("\n"))):
        yield Words(x - _BELOW - LINE * number, y - width_of([text]) / 2, text, runs_upwards=True)


def _text(text: str, x: float, first_baseline: float, anchor: float) -> Iterator[Words]:
    for number, line in enumerate(text.split("\n")):
        yield Words(x - anchor * width_of([line]), first_baseline - LINE * number, line)


def _legend(chart: Chart) -> Iterator[Stroke | Words]:
    def height_of(entry: Line | Area) -> float:
        return _ABOVE + _BELOW + LINE * (lines_in(entry.label) - 1) + parts.ROW_PAD * _EM

    indent, between = (parts.SAMPLE_LENGTH + parts.SAMPLE_PAD) * _EM, parts.COLUMN_PAD * _EM
    widths = [indent + width_of(entry.label for entry in column) + between for column in chart.legend]
    left = (chart.width - sum(widths) + between) / 2
    top = max((sum(map(height_of, column)) for column in chart.legend), default=0)
    for column, width in zip(chart.legend, widths, strict=True):
        baseline = top + (2 * parts.LEGEND_PAD - parts.ROW_PAD) * _EM - _ABOVE
        for entry in column:
            yield from _text(entry.label, left + indent, baseline, LEFT)
            yield from _sample(entry, left, baseline + 0.35 * _EM - LINE * (lines_in(entry.label) - 1) / 2)
            baseline -= height_of(entry)
        left += width


def _sample(entry: Line | Area, left: float, middle: float) -> Iterator[Stroke]:
    right = left + parts.SAMPLE_LENGTH * _EM
    if isinstance(entry, Area):
        yield _filled(np.column_stack(parts.box((left, right), (middle - 0.35 * _EM, middle + 0.35 * _EM))), entry)
        return
    if entry.pen.width:
        yield Stroke(np.array([(left, middle), (right, middle)]), entry.pen)
    if entry.pen.marker:
        yield _markers(np.array([((left + right) / 2, middle)]), entry.pen)
