"""The page's opening picture: each variant's mean gap on each problem."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import matplotlib as mpl
from matplotlib.colors import to_hex

from ..statistics.comparison import Comparison
from ..tables import cell_text
from .exhibit import Section

_DECADES = 5  # From 0.001% to 100%, in every report.


class Patch(NamedTuple):
    text: str
    style: str
    is_best: bool = False


def patch(gap: float, is_best: bool = False) -> Patch:
    if math.isnan(gap):
        return Patch(cell_text(gap), "")
    depth = 0.08 + 0.8 * max(0, math.log10(min(gap, 100)) - 2 + _DECADES) / _DECADES if gap > 0 else 0
    background = to_hex(mpl.colormaps["YlOrBr"](depth)) if depth else "#fff"
    return Patch(f"{gap:.3g}", f"background:{background};color:{'#fff' if depth > 0.68 else '#000'}", is_best)


def heat_map(comparison: Comparison, problems: Iterable[Section]) -> list[tuple[Section, list[Patch]]]:
    """A row a problem, with the variants in the order of their ranks."""
    gaps, are_best = (frame[comparison.by_rank] for frame in (comparison.gaps, comparison.are_best))
    rows = dict(zip(gaps.index, zip(gaps.to_numpy().tolist(), are_best.to_numpy().tolist(), strict=True), strict=True))
    return [(section, list(map(patch, *rows[section.title]))) for section in problems]
