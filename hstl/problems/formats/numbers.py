"""A file as one list of cells that remembers its lines."""

import csv
import io
import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import accumulate, chain, compress, count, groupby, islice, pairwise
from typing import NamedTuple

import numpy as np

from hstl.arrays import Floats
from hstl.display import plural
from hstl.problems.floats import read_decimal
from hstl.problems.formats.options import FileFault, ReadOptions
from hstl.problems.formats.rows import Place
from hstl.problems.formats.text import LONGEST_NUMBER, Number, is_number, not_a_number, parse_numbers

Line = tuple[Place, list[str]]

_MARK = r"(?:#(?!DIV/0!|N/A|VALUE!|REF!|NUM!|NAME\?)|//)"  # A spreadsheet's errors are not comments.
_COMMENT = re.compile(_MARK + r".*|^[ \t]*+(\+{5,}+|-{5,}+)[ \t,;]*$|^sep=.$", re.MULTILINE)
_COMMENT_LINE = re.compile(rf"^[ \t]*{_MARK}(.*)", re.MULTILINE)
_AS_SPACES = '"|[](){}'
_DECIMAL_COMMAS = re.compile(r"^[\d., \t]*(\d,\d+[ \t]+\d|\d[ \t]+\d+,\d)", re.MULTILINE)
_ONLY_A_DECIMAL_COMMA = re.compile(r",(?!\d{3}$)")
_OPENING = 20_000
_RUNS_SHOWN = 5
_STRAY_TEXTS = 100


class Split(NamedTuple):
    """All cells, and the width and place of each line that has some. A list for each line would cost seconds."""

    cells: list[str]
    widths: list[int]
    places: list[Place]

    @classmethod
    def of(cls, lines: Sequence[Line]) -> "Split":
        rows = [cells for _, cells in lines]
        return cls(list(chain.from_iterable(rows)), list(map(len, rows)), [place for place, _ in lines])

    def lines(self) -> list[Line]:
        cells = iter(self.cells)
        return [(place, list(islice(cells, width))) for place, width in zip(self.places, self.widths, strict=True)]


def split_at_spaces(text: str, first_line: int = 1) -> Split:
    """Semicolons part numbers too, and commas if they do so on the first line."""
    if any(mark in text for mark in ("#", "//", "+++++", "-----", "sep=")):  # Far quicker than the pattern.
        text = _COMMENT.sub("", text)
    for mark in _AS_SPACES:
        text = text.replace(mark, " ")
    first = text.lstrip().partition("\n")[0]
    if ";" not in first and re.fullmatch(r"[\d.]++ *+,[\d., ]*+", first.strip()):
        text = text.replace(",", " ")
    text = text.replace(";", " ")
    widths = list(map(len, map(str.split, text.split("\n"))))
    return Split(text.split(), list(filter(None, widths)), list(compress(count(first_line), widths)))


def _split_at_delimiter(text: str) -> Split:
    """A name may hold spaces."""
    text = _COMMENT_LINE.sub("", text).translate(str.maketrans("[]{}", "    "))
    marks = "\t|;" if _DECIMAL_COMMAS.search(text[:_OPENING]) else "\t|;,"
    delimiter = next((mark for mark in marks if mark in text[:_OPENING]), " ")
    lines: list[Line] = []
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for found in reader:
            cells = [cell.strip() for cell in found if cell.strip()]
            if delimiter != " " and len(cells) == 1 and any(map(is_number, cells[0].split())):
                cells = cells[0].split()
            elif delimiter == " " and any(map(is_number, cells)):
                runs = groupby(cells, is_number)
                cells = [cell for numeric, run in runs for cell in (run if numeric else [" ".join(run)])]
            lines += [(reader.line_num, cells)] if cells else []
    except csv.Error as error:
        raise FileFault(f"{error}.", reader.line_num) from None
    return Split.of(lines)


def _has_only_numbers_and_one_separator(text: str) -> bool:
    """Then every way to split it gives the same cells."""
    by_spaces = r"[0-9.\n]*+(?:[0-9. \n]*+|[0-9.\t\n]*+)"
    by_commas, by_semicolons = r"[0-9.]{1,99},[0-9.,\n]*+", r"[0-9.,]{1,99};[0-9.,;\n]*+"
    return re.fullmatch(f"{by_spaces}|{by_commas}|{by_semicolons}", text) is not None


def ways_to_split(text: str) -> Iterator[Split]:
    yield (usual := split_at_spaces(text))
    if _has_only_numbers_and_one_separator(text):
        return
    if (other := _split_at_delimiter(text)) != usual:
        yield other


def opening_comments(text: str) -> list[list[str]]:
    return [re.split(r"[\s,;|]+", comment.strip()) for comment in _COMMENT_LINE.findall(text[:2000])]


def without_labels(split: Split) -> Split:
    """`capacity: 58` as 58."""

    def rest(cells: list[str]) -> list[str]:
        end = next((index for index, cell in enumerate(cells[:5], 1) if cell.endswith((":", "="))), 0)
        return cells if any(map(is_number, cells[:end])) else cells[end:]

    return Split.of([(place, kept) for place, cells in split.lines() if (kept := rest(cells))])


def _plain_mark(cells: list[str]) -> str | None:
    """If each cell is digits with at most one mark among them, always the same: that mark, or else a point.

    One look at all spares most files a test of each cell.
    """
    joined = f" {' '.join(cells)} ".encode(errors="replace")
    marks = joined.translate(None, b"0123456789")
    mark = b"," if b"," in marks else b"."
    is_short = max(map(len, cells), default=0) <= LONGEST_NUMBER
    has_gaps = joined.count(b" ") != len(cells) + 1  # Within a cell.
    has_others = marks.translate(None, mark + b" ") or mark * 2 in marks or b" %s " % mark in joined
    return mark.decode() if is_short and not (has_gaps or has_others) else None


class Numbers:
    """Unless it `keeps_titles`, lines without any number go to `titles`, under the position of the next cell."""

    def __init__(
        self, split: Split, options: ReadOptions, *, keeps_titles: bool = False, usually_point: bool = True
    ) -> None:
        self.options, self._usually_point = options, usually_point
        self.titles: dict[int, Line] = {}
        self._mark = _plain_mark(split.cells)
        if not self._mark and not keeps_titles:
            lines, kept, position = split.lines(), [], 0
            for line in lines:
                is_cut_short = line is lines[-1] and re.search(r"\d", "".join(line[1]))
                if is_cut_short or any(map(is_number, line[1])):
                    kept.append(line)
                    position += len(line[1])
                else:
                    self.titles[position] = line
            if self.titles:
                split = Split.of(kept)
                self._mark = _plain_mark(split.cells)
        self.cells, self.widths, self._places = split.cells, split.widths, split.places or [1]
        # Then each cell can be read when it is needed, and most layouts that are tried fail after a few.
        self._is_decided = self._mark == "." and usually_point and options.decimal != "comma"
        if self._mark == "," and options.decimal != "point":
            self._is_decided = options.decimal == "comma" or any(map(_ONLY_A_DECIMAL_COMMA.search, self.cells))
        self._titled = list(self.titles)
        self._ends = list(accumulate(self.widths))

    @cached_property
    def texts(self) -> set[int]:
        """The positions of cells that are not numbers."""
        return set() if self._mark else {at for at, cell in enumerate(self.cells) if not is_number(cell)}

    def check_spelling(self) -> None:
        """A doubt about decimals is the cause of a refusal, whatever the layout."""
        self.at(range(0))

    @cached_property
    def values(self) -> list[Number]:
        cells = ["0" if at in self.texts else cell for at, cell in enumerate(self.cells)] if self.texts else self.cells
        return parse_numbers(cells, self.place_of, self.options.decimal, usually_point=self._usually_point)

    @cached_property
    def floats(self) -> Floats:
        """For judging a reading, and never for the problem itself."""
        cells = self._with_points(self.cells) if self._is_decided else map(Decimal, self.values)
        return np.fromiter(map(float, cells), np.float64)

    def _with_points(self, cells: list[str]) -> list[str]:
        return [cell.replace(",", ".") for cell in cells] if self._mark == "," else cells

    @cached_property
    def _runs(self) -> list[int]:
        """The lines at which the width changes, and the end."""
        return [*(np.flatnonzero(np.diff(np.fromiter(self.widths, int))) + 1).tolist(), len(self.widths)]

    @property
    def is_one_column(self) -> bool:
        return self.lines_alike(0, 1) == len(self.widths)

    def lines_alike(self, first: int, width: int) -> int:
        """How many lines in a row, from this one on, have this width."""
        return self._runs[bisect_right(self._runs, first)] - first if self.widths[first : first + 1] == [width] else 0

    def titles_in(self, start: int, stop: int) -> Iterator[tuple[int, Line]]:
        places = self._titled
        return (
            (places[at], self.titles[places[at]]) for at in range(bisect_left(places, start), bisect_left(places, stop))
        )

    def at(self, positions: range) -> list[Number]:
        if self.texts and (first := min(self.texts.intersection(positions), default=None)) is not None:
            raise not_a_number(self.cells[first], self.place_of(first))
        if self._is_decided:
            cells = self._with_points(self.cells[positions.start : positions.stop : positions.step])
            return [read_decimal(cell) if "." in cell or len(cell) >= 40 else int(cell) for cell in cells]
        return self.values[positions.start : positions.stop : positions.step]

    def line_at(self, position: int) -> int:
        return bisect_right(self._ends, position)

    def start_of(self, line: int) -> int:
        return self._ends[min(line, len(self._ends)) - 1] if line and self._ends else 0

    def starts_line(self, position: int) -> bool:
        return self.start_of(self.line_at(position)) == position

    def place_of(self, position: int) -> Place:
        return self._places[min(self.line_at(position), len(self._places) - 1)]

    @cached_property
    def usual_width(self) -> int:
        return max(Counter(self.widths).items(), key=lambda entry: entry[::-1], default=(0, 0))[0]

    @property
    def is_mostly_text(self) -> bool:
        """More than titles, and a name for each item, would explain."""
        names = len(self.widths) if self.usual_width == 3 else 0
        return len(self.texts) > names + _STRAY_TEXTS or len(self.cells) - len(self.texts) < 3

    def shape(self) -> str:
        ends = pairwise([0, *self._runs[:_RUNS_SHOWN]] if self.widths else [])
        runs = [f"{plural(stop - start, 'line')} of {plural(self.widths[start], 'value')}" for start, stop in ends]
        more = f", and so on: {len(self.cells):,} in all" if len(self._runs) > _RUNS_SHOWN else ""
        return f"{', then '.join(runs) or 'no line of values'}{more}"


class Refusals:
    """Of the ways in which a file was split, the one that made most of it numbers names the cause."""

    def __init__(self) -> None:
        self._faults: dict[tuple[int, bool], FileFault] = {}

    def add(self, fault: FileFault, numbers: Numbers) -> None:
        self._faults.setdefault((len(numbers.texts) + len(numbers.titles), numbers.usual_width == 1), fault)

    def likeliest(self) -> FileFault:
        return self._faults[min(self._faults)]
