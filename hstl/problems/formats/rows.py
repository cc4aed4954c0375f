"""Which rows of a table are its header, its items, and neither."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, compress, count, islice, zip_longest
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from hstl.problems.decimals import as_decimal
from hstl.problems.formats.headers import (
    MOST_HEADERS,
    Columns,
    is_header,
    labels_capacity,
    words,
)
from hstl.problems.formats.options import FileFault, ReadOptions
from hstl.problems.formats.spelling import Cells, is_number

log = logging.getLogger("hstl")
Place = int | str
Row = tuple[Place, Sequence[Any]]
Cell = tuple[Place, Any]
HeaderFinder = Callable[[Sequence[Row]], int | None]  # It tells a table from its titles, and so finds its delimiter.

HEADER_SEARCH_ROWS = 100
_BATCH, _LAST_ROWS, _MOST_OTHER_ROWS = 2_000, 4, 10_000
_LIMITS = {"constraint", "rh", "bound", "available", "availability"}  # As `words` gives them.
UNIT = re.compile(r"-+|[(\[]\D*[)\]]|(k|m|c|d)?(g|l|m|m3|m\u00b3)|t|lbs?|oz|units?|lit(re|er)s?", re.IGNORECASE)
_TOTALS = re.compile(r"(grand |sub)?total|sum|average|mean|summe|gesamt|somme|suma|totale|totaal|razem|итого|合計|合计")


class Sheet:
    """Rows of cells. Those after the opening can be read only once, so that a large file need not be held.

    `usually_point` says that this kind of file has a decimal point, where no number decides.
    """

    def __init__(self, rows: Iterable[Row], *, usually_point: bool = True, name: str = "") -> None:
        rest = iter(rows)
        self.opening = list(islice(rest, HEADER_SEARCH_ROWS + 1))
        self.rows = chain(self.opening, rest)
        self.usually_point, self.name = usually_point, name

    @property
    def has_own_header(self) -> bool:
        """Whether the first row is the column names of a DataFrame or a Parquet file."""
        return bool(self.opening) and self.opening[0][0] == "columns"


def in_batches(rows: Iterable[Row]) -> Iterator[list[Row]]:
    """Whole batches can be handled at the speed of C."""
    rest = iter(rows)
    return iter(lambda: list(islice(rest, _BATCH)), [])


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


def items_header(options: ReadOptions) -> HeaderFinder:
    return lambda rows: header_position(rows, options)


def names_totals(cell: Any) -> bool:
    return bool(_TOTALS.fullmatch(" ".join(words(cell))))


def cell_text(cell: Any) -> str:
    return "" if cell is None else str(cell).strip()


def _first_text(cells: Sequence[Any]) -> str:
    return cell_text(next((cell for cell in cells if not is_blank(cell)), None))


class Body(NamedTuple):
    """The items' places, their cells in the columns that are used, and the first of their rows.

    `notes` are the rows that state a capacity.
    """

    places: list[Place]
    cells: dict[int, list[Any]]
    opening: list[Row]
    notes: list[Row]


def read_body(rows: Iterable[Row], header: Sequence[Any], columns: Columns, options: ReadOptions) -> Body:
    """Comments, units, repeated headers and totals are dropped. It stops soon after an item that lacks a number."""
    used = {columns.profit, *columns.weights, *columns.capacities, columns.name}
    body = Body([], {index: [] for index in used if index is not None}, [], [])
    others = 0
    for batch, ends in _batches_with_ends(rows):
        table, too_long = _columns_of(batch, len(header))
        no_profit, *no_weights = (Cells(table[index]).are_text for index in (columns.profit, *columns.weights))
        lacks_number = no_profit | next((each for each in no_weights if not each.all()), True)
        kept = np.ones(len(batch), np.bool_)
        is_first = not body.places and not body.notes
        for at in sorted({*np.flatnonzero(lacks_number).tolist(), *too_long, *ends}):
            place, found = batch[at]
            cells = [*found, *[None] * (len(header) - len(found))]
            ends_without_profit = at in ends and (no_profit[at] or cell_text(cells[columns.profit]) in ("0", "0.0"))
            if (lacks_number[at] or ends_without_profit) and (note := _as_capacity(cells, columns)):
                body.notes.append((place, note))
            elif lacks_number[at] and _is_no_item(cells, header, columns, may_be_units=is_first and at == 0):
                pass
            elif ends_without_profit and at == ends[-1] and _is_given_capacity(cells, columns, options):
                body.notes.append((place, cells))
            elif not all(map(is_blank, cells[len(header) :])):
                message = f"{len(cells)} cells under {len(header)} headers. Is a separator inside a value not quoted?"
                raise FileFault(message, place)
            elif at in ends and names_totals(_first_text(cells)):
                log.warning("%s", FileFault("this is taken for a row of totals, not an item.", place))
            else:
                continue
            kept[at] = False
        marks = kept.tobytes()
        body.opening.extend(islice(compress(batch, marks), HEADER_SEARCH_ROWS - len(body.opening)))
        body.places.extend(map(itemgetter(0), compress(batch, marks)))
        for index, column in body.cells.items():
            column += compress(table[index], marks)
        if (kept & (no_profit | np.all(no_weights, axis=0))).any():
            break
        if (others := others + marks.count(0)) > len(body.places) + _MOST_OTHER_ROWS:
            raise FileFault(f"{others:,} rows up to here are not items, so this is no table of items.", batch[-1][0])
    return body


def _batches_with_ends(rows: Iterable[Row]) -> Iterator[tuple[list[Row], range]]:
    """Each with the positions of the table's last rows, where totals may stand."""
    batches = in_batches(rows)
    batch = next(batches, [])
    for following in batches:
        if len(following) < _LAST_ROWS:
            batch += following
        else:
            yield batch, range(0)
            batch = following
    if batch:
        yield batch, range(max(0, len(batch) - _LAST_ROWS), len(batch))


def _columns_of(batch: list[Row], width: int) -> tuple[list[Sequence[Any]], list[int]]:
    """The columns, and the rows that go beyond them."""
    rows = list(map(itemgetter(1), batch))
    if set(map(len, rows)) == {width}:
        cells = list(chain.from_iterable(rows))
        return [cells[index::width] for index in range(width)], []
    table: list[Sequence[Any]] = list(islice(zip_longest(*rows), width))
    too_long = compress(count(), map(any, map(itemgetter(slice(width, None)), rows)))
    return table + [[None] * len(rows)] * (width - len(table)), list(too_long)


def _as_capacity(cells: list[Any], columns: Columns) -> list[Any] | None:
    label = _first_text(cells)
    if labels_capacity(label) or labels_capacity(label.partition(":")[0]):
        return cells
    if _LIMITS.intersection(words(label)) and all(is_number(cells[at]) for at in columns.weights):
        return ["capacity" if cell_text(cell) == label else cell for cell in cells]
    return None


def _is_given_capacity(cells: list[Any], columns: Columns, options: ReadOptions) -> bool:
    found = [as_decimal(cell_text(cells[at]).replace(",", ".")) for at in columns.weights]
    return found == [*map(as_decimal, options.capacities)]


def _is_no_item(cells: list[Any], header: Sequence[Any], columns: Columns, *, may_be_units: bool) -> bool:
    is_comment = _first_text(cells).startswith("#") and not any(map(is_number, cells))
    is_units = may_be_units and all(UNIT.fullmatch(cell_text(cells[index])) for index in columns.weights)
    return is_comment or cells == list(header) or (is_units and not is_number(cells[columns.profit]))
