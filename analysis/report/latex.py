"""A table as LaTeX floats that fit the page of a plain article, in one column or two.

Nothing is scaled. Text wraps, and a table that is still too wide or too long continues in further floats.
"""

import itertools
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from ..tables import Table
from .typesetting import DIGIT_SPACE, break_lines, escape, paragraph, width

# Points: the text of a one-column article, a column of a two-column one, and the space between cells.
_PAGE, _COLUMN, _GUTTER = 344.0, 229.0, 6.0
_LINES_A_PAGE, _MOST_LINES_A_CELL = 50, 30
_WRAPS = (math.inf, 270.0, 200.0, 140.0, 100.0, 76.0, 60.0, 48.0)
_WRAP_WHEN_SPLIT = 76.0
_KEYS = (
    "problem",
    "algorithm",
    "against",
    "first",
    "second",
    "parameter",
    "factor",
    "level",
)  # Repeated in every part.
_OF_A_PROBLEM = ("reference", "reference_kind")
_FLOATS_BETWEEN_FLUSHES = 4  # LaTeX holds only so many at once.


class _Cell(NamedTuple):
    lines: list[str]
    bold: bool = False

    @property
    def width(self) -> float:
        return max(width(line, self.bold) for line in self.lines)


class _Column(NamedTuple):
    is_text: bool
    is_key: bool
    heading: _Cell
    cells: list[_Cell]
    width: float


def _cell(text: str, bold: bool, wrap: float) -> _Cell:
    mean, sign, spread = text.partition(" \u00b1 ")
    lines = [mean, *re.split(r" (?=\d+/)", f"\u00b1{spread}")] if sign and wrap < math.inf else [text]
    lines = [short for line in lines for short in break_lines(line, max(wrap, 60 if sign else 0), bold)]
    if len(lines) > _MOST_LINES_A_CELL:
        lines = [*lines[: _MOST_LINES_A_CELL - 1], "\u2026"]
    return _Cell(lines, bold)


def _lined_up(texts: set[str]) -> dict[str, str]:
    """With standard deviations of one width, so that the means stand under each other too."""
    spreads = {text: found for text in texts if (found := re.search(r"(?<=\u00b1 )[\d.]+", text))}
    widest = max((len(found[0]) for found in spreads.values()), default=0)
    return {
        text: text[: found.start()] + DIGIT_SPACE * (widest - len(found[0])) + text[found.start() :]
        for text, found in spreads.items()
    }


def _columns(table: Table, rows: list[list[tuple[str, bool]]], kept: list[int], wrap: float) -> list[_Column]:
    columns: list[_Column] = []
    names, headings, are_text = table.columns, table.headings, table.text_columns
    for index in kept:
        entries = {row[index] for row in rows}
        padded = _lined_up({text for text, _ in entries}) if table.is_matrix and wrap == math.inf else {}
        distinct = {(text, bold): _cell(padded.get(text, text), bold, wrap) for text, bold in entries}
        widest = max((cell.width for cell in distinct.values()), default=0)
        longest_word = min(wrap, max(map(width, headings[index].split()), default=0))
        heading = _Cell(break_lines(headings[index], max(widest, longest_word, 30) if wrap < math.inf else wrap))
        is_key = not columns or (names[index] in _KEYS and columns[-1].is_key and not table.is_matrix)
        cells = [distinct[row[index]] for row in rows]
        columns.append(_Column(are_text[index], is_key, heading, cells, max(widest, heading.width)))
    return columns


def _total(columns: list[_Column]) -> float:
    return sum(column.width + _GUTTER for column in columns) - _GUTTER


def _side_by_side(table: Table, rows: list[list[tuple[str, bool]]], kept: list[int]) -> list[list[_Column]]:
    for wrap in _WRAPS:
        if _total(columns := _columns(table, rows, kept, wrap)) <= _PAGE:
            return [columns]
    columns = _columns(table, rows, kept, _WRAP_WHEN_SPLIT)
    keys, others = [each for each in columns if each.is_key], [each for each in columns if not each.is_key]
    for count in range(2, len(others)):
        size = math.ceil(len(others) / count)
        parts = [keys + others[first : first + size] for first in range(0, len(others), size)]
        if all(_total(part) <= _PAGE for part in parts):
            return parts
    return [[*keys, column] for column in others]


def _problem_headings(table: Table, rows: list[list[tuple[str, bool]]]) -> tuple[list[str], list[int]]:
    """Where problems have several rows, a line above them names each. Returns those lines, and the other columns."""
    names = table.columns
    if names[0] != "problem" or table.is_matrix or len({row[0][0] for row in rows}) == len(rows):
        return [""] * len(rows), list(range(len(names)))
    facts = [index for index, name in enumerate(names) if name in _OF_A_PROBLEM]
    lines = [row[0][0] + (f" (reference: {', '.join(row[at][0] for at in facts)})" if facts else "") for row in rows]
    return lines, [index for index in range(1, len(names)) if index not in facts]


def _typeset(cell: _Cell, align: str, anchor: str = "t") -> str:
    lines = [rf"\textbf{{{escape(line)}}}" if cell.bold else escape(line) for line in cell.lines]
    stacked = r"\\".join(lines)
    return stacked if len(lines) == 1 else rf"\begin{{tabular}}[{anchor}]{{@{{}}{align}@{{}}}}{stacked}\end{{tabular}}"


def _tabulars(table: Table, columns: list[_Column], headings: list[str], spare_lines: int) -> Iterator[list[str]]:
    aligns = ["l" if column.is_text else "r" for column in columns]
    titles = " & ".join(_typeset(column.heading, align, "b") for column, align in zip(columns, aligns, strict=True))
    opening = [rf"\begin{{tabular}}{{@{{}}{''.join(aligns)}@{{}}}}", r"\toprule", rf"{titles} \\", r"\midrule"]
    closing, page_lines = [r"\bottomrule", r"\end{tabular}"], _LINES_A_PAGE - max(len(c.heading.lines) for c in columns)
    body: list[str] = []
    left, above = float(page_lines - spare_lines), ""
    for index, heading in enumerate(headings):
        cells = [column.cells[index] for column in columns]
        height = max(len(cell.lines) for cell in cells)
        caption = _Cell(break_lines(heading, max(_total(columns), _COLUMN), bold=True), bold=True)
        if body and left < height + (len(caption.lines) + 0.5) * (heading != above):
            yield opening + body + closing
            body, left, above = [], page_lines, ""
        if heading != above:
            body += [r"\addlinespace[3pt]"] if body else []
            body.append(rf"\multicolumn{{{len(columns)}}}{{@{{}}l@{{}}}}{{{_typeset(caption, 'l')}}} \\")
            left, above = left - len(caption.lines) - 0.5, heading
        if body and index == len(headings) - table.footer_rows:
            body.append(r"\midrule")
        body.append(" & ".join(map(_typeset, cells, aligns)) + r" \\" + ("[1.5pt]" if height > 1 else ""))
        left -= height + 0.2 * (height > 1)
    yield opening + body + closing


def latex_table(table: Table, name: str) -> str:
    """For `\\input`, with the booktabs package. Its label is `tab:NAME`."""
    rows = list(table.cells())
    headings, kept = _problem_headings(table, rows)
    parts = _side_by_side(table, rows, kept)
    note_lines = 1 + math.ceil(1.1 * width(table.note) / _COLUMN)
    is_narrow = all(_total(part) <= _COLUMN for part in parts)
    kind, lines = "table" if is_narrow else "table*", [r"% Needs \usepackage{booktabs}"]
    tabulars = itertools.chain.from_iterable(
        _tabulars(table, part, headings, 0 if number else note_lines) for number, part in enumerate(parts)
    )
    count = 0
    for count, tabular in enumerate(tabulars, 1):
        caption = rf"\caption{{{paragraph(table.title)}.}}\label{{tab:{name}}}"
        if count > 1:
            caption = rf"\caption[]{{{paragraph(table.title)}, continued.}}\label{{tab:{name}-{count}}}"
            caption = r"\addtocounter{table}{-1}" + caption
        lines += [rf"\begin{{{kind}}}[tp]", caption, r"\smallskip\centering\fontsize{8}{9.5}\selectfont"]
        lines += [rf"\setlength{{\tabcolsep}}{{{_GUTTER / 2:g}pt}}", *tabular]
        if count == 1 and table.note:
            lines.append(rf"\par\smallskip\raggedright {paragraph(table.note)}\par")
        lines.append(rf"\end{{{kind}}}")
        if count % _FLOATS_BETWEEN_FLUSHES == 0:
            lines.append(r"\clearpage")
    if count > _FLOATS_BETWEEN_FLUSHES:
        lines.append(r"\clearpage")
    return "\n".join(lines) + "\n"
