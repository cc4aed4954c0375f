"""The tables on a sheet, as records under our names. Rows that hold no result are skipped, and told."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from hstl.errors import unknown
from hstl.importing.columns import Record
from hstl.importing.completing import NAMES, Table, completed
from hstl.importing.headers import OUR_NAMES, Told, column_option
from hstl.problems.formats.headers import words
from hstl.problems.formats.options import FileFault, describe_place
from hstl.problems.formats.rows import UNIT, Place, Row, Sheet, cell_text, is_blank, names_totals
from hstl.problems.formats.spelling import is_number

log = logging.getLogger("hstl")

_UNKNOWN = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\u2013", "\u2014"}
_COMMENT = re.compile(r"(#(?![\dA-Z/]+[!?]?$)|//|% )")
_OTHER_UNITS = re.compile(r"[mn\u00b5]?s|sec(ond)?s?|min|h|%|[$\u20ac]|eur|usd|count|#", re.IGNORECASE)
_SUMMARY = re.compile(r"(overall|all|avg|median|std|sd|win|w t l|((mean|average|avg|friedman) )?rank(ing)?)")
_PLACES_SHOWN = 5


def tables_in(sheet: Sheet, told: Told) -> Iterator[Table]:
    rows = [row for row in sheet.rows if not all(map(is_blank, row[1]))]
    start = told.header_in(rows)
    if start is None:  # The refusal should show the row that is most like a header.
        start = max(range(len(rows[:10])), key=lambda at: (not _is_comment(rows[at][1]), len(rows[at][1])), default=0)
    skipped = defaultdict[str, list[Place]](list)
    for place, cells in rows[:start]:
        skipped["a comment" if _is_comment(cells) else "a title"].append(place)
    parts: list[list[Row]] = [[row] for row in rows[start : start + 1]]
    reason = ""  # For which the last row was skipped.
    for place, cells in rows[start + 1 :]:
        header = parts[-1][0][1]
        if list(cells) == list(header) and not reason:  # Files that were joined repeat their header.
            continue
        if list(cells) == list(header) or _is_another_header(cells, header, told):
            parts.append([(place, cells)])
        elif reason := _why_no_result(cells, header, told, is_first=len(parts[-1]) == 1):
            skipped[reason].append(place)
            if reason == "units":
                _check_units(cells, header, told, place)
        else:
            parts[-1].append((place, cells))
    tables = [completed(_table(part, told), told) for part in parts if len(part) > 1]
    for reason, places in skipped.items():
        more = f", and {len(places) - _PLACES_SHOWN:,} more" * (len(places) > _PLACES_SHOWN)
        log.info("Skipped as %s: %s%s.", reason, ", ".join(map(describe_place, places[:_PLACES_SHOWN])), more)
    yield from tables


def _check_units(cells: Sequence[Any], header: Sequence[Any], told: Told, place: Place) -> None:
    unit = cell_text(dict(zip(told.names(header), cells, strict=False)).get("seconds"))
    if unit and not re.fullmatch(r"[-(\[]*(s|sec(ond)?s?)?[)\]]?", unit, re.IGNORECASE):
        raise FileFault(
            f"the seconds are said to be in {unit}. Convert them, or give that column another header.", place
        )


def _is_comment(cells: Sequence[Any]) -> bool:
    return bool(cells and _COMMENT.match(cell_text(cells[0])))


def _is_another_header(cells: Sequence[Any], header: Sequence[Any], told: Told) -> bool:
    if any(map(is_number, cells)) or _is_comment(cells):
        return False
    return told.likeness(cells) >= max(told.likeness(header), 2)


def _why_no_result(cells: Sequence[Any], header: Sequence[Any], told: Told, *, is_first: bool) -> str:
    filled = [cell_text(cell) for cell in cells if not is_blank(cell)]
    if _is_comment(cells) and cell_text(header[0]) != "#":
        return "a comment"
    if not any(map(is_number, filled)):
        if is_first and all(UNIT.fullmatch(each) or _OTHER_UNITS.fullmatch(each) for each in filled):
            return "units"
        if len(filled) == 1 < len(header) and " " in filled[0] and sum(not is_blank(each) for each in header) > 1:
            return "a title"
    for title, cell in zip(header, cells, strict=False):
        if (
            isinstance(cell, str)
            and not is_number(cell)
            and (names_totals(cell) or _SUMMARY.fullmatch(" ".join(words(cell))))
        ):
            names = told.names(header)
            name = names[list(header).index(title)]
            numbered = (each for key, each in zip(names, cells, strict=False) if key in ("seed", "run"))
            if name == "algorithm" and any(map(is_number, numbered)):
                return ""
            if name in (*NAMES, "seed", "run", "trial"):
                return "totals"
            if cell_text(cell) == filled[0] and len(filled) < len(header) and not is_blank(cells[0]):
                return "totals"
    return ""


def _table(rows: list[Row], told: Told) -> Table:
    (header_place, cells), records = rows[0], []
    typed, header = [cell_text(cell) for cell in cells], told.names(cells)
    for name, title in told.columns.items():
        if name not in header:
            raise FileFault(f"--column {name}: {unknown('column', title, filter(None, typed))}", header_place)
    for place, cells in rows[1:]:
        if not all(map(is_blank, cells[len(header) :])):
            raise FileFault(
                f"{len(cells)} cells under {len(header)} headers. Is a separator inside a value not quoted?", place
            )
        records.append(
            (place, {name: cell for name, cell in zip(header, cells, strict=False) if _is_given(name, cell)})
        )
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise FileFault(
            f"there are two columns called {twice[0]}. A header has one row, as in `GA mean`.", header_place
        )
    if "feasible" not in header and "violation" not in header:
        _refuse_infeasible(records, header, typed)
    used = {name for _, record in records for name in record}
    titles = {name: title for name, title in zip(header, typed, strict=True) if name or name in used}
    return Table(titles, records)


def _refuse_infeasible(records: list[tuple[Place, Record]], header: Sequence[str], typed: Sequence[str]) -> None:
    for place, record in records:
        for name, cell in record.items():
            if name not in NAMES and cell_text(cell).casefold() == "infeasible":
                option = column_option("feasible", typed[header.index(name)])
                raise FileFault(f"a run is infeasible. Give {option}", place)


def _is_given(name: str, cell: Any) -> bool:
    if name in NAMES:
        return not is_blank(cell)
    unknowns = _UNKNOWN if name in (*OUR_NAMES, "solution") else _UNKNOWN - {"none"}  # As in repair=none.
    return cell is not None and not (isinstance(cell, str) and cell.strip().casefold() in unknowns)
