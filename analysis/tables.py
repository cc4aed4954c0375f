"""A table, and its forms as CSV and Markdown. Users' text stays text in each."""

import csv
import io
import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import pandas as pd

from hstl.text.display import on_one_line

ABSENT = "\u2013"
ALL_DIGITS = ".15g"  # That a float is sure of.
_MOST_PLAIN_DIGITS = 7


@dataclass
class Table:
    """Pages show the `shown` columns of `frame`, by `formats`, with `bold` cells."""

    title: str
    frame: pd.DataFrame
    note: str = ""
    formats: dict[str, str] = field(default_factory=dict)
    bold: pd.DataFrame | None = None
    shown: list[str] | None = None
    is_matrix: bool = False  # Its columns are named after algorithms, and hold figures as text.
    footer_rows: int = 0
    titles: dict[str, str] = field(default_factory=dict)  # Headings that say more than their columns' names.
    has_ranks: bool = False
    caveats: list[str] = field(default_factory=list)  # The report says these once, and not under each table.
    groups: dict[str, str] = field(default_factory=dict)  # A heading above several columns, by column.
    block_columns: int = 0  # The first so many are the same for all rows of a problem, and are printed once.
    stored: pd.DataFrame | None = None  # For programs, where `frame` is rounded or arranged for print.

    @property
    def values(self) -> pd.DataFrame:
        return self.frame if self.stored is None else self.stored

    def alone(self) -> "Table":
        """For a file of its own."""
        return replace(self, note=" ".join([self.note, *self.caveats]).strip(), caveats=[])

    def _rows(self, positions: Any) -> "Table":
        bold = None if self.bold is None else self.bold.iloc[positions]
        return replace(self, frame=self.frame.iloc[positions], bold=bold)

    def by_problem(self) -> dict[Any, "Table"]:
        rest = replace(self, shown=[name for name in self.columns if name != "problem"])
        return {name: rest._rows(positions) for name, positions in self.frame.groupby("problem").indices.items()}

    def in_natural_order(self) -> "Table":
        """For reading. The frame itself keeps the order in which problems were asked for."""
        if self.is_matrix or self.columns[:1] != ["problem"]:
            return self
        names = self.frame["problem"].tolist()
        keys = {name: (natural_key(name), name) for name in set(names)}
        return self._rows(sorted(range(len(names)), key=lambda row: keys[names[row]]))

    @property
    def columns(self) -> list[str]:
        return self.shown or [str(name) for name in self.frame.columns]

    @property
    def headings(self) -> list[str]:
        if self.is_matrix:
            return self.columns
        return [self.titles.get(name, name.replace("_percent", " %").replace("_", " ")) for name in self.columns]

    @property
    def spans(self) -> list[tuple[str, int]]:
        """Each of the `groups`, and how many columns it covers."""
        names = (self.groups.get(name, "") for name in self.columns)
        return [(group, len(list(own))) for group, own in itertools.groupby(names)]

    @property
    def text_columns(self) -> list[bool]:
        """Which of the shown columns are aligned left."""
        if self.is_matrix:
            return [index == 0 for index in range(len(self.columns))]
        return [
            not heading or any(isinstance(value, str) and value for value in self.frame[name].tolist()[:50])
            for name, heading in zip(self.columns, self.headings, strict=True)
        ]

    def cells(self) -> Iterator[list[tuple[str, bool]]]:
        """Each row as pairs of text and whether it is bold."""
        texts = [
            [cell_text(value, self.formats.get(name)) for value in self.frame[name].tolist()] for name in self.columns
        ]
        plain = [False] * len(self.frame)
        marks = [
            self.bold[name].tolist() if self.bold is not None and name in self.bold else plain for name in self.columns
        ]
        for row, marked in zip(zip(*texts, strict=True), zip(*marks, strict=True), strict=True):
            yield list(zip(row, marked, strict=True))

    def csv(self) -> str:
        output = io.StringIO()
        writer = csv.writer(output, lineterminator="\n")
        writer.writerow(map(_spreadsheet_cell, self.values.columns))
        columns = (map(_spreadsheet_cell, values.tolist()) for _, values in self.values.items())
        writer.writerows(zip(*columns, strict=True))
        return output.getvalue()

    def markdown(self) -> str:
        pairs = zip(self.columns, self.headings, strict=True)
        rows = [[as_markdown(heading and f"{self.groups.get(name, '')} {heading}".strip()) for name, heading in pairs]]
        rows.append(["---" if is_text else "---:" for is_text in self.text_columns])
        rows += [
            [f"**{as_markdown(text)}**" if bold else as_markdown(text) for text, bold in row] for row in self.cells()
        ]
        return "".join(f"| {' | '.join(row)} |\n" for row in rows) + (
            f"\n{as_markdown(self.note)}\n" if self.note else ""
        )


def is_absent(value: Any) -> bool:
    return value is None or value is pd.NA or (isinstance(value, float) and not math.isfinite(value))


def cell_text(value: Any, spec: str | None = None) -> str:
    if is_absent(value):
        return ABSENT
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return ", ".join(cell_text(item, spec) for item in value)
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, int) and spec == ALL_DIGITS:
        return str(value)
    if isinstance(value, float) or (spec and isinstance(value, int)):
        whole_digits = len(f"{abs(value):.0f}")
        text = format(value + 0.0, spec or f".{min(max(7, whole_digits), 15)}g")
        return f"{value:.0f}" if "e+" in text and whole_digits <= _MOST_PLAIN_DIGITS else text
    return on_one_line(str(value))


def _spreadsheet_cell(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return " ".join(map(str, value))
    if isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value):
        return "'" + value  # Or a spreadsheet would run it as a formula.
    return "" if is_absent(value) else value


def as_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|~$&])", r"\\\1", text)


def natural_key(name: object) -> list[tuple[str, int]]:
    """f2 sorts before f10."""
    return [(text.casefold(), int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d{0,100})", str(name))]
