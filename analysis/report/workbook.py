"""All tables in one workbook, for authors who write in Word."""

import io
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, Side
from openpyxl.utils import get_column_letter

from hstl.text.display import on_one_line

from ..tables import ABSENT, Table

_LONGEST_NAME, _MOST_DIGITS, _WIDEST_COLUMN = 31, 15, 50  # The first two are Excel's.
_NUMBER = re.compile(r"-?[\d,]+(\.\d+)?(e[+-]\d+|%)?")
_MEAN_AND_SPREAD = re.compile(r"(-?[\d.]+)(\*?)(?: \u00b1 ([\d.]+))?(?: (.*))?")
_BOLD, _RULE = Font(bold=True), Border(bottom=Side("thin"))

Cell = tuple[Any, str, bool]  # Its value, its text, and whether it is bold.


def workbook(tables: Mapping[str, Table]) -> bytes:
    book = Workbook()
    book.remove(book.worksheets[0])
    for number, (name, table) in enumerate(tables.items(), 1):
        title = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 5]}~{number}"
        _fill(book.create_sheet(title), table)
    book.save(file := io.BytesIO())
    return file.getvalue()


def _fill(sheet: Any, table: Table) -> None:
    groups, headings, rows = _taken_apart(table) if table.is_matrix else _as_it_is(table)
    _write(sheet.cell(1, 1), (table.title, table.title, True))
    top = 3 if any(groups) else 2
    for column, (group, heading) in enumerate(zip(groups, headings, strict=True), 1):
        if group and group != groups[column - 2]:
            _write(sheet.cell(2, column), (group, group, True))
            sheet.cell(2, column).alignment = Alignment(horizontal="center")
            sheet.merge_cells(start_row=2, end_row=2, start_column=column, end_column=column + groups.count(group) - 1)
        _write(sheet.cell(top, column), (heading, heading, True))
        sheet.cell(top, column).border = _RULE
        letters = max(len(heading), *(len(row[column - 1][1]) for row in rows), 1)
        sheet.column_dimensions[get_column_letter(column)].width = min(_WIDEST_COLUMN, 1.15 * letters + 2)
    for number, row in enumerate(rows, top + 1):
        for column, cell in enumerate(row, 1):
            _write(sheet.cell(number, column), cell)
    _write(sheet.cell(top + len(rows) + 2, 1), (table.note, table.note, False))
    sheet.freeze_panes = sheet.cell(top + 1, 2).coordinate


def _as_it_is(table: Table) -> tuple[list[str], list[str], list[list[Cell]]]:
    values = table.frame[table.columns].astype(object).to_numpy().tolist()
    rows = [
        [(value, *cell) for value, cell in zip(row, cells, strict=True)]
        for row, cells in zip(values, table.cells(), strict=True)
    ]
    return [table.groups.get(name, "") for name in table.columns], table.headings, rows


def _taken_apart(table: Table) -> tuple[list[str], list[str], list[list[Cell]]]:
    """A matrix has a mean, its spread and its marks in one cell."""
    rows = []
    for (name, _), *cells in table.cells():
        row: list[Cell] = [(name, name, False)]
        for text, is_bold in cells:
            found = _MEAN_AND_SPREAD.fullmatch(text)
            mean, star, spread, mark = found.groups("") if found else ("", "", "", text)
            row += [(each and Decimal(each), each, is_bold) for each in (mean, spread)]
            row.append((star + mark, star + mark, False))
        rows.append(row)
    names = table.columns[1:]
    return (
        ["", *(name for name in names for _ in range(3))],
        [table.columns[0], *["mean", "std", ""] * len(names)],
        rows,
    )


def _write(target: Any, cell: Cell) -> None:
    """A number with more digits than Excel keeps stays text, since it would show false ones."""
    value, text, is_bold = cell
    found = _NUMBER.fullmatch(text) if isinstance(value, int | float | Decimal) else None
    if found and len(re.sub(r"\D", "", text.partition("e")[0]).lstrip("0")) <= _MOST_DIGITS:
        target.value = float(value)
        decimals, ending = ("." if found[1] else "") + "0" * len((found[1] or ".")[1:]), found[2] or ""
        target.number_format = ("#,##0" if "," in text else "0") + decimals + ("E+00" if "e" in ending else ending)
    elif text and text != ABSENT:
        target.value = on_one_line(text)
        target.data_type, target.quotePrefix = "s", True  # Or a name that begins with = would be a formula.
    if is_bold:
        target.font = _BOLD
