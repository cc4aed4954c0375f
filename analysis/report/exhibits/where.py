"""Where the subject wins: its difference from each rival, against the feature that explains most."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...data.features import is_numeric, levels_of
from ...statistics.dependence import in_words
from ..exhibit import OVERVIEW, Exhibit
from ..findings import Findings
from ..style import LINE, Pen, Plot, arrange, canvas, log_axis, wrapped

PLACE = 25
_MOST_RIVALS = 6
_MEASURE = "difference in gap (points)"


def exhibits(findings: Findings) -> Iterator[Exhibit]:
    versus, dependences = findings.versus, findings.dependences
    if not versus or not dependences or not (feature := dependences.leading_feature()):
        return
    gaps, telling = findings.comparison.gaps, [each.rival for each in dependences.found]
    rivals = list(dict.fromkeys([*telling, *versus.across["against"]]))
    differences = gaps[rivals[:_MOST_RIVALS]].rsub(gaps[versus.subject], axis=0)
    caption = (
        f"The mean gap of {versus.subject} less that of each rival, on each problem. Below zero, {versus.subject} is "
        f"ahead. Of the features in which the problems differ, {in_words(feature)} explains most"
        + ("." if any(each.split.feature == feature for each in dependences.found) else ", but that may be chance.")
        + (f" Only {_MOST_RIVALS} of {len(rivals)} rivals are drawn." if len(rivals) > _MOST_RIVALS else "")
    )
    arguments = versus.subject, differences, findings.data.features.loc[gaps.index, [feature]], findings.pens
    yield Exhibit("where", Plot(caption, draw, arguments), OVERVIEW, in_document=True)


def draw(subject: str, differences: pd.DataFrame, feature: pd.DataFrame, pens: dict[str, Pen]) -> Figure:
    """Numbers go across. Names need more room, and go down."""
    axes, values = canvas(), feature.iloc[:, 0]
    levels = [] if is_numeric(values) else list(levels_of(values, len(values)))
    shifts = np.linspace(-0.4, 0.4, len(differences.columns) + 2)[1:-1]
    for shift, (rival, own) in zip(shifts, differences.items(), strict=True):
        points = (own, values.map(levels.index) + shift) if levels else (values, own)
        [marks] = axes.plot(*points, **pens[str(rival)].line)
        marks.set_linestyle("none")
    title, legend = f"{subject} against each rival", list(zip(axes.lines, differences.columns, strict=True))
    if levels:
        axes.axvline(0, color="black", linewidth=0.6)
        axes.set_yticks(range(len(levels)), [wrapped(level, 20) for level in levels])
        axes.set(xlabel=_MEASURE, ylim=(len(levels) - 0.5, -0.5))
        return arrange(axes, title, legend, height=min(6.0, 0.6 + 2 * LINE * len(levels)))
    axes.axhline(0, color="black", linewidth=0.6)
    axes.set(xlabel=str(values.name), ylabel=_MEASURE)
    if values.max() >= 10 * values.min() > 0:
        log_axis(axes)
        ticks = np.unique(np.quantile(values, [0, 0.5, 1], method="lower"))
        axes.set_xticks(ticks, [f"{tick:,.10g}" for tick in ticks])
    return arrange(axes, title, legend)
