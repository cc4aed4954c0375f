"""How figures look. They are drawn at their printed size, in one size of type, and need no colour."""

import contextlib
import io
import itertools
import math
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import LogLocator, NullLocator

# Inches: a column of a two-column article, the text of a one-column one, and a line of type.
COLUMN, WIDE, LINE = 3.15, 4.7, 0.135
_POINTS, _DOTS_AN_INCH = 8, 200
_PLOT_HEIGHT, _LEGEND_SHARE = 1.6, 0.25
# Okabe and Ito's colours, then some of Paul Tol's. Both sets are safe for colour-blind readers.
COLOURS = ("#D55E00", "#0072B2", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#882255", "#999933", "#888888")
_USUAL = {
    name: at
    for at, name in enumerate(("hstl", "nghs", "ehs", "hstl_plus", "iths", "tlbo", "hs", "ga", "greedy", "random"))
}
# Their numbers share no factor, so 77 pens differ without their colours.
_MARKERS = "os^DvPx*<+>"
_DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (2.2, 2.2), (8, 1.5), (4, 1.2, 1, 1.2, 1, 1.2))

_SETTINGS: Any = {
    "text.parse_math": False,  # Names are the user's, dollar signs and all.
    "text.usetex": False,
    "font.size": _POINTS,
    **dict.fromkeys(("axes.titlesize", "axes.labelsize", "figure.titlesize", "legend.fontsize"), _POINTS),
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize"), _POINTS),
    **dict.fromkeys(("xtick.major.size", "ytick.major.size", "xtick.major.pad", "ytick.major.pad"), 2.5),
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "legend.frameon": False,
    "pdf.fonttype": 42,  # Publishers refuse Matplotlib's usual Type 3.
    "ps.fonttype": 42,
    "savefig.dpi": _DOTS_AN_INCH,
}


# Matplotlib takes its settings from the working folder, which may be a stranger's.
if Path(mpl.matplotlib_fname()).absolute().parent == Path.cwd():
    _SETTINGS = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"} | _SETTINGS


@contextlib.contextmanager
def our_style() -> Iterator[None]:
    # Matplotlib warns of letters that its font lacks; it draws boxes for them.
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings(action="ignore", category=UserWarning):
        yield


class StyledFigure(Figure):
    """It keeps its fonts whoever saves it, and shows itself in a notebook without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with our_style():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        self.savefig(picture := io.BytesIO(), format="png")
        return picture.getvalue(), {"width": round(150 * self.get_figwidth())}


class Pen(NamedTuple):
    colour: str
    dashes: tuple[float, ...]
    marker: str

    @property
    def line(self) -> dict[str, Any]:
        marks = {"marker": self.marker, "markersize": 4, "markerfacecolor": "none", "markeredgewidth": 0.8}
        return {"color": self.colour, "linestyle": (0, self.dashes), "linewidth": 1.0} | marks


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
    draw: Callable[..., Figure]
    source: tuple[Any, ...] | Callable[[], tuple[Any, ...]]
    is_wide: bool = False

    def arguments(self) -> tuple[Any, ...]:
        return self.source() if callable(self.source) else self.source

    def figure(self) -> Figure:
        with our_style():
            return self.draw(*self.arguments())


def wrapped(text: str, width: int) -> str:
    """At most four lines. Long names tend to differ at their ends, so it is the middle that goes."""
    lines = textwrap.wrap(text, width)
    return "\n".join(lines if len(lines) <= 4 else [lines[0], f"{lines[1]}\u2026", *lines[-2:]])


@cache
def _letter_inches(letter: str) -> float:
    font = FontProperties(family="DejaVu Sans", size=_POINTS)
    between, without = (text_to_path.get_text_width_height_descent(t, font, False)[0] for t in (f"|{letter}|", "||"))
    return float(between - without) / 72


def _inches(texts: Iterable[str]) -> float:
    return max((sum(map(_letter_inches, line)) for text in texts for line in text.split("\n")), default=0.0)


def canvas() -> Axes:
    return StyledFigure().add_axes((0, 0, 1, 1))


def arrange(
    axes: Axes,
    title: str,
    legend: Sequence[tuple[Artist, str]] = (),
    height: float = _PLOT_HEIGHT,
    full_width: float = COLUMN,
) -> Figure:
    """Size the figure around its finished plot. Matplotlib's own layout would draw everything once more."""
    figure = axes.figure
    assert isinstance(figure, Figure)
    ticks = _inches(axes.yaxis.get_major_formatter().format_ticks(list(axes.get_yticks())))
    left, right = ticks + 0.11 + (LINE + 0.03) * bool(axes.get_ylabel()), 0.2
    title = wrapped(title, int(len(title) * min(1, (full_width - 0.3) / max(_inches([title]), 0.1))) or 1)
    top, legend_height = 0.11 + LINE * (title.count("\n") + 1), _add_legend(axes, legend)
    bottom = legend_height + 2 * LINE + 0.1
    total = max(top + height + bottom, legend_height / _LEGEND_SHARE)
    width, height = max(full_width - left - right, 0.5), total - top - bottom
    figure.set_size_inches(full_width, total)
    axes.set_position((left / full_width, bottom / total, width / full_width, height / total))
    axes.xaxis.set_label_coords(
        min(0.5, (full_width - left - _inches([axes.get_xlabel()]) / 2 - 0.03) / width), -0.22 / height
    )
    axes.yaxis.set_label_coords(-(ticks + 0.12) / width, 0.5)
    axes.set_title(title, loc="left", x=(0.05 - left) / width, pad=6)
    return figure


def _add_legend(axes: Axes, entries: Sequence[tuple[Artist, str]]) -> float:
    """Under the plot, in as many columns as fit. Returns its height."""
    if not entries:
        return 0.0
    labels = [wrapped(label, 38) for _, label in entries]
    choices = (
        [labels[first : first + rows] for first in range(0, len(labels), rows)]
        for rows in (math.ceil(len(labels) / count) for count in (5, 4, 3, 2))
    )
    columns = next((each for each in choices if sum(_inches(c) + 0.44 for c in each) <= COLUMN - 0.1), [labels])
    spacing: dict[str, Any] = {
        "borderaxespad": 0.1,
        "borderpad": 0.1,
        "labelspacing": 0.2,
        "columnspacing": 0.8,
        "handletextpad": 0.4,
    }
    place: dict[str, Any] = {
        "loc": "lower center",
        "bbox_to_anchor": (0.5, 0),
        "bbox_transform": axes.figure.transFigure,
    }
    axes.legend([handle for handle, _ in entries], labels, ncols=len(columns), handlelength=2.6, **place | spacing)
    return 0.06 + LINE * 1.05 * max(sum(label.count("\n") + 1 for label in column) for column in columns)


def panels(title: str, count: int, columns: int, height: float, *, share: bool) -> tuple[Figure, list[Axes]]:
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    figure = StyledFigure(figsize=(WIDE if columns > 1 else COLUMN, min(6.3, height * rows + 0.4)), layout="tight")
    figure.suptitle(wrapped(title, 44))
    grid = list(figure.subplots(rows, columns, sharey=share, squeeze=False).flat)
    for spare in grid[count:]:
        spare.remove()
    return figure, grid[:count]


def log_axis(axes: Axes) -> None:
    """Plain numbers at the ticks, since Matplotlib's own need the maths parser."""
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 30 * low else (1,), numticks=6))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()


def gap_axis(axes: Axes, axis: Axis, gaps: Iterable[float]) -> None:
    """Logarithmic, with zero half a step below the least power of ten."""
    positive = [gap for gap in gaps if gap > 0] or [1.0]
    top = math.ceil(math.log10(max(positive)))
    bottom = min(top - 1, max(top - 9, math.floor(math.log10(min(positive)))))
    step = math.ceil((top - bottom) / (6 if axis is axes.yaxis else 3))
    bottom -= (bottom - top) % step
    set_scale, set_limits = (axes.set_yscale, axes.set_ylim) if axis is axes.yaxis else (axes.set_xscale, axes.set_xlim)
    set_scale("symlog", linthresh=10.0**bottom, linscale=0.6 * step)
    ticks = [0, *(10.0**power for power in range(bottom, top + 1, step))]
    axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
    axis.set_minor_locator(NullLocator())
    set_limits(-0.25 * 10.0**bottom, 1.15 * 10.0**top)
