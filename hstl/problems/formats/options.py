"""What a user may say about a file, and how readers report a fault in one."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any

from hstl.errors import HstlError, check_choice
from hstl.problems.decimals import BadValue
from hstl.problems.floats import read_decimal
from hstl.problems.formats.words import parse_layout, parts_in
from hstl.problems.problem import Problem, scale
from hstl.problems.reading import Reading
from hstl.problems.shipped import PLAIN, kind_named

MAX_FILE_BYTES = 2**30
LAYOUTS = ("plain", "kplib", "jooken", "orlib", "mkp", "mknap2")
FORMATS = ("auto", *LAYOUTS, "pisinger", "csv", "tsv", "xlsx", "parquet", "json")
COLUMN_OPTIONS = ("profit_column", "weight_columns", "name_column")
_OF_CELLS = ("auto", "csv", "tsv", "xlsx", "parquet")


@dataclass(frozen=True)
class ReadOptions:
    """The same names serve as keywords of `hstl.load`, configuration keys and command-line flags."""

    format: str = "auto"
    capacity: Any = None
    profit_column: str | None = None
    weight_columns: Sequence[str] | None = None
    name_column: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    layout: str | None = None
    kind: Any = None

    def __post_init__(self) -> None:
        check_choice("format", self.format, FORMATS)
        if self.kind not in (None, PLAIN):
            kind_named(self.kind)
        if self.decimal is not None:
            check_choice("decimal", self.decimal, ("point", "comma"))
        if isinstance(self.capacity, list):
            for value in self.capacity:
                if isinstance(value, str) and re.search(r",|^0\d\d$", value):
                    raise HstlError(
                        f"capacity: cannot read {value!r}. Write a decimal point and no thousands separators. "
                        "Several capacities are --capacity 6 15, or in a sweep 'capacity=[6,15]'."
                    )
        if isinstance(self.weight_columns, str | int):
            object.__setattr__(self, "weight_columns", [self.weight_columns])
        if self.layout is not None:
            (parse_layout if self.kind in (None, PLAIN) else parts_in)(self.layout)
            if rivals := self.given(*COLUMN_OPTIONS, *([] if self.format in _OF_CELLS else ["format"])):
                raise HstlError(f"layout says what every number is, so {rivals[0]} cannot apply; leave one out.")

    @property
    def capacities(self) -> Sequence[Any]:
        """`capacity` as a list, which is `[None]` if none was given."""
        return self.capacity if isinstance(self.capacity, list | tuple) else [self.capacity]

    def given(self, *names: str) -> tuple[str, ...]:
        """Those of these options, or of all, that were set."""
        changed = (field.name for field in fields(self) if getattr(self, field.name) is not None)
        return tuple(
            name for name in changed if name in (names or (name,)) and (name != "format" or self.format != "auto")
        )


class FileFault(HstlError):
    """Something wrong in a file, at a line or another named place. The caller adds the file's name."""

    def __init__(self, message: str, place: int | str | None = None) -> None:
        super().__init__(f"{describe_place(place)}: {message}" if place else message)
        self.cause = message


def describe_place(place: int | str) -> str:
    return f"line {place}" if isinstance(place, int) else place


def build_problem(
    profits: Sequence[Any],
    weights: Sequence[Sequence[Any]],
    capacities: Sequence[Any],
    place_of: Callable[[int, int], int | str | None],
    options: ReadOptions,
    reading: Reading,
    *,
    name: str = "",
    optimum: Any = None,
    item_names: list[str] | None = None,
) -> Problem:
    """A problem whose faults are traced to the file.

    `place_of(row, position)` numbers the rows: 0 is profits, 1 to m are weights, and m + 1 is capacities.
    """
    if options.capacity is not None:
        capacities, optimum = options.capacity, None  # A stated optimum was for the file's capacity.
        if isinstance(capacities, list):
            capacities = [_as_in_a_file(each) for each in capacities]
    try:
        scaled, rounding = scale(profits, weights, capacities)
    except BadValue as fault:
        if fault.row == "capacities":
            place = place_of(len(weights) + 1, fault.position) if options.capacity is None else None
        else:
            place = place_of(0 if fault.row == "profits" else int(fault.row.split()[-1]), fault.position)
        raise FileFault(str(fault), place) from None
    problem = Problem.from_scaled(scaled, name).relabelled(optimum=optimum)
    problem.item_names, problem.reading = item_names, reading.noting(rounding)
    return problem


def _as_in_a_file(value: Any) -> Any:
    return read_decimal(value) if isinstance(value, str) and re.fullmatch(r"\d+\.\d+", value) else value
