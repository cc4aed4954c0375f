"""A table of best known values, or of several algorithms' best values, of which the highest counts."""

import logging
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from hstl.importing.columns import Table
from hstl.importing.headers import Told, owner_and_figure
from hstl.importing.means import unmarked
from hstl.importing.problems import Known, problems_of, store_new
from hstl.importing.request import Request
from hstl.problems.formats.options import FileFault, describe_place
from hstl.problems.formats.rows import Place, cell_text
from hstl.results.quoted import rounding_of
from hstl.results.writer import Writer

log = logging.getLogger("hstl")

_VALUES = ("best_known", "best known", "best", "profit")  # The first that the table has.
Entry = dict[str, Any]  # With the problem, the value, its source, and any algorithm that reached it.


def told_of_values(told: Told) -> Told:
    """So that a header is found by its column of values."""
    return Told(_VALUES, told.problem, told.columns)


def entries_in(table: Table, request: Request) -> list[tuple[Place, Entry]]:
    columns, entries = dict(_columns_of_values(table, request)), []
    if not columns or "problem" not in table.titles:
        raise FileFault(
            f"it needs one column `problem` and one `best_known`, but has {list(table.titles.values())[:20]}. "
            "Name yours as in --column problem=Name best=BKV."
        )
    for place, record in table.records:
        if record.keys().isdisjoint(columns):
            log.info("Skipped %s, which has no value.", describe_place(place))
        for name in columns.keys() & record.keys():
            entry = {key: cell_text(record.get(key)) for key in ("problem", "source")}
            entry["algorithm"] = columns[name] or cell_text(record.get("algorithm"))
            entries.append((place, entry | {"best": unmarked("best", record[name])}))
    request.bad_rows.parse([(*each, "best") for each in entries], request.read_options.decimal, table.usually_point)
    return [(place, entry) for place, entry in entries if place not in request.bad_rows]


def _columns_of_values(table: Table, request: Request) -> Iterator[tuple[str, str]]:
    """Each with its algorithm, if it has one."""
    for name in (*request.told.columns, *_VALUES):
        if name in _VALUES and name in table.titles:
            yield name, ""
            return
    for name, title in table.titles.items():
        owner, figure = owner_and_figure(title)
        if figure == "best":
            yield name, owner


def with_their_values(entries: list[tuple[Place, Entry]], request: Request) -> list[Known]:
    known = problems_of([(place, entry["problem"]) for place, entry in entries], request.out, request.bad_rows)
    firsts: dict[tuple[str, str], tuple[Place, Decimal]] = {}
    for place, entry in entries:
        if place not in request.bad_rows:
            entry["best"] = value = request.scaled("best", entry["best"])
            problem, reference, _ = own = known[entry["problem"]]
            if not value.is_finite() or (value < 0 and problem.is_plain):
                request.bad_rows.add(place, f"{value} is no profit. For a minimiser's values, give --scale profit=-1.")
            elif value - min(rounding_of(str(value)), Decimal("0.5")) > own.bound and reference.is_sure:
                request.bad_rows.add(
                    place, f"{value} is above {own.bound}, which no packing of {problem.name} can pass."
                )
            elif (first := firsts.setdefault((problem.id, entry["algorithm"]), (place, value)))[1] != value:
                cause = f"{problem.name} has another value in {describe_place(first[0])}."
                request.bad_rows.add(place, cause, contradicts=first[0])
    best: dict[str, Known] = {}
    good = [entry for place, entry in entries if place not in request.bad_rows]
    for entry in sorted(good, key=lambda entry: (entry["best"], entry["algorithm"])):
        own, source = known[entry["problem"]], entry["source"] or entry["algorithm"] or None
        best[own.problem.id] = own._replace(problem=own.problem.with_best_known(entry["best"], source))
    return list(best.values())


def store(valued: list[Known], request: Request) -> int:
    """Returns how many values were new."""
    with Writer(request.out) as writer:
        before = {each.id: (each.best_known, each.source) for each in writer.folder.problems()}
        changed = [
            known
            for known in valued
            if before.get(known.problem.id) != (known.problem.best_known, known.problem.source)
        ]
        if changed:
            with writer.noting(request.command()):
                store_new(changed, writer)
                list(writer.store_problems(known.problem for known in changed))
    return len(changed)
