"""A table as LaTeX floats that fit the page of the usual classes, in one column or two.

Nothing is scaled, and only text wraps. A table of algorithms side by side may turn on a narrow page. One that is still
too wide or too long continues in further floats.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from ..tables import Table
from .latex_columns import Cell, Column, Type, columns_of, total_width
from .look import Look
from .typesetting import break_lines, in_a_cell, paragraph, width

# Points: the least text width of the usual classes, their least column, and the most that a turned table may have.
_PAGE, _COLUMN, _TURNED = 344.0, 229.0, 480.0
_HEIGHT, _RULES = 500.0, 15.0  # Of a float without its caption.
_ROOMY, _USUAL, _SMALL = Type(8, 9.5, 9), Type(8, 9.5, 5), Type(7, 8, 4)
_WRAPS, _NARROW_WRAPS = (math.inf, 270.0, 200.0, 140.0, 100.0), (76.0, 60.0, 48.0)
_OF_A_PROBLEM = ("reference", "reference_kind")
_SPACE, _MOST_LINES_TOGETHER = r"\addlinespace[3pt]", 20
_FLOATS_BETWEEN_FLUSHES = 4  # LaTeX holds only so many at once.


class _Layout(NamedTuple):
    """`parts` are side by side. `above` has, for each row, the line that names its problem."""

    type: Type
    parts: list[list[Column]]
    above: list[str]


def _layout(table: Table, page: float) -> _Layout:
    """The first that fits."""
    rows, every = list(table.cells()), list(range(len(table.columns)))
    if table.block_columns:
        columns = columns_of(table, rows, every, _WRAPS[-1])
        if fitting := [each for each in (_ROOMY, _USUAL, _SMALL) if total_width(columns, each) <= page]:
            return _Layout(fitting[0], [columns], [""] * len(rows))
    above, kept = _problem_headings(table, rows)
    is_side_by_side = table.is_matrix or bool(table.groups)
    widest = max(page, _TURNED) if is_side_by_side else page
    attempts = [(_ROOMY, math.inf, page), *((_USUAL, wrap, page) for wrap in _WRAPS)]
    attempts += [(_SMALL, _WRAPS[-1], widest)] + [(_USUAL, wrap, page) for wrap in _NARROW_WRAPS if not is_side_by_side]
    for type_, wrap, most in attempts:
        if total_width(columns := columns_of(table, rows, kept, wrap), type_) <= most:
            return _Layout(type_, [columns], above)
    type_, wrap = (_SMALL, _WRAPS[-1]) if is_side_by_side else (_USUAL, _NARROW_WRAPS[0])
    return _Layout(type_, _split(columns_of(table, rows, kept, wrap), type_, widest), above)


def _split(columns: list[Column], type_: Type, most: float) -> list[list[Column]]:
    """Into the fewest parts of equal size. Each has the keys, and an algorithm's columns stay together."""
    keys = [each for each in columns if each.is_key]
    others = [each for each in columns if not each.is_key]
    units = [list(own) for _, own in itertools.groupby(others, lambda each: each.group or id(each))]
    for size in dict.fromkeys(math.ceil(len(units) / count) for count in range(2, len(units))):
        parts = [[*keys, *itertools.chain(*units[first : first + size])] for first in range(0, len(units), size)]
        if all(total_width(part, type_) <= most for part in parts):
            return parts
    return [keys + unit for unit in units] or [keys]


def _problem_headings(table: Table, rows: list[list[tuple[str, bool]]]) -> tuple[list[str], list[int]]:
    """Where problems have several rows, a line above them names each. Returns those lines, and the other columns."""
    names = table.columns
    if names[0] != "problem" or table.is_matrix or len({row[0][0] for row in rows}) == len(rows):
        return [""] * len(rows), list(range(len(names)))
    facts = [at for at, name in enumerate(names) if name in _OF_A_PROBLEM or 0 < at < table.block_columns]
    words = [f", {table.headings[at]} = " if table.headings[at] else "" for at in facts]
    words = [", " if names[at] == "reference_kind" else word for at, word in zip(facts, words, strict=True)]
    details = ("".join(word + row[at][0] for at, word in zip(facts, words, strict=True)) for row in rows)
    lines = [row[0][0] + (f" ({each[2:]})" if each else "") for row, each in zip(rows, details, strict=True)]
    return lines, [index for index in range(1, len(names)) if index not in facts]


def _typeset(cell: Cell, align: str, anchor: str = "t") -> str:
    lines = [rf"\textbf{{{in_a_cell(line)}}}" if cell.bold else in_a_cell(line) for line in cell.lines]
    stacked = r"\\".join(lines)
    return stacked if len(lines) == 1 else rf"\begin{{tabular}}[{anchor}]{{@{{}}{align}@{{}}}}{stacked}\end{{tabular}}"


def _in_its_column(cell: Cell, column: Column) -> str:
    """A raised sign is not taken for arithmetic."""
    text = _typeset(cell, column.align)
    return f"$^{{{cell.lines[0]}}}$" if column.is_sign and cell.lines[0] in ("+", "=", "-", "*") else text


def _opening(columns: list[Column], type_: Type) -> tuple[list[str], int]:
    """Up to the rule under the headings, and how many lines those take."""
    # A sign stands close to its number.
    spec = "".join(("@{}" if each.is_sign else "") + each.align for each in columns)
    lines, height = [rf"\begin{{tabular}}{{@{{}}{spec}@{{}}}}", r"\toprule"], 0
    if any(each.group for each in columns):
        names, rules, first = [], [], 1
        for group, own in ((group, list(own)) for group, own in itertools.groupby(columns, lambda each: each.group)):
            name, last = Cell(break_lines(group, total_width(own, type_) / type_.scale)), first + len(own) - 1
            align = "c@{}" if last == len(columns) else "c"
            names.append(rf"\multicolumn{{{len(own)}}}{{{align}}}{{{_typeset(name, 'c', 'b')}}}")
            rules += (
                [rf"\cmidrule(l{{2pt}}{'r{2pt}' if last < len(columns) else ''}){{{first}-{last}}}"] if group else []
            )
            first, height = last + 1, max(height, len(name.lines))
        lines += [" & ".join(names) + r" \\", "".join(rules)]
    lines += [" & ".join(_typeset(each.heading, each.align, "b") for each in columns) + r" \\", r"\midrule"]
    return lines, height + max(len(each.heading.lines) for each in columns)


def _blocks(table: Table, layout: _Layout, columns: list[Column]) -> Iterator[tuple[list[str], float]]:
    """The lines of each stretch of rows that should stay together, and their height in lines."""
    once = 0 if any(layout.above) else table.block_columns
    names = table.frame["problem"].tolist() if once or any(layout.above) else range(len(layout.above))
    for _, block in itertools.groupby(range(len(layout.above)), names.__getitem__):
        lines, height = list[str](), 0.0
        for row in block:
            tallest = max(len(each.cells[row].lines) for each in columns)
            if lines and height + tallest > _MOST_LINES_TOGETHER:
                yield lines, height
                lines = []
            cells = [Cell([""]) if lines and at < once else each.cells[row] for at, each in enumerate(columns)]
            if not lines:
                lines, height = _above(layout, columns, row, bool(once))
            lines += [r"\midrule"] if row == len(layout.above) - table.footer_rows else []
            tallest = max(len(cell.lines) for cell in cells)
            lines.append(" & ".join(map(_in_its_column, cells, columns)) + r" \\" + ("[1.5pt]" if tallest > 1 else ""))
            height += tallest + 0.2 if tallest > 1 else tallest
        yield lines, height


def _above(layout: _Layout, columns: list[Column], row: int, is_set_off: bool) -> tuple[list[str], float]:
    """What opens a block, and its height in lines."""
    if not (heading := layout.above[row]):
        return ([_SPACE], 0.35) if is_set_off else ([], 0.0)
    cell = Cell(break_lines(heading, max(total_width(columns, layout.type), _COLUMN), True), bold=True)
    return [_SPACE, rf"\multicolumn{{{len(columns)}}}{{@{{}}l@{{}}}}{{{_typeset(cell, 'l')}}} \\"], 0.35 + len(
        cell.lines
    )


def _tabulars(table: Table, layout: _Layout, columns: list[Column], height: float, note: float) -> Iterator[list[str]]:
    """`height` and `note` are points. Only the first has room for the note."""
    opening, heading_lines = _opening(columns, layout.type)
    room = (height - _RULES) / layout.type.leading - heading_lines
    blocks, note_lines = list(_blocks(table, layout, columns)), note / layout.type.leading
    pages = _pages(blocks, room, note_lines)
    # Of even lengths, so that no short rest drifts away from the others.
    even = (note_lines + sum(height for _, height in blocks)) / len(pages)
    tries = (_pages(blocks, less, note_lines) for less in range(math.ceil(even), int(room)))
    pages = next((each for each in tries if len(each) == len(pages)), pages)
    return ([*opening, *body, r"\bottomrule", r"\end{tabular}"] for body in pages)


def _pages(blocks: list[tuple[list[str], float]], room: float, note: float) -> list[list[str]]:
    pages: list[list[str]] = [[]]
    left = room - note
    for lines, needed in blocks:
        if pages[-1] and left < needed:
            pages.append([])
            left = room
        pages[-1] += lines if pages[-1] else [each for each in lines if each not in (_SPACE, r"\midrule")]
        left -= needed
    return pages


def _turned_if_need_be(lines: list[str], points: float) -> list[str]:
    is_too_wide = rf"\ifdim\textwidth<{points:.0f}pt"
    return [
        r"\centering\providecommand{\rotatebox}[2]{#2}",
        rf"\rotatebox{{{is_too_wide} 90\else 0\fi}}{{%",
        rf"\begin{{minipage}}{{{is_too_wide} {points:.0f}pt\else\textwidth\fi}}",
        *lines,
        r"\end{minipage}}",
    ]


def latex_table(table: Table, name: str, look: Look) -> str:
    """For `\\input`, with the booktabs package. Its label is `tab:NAME`."""
    is_default = (look.column, look.page) == (Look.column, Look.page)
    column, page = (_COLUMN, _PAGE) if is_default else (72.27 * look.column, 72.27 * look.page)
    layout = _layout(table, page)
    widest = max(total_width(part, layout.type) for part in layout.parts)
    environment = "table" if widest <= column else "table*"
    may_turn = widest > page and (table.is_matrix or bool(table.groups))
    roomy = max(total_width(part, layout.type._replace(gutter=_ROOMY.gutter)) for part in layout.parts)
    spacing = f"{_ROOMY.gutter / 2:g}pt"
    if layout.type != _ROOMY:
        spacing = rf"\ifdim\linewidth<{roomy:.0f}pt {layout.type.gutter / 2:g}pt\else {spacing}\fi"
    note = layout.type.leading * (1 + math.ceil(layout.type.scale * width(table.note) / max(widest, column)))
    height = page - 30 if may_turn else _HEIGHT
    tabulars = itertools.chain.from_iterable(
        _tabulars(table, layout, part, height, 0 if number else note) for number, part in enumerate(layout.parts)
    )
    lines = [r"% Needs \usepackage{booktabs}" + (", and graphicx to turn it on a narrow page" if may_turn else "")]
    count = 0
    for count, tabular in enumerate(tabulars, 1):
        caption = rf"\caption{{{paragraph(table.title)}.}}\label{{tab:{name}}}"
        if count > 1:
            caption = rf"\caption[]{{{paragraph(table.title)}, continued.}}\label{{tab:{name}-{count}}}"
            caption = r"\addtocounter{table}{-1}" + caption
        body = [caption, rf"\smallskip\centering\fontsize{{{layout.type.size}}}{{{layout.type.leading:g}}}\selectfont"]
        body += [rf"\setlength{{\tabcolsep}}{{{spacing}}}", *tabular]
        if count == 1 and table.note:
            box = rf"\parbox{{{max(widest, column):.0f}pt}}"
            body.append(rf"\par\smallskip{box}{{\raggedright {paragraph(table.note)}}}\par")
        body = _turned_if_need_be(body, widest) if may_turn else body
        lines += [rf"\begin{{{environment}}}[tp]", *body, rf"\end{{{environment}}}"]
        if count % _FLOATS_BETWEEN_FLUSHES == 0:
            lines.append(r"\clearpage")
    if count > _FLOATS_BETWEEN_FLUSHES:
        lines.append(r"\clearpage")
    return "\n".join(lines) + "\n"
