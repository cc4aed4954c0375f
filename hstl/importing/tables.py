"""The tables on a sheet, as records under our names. Rows that hold no result are skipped, and told."""

import logging
import re
import shlex
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from hstl.display import listed
from hstl.errors import unknown
from hstl.importing.columns import Record, is_bookkeeping, looks_like_an_algorithm, may_be_an_algorithm, names_a_measure
from hstl.importing.headers import OUR_NAMES, OUR_NAMES_OF_MEANS, SPELLINGS, Told, column_option
from hstl.problems.formats.headers import names_profit, words
from hstl.problems.formats.options import FileFault, describe_place
from hstl.problems.formats.rows import UNIT, Place, Row, Sheet, cell_text, is_blank, names_totals
from hstl.problems.formats.spelling import is_number

log = logging.getLogger("hstl")

_NAMES = ("algorithm", "problem")
_UNKNOWN = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\u2013", "\u2014"}
_COMMENT = re.compile(r"(#(?![\dA-Z/]+[!?]?$)|//|% )")
_OTHER_UNITS = re.compile(r"[mn\u00b5]?s|sec(ond)?s?|min|h|%|[$\u20ac]|eur|usd|count|#", re.IGNORECASE)
_SUMMARY = re.compile(r"(overall|all|avg|median|std|sd|win|w t l|((mean|average|avg|friedman) )?rank(ing)?)")
_LEAST_SHARE, _PLACES_SHOWN = 0.1, 5


class Table(NamedTuple):
    """`titles` are the headers as typed, by our names or their small letters."""

    titles: dict[str, str]
    records: list[tuple[Place, Record]]


def tables_in(sheet: Sheet, told: Told) -> Iterator[Table]:
    rows = [row for row in sheet.rows if not all(map(is_blank, row[1]))]
    start = told.header_in(rows)
    if start is None:  # The refusal should show the row that is most like a header.
        start = max(range(len(rows[:10])), key=lambda at: (not _is_comment(rows[at][1]), len(rows[at][1])), default=0)
    skipped = defaultdict[str, list[Place]](list)
    for place, cells in rows[:start]:
        skipped["a comment" if _is_comment(cells) else "a title"].append(place)
    parts: list[list[Row]] = [[row] for row in rows[start : start + 1]]
    reason = ""  # For which the last row was skipped.
    for place, cells in rows[start + 1 :]:
        header = parts[-1][0][1]
        if list(cells) == list(header) and not reason:  # Files that were joined repeat their header.
            continue
        if list(cells) == list(header) or _is_another_header(cells, header, told):
            parts.append([(place, cells)])
        elif reason := _why_no_result(cells, header, told, is_first=len(parts[-1]) == 1):
            skipped[reason].append(place)
            if reason == "units":
                _check_units(cells, header, told, place)
        else:
            parts[-1].append((place, cells))
    tables = [_completed(_table(part, told), told) for part in parts if len(part) > 1]
    for reason, places in skipped.items():
        more = f", and {len(places) - _PLACES_SHOWN:,} more" * (len(places) > _PLACES_SHOWN)
        log.info("Skipped as %s: %s%s.", reason, ", ".join(map(describe_place, places[:_PLACES_SHOWN])), more)
    yield from tables


def _check_units(cells: Sequence[Any], header: Sequence[Any], told: Told, place: Place) -> None:
    unit = cell_text(dict(zip(told.names(header), cells, strict=False)).get("seconds"))
    if unit and not re.fullmatch(r"[-(\[]*(s|sec(ond)?s?)?[)\]]?", unit, re.IGNORECASE):
        raise FileFault(
            f"the seconds are said to be in {unit}. Convert them, or give that column another header.", place
        )


def check_apart(tables: Sequence[Table], told: Told) -> None:
    """Only a heading or a sheet's name may tell two tables' figures apart, and neither is read."""
    seen: dict[tuple[str, str], Table] = {}
    for table in (each for each in tables if "algorithm" not in each.titles or told.algorithms or told.problem):
        for place, record in table.records:
            for algorithm in [record["algorithm"]] if "algorithm" in record else _of_figures(table):
                if seen.setdefault((cell_text(algorithm), cell_text(record.get("problem"))), table) is not table:
                    raise FileFault(
                        f"this table and an earlier one would both be {algorithm} on {record.get('problem')}. "
                        "Put each in a file of its own, or give them a column `algorithm`.",
                        place,
                    )


def _is_comment(cells: Sequence[Any]) -> bool:
    return bool(cells and _COMMENT.match(cell_text(cells[0])))


def _is_another_header(cells: Sequence[Any], header: Sequence[Any], told: Told) -> bool:
    if any(map(is_number, cells)) or _is_comment(cells):
        return False
    return told.likeness(cells) >= max(told.likeness(header), 2)


def _why_no_result(cells: Sequence[Any], header: Sequence[Any], told: Told, *, is_first: bool) -> str:
    filled = [cell_text(cell) for cell in cells if not is_blank(cell)]
    if _is_comment(cells) and cell_text(header[0]) != "#":
        return "a comment"
    if not any(map(is_number, filled)):
        if is_first and all(UNIT.fullmatch(each) or _OTHER_UNITS.fullmatch(each) for each in filled):
            return "units"
        if len(filled) == 1 < len(header) and " " in filled[0] and sum(not is_blank(each) for each in header) > 1:
            return "a title"
    for title, cell in zip(header, cells, strict=False):
        if (
            isinstance(cell, str)
            and not is_number(cell)
            and (names_totals(cell) or _SUMMARY.fullmatch(" ".join(words(cell))))
        ):
            name = told.names(header)[list(header).index(title)]
            numbered = (each for key, each in zip(told.names(header), cells, strict=False) if key in ("seed", "run"))
            if name == "algorithm" and any(map(is_number, numbered)):
                return ""
            if name in (*_NAMES, "seed", "run", "trial"):
                return "totals"
            if cell_text(cell) == filled[0] and len(filled) < len(header) and not is_blank(cells[0]):
                return "totals"
    return ""


def _table(rows: list[Row], told: Told) -> Table:
    (header_place, cells), records = rows[0], []
    typed, header = [cell_text(cell) for cell in cells], told.names(cells)
    for name, title in told.columns.items():
        if name not in header:
            raise FileFault(f"--column {name}: {unknown('column', title, filter(None, typed))}", header_place)
    for place, cells in rows[1:]:
        if not all(map(is_blank, cells[len(header) :])):
            raise FileFault(
                f"{len(cells)} cells under {len(header)} headers. Is a separator inside a value not quoted?", place
            )
        records.append(
            (place, {name: cell for name, cell in zip(header, cells, strict=False) if _is_given(name, cell)})
        )
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise FileFault(
            f"there are two columns called {twice[0]}. A header has one row, as in `GA mean`.", header_place
        )
    for place, record in records if "feasible" not in header and "violation" not in header else ():
        for name in (
            name for name, cell in record.items() if name not in _NAMES and cell_text(cell).casefold() == "infeasible"
        ):
            raise FileFault(f"a run is infeasible. Give {column_option('feasible', typed[header.index(name)])}", place)
    used = {name for _, record in records for name in record}
    titles = {name: title for name, title in zip(header, typed, strict=True) if name or name in used}
    if guessed := [f"{title!r} as {name}" for name, title in titles.items() if _was_guessed(name, title, told)]:
        log.info("Took the column %s. `--column` chooses another.", listed(guessed))
    return Table(titles, records)


def _was_guessed(name: str, title: str, told: Told) -> bool:
    is_plain = title.casefold() in (name, "instance") or SPELLINGS.get(title.casefold()) == name
    return not is_plain and name not in told.columns and not name.startswith("their ")


def _is_given(name: str, cell: Any) -> bool:
    if name in _NAMES:
        return not is_blank(cell)
    unknowns = _UNKNOWN if name in (*OUR_NAMES, "solution") else _UNKNOWN - {"none"}  # As in repair=none.
    return cell is not None and not (isinstance(cell, str) and cell.strip().casefold() in unknowns)


def _completed(table: Table, told: Told) -> Table:
    """With the names that the user gives. Without `algorithm`, it has a column of figures for each."""
    titles, records = table
    has_figures = not titles.keys().isdisjoint(("profit", "mean"))
    columns = {name for name, title in titles.items() if _owner(title).casefold() in map(str.casefold, told.algorithms)}
    is_wide = "algorithm" not in titles and not has_figures and (bool(columns) or not told.algorithms)
    if len(told.algorithms) > 1 or (is_wide and columns):
        for name in told.algorithms:
            if not is_wide or name.casefold() not in (_owner(titles[each]).casefold() for each in columns):
                fault = unknown("algorithm", name, dict.fromkeys(map(_owner, titles.values())))
                raise FileFault(f"several algorithms must each name columns, without `mean` or `best`. {fault}")
    given = {"algorithm": None if is_wide else next(iter(told.algorithms), None), "problem": told.problem}
    for name, value in given.items():
        if value is not None:
            if len(values := {cell_text(record[name]) for _, record in records if name in record}) > 1:
                raise FileFault(f"--{name} gives one name, but the column {titles[name]!r} has {len(values)}.")
            titles, records = {name: name} | titles, [(place, record | {name: value}) for place, record in records]
    table = Table(titles, records)
    if is_wide and columns:
        others = [name for name in _of_figures(table) if name not in columns]
        table = Table({name: title for name, title in titles.items() if name not in others}, records)
    elif is_wide and ("problem" not in titles or _is_doubtful(table)):
        raise _refusal(table, ["algorithm", "profit"], may_be_wide=True)
    missing = [name for name in _NAMES[is_wide:] if name not in titles] + ["profit"] * (not has_figures and not is_wide)
    if missing:
        raise _refusal(table, missing)
    return table


def _owner(title: str) -> str:
    parts = re.fullmatch(rf"(.+?)[ _.(-]+({'|'.join(SPELLINGS)})\)?", title, re.IGNORECASE)
    return parts[1] if parts else title


def _sizes(table: Table, name: str) -> list[float]:
    """Roughly, the number with which each cell begins."""
    found = (
        re.match(r"[-+]?(\d+(?:\.\d+)?(?:[eE][-+]?\d{1,2})?)", cell_text(record.get(name)))
        for _, record in table.records
    )
    return [float(each[1][:30]) for each in found if each]


def _of_figures(table: Table) -> list[str]:
    ours = (*OUR_NAMES, "solution", *OUR_NAMES_OF_MEANS)
    return [
        name
        for name, title in table.titles.items()
        if name not in ours and may_be_an_algorithm(_owner(title)) and _sizes(table, name)
    ]


def _is_doubtful(table: Table) -> bool:
    """Columns of algorithms have names that mean nothing else, and profits of one size."""
    means = [name for name in _of_figures(table) if not re.search(r"(std|sd|dev)\)?$", name)]
    if not means or any(names_a_measure(_owner(table.titles[name])) for name in means):
        return True
    if not any(looks_like_an_algorithm(_owner(table.titles[name])) for name in means):
        return True
    largest = [max(_sizes(table, name)) for name in means]
    has_separators = any(
        re.search(r"\d[,. ']\d{3}\b", cell_text(each.get(name))) for _, each in table.records for name in means
    )
    return not has_separators and any(0 < each < _LEAST_SHARE * max(largest) for each in largest)


def _refusal(table: Table, missing: list[str], *, may_be_wide: bool = False) -> FileFault:
    titles = table.titles
    missing = list(dict.fromkeys([*missing, *(["problem"] if "problem" not in titles else [])]))
    free = [name for name in titles if name and name not in OUR_NAMES]
    numeric = [name for name in free if _sizes(table, name)]
    texts = [name for name in free if name not in numeric and not is_bookkeeping(name)]
    options = [f"--{name} NAME" for name in _NAMES if name in missing]
    advice = []
    if "profit" in missing:
        likely = [name for name in numeric if names_profit(titles[name]) or "best" in words(name)]
        choices = (
            likely or [name for name in numeric if not is_bookkeeping(name) and not names_a_measure(name)] or numeric
        )
        options.append(column_option("profit", titles[choices[0]] if len(choices) == 1 else "COLUMN"))
        advice.append("If that column holds means of runs, write mean= for profit=.")
    for name in (name for name in _NAMES if name in missing and texts):
        header = titles[texts[0]] if len(texts) == 1 else "COLUMN"
        advice.append(f"If a column names the {name}, give {column_option(name, header)}.")
    if may_be_wide and (columns := list(dict.fromkeys(_owner(titles[name]) for name in _of_figures(table)))):
        each = " ".join(f"--algorithm {shlex.quote(name)}" for name in columns[:2])
        advice.append(f"If columns are algorithms, name each, as in {each}.")
    found = [title[:40] for title in titles.values()][:20]
    return FileFault(
        f"no column holds the {' or the '.join(missing)}; found {found}. To read it, give: {' '.join(options)}"
        + "".join(f"\n  {each}" for each in advice)
    )
