"""What a report holds: its sentences and its one list of exhibits, for one limit or for several."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace

from hstl.errors import unknown

from ..concerns import fault_in, is_to_mend, prefixed
from ..data.choices import Choices
from ..data.loading import Data
from ..statistics.comparison_tables import rank_disagreement
from ..statistics.summary import summary_table
from ..studies.sensitivity import Study
from ..studies.tuning import Tuning
from ..tables import Table, natural_key
from . import answer, narrative
from .exhibit import EACH_PROBLEM, MAIN, SET_UP, Exhibit, Section, exhibits_of, refuse_namesakes
from .exhibits.each_problem import section_of
from .findings import Findings
from .style import Plot
from .styling import look_of

Sections = dict[Section, list[Exhibit]]


class Contents:
    """The last of the `parts` is the main one. The exhibits of the others have their limit in their names.

    `whole` has the runs of all limits.
    """

    def __init__(self, parts: list[Findings], whole: Data, left_out: list[str], choices: Choices) -> None:
        self.whole, self.choices, include = whole, choices, choices.include
        self.parts, self.main = parts, parts[-1]
        self.look, about_the_look = look_of(choices)
        answers = {part.limit: answer.in_short(part) for part in reversed(parts)}
        self.answer = [(f"With {limit}: " if limit else "") + " ".join(each) for limit, each in answers.items() if each]
        self.warnings = self.said_once(lambda part: part.data.warnings)
        self.details = self.said_once(narrative.details)
        self.opening = [*self.said_once(narrative.opening), *left_out]
        self.left_out = list(left_out)
        self.records = self.said_once(lambda part: [each.sentence for each in part.data.records])
        said = {*self.said_once(answer.in_short), *self.details, *self.records}
        self.remarks = [each for each in self.opening if each not in said]
        everything = [*self.opening, *self.said_once(narrative.conditions), *self.warnings, *about_the_look]
        self.concerns = [each for each in dict.fromkeys(everything) if is_to_mend(each)]
        self.advisers: list[Study | Tuning | None] = [self.main.study, self.main.tuning]
        self.exhibits = [exhibit for part in reversed(parts) for exhibit in self._exhibits_of(part)]
        refuse_namesakes(self.exhibits)
        names = dict.fromkeys(exhibit.name for exhibit in self.exhibits)
        for name in set(include) - set(names):
            choices.refuse("include", name, unknown("table or figure", name, names))
        self.exhibits = [replace(each, in_document=True) if each.name in include else each for each in self.exhibits]
        self.tables = {each.name: each.content for each in self.exhibits if isinstance(each.content, Table)}
        if len(parts) > 1:  # Programs read this file for every run's figures.
            self.tables["summary"] = replace(summary_table(whole), caveats=_faults(whole.fairness.caveats + left_out))
        self.plots = {each.name: each.content for each in self.exhibits if isinstance(each.content, Plot)}

    def said_once(self, sentences_of: Callable[[Findings], Iterable[str]]) -> list[str]:
        """A sentence that does not hold for every limit says for which it does."""
        said = {part.limit: list(sentences_of(part)) for part in reversed(self.parts)}
        return list(
            dict.fromkeys(
                sentence
                if limit in sentence or all(sentence in each for each in said.values())
                else prefixed(f"With {limit}: ", sentence)
                for limit, sentences in said.items()
                for sentence in sentences
            )
        )

    def _exhibits_of(self, part: Findings) -> Iterable[Exhibit]:
        caveats = [*part.data.fairness.caveats, *narrative.about_references(part.data), *self.left_out]
        for exhibit in exhibits_of(part):
            if isinstance(table := exhibit.content, Table) and exhibit.compares:
                ranks = rank_disagreement(part.comparison) if table.has_ranks else []
                exhibit = replace(exhibit, content=replace(table, caveats=_faults([*table.caveats, *ranks, *caveats])))
            if part is self.main or exhibit.problem is None:
                yield self._under_its_limit(exhibit, part) if part.limit else exhibit

    def name_in(self, part: Findings, name: str) -> str:
        return name if part is self.main else f"{name}-{re.sub(r'[^a-z0-9_.]+', '-', part.limit)}"

    def _under_its_limit(self, exhibit: Exhibit, part: Findings) -> Exhibit:
        suffix = self.name_in(part, "")
        content, section = exhibit.content, exhibit.section
        if isinstance(content, Table):
            content = replace(content, title=f"{content.title}, with {part.limit}")
        else:
            content = replace(content, caption=f"With {part.limit}. {content.caption}")
        if section not in (None, SET_UP, EACH_PROBLEM):
            assert section is not None
            section = section._replace(anchor=section.anchor + suffix, title=f"{section.title}, with {part.limit}")
        elif section == EACH_PROBLEM and suffix:
            section = None
        in_document = exhibit.in_document and (exhibit.is_table or not suffix)
        return replace(exhibit, name=exhibit.name + suffix, content=content, section=section, in_document=in_document)

    def sections(self) -> Sections:
        """Those of the page, but for the problems'."""
        found: Sections = {}
        for exhibit in self.exhibits:
            if exhibit.section and exhibit.section != EACH_PROBLEM:
                found.setdefault(exhibit.section, []).append(exhibit)
        return dict(sorted(found.items(), key=lambda pair: not pair[0].anchor.startswith(MAIN.anchor)))

    def problem_sections(self) -> Sections:
        """Each has its own figures, and its rows of the tables that cover all problems."""
        found: dict[str, list[Exhibit]] = {name: [] for name in sorted(self.main.comparison.problems, key=natural_key)}
        for exhibit in (each for each in self.exhibits if each.section == EACH_PROBLEM):
            if isinstance(table := exhibit.content, Table):
                table = self.main.compared_summary if exhibit.name == "summary" else table
                for problem, rows in table.by_problem().items():
                    found.get(problem, []).append(replace(exhibit, content=rows))
            elif exhibit.problem is not None:
                found[exhibit.problem].append(exhibit)
        return {section_of(self.main, problem): exhibits for problem, exhibits in found.items()}


def _faults(sentences: Iterable[str]) -> list[str]:
    return list(filter(None, map(fault_in, sentences)))
