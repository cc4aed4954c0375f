"""Text as one list of cells that remembers its lines. A list for each line would cost seconds."""

import csv
import functools
import io
import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, chain, compress, islice, pairwise, repeat
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hstl.arrays import Bits, Ints
from hstl.problems.formats.options import MAX_FILE_BYTES, FileFault
from hstl.problems.formats.rows import HEADER_SEARCH_ROWS, Place, Row, in_batches
from hstl.problems.formats.spelling import LABEL_ENDS, Cells, is_number, shape_of

log = logging.getLogger("hstl")

_MARK = r"(?:#(?!DIV/0!|N/A|VALUE!|REF!|NUM!|NAME\?)|//)"  # A spreadsheet's errors are not comments.
_COMMENT = re.compile(_MARK + r".*|^[ \t]*+(\+{5,}+|-{5,}+)[ \t,;]*$|^sep=.$", re.MULTILINE)
_COMMENT_LINE = re.compile(rf"^[ \t]*{_MARK}(.*)", re.MULTILINE)
_AS_SPACES = '"|[](){}'
_DECIMAL_COMMAS = re.compile(r"^[\d., \t]*(\d,\d+[ \t]+\d|\d[ \t]+\d+,\d)", re.MULTILINE)
csv.field_size_limit(MAX_FILE_BYTES)  # A cell may hold a whole vector.
_OPENING, _LONGEST_LABEL, _MOST_QUOTED_LINES = 20_000, 5, 51


class Split(NamedTuple):
    """All cells, and the width and place of each line that has some."""

    cells: list[str]
    widths: Ints
    places: NDArray[Any]

    @classmethod
    def of(cls, lines: Iterable[Row]) -> "Split":
        cells: list[str] = []
        widths: list[int] = []
        places: list[Place] = []
        for batch in in_batches(lines):
            rows = list(map(itemgetter(1), batch))
            cells += chain.from_iterable(rows)
            widths += map(len, rows)
            places += map(itemgetter(0), batch)
        return _without_empty_lines(cells, np.array(widths, np.int64), np.array(places, object))

    @property
    def starts(self) -> Ints:
        return np.cumsum(self.widths) - self.widths

    def count_in_lines(self, marked: Bits) -> Ints:
        return np.add.reduceat(marked, self.starts, dtype=np.int64)

    def keeping(self, kept: Bits) -> "Split":
        if kept.all():
            return self
        return _without_empty_lines(list(compress(self.cells, kept.tobytes())), self.count_in_lines(kept), self.places)

    def has_cells_of(self, other: "Split") -> bool:
        return self.cells == other.cells and np.array_equal(self.widths, other.widths)


def _without_empty_lines(cells: list[str], widths: Ints, places: NDArray[Any]) -> Split:
    return Split(cells, widths[widths > 0], places[widths > 0])


def split_at_spaces(text: str, first_line: int = 1) -> Split:
    """Semicolons part numbers too, and commas if they do so on the first line."""
    if any(mark in text for mark in ("#", "//", "+++++", "-----", "sep=")):  # Far quicker than the pattern.
        text = _COMMENT.sub("", text)
    for mark in _AS_SPACES:
        text = text.replace(mark, " ")
    first = text.lstrip().partition("\n")[0]
    if ";" not in first and re.fullmatch(r"[\d.]++ *+,[\d., ]*+", first.strip()):
        text = text.replace(",", " ")
    return _split(text.replace(";", " "), first_line)


def _split(text: str, first_line: int) -> Split:
    letters = np.frombuffer(f"\n{text}".encode("utf-32-le", "replace"), "<U1")
    is_space = np.strings.isspace(letters)
    before_cells = np.flatnonzero(is_space[:-1] & ~is_space[1:])
    before_lines = np.flatnonzero(letters.view("<u4") == ord("\n"))
    starts = np.searchsorted(before_cells, before_lines)
    widths = np.concatenate((starts[1:], [len(before_cells)])) - starts
    lines = np.flatnonzero(widths)
    return Split(text.split(), widths[lines], lines + first_line)


def csv_rows(text: str, delimiter: str, *, checks_quotes: bool = True) -> Iterator[Row]:
    """The rows that hold something, read when they are needed."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    lines = functools.cache(lambda: text.split("\n"))

    def batch() -> Iterator[Row] | None:
        first = reader.line_num + 1
        try:
            rows = list(islice(reader, HEADER_SEARCH_ROWS))
        except csv.Error as error:
            raise FileFault(f"{error}.", reader.line_num) from None
        joined = list(map("".join, rows))
        places: Sequence[int] = range(first, reader.line_num + 1)
        if len(places) > len(rows):
            places = list(accumulate((each.count("\n") + 1 for each in joined[:-1]), initial=first))
            for place, following in pairwise([*places, reader.line_num + 1]):
                if checks_quotes and following - place > 1:
                    _check_quotes(lines()[place - 1 : following - 1], delimiter, place)
        return compress(zip(places, rows, strict=True), map(str.strip, joined)) if rows else None

    return chain.from_iterable(iter(batch, None))


def _check_quotes(lines: list[str], delimiter: str, place: int) -> None:
    """Of one row. A stray quotation mark would swallow the rows below it, so these must be quoted strictly."""
    if not any(lines[1:]):
        return
    try:
        cells = next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        cells = []
    if not cells or len(lines) > _MOST_QUOTED_LINES:
        raise FileFault("a quotation mark opens here and is never closed.", place)
    if len(cells) > 1 and all(line.count(delimiter) == len(cells) - 1 for line in lines if line):
        message = "Lines %d to %d look like rows, but quotation marks join them. If that is a slip, delete the marks."
        log.warning(message, place, place + len(lines) - 1)


def _split_at_delimiter(text: str, delimiter: str) -> Split:
    """A name may hold spaces."""
    split = Split.of(csv_rows(_without_comments_and_brackets(text), delimiter))
    split = split._replace(cells=list(map(str.strip, split.cells)))
    split = split.keeping(np.fromiter(map(bool, split.cells), np.bool_)) if "" in split.cells else split
    return _with_words_joined(split) if delimiter == " " else _with_lone_cells_split(split)


def _without_comments_and_brackets(text: str) -> str:
    text = _COMMENT_LINE.sub("", text) if "#" in text or "//" in text else text
    for mark in "[]{}":
        text = text.replace(mark, " ")
    return text


def _with_words_joined(split: Split) -> Split:
    """Words that follow each other on a line with a number are one name."""
    is_word = Cells(split.cells).are_text
    follows = is_word & np.roll(is_word, 1) & np.repeat(split.count_in_lines(~is_word) > 0, split.widths)
    follows[split.starts] = False
    if not follows.any():
        return split
    glue = map(("\0", " ").__getitem__, follows.tolist())
    names = "".join(chain.from_iterable(zip(glue, split.cells, strict=True))).split("\0")[1:]
    return Split(names, split.count_in_lines(~follows), split.places)


def _with_lone_cells_split(split: Split) -> Split:
    """A line without the delimiter may part its numbers by spaces."""
    cells, widths, done = [], split.widths.copy(), 0
    lone = np.flatnonzero(widths == 1)
    for line, position in zip(lone.tolist(), split.starts[lone].tolist(), strict=True):
        if len(parts := split.cells[position].split()) > 1 and any(map(is_number, parts)):
            cells += split.cells[done:position] + parts
            widths[line], done = len(parts), position + 1
    return Split(cells + split.cells[done:], widths, split.places)


def ways_to_split(text: str) -> Iterator[Split]:
    yield (usual := split_at_spaces(text))
    opening = _without_comments_and_brackets(text[: 10 * _OPENING])[:_OPENING]
    marks = "\t|;" if _DECIMAL_COMMAS.search(opening) else "\t|;,"
    delimiter = next((mark for mark in marks if mark in opening), " ")
    # One line of each shape shows whether the other way gives other cells.
    sample = "\n".join(dict.fromkeys(shape_of(text).split("\n")))
    if 10 * len(sample) < len(text) and split_at_spaces(sample).has_cells_of(_split_at_delimiter(sample, delimiter)):
        return
    if not usual.has_cells_of(other := _split_at_delimiter(text, delimiter)):
        yield other


def opening_comments(text: str) -> list[list[str]]:
    return [re.split(r"[\s,;|]+", comment.strip()) for comment in _COMMENT_LINE.findall(text[:2000])]


def without_labels(split: Split) -> Split:
    """`capacity: 58` as 58."""
    kept, starts = np.ones(len(split.cells), np.bool_), split.starts
    is_word = Cells(split.cells).are_text
    ends_label = np.fromiter(map(str.endswith, split.cells, repeat(LABEL_ENDS)), np.bool_)
    lines = np.arange(len(starts))  # Those that may still open with a label.
    for offset in range(_LONGEST_LABEL):
        lines = lines[split.widths[lines] > offset]
        lines = lines[is_word[starts[lines] + offset]]
        is_label = ends_label[starts[lines] + offset]
        kept[starts[lines[is_label], None] + np.arange(offset + 1)] = False
        lines = lines[~is_label]
    return split.keeping(kept)
