"""Items with a few other numbers around them, of which one is their count. Those numbers are no items."""

from typing import NamedTuple

import numpy as np

from hstl.problems.formats.catalogue import ROWS, VECTORS
from hstl.problems.formats.numbers import Numbers
from hstl.problems.formats.words import Layout, own_layout

_MOST_LINES_BEFORE, _MOST_AROUND = 4, 10


class Frame(NamedTuple):
    """`around` and `n` are positions of cells, and `body` is the layout of those in `span`."""

    body: str
    span: range
    around: list[int]
    n: int

    def hides_a_row(self, numbers: Numbers) -> bool:
        """Whether a line after the count looks like an item. Then it may be the last line that is none."""
        first = numbers.line_at(self.span.start)
        return any(
            numbers.width_of(line) == numbers.width_of(first) for line in range(numbers.line_at(self.n) + 1, first)
        )

    def layouts(self) -> dict[Layout, list[int]]:
        """With the cells that each skips. The capacity is before the items, or just after them."""
        layouts = {}
        for capacity in (at for at in self.around if at != self.n and at <= self.span.stop):
            words = [{self.n: "n", capacity: "capacity"}.get(at, "_") for at in self.around]
            words.insert(self.span.start, self.body)
            layouts[own_layout(" ".join(words))] = [at for at in self.around if at not in (self.n, capacity)]
        return layouts

    def knapsacks(self, numbers: Numbers) -> int:
        """How many, if a number beside the count says so, and a line or the end has one value for each. Or 0."""
        line = numbers.line_at(self.n)
        groups = [numbers.width_of(each) for each in range(numbers.line_at(self.span.start)) if each != line]
        groups.append(len(numbers.cells) - self.span.stop)
        beside = [at for at in (self.n - 1, self.n + 1) if 0 <= at < self.span.start and numbers.line_at(at) == line]
        return next((size for size in groups if size > 1 and size in numbers.floats(range(self.span.start))[beside]), 0)


def frame_in(numbers: Numbers) -> Frame | None:
    for first in range(1, min(_MOST_LINES_BEFORE + 1, len(numbers.widths))):
        start, width = numbers.start_of(first), numbers.width_of(first)
        lines = numbers.lines_alike(first, width)
        span = range(start, numbers.start_of(first + lines))
        if len(numbers.cells) - len(span) > _MOST_AROUND or width < 2 or lines < 2:
            continue
        around = [*range(start), *range(span.stop, len(numbers.cells))]
        if np.isin(around, numbers.texts).any():
            continue
        for body, items in ((_rows(numbers, span, width), lines), (VECTORS if lines == 2 else "", width)):
            counts = np.flatnonzero(numbers.floats(range(start)) == items)
            if body and len(counts) and items > 2:
                return Frame(body, span, around, int(counts[0]))
    return None


def _rows(numbers: Numbers, span: range, width: int) -> str:
    if width != 3:
        return ROWS if width == 2 and not len(numbers.texts) else ""
    if np.array_equal(numbers.texts, span[::3]):
        return "[name profit weight]"
    return "[_ profit weight]" if not len(numbers.texts) and (np.diff(numbers.floats(span[::3])) == 1).all() else ""
