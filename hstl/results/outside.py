"""A table of runs that another program made, as claims that are yet to be checked."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from hstl.arrays import Bits
from hstl.problems.decimals import as_decimal
from hstl.problems.formats.options import FileFault, ReadOptions
from hstl.problems.formats.rows import HEADER_SEARCH_ROWS, Place, Sheet, cell_text, is_blank
from hstl.problems.formats.text import parse_numbers

REQUIRED = ("algorithm", "problem", "profit")
_NUMBERS = ("profit", "seed", "seconds", "evaluations")
_UNKNOWN = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-"}


class Claim(NamedTuple):
    place: Place
    algorithm: str
    problem: str
    profit: Decimal | None
    seed: int | None
    seconds: float | None
    evaluations: int | None
    solution: Any


def claims_in(sheet: Sheet, options: ReadOptions) -> Iterator[Claim]:
    rows = [row for row in sheet.rows if not all(map(is_blank, row[1]))]
    headers = [[cell_text(cell).casefold() for cell in cells] for _, cells in rows[:HEADER_SEARCH_ROWS]]
    start = next((at for at, header in enumerate(headers) if set(REQUIRED) <= set(header)), None)
    if start is None:
        nearest = max(headers, key=lambda header: len(set(REQUIRED) & set(header)), default=[])
        raise FileFault(f"no header has the columns {', '.join(REQUIRED)}; found {nearest[:20]}.")
    header, records = headers[start], []
    for name in (*REQUIRED, *_NUMBERS, "solution"):
        if header.count(name) > 1:
            raise FileFault(f"there are two columns called {name}.", rows[start][0])
    for place, cells in rows[start + 1 :]:
        if not all(map(is_blank, cells[len(header) :])):
            raise FileFault(
                f"{len(cells)} cells under {len(header)} headers. Is a separator inside a value not quoted?", place
            )
        is_comment = cell_text(cells[0]).startswith("#") and all(map(is_blank, cells[1:]))
        if not is_comment and list(cells) != list(rows[start][1]):  # Files that were joined repeat their header.
            records.append(
                (place, {name: cell for name, cell in zip(header, cells, strict=False) if _is_given(name, cell)})
            )

    given = [(place, record, name) for place, record in records for name in _NUMBERS if name in record]
    numbers = parse_numbers(
        [record[name] for _, record, name in given],
        lambda index: given[index][0],
        options.decimal,
        usually_point=sheet.usually_point,
    )
    for (place, record, name), number in zip(given, numbers, strict=True):
        record[name] = _checked(name, as_decimal(number), place)
    for place, record in records:
        for name in ("algorithm", "problem", "solution" if "solution" in record else "profit"):
            if name not in record:
                raise FileFault(f"the {name} is missing.", place)
        names = cell_text(record["algorithm"]), cell_text(record["problem"])
        yield Claim(place, *names, *map(record.get, (*_NUMBERS, "solution")))


def _is_given(name: str, cell: Any) -> bool:
    if name in ("algorithm", "problem"):
        return not is_blank(cell)
    return cell is not None and not (isinstance(cell, str) and cell.strip().casefold() in _UNKNOWN)


def _checked(name: str, number: Decimal, place: Place) -> Decimal | float | int:
    if not number.is_finite() or not 0 <= number < 2**63:
        raise FileFault(f"{name} must be from 0 to 2^63, not {number}.", place)
    if name in ("seed", "evaluations"):
        if number != int(number):
            raise FileFault(f"{name} must be a whole number, not {number}.", place)
        return int(number)
    return float(number) if name == "seconds" else number


def read_solution(claim: Claim, items: int) -> Bits:
    """One 0 or 1 an item, the packed items' positions from 0, or packed bits as in `runs/`."""
    cell = claim.solution
    if isinstance(cell, bytes) and len(cell) == -(-items // 8):
        return np.unpackbits(np.frombuffer(cell, np.uint8), count=items).astype(np.bool_)
    text = " ".join(map(str, cell)) if isinstance(cell, list | tuple | np.ndarray) else str(cell)
    text = re.sub(r"\.0*\b|\.(?!\d)", "", text.casefold().replace("true", "1").replace("false", "0"))
    words = re.findall(r"[^\s,;|()\[\]{}'\"]+", text)
    if re.fullmatch(rf"[01]{{{items}}}", bits := "".join(words)) and len(words) in (1, items):
        return np.array([digit == "1" for digit in bits])
    positions = {int(word) for word in words if re.fullmatch(r"0|[1-9][0-9]{0,9}", word)}
    if len(positions) == len(words) and max(positions, default=0) < items:
        return np.isin(np.arange(items), list(positions))
    raise FileFault(
        f"the solution {text[:40]!r} is neither {items} zeros and ones, nor distinct positions from 0 to {items - 1}. "
        "If a row of digits was stored as a number, its leading zeros are lost.",
        claim.place,
    )
