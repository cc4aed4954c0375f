"""How figures look, and how they are saved."""

import itertools
import math
import textwrap
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

# Okabe and Ito's colours, then some of Paul Tol's. Both sets are safe for colour-blind readers.
COLOURS = ("#D55E00", "#0072B2", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#882255", "#999933", "#888888")
_USUAL = {
    name: at
    for at, name in enumerate(("hstl", "nghs", "ehs", "hstl_plus", "iths", "tlbo", "hs", "ga", "greedy", "random"))
}
_DASHES = ("-", "--", ":", "-.")

_SETTINGS: Any = {
    "text.parse_math": False,  # Names are the user's, dollar signs and all.
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titley": 1.01,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "legend.frameon": False,
    "legend.fontsize": 8,
    "pdf.fonttype": 42,
    "savefig.dpi": 130,
}


class Pen(NamedTuple):
    colour: str
    dashes: str


def pens(names: Iterable[str]) -> dict[str, Pen]:
    """One pen a name. A built-in algorithm has the same colour in every report."""
    listed = list(names)
    free = (at for at in itertools.count() if at not in {_USUAL.get(name) for name in listed})
    numbers = {name: _USUAL[name] if name in _USUAL else next(free) for name in listed}
    return {
        name: Pen(COLOURS[at % len(COLOURS)], _DASHES[at // len(COLOURS) % len(_DASHES)])
        for name, at in numbers.items()
    }


@dataclass
class Plot:
    """A figure not yet drawn. `draw` and its arguments are plain data, so another process can do it."""

    caption: str
    draw: Callable[..., Figure]
    arguments: tuple[Any, ...]

    def figure(self) -> Figure:
        with mpl.rc_context(_SETTINGS):
            return self.draw(*self.arguments)

    def save(self, stem: Path) -> None:
        # Matplotlib warns of letters that its font lacks; it draws boxes for them.
        with mpl.rc_context(_SETTINGS), warnings.catch_warnings(action="ignore", category=UserWarning):
            figure = self.draw(*self.arguments)
            figure.savefig(stem.with_name(f"{stem.name}.png"))
            figure.set_layout_engine("none")
            figure.savefig(stem.with_name(f"{stem.name}.pdf"), metadata={"CreationDate": None})


def wrapped(text: str, width: int = 34) -> str:
    return textwrap.fill(text, width, max_lines=4, placeholder="\u2026")


def canvas(title: str, width: float = 6.0, height: float = 3.3) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(width, height), layout="tight")
    axes = figure.add_subplot()
    axes.set_title(wrapped(title, 56))
    return figure, axes


def panels(title: str, count: int, size: tuple[float, float], *, share: bool) -> tuple[Figure, list[Axes]]:
    columns = min(count, 3)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(max(size[0] * columns, 4.5), size[1] * rows + 0.4), layout="tight")
    figure.suptitle(wrapped(title, max(50, 34 * columns)), fontsize=10)
    grid = list(figure.subplots(rows, columns, sharey=share, squeeze=False).flat)
    for spare in grid[count:]:
        spare.remove()
    return figure, grid[:count]


def log_axis(axes: Axes) -> None:
    """Plain numbers at the ticks, since Matplotlib's own need the maths parser."""
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
