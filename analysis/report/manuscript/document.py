"""`sections.tex` for an author's own paper, `document.tex` which has them as an article, and `references.bib`."""

import functools
from collections import Counter
from collections.abc import Callable, Iterable

from hstl.text.display import listed

from ...tables import Table
from .. import narrative
from ..contents import Contents
from ..exhibit import Exhibit, Section
from ..findings import Findings
from ..latex import latex_table
from ..style import Plot
from ..typesetting import paragraph
from . import bibliography, prose
from .credits import with_citations
from .parameters import parameter_settings
from .results import Pointer, results
from .set_up import set_up, short_parameters
from .significance import conclusions, methods

_MOST_FIGURES_A_SECTION, _FLOATS_BETWEEN_FLUSHES = 6, 12
_LEAST_TEXT_WIDTH = 6.7  # Inches.
_HOW_TO_INPUT = r"""% For \input. It needs \usepackage{booktabs,graphicx}, and references.bib among your BibTeX files.
% From another folder, let \graphicspath name this one.
"""
_PREAMBLE = r"""% Compile it twice in this folder, with pdflatex. Your own paper can \input sections.tex instead.
\documentclass{article}
\usepackage{booktabs,graphicx}
\usepackage[papersize={PAPERin,11.69in},textwidth=TEXTin,textheight=9.4in,centering]{geometry}
\renewcommand{\topfraction}{0.9}
\renewcommand{\dbltopfraction}{0.9}
\renewcommand{\textfraction}{0.1}
\begin{document}"""


def files(contents: Contents) -> dict[str, str]:
    sections = _Sections(contents)
    body, keys, width = "\n".join(sections.lines), list(sections.cited), max(_LEAST_TEXT_WIDTH, contents.look.page)
    lines = [
        _PREAMBLE.replace("PAPER", f"{width + 1.57:.2f}").replace("TEXT", f"{width + 0.005:.2f}"),
        rf"\title{{{paragraph(_title(contents))}}}\author{{}}\date{{}}\maketitle",
        body,
        *bibliography.written_out(keys),
        "\\end{document}\n",
    ]
    return {
        "document.tex": "\n".join(lines),
        "sections.tex": f"{_HOW_TO_INPUT}{body}\n",
        "references.bib": bibliography.as_bibtex(keys),
    }


def _title(contents: Contents) -> str:
    main = contents.main
    problems = prose.spelled(len(main.data.problems), "knapsack problem")
    if main.study and not main.is_a_comparison:
        return f"The parameter sensitivity of {listed([each.algorithm for each in main.study.subjects])} on {problems}"
    names = list(main.data.variants["algorithm"][main.comparison.variants].unique())
    if main.versus and "ablation" in contents.tables and len(contents.tables["ablation"].frame) == len(names) - 1:
        return f"An ablation of {main.versus.subject} on {problems}"
    if main.versus and len(names) > 1:
        subject = main.data.variants["algorithm"][main.versus.subject]
        rivals = [name for name in names if name != subject]
        field = listed(rivals) if len(rivals) <= 2 else prose.spelled(len(rivals), "other algorithm")
        return f"{subject} against {field} on {problems}"
    return f"An experiment with {names[0]} on {problems}" if names else f"An experiment on {problems}"


class _Sections:
    """Each table and figure follows the paragraph that first points to it."""

    def __init__(self, contents: Contents) -> None:
        self._contents, self._said, self._floats = contents, set[str](), 0
        self.cited: dict[str, None] = {}
        self._exhibits = {_mark(each): each for each in exhibits_in(contents)}
        self._exhibits[prose.table("parameters")] = Exhibit("parameters", short_parameters(contents.main), None)
        self._unplaced = dict(self._exhibits)
        self.lines = [r"\begingroup\emergencystretch=4em \hbadness=9999 % Long names may need loose lines."]
        self._write()
        self.lines += [r"\ifdefined\FloatBarrier\FloatBarrier\else\clearpage\fi % No float after this.", r"\endgroup"]

    def _write(self) -> None:
        contents = self._contents
        problems, algorithms, machines = set_up(contents)
        self._heading("section", "Experimental set-up")
        self.lines.append(r"\suppressfloats[t]")
        conditions = [*contents.said_once(narrative.conditions), *contents.left_out, *contents.warnings]
        self._paragraphs([problems, algorithms, conditions, machines])

        if study := contents.main.study:
            self._heading("section", "Parameter settings")
            self._paragraphs(parameter_settings(contents.main, study, self._exhibits), may_repeat=True)

        topics = [each for each in contents.sections() if each.prose]
        if contents.main.is_a_comparison or contents.records or topics:
            self._heading("section", "Results")
        self._paragraphs([contents.records])
        if contents.main.is_a_comparison:
            self._for_each_limit(results)
        for section in topics:
            self._heading("subsection", section.title)
            own = [mark for mark, each in self._unplaced.items() if each.section == section]
            self._paragraphs([[*(section.prose or ()), _pointing_to(own)]])

        if contents.main.is_a_comparison and (tests := contents.said_once(methods)):
            self._heading("section", "Statistical analysis")
            self._paragraphs([tests])
            self._for_each_limit(conclusions)
        if rest := [mark for mark, each in self._unplaced.items() if each.name in contents.choices.include]:
            self._heading("section", "Further results")
            self._paragraphs([[_pointing_to(rest)]])

    def _for_each_limit(self, paragraphs_of: Callable[[Findings, Pointer], list[list[str]]]) -> None:
        for part in reversed(self._contents.parts):
            if part.limit:
                self._heading("subsection", f"With {part.limit}")
            self._paragraphs(paragraphs_of(part, functools.partial(self._pointer, part)), may_repeat=True)

    def _pointer(self, part: Findings, name: str) -> str:
        marks = (pointer(self._contents.name_in(part, name)) for pointer in (prose.table, prose.figure))
        return next((mark for mark in marks if mark in self._exhibits), "")

    def _heading(self, level: str, title: str) -> None:
        self.lines += ["", rf"\{level}{{{paragraph(title)}}}"]

    def _paragraphs(self, paragraphs: Iterable[list[str]], *, may_repeat: bool = False) -> None:
        for sentences in paragraphs:
            new = [each for each in dict.fromkeys(sentences) if may_repeat or each not in self._said]
            self._said.update(new)
            if text := with_citations(prose.joined(new)):
                self.lines += [prose.as_latex(text), ""]
                self._follow_up(text)

    def _follow_up(self, text: str) -> None:
        for mark, name in prose.marks_in(text):
            if mark == "cite" and name in bibliography.entries():
                self.cited[name] = None
            elif exhibit := self._unplaced.pop((prose.table if mark == "tab" else prose.figure)(name), None):
                self._place(exhibit)

    def _place(self, exhibit: Exhibit) -> None:
        if isinstance(exhibit.content, Table):
            self.lines.append(latex_table(exhibit.content.in_natural_order(), exhibit.name, self._contents.look))
        else:
            self.lines.append(_figure(exhibit.name, exhibit.content))
        self._floats += 1
        if self._floats % _FLOATS_BETWEEN_FLUSHES == 0:  # LaTeX holds only so many at once.
            self.lines.append(r"\clearpage")


def _pointing_to(marks: list[str]) -> str:
    return f"The details are in {listed(marks, len(marks))}." if marks else ""


def _mark(exhibit: Exhibit) -> str:
    return (prose.table if exhibit.is_table else prose.figure)(exhibit.name)


def exhibits_in(contents: Contents) -> list[Exhibit]:
    chosen, counts = [], Counter[Section | None]()
    for exhibit in (each for each in contents.exhibits if each.in_document):
        if not exhibit.is_table:
            counts[exhibit.section] += 1
        is_included = exhibit.name in contents.choices.include
        # A study's prose points to its figures, which are a few for each algorithm.
        is_of_a_study = exhibit.section is not None and exhibit.section.anchor == "sensitivity"
        if exhibit.is_table or is_included or is_of_a_study or counts[exhibit.section] <= _MOST_FIGURES_A_SECTION:
            chosen.append(exhibit)
    return chosen


def _figure(name: str, plot: Plot) -> str:
    environment = "figure*" if plot.is_wide else "figure"
    lines = [
        rf"\begin{{{environment}}}[tp]\centering",
        rf"\includegraphics{{figures/{name}.pdf}}",  # At its own size, so that all have one size of type.
        rf"\caption[]{{{paragraph(plot.caption)}}}\label{{fig:{name}}}",
        rf"\end{{{environment}}}",
    ]
    return "\n".join(lines) + "\n"
