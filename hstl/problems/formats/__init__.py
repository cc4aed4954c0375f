"""Reading problem files. The content decides the format, not the name."""

import re
from pathlib import Path

from hstl.errors import HstlError
from hstl.problems.formats import containers, layouts
from hstl.problems.formats.options import LAYOUTS, FileFault, ReadOptions
from hstl.problems.formats.text import decode
from hstl.problems.problem import Problem

_NOT_READ = {b"\xd0\xcf\x11\xe0": "an old Excel file; save it as xlsx", b"\x1f\x8b": "compressed; unpack it"}


def read_file(path: Path, options: ReadOptions) -> list[Problem]:
    """Every instance in the file, named after it unless it has a name of its own."""
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > containers.MAX_FILE_BYTES
            data = b"" if too_large else file.read(containers.MAX_FILE_BYTES)
        if too_large:
            raise FileFault(f"it is larger than the limit of {containers.MAX_FILE_BYTES:,} bytes.")
        problems = _parse(data, options, str(path))
    except OSError as error:
        raise HstlError(f"{path}: {error.strerror}.") from None
    except HstlError as fault:
        raise HstlError(f"{path}: {fault}") from None
    stem = re.sub(r"\.[A-Za-z]{1,7}$", "", path.name) or path.name
    if stem == "test":  # Some sets keep each instance as test.in in a folder that describes it.
        stem = path.absolute().parent.name or stem
    for position, problem in enumerate(problems, 1):
        problem.name = problem.name or (stem if len(problems) == 1 else f"{stem}:{position}")
    return problems


def _parse(data: bytes, options: ReadOptions, file: str) -> list[Problem]:
    wanted = options.format

    def is_format(name: str, detected: bool) -> bool:
        return wanted == name or (wanted == "auto" and detected)

    for mark, advice in _NOT_READ.items():
        if data.startswith(mark):
            raise FileFault(f"this is {advice}.")
    if is_format("xlsx", data.startswith(b"PK\x03\x04")):
        return containers.read_xlsx(data, options)
    if is_format("parquet", data.startswith(b"PAR1")):
        return containers.read_parquet(data, options)
    text = decode(data, options.encoding, file)
    if not text.strip():
        raise FileFault("the file is empty.")
    if is_format("json", re.match(r"(\s*(//|#|```).*\n)*\s*(\{|\[\s*[\[\]{\d\"])", text) is not None):
        return containers.read_json(text, options)
    if is_format("pisinger", layouts.is_pisinger(text)):
        return layouts.read_pisinger(text, options)
    if wanted in LAYOUTS or (wanted == "auto" and layouts.is_layout(text) and not containers.has_header(text, options)):
        return layouts.read_layout(text, options)
    return containers.read_delimited(text, options)
