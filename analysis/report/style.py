"""How figures look. They are drawn at their printed size, in one size of type, and need no colour."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from matplotlib.colors import to_hex, to_rgb

from .charts.chart import Chart, Pen
from .charts.settings import our_style

if TYPE_CHECKING:  # Most reports need not wait for this import.
    from matplotlib.figure import Figure

# Okabe and Ito's colours, then some of Paul Tol's. Both sets are safe for colour-blind readers.
COLOURS = ("#D55E00", "#0072B2", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#882255", "#999933", "#888888")
_USUAL = {
    name: at
    for at, name in enumerate(("hstl", "nghs", "ehs", "hstl_plus", "iths", "tlbo", "hs", "ga", "greedy", "random"))
}
# Their numbers share no factor, so 77 pens differ without their colours.
_MARKERS = "os^DvPx*<+>"
_DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (2.2, 2.2), (8, 1.5), (4, 1.2, 1, 1.2, 1, 1.2))

AXIS_PEN = Pen("#000000", width=0.6)


def faint(colour: str) -> str:
    """Mixed with white."""
    return to_hex(tuple(0.7 + 0.3 * part for part in to_rgb(colour)))  # type: ignore[arg-type]


def pens(names: Iterable[str]) -> dict[str, Pen]:
    """One pen a name. The paper's algorithms and the baselines have the same in every report."""
    listed = list(names)
    free = (at for at in itertools.count() if at not in {_USUAL.get(name) for name in listed})
    numbers = {name: _USUAL[name] if name in _USUAL else next(free) for name in listed}
    return {
        name: Pen(COLOURS[at % len(COLOURS)], _DASHES[at % len(_DASHES)], _MARKERS[at % len(_MARKERS)])
        for name, at in numbers.items()
    }


@dataclass
class Plot:
    """A figure not yet drawn. `draw` and its arguments are plain data, so another process can do it.

    Arguments that take work may be a function that makes them.
    """

    caption: str
    draw: Callable[..., "Chart | Figure"]
    source: tuple[Any, ...] | Callable[[], tuple[Any, ...]]
    is_wide: bool = False

    def arguments(self) -> tuple[Any, ...]:
        return self.source() if callable(self.source) else self.source

    def figure(self) -> "Figure":
        from .charts.editable import as_figure

        with our_style():
            drawn = self.draw(*self.arguments())
            return as_figure(drawn) if isinstance(drawn, Chart) else drawn
