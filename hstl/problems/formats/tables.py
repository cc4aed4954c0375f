"""An item table, from whatever kind of file, to a problem."""

import logging
import re
from collections.abc import Sequence
from typing import Any

from hstl.problems.formats.headers import (
    Columns,
    find_columns,
    is_header,
    labels_capacity,
    names_capacity,
    no_header,
    words,
)
from hstl.problems.formats.options import FileFault, ReadOptions, build_problem
from hstl.problems.formats.text import is_number, parse_numbers
from hstl.problems.problem import Problem

log = logging.getLogger("hstl")
Place = int | str
Row = tuple[Place, Sequence[Any]]
Cell = tuple[Place, Any]

HEADER_SEARCH_ROWS = 100
_UNIT = re.compile(r"-+|[(\[]\D*[)\]]|(k|m|c|d)?(g|l|m|m3|m\u00b3)|t|lbs?|oz|units?|lit(re|er)s?", re.IGNORECASE)
_TOTALS = (["total"], ["sum"], ["grand", "total"], ["subtotal"])


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def header_position(rows: Sequence[Row], options: ReadOptions) -> int | None:
    """The header is the last row of titles before the numbers: a title line may also say `weight, value`."""
    found = None
    for position, (_, cells) in enumerate(rows[:HEADER_SEARCH_ROWS]):
        if is_header(cells, options) and sum(map(is_number, cells)) < 2:
            found = position
        elif found is not None and sum(map(is_number, cells)) >= 2:
            break
    return found


def read_table(rows: Sequence[Row], options: ReadOptions, *, usually_point: bool, name: str = "") -> Problem:
    rows = [row for row in rows if not all(map(is_blank, row[1]))]
    start = header_position(rows, options)
    if start is None:
        place, cells = max(rows[:10], key=lambda row: len(row[1]), default=(None, []))
        raise no_header(cells, options, place)
    header = rows[start][1]
    columns = find_columns(header, options, rows[start][0])
    items, notes = _split_body(rows[start + 1 :], header, columns)
    if not items:
        raise FileFault("the table has a header but no items.", rows[start][0])
    if not options.weight_columns:  # A `size` of S, M or L is no resource.
        numeric = [index for index in columns.weights if any(is_number(cells[index]) for _, cells in items)]
        columns = columns._replace(weights=numeric or columns.weights)

    titles = [str(header[index]).strip() for index in columns.weights]
    stated = [] if options.capacity is not None else _capacities(header, columns, items, rows[:start], notes)
    given = options.capacity if isinstance(options.capacity, list | tuple) else [options.capacity]
    if (count := len(stated if options.capacity is None else given)) != len(titles):
        raise FileFault(
            f"the resource column(s) {titles} need {len(titles)} capacity value(s), and {count} found. "
            f"Give --capacity {' '.join('C' * len(titles))} (in a sweep, capacity=), "
            "or choose the resources with --weight-columns."
        )
    if any(words(title) in (["quantity"], ["qty"], ["count"]) for title in header):
        log.warning("The quantity column is ignored: each row is one item, packed once or not at all.")

    def place_of(row: int, position: int) -> Place:
        return stated[position][0] if row > len(titles) else items[position][0]

    size, used = len(items), [columns.profit, *columns.weights]
    numbers = parse_numbers(
        [cells[index] for index in used for _, cells in items] + [cell for _, cell in stated],
        lambda index: stated[index - size * len(used)][0] if index >= size * len(used) else items[index % size][0],
        options.decimal,
        usually_point=usually_point,
    )
    profits, *weights = (numbers[row * size : (row + 1) * size] for row in range(len(used)))
    labels = None if columns.name is None else [_label(cells[columns.name]) for _, cells in items]
    capacities = numbers[size * len(used) :]
    return build_problem(profits, weights, capacities, place_of, options, name=name, item_names=labels)


def _label(cell: Any) -> str:
    return "" if cell is None else str(cell).strip()


def _split_body(body: Sequence[Row], header: Sequence[Any], columns: Columns) -> tuple[list[Row], list[Row]]:
    """The item rows, and the rows that state a capacity. Comments, units, headers and totals are dropped."""
    items: list[Row] = []
    notes: list[Row] = []
    width = len(header)
    for position, (place, found) in enumerate(body):
        cells = found if len(found) >= width else [*found, *[None] * (width - len(found))]
        if not (is_number(cells[columns.profit]) and is_number(cells[columns.weights[0]])):
            label = _label(next(cell for cell in cells if not is_blank(cell)))
            if labels_capacity(label):
                notes.append((place, cells))
                continue
            is_comment = label.startswith("#") and not any(map(is_number, cells))
            is_units = position == 0 and all(_UNIT.fullmatch(_label(cells[index])) for index in columns.weights)
            if is_comment or list(cells) == list(header) or (is_units and not is_number(cells[columns.profit])):
                continue
        if len(cells) > width and not all(map(is_blank, cells[width:])):
            message = f"{len(cells)} cells under {width} headers. Is a separator inside a value not quoted?"
            raise FileFault(message, place)
        if position >= len(body) - 4 and words(next(cell for cell in cells if not is_blank(cell))) in _TOTALS:
            log.warning("%s", FileFault("this is taken for a row of totals, not an item.", place))
            continue
        items.append((place, cells))
    return items, notes


def _capacities(
    header: Sequence[Any], columns: Columns, items: list[Row], above: Sequence[Row], below: list[Row]
) -> list[Cell]:
    """Capacities from columns of their own, or from labelled rows, in the order of the resources."""
    found: list[tuple[Any, Cell]] = []
    for index in columns.capacities:
        filled = [(place, cells[index]) for place, cells in items if not is_blank(cells[index])]
        if other := next((cell for cell in filled if _label(cell[1]) != _label(filled[0][1])), None):
            raise FileFault(f"the column {header[index]!r} holds more than one capacity.", other[0])
        found += [(header[index], cell) for cell in filled[:1]]
    for place, cells in [*above, *below]:
        under = [cells[index] for index in columns.weights if index < len(cells)]
        label, *rest = (cell for cell in cells if not is_blank(cell))
        if match := re.fullmatch(r"(.*?)[:=]\s*(\S.*)", str(label)):
            label, rest = match[1], [match[2], *rest]
        if names_capacity(label):
            aligned = len(under) == len(columns.weights) and all(map(is_number, under))
            found += [(label, (place, cell)) for cell in (under if aligned else rest) if is_number(cell)]

    def belongs_to(label: Any) -> int:
        shared = [len(set(words(label)) & set(words(header[index]))) for index in columns.weights]
        return shared.index(max(shared)) if shared.count(max(shared)) == 1 and max(shared) else -1

    owners = [belongs_to(label) for label, _ in found]
    if sorted(owner for owner in owners if owner >= 0) == list(range(len(columns.weights))) and -1 not in owners:
        return [found[owners.index(resource)][1] for resource in range(len(columns.weights))]
    if len(found) == len(columns.weights) and any(owner not in (-1, at) for at, owner in enumerate(owners)):
        raise FileFault("cannot tell which capacity belongs to which resource; give --capacity.", found[0][1][0])
    return [cell for _, cell in found]
