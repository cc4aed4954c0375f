"""Rows of cells from CSV, Markdown, xlsx, Parquet and JSON."""

import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count, islice, zip_longest
from typing import Any

from hstl.errors import HstlError
from hstl.problems.floats import read_decimal
from hstl.problems.formats.foreign import QUADRATIC
from hstl.problems.formats.headers import names_capacity, names_profit, names_weight, words
from hstl.problems.formats.options import MAX_FILE_BYTES, FileFault, ReadOptions
from hstl.problems.formats.rows import HEADER_SEARCH_ROWS, HeaderFinder, Row, Sheet, is_blank, items_header
from hstl.problems.formats.splitting import csv_rows
from hstl.problems.formats.tables import read_table
from hstl.problems.problem import MAX_ITEMS, MAX_WEIGHTS, Problem

_MARKDOWN_RULE = re.compile(r"^(?=[^|\n]*+\|)(?=[^-\n]*+-)[-|:+ \t]{3,}+$(?=\n[^|\n]*+\|)", re.MULTILINE)
_MARKDOWN_MARKS = re.compile(
    r"(\*\*|`|(?<![^| ])(?:__|[*_]))(?=\S)([^|\n]{1,200}?)\1(?![^|\s])"
)  # Bold, code or italics.


def frame_sheet(frame: Any) -> Sheet:
    """A pandas or Polars DataFrame, without importing either. Rows are numbered from 0, as they are there."""
    if len(set(frame.columns)) < len(frame.columns):
        raise FileFault(f"its columns need distinct names, not {list(frame.columns)}.")
    # Through text, a 32-bit 0.1 is one tenth and not 0.100000001.
    columns = [
        list(map(str, column.to_numpy())) if str(column.dtype).lower() == "float32" else column.to_list()
        for column in (frame[name] for name in frame.columns)
    ]
    rows: list[Row] = [
        (f"row {number}", [None if str(cell) in ("nan", "<NA>") else cell for cell in cells])
        for number, cells in enumerate(zip(*columns, strict=True))
    ]
    return Sheet([("columns", list(frame.columns)), *rows])


def delimited_sheet(text: str, header_in: HeaderFinder) -> Sheet:
    if _MARKDOWN_RULE.search(text[:200_000]):
        delimiter, text = "|", _MARKDOWN_MARKS.sub(r"\2", _MARKDOWN_RULE.sub("", text)).replace("\\_", "_")
    elif declared := re.match(r'"?sep=(.)"?\n', text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = max(",;\t| ", key=lambda candidate: _fit(text[:200_000], candidate, header_in))
    return Sheet(csv_rows(text, delimiter), usually_point=delimiter in ", |")


def has_header(text: str, options: ReadOptions) -> bool:
    opening = re.sub(r"(#|//).*", "", text[:2000])
    return any(_fit(opening, delimiter, items_header(options))[0] for delimiter in ",;\t|")


def _fit(text: str, delimiter: str, header_in: HeaderFinder) -> tuple[bool, bool, int]:
    """Best is a delimiter that shows a header; then one that is not the space; then one that splits most."""
    try:
        rows = list(islice(csv_rows(text, delimiter, checks_quotes=False), HEADER_SEARCH_ROWS))
    except FileFault:
        return False, False, 0
    start = header_in(rows)
    cells = len(rows[start or 0][1]) if rows else 0
    return start is not None, delimiter != " " and cells > 1, cells


def xlsx_sheets(data: bytes, header_in: HeaderFinder) -> list[Sheet]:
    """The sheets that show a header, or else the first."""
    import openpyxl

    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_FILE_BYTES:
            raise FileFault(f"it unpacks to more than the limit of {MAX_FILE_BYTES:,} bytes.")
        with warnings.catch_warnings(action="ignore"):  # They concern styles and extensions, not values.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {sheet.title: _sheet_rows(sheet) for sheet in book.worksheets}
    except HstlError:
        raise
    except Exception as error:
        raise FileFault(f"not a readable xlsx workbook ({error}).") from None
    tables = [title for title, rows in sheets.items() if header_in(rows) is not None]
    return [Sheet(sheets[title], name=title if len(tables) > 1 else "") for title in tables or list(sheets)[:1]]


def _sheet_rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # Some programs store a wrong size.
    # Spreadsheets show 15 digits; beyond them is the binary noise of formulas.
    rows = [
        [read_decimal(f"{cell:.15g}") if isinstance(cell, float) else cell for cell in cells]
        for cells in sheet.iter_rows(values_only=True)
    ]
    width = max(map(len, rows), default=0)
    return [
        (f"sheet {sheet.title!r}, row {number}", cells + [None] * (width - len(cells)))
        for number, cells in enumerate(rows, 1)
        if not all(map(is_blank, cells))
    ]


def parquet_sheet(data: bytes) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        size = file.metadata.num_rows
        if size > MAX_ITEMS or size * file.metadata.num_columns > 2 * MAX_WEIGHTS:
            raise FileFault(f"{size:,} rows of {file.metadata.num_columns} columns are above the size limit.")
        table = file.read()
        # Through text, a 32-bit 0.1 is one tenth and not 0.100000001.
        columns = [
            (column.cast(pa.string()) if pa.types.is_floating(column.type) else column).to_pylist()
            for column in table.columns
        ]
    except (pa.ArrowException, OSError) as error:
        raise FileFault(f"not a readable Parquet file ({error}).") from None
    return Sheet(chain([("columns", table.column_names)], _numbered("row", columns)))


def _numbered(word: str, columns: Iterable[Sequence[Any]]) -> Iterator[Row]:
    return zip(map(f"{word} {{}}".format, count(1)), zip(*columns, strict=False), strict=False)


def _parse_json(text: str) -> Any:
    try:
        return json.loads(text, parse_float=read_decimal, parse_constant=str, object_pairs_hook=_unique_keys)
    except json.JSONDecodeError as error:
        raise FileFault(f"not valid JSON: {error.msg}.", error.lineno) from None
    except (ValueError, RecursionError) as error:
        raise FileFault(f"not readable JSON: {error}") from None


def json_sheet(text: str) -> Sheet:
    """A list of records, alone or under one key, or an object of columns."""
    document = _parse_json(text)
    if isinstance(document, dict):
        columns = {key: _as_list(key, value) for key, value in document.items()}
        columns = {key: value for key, value in columns.items() if isinstance(value, list)}
        records = next((value for value in columns.values() if value and isinstance(value[0], dict)), None)
        document = records or [dict(zip(columns, cells, strict=True)) for cells in zip_longest(*columns.values())]
    if not isinstance(document, list) or not all(isinstance(record, dict) for record in document):
        raise FileFault("expected a JSON list of objects, or an object of lists.")
    keys = list(dict.fromkeys(key for record in document for key in record))
    rows: list[Row] = [(f"row {number}", list(map(record.get, keys))) for number, record in enumerate(document, 1)]
    return Sheet([("keys", keys), *rows])


def read_json(text: str, options: ReadOptions) -> list[Problem]:
    """An object of lists, an object with a list of items, a list of items, or a list of such problems."""
    document = _parse_json(text)
    if isinstance(document, dict):
        document = [document]
    elif not isinstance(document, list) or not document or not all(isinstance(e, dict) for e in document):
        raise FileFault("expected a JSON object, or a list of objects.")
    elif not any(
        isinstance(value, list) and (names_profit(key) or words(key) == ["item"]) for key, value in document[0].items()
    ):
        document = [{"items": document}]
    return [_json_problem(entry, options) for entry in document]


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(entry := dict(pairs)) < len(pairs):
        raise ValueError(f"an object repeats one of the keys {list(entry)}.")
    return entry


def _as_list(key: str, value: Any) -> Any:
    """Items keyed by their names, and pandas's columns keyed by row, as lists."""
    if not isinstance(value, dict) or not value:
        return value
    if all(isinstance(item, dict) and any(map(names_profit, item)) for item in value.values()):
        return [{"name": name} | item for name, item in value.items()]
    if all(label.isdecimal() for label in value):
        return list(value.values()) if not names_capacity(key) else list(dict.fromkeys(filter(None, value.values())))
    return value


def _json_problem(entry: dict[str, Any], options: ReadOptions) -> Problem:
    entry = {key: _as_list(key, value) for key, value in entry.items()}
    lists = {key: value for key, value in entry.items() if isinstance(value, list) and not names_capacity(key)}
    records = next((value for value in lists.values() if value and all(isinstance(e, dict) for e in value)), None)
    if records is not None:
        keys = dict.fromkeys(key for record in records for key in record)
        lists = {key: [record.get(key) for record in records] for key in keys}
    size = next((len(value) for key, value in lists.items() if names_profit(key) or key == options.profit_column), 0)

    columns: dict[str, list[Any]] = {}
    for key, values in lists.items():
        if values and all(isinstance(value, list) for value in values):
            if names_profit(key) and min(len(values), len(values[0])) > 1 and options.profit_column is None:
                raise FileFault(QUADRATIC)
            # One list a constraint, unless only one list an item fits.
            by_item = records is not None or (len(values) == size and len(values[0]) != size)
            if by_item and len(set(map(len, values))) > 1:
                raise FileFault(f"the items have different numbers of {key!r}.")
            nested = zip(*values, strict=True) if by_item else values
            columns |= {f"{key} {number}": list(row) for number, row in enumerate(nested, 1)}
        else:
            columns[key] = values
    for key, values in list(columns.items()):
        if size and len(values) != size:
            if names_weight(key) or key in (options.weight_columns or ()):
                raise FileFault(f"there are {size} profits but {len(values)} values in {key!r}.")
            del columns[key]

    rows: list[Row] = []
    for key, value in entry.items():
        if names_capacity(key) and isinstance(value, dict):
            rows += [(f"key {key!r}", [f"capacity {resource}", limit]) for resource, limit in value.items()]
        elif names_capacity(key):
            rows += [(f"key {key!r}", [key, limit]) for limit in (value if isinstance(value, list) else [value])]
    rows.append(("keys", list(columns) or list(entry)))
    details = {key.casefold(): value for key, value in entry.items() if not isinstance(value, list | dict)}
    problem = read_table(
        Sheet(chain(rows, _numbered("item", columns.values())), name=str(details.get("name") or "")), options
    )
    return problem.relabelled(optimum=details.get("optimum") if options.capacity is None else None)
