"""Hits, the time to them, and the best known values."""

from collections.abc import Iterator

import numpy as np

from ...statistics import known_values
from ...tables import natural_key
from .. import figures
from ..exhibit import EACH_PROBLEM, MAIN, OVERVIEW, Exhibit
from ..findings import Findings
from ..problem_plots import MOST_CURVES, only_best
from ..style import Plot

PLACE = 11
_MOST_PANELS = 9
_TIME_TO_TARGET = "Time to target: the share of all runs that have reached it. Misses keep a curve below 1."


def exhibits(findings: Findings) -> Iterator[Exhibit]:
    hits = findings.hits
    if not findings.is_a_comparison or not len(findings.comparison.runs):
        return
    if len(counts := findings.against_known):
        had_bare_profits = not findings.comparison.runs["verified"].all()
        table = known_values.table_of(counts, had_targets=hits.had_targets, had_bare_profits=had_bare_profits)
        yield Exhibit("best-known", table, OVERVIEW, in_document=True, compares=True)
    section = MAIN if hits.had_targets else OVERVIEW
    yield Exhibit("hits", hits.table(), section, hits.had_targets, compares=True, is_folded=not hits.had_targets)

    timed = list(hits.expected.columns)
    names, cells = timed[:MOST_CURVES], hits.cells.reset_index()
    reached = sorted(cells.loc[(cells["hits"] > 0) & cells["variant"].isin(names), "problem"].unique(), key=natural_key)
    if not reached:
        return

    def plot_of(problems: list[str], caption: str) -> Plot:
        return Plot(
            caption + only_best(timed),
            figures.time_to_target,
            lambda: [(each, hits.time_to_target(each, names), findings.pens) for each in problems],
            len(problems) > 1,
            2 if len(problems) in (2, 4) else 3,
        )

    drawn = [reached[place] for place in np.linspace(0, len(reached) - 1, min(len(reached), _MOST_PANELS)).astype(int)]
    caption, count = _TIME_TO_TARGET, cells["problem"].nunique()
    if len(drawn) < count:
        caption += f" These are {len(drawn)} of the {count} problems; on {count - len(reached)}, no run is a hit."
    yield Exhibit("time-to-target", plot_of(drawn, caption), OVERVIEW, hits.had_targets)
    if hits.had_targets and len(reached) > len(drawn):
        for problem in reached:
            name = f"time-to-target-{findings.slug_of_problem(problem)}"
            yield Exhibit(name, plot_of([problem], _TIME_TO_TARGET), EACH_PROBLEM, problem=problem)
    if len(names) > 1 and len(hits.expected) > 1 and np.isfinite(hits.expected).any(axis=None):
        caption = (
            f"Performance profile: the share of the {len(hits.expected):,} problems on which an algorithm's expected "
            f"time to the target is within a factor of the least.{only_best(timed)}"
        )
        plot = Plot(caption, figures.performance_profile, lambda: [(hits.profile(names), findings.pens)])
        yield Exhibit("performance-profile", plot, OVERVIEW, hits.had_targets)
