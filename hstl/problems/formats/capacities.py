"""Finding the capacities that a table states."""

import logging
import re
from collections.abc import Sequence
from itertools import islice, pairwise
from typing import Any

from hstl.problems.formats.headers import (
    Columns,
    labels_capacity,
    names_capacity,
    units_in,
    words,
)
from hstl.problems.formats.options import FileFault, ReadOptions
from hstl.problems.formats.rows import UNIT, Body, Cell, Place, Row, cell_text
from hstl.problems.formats.spelling import is_number
from hstl.problems.problem import several_knapsacks
from hstl.text.display import plural

log = logging.getLogger("hstl")


def stated_capacities(header: Sequence[Any], columns: Columns, body: Body, above: Sequence[Row]) -> list[Cell]:
    """Capacities from columns of their own, or from labelled rows, in the order of the resources."""
    found: list[tuple[Any, Cell]] = []
    for index in columns.capacities:
        texts = list(map(cell_text, body.cells[index]))
        positions = [texts.index(text) for text in islice(filter(None, dict.fromkeys(texts)), 2)]
        if len(positions) > 1:
            raise FileFault(f"the column {header[index]!r} holds more than one capacity.", body.places[positions[1]])
        found += [(header[index], (body.places[at], body.cells[index][at])) for at in positions]
    for place, cells in [*above, *body.notes]:
        under = [cells[index] for index in columns.weights if index < len(cells)]
        label, *rest = _label_and_values(cells)
        if names_capacity(label):
            _warn_of_units(rest, [str(header[index]) for index in columns.weights], place)
            aligned = len(under) == len(columns.weights) and all(map(is_number, under))
            found += [(label, (place, cell)) for cell in (under if aligned else rest) if is_number(cell)]

    if not found:
        for place, cells in [(body.places[0], header), *body.opening]:  # Beside the table.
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


def _warn_of_units(cells: Sequence[Any], resources: list[str], place: Place) -> None:
    weighed = units_in(resources)
    units = {text.lower() for text in map(cell_text, cells) if text.isalpha() and UNIT.fullmatch(text)}
    if weighed and units - weighed:
        log.warning(
            "%s", FileFault(f"the capacity is in {min(units - weighed)}, and is not converted for {resources}.", place)
        )


def _label_and_values(cells: Sequence[Any]) -> list[Any]:
    label, *rest = [cell for cell in cells if cell_text(cell) not in ("", ":", "=")] or [""]
    match = re.fullmatch(r"(.*?)[:=]\s*(\S.*)", str(label))
    return [*match.groups(), *rest] if match else [label, *rest]


def check_count(stated: list[Cell], resources: list[str], labelled: Sequence[Row], options: ReadOptions) -> None:
    """Each resource needs one capacity."""
    if (count := len(stated if options.capacity is None else options.capacities)) == len(resources):
        return
    if len(resources) == 1 < len(stated):
        raise FileFault(f"{several_knapsacks(count)} To use one of them, give --capacity.", stated[0][0])
    if options.capacity is None:
        for place, cells in labelled:
            label, *rest = _label_and_values(cells)
            if labels_capacity(label) and not any(map(is_number, rest)):
                found = repr(cell_text(rest[0])[:40]) if rest else "empty"
                raise FileFault(f"the capacity is {found}, not a number. Mend it, or give --capacity.", place)
    raise FileFault(
        f"the resources {resources} need {plural(len(resources), 'capacity value')}, and {count} found. "
        f"Give --capacity {' '.join('C' * len(resources))} (in a sweep, capacity=), "
        "or choose the resources with --weight-columns."
    )
