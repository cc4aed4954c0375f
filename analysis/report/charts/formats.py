"""Writes ink down: as PNG through Matplotlib's renderer, and as PDF through ReportLab."""

import io
import struct
import zlib
from functools import cache, lru_cache
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgb, to_rgba
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox
from reportlab import rl_config
from reportlab.pdfbase import pdfmetrics, ttfonts
from reportlab.pdfgen.canvas import Canvas

from hstl.arrays import Floats

from .chart import DOTS_AN_INCH
from .ink import Ink
from .lettering import FONT_FILE, POINTS, letter

_ROUND = 1  # PDF's number for round joins.
rl_config.useA85 = False  # Spelling its bytes in ASCII would take a third of a PDF's time.


def as_png(ink: Ink) -> bytes:
    size = int(ink.width * DOTS_AN_INCH), int(ink.height * DOTS_AN_INCH)
    renderer: Any = RendererAgg(*size, DOTS_AN_INCH)  # type: ignore[no-untyped-call]
    to_dots = Affine2D().scale(DOTS_AN_INCH)
    np.asarray(renderer.buffer_rgba()).fill(255)
    for points, pen, opacity, within in ink.strokes:
        context = renderer.new_gc()
        context.set_foreground(pen.colour)
        context.set_linewidth(pen.width)
        context.set_dashes(0, pen.dashes or None)
        if within:
            context.set_clip_rectangle(Bbox.from_bounds(*np.multiply(within[:4], DOTS_AN_INCH)))
        renderer.draw_path(context, Path(points), to_dots, to_rgba(pen.colour, opacity) if opacity else None)

    context = renderer.new_gc()
    context.set_linewidth(0)
    context.set_snap(False)
    for x, y, text, runs_upwards in ink.words:
        place = Affine2D().rotate_deg(90 * runs_upwards).scale(DOTS_AN_INCH)
        place.translate(round(x * DOTS_AN_INCH), round(y * DOTS_AN_INCH))
        renderer.draw_path(context, _outline(text), place, (0, 0, 0, 1))

    return _png_file(np.asarray(renderer.buffer_rgba()))


def _png_file(dots: np.ndarray) -> bytes:
    """Rows of RGBA, with no filter. Pillow would try each filter on each row, which takes three times as long."""
    height, width, _ = dots.shape
    rows, dots_a_metre = np.pad(dots.reshape(height, -1), ((0, 0), (1, 0))), round(DOTS_AN_INCH / 0.0254)
    chunks = (
        b"IHDR" + struct.pack(">2I5B", width, height, 8, 6, 0, 0, 0),
        b"pHYs" + struct.pack(">2IB", dots_a_metre, dots_a_metre, 1),
        b"IDAT" + zlib.compress(rows.data, 1),
        b"IEND",
    )
    framed = ((len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4) for chunk in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


@lru_cache(maxsize=1000)
def _outline(text: str) -> Path:
    letters = [letter(character) for character in text]
    starts = np.cumsum([0, *(each.width for each in letters[:-1])])
    vertices = [each.vertices + np.array([start, 0]) for each, start in zip(letters, starts, strict=True)]
    return Path(np.concatenate(vertices), np.concatenate([each.codes for each in letters]))


@cache
def _registered_font() -> str:
    pdfmetrics.registerFont(font := ttfonts.TTFont("hstl", FONT_FILE, asciiReadable=False))
    return str(font.fontName)


def as_pdf(ink: Ink) -> bytes:
    """Without a date, so that the same figure gives the same file."""
    font = {"initialFontName": _registered_font(), "initialFontSize": POINTS}
    canvas = Canvas(file := io.BytesIO(), (72 * ink.width, 72 * ink.height), invariant=True, **font)
    canvas.setLineJoin(_ROUND)
    for points, pen, opacity, within in ink.strokes:
        canvas.saveState()
        if within:
            canvas.addLiteral("{:.2f} {:.2f} {:.2f} {:.2f} re W n".format(*np.multiply(within[:4], 72)))
        canvas.setStrokeColorRGB(*to_rgb(pen.colour))
        canvas.setLineWidth(pen.width)
        canvas.setDash(pen.dashes)
        if opacity:
            canvas.setFillColorRGB(*to_rgba(pen.colour, opacity))
        if path := _path_operators(72 * points):
            canvas.addLiteral(path + ("S" if not opacity else "B" if pen.width else "f"))
        canvas.restoreState()

    lines = canvas.beginText()
    for x, y, text, runs_upwards in ink.words:
        lines.setTextTransform(*((0, 1, -1, 0) if runs_upwards else (1, 0, 0, 1)), 72 * x, 72 * y)
        lines.textLine(text)
    canvas.drawText(lines)
    canvas.save()
    return file.getvalue()


def _path_operators(points: Floats) -> str:
    """All at once: ReportLab's own paths would take a call for each point."""
    is_drawn = ~np.isnan(points).any(axis=1)
    goes_on = np.append(False, is_drawn)[:-1][is_drawn]
    template = "".join(["%.2f %.2f l\n" if each else "%.2f %.2f m\n" for each in goes_on.tolist()])
    return template % tuple(points[is_drawn].ravel().tolist())
