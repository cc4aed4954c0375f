"""What the columns of an outside table mean: by the user's word, by our names, or by the field's usual ones."""

import re
import shlex
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from hstl.errors import HstlError, unknown
from hstl.problems.formats.headers import MOST_HEADERS, words
from hstl.problems.formats.rows import HEADER_SEARCH_ROWS, Row, cell_text, is_blank
from hstl.problems.formats.spelling import is_number

SPELLINGS = dict.fromkeys(("mean", "avg", "average"), "mean") | {"best": "best", "worst": "worst"}
SPELLINGS |= dict.fromkeys(("std", "sd", "stdev", "stddev"), "std")
OUR_NAMES = ("algorithm", "problem", "profit", "seed", "run", "seconds", "evaluations", "feasible", "violation")
OUR_NAMES_OF_MEANS = ("mean", "std", "best", "worst", "runs", "source")
ALL_NAMES = (*OUR_NAMES, "solution", *OUR_NAMES_OF_MEANS)
NAMES = ("algorithm", "problem")
_UNKNOWN = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\u2013", "\u2014"}
# As `words` gives them.
_LABELS = {"id", "name", "no", "number", "path"}
_AMOUNTS = {"value", "val", "profit", "fitness", "fitnes", "objective", "obj", "result"}
_USUAL = {
    "problem": {"problem", "instance", "inst", "file", "filename", "dataset", "data set", "benchmark", "test case"},
    "algorithm": {"algorithm", "algo", "alg", "method", "solver", "heuristic", "metaheuristic", "optimizer"},
    "feasible": {"i feasible", "feasibility", "valid", "i valid"},
    "seed": {"seed", "random seed"},
    "evaluations": {"evaluation", "eval", "n eval", "num evaluation", "nfe", "nfev"},
}
_TIMES, _SECONDS = {"time", "runtime", "elapsed", "cpu", "run", "wall"}, {"s", "sec", "second"}


@dataclass(frozen=True)
class Told:
    """What the user says of a table. `columns` has its headers, by our names."""

    algorithms: tuple[str, ...]
    problem: str | None
    columns: Mapping[str, str]

    @classmethod
    def of(cls, algorithm: Any, problem: Any, columns: Any) -> Self:
        names = () if algorithm is None else tuple(algorithm) if isinstance(algorithm, list | tuple) else (algorithm,)
        if not all(isinstance(each, str) and each.strip() for each in (*names, "x" if problem is None else problem)):
            raise HstlError("algorithm and problem take a name, as text that is not empty.")
        if not isinstance(columns := {} if columns is None else columns, Mapping):
            raise HstlError("columns takes a dict, such as {'profit': 'gain'}.")
        for name in columns.keys() - set(ALL_NAMES):
            raise HstlError(f"--column takes our name first, as in profit=gain. {unknown('name', name, ALL_NAMES)}")
        headers = {name: cell_text(header).casefold() for name, header in columns.items()}
        if len(set(headers.values())) < len(headers):
            raise HstlError("--column: one column cannot hold two things.")
        return cls(tuple(map(str.strip, names)), problem and problem.strip(), headers)

    def names(self, cells: Sequence[Any]) -> list[str]:
        """A header in small letters, with our names for the columns that we know."""
        typed = [cell_text(cell) for cell in cells]
        told = {header: name for name, header in self.columns.items()}
        names = [each.casefold() for each in typed]
        names = [told.get(name, f"their {name}" if name in self.columns else name) for name in names]
        is_free = [each.casefold() not in told and each not in self.algorithms for each in typed]
        if "problem" not in names and "instance" in names:
            names[names.index("instance")] = "problem"
        meanings = [
            _meaning(each) if free and name not in ALL_NAMES else ""
            for each, name, free in zip(typed, names, is_free, strict=True)
        ]
        has_runs = not {"seed", "run"}.isdisjoint((*names, *meanings))  # Then a mean is that of a run's population.
        has_runs &= "mean" not in names or not {"profit", "best profit"}.isdisjoint(meanings)
        if "mean" in (*names, *meanings) and "profit" not in names and not has_runs:
            meanings = [{"best profit": "best", "profit": ""}.get(each, each) for each in meanings]
        else:
            meanings = ["profit" if each == "best profit" else "" if each in SPELLINGS else each for each in meanings]
        # Of two that could be one thing, neither is taken.
        usable = {each for each, count in Counter(meanings).items() if count == 1} - {"", *names, *self.columns}
        return [each if each in usable else name for each, name in zip(meanings, names, strict=True)]

    def header_in(self, rows: Sequence[Row]) -> int | None:
        """The first row of titles with the most of the columns that we need."""
        scores = [self.likeness(cells) for _, cells in rows[:HEADER_SEARCH_ROWS]]
        return scores.index(max(scores)) if any(scores) else None

    def likeness(self, cells: Sequence[Any]) -> int:
        """To a header, from 0."""
        filled = [cell for cell in cells if not is_blank(cell)]
        if not filled or len(cells) > MOST_HEADERS or 2 * sum(map(is_number, filled)) > len(filled):
            return 0
        names = set(self.names(cells))
        needed = names & {"algorithm", "problem", "profit", "mean", *map(str.casefold, self.algorithms)}
        is_lone = len(filled) == 1 and not (self.algorithms and self.problem)
        return 0 if is_lone or names.isdisjoint((*needed, "seed", "run")) else 1 + len(needed)


def _meaning(header: str) -> str:
    found = words(header)
    for name, usual in _USUAL.items():
        if " ".join(word for word in found if word not in _LABELS) in usual:
            return name
    with_units = set(words(header.replace("(", " ").replace("[", " ")))
    if with_units & _SECONDS and with_units & _TIMES and with_units <= _SECONDS | _TIMES | {"in"}:
        return "seconds"
    rest = " ".join(word for word in found if word not in _AMOUNTS)
    if rest in ("std dev", "standard deviation", "st dev"):
        return "std"
    if _AMOUNTS.isdisjoint(found):
        return SPELLINGS.get(rest, "")
    return {"": "profit", "total": "profit", "final": "profit", "best": "best profit"}.get(
        rest, SPELLINGS.get(rest, "")
    )


def column_option(name: str, header: str) -> str:
    return f"--column {shlex.quote(f'{name}={header}')}"


def is_given(name: str, cell: Any) -> bool:
    """Of a cell in the column of this name."""
    if name in NAMES:
        return not is_blank(cell)
    unknowns = _UNKNOWN if name in (*OUR_NAMES, "solution") else _UNKNOWN - {"none"}  # As in repair=none.
    return cell is not None and not (isinstance(cell, str) and cell.strip().casefold() in unknowns)


def owner_and_figure(title: str) -> tuple[str, str]:
    """`GA std` holds a figure of `GA`, and a bare `GA` holds its means."""
    parts = re.fullmatch(rf"(.+?)[ _.(-]+({'|'.join(SPELLINGS)})\)?", title, re.IGNORECASE)
    return (parts[1], SPELLINGS[parts[2].casefold()]) if parts else (title, "mean")
