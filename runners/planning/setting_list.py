"""The key `_settings_`: an algorithm's settings one by one, as a list or as a table with a column a parameter."""

import contextlib
import dataclasses
import os
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from hstl.algorithms.base import type_name_of
from hstl.errors import HstlError, unknown
from hstl.problems.formats import faults_in, read_sheets
from hstl.problems.formats.containers import frame_sheet
from hstl.problems.formats.options import FileFault, ReadOptions
from hstl.problems.formats.rows import Place, Row, Sheet, cell_text, is_blank
from hstl.problems.formats.spelling import is_number, parse_numbers

from .overrides import parse_value
from .values import axis

NAME = "_name_"  # Under which a setting keeps its `name`.
_WORDS = {"true": True, "false": False, "null": None}
_NOT_GIVEN = ("", "-", "\u2013", "\u2014")

Parameters = Mapping[str, dataclasses.Field[Any]]


def listed_settings(key: str, given: Any, parameters: Parameters, options: ReadOptions) -> list[dict[str, Any]]:
    if isinstance(given, str | os.PathLike) or hasattr(given, "columns"):
        with faults_in(key):
            rows = _read_table(given, parameters, options)
    else:
        rows = list(axis(key, given))
    settings = [_with_its_name(key, row, parameters) for row in rows]
    for name, count in Counter(each[NAME] for each in settings if NAME in each).items():
        if count > 1:
            raise HstlError(f"{key}: {count} settings have the name {name!r}.")
    return settings


def _with_its_name(key: str, row: Any, parameters: Parameters) -> dict[str, Any]:
    if not isinstance(row, Mapping):
        raise HstlError(f"{key} takes a list such as [{{hms:5}},{{hms:20}}], or the path of a table, not {row!r:.60}.")
    values = dict(row)
    if "name" not in parameters and (name := values.pop("name", None)) is not None:
        if isinstance(name, list | dict) or not str(name).strip() or not str(name).isprintable():
            raise HstlError(f"{key}: a name must be one line of text, not {name!r:.60}.")
        values[NAME] = str(name)
    for each in values.keys() - parameters.keys() - {NAME}:
        raise HstlError(f"{key}: {unknown('parameter', each, [*parameters, 'name'])}")
    return values


def _read_table(source: Any, parameters: Parameters, options: ReadOptions) -> list[dict[str, Any]]:
    known = dict.fromkeys([*parameters, "name"])
    if hasattr(source, "columns"):
        return _settings_on(frame_sheet(source), known, parameters, options)
    with faults_in(path := Path(source).expanduser()):
        sheet, *others = read_sheets(path, options, lambda rows: _header_in(rows, known))
        if others:
            raise FileFault(f"both the sheets {sheet.name!r} and {others[0].name!r} have settings; keep one.")
        return _settings_on(sheet, known, parameters, options)


def _column_name(cell: Any, known: Collection[str]) -> str:
    """A paper writes HMCR for `hmcr`, and `PAR max` for `par_max`."""
    text = cell_text(cell)
    plain = text.casefold().replace(" ", "_").replace("-", "_")
    return text if text in known else next((name for name in known if name.casefold() == plain), text)


def _header_in(rows: Sequence[Row], known: Collection[str]) -> int | None:
    """The first row that names a parameter. Those above it are titles."""
    places = (at for at, (_, cells) in enumerate(rows) if any(_column_name(cell, known) in known for cell in cells))
    return next(places, None)


def _settings_on(
    sheet: Sheet, known: Collection[str], parameters: Parameters, options: ReadOptions
) -> list[dict[str, Any]]:
    rows = [row for row in sheet.rows if not all(map(is_blank, row[1])) and not cell_text(row[1][0]).startswith("# ")]
    if (start := _header_in(rows[:100], known)) is None:
        raise FileFault(f"no column is named after a parameter. These are: {', '.join(parameters)}.")
    (header_place, titles), body = rows[start], rows[start + 1 :]
    header = [_column_name(title, known) for title in titles]
    if not header[0] and [cell_text(cells[0]) for _, cells in body] in map(_row_numbers, (0, 1), [len(body)] * 2):
        header, body = header[1:], [(place, cells[1:]) for place, cells in body]  # As pandas and R write them.
    for name in filter(None, header):
        if is_number(name):
            raise FileFault("each parameter needs a column, but here it seems to have a row.", header_place)
        if name not in known:
            raise FileFault(str(unknown("parameter", name, known)), header_place)
        if header.count(name) > 1:
            raise FileFault(f"there are two columns called {name}.", header_place)
    if not body:
        raise FileFault("the table has a header but no settings.", header_place)

    settings: list[dict[str, Any]] = []
    numbers: list[tuple[Place, dict[str, Any], str]] = []
    for place, cells in body:
        if any(not is_blank(cell) and not "".join(header[at : at + 1]) for at, cell in enumerate(cells)):
            raise FileFault("a value has no header. Is a separator inside a value not quoted?", place)
        setting = {name: cell for name, cell in zip(header, cells, strict=False) if cell_text(cell) not in _NOT_GIVEN}
        if not setting:
            raise FileFault("this line has only dashes. If it means the defaults, give it a name or a value.", place)
        if len(cells) < len(header) and list(setting) == ["name"]:
            raise FileFault("this line has only a name. If it is a note, remove it, or put `# ` before it.", place)
        for name, cell in setting.items():
            if name not in parameters or (
                parameters[name].type in (str, "str") and "check" not in parameters[name].metadata
            ):
                setting[name] = cell_text(cell)
            elif is_number(cell):
                numbers.append((place, setting, name))
            elif isinstance(cell, str):
                setting[name] = _as_typed(name, cell.strip())
                if type_name_of(parameters[name]) in ("int", "float") and _is_no_number(
                    setting[name], parameters[name]
                ):
                    raise FileFault(f"{name} must be a number, not {cell!r:.60}.", place)
        settings.append(setting)
    cells = [setting[name] for _, setting, name in numbers]
    read = parse_numbers(cells, lambda at: numbers[at][0], options.decimal, usually_point=sheet.usually_point)
    for (_, setting, name), number in zip(numbers, read, strict=True):
        text = str(number)
        setting[name] = int(text) if text.lstrip("-").isdecimal() else float(text)
    return settings


def _row_numbers(first: int, count: int) -> list[str]:
    return [str(first + row) for row in range(count)]


def _is_no_number(value: Any, field: dataclasses.Field[Any]) -> bool:
    """Nor a call that gives numbers, such as `range(1,5)`."""
    return isinstance(value, str) and not value.endswith(")") and not any(map(field.metadata.get, ("check", "choices")))


def _as_typed(name: str, text: str) -> Any:
    """A list in a cell is one value."""
    if text.startswith(("[", "{")):
        with contextlib.suppress(HstlError):
            return [parse_value(f"algorithm.table.{name}", text)]
    return _WORDS.get(text.casefold(), text)
