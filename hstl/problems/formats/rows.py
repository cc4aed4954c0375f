"""Which rows of a table are its header, its items, and neither."""

import logging
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from hstl.problems.formats.headers import (
    MOST_HEADERS,
    Columns,
    is_header,
    labels_capacity,
    words,
)
from hstl.problems.formats.options import FileFault, ReadOptions
from hstl.problems.formats.text import is_number

log = logging.getLogger("hstl")
Place = int | str
Row = tuple[Place, Sequence[Any]]
Cell = tuple[Place, Any]

HEADER_SEARCH_ROWS = 100
_LIMITS = {"constraint", "rh", "bound", "available", "availability"}  # As `words` gives them.
_UNIT = re.compile(r"-+|[(\[]\D*[)\]]|(k|m|c|d)?(g|l|m|m3|m\u00b3)|t|lbs?|oz|units?|lit(re|er)s?", re.IGNORECASE)
_TOTALS = re.compile(r"(grand |sub)?total|sum|average|mean|summe|gesamt|somme|suma|totale|totaal|razem|итого|合計|合计")


class Sheet(NamedTuple):
    """`usually_point` says that this kind of file has a decimal point, where no number decides."""

    rows: list[Row]
    usually_point: bool = True
    name: str = ""

    @property
    def has_own_header(self) -> bool:
        """Whether the first row is the column names of a DataFrame or a Parquet file."""
        return bool(self.rows) and self.rows[0][0] == "columns"


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def header_position(rows: Sequence[Row], options: ReadOptions) -> int | None:
    """The header is the last row of titles before the numbers: a title line may also say `weight, value`."""
    found = None
    for position, (place, cells) in enumerate(rows[:HEADER_SEARCH_ROWS]):
        has_numbers = sum(map(is_number, cells[:MOST_HEADERS])) >= 2
        if (place == "columns" or not has_numbers) and is_header(cells, options):
            found = position
        elif found is not None and has_numbers:
            break
    return found


def cell_text(cell: Any) -> str:
    return "" if cell is None else str(cell).strip()


def _first_text(cells: Sequence[Any]) -> str:
    return cell_text(next((cell for cell in cells if not is_blank(cell)), None))


def split_body(body: Sequence[Row], header: Sequence[Any], columns: Columns) -> tuple[list[Row], list[Row]]:
    """The item rows, and the rows that state a capacity. Comments, units, headers and totals are dropped."""
    items: list[Row] = []
    notes: list[Row] = []
    width = len(header)
    for position, (place, found) in enumerate(body):
        cells = found if len(found) >= width else [*found, *[None] * (width - len(found))]
        if not (is_number(cells[columns.profit]) and is_number(cells[columns.weights[0]])):
            label = _first_text(cells)
            if labels_capacity(label) or labels_capacity(label.partition(":")[0]):
                notes.append((place, cells))
                continue
            has_only_weights = all(is_number(cells[at]) for at in columns.weights)
            if has_only_weights and _LIMITS.intersection(words(label)):
                notes.append((place, ["capacity" if cell_text(cell) == label else cell for cell in cells]))
                continue
            is_comment = label.startswith("#") and not any(map(is_number, cells))
            is_units = position == 0 and all(_UNIT.fullmatch(cell_text(cells[index])) for index in columns.weights)
            if is_comment or list(cells) == list(header) or (is_units and not is_number(cells[columns.profit])):
                continue
        if len(cells) > width and not all(map(is_blank, cells[width:])):
            message = f"{len(cells)} cells under {width} headers. Is a separator inside a value not quoted?"
            raise FileFault(message, place)
        if position >= len(body) - 4 and _TOTALS.fullmatch(" ".join(words(_first_text(cells)))):
            log.warning("%s", FileFault("this is taken for a row of totals, not an item.", place))
            continue
        items.append((place, cells))
    return items, notes
