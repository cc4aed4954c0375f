"""A file of numbers: its cells, its lines and its titles. A cell is read only when it is needed."""

import re
from bisect import bisect_left, bisect_right
from functools import cached_property
from itertools import compress, pairwise

import numpy as np

from hstl.arrays import Floats, Ints
from hstl.problems.formats.options import FileFault, ReadOptions
from hstl.problems.formats.rows import Place
from hstl.problems.formats.spelling import Cells, Number, check_not_negative, not_a_number, to_floats, to_numbers
from hstl.problems.formats.splitting import Split
from hstl.text.display import plural

_RUNS_SHOWN = 5
_STRAY_TEXTS = 100


def _as_slice(positions: range) -> slice:
    return slice(positions.start, positions.stop, positions.step)


class Numbers:
    """Unless it `keeps_titles`, lines without any number are titles. `titled` has the cell that follows each.

    `texts` has the positions of the other cells that are not numbers.
    """

    def __init__(
        self, split: Split, options: ReadOptions, *, keeps_titles: bool = False, usually_point: bool = True
    ) -> None:
        self._split, self.options, self._usually_point = split, options, usually_point
        self._judged = Cells(split.cells)
        are_text = self._judged.are_text
        is_title = np.zeros(len(split.widths), np.bool_)
        if are_text.any() and not keeps_titles:
            is_title = split.count_in_lines(are_text) == split.widths
            is_title[-1] &= not re.search(r"\d", "".join(split.cells[-split.widths[-1] :]))  # It may be cut short.
        self._title_lines = np.flatnonzero(is_title)
        self.titled = self._title_lines
        if is_title.any():
            self.titled = np.cumsum(split.widths * ~is_title)[is_title]
            kept = np.repeat(~is_title, split.widths)
            split, are_text = split.keeping(kept), are_text[kept]
        self.cells, self.widths, self._places = split
        self.texts, self._are_text = np.flatnonzero(are_text), are_text
        self._ends = np.cumsum(self.widths).data  # Quicker to search, one value at a time, than the array.

    @cached_property
    def _mark(self) -> str:
        def place_of(position: int) -> Place:
            place: Place = self._split.places.item(bisect_right(self._starts_with_titles, position) - 1)
            return place

        return self._judged.decimal_mark(place_of, self.options.decimal, usually_point=self._usually_point)

    def check_spelling(self) -> None:
        """A doubt about decimals is the cause of a refusal, whatever the layout."""
        self.at(range(0))

    def check_numeric(self, positions: range) -> None:
        if len(self.texts) and (found := self._are_text[_as_slice(positions)]).any():
            first = positions[found.argmax()]
            raise not_a_number(self.cells[first], self.place_of(first))

    def check_not_negative(self, positions: range) -> None:
        self.check_numeric(positions)
        cells = self.cells[_as_slice(positions)]
        check_not_negative(cells, self._mark, lambda index: self.place_of(positions[index]))

    def at(self, positions: range) -> list[Number]:
        self.check_numeric(positions)
        return to_numbers(self.cells[_as_slice(positions)], self._mark)

    @cached_property
    def _floats(self) -> Floats:
        floats = np.zeros(len(self.cells))
        cells = list(compress(self.cells, (~self._are_text).tobytes())) if len(self.texts) else self.cells
        floats[~self._are_text] = to_floats(cells, self._mark)
        return floats

    def floats(self, positions: range) -> Floats:
        """For judging a reading, and never for the problem itself."""
        return self._floats[_as_slice(positions)]

    def title_before(self, position: int) -> tuple[Place | None, list[str]]:
        """Its place and its words, or none."""
        index = bisect_right(self.titled, position) - 1
        if index < 0 or self.titled[index] != position:
            return None, []
        line = self._title_lines[index]
        start = self._starts_with_titles[line]
        return self._split.places.item(line), self._split.cells[start : start + self._split.widths[line]]

    @cached_property
    def _starts_with_titles(self) -> Ints:
        return self._split.starts

    def first_titled(self, start: int) -> int | None:
        """The first position from `start` on that follows a title."""
        index = bisect_left(self.titled, start)
        return int(self.titled[index]) if index < len(self.titled) else None

    def width_of(self, line: int) -> int:
        """It is 0 beyond the last line."""
        return int(self.widths[line]) if line < len(self.widths) else 0

    @cached_property
    def _runs(self) -> memoryview:
        """The lines at which the width changes, and the end."""
        return (np.flatnonzero(np.diff(self.widths, append=0)) + 1).data

    @property
    def is_one_column(self) -> bool:
        return self.lines_alike(0, 1) == len(self.widths)

    def lines_alike(self, first: int, width: int) -> int:
        """How many lines in a row, from this one on, have this width."""
        return self._runs[bisect_right(self._runs, first)] - first if self.width_of(first) == width else 0

    def line_at(self, position: int) -> int:
        return bisect_right(self._ends, position)

    def start_of(self, line: int) -> int:
        return self._ends[min(line, len(self._ends)) - 1] if line and self._ends else 0

    def starts_line(self, position: int) -> bool:
        return self.start_of(self.line_at(position)) == position

    def place_of(self, position: int) -> Place:
        place: Place = self._places.item(min(self.line_at(position), len(self._places) - 1)) if self.cells else 1
        return place

    @cached_property
    def usual_width(self) -> int:
        """Of equally common ones, the greatest."""
        lines = np.bincount(self.widths, minlength=1)
        return len(lines) - 1 - int(lines[::-1].argmax())

    @property
    def is_mostly_text(self) -> bool:
        """More than titles, and a name for each item, would explain."""
        names = len(self.widths) if self.usual_width == 3 else 0
        return len(self.texts) > names + _STRAY_TEXTS or len(self.cells) - len(self.texts) < 3

    def shape(self) -> str:
        ends = pairwise([0, *self._runs[:_RUNS_SHOWN]])
        runs = [f"{plural(stop - start, 'line')} of {plural(self.width_of(start), 'value')}" for start, stop in ends]
        more = f", and so on: {len(self.cells):,} in all" if len(self._runs) > _RUNS_SHOWN else ""
        return f"{', then '.join(runs) or 'no line of values'}{more}"


class Refusals:
    """Of the ways in which a file was split, the one that made most of it numbers names the cause."""

    def __init__(self) -> None:
        self._faults: dict[tuple[int, bool], FileFault] = {}

    def add(self, fault: FileFault, numbers: Numbers) -> None:
        self._faults.setdefault((len(numbers.texts) + len(numbers.titled), numbers.usual_width == 1), fault)

    def likeliest(self) -> FileFault:
        return self._faults[min(self._faults)]
