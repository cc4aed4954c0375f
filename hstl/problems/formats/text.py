"""Bytes to text, and text to numbers, as people's programs save them."""

import codecs
import functools
import logging
import re
import unicodedata
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

from hstl.problems.floats import read_decimal
from hstl.problems.formats.options import FileFault

log = logging.getLogger("hstl")
Number = int | Decimal
LONGEST_NUMBER = 2_000  # Characters.

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, encoding: str | None, file: str) -> str:
    """The text, with every kind of line end as a newline."""
    declared = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    head = data[:2000]
    if declared is None and head.count(0) > len(head) // 4:
        declared = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(declared or "utf-8")
    except LookupError:
        raise FileFault(f"unknown encoding {declared!r}; try one such as cp1252 or shift_jis.") from None
    except UnicodeError as error:
        if declared:
            raise FileFault(f"not valid {declared} text: {error}") from None
        # Digits are the same in every code page, so a wrong guess can spoil only names.
        text = data.decode(errors="replace")
        mostly_utf8 = 3 * text.count("\ufffd") <= len(text) - len(text.encode("ascii", errors="ignore"))
        text = text if mostly_utf8 else data.decode("cp1252", errors="replace")
        guess = "UTF-8 with some damaged letters" if mostly_utf8 else "Windows-1252"
        log.warning("%s is not valid UTF-8; reading it as %s. If names look wrong, set encoding.", file, guess)
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise FileFault("this is a binary file, not text, xlsx or Parquet.")
    return re.sub(r"\r\r?\n?", "\n", text)


def _spelling(point: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d{{1,4}})?", re.ASCII)


_SPELLINGS = {"point": _spelling(r"\.", ","), "comma": _spelling(",", r"\.")}
_TO_PYTHON = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}
_TYPOGRAPHY = str.maketrans("\u2212\u2019", "-'", "$\u20ac\u00a3\u00a5")


def _is_plain(cell: str) -> bool:
    """Digits, with at most one point or comma among them."""
    return cell.isascii() and (cell.replace(".", "", 1).isdigit() or cell.replace(",", "", 1).isdigit())


def _tidy(cell: str) -> str:
    if _is_plain(cell):
        return cell
    return unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY).strip().lstrip("'")


def is_number(cell: object) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, int | float | Decimal) and not isinstance(cell, bool)
    return len(cell) <= LONGEST_NUMBER and (_is_plain(cell) or _is_spelt_as_a_number(cell))


@functools.lru_cache(maxsize=10_000)
def _is_spelt_as_a_number(cell: str) -> bool:
    return any(spelling.fullmatch(_tidy(cell)) for spelling in _SPELLINGS.values())


def parse_numbers(
    cells: Sequence[Any], place_of: Callable[[int], int | str], decimal: str | None, *, usually_point: bool
) -> list[Number]:
    """Read all of a file's numbers in one convention.

    `1.234` and `1,234` fit both; any other number in the file may decide. If none does, `usually_point`
    says that this kind of file has a decimal point, and otherwise the user must say.
    """
    numbers = [int(cell) if type(cell) is str and cell.isdecimal() and len(cell) < 40 else cell for cell in cells]
    written = {index: _tidy(cell) for index, cell in enumerate(numbers) if isinstance(cell, str)}
    for index, cell in enumerate(numbers):
        if type(cell) is not int and index not in written and not is_number(cell):
            raise not_a_number(cell, place_of(index))

    misfit = {
        name: next((index for index, cell in written.items() if not spelling.fullmatch(cell)), None)
        for name, spelling in _SPELLINGS.items()
        if decimal in (None, name)
    }
    fitting = [name for name, index in misfit.items() if index is None]
    if not fitting:
        for index, cell in written.items():
            if not is_number(cell):
                raise not_a_number(cells[index], place_of(index))
        last = max(index for index in misfit.values() if index is not None)
        against = f"decimal={decimal}" if decimal else "the decimal mark of the numbers before it"
        raise FileFault(f"{cells[last]!r} does not fit {against}.", place_of(last))
    if len(fitting) == 2:
        _check_unambiguous(written, place_of, usually_point)
    for index, cell in written.items():
        numbers[index] = read_decimal(cell.translate(_TO_PYTHON[fitting[0]]))
    return numbers


def _check_unambiguous(written: dict[int, str], place_of: Callable[[int], int | str], usually_point: bool) -> None:
    for index, cell in written.items():
        if "," in cell or ("." in cell and not usually_point):
            raise FileFault(
                f"{cell!r} could hold a decimal mark or a thousands separator, and no other number decides. "
                "Give --decimal point or --decimal comma (in a sweep, decimal=point or decimal=comma).",
                place_of(index),
            )


def not_a_number(cell: object, place: int | str) -> FileFault:
    found = "nothing" if cell in (None, "") else repr(str(cell)[:40])
    hint = " If it is a formula, open and save the workbook first." if cell is None and "sheet" in str(place) else ""
    return FileFault(f"expected a number, found {found}.{hint}", place)
