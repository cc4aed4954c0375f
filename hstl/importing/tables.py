"""The tables on a sheet, as records under our names. Rows that hold no result are skipped, and told."""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from hstl.errors import unknown
from hstl.importing.choosing import chosen_rows
from hstl.importing.columns import Record, Table
from hstl.importing.headers import NAMES, Told, column_option, is_given
from hstl.importing.request import NeedsOptions, Request
from hstl.importing.reshaping import Part, are_one_header, reshaped
from hstl.problems.formats.headers import words
from hstl.problems.formats.options import FileFault, describe_place
from hstl.problems.formats.rows import UNIT, Place, Row, Sheet, cell_text, is_blank, names_totals
from hstl.problems.formats.spelling import is_number

log = logging.getLogger("hstl")

_COMMENT = re.compile(r"(#(?![\dA-Z/]+[!?]?$)|//|% |```)")
_OTHER_UNITS = re.compile(r"[mn\u00b5]?s|sec(ond)?s?|min|h|%|[$\u20ac]|eur|usd|count|#", re.IGNORECASE)
_SUMMARY = re.compile(r"(overall|all|avg|median|std|sd|win|w t l|((mean|average|avg|friedman) )?rank(ing)?)")
_TEXT = "text, which may be a note or a crashed run"
_PLACES_SHOWN = 5

Skipped = defaultdict[str, list[Place]]  # By reason.


def tables_in(sheet: Sheet, request: Request) -> list[Table]:
    skipped, tables = Skipped(list), []
    for part in _parts_of(sheet, request, skipped):
        part = reshaped(part, request.told)
        request.empty_cells += part.empty_cells
        names, body = request.told.names(part.header), []
        for place, cells in part.body:
            if _holds_totals(cells, names):
                skipped["totals"].append(place)
            else:
                body.append((place, cells))
        if body := chosen_rows(part._replace(body=body), request):
            tables.append(_table(part._replace(body=body), request, sheet))
    request.text_rows += len(skipped.get(_TEXT, ()))
    for reason, places in skipped.items():
        shown = [*map(describe_place, places[:_PLACES_SHOWN])]
        if len(places) > _PLACES_SHOWN:
            shown.append(f"and {len(places) - _PLACES_SHOWN:,} more")
        log.info("Skipped as %s: %s.", reason, ", ".join(shown))
    return [table for table in tables if table.records]


def _parts_of(sheet: Sheet, request: Request, skipped: Skipped) -> Iterator[Part]:
    rows, told = [row for row in sheet.rows if not all(map(is_blank, row[1]))], request.told
    if not rows:
        return
    start = _first_header(rows, told)
    for place, cells in rows[:start]:
        skipped["a comment" if _is_comment(cells) else "a title"].append(place)
    parts, reason = [Part(*rows[start], [])], ""  # The reason is that for which the last row was skipped.
    below_text = set[Place]()
    for place, cells in rows[start + 1 :]:
        part = parts[-1]
        if reason:
            below_text.add(place)
        is_repeated = list(cells) in (list(part.header), list(part.upper))
        if not part.body and not part.upper and not is_repeated and are_one_header(part.header, cells, told):
            parts[-1] = Part(part.place, cells, [], upper=part.header)
        elif is_repeated and part.upper and part.body and are_one_header(part.body[-1][1], cells, told):
            upper_place, upper = part.body.pop()  # The table goes on under other upper titles.
            parts.append(Part(upper_place, cells, [], upper))
        elif is_repeated and not reason:
            continue  # Files that were joined repeat their header.
        elif is_repeated or _is_another_header(cells, part.upper or part.header, told):
            parts.append(Part(place, cells, []))
            reason = ""
        elif reason := _why_no_row(cells, part.header, is_first=not part.body):
            skipped[reason].append(place)
            if reason == "units":
                _check_units(cells, part.header, request, place)
        else:
            part.body.append((place, cells))
    yield from (part._replace(below_text=below_text) for part in parts if part.body)


def _first_header(rows: list[Row], told: Told) -> int:
    start = told.header_in(rows)
    if start is None:  # The refusal should show the row that is most like a header.
        start = max(range(len(rows[:10])), key=lambda at: (not _is_comment(rows[at][1]), len(rows[at][1])))
    return start - 1 if start and are_one_header(rows[start - 1][1], rows[start][1], told) else start


def _check_units(cells: Sequence[Any], header: Sequence[Any], request: Request, place: Place) -> None:
    unit = cell_text(dict(zip(request.told.names(header), cells, strict=False)).get("seconds"))
    if "seconds" not in request.scale and not re.fullmatch(r"[-(\[]*(s|sec(ond)?s?)?[)\]]?", unit, re.IGNORECASE):
        message = f"the seconds are said to be in {unit}. Give their factor, which for milliseconds is:"
        raise NeedsOptions(message, place, scale={"seconds": 0.001})


def _is_comment(cells: Sequence[Any]) -> bool:
    return bool(cells and _COMMENT.match(cell_text(cells[0])))


def _is_another_header(cells: Sequence[Any], header: Sequence[Any], told: Told) -> bool:
    if any(map(is_number, cells)) or _is_comment(cells):
        return False
    return told.likeness(cells) >= max(told.likeness(header), 2)


def _why_no_row(cells: Sequence[Any], header: Sequence[Any], *, is_first: bool) -> str:
    if _is_comment(cells) and cell_text(header[0]) != "#":
        return "a comment"
    filled = [cell_text(cell) for cell in cells if not is_blank(cell)]
    if not any(map(is_number, filled)):
        if is_first and all(UNIT.fullmatch(each) or _OTHER_UNITS.fullmatch(each) for each in filled):
            return "units"
        if len(filled) == 1 < len(header) and " " in filled[0] and sum(not is_blank(each) for each in header) > 1:
            return _TEXT
    return ""


def _holds_totals(cells: Sequence[Any], names: list[str]) -> bool:
    for at, (name, cell) in enumerate(zip(names, cells, strict=False)):
        if not isinstance(cell, str) or is_number(cell):
            continue
        if names_totals(cell) or _SUMMARY.fullmatch(" ".join(words(cell))):
            numbered = (each for key, each in zip(names, cells, strict=False) if key in ("seed", "run"))
            if name == "algorithm" and any(map(is_number, numbered)):
                return False
            if name in (*NAMES, "seed", "run", "trial"):
                return True
            if at == 0 and sum(not is_blank(each) for each in cells) < len(names):
                return True
    return False


def _table(part: Part, request: Request, sheet: Sheet) -> Table:
    typed, header, records = [cell_text(cell) for cell in part.header], request.told.names(part.header), []
    for name, title in request.told.columns.items():
        if name not in header:
            raise FileFault(f"--column {name}: {unknown('column', title, filter(None, typed))}", part.place)
    if twice := [name for name, count in Counter(header).items() if name and count > 1]:
        advice = "Give each its own title. In a header of two rows, an upper title must stand over its first column."
        raise FileFault(f"there are two columns called {twice[0]}. {advice}", part.place)
    for place, cells in part.body:
        if all(map(is_blank, cells[len(header) :])):
            pairs = zip(header, cells, strict=False)
            records.append((place, {name: cell for name, cell in pairs if is_given(name, cell)}))
        else:
            cause = f"{len(cells)} cells under {len(header)} headers. Is a separator inside a value not quoted?"
            request.bad_rows.add(place, cause)
    if "feasible" not in header and "violation" not in header:
        _refuse_infeasible(records, header, typed)
    used = {name for _, record in records for name in record}
    titles = {name: title for name, title in zip(header, typed, strict=True) if name or name in used}
    return Table(titles, records, sheet.usually_point)


def _refuse_infeasible(records: list[tuple[Place, Record]], header: Sequence[str], typed: Sequence[str]) -> None:
    for place, record in records:
        for name, cell in record.items():
            if name not in NAMES and cell_text(cell).casefold() == "infeasible":
                title = typed[header.index(name)]
                message = f"a run is infeasible. Give {column_option('feasible', title)}"
                raise NeedsOptions(message, place, columns={"feasible": title})
