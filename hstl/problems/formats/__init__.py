"""Reading problem files, and other tables. The content decides the format, not the name."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

from hstl.errors import HstlError
from hstl.problems.formats import containers, layouts
from hstl.problems.formats.containers import Sheet
from hstl.problems.formats.options import LAYOUTS, FileFault, ReadOptions
from hstl.problems.formats.tables import read_table
from hstl.problems.formats.text import decode
from hstl.problems.problem import Problem

_NOT_READ = {b"\xd0\xcf\x11\xe0": "an old Excel file; save it as xlsx", b"\x1f\x8b": "compressed; unpack it"}
_JSON = re.compile(r"(\s*(//|#|```).*\n)*\s*(\{|\[\s*[\[\]{\d\"])")


@contextlib.contextmanager
def faults_in(path: object) -> Iterator[None]:
    """Put the file's name before whatever is wrong with it."""
    try:
        yield
    except OSError as error:
        raise HstlError(f"{path}: {error.strerror}.") from None
    except HstlError as fault:
        raise HstlError(f"{path}: {fault}") from None


def read_file(path: Path, options: ReadOptions) -> list[Problem]:
    """Every instance in the file, named after it unless it has a name of its own."""
    with faults_in(path):
        problems = _problems_in(_content(path, options), options)
    stem = re.sub(r"\.[A-Za-z]{1,7}$", "", path.name) or path.name
    if stem == "test":  # Some sets keep each instance as test.in in a folder that describes it.
        stem = path.absolute().parent.name or stem
    for position, problem in enumerate(problems, 1):
        problem.name = problem.name or (stem if len(problems) == 1 else f"{stem}:{position}")
    return problems


def read_sheets(path: Path, options: ReadOptions) -> list[Sheet]:
    """The cells of any table. The columns that `options` names tell its header from its title."""
    content = _content(path, options)
    if not isinstance(content, str):
        return content
    return [containers.json_sheet(content) if _JSON.match(content) else containers.delimited_sheet(content, options)]


def _is_format(options: ReadOptions, name: str, detected: object) -> bool:
    return options.format == name or (options.format == "auto" and bool(detected))


def _content(path: Path, options: ReadOptions) -> list[Sheet] | str:
    """The sheets of a binary file, or the text of any other."""
    with path.open("rb") as file:
        if path.stat().st_size > containers.MAX_FILE_BYTES:
            raise FileFault(f"it is larger than the limit of {containers.MAX_FILE_BYTES:,} bytes.")
        data = file.read(containers.MAX_FILE_BYTES)
    for mark, advice in _NOT_READ.items():
        if data.startswith(mark):
            raise FileFault(f"this is {advice}.")
    if _is_format(options, "xlsx", data.startswith(b"PK\x03\x04")):
        return containers.xlsx_sheets(data, options)
    if _is_format(options, "parquet", data.startswith(b"PAR1")):
        return [containers.parquet_sheet(data)]
    text = decode(data, options.encoding, str(path))
    if not text.strip():
        raise FileFault("the file is empty.")
    return text


def _problems_in(content: list[Sheet] | str, options: ReadOptions) -> list[Problem]:
    if isinstance(content, str):
        if _is_format(options, "json", _JSON.match(content)):
            return containers.read_json(content, options)
        if _is_format(options, "pisinger", layouts.is_pisinger(content)):
            return layouts.read_pisinger(content, options)
        is_bare = (
            options.format == "auto" and layouts.is_layout(content) and not containers.has_header(content, options)
        )
        if options.format in LAYOUTS or is_bare:
            return layouts.read_layout(content, options)
        content = [containers.delimited_sheet(content, options)]
    return [read_table(sheet.rows, options, usually_point=sheet.usually_point, name=sheet.name) for sheet in content]
