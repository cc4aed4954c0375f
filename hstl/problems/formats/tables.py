"""An item table, from whatever kind of file, to a problem."""

import logging
import re
from collections.abc import Sequence
from itertools import chain, islice, repeat, zip_longest
from typing import Any

from hstl.problems.formats.capacities import check_count, stated_capacities
from hstl.problems.formats.headers import (
    Columns,
    find_columns,
    no_header,
    units_in,
    words,
)
from hstl.problems.formats.options import FileFault, ReadOptions, build_problem, describe_place
from hstl.problems.formats.rows import (
    HEADER_SEARCH_ROWS,
    Body,
    Place,
    Row,
    Sheet,
    cell_text,
    header_position,
    is_blank,
    read_body,
)
from hstl.problems.formats.spelling import LABEL_ENDS, Cells, check_not_negative, is_number, not_a_number, to_numbers
from hstl.problems.problem import Problem
from hstl.problems.reading import Reading

log = logging.getLogger("hstl")

_PLAIN_NUMBER = re.compile(r"\d+([.,]\d\d?)?")
_UNUSED = "these columns of numbers are not used: "
_GROUPS = {"group", "clas", "classe", "category", "categorie", "family", "choice", "set"}  # As `words` gives them.


def has_table(sheet: Sheet, options: ReadOptions) -> bool:
    return header_position(_upright(sheet, options).opening, options) is not None


def no_table(sheet: Sheet, options: ReadOptions) -> FileFault:
    place, cells = max(sheet.opening[:10], key=lambda row: len(row[1]), default=(None, []))
    return no_header(cells, options, place)


def _upright(sheet: Sheet, options: ReadOptions) -> Sheet:
    """Turned, if the items stand in columns."""
    rows = sheet.opening
    if len(rows) > HEADER_SEARCH_ROWS or sheet.has_own_header or header_position(rows, options) is not None:
        return sheet
    columns = enumerate(zip_longest(*(cells for _, cells in rows)), 1)
    filled = ((f"column {number}", cells) for number, cells in columns if any(map(cell_text, cells)))
    turned = Sheet(filled, usually_point=sheet.usually_point, name=sheet.name)
    is_by_name = not str(options.profit_column).isdecimal()
    return turned if is_by_name and header_position(turned.opening, options) == 0 else sheet


def read_tables(sheet: Sheet, options: ReadOptions) -> list[Problem]:
    """One problem, or one a row if its cells hold whole vectors."""
    sheet = _upright(sheet, options)
    rows = sheet.opening
    if (start := header_position(rows, options)) is not None and start + 1 < len(rows):
        (place, header), first = rows[start], rows[start + 1][1]
        columns = find_columns(header, options, place)
        if all(index < len(first) and _vector(first[index]) for index in (columns.profit, columns.weights[0])):
            return [_read_instance(row, rows[start], columns, options) for row in islice(sheet.rows, start + 1, None)]
    return [_read_upright(sheet, options)]


def _vector(cell: Any) -> list[Any]:
    if hasattr(cell, "__len__") and not isinstance(cell, str | dict):
        return list(cell.tolist() if hasattr(cell, "tolist") else cell)
    values = re.findall(r"[^\s,;\[\](){}]+", cell) if isinstance(cell, str) and not is_number(cell) else []
    return values if values and is_number(values[0]) and is_number(values[-1]) and values != [cell] else []


def _read_instance(row: Row, header: Row, columns: Columns, options: ReadOptions) -> Problem:
    place, cells = row
    vectors = [_vector(cell) or [cell] for cell in islice(chain(cells, repeat(None)), len(header[1]))]
    if len(sizes := {len(vectors[index]) for index in (columns.profit, *columns.weights)}) > 1:
        raise FileFault(f"its lists of profits and weights differ in length: {sorted(sizes)}.", place)
    items = zip(repeat(place, sizes.pop()), zip_longest(*vectors), strict=False)
    problem = _read_upright(Sheet(chain([header], items)), options)
    if columns.name is not None and len(vectors[columns.name]) == 1:
        problem.item_names = None  # It names the instance.
    problem.reading = problem.reading._replace(source=f"one instance a row; {problem.reading.source}")
    return problem


def read_table(sheet: Sheet, options: ReadOptions) -> Problem:
    return _read_upright(_upright(sheet, options), options)


def _read_upright(sheet: Sheet, options: ReadOptions) -> Problem:
    """The capacity is asked for last, so that giving one is enough."""
    start = header_position(sheet.opening, options)
    if start is None:
        raise no_table(sheet, options)
    header_place, header = sheet.opening[start]
    columns = find_columns(header, options, header_place)
    body = read_body(islice(sheet.rows, start + 1, None), header, columns, options)
    if not body.places:
        raise FileFault("the table has a header but no items.", header_place)
    if not options.weight_columns:  # A `size` of S, M or L is no resource.
        numeric = [index for index in columns.weights if any(map(is_number, body.cells[index]))]
        columns = columns._replace(weights=numeric or columns.weights)
    _refuse_doubts(header, columns, options)
    size, used = len(body.places), [columns.profit, *columns.weights]
    stated = [] if options.capacity is not None else stated_capacities(header, columns, body, sheet.opening[:start])

    def place_of(row: int, position: int) -> Place:
        if row == len(used):
            return stated[position][0]
        return f"{describe_place(body.places[position])}, column {str(header[used[row]]).strip()!r}"

    def place_among_all(index: int) -> Place:
        return place_of(row := min(index // size, len(used)), index - row * size)

    cells = [*chain.from_iterable(body.cells[index] for index in used), *(cell for _, cell in stated)]
    judged = Cells(cells)
    if (first := judged.first_text) is not None:
        is_an_item = first < size * len(used) and not str(cells[first]).endswith(LABEL_ENDS)
        advice = _advice_on_row(body, columns, first % size) if is_an_item else ""
        raise FileFault(f"{not_a_number(cells[first], place_among_all(first))}{advice}")
    mark = judged.decimal_mark(place_among_all, options.decimal, usually_point=sheet.usually_point)
    check_not_negative(cells, mark, place_among_all)
    resources = [str(header[index]).strip() for index in columns.weights]
    check_count(stated, resources, [*sheet.opening[:start], *body.notes], options)

    profits, *weights = (to_numbers(body.cells[index], mark) for index in used)
    capacities = to_numbers([cell for _, cell in stated], mark)
    labels = None if columns.name is None else list(map(cell_text, body.cells[columns.name]))
    if size > 2 and all(row[-1] == sum(row[:-1]) > 0 for row in (profits, *weights)):
        unnamed = labels is not None and not labels[-1] and all(labels[:-1])
        action = "taken for a row of totals" if unnamed else "kept as an item; delete it if it is a total"
        if unnamed or size > 3:
            log.warning("%s: this row is the sum of those above, and is %s.", describe_place(body.places[-1]), action)
        if labels and unnamed:
            profits, *weights = (row[:-1] for row in (profits, *weights))
            labels = labels[:-1]
    reading = _describe(header, columns, body.opening[:50])
    return build_problem(profits, weights, capacities, place_of, options, reading, name=sheet.name, item_names=labels)


def _advice_on_row(body: Body, columns: Columns, position: int) -> str:
    profit, *weights = (cell_text(body.cells[index][position]) for index in (columns.profit, *columns.weights))
    if position == len(body.places) - 1 and not re.search(r"\d", profit) and all(map(_PLAIN_NUMBER.fullmatch, weights)):
        return f" If this row holds the capacity, give --capacity {' '.join(weights).replace(',', '.')}."
    return " Mend it, or delete the row if it is not an item."


def _describe(header: Sequence[Any], columns: Columns, items: list[Row]) -> Reading:
    titles = [repr(cell_text(title)) if cell_text(title) else f"column {at}" for at, title in enumerate(header, 1)]
    roles = {"profit": [columns.profit], "weight": columns.weights, "capacity": columns.capacities}
    roles["name"] = [] if columns.name is None else [columns.name]
    used = {index for indices in roles.values() for index in indices}
    samples = {
        index: filled
        for index in range(len(header))
        if index not in used
        and (filled := [cell for _, cells in items for cell in cells[index : index + 1] if not is_blank(cell)])
    }
    numeric = [
        titles[index]
        for index, cells in samples.items()
        if 2 * sum(map(is_number, cells)) > len(cells) >= min(2, len(items)) and not _counts_rows(cells, len(items))
    ]
    note = f"{_UNUSED}{', '.join(numeric)}. Each row is one item, packed once or not at all; see --weight-columns."
    notes = [note] if numeric else []
    if groups := [titles[index] for index in (*samples, *roles["name"]) if _GROUPS.intersection(words(header[index]))]:
        notes.append(
            f"the column {groups[0]} is not used, so any items may be packed together. To take one of each group is "
            "the multiple-choice knapsack problem, which hstl does not solve."
        )
    source = "; ".join(f"{role} {', '.join(titles[at] for at in found)}" for role, found in roles.items() if found)
    return Reading(left_out=tuple(titles[index] for index in samples), notes=tuple(notes), source=source)


def _counts_rows(cells: list[Any], rows: int) -> bool:
    return rows > 2 and any([*map(str, cells)] == [*map(str, range(first, first + rows))] for first in (0, 1))


def _refuse_doubts(header: Sequence[Any], columns: Columns, options: ReadOptions) -> None:
    resources = [str(header[index]) for index in columns.weights]
    others = [words(title) for index, title in enumerate(header) if index not in (columns.profit, *columns.weights)]
    has_spare_cost = ["cost"] in others and not options.weight_columns
    if has_spare_cost and ["budget"] in others and options.capacity is None:
        raise FileFault(f"the budget may be for the cost, or for {resources}; choose with --weight-columns.")
    limits = [] if options.capacity is not None else [str(header[index]) for index in columns.capacities]
    if (weighed := units_in(resources)) and units_in(limits) - weighed:
        raise FileFault(f"{resources} and {limits} are in different units; convert one, or give --capacity.")
