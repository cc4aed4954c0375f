"""The section on parameter settings, from a sensitivity study."""

from collections.abc import Mapping

from hstl.algorithms.values import value_text
from hstl.studies.space import Layout
from hstl.text.display import listed, plural

from ...studies import sentences
from ...studies.sensitivity import Study
from ...studies.subject import Subject
from ..exhibit import Exhibit
from ..exhibits.sensitivity import tag_of
from ..findings import Findings
from .prose import cite, figure, spelled, table

_MOST_PROBLEMS_TOLD = 3


def parameter_settings(findings: Findings, study: Study, exhibits: Mapping[str, Exhibit]) -> list[list[str]]:
    """Paragraphs of sentences. `exhibits` are those of the document, by the marks that point to them."""

    def pointing(mark: str, words: str) -> list[str]:
        return [f"{mark} {words}."] if mark in exhibits else []

    paragraphs = [_design(study), _methods(study)]
    paragraphs.append(
        pointing(table("sensitivity"), "gives each parameter's importance")
        + pointing(table("anova"), "gives the analysis of variance")
        + pointing(table("trends"), "follows the parameters over the limits and sizes that we tried")
    )
    for subject in study.subjects:
        tag, found = tag_of(findings, study, subject), sentences.about_the_design(subject)
        slug = f"{tag}-{findings.slug_of_problem(subject.name_of_whole)}"
        if len(study.subjects) > 1:
            paragraphs.append([f"We {'begin with' if subject is study.subjects[0] else 'turn to'} {subject.title}."])
        readings = list(subject.readings.items())
        told = readings if len(readings) <= _MOST_PROBLEMS_TOLD + 1 else readings[-1:]
        found += [sentences.what_matters(subject, *each) for each in told] + study.beyond_the_ranking(subject)
        found += pointing(table(f"array{tag}"), "has the array with its results")
        found += pointing(table(f"levels{tag}"), "has the response at each level")
        found += pointing(figure(f"{subject.method_name}{slug}"), "ranks the parameters")
        found += pointing(figure(f"response{slug}"), "shows how the gap changes with each parameter")
        found += pointing(figure(f"levels{tag}"), "shows the signal-to-noise ratio")
        found += pointing(figure(f"heatmap{slug}"), "shows pairs of them")
        found += pointing(figure(f"trends{tag}-by-limit"), "shows what changes with the limit")
        found += pointing(figure(f"trends{tag}-by-items"), "shows what changes with the size")
        paragraphs[-1] += found
        paragraphs.append(sentences.conclusion(subject))
        if subject.confirmation and subject.confirmation.advised == subject.confirmation.defaults:
            paragraphs[-1].append("We therefore keep the defaults.")
    paragraphs[-1] += pointing(table("confirmation"), "has the comparison with the defaults")
    if any(each.confirmation for each in study.subjects):
        paragraphs[-1].append(f"The values that we chose are in the last column of {table('study-ranges')}.")
    return paragraphs


def _design(study: Study) -> list[str]:
    first, source = study.subjects[0], cite(study.method.source) if study.method.source else ""
    varied = [f"{spelled(len(each.method.record['factors']), 'parameter')} of {each.title}" for each in study.subjects]
    method = f"a {study.method.title} study{source}"
    found = [f"We varied {listed(varied)} in {method}, over the values in {table('study-ranges')}."]
    for subject in study.subjects:
        whose = f"For {subject.algorithm}, the" if len(study.subjects) > 1 else "The"
        found.append(
            f"{whose} design is {subject.method.describe()}, and we ran {plural(subject.distinct_settings, 'setting')}."
        )
    where = "the problem" if len(first.problems) == 1 else f"each of {spelled(len(first.problems), 'problem')}"
    limits = [_limit(each["keys"]) for each in study.limits]
    ends = ", or after ".join(limits)
    found.append(f"Each setting ran with {spelled(first.seeds, 'seed')} on {where}, and a run ended after {ends}.")
    if len(limits) > 1:
        found.append("Where no limit is named, the results are for the last of these.")
    return found


def _limit(keys: Mapping[str, object]) -> str:
    def amount(value: object) -> str:
        return f"{value:,}" if isinstance(value, int) else value_text(value)

    budget = f"{amount(keys['budget'])} evaluation{'' if keys['budget'] == 1 else 's'}" if keys["budget"] else ""
    seconds = f"{amount(keys['time_limit'])} s of CPU time" if keys["time_limit"] else ""
    return " or ".join(filter(None, (budget, seconds))) or "500 evaluations for each item (at most 500,000)"


def _methods(study: Study) -> list[str]:
    first = study.subjects[0]
    found = [
        "All settings share their seeds, so we test effects by a repeated-measures analysis of variance over the "
        "seeds, with Greenhouse and Geisser's correction."
    ]
    if study.method.needs_checks:
        found += _about_checks(study.subjects)
    else:
        found.append(
            "It compares only settings that differ in one parameter. We say that a parameter matters if it has an "
            "effect alone or with another, at the level 0.05 with Holm's correction."
        )
    if study.method.layout is Layout.DRAWN:
        found.append(
            "The settings are a sample, so a row of the analysis of variance must also pass a score test over them. "
            "The curves estimate each parameter's partial dependence."
        )
    if len(first.problems) > 1:
        scaled = ", each scaled to the same spread" if study.method.scales_problems else ""
        found.append(f"Overall results are for the mean gap over these problems{scaled}.")
    return found


def _about_checks(subjects: list[Subject]) -> list[str]:
    found = ["A column of the array can also hold interactions, so it cannot show that its parameter matters."]
    if seeds := max(each.check_seeds for each in subjects):
        found.append(
            "We therefore took the two worst trials with each parameter's worst level, moved it alone to its best "
            f"level, and ran both settings with {spelled(seeds)} fresh seeds. We say that it matters if that changed "
            "the gap, at the level 0.05 with Holm's correction."
        )
    return found
