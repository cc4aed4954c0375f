"""From a table as a spreadsheet or a paper lays it out, to one with one header and all that a row needs in that row."""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Container, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from hstl.importing.headers import ALL_NAMES, NAMES, Told, is_given
from hstl.problems.formats.options import describe_place
from hstl.problems.formats.rows import Place, Row, cell_text, is_blank
from hstl.problems.formats.spelling import is_number
from hstl.text.display import listed

log = logging.getLogger("hstl")

_NUMBERED = re.compile(r"(run|trial|seed|)[ _.#=-]*([0-9]{1,18})", re.IGNORECASE)


class Part(NamedTuple):
    """One table of a sheet. `upper` is the first of two header rows. `empty_cells` should each have had a run.

    A row of text was skipped above each row whose place is in `below_text`.
    """

    place: Place
    header: Sequence[Any]
    body: list[Row]
    upper: Sequence[Any] = ()
    empty_cells: int = 0
    below_text: Container[Place] = ()


def are_one_header(upper: Sequence[Any], lower: Sequence[Any], told: Told) -> bool:
    """A title above spans several below, and the lower row could not be a header alone."""
    above, below = ([*map(cell_text, row)] for row in zip(*zip_longest(upper, lower), strict=True))
    titles, numbers = [each for each in below if each], {each for each in below if is_number(each)}
    if len(titles) < 2 or sum(map(bool, above)) < 2 or (numbers and not _count_up(numbers)):
        return False
    if not any(below[at] and above[at] in ("", above[at - 1]) for at in range(1, len(above))):
        return False
    if any(map(is_number, above)) or not any(is_given("profit", each) for each in titles):
        return False
    return len(set(titles)) < len(titles) or (not below[0] and told.likeness(upper) >= max(told.likeness(lower), 1))


def _count_up(numbers: set[str]) -> bool:
    return len(numbers) > 1 and any(numbers == set(map(str, range(first, first + len(numbers)))) for first in (0, 1))


def reshaped(part: Part, told: Told) -> Part:
    if part.upper:
        return _with_a_row_a_run(_with_one_header(part, told), told)
    return _with_a_row_a_run(part._replace(body=_filled_down(part, told)), told)


def _padded(cells: Sequence[Any], width: int) -> list[Any]:
    return [*cells, *[None] * (width - len(cells))]


def _filled_down(part: Part, told: Told) -> list[Row]:
    """A merged cell is stored as its first cell and empty ones. Only the columns before the figures can be merged."""
    header, names = part.header, told.names(part.header)
    last_name = max((at for at, name in enumerate(names) if name in NAMES), default=-1)
    end = next((at for at, name in enumerate(names) if at > last_name and name in ALL_NAMES), last_name + 1)
    body: list[Row] = [(place, _padded(cells, len(header))) for place, cells in part.body]
    rows, is_cut_off = _rows_of_results(part._replace(body=body), names)
    begins_anew = [True] + [False] * (len(rows) - 1)  # Whether a name to the left changes in that row.
    merged: list[str] = []
    if len(rows) == 2 and any(rows[0][at] == rows[1][at] for at, name in enumerate(names) if name in NAMES):
        return part.body  # One gap is too little to go by, beside a name that is written twice.
    for at in range(end if last_name >= 0 and rows else 0):
        column = [row[at] for row in rows]
        is_merged = (merged or at <= last_name) and _is_merged(column, begins_anew, may_lack=names[at] not in NAMES)
        if is_merged:
            merged.append(repr(cell_text(header[at])))
        for index in range(1, len(rows)):
            if is_merged and is_blank(column[index]) and not begins_anew[index] and not is_cut_off[index]:
                rows[index][at] = rows[index - 1][at]
            if is_merged or names[at] in NAMES:
                begins_anew[index] |= rows[index][at] != rows[index - 1][at]
    if merged:
        log.info("Empty cells under %s were taken as merged with the cell above.", listed(merged))
    return body if merged else part.body


def _rows_of_results(part: Part, names: list[str]) -> tuple[list[Any], list[bool]]:
    """With whether text stands above each. It may be a name, a heading or an error, so no merged cell crosses it."""
    rows, is_cut_off, follows_text = [], [], False
    for place, cells in part.body:
        has_figures = any(name not in NAMES and not is_blank(cell) for name, cell in zip(names, cells, strict=False))
        if has_figures:
            rows.append(cells)
            is_cut_off.append(follows_text or place in part.below_text)
        follows_text = not has_figures
    return rows, is_cut_off


def _is_merged(column: list[Any], begins_anew: list[bool], *, may_lack: bool) -> bool:
    """Unlike a column that only lacks some values, it has many gaps, and never repeats what stands above."""
    above, gaps, values = None, 0, 0
    for cell, is_new in zip(column, begins_anew, strict=True):
        if not is_blank(cell):
            if cell == above and not is_new:
                return False
            above, values = cell, values + 1
        elif not is_new:
            gaps += 1
        elif not may_lack:
            return False
    return 2 * gaps > values > 0


def _with_one_header(part: Part, told: Told) -> Part:
    """The titles of one row become the names of algorithms, or of problems, and each gets rows of its own."""
    upper, lower, body = _both_headers(part)
    spanned = [at for at, titles in enumerate(zip(upper, lower, strict=True)) if all(titles)]
    if _figures_named({upper[at] for at in spanned}, told) > _figures_named({lower[at] for at in spanned}, told):
        for at in spanned:
            upper[at], lower[at] = lower[at], upper[at]
    times_under = Counter(lower[at] for at in spanned)
    owners = {upper[at] for at in spanned if times_under[lower[at]] > 1} or {upper[at] for at in spanned}
    joined = [f"{above} {below}".strip() for above, below in zip(upper, lower, strict=True)]
    body = _filled_down(part._replace(header=joined, body=body), told)

    groups = defaultdict[str, list[int]](list)
    for at in spanned:
        if upper[at] in owners:
            groups[upper[at]].append(at)
    shared = sorted(set(range(len(joined))).difference(*groups.values()))
    shared_names = told.names([joined[at] for at in shared])
    lacking = [name for name in NAMES if name not in shared_names]
    if not lacking or any(len({lower[at] for at in own}) < len(own) for own in groups.values()):
        return Part(part.place, joined, body)
    name = "problem" if "problem" in lacking and (told.algorithms or "algorithm" not in lacking) else "algorithm"
    log.info("Taken as %ss, from a header of two rows: %s.", name, listed(list(map(repr, groups))))
    titles = list(dict.fromkeys(lower[at] for own in groups.values() for at in own))
    rows: list[Row] = []
    for place, cells in body:
        cells = _padded(cells, len(joined))
        for owner, own in groups.items():
            figures = {lower[at]: cells[at] for at in own}
            if any(is_given("profit", each) for each in figures.values()):
                row = [*(cells[at] for at in shared), owner, *map(figures.get, titles), *cells[len(joined) :]]
                rows.append((f"{describe_place(place)} under {owner!r}", row))
    holds_runs = "profit" in told.names(titles) or all(map(_NUMBERED.fullmatch, titles))
    empty_cells = len(body) * len(groups) - len(rows) if holds_runs else 0
    return Part(part.place, [*(joined[at] for at in shared), name, *titles], rows, empty_cells=empty_cells)


def _both_headers(part: Part) -> tuple[list[str], list[str], list[Row]]:
    """With each upper title over all that it spans. pandas writes the titles of the first columns in a third row."""
    width, body = max(len(part.upper), len(part.header)), part.body
    upper, lower = ([*map(cell_text, _padded(row, width))] for row in (part.upper, part.header))
    third = {at: cell_text(cell) for at, cell in enumerate(body[0][1][:width]) if not is_blank(cell)}
    if len(body) > 1 and not any(upper[at] or lower[at] for at in third):
        lower, body = [third.get(at, title) for at, title in enumerate(lower)], body[1:]
    for at in range(1, width):
        if lower[at] and lower[at - 1] and not upper[at]:
            upper[at] = upper[at - 1]
    return upper, lower, body


def _figures_named(titles: set[str], told: Told) -> tuple[int, bool]:
    """How many, and whether a mean is among them: that wins against a `Profit` which stands over it."""
    names = {told.names([title])[0] for title in titles}
    return len(names.intersection(ALL_NAMES).difference(NAMES)), "mean" in names


def _with_a_row_a_run(part: Part, told: Told) -> Part:
    """For columns such as `Run 1`, `Run 2`. Other figures beside them describe all runs together, and are not used."""
    header = [*map(cell_text, part.header)]
    numbered = {at: found for at, title in enumerate(header) if (found := _NUMBERED.fullmatch(title))}
    words = {found[1].casefold() for found in numbered.values()}
    is_told_otherwise = not {"profit", "mean"}.isdisjoint(told.columns) or "profit" in map(str.casefold, header)
    if len(numbered) < 2 or len(words) > 1 or is_told_otherwise:
        return part
    if words == {""} and not _count_up({found[2] for found in numbered.values()}):
        return part
    log.info("Taken as runs: the columns %s.", listed([repr(header[at]) for at in numbered], 4))
    shared, names = [at for at in range(len(header)) if at not in numbered], told.names(header)
    titles = [
        f"{header[at]} of all runs"
        if names[at] in ALL_NAMES and names[at] not in (*NAMES, *told.columns)
        else header[at]
        for at in shared
    ]
    rows: list[Row] = []
    for place, cells in part.body:
        cells = _padded(cells, len(header))
        for at, found in numbered.items():
            if is_given("profit", cells[at]):
                own = [cells[at], found[2]] if words == {"seed"} else [cells[at]]
                row = [*(cells[each] for each in shared), *own, *cells[len(header) :]]
                rows.append((f"{describe_place(place)}, column {at + 1}", row))
    titles += ["profit", "seed"] if words == {"seed"} else ["profit"]
    empty_cells = part.empty_cells * len(numbered) + len(part.body) * len(numbered) - len(rows)
    return Part(part.place, titles, rows, empty_cells=empty_cells)
