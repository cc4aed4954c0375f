"""Text to numbers, as people's programs write them.

A cell is judged by its *shape*, in which all digits are alike, and all letters. Millions of cells have few shapes.
"""

import contextlib
import functools
import re
import string
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import count
from typing import Any

import numpy as np

from hstl.arrays import Bits, Floats
from hstl.problems.floats import read_decimal
from hstl.problems.formats.options import FileFault

Number = int | Decimal
PlaceOf = Callable[[int], int | str]

LABEL_ENDS = (":", "=")
_LONGEST_NUMBER, _BATCH = 2_000, 20_000
_NUMERIC = (int, float, Decimal)
_LETTERS = re.sub("[eE]", "", string.ascii_letters).encode()
_ALIKE = bytes.maketrans(b"23456789" + _LETTERS, b"1" * 8 + b"a" * len(_LETTERS))


def _spelling(point: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d{{1,4}})?", re.ASCII)


_SPELLINGS = {"point": _spelling(r"\.", ","), "comma": _spelling(",", r"\.")}
_TO_PYTHON = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}
_TYPOGRAPHY = str.maketrans("\u2212\u2019", "-'", "$\u20ac\u00a3\u00a5")


def _tidy(cell: str) -> str:
    if cell.isdecimal() and not cell.isascii():
        return "".join(str(int(digit)) for digit in cell)
    if any(each.isdigit() and not each.isdecimal() for each in cell):  # A footnote's mark would become a last digit.
        return cell
    return unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY).strip().lstrip("'")


@functools.lru_cache(maxsize=10_000)
def _marks_that_fit(cell: str) -> tuple[str, ...]:
    tidy = _tidy(cell)
    return tuple(mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(tidy))


def is_number(cell: object) -> bool:
    if isinstance(cell, str):
        return len(cell) <= _LONGEST_NUMBER and "a" not in cell and bool(_marks_that_fit(cell))
    return isinstance(cell, _NUMERIC) and not isinstance(cell, bool)


def shape_of(text: str) -> str:
    """A zero stays where it opens a number, since `0,123` has no thousands."""
    codes = np.frombuffer(bytearray(text.encode(errors="replace").translate(_ALIKE)), np.uint8)
    is_digit = (codes == ord("0")) | (codes == ord("1"))
    np.putmask(codes[1:], is_digit[1:] & is_digit[:-1], ord("1"))
    return codes.tobytes().decode()


def _shapes(cells: Sequence[Any]) -> list[str]:
    """None at all, if each cell is a whole number."""
    try:
        joined = "\0".join(cells)
    except TypeError:
        if set(map(type, cells)) <= set(_NUMERIC):
            return []
        return _shapes([cell if isinstance(cell, str) else "1" if is_number(cell) else "a" for cell in cells])
    if joined.count("\0") >= len(cells):
        return list(cells)
    shape = f"\0{shape_of(joined)}\0"
    is_whole = not shape.encode().translate(None, b"01\0") and "\0\0" not in shape
    return [] if is_whole and "1" * _LONGEST_NUMBER not in shape else shape[1:-1].split("\0")


class Cells:
    """Cells that should be numbers."""

    def __init__(self, cells: Sequence[Any]) -> None:
        self._cells, self._shape_numbers = cells, np.zeros(len(cells), np.int32)
        self._shapes: dict[str, int] = defaultdict(count(1).__next__, {"1": 0})
        for start in range(0, len(cells), _BATCH):
            shapes = _shapes(cells[start : start + _BATCH])
            self._shape_numbers[start : start + len(shapes)] = list(map(self._shapes.__getitem__, shapes))
        self.are_text = self._whose_shape(lambda shape: not is_number(shape))

    @property
    def first_text(self) -> int | None:
        return int(self.are_text.argmax()) if self.are_text.any() else None

    def _whose_shape(self, test: Callable[[str], bool]) -> Bits:
        verdicts = np.array([test(shape) for shape in self._shapes])
        return verdicts[self._shape_numbers] if verdicts.any() else np.zeros(len(self._cells), np.bool_)

    def _first(self, test: Callable[[str], bool]) -> int | None:
        found = self._whose_shape(lambda shape: is_number(shape) and test(shape))
        return int(found.argmax()) if found.any() else None

    def decimal_mark(self, place_of: PlaceOf, decimal: str | None, *, usually_point: bool) -> str:
        """All of a file's numbers have one convention. Text is passed over.

        `1.234` and `1,234` fit both; any other number in the file may decide. If none does, `usually_point`
        says that this kind of file has a decimal point, and otherwise the user must say.
        """
        misfits = {mark: self._first_misfit(mark) for mark in _SPELLINGS if decimal in (None, mark)}
        fitting = [mark for mark, position in misfits.items() if position is None]
        if not fitting:
            last = max(position or 0 for position in misfits.values())
            against = f"decimal={decimal}" if decimal else "the decimal mark of the numbers before it"
            raise FileFault(f"{self._cells[last]!r} does not fit {against}.", place_of(last))
        unclear = set("," if usually_point else ",.")
        if len(fitting) == 2 and (first := self._first(lambda shape: bool(unclear & set(_tidy(shape))))) is not None:
            raise FileFault(
                f"{_tidy(self._cells[first])!r} could hold a decimal mark or a thousands separator, and no other "
                "number decides. Give --decimal point or --decimal comma (in a sweep, decimal=point or decimal=comma).",
                place_of(first),
            )
        return fitting[0]

    def _first_misfit(self, mark: str) -> int | None:
        return self._first(lambda shape: mark not in _marks_that_fit(shape))


def _all_in_python(cells: Sequence[str], mark: str) -> Sequence[str]:
    joined = "\0".join(cells)
    if not joined.isascii() or "$" in joined:
        return [_tidy(cell).translate(_TO_PYTHON[mark]) for cell in cells]
    changed = joined.translate(_TO_PYTHON[mark])
    return cells if changed == joined else changed.split("\0")


def to_numbers(cells: Sequence[Any], mark: str) -> list[Number]:
    """Each cell must be a number with this decimal mark."""
    with contextlib.suppress(TypeError, ValueError):
        if "".join(cells).isdecimal():
            return list(map(int, cells))
    written = iter(_all_in_python([cell for cell in cells if isinstance(cell, str)], mark))
    return [_to_number(next(written)) if isinstance(cell, str) else cell for cell in cells]


def _to_number(text: str) -> Number:
    return int(text) if text.isdecimal() else read_decimal(text)


def to_floats(cells: Sequence[str], mark: str) -> Floats:
    joined = " ".join(cells).encode(errors="replace")
    is_whole = len(joined.translate(None, string.digits.encode())) == len(cells) - 1
    if is_whole and (whole := np.fromstring(joined, np.int64, sep=" ")).max() < 10**18:  # Five times as quick.
        return whole.astype(np.float64)
    return np.fromiter(map(float, _all_in_python(cells, mark)), np.float64, len(cells))


def check_not_negative(cells: Sequence[Any], mark: str, place_of: PlaceOf) -> None:
    """Making the problem would find it too, but seconds later."""
    for start in range(0, len(cells), _BATCH):
        texts = [str(cell) for cell in cells[start : start + _BATCH]]
        if "\0-" not in "\0".join(["", *texts]):  # No cell begins with a minus.
            continue
        for position, text in enumerate(texts, start):
            if text.startswith("-") and to_numbers([cells[position]], mark)[0]:
                raise FileFault(f"{text[:40]} is negative.", place_of(position))


def parse_numbers(cells: Sequence[Any], place_of: PlaceOf, decimal: str | None, *, usually_point: bool) -> list[Number]:
    judged = Cells(cells)
    if (first := judged.first_text) is not None:
        raise not_a_number(cells[first], place_of(first))
    return to_numbers(cells, judged.decimal_mark(place_of, decimal, usually_point=usually_point))


def not_a_number(cell: object, place: int | str) -> FileFault:
    found = "nothing" if cell in (None, "") else repr(str(cell)[:40])
    hint = " If it is a formula, open and save the workbook first." if cell is None and "sheet" in str(place) else ""
    hint = " Labels are passed over only with --layout." if str(cell).endswith(LABEL_ENDS) else hint
    return FileFault(f"expected a number, found {found}.{hint}", place)
