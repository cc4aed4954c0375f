"""Which choice matters: the axes of a grid."""

import itertools
from collections.abc import Iterator

from .. import study_figures
from ..exhibit import Exhibit, Section
from ..findings import Findings
from ..style import Plot

PLACE = 40
_SECTION = Section("factors", "Which choice matters")


def exhibits(findings: Findings) -> Iterator[Exhibit]:
    if table := findings.factors.table():
        yield Exhibit("factors", table, _SECTION, in_document=True, compares=True)
    for name, surfaces in findings.factors.surfaces.items():
        caption = "The mean gap across the problems and any other axes; lighter is better."
        arguments = name, dict(itertools.islice(surfaces.items(), study_figures.MOST_HEAT_MAPS)), "mean gap (%)"
        plot = Plot(caption, study_figures.heat_maps, arguments, is_wide=True)
        yield Exhibit(f"factors-{findings.slug(name)}", plot, _SECTION, in_document=True)
