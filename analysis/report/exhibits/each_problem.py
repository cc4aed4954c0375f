"""Each problem by itself."""

from collections.abc import Iterator

from hstl.text.display import plural

from ...statistics import comparison_tables
from ...studies.responses import grid_samples
from ...tables import cell_text
from .. import study_figures
from ..exhibit import EACH_PROBLEM, Exhibit, Section
from ..findings import Findings

PLACE = 70


def exhibits(findings: Findings) -> Iterator[Exhibit]:
    data, comparison = findings.data, findings.comparison
    yield Exhibit("summary", findings.summary, EACH_PROBLEM, compares=True)
    if not comparison.problems:
        return
    yield Exhibit("targets", findings.traces.target_table(comparison.runs), EACH_PROBLEM, compares=True, is_folded=True)
    if len(comparison.pairs):
        yield Exhibit("pairwise", comparison_tables.pair_table(comparison), EACH_PROBLEM, compares=True, is_folded=True)
    has_grids = data.variants["algorithm"].duplicated().any()
    everything = dict(list(data.runs[~data.runs["sampled"]].groupby("problem")))
    for problem in comparison.problems:
        slug, runs = findings.slug_of_problem(problem), everything[problem]
        plots = findings.drawer.of(problem, slug, runs) | findings.drawer.of_series(problem, slug, findings.slug, runs)
        if has_grids:
            for name, sample in grid_samples(data, runs):
                title, names = f"{name}: {problem}", list(sample.space.groups)
                plots |= study_figures.response_plots(title, f"{findings.slug(name)}-on-{slug}", sample, names)
        for name, plot in plots.items():
            yield Exhibit(name, plot, EACH_PROBLEM, problem=problem)


def section_of(findings: Findings, problem: str) -> Section:
    facts = findings.data.problems.loc[problem].to_dict()
    reference, bound = (cell_text(facts[key], ".15g") for key in ("reference", "bound"))
    sort = plural(facts["constraints"], "constraint") if facts["is_plain"] else f"of the kind {facts['kind']}"
    sentence = f"{plural(facts['items'], 'item')}, {sort}. Reference: {reference} ({facts['reference_kind']})"
    sentence += f"; the optimum is at most {bound}." if facts["bound"] not in (None, facts["reference"]) else "."
    return Section(f"problem-{findings.slug_of_problem(problem)}", problem, (sentence,))
