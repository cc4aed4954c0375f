"""Formats that we do not read, and problems that we do not solve, named for what they are."""

import io
import re
import zipfile
from itertools import pairwise
from pathlib import Path

from hstl.arrays import Ints
from hstl.problems.formats.options import FileFault

_CONVERT = "which hstl does not read. Save its numbers as CSV or JSON, or pass them to hstl.Problem"
_BY_FIRST_BYTES = {
    (b"\xd0\xcf\x11\xe0",): "an old Excel file; save it as xlsx",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!", b"\x28\xb5\x2f\xfd"): "compressed; unpack it",
    (b"\x93NUMPY",): f"a NumPy array (npy), {_CONVERT}",
    (b"MATLAB 5", b"MATLAB 7"): f"a MATLAB file, {_CONVERT}",
    (b"\x89HDF",): f"an HDF5 file, {_CONVERT}",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): f"a Python pickle, {_CONVERT}",
    (b"%PDF",): f"a PDF document, {_CONVERT}",
    (b"SQLite format",): f"an SQLite database, {_CONVERT}",
    (b"ARROW1",): f"an Arrow or Feather file, {_CONVERT}",
}
_BY_MEMBER = {".npy": f"a NumPy archive (npz), {_CONVERT}", "content.xml": "an OpenDocument file; save it as xlsx"}
_OTHER = "That is another problem: hstl maximises one profit, with one bit an item"
# Tried only on text that could not be read.
_BY_TEXT = {
    r"knapsack problem specification|multi-?objective": f"a multi-objective knapsack problem. {_OTHER}",
    r"^KNAPSACK DATA TYPE|^NODE_COORD_SECTION": f"a travelling thief problem. {_OTHER}",
    r"\A.*git-lfs": "a Git LFS pointer; fetch the file itself with `git lfs pull`",
    r"\A\s*<[?!a-z]": f"XML or HTML, {_CONVERT}",
    r"^[ \t]*param\b.*:=": f"AMPL or MathProg data, {_CONVERT}",
    r"^[ \t]*\w+\s*=\s*(array\dd\(|\[)[^=]*;": f"MiniZinc (dzn), OPL or MATLAB text, {_CONVERT}",
    r"^ROWS\s*$": f"a model in MPS format, {_CONVERT}",
    r"^[ \t]*subject to\b": f"a model in LP format, {_CONVERT}",
    r"^[ \t]*\w+\s*(=|<-)\s*(\[|c\()": f"program code, {_CONVERT}",
}
_BY_SUFFIX = {".yaml": "YAML", ".yml": "YAML", ".toml": "TOML", ".dzn": "MiniZinc data", ".lp": "a model in LP format"}
_BY_SUFFIX[".m"] = "a MATLAB script"
QUADRATIC = (
    "its profits form a matrix, as in a quadratic or a multi-objective knapsack problem. That is another problem than "
    "the plain one. kind=quadratic reads Billionnet and Soutif's layout; for others, see hstl.kinds.Quadratic."
)


def check_bytes(data: bytes) -> None:
    for marks, what in _BY_FIRST_BYTES.items():
        if data.startswith(marks):
            raise FileFault(f"this is {what}.")
    if data.startswith(b"PK\x03\x04") and zipfile.is_zipfile(io.BytesIO(data)):
        try:
            members = zipfile.ZipFile(io.BytesIO(data)).namelist()
        except (zipfile.BadZipFile, ValueError, NotImplementedError):
            return
        if "[Content_Types].xml" not in members:
            descriptions = (what for end, what in _BY_MEMBER.items() if any(name.endswith(end) for name in members))
            raise FileFault(f"this is {next(descriptions, 'a zip archive; unpack it')}.")


def check_text(text: str, path: Path) -> None:
    if description := _BY_SUFFIX.get(path.suffix.lower()):
        raise FileFault(f"this is {description}, {_CONVERT}.")
    for pattern, what in _BY_TEXT.items():
        if re.search(pattern, text[:20_000], re.MULTILINE | re.IGNORECASE):
            raise FileFault(f"this is {what}.")


def check_not_quadratic(widths: Ints) -> None:
    """Such files hold a triangle, or a square beside a line of weights."""
    steps = "".join({1: "-", -1: "+"}.get(before - after, " ") for before, after in pairwise(widths[:20_000].tolist()))
    size = widths.max(initial=0)
    if (
        "---" in steps
        or "++++" in steps
        or (size > 4 and (widths == size).sum() in (size + 1, size + 2) and widths[0] < 3)
    ):
        raise FileFault(QUADRATIC)
