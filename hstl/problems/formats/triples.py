"""One problem in three files: `values`, `weights` and `capacity`, or John Burkardt's NAME_p, NAME_w and NAME_c."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from hstl.arrays import Ints
from hstl.problems.formats.numbers import Numbers
from hstl.problems.formats.options import COLUMN_OPTIONS, FileFault, ReadOptions, build_problem
from hstl.problems.formats.spelling import Number
from hstl.problems.formats.splitting import split_at_spaces, without_labels
from hstl.problems.formats.text import decode
from hstl.problems.problem import Problem, several_knapsacks
from hstl.problems.reading import Reading

_ROLES = (("p", "profits", "profit", "values", "value"), ("w", "weights", "weight"), ("c", "capacity", "capacities"))
_SPELLINGS = "|".join(word for role in (*_ROLES, ("s", "solution", "selection")) for word in role)
_MEMBER = re.compile(rf"^(.+[_-]|(?![pwcs]\b))({_SPELLINGS})((?:\.\w+)?)$", re.IGNORECASE)
# A first line of words, or the one that pandas writes for a column without a name. `NA` is a missing value.
_HEADER = re.compile(r'\s*+(?!(?i:n/?an?|null|none)\b)(,0|[,"]*+[^\W\d](?:[^\d\n]|(?<=[^\W\d])\d++)*+)\n')


def members(path: Path) -> list[Path]:
    """The files of profits, weights and capacity that this one belongs with, if any."""
    if not (name := _MEMBER.fullmatch(path.name)):
        return []
    in_its_case = str.upper if name[2].isupper() else str.title if name[2].istitle() else str.lower
    files = []
    for letter, *words in _ROLES:
        spellings = [letter] if len(name[2]) == 1 else words
        endings = [name[3]] if len(name[2]) == 1 else [name[3], ".txt", ".csv", ""]
        paths = [path.with_name(name[1] + in_its_case(word) + ending) for ending in endings for word in spellings]
        files.append(next(filter(Path.is_file, paths), paths[0]))
    is_a_member = path in files or name[2].lower().startswith("s")
    if not is_a_member or not files[0].is_file() or not files[1].is_file():
        return []
    return files if any(map(_opens_as_a_vector, files[::2])) else []  # A whole problem has more than one.


def _opens_as_a_vector(file: Path) -> bool:
    if not file.is_file():
        return False
    with file.open("rb") as opened:
        return _is_vector(split_at_spaces(opened.read(2000).replace(b"\0", b"").decode("latin-1")).widths)


def _is_vector(widths: Ints) -> bool:
    return len(widths) == 1 or set(widths.tolist()) == {1}


def _read_member(file: Path, options: ReadOptions) -> tuple[Numbers, list[Number]]:
    """A header and labels are passed over. Commas part values if they part the header."""
    text = decode(file.read_bytes(), options.encoding)
    header = _HEADER.match(text)
    split = split_at_spaces(text.replace(",", " ") if header and "," in header[0] else text)
    if header and len(split.widths):
        split = split.keeping(np.repeat(split.places > header[0].count("\n"), split.widths))
    numbers = Numbers(without_labels(split), options, keeps_titles=True)
    try:
        numbers.check_not_negative(everything := range(len(numbers.cells)))
        return numbers, numbers.at(everything)
    except FileFault as fault:
        raise FileFault(f"{file.name}, {fault}") from None


def read_triple(files: list[Path], options: ReadOptions) -> Problem:
    if options.capacity is None and not files[2].is_file():
        raise FileFault(f"there is no file {files[2].name} beside it. Give --capacity (in a sweep, capacity=).")
    present = files if options.capacity is None else files[:2]
    parts, (profits, weights, *limits) = zip(*(_read_member(file, options) for file in present), strict=True)
    if not _is_vector(parts[0].widths):
        raise FileFault(f"{files[0].name} has {parts[0].shape()}. Keep only the profits, in one row or column.")
    rows = [weights]
    if len(weights) != len(profits) and not _is_vector(parts[1].widths):
        rows = [weights[start:stop] for start, stop in pairwise([0, *parts[1].widths.cumsum()])]
    elif len(weights) != len(profits):
        raise FileFault(f"{files[0].name} has {len(profits):,} values, but {files[1].name} has {len(weights):,}.")

    def place_of(row: int, position: int) -> str:
        if row and len(rows) > 1:
            return " or ".join(file.name for file in present[1:])
        return f"{files[row].name}, line {parts[row].place_of(position)}"

    if limits and len(limits[0]) > len(rows) == 1:
        raise FileFault(
            f"{files[2].name}: {several_knapsacks(len(limits[0]))} If it is one number, write it without a comma."
        )
    has_counts = profits[:1] == weights[:1] == [len(profits) - 1]
    note = "both files begin with what may be the number of items. If it is, delete it: it was read as an item."
    reading = Reading(
        notes=((note,) if has_counts else ()),
        source=", ".join(file.name for file in present),
        ignored=options.given(*COLUMN_OPTIONS, "layout", "format"),
    )
    name = _MEMBER.sub(r"\1", files[0].name)[:-1] or files[0].absolute().parent.name
    return build_problem(profits, rows, limits[0] if limits else [], place_of, options, reading, name=name)
