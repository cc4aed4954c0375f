"""What the shipped kinds need for their files: recognising one, and cutting its numbers into parts."""

import re
from itertools import accumulate, pairwise
from typing import Any, ClassVar, Self

import numpy as np

from hstl import Kind
from hstl.arrays import Ints

OPENING = 100_000  # Characters, in which a file shows its kind.
THREE_NUMBERS = re.compile(r"\s*(\d{1,9})[ \t]+(\d{1,9})[ \t]+\d{1,15}[ \t]*\n")
_CAPTION = re.compile(r"^[ \t]*(?:[^\W\d]|[#*]).*", re.MULTILINE)
_ODD = re.compile(r"[^0-9 \t\r\n,-]|[0-9]{16}|-(?![0-9])|[0-9]-")


class ShippedKind(Kind):
    """Its files need no option."""

    other_layouts: ClassVar[tuple[str, ...]] = ()  # Offered for a file that `read` refuses.
    other_words: ClassVar[tuple[str, ...]] = ()  # For a layout, besides the names of its data.

    @staticmethod
    def recognises(text: str) -> bool:
        """Whether the file has a sure sign of this kind."""
        return False

    @staticmethod
    def fits_bare_numbers(text: str) -> bool:
        """Whether it probably is of this kind. The user is then told."""
        return False

    @classmethod
    def from_layout(cls, **data: Any) -> Self:
        return cls(**data)


def numbers_if_any(text: str) -> Ints:
    try:
        return whole_numbers(text)
    except ValueError:
        return np.zeros(0, np.int64)


def whole_numbers(text: str) -> Ints:
    """All that stand between spaces or commas. Lines that begin with a letter, `#` or `*` are passed over."""
    text = without_captions(text)
    if odd := _ODD.search(text):
        line = text.count("\n", 0, odd.start()) + 1
        word = re.split(r"[\s,]", text[max(0, odd.start() - 20) : odd.start()])[-1] + odd[0]
        word += re.split(r"[ \t\r\n,]", text[odd.end() : odd.end() + 20])[0]
        raise ValueError(f"line {line}: {word!r} is not a whole number of at most 15 digits.")
    if not re.search(r"[0-9]", text):
        return np.zeros(0, np.int64)
    return np.fromstring(text.replace(",", " "), np.int64, sep=" ")


def as_lines(*rows: Any) -> str:
    return "".join(" ".join(map(str, np.asarray(row, np.int64).tolist())) + "\n" for row in rows)


def in_parts(numbers: Ints, sizes: dict[str, int], text: str = "") -> list[Ints]:
    """The numbers, cut into parts of exactly these sizes. The lines of their `text` must not go against that."""
    if min(sizes.values()) < 0:
        raise ValueError("a count at its start is negative.")
    if len(numbers) != sum(sizes.values()):
        parts = ", ".join(f"{size:,} for {name}" for name, size in sizes.items())
        raise ValueError(f"it should have {sum(sizes.values()):,} numbers ({parts}), but has {len(numbers):,}.")
    ends = dict(zip(sizes, accumulate(sizes.values()), strict=True))
    check_lines(text, ends)
    if "profits" in sizes and "weights" in sizes:
        _check_caption(text, ends["profits"] - sizes["profits"])
    return np.split(numbers, list(ends.values())[:-1])


def _check_caption(text: str, start_of_profits: int) -> None:
    opening = text[:OPENING]
    for line, end in zip(opening.split("\n"), line_ends(opening), strict=True):
        is_of_weights = re.fullmatch(r"[\s#*]*(the )?(item )?weights?\b[^,;]{0,30}", line, re.IGNORECASE)
        if end == start_of_profits and is_of_weights and not re.search("(?i)profit|value", line):
            raise ValueError(f"the profits would stand under {line.strip()!r}. Give a layout with the weights first.")


def without_captions(text: str) -> str:
    return _CAPTION.sub("", text)


def line_ends(text: str) -> Ints:
    """For each line, how many numbers stand up to its end."""
    letters = np.frombuffer(f"{without_captions(text)}\n".encode("ascii", "replace"), np.uint8)
    is_digit = (letters >= ord("0")) & (letters <= ord("9"))
    return np.searchsorted(np.flatnonzero(is_digit[:-1] & ~is_digit[1:]), np.flatnonzero(letters == ord("\n")))


def check_lines(text: str, ends: dict[str, int], *, strictly: bool = False) -> None:
    """A line holds whole parts, or a piece of one. But numbers that are wrapped like prose break anywhere."""
    lines, borders = line_ends(text), {0, *ends.values()}
    for name, end in ends.items():
        line = int(np.searchsorted(lines, end))
        if line == len(lines) or lines[line] == end or {int(lines[line - 1]) if line else 0, lines[line]} <= borders:
            continue
        header = next((start for start, stop in pairwise([0, *ends.values()]) if stop - start > 2), 0)
        header_lines = int(np.searchsorted(lines, header, "right")) if header in lines else 0
        if strictly or not _is_wrapped(without_captions(text).split("\n")[header_lines:]):
            raise ValueError(f"its lines contradict this reading: {name} would end in the middle of line {line + 1}.")
        return


def _is_wrapped(lines: list[str]) -> bool:
    """But for the last, they have equally many numbers, or no room for the next one. Rows of items are too short."""
    lines = [line.rstrip() for line in lines if line.strip()]
    rows = [line.replace(",", " ").split() for line in lines]
    if max(map(len, rows)) < 4:
        return False
    if len({len(row) for row in rows[:-1]}) < 2 and len(rows[-1]) <= len(rows[0]):
        return True
    longest = max(map(len, lines))
    return all(len(line) + 1 + len("".join(row[:1])) > longest for line, row in zip(lines, rows[1:], strict=False))


def first_numbers(numbers: Ints, *names: str) -> list[int]:
    if len(numbers) < len(names):
        raise ValueError(f"it should begin with {', '.join(names)}.")
    return [int(number) for number in numbers[: len(names)]]


def has_rows(text: str, start: int, rows: int, width: int) -> bool:
    """Whether so many lines of this width follow that position."""
    lines, stop = np.unique(line_ends(text)), start + rows * width
    return np.array_equal(lines[(lines >= start) & (lines <= stop)], np.arange(start, stop + 1, width))


def check_not_rows(text: str, start: int, items: int) -> None:
    """Two vectors from this position on must not look like rows of a profit and a weight."""
    if items > 2 and has_rows(text, start, items, 2):
        raise ValueError("its lines contradict this reading: it has two numbers a line, and not all profits first.")
