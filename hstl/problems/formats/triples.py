"""One problem in three files: NAME_p, NAME_w and NAME_c, as in John Burkardt's collection."""

import re
from pathlib import Path

from hstl.problems.formats.numbers import Numbers, split_at_spaces
from hstl.problems.formats.options import COLUMN_OPTIONS, ReadOptions, build_problem
from hstl.problems.formats.text import decode
from hstl.problems.problem import Problem
from hstl.problems.reading import Reading

_MEMBER = re.compile(r"(.+_)([pwcs])((?:\.\w+)?)", re.IGNORECASE)  # `s` holds a solution.


def members(path: Path) -> list[Path]:
    """The files of profits, weights and capacity that this one belongs with, if any."""
    if not (name := _MEMBER.fullmatch(path.name)):
        return []
    files = [path.with_name(name[1] + letter + name[3]) for letter in ("PWC" if name[2].isupper() else "pwc")]
    if not files[0].is_file() or not files[1].is_file():
        return []
    with files[0].open("rb") as file:
        widths = [len(cells) for _, cells in split_at_spaces(file.read(2000).replace(b"\0", b"").decode("latin-1"))]
    return files if len(widths) == 1 or set(widths) == {1} else []  # A whole problem has more than one vector.


def read_triple(files: list[Path], options: ReadOptions) -> Problem:
    present = files if options.capacity is None else files[:2]
    texts = [decode(file.read_bytes(), options.encoding, str(file)) for file in present]
    lines = [
        [(f"{file.name}, line {place}", cells) for place, cells in split_at_spaces(text)]
        for file, text in zip(present, texts, strict=True)
    ]
    parts = [Numbers(each, options, keeps_titles=True) for each in lines]
    profits, weights, *limits = (part.at(range(len(part.cells))) for part in parts)
    return build_problem(
        profits,
        [weights],
        limits[0] if limits else [],
        lambda row, position: parts[row].place_of(position),
        options,
        Reading("the _p, _w and _c files", ignored=options.given(*COLUMN_OPTIONS, "layout", "format")),
        name=files[0].stem[:-2],
    )
