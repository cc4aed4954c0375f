"""A table, and its forms as CSV, Markdown and LaTeX. Users' text stays text in each."""

import csv
import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

ABSENT = "\u2013"
_LATEX = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    ABSENT: "--",
}


@dataclass
class Table:
    """`frame` holds the full values. Pages show the `shown` columns, by `formats`, with `bold` cells."""

    title: str
    frame: pd.DataFrame
    note: str = ""
    formats: dict[str, str] = field(default_factory=dict)
    bold: pd.DataFrame | None = None
    shown: list[str] | None = None

    def where(self, column: str, value: object) -> "Table":
        rows = self.frame[column] == value
        shown = [name for name in self.columns if name != column]
        bold = None if self.bold is None else self.bold[rows]
        return Table(self.title, self.frame[rows], self.note, self.formats, bold, shown)

    @property
    def columns(self) -> list[str]:
        return self.shown or [str(name) for name in self.frame.columns]

    @property
    def headings(self) -> list[str]:
        return [name.replace("_percent", " %").replace("_", " ") for name in self.columns]

    @property
    def text_columns(self) -> list[bool]:
        """Which of the shown columns are aligned left."""
        return [any(isinstance(value, str) for value in self.frame[name].tolist()[:50]) for name in self.columns]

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
        writer.writerow(map(_spreadsheet_cell, self.frame.columns))
        columns = (map(_spreadsheet_cell, values.tolist()) for _, values in self.frame.items())
        writer.writerows(zip(*columns, strict=True))
        return output.getvalue()

    def markdown(self) -> str:
        rows = [[_markdown(heading) for heading in self.headings]]
        rows.append(["---" if is_text else "---:" for is_text in self.text_columns])
        rows += [[f"**{_markdown(text)}**" if bold else _markdown(text) for text, bold in row] for row in self.cells()]
        return "".join(f"| {' | '.join(row)} |\n" for row in rows) + (
            f"\n{_markdown(self.note)}\n" if self.note else ""
        )

    def latex(self) -> str:
        """For `\\input`, with the booktabs and longtable packages."""
        layout = "".join("l" if is_text else "r" for is_text in self.text_columns)
        rows = (
            " & ".join(rf"\textbf{{{_latex(t)}}}" if bold else _latex(t) for t, bold in row) for row in self.cells()
        )
        lines = [
            r"% Needs \usepackage{booktabs,longtable}",
            rf"\begin{{longtable}}{{{layout}}}",
            rf"\caption[{{{_latex(self.title)}}}]{{{_latex(f'{self.title}. {self.note}'.strip())}}}\\",
            r"\toprule",
            " & ".join(map(_latex, self.headings)) + r" \\",
            r"\midrule\endhead",
            *(row + r" \\" for row in rows),
            r"\bottomrule",
            r"\end{longtable}",
        ]
        return "\n".join(lines) + "\n"


def is_absent(value: Any) -> bool:
    return value is None or value is pd.NA or (isinstance(value, float) and not math.isfinite(value))


def cell_text(value: Any, spec: str | None = None) -> str:
    if is_absent(value):
        return ABSENT
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return ", ".join(cell_text(item, spec) for item in value)
    if isinstance(value, float) or (spec and isinstance(value, int)):
        whole_digits = len(f"{abs(value):.0f}")
        return format(value + 0.0, spec or f".{max(7, whole_digits)}g")
    return re.sub(r"[\x00-\x1f\x7f]", " ", str(value))


def _spreadsheet_cell(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return " ".join(map(str, value))
    if isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value):
        return "'" + value  # Or a spreadsheet would run it as a formula.
    return "" if is_absent(value) else value


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|~$&])", r"\\\1", text)


def _latex(text: str) -> str:
    return "".join(_LATEX.get(letter, letter) for letter in text)
