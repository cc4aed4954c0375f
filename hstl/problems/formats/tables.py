"""An item table, from whatever kind of file, to a problem."""

import logging
import re
from collections.abc import Sequence
from typing import Any

from hstl.problems.formats.capacities import stated_capacities
from hstl.problems.formats.headers import (
    Columns,
    find_columns,
    no_header,
    words,
)
from hstl.problems.formats.options import FileFault, ReadOptions, build_problem, describe_place
from hstl.problems.formats.rows import (
    Place,
    Row,
    cell_text,
    header_position,
    is_blank,
    split_body,
)
from hstl.problems.formats.text import is_number, parse_numbers
from hstl.problems.problem import Problem

log = logging.getLogger("hstl")


def read_table(rows: Sequence[Row], options: ReadOptions, *, usually_point: bool, name: str = "") -> Problem:
    # People leave empty rows in sheets and text. An empty record of JSON or Parquet is a fault.
    rows = [row for row in rows if not all(map(is_blank, row[1])) or str(row[0]).startswith(("item", "row"))]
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
        raise FileFault(
            f"the resource column(s) {titles} need {len(titles)} capacity value(s), and {count} found. "
            f"Give --capacity {' '.join('C' * len(titles))} (in a sweep, capacity=), "
            "or choose the resources with --weight-columns."
        )

    def place_of(row: int, position: int) -> Place:
        if row > len(titles):
            return stated[position][0]
        return f"{describe_place(items[position][0])}, column {str(header[used[row]]).strip()!r}"

    size, used = len(items), [columns.profit, *columns.weights]
    _warn_of_doubts(header, columns, options)
    numbers = parse_numbers(
        [cells[index] for index in used for _, cells in items] + [cell for _, cell in stated],
        lambda index: place_of(row := min(index // size, len(used)), index - row * size),
        options.decimal,
        usually_point=usually_point,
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
    return build_problem(profits, weights, capacities, place_of, options, name=name, item_names=labels)


def _warn_of_doubts(header: Sequence[Any], columns: Columns, options: ReadOptions) -> None:
    resources = [str(header[index]) for index in columns.weights]
    others = [words(title) for index, title in enumerate(header) if index not in (columns.profit, *columns.weights)]
    if any(title in (["quantity"], ["qty"], ["count"]) for title in others):
        log.warning("The quantity column is ignored: each row is one item, packed once or not at all.")
    has_spare_cost = ["cost"] in others and not options.weight_columns
    if has_spare_cost and ["budget"] in others and options.capacity is None:
        raise FileFault(f"the budget may be for the cost, or for {resources}; choose with --weight-columns.")
    if has_spare_cost:
        log.warning("The cost column is ignored; the resources are %s. --weight-columns changes that.", resources)
    limits = [] if options.capacity is not None else [str(header[index]) for index in columns.capacities]
    weighed, limited = (
        {u.lower() for t in titles for u in re.findall(r"\((.+?)\)", t)} for titles in (resources, limits)
    )
    if weighed and limited - weighed:
        raise FileFault(f"{resources} and {limits} are in different units; convert one, or give --capacity.")
