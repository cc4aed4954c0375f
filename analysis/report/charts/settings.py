"""Matplotlib's settings, so that its figures look like those that we paint."""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib as mpl

from .chart import AXIS_WIDTH, DOTS_AN_INCH, TICK_LENGTH, TICK_PAD
from .lettering import POINTS

_SETTINGS: Any = {
    "text.parse_math": False,  # Names are the user's, dollar signs and all.
    "text.usetex": False,
    "font.size": POINTS,
    **dict.fromkeys(("axes.titlesize", "axes.labelsize", "figure.titlesize", "legend.fontsize"), POINTS),
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize"), POINTS),
    **dict.fromkeys(("xtick.major.size", "ytick.major.size"), TICK_LENGTH),
    **dict.fromkeys(("xtick.major.pad", "ytick.major.pad"), TICK_PAD),
    "axes.linewidth": AXIS_WIDTH,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "legend.frameon": False,
    "pdf.fonttype": 42,  # Publishers refuse Matplotlib's usual Type 3.
    "ps.fonttype": 42,
    "savefig.dpi": DOTS_AN_INCH,
}


# Matplotlib takes its settings from the working folder, which may be a stranger's.
if Path(mpl.matplotlib_fname()).absolute().parent == Path.cwd():
    _SETTINGS = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"} | _SETTINGS


@contextlib.contextmanager
def our_style() -> Iterator[None]:
    # Matplotlib warns of letters that its font lacks; it draws boxes for them.
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings(action="ignore", category=UserWarning):
        yield
