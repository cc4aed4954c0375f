"""Where a search starts: its own random draws, or a packing that takes the place of its first member."""

import hashlib
import os
import re
import reprlib
from pathlib import Path
from typing import Any

import numpy as np

from hstl.arrays import Bits
from hstl.errors import HstlError, unknown
from hstl.evaluation.scorers import Scorer, greedy_packing
from hstl.problems.problem import Problem

COINS, EMPTY, GREEDY = NAMED_STARTS = ("coins", "empty", "greedy")
NEVER_STARTED = "`start` is set, but the search never called evaluate.start(packing)."
_STORED = re.compile(r"([1-9]\d{0,8}) items: ((?:[0-9a-f]{2})+)")  # Its bits, as in a run's `solution`.


def is_packing(value: Any) -> bool:
    """A list of numbers, as opposed to a list of starts."""
    is_list = isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1
    return is_list and len(value) > 0 and all(isinstance(each, int | float | np.number | np.bool_) for each in value)


def as_start(key: str, value: Any) -> str:
    """A name stays as it is. A packing, or a file of one, becomes text that holds it, so that a folder has it too."""
    if isinstance(value, str) and (value in NAMED_STARTS or is_stored_packing(value)):
        return value
    if isinstance(value, str | os.PathLike):
        value = _read(key, Path(value).expanduser())
    if not is_packing(value) or not np.isin(value, (0, 1)).all():
        raise HstlError(
            f"{key} must be {', '.join(NAMED_STARTS)}, a file, or one 0 or 1 an item; not {reprlib.repr(value)}."
        )
    return f"{len(value)} items: {np.packbits(np.asarray(value, np.bool_)).tobytes().hex()}"


def is_stored_packing(start: str) -> bool:
    found = _STORED.fullmatch(start)
    return found is not None and len(found[2]) == 2 * -(-int(found[1]) // 8)


def _read(key: str, file: Path) -> list[bool]:
    from hstl.problems.formats import faults_in
    from hstl.problems.formats.text import decode

    if not os.path.exists(file):
        raise HstlError(f"{key}: {unknown('start', file, NAMED_STARTS)} No file has that name either.")
    with faults_in(f"{key}: {file}"):
        text = re.sub(r"#.*", "", decode(file.read_bytes(), None)).casefold()
        words = re.findall(r"[^\s,;|()\[\]'\"]+", text.replace("true", "1").replace("false", "0"))
        words = list(words[0]) if len(words) == 1 and words[0].isdecimal() else words
        odd = [word for word in words if not re.fullmatch(r"[01](\.0*)?(e[+-]?0+)?", word)]
        if odd or not words:
            found = repr(odd[0][:40]) if odd else "nothing"
            raise HstlError(f"expected one 0 or 1 an item, with no header, but found {found}.")
    return [word.startswith("1") for word in words]


def check_length(key: str, start: str, problem: Problem) -> None:
    if (found := _STORED.fullmatch(start)) and int(found[1]) != problem.items:
        raise HstlError(f"{key} is a packing of {int(found[1]):,} items, but {problem.name} has {problem.items:,}.")


def starting_packing(start: str, scorer: Scorer) -> Bits | None:
    problem = scorer.problem
    if start in NAMED_STARTS:
        empty = np.zeros(problem.items, np.bool_)
        return None if start == COINS else empty if start == EMPTY else greedy_packing(scorer)
    check_length("start", start, problem)
    bits = np.frombuffer(bytes.fromhex(start.partition(": ")[2]), np.uint8)
    return np.unpackbits(bits, count=problem.items).view(np.bool_)


def short_name(start: str) -> str:
    """For a label. It tells given packings apart."""
    return f"given {hashlib.sha256(start.encode()).hexdigest()[:6]}" if is_stored_packing(start) else start
