"""Finding the capacities that a table states."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from hstl.problems.formats.headers import (
    Columns,
    labels_capacity,
    names_capacity,
    words,
)
from hstl.problems.formats.options import FileFault
from hstl.problems.formats.rows import HEADER_SEARCH_ROWS, Cell, Row, cell_text, is_blank
from hstl.problems.formats.text import is_number


def stated_capacities(
    header: Sequence[Any], columns: Columns, items: list[Row], above: Sequence[Row], below: list[Row]
) -> list[Cell]:
    """Capacities from columns of their own, or from labelled rows, in the order of the resources."""
    found: list[tuple[Any, Cell]] = []
    for index in columns.capacities:
        filled = [(place, cells[index]) for place, cells in items if not is_blank(cells[index])]
        if other := next((cell for cell in filled if cell_text(cell[1]) != cell_text(filled[0][1])), None):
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

    for place, cells in [] if found else [(items[0][0], header), *items[:HEADER_SEARCH_ROWS]]:  # Beside the table.
        beside = cells[max(columns.profit, *columns.weights) + 1 :]
        found += [
            (label, (place, cell)) for label, cell in pairwise(beside) if labels_capacity(label) and is_number(cell)
        ]

    def belongs_to(label: Any) -> int:
        shared = [len(set(words(label)) & set(words(header[index]))) for index in columns.weights]
        return shared.index(max(shared)) if shared.count(max(shared)) == 1 and max(shared) else -1

    owners = [belongs_to(label) for label, _ in found]
    if sorted(owner for owner in owners if owner >= 0) == list(range(len(columns.weights))) and -1 not in owners:
        return [found[owners.index(resource)][1] for resource in range(len(columns.weights))]
    if len(found) == len(columns.weights) and any(owner not in (-1, at) for at, owner in enumerate(owners)):
        raise FileFault("cannot tell which capacity belongs to which resource; give --capacity.", found[0][1][0])
    return [cell for _, cell in found]


def check_labelled_values(rows: Sequence[Row]) -> None:
    """Name a capacity that is stated, but is no number."""
    for place, cells in rows:
        label, *rest = (cell for cell in cells if not is_blank(cell))
        if match := re.fullmatch(r"(.*?)[:=]\s*(\S.*)", str(label)):
            label, rest = match[1], [match[2], *rest]
        if labels_capacity(label) and not any(map(is_number, rest)):
            found = repr(cell_text(rest[0])[:40]) if rest else "empty"
            raise FileFault(f"the capacity is {found}, not a number. Mend it, or give --capacity.", place)
