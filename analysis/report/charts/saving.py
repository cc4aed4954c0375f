"""A chart or a Matplotlib figure, as the bytes of its files."""

import io
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.text import Text

from hstl.files import cache_folder, replace_file

from .chart import Chart
from .formats import as_pdf, as_png
from .ink import ink_of
from .lettering import FONT_FILE, stands_alone
from .settings import our_style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "pdf")
_FONT = "DejaVu Sans"
_USUAL_LETTERS = [*range(32, 127), *map(ord, "\u2212\u2026\u00b5")]


def draw(make: Callable[..., "Chart | Figure"], arguments: tuple[Any, ...]) -> list[bytes]:
    """In each of the formats."""
    with our_style():
        drawn = make(*arguments)
        if not isinstance(drawn, Chart):
            return _saved(drawn)
        ink = ink_of(drawn)
        if all(stands_alone(character) for words in ink.words for character in words.text):
            return [as_png(ink), as_pdf(ink)]
        from .editable import as_figure  # Matplotlib knows more of other scripts.

        return _saved(as_figure(drawn))


def _saved(figure: "Figure") -> list[bytes]:
    entries = [font_manager.FontEntry(font, name=f"{_FONT} cut")] if (font := _small_font()) else []
    families = [*(each.name for each in entries), _FONT]
    font_manager.fontManager.ttflist += entries
    try:
        for text in figure.findobj(Text):
            text.set_fontfamily(families)
        with mpl.rc_context({"font.family": families}):
            figure.savefig(png := io.BytesIO(), format="png", pil_kwargs={"compress_level": 4})
            figure.set_layout_engine("none")
            figure.savefig(pdf := io.BytesIO(), format="pdf", metadata={"CreationDate": None})
    finally:
        for entry in entries:
            font_manager.fontManager.ttflist.remove(entry)
    return [png.getvalue(), pdf.getvalue()]


@cache
def _small_font() -> str | None:
    """Each PDF cuts its letters from the font anew. From the whole font, that takes twice as long as the drawing."""
    file = cache_folder() / f"font-{mpl.__version__}-{len(_USUAL_LETTERS)}.ttf"
    if not file.exists():
        from fontTools import subset, ttLib

        font = ttLib.TTFont(FONT_FILE)
        unused = ["GSUB", "GPOS", "GDEF", "MATH", "FFTM", "kern", "gasp"]
        cutter = subset.Subsetter(subset.Options(hinting=False, drop_tables=unused, glyph_names=True))
        cutter.populate(unicodes=_USUAL_LETTERS)
        cutter.subset(font)
        font.save(content := io.BytesIO())
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            replace_file(file, content.getvalue(), file.parent)
        except OSError:
            return None
    return str(file)
