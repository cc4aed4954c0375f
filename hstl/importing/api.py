"""Adding another program's runs, or a paper's figures, to a result folder."""

import contextlib
import json
import logging
import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from hstl.errors import HstlError
from hstl.importing import best_known as best_values
from hstl.importing.choosing import check_choices
from hstl.importing.columns import Table
from hstl.importing.completing import check_apart, completed
from hstl.importing.doubts import (
    check_scaled_columns,
    check_signs,
    warn_of_near_namesakes,
    warn_of_odd_figures,
    warn_of_odd_times,
    warn_of_units,
)
from hstl.importing.means import check_figures, holds_means, quotes_in
from hstl.importing.problems import Known, problems_of, store_new
from hstl.importing.request import NeedsOptions, Request
from hstl.importing.runs import Claim, claims_in
from hstl.importing.scoring import rows_of
from hstl.importing.tables import tables_in
from hstl.importing.withdrawing import withdraw
from hstl.problems.formats import read_sheets
from hstl.problems.formats.containers import frame_sheet
from hstl.problems.formats.options import FileFault, describe_place
from hstl.problems.formats.rows import Place
from hstl.results.folder import Folder
from hstl.results.grid import Grid, Invocation
from hstl.results.imports import Import
from hstl.results.quoted import Quote
from hstl.results.schema import IMPORTED, RunRow
from hstl.results.writer import Writer, check_usable, stamp
from hstl.text.display import plural

log = logging.getLogger("hstl")

_A_RESULT = ("algorithm", "problem_id", "seed", "scaled_profit", "feasible")


class Results(NamedTuple):
    """The good ones of a table, with their places in it."""

    rows: list[tuple[Place, RunRow]]
    quotes: list[tuple[Place, Quote]]
    problems: dict[str, Known]  # By id.


def import_runs(
    source: Any,
    out: str | os.PathLike[str],
    *,
    algorithm: str | Sequence[str] | None = None,
    problem: str | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    parameters: Sequence[str] | None = None,
    replace: bool = False,
    best_known: bool = False,
    where: Mapping[str, Any] | None = None,
    scale: Mapping[str, float | str] | None = None,
    skip_bad_rows: bool = False,
) -> int:
    """`hstl import`, of a file or a DataFrame. Returns how many results were new.

    `algorithm` and `problem` give names that the table lacks, and `columns` has its headers by our names.
    `where` has the value, or the list of values, that a row must have under a header. `scale` has factors by our names.
    One bad row, and none is added, unless you give `skip_bad_rows`.
    With `replace`, all that was imported earlier under the table's algorithms is withdrawn first.
    With `best_known`, the table has no runs, but the best known value of some problems.
    """
    check_usable(path := Path(out).expanduser())
    is_file = isinstance(source, str | os.PathLike)
    if not is_file and not hasattr(source, "columns"):
        raise HstlError(f"import_runs needs a file or a DataFrame, not {source!r:.60}.")
    keywords: dict[str, Any] = {"algorithm": algorithm, "problem": problem, "columns": columns}
    keywords |= {"decimal": decimal, "encoding": encoding, "parameters": parameters, "where": where, "scale": scale}
    keywords |= {"best_known": best_known, "skip_bad_rows": skip_bad_rows, "replace": replace}
    request = Request(os.fspath(source) if is_file else None, path, keywords)
    if best_known:
        if algorithm or problem or parameters or replace:
            raise HstlError("a table of best known values takes no --algorithm, --problem, --parameters or --replace.")
        added = _import_best_values(source, request)
    else:
        with request.explaining():
            results = _results_in(_tables_of(source, request), request)
        added = _store(results, request)
    if request.bad_rows:
        log.warning("Left out as bad: %s", request.bad_rows.summary())
    if request.empty_cells:
        log.warning("Left out %s, where a run may have crashed.", plural(request.empty_cells, "empty cell"))
    return added


def _tables_of(source: Any, request: Request) -> list[Table]:
    if request.file is None:
        sheets = [frame_sheet(source)]
    else:
        sheets = read_sheets(Path(request.file).expanduser(), request.read_options, request.told.header_in)
    tables = [table for sheet in sheets for table in tables_in(sheet, request)]
    check_choices(request)
    if request.unchosen_rows and not tables and not request.bad_rows:
        raise FileFault("--where: no row has all of these values.")
    return tables


def _import_best_values(source: Any, request: Request) -> int:
    request.told = best_values.told_of_values(request.told)
    with request.explaining():
        entries = [entry for table in _tables_of(source, request) for entry in best_values.entries_in(table, request)]
        valued = best_values.with_their_values(entries, request)
        request.check_rows(any_is_good=bool(valued))
        if not valued:
            raise FileFault("the table has no best known value.")
    return best_values.store(valued, request)


def _results_in(tables: list[Table], request: Request) -> Results:
    """A bad table is refused before the folder is touched."""
    tables, bad_rows = [completed(table, request.told) for table in tables], request.bad_rows
    check_apart(tables, request.told)
    check_scaled_columns(tables, request)
    warn_of_units(tables)
    claims: list[Claim] = []
    quotes: list[tuple[Place, Quote]] = []
    for table in tables:
        if holds_means(table, request):
            quotes += quotes_in(table, request)
        else:
            claims += claims_in(table, request)
    profits = [(each.place, each.problem, each.profit) for each in claims]
    profits += [(place, each.problem, Decimal(each.mean)) for place, each in quotes]
    problems = problems_of([(place, name) for place, name, _ in profits], request.out, bad_rows)
    check_signs([(problems[name], profit) for _, name, profit in profits if name in problems and profit], request)

    rows, quotes = rows_of(claims, problems, bad_rows), _checked_quotes(quotes, problems, request)
    rows = [(place, row) for place, row in rows if place not in bad_rows]
    quotes = [(place, quote) for place, quote in quotes if place not in bad_rows]
    request.check_rows(any_is_good=bool(rows or quotes))
    if not rows and not quotes:
        raise FileFault("the table has a header but no runs.")
    needed = {row.problem_id for _, row in rows} | {quote.problem for _, quote in quotes}
    return Results(rows, quotes, {each.problem.id: each for each in problems.values() if each.problem.id in needed})


def _checked_quotes(
    quotes: list[tuple[Place, Quote]], problems: dict[str, Known], request: Request
) -> list[tuple[Place, Quote]]:
    """Each once, and with its problem's id."""
    found: dict[tuple[str, str], tuple[Place, Quote]] = {}
    for place, typed in quotes:
        if place not in request.bad_rows:
            with request.bad_rows.noting(place):
                check_figures(typed, known := problems[typed.problem])
                quote = typed._replace(problem=known.problem.id)
                first_place, first = found.setdefault(quote[:2], (place, quote))
                if first != quote:
                    cause = f"{quote.algorithm} has other quoted figures on {known.problem.name} already"
                    request.bad_rows.add(place, f"{cause}, in {describe_place(first_place)}.", contradicts=first_place)
    return list(found.values())


def _store(results: Results, request: Request) -> int:
    rows, quotes, problems = results
    replaces, command = request.keywords["replace"], request.command()
    algorithms = dict.fromkeys([row.algorithm for _, row in rows] + [quote.algorithm for _, quote in quotes])
    warn_of_near_namesakes(algorithms)
    with Writer(request.out) as writer, contextlib.ExitStack() as stack:
        writer.recover()
        new, quoted = [row for _, row in rows], [quote for _, quote in quotes]
        if not replaces:
            with request.explaining():
                new = _runs_not_yet_held(rows, writer.folder, were_guessed=request.parameters is None)
                quoted = _quotes_not_yet_held(results, writer.folder)
        if new or quoted:
            stack.enter_context(writer.noting(command))
            record = _announce(new, quoted, request, writer)
            if replaces:
                log.info("Withdrew %s.", plural(withdraw(set(algorithms), writer, but_for=record), "earlier result"))
            store_new(problems.values(), writer)
            writer.save_invocation(Invocation.now(command, {}, Grid([], {key: [] for key in problems}, [])))
        if new:
            writer.save_imported(new)
        if quoted:
            writer.save_quotes(quoted)
        warn_of_odd_times(new, writer.folder, request)
    warn_of_odd_figures(rows, quotes, problems)
    if len(new) < len(rows):
        lacks_seeds = any(row.seed < 0 for _, row in rows)
        advice = " Without a seed column, equal rows count as the same runs." if lacks_seeds else ""
        log.info("The folder had %s already.%s", plural(len(rows) - len(new), "run"), advice)
    if overweight := [place for place, row in rows if not row.feasible and row.solution]:
        log.warning(
            "Solutions that do not fit count as infeasible runs. The table has %d; the first is at %s.",
            len(overweight),
            describe_place(overweight[0]),
        )
    return len(new) + len(quoted)


def _quotes_not_yet_held(results: Results, folder: Folder) -> list[Quote]:
    held = {quote[:2]: quote for quote in folder.quotes()}
    for place, quote in results.quotes:
        if held.get(quote[:2], quote) != quote:
            name = results.problems[quote.problem].problem.name
            message = f"{quote.algorithm} has other quoted figures on {name} already. Use another name, or --replace:"
            raise NeedsOptions(message, place, replace=True)
    return [quote for _, quote in results.quotes if quote[:2] not in held]


def _runs_not_yet_held(rows: list[tuple[Place, RunRow]], folder: Folder, *, were_guessed: bool) -> list[RunRow]:
    held: dict[str, tuple[int, bool]] = {}
    settings = defaultdict[tuple[Any, ...], list[dict[str, Any]]](list)
    for _, runs, _ in folder.parts(["run_id", "engine", "params", *_A_RESULT]):
        for each in (each for each in runs.to_pylist() if each["engine"] == IMPORTED):
            held[each["run_id"]] = each["scaled_profit"], each["feasible"]
            settings[tuple(each[key] for key in _A_RESULT)].append(json.loads(each["params"]))
    new = []
    for place, row in rows:
        result = row.scaled_profit, row.feasible
        if held.get(row.run_id, result) != result:
            raise NeedsOptions(
                "the folder has this algorithm, problem and seed with another profit or feasibility. "
                "Use another name, or --replace:",
                place,
                replace=True,
            )
        # The same table may have been imported before without its parameters, or with an outcome as one.
        own, earlier = json.loads(row.params), settings[tuple(getattr(row, key) for key in _A_RESULT)]
        if row.run_id not in held and not any(
            not each or (were_guessed and own.items() < each.items()) for each in earlier
        ):
            new.append(row)
    return new


def _announce(rows: list[RunRow], quotes: list[Quote], request: Request, writer: Writer) -> str:
    """Before any change, so that an import that is cut short shows. Returns the name of the record."""
    results = defaultdict[str, list[str]](list)
    for algorithm, key in (*((row.algorithm, row.run_id) for row in rows), *(quote[:2] for quote in quotes)):
        results[algorithm].append(key)
    left_out = len(request.bad_rows), request.unchosen_rows, request.empty_cells, request.text_rows
    record = Import(request.command(), results, *left_out)
    writer.save_json(f"imports/{(name := stamp())}.json", record._asdict())
    return name
