"""How runs progress, and what they cost, across the problems."""

from collections.abc import Iterator

import pandas as pd

from hstl.results.schema import PROGRAM

from ...curve import Curve
from .. import figures, narrative
from ..exhibit import OVERVIEW, Exhibit
from ..findings import Findings
from ..problem_plots import MOST_CURVES, only_best, timing_label
from ..style import Plot

PLACE = 30


def exhibits(findings: Findings) -> Iterator[Exhibit]:
    data, comparison = findings.data, findings.comparison
    runs = comparison.runs[comparison.runs["problem"].isin(comparison.common.index) & ~comparison.runs["imported"]]
    if not comparison.ranking or not len(runs):
        return
    traced = [name for name in comparison.by_rank if not data.variants["imported"][name]]
    counted = [name for name in traced if data.variants["engine"][name] != PROGRAM]
    if counted:
        own, shown = runs[runs["variant"].isin(counted)], counted[:MOST_CURVES]
        caption = "ECDF over runs, problems and 20 targets, from a gap of 31.6% down to the reference."
        caption = " ".join([caption, *narrative.about_references(data)[:1]]) + only_best(counted)
        plot = Plot(caption, figures.ecdf, ("Targets reached", dict(findings.traces.ecdfs(own, shown)), findings.pens))
        yield Exhibit("ecdf", plot, OVERVIEW, in_document=not findings.is_timed)  # It is against evaluations.
        yield from _scaling(findings, own, shown)
    subject = [name for name in traced if findings.versus and name == findings.versus.subject]
    panel = findings.drawer.panel(runs, list(dict.fromkeys(subject + traced)), by_time=findings.is_timed)
    for name, plot in panel.items():
        yield Exhibit(name, plot, OVERVIEW, in_document=True)


def _scaling(findings: Findings, runs: pd.DataFrame, shown: list[str]) -> Iterator[Exhibit]:
    items = runs["problem"].map(findings.data.problems["items"]).astype(float)
    if items.nunique() < 3 or items.max() < 30 * items.min():
        return
    costs = (1e6 * runs["seconds"] / runs["evaluations"]).groupby([runs["variant"], items]).mean()
    labels = {name: timing_label(name, findings.data) for name in shown}
    curves = {labels[name]: Curve(costs[name].index.to_numpy(), costs[name].to_numpy()) for name in shown}
    arguments = "Time against size", curves, {labels[name]: findings.pens[name] for name in shown}
    plot = Plot("Mean search time an evaluation, on the hosts that ran them.", figures.scaling, arguments)
    yield Exhibit("scaling", plot, OVERVIEW, in_document=True)
