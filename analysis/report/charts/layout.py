"""Sizes a chart around its panels and its legend, as it will be printed."""

import itertools
from collections.abc import Sequence

import numpy as np

from .chart import COLUMN_PAD, SAMPLE_LENGTH, SAMPLE_PAD, Area, Chart, Frame, Line, Panel
from .lettering import LINE, POINTS, lines_in, width_of, wrapped

# Inches: a column of a two-column article, the text of a one-column one, and what a page holds above a caption.
COLUMN, WIDE, PAGE = 3.15, 4.7, 6.5
_RIGHT_MARGIN, _LEAST_SIDE = 0.2, 0.5
_MOST_LEGEND_SHARE, _MOST_LEGEND_COLUMNS = 0.25, 5


def arrange(panels: Sequence[Panel], height: float = 1.6, width: float = COLUMN, columns: int = 1) -> Chart:
    """`height` is that of each panel, if the page allows. The legend is that of the first."""
    share = width / columns
    panels = [panel._replace(title=_fitted(panel.title, share - 0.3)) for panel in panels]
    rows = [panels[first : first + columns] for first in range(0, len(panels), columns)]
    lefts = [max(map(_left_margin, panels[column::columns]), default=0) for column in range(columns)]
    tops = [max(0.11 + LINE * (lines_in(each.title) + lines_in(each.y.factor)) for each in row) for row in rows]
    bottoms = [max(0.1 + LINE * (1 + bool(each.x.label or each.x.factor)) for each in row) for row in rows]

    legend = _legend(panels[0], width)
    legend_height = max((0.06 + 1.05 * LINE * sum(lines_in(each.label) for each in part) for part in legend), default=0)
    margins = sum(tops) + sum(bottoms) + legend_height
    wanted = max(margins + height * len(rows), legend_height / _MOST_LEGEND_SHARE)
    height = max((min(wanted, PAGE) - margins) / len(rows), _LEAST_SIDE)

    placed = []
    level = total = margins + height * len(rows)
    for row, top, bottom in zip(rows, tops, bottoms, strict=True):
        level -= top + height
        for column, panel in enumerate(row):
            start, end = column * share, (column + 1) * share
            left, inner = start + lefts[column], max(share - lefts[column] - _RIGHT_MARGIN, _LEAST_SIDE)
            frame = Frame(
                *(left, level, inner, height),
                title=(start + 0.05, level + height + 0.083 + LINE * lines_in(panel.y.factor)),
                x_label=(min(left + inner / 2, end - width_of([panel.x.label]) / 2 - 0.03), level - 0.22),
                y_label=(start + LINE * lines_in(panel.y.label) + 0.02, level + height / 2),
            )
            placed.append((panel._replace(x=panel.x.thinned(inner)), frame))
        level -= bottom
    return Chart(width, total, placed, legend)


def _fitted(title: str, inches: float) -> str:
    return wrapped(title, int(len(title) * min(1, inches / max(width_of([title]), 0.1))) or 1)


def _left_margin(panel: Panel) -> float:
    label = LINE * lines_in(panel.y.label) + 0.03 if panel.y.label else 0
    return width_of(tick.text for tick in panel.y.ticks) + 0.11 + label


def _legend(panel: Panel, width: float) -> list[list[Line | Area]]:
    """In as many columns as fit, each filled as Matplotlib would."""
    shapes: list[Line | Area] = [*panel.areas, *panel.lines]
    entries = [shape._replace(label=wrapped(shape.label, 38)) for shape in shapes if shape.label]
    beside_a_label = (SAMPLE_LENGTH + SAMPLE_PAD + COLUMN_PAD) * POINTS / 72
    for most in range(min(len(entries), _MOST_LEGEND_COLUMNS), 0, -1):
        rows = -(-len(entries) // most)
        sizes = map(len, np.array_split(range(len(entries)), -(-len(entries) // rows)))
        columns = [entries[start:end] for start, end in itertools.pairwise([0, *itertools.accumulate(sizes)])]
        if most == 1 or sum(width_of(each.label for each in part) + beside_a_label for part in columns) <= width - 0.1:
            return columns
    return []
