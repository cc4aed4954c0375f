"""One problem in three files: `values`, `weights` and `capacity`, or John Burkardt's NAME_p, NAME_w and NAME_c."""

import re
from pathlib import Path

from hstl.problems.formats.numbers import Numbers, Split, split_at_spaces
from hstl.problems.formats.options import COLUMN_OPTIONS, ReadOptions, build_problem
from hstl.problems.formats.text import decode
from hstl.problems.problem import Problem
from hstl.problems.reading import Reading

_ROLES = (("p", "profits", "profit", "values", "value"), ("w", "weights", "weight"), ("c", "capacity", "capacities"))
_SPELLINGS = "|".join(word for role in (*_ROLES, ("s", "solution", "selection")) for word in role)
_MEMBER = re.compile(rf"^(.+[_-]|(?![pwcs]\b))({_SPELLINGS})((?:\.\w+)?)$", re.IGNORECASE)


def members(path: Path) -> list[Path]:
    """The files of profits, weights and capacity that this one belongs with, if any."""
    if not (name := _MEMBER.fullmatch(path.name)):
        return []
    in_its_case = str.upper if name[2].isupper() else str.title if name[2].istitle() else str.lower
    files = []
    for letter, *words in _ROLES:
        spellings = [letter] if len(name[2]) == 1 else words
        paths = [path.with_name(name[1] + in_its_case(word) + name[3]) for word in spellings]
        files.append(next(filter(Path.is_file, paths), paths[0]))
    is_a_member = path in files or name[2].lower().startswith("s")
    if not is_a_member or not files[0].is_file() or not files[1].is_file():
        return []
    with files[0].open("rb") as file:
        widths = split_at_spaces(file.read(2000).replace(b"\0", b"").decode("latin-1")).widths
    return files if len(widths) == 1 or set(widths) == {1} else []  # A whole problem has more than one vector.


def read_triple(files: list[Path], options: ReadOptions) -> Problem:
    present = files if options.capacity is None else files[:2]
    texts = [decode(file.read_bytes(), options.encoding, str(file)) for file in present]
    lines = [
        [(f"{file.name}, line {place}", cells) for place, cells in split_at_spaces(text).lines()]
        for file, text in zip(present, texts, strict=True)
    ]
    parts = [Numbers(Split.of(each), options, keeps_titles=True) for each in lines]
    profits, weights, *limits = (part.at(range(len(part.cells))) for part in parts)
    has_counts = profits[:1] == weights[:1] == [len(profits) - 1]
    note = "both files begin with what may be the number of items. If it is, delete it: it was read as an item."
    return build_problem(
        profits,
        [weights],
        limits[0] if limits else [],
        lambda row, position: parts[row].place_of(position),
        options,
        Reading(
            notes=(note,) * has_counts,
            source=", ".join(file.name for file in present),
            ignored=options.given(*COLUMN_OPTIONS, "layout", "format"),
        ),
        name=_MEMBER.sub(r"\1", files[0].name)[:-1] or files[0].absolute().parent.name,
    )
