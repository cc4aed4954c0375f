"""The one font of all figures, in its one size."""

import textwrap
import unicodedata
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.ft2font import FT2Font, LoadFlags

FONT_FILE = str(Path(mpl.get_data_path(), "fonts/ttf/DejaVuSans.ttf"))
POINTS = 8
LINE = 0.135  # Inches from one line of type to the next.
_ENLARGED = 100  # FreeType rounds outlines to 64ths of a point.


class Letter(NamedTuple):
    """Its outline is a Matplotlib path. All is in inches."""

    width: float
    vertices: np.ndarray
    codes: np.ndarray


@cache
def _font() -> FT2Font:
    font = FT2Font(FONT_FILE)
    font.set_size(POINTS * _ENLARGED, 72)
    return font


@cache
def letter(character: str) -> Letter:
    """One that the font lacks is a box."""
    glyph = _font().load_glyph(_font().get_char_index(ord(character)), LoadFlags.NO_HINTING)
    vertices, codes = _font().get_path()
    inches = 1 / (72 * _ENLARGED)
    return Letter(glyph.linearHoriAdvance / 2**16 * inches, vertices * inches, codes)


@cache
def stands_alone(character: str) -> bool:
    """Whether it can simply be set to the right of the letter before it."""
    is_in_the_font = ord(character) < 2**16 and _font().get_char_index(ord(character)) != 0
    return is_in_the_font and unicodedata.bidirectional(character) not in ("R", "AL", "NSM")


def width_of(texts: Iterable[str]) -> float:
    """Of the widest line, in inches."""
    lines = (line for text in texts for line in text.split("\n"))
    return max((sum(letter(character).width for character in line) for line in lines), default=0.0)


def lines_in(text: str) -> int:
    return text.count("\n") + 1 if text else 0


def wrapped(text: str, width: int) -> str:
    """At most four lines. Long names tend to differ at their ends, so it is the middle that goes."""
    lines = textwrap.wrap(text, width)
    return "\n".join(lines if len(lines) <= 4 else [lines[0], f"{lines[1]}\u2026", *lines[-2:]])
