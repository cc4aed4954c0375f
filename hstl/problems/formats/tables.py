"""An item table, from whatever kind of file, to a problem."""

import logging
import re
from collections.abc import Sequence
from itertools import islice, zip_longest
from typing import Any

from hstl.display import plural
from hstl.problems.formats.capacities import check_labelled_values, stated_capacities
from hstl.problems.formats.headers import (
    Columns,
    find_columns,
    no_header,
    words,
)
from hstl.problems.formats.options import FileFault, ReadOptions, build_problem, describe_place
from hstl.problems.formats.rows import (
    HEADER_SEARCH_ROWS,
    Place,
    Row,
    Sheet,
    cell_text,
    header_position,
    is_blank,
    split_body,
)
from hstl.problems.formats.text import is_number, parse_numbers
from hstl.problems.problem import Problem, several_knapsacks
from hstl.problems.reading import Reading

log = logging.getLogger("hstl")

_UNUSED = "these columns of numbers are not used: "
_GROUPS = {"group", "clas", "classe", "category", "categorie", "family", "choice", "set"}  # As `words` gives them.


def has_table(sheet: Sheet, options: ReadOptions) -> bool:
    opening = list(islice(filter(_counts, sheet.rows), HEADER_SEARCH_ROWS + 1))
    return header_position(_upright(sheet._replace(rows=opening), options), options) is not None


def _counts(row: Row) -> bool:
    """People leave empty rows in sheets and text. An empty record of JSON or Parquet is a fault."""
    return not all(map(is_blank, row[1])) or str(row[0]).startswith(("item", "row"))


def _upright(sheet: Sheet, options: ReadOptions) -> list[Row]:
    """The rows that hold something, turned if the items stand in columns."""
    rows = list(filter(_counts, sheet.rows))
    if len(rows) > HEADER_SEARCH_ROWS or sheet.has_own_header or header_position(rows, options) is not None:
        return rows
    columns = enumerate(zip_longest(*(cells for _, cells in rows)), 1)
    turned = ((f"column {number}", cells) for number, cells in columns if not all(map(is_blank, cells)))
    opening: list[Row] = list(islice(turned, HEADER_SEARCH_ROWS))
    is_by_name = not str(options.profit_column).isdecimal()
    return [*opening, *turned] if is_by_name and header_position(opening, options) == 0 else rows


def read_tables(sheet: Sheet, options: ReadOptions) -> list[Problem]:
    """One problem, or one a row if its cells hold whole vectors."""
    rows = _upright(sheet, options)
    if (start := header_position(rows, options)) is not None and start + 1 < len(rows):
        (place, header), first = rows[start], rows[start + 1][1]
        columns = find_columns(header, options, place)
        if all(index < len(first) and _vector(first[index]) for index in (columns.profit, columns.weights[0])):
            return [_read_instance(row, rows[start], columns, options) for row in rows[start + 1 :]]
    return [_read_rows(rows, sheet, options)]


def _vector(cell: Any) -> list[Any]:
    if hasattr(cell, "__len__") and not isinstance(cell, str | dict):
        return list(cell.tolist() if hasattr(cell, "tolist") else cell)
    values = re.findall(r"[^\s,;\[\](){}]+", cell) if isinstance(cell, str) and not is_number(cell) else []
    return values if values and is_number(values[0]) and is_number(values[-1]) and values != [cell] else []


def _read_instance(row: Row, header: Row, columns: Columns, options: ReadOptions) -> Problem:
    place, cells = row
    vectors = [_vector(cell) or [cell] for cell in (*cells, *[None] * len(header[1]))][: len(header[1])]
    if len(sizes := {len(vectors[index]) for index in (columns.profit, *columns.weights)}) > 1:
        raise FileFault(f"its lists of profits and weights differ in length: {sorted(sizes)}.", place)
    items: list[Row] = [(place, item) for item in islice(zip_longest(*vectors), sizes.pop())]
    problem = _read_rows([header, *items], Sheet([]), options)
    if columns.name is not None and len(vectors[columns.name]) == 1:
        problem.item_names = None  # It names the instance.
    problem.reading = problem.reading._replace(source=f"one instance a row; {problem.reading.source}")
    return problem


def read_table(sheet: Sheet, options: ReadOptions) -> Problem:
    return _read_rows(_upright(sheet, options), sheet, options)


def _read_rows(rows: Sequence[Row], sheet: Sheet, options: ReadOptions) -> Problem:
    start = header_position(rows, options)
    if start is None:
        place, cells = max(rows[:10], key=lambda row: len(row[1]), default=(None, []))
        raise no_header(cells, options, place)
    header = rows[start][1]
    columns = find_columns(header, options, rows[start][0])
    items, notes = split_body(rows[start + 1 :], header, columns)
    if not items:
        raise FileFault("the table has a header but no items.", rows[start][0])
    if not options.weight_columns:  # A `size` of S, M or L is no resource.
        numeric = [index for index in columns.weights if any(is_number(cells[index]) for _, cells in items)]
        columns = columns._replace(weights=numeric or columns.weights)

    titles = [str(header[index]).strip() for index in columns.weights]
    stated = [] if options.capacity is not None else stated_capacities(header, columns, items, rows[:start], notes)
    given = options.capacity if isinstance(options.capacity, list | tuple) else [options.capacity]
    if (count := len(stated if options.capacity is None else given)) != len(titles):
        if len(titles) == 1 < count and options.capacity is None:
            raise FileFault(f"{several_knapsacks(count)} To use one of them, give --capacity.", stated[0][0])
        if options.capacity is None:
            check_labelled_values([*rows[:start], *notes])
        raise FileFault(
            f"the resources {titles} need {plural(len(titles), 'capacity value')}, and {count} found. "
            f"Give --capacity {' '.join('C' * len(titles))} (in a sweep, capacity=), "
            "or choose the resources with --weight-columns."
        )

    def place_of(row: int, position: int) -> Place:
        if row > len(titles):
            return stated[position][0]
        return f"{describe_place(items[position][0])}, column {str(header[used[row]]).strip()!r}"

    size, used = len(items), [columns.profit, *columns.weights]
    _refuse_doubts(header, columns, options)
    numbers = parse_numbers(
        [cells[index] for index in used for _, cells in items] + [cell for _, cell in stated],
        lambda index: place_of(row := min(index // size, len(used)), index - row * size),
        options.decimal,
        usually_point=sheet.usually_point,
    )
    profits, *weights = (numbers[row * size : (row + 1) * size] for row in range(len(used)))
    labels = None if columns.name is None else [cell_text(cells[columns.name]) for _, cells in items]
    capacities = numbers[size * len(used) :]
    if size > 2 and all(row[-1] == sum(row[:-1]) > 0 for row in (profits, *weights)):
        unnamed = labels is not None and not labels[-1] and all(labels[:-1])
        action = "taken for a row of totals" if unnamed else "kept as an item; delete it if it is a total"
        if unnamed or size > 3:
            log.warning("%s: this row is the sum of those above, and is %s.", describe_place(items[-1][0]), action)
        if labels and unnamed:
            profits, *weights = (row[:-1] for row in (profits, *weights))
            labels = labels[:-1]
    reading = _describe(header, columns, items)
    return build_problem(profits, weights, capacities, place_of, options, reading, name=sheet.name, item_names=labels)


def _describe(header: Sequence[Any], columns: Columns, items: list[Row]) -> Reading:
    titles = [repr(cell_text(title)) if cell_text(title) else f"column {at}" for at, title in enumerate(header, 1)]
    roles = {"profit": [columns.profit], "weight": columns.weights, "capacity": columns.capacities}
    roles["name"] = [] if columns.name is None else [columns.name]
    used = {index for indices in roles.values() for index in indices}
    samples = {
        index: filled
        for index in range(len(header))
        if index not in used and (filled := [cells[index] for _, cells in items[:50] if not is_blank(cells[index])])
    }
    numeric = [
        titles[index]
        for index, cells in samples.items()
        if 2 * sum(map(is_number, cells)) > len(cells) and not _counts_rows(cells, min(50, len(items)))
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
    weighed, limited = (
        {u.lower() for t in titles for u in re.findall(r"\((.+?)\)", t)} for titles in (resources, limits)
    )
    if weighed and limited - weighed:
        raise FileFault(f"{resources} and {limits} are in different units; convert one, or give --capacity.")
