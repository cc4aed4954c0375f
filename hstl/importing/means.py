"""A table of the figures that a paper prints: means, and what else it says of their runs."""

import logging
import re
from collections import Counter
from decimal import Decimal
from typing import Any

from hstl.importing.choosing import offer_to_choose
from hstl.importing.columns import Record, Table, columns_named, may_be_an_algorithm
from hstl.importing.headers import SPELLINGS, owner_and_figure
from hstl.importing.problems import Known
from hstl.importing.request import NeedsOptions, Request
from hstl.problems.formats.options import FileFault
from hstl.problems.formats.rows import Place, cell_text
from hstl.problems.formats.spelling import is_number
from hstl.results.quoted import COUNTS, FIGURES, Quote, above_bound, rounding_of

log = logging.getLogger("hstl")

_KNOWN = ("algorithm", "problem", *FIGURES, "source")
_WITH_SPREAD = re.compile(r"(.+?)\s*(?:(?:±|\+/?-)\s*(.+)|\((.+[.,].+)\))")  # A whole number in brackets may be a rank.
_TEST_MARK = re.compile(r"(?<=[\d)])\s*(?:[*†‡¹²³⁰-⁹]+|[+=≈\u2212-]|\([+=≈\u2212-]\))$")  # Of the paper's own tests.


def holds_means(table: Table, request: Request) -> bool:
    titles, records, _ = table
    if "algorithm" in titles:
        return "profit" not in titles
    for place, record in records:
        for name, cell in record.items():
            if SPELLINGS.get(cell_text(cell).casefold()) == "mean" and not request.fixes(title := titles.get(name, "")):
                message = "give one row a problem, with columns such as `GA mean` and `GA std`. Or take only the means:"
                raise NeedsOptions(message, place, where={title: cell_text(cell)})
    if titles.keys() & {"seed", "run"}:
        return False
    rows = Counter(cell_text(record.get("problem")) for _, record in records)
    (commonest, most), (rarest, fewest) = rows.most_common()[0], rows.most_common()[-1]
    if fewest == 1 < most:
        raise FileFault(
            f"{commonest} has {most} rows, and {rarest} one. Give means once a problem, or runs with a column `run`."
        )
    return most == 1


def quotes_in(table: Table, request: Request) -> list[tuple[Place, Quote]]:
    titles, records, _ = table
    is_wide = "algorithm" not in titles
    records = [(place, {name: unmarked(name, cell) for name, cell in record.items()}) for place, record in records]
    meanings = (
        _wide_meanings(titles, records) if is_wide else {name: ("", SPELLINGS.get(name, name)) for name in titles}
    )
    meanings = {name: meaning for name, meaning in meanings.items() if meaning[1] in _KNOWN}
    algorithms = [owner for owner, figure in meanings.values() if figure == "mean"]
    if not algorithms and any(figure == "best" for _, figure in meanings.values()):
        raise NeedsOptions("best values alone are no means. To keep them as best known values, give:", best_known=True)
    if not algorithms or len(set(meanings.values())) < len(meanings):
        raise FileFault(
            f"a table of means needs one column of them for each algorithm; found {list(titles.values())[:20]}. A "
            "cell holds a number, or `mean ± std`."
        )
    columns: dict[str, dict[str, str]] = {owner: {} for owner in ("", *algorithms)}  # By owner and figure.
    for name, (owner, figure) in meanings.items():
        columns.get(owner, {})[figure] = name
    used = {name for each in columns.values() for name in each.values()}
    if unused := [name for name, title in titles.items() if name not in used and not request.fixes(title)]:
        offers = "".join(offer_to_choose(table, name, request) for name in unused)
        log.warning("Not used: %s.%s", columns_named(titles, unused), offers)

    entries = []
    for place, record in records:
        for algorithm in algorithms:
            entry = {key: record[name] for key, name in (columns[""] | columns[algorithm]).items() if name in record}
            if isinstance(mean := entry.get("mean"), str) and (parts := _WITH_SPREAD.fullmatch(mean.strip())):
                entry |= {"mean": parts[1], "std": parts[2] or parts[3]}
            if "mean" in entry or not is_wide:
                entries.append((place, {"algorithm": algorithm} | entry if is_wide else entry))

    given = [(place, entry, name) for place, entry in entries for name in FIGURES if name in entry]
    request.bad_rows.parse(given, request.read_options.decimal, table.usually_point)
    log.info("Taken as quoted means%s.", f" of {', '.join(algorithms)}" if is_wide else ", and not as runs")
    quotes = []
    for place, entry in entries:
        if place not in request.bad_rows:
            with request.bad_rows.noting(place):
                entry |= {name: request.scaled(name, entry[name]) for name in FIGURES if name in entry}
                quotes.append((place, _quote(place, entry)))
    return quotes


def unmarked(name: str, cell: Any) -> Any:
    is_figure = isinstance(cell, str) and name not in ("algorithm", "problem", "source")
    return _TEST_MARK.sub("", cell.strip()) if is_figure else cell


def _wide_meanings(titles: dict[str, str], records: list[tuple[Place, Record]]) -> dict[str, tuple[str, str]]:
    """For each column, its algorithm if it has one, and its figure."""
    meanings = {name: ("", name) for name in ("problem", *COUNTS, "source") if name in titles}
    for name, title in titles.items():
        owner, figure = owner_and_figure(title)
        has_figures = any(_is_figure(record.get(name)) for _, record in records)
        if name not in (*_KNOWN, *SPELLINGS) and may_be_an_algorithm(owner) and has_figures:
            meanings[name] = owner, figure
    return meanings


def _is_figure(cell: Any) -> bool:
    parts = _WITH_SPREAD.fullmatch(cell.strip()) if isinstance(cell, str) else None
    return is_number(parts[1] if parts else cell)


def _quote(place: Place, entry: Record) -> Quote:
    if missing := [name for name in ("algorithm", "problem", "mean") if name not in entry]:
        raise FileFault(f"the {missing[0]} is missing.", place)
    texts: dict[str, Any] = dict.fromkeys(FIGURES)
    for name, value in ((name, entry[name]) for name in FIGURES if name in entry):
        if not value.is_finite() or not (0 if name in (*COUNTS, "std") else -(2**63)) <= value < 2**63:
            raise FileFault(f"{name} must be from 0 to 2^63, not {value}.", place)
        if name in COUNTS and (value != int(value) or not value):
            raise FileFault(f"{name} must be a whole number above 0, not {value}.", place)
        is_coarse = int(value.as_tuple().exponent) > 0  # As 1.14E+04 is, which 11400 would not show.
        texts[name] = str(int(value)) if name in COUNTS else str(value) if is_coarse else f"{value:f}"
    names = cell_text(entry["algorithm"]), cell_text(entry["problem"])
    return Quote(*names, **texts, source=cell_text(entry.get("source", "")))


def check_figures(quote: Quote, known: Known) -> None:
    """Against each other, and against the problem."""
    figures = quote._asdict()
    for low, high in (("worst", "mean"), ("mean", "best")):
        lower, higher = figures[low], figures[high]
        if lower and higher and Decimal(lower) - Decimal(higher) > rounding_of(lower) + rounding_of(higher):
            raise FileFault(f"the {low} {lower} is above the {high} {higher}.")
    if figure := above_bound(quote, known.bound):
        raise FileFault(f"the {figure} is above the bound of {known.problem.name}, {known.reference.bound}.")
    for name in ("mean", "best", "worst"):
        if known.problem.is_plain and figures[name] and Decimal(figures[name]) < 0:
            raise FileFault(f"{name} must be from 0 to 2^63, not {figures[name]}.")
