"""The one way to read a file of a result folder, which may be damaged, or a stranger's."""

import contextlib
import errno
import json
import os
import stat
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hstl.errors import HstlError
from hstl.system.files import patiently

MOST_BYTES, MOST_JSON_BYTES = 2**30, 2**28
_MOST_JSON_VALUES, _MOST_JSON_GROUPS, _MOST_LINES = 30_000_000, 5_000_000, 10_000_000
_MOST_CELLS, _MOST_UNPACKED_BYTES = 150_000_000, 2**31  # The largest problem has 120 million numbers.
_OF_BAD_CONTENT = (
    ValueError,
    TypeError,
    LookupError,
    ArithmeticError,
    AttributeError,
    RecursionError,
    OSError,
    pa.ArrowException,
)


class Damaged(HstlError):
    """A file that cannot be trusted. Uncaught, it is an error that names the file."""

    def __init__(self, cause: str, path: Path | None = None) -> None:
        super().__init__(f"{path} is damaged ({cause})." if path else cause)
        self.cause = cause


class Form(NamedTuple):
    """How a file's bytes become a value whose shape is checked. With `is_a_tail`, a longer file gives its end."""

    parse: Callable[[bytes], Any]
    most_bytes: int = MOST_BYTES
    is_a_tail: bool = False


BYTES = Form(bytes, MOST_JSON_BYTES)


def read(path: Path, form: Form) -> Any:
    """Raises OSError only for what is no fault of the file, such as a lack of permission."""
    try:
        data = patiently(lambda: _plain_bytes(path, form), path)
    except (FileNotFoundError, NotADirectoryError):
        raise Damaged("it is missing", path) from None
    except OSError as error:
        if error.errno == errno.ELOOP:
            raise Damaged("it is a link to itself", path) from None
        raise
    try:
        return form.parse(data)
    except _OF_BAD_CONTENT as fault:
        raise Damaged(f"it lacks {fault}" if isinstance(fault, KeyError) else str(fault).strip(), path) from None


def _plain_bytes(path: Path, form: Form) -> bytes:
    """In one read, since a writer may swap in a longer file at any moment. Even opening a pipe would wait for ever."""
    if not stat.S_ISREG(path.stat().st_mode):
        raise Damaged("it is not a plain file", path)
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size  # Some files of the system's have no end, and claim the size 0.
        if size > form.most_bytes and not form.is_a_tail:
            raise Damaged(f"it is larger than the limit of {form.most_bytes:,} bytes", path)
        file.seek(max(0, size - form.most_bytes))
        return file.read(min(size, form.most_bytes))


def checked(value: Any, shape: Any) -> Any:
    """The value itself: a conversion would make 1 into 1.0, and so change the ids that are made from it."""
    try:
        msgspec.convert(value, shape)
    except msgspec.ValidationError as fault:
        raise ValueError(str(fault)) from None
    return value


def parse_json(data: bytes, shape: Any) -> Any:
    if data.count(b",") > _MOST_JSON_VALUES or data.count(b"[") + data.count(b"{") > _MOST_JSON_GROUPS:
        raise ValueError(f"it has more than {_MOST_JSON_VALUES:,} values, or {_MOST_JSON_GROUPS:,} lists and objects")
    return checked(json.loads(data), shape)


def as_json(shape: Any, make: Callable[[Any], Any] = lambda record: record) -> Form:
    return Form(lambda data: make(parse_json(data, shape)), MOST_JSON_BYTES)


def as_lines(shape: Any) -> Form:
    """Each line with its record. One that a kill cut short has None."""

    def record_in(line: bytes) -> Any:
        with contextlib.suppress(*_OF_BAD_CONTENT):
            return parse_json(line, shape)
        return None

    def parse(data: bytes) -> list[tuple[bytes, Any]]:
        if data.count(b"\n") > _MOST_LINES:
            raise ValueError(f"it has more than {_MOST_LINES:,} lines")
        return [(line, record_in(line)) for line in data.split(b"\n") if line]

    return Form(parse)


def as_table(make: Callable[[Any], Any], columns: Sequence[str] | None = None) -> Form:
    def parse(data: bytes) -> Any:
        file = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
        _check_unpacked_size(file.metadata, data)
        table = file.read(columns, use_threads=False)
        table.validate(full=True)
        return make(table)

    return Form(parse)


def _outline(data: bytes) -> tuple[int, list[str]]:
    file = pq.ParquetFile(pa.BufferReader(data))
    return file.metadata.num_rows, file.schema_arrow.names


OUTLINE = Form(_outline)  # A table's number of rows, and its columns.


def _check_unpacked_size(facts: Any, data: bytes) -> None:
    """A few bytes of Parquet can stand for a billion rows, or for one long text in every row."""
    groups = [facts.row_group(number) for number in range(facts.num_row_groups)]
    chunks = [group.column(number) for group in groups for number in range(group.num_columns)]
    size = sum(each.total_uncompressed_size for each in chunks)
    if max(facts.num_rows, sum(each.num_values for each in chunks)) > _MOST_CELLS:
        raise ValueError(f"it has more than the limit of {_MOST_CELLS:,} values")
    texts = [each for each in chunks if each.physical_type == "BYTE_ARRAY"]
    if size <= _MOST_UNPACKED_BYTES < sum(each.num_values * each.total_uncompressed_size for each in texts):
        paths = list({each.path_in_schema for each in texts})
        table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=paths).read(paths, use_threads=False)
        size += sum(_bytes_spelt_out(chunk) for column in table.columns for chunk in column.chunks)
    if size > _MOST_UNPACKED_BYTES:
        raise ValueError(f"it unpacks to more than the limit of {_MOST_UNPACKED_BYTES:,} bytes")


def _bytes_spelt_out(array: Any) -> int:
    if not pa.types.is_dictionary(array.type):
        return _bytes_spelt_out(pc.list_flatten(array))
    return int(pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0)
