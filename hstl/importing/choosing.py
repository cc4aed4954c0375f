"""`--where`: choosing rows by a column's value, and showing which values there are."""

import logging
from collections import Counter
from decimal import Decimal, InvalidOperation
from typing import Any

from hstl.errors import unknown
from hstl.importing.columns import Table
from hstl.importing.request import Request
from hstl.importing.reshaping import Part
from hstl.problems.formats.options import FileFault
from hstl.problems.formats.rows import Row, cell_text
from hstl.problems.formats.spelling import is_number
from hstl.text.display import listed

log = logging.getLogger("hstl")

_FEW_VALUES = 6


def chosen_rows(part: Part, request: Request) -> list[Row]:
    """Those that have one of the given values in each given column."""
    typed, rows = [cell_text(cell).casefold() for cell in part.header], part.body
    for title, values in request.where.items():
        titles = typed if title in typed else request.told.names(part.header)
        if title not in titles:
            raise FileFault(f"--where: {unknown('column', title, filter(None, typed))}", part.place)
        at, wanted = titles.index(title), set(map(_compared, values))
        rows = [(place, cells) for place, cells in rows if _compared(cells[at] if at < len(cells) else "") in wanted]
        request.values_seen[title].update(cell_text(cells[at]) if at < len(cells) else "" for _, cells in part.body)
    request.unchosen_rows += len(part.body) - len(rows)
    return rows


def check_choices(request: Request) -> None:
    """A value that no row has is a slip. So may be one that is left out, such as `ok.` beside `ok`."""
    for title, seen in request.values_seen.items():
        found, wanted = set(map(_compared, seen)), set(map(_compared, request.where[title]))
        for value in request.where[title]:
            if _compared(value) not in found:
                raise FileFault(f"--where: no row has {title}={value}. That column has {_with_counts(seen)}.")
        if others := Counter({text: count for text, count in seen.items() if _compared(text) not in wanted}):
            log.info("--where leaves out the rows whose %s is %s.", title, _with_counts(others))


def _compared(cell: Any) -> Decimal | str:
    """So that 1 is 1.0, and ok is OK."""
    text = cell_text(cell).casefold()
    try:
        return number if (number := Decimal(text)).is_finite() else text
    except InvalidOperation:
        return text


def offer_to_choose(table: Table, name: str, request: Request) -> str:
    """For a column with few values, which may say that some runs crashed: words, or codes such as 0 and 1."""
    values = Counter(cell_text(record.get(name)) for _, record in table.records)
    if not 1 < len(values) <= _FEW_VALUES or (all(map(is_number, filter(None, values))) and "0" not in values):
        return ""
    title, [(commonest, _)] = table.titles[name], values.most_common(1)
    command = request.command(where={title: commonest}, replace=True)
    return f"\n  {title!r} has {_with_counts(values)}. To keep only some of these rows, choose as in:\n    {command}"


def _with_counts(values: Counter[str]) -> str:
    return listed([f"{value[:40] or 'nothing'} ({count:,})" for value, count in values.most_common()], _FEW_VALUES)
