"""Saving figures as PNG and PDF: on several cores, and only those that have changed."""

import contextlib
import hashlib
import pickle
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.figure import Figure

from .style import Plot, our_style

FORMATS = ("png", "pdf")
_PLOTS_WORTH_A_WORKER = 20
_FONT = "DejaVu Sans"
_USUAL_LETTERS = [*range(32, 127), *map(ord, "\u2212\u2026\u00b5")]


@contextlib.contextmanager
def saving(plots: dict[str, Plot], folder: Path, earlier: dict[str, str]) -> Iterator[dict[str, str]]:
    """Draws while the caller does other work. Yields a digest of each plot; one with its `earlier` digest is kept."""
    from joblib import Parallel, cpu_count, delayed

    digests: dict[str, str] = {}
    jobs = []
    for name, plot in plots.items():
        digests[name] = _digest(plot.draw, arguments := plot.arguments())
        if earlier.get(name) != digests[name] or not all((folder / f"{name}.{kind}").exists() for kind in FORMATS):
            jobs.append((plot.draw, arguments, str(folder.absolute() / name)))  # Workers outlive a chdir.
    with tempfile.TemporaryDirectory() as scratch:
        font = _small_font(Path(scratch)) if jobs else ""
        workers = min(cpu_count(), 8, 1 + len(jobs) // _PLOTS_WORTH_A_WORKER)
        pool = Parallel(workers, return_as="generator", pre_dispatch="all", batch_size=4)
        with contextlib.closing(pool(delayed(_save)(*job, font) for job in jobs)) as saved:
            yield digests
            list(saved)


def _digest(draw: Callable[..., Figure], arguments: tuple[Any, ...]) -> str:
    digest = hashlib.sha256(_drawing_code() + draw.__name__.encode())
    for part in _parts(arguments):
        digest.update(part)
    return digest.hexdigest()[:24]


def _parts(value: Any) -> Iterator[bytes]:
    """A whole pickle would also depend on which equal values happen to be one object."""
    if isinstance(value, dict | list | tuple | set):
        yield b"[%d" % len(value)
        for item in value.items() if isinstance(value, dict) else sorted(value) if isinstance(value, set) else value:
            yield from _parts(item)
    else:
        yield pickle.dumps(value)


@cache
def _drawing_code() -> bytes:
    sources = (file.read_bytes() for file in sorted(Path(__file__).parent.rglob("*.py")))
    return hashlib.sha256(b"".join([mpl.__version__.encode(), *sources])).digest()


def _small_font(folder: Path) -> str:
    """Each PDF cuts its letters from the font anew. From the whole font, that takes twice as long as the drawing."""
    from fontTools import subset, ttLib

    font = ttLib.TTFont(Path(mpl.get_data_path(), "fonts/ttf/DejaVuSans.ttf"))
    unused = ["GSUB", "GPOS", "GDEF", "MATH", "FFTM", "kern", "gasp"]
    cutter = subset.Subsetter(subset.Options(hinting=False, drop_tables=unused, glyph_names=True))
    cutter.populate(unicodes=_USUAL_LETTERS)
    cutter.subset(font)
    font.save(file := str(folder / "small.ttf"))
    return file


def _save(draw: Callable[..., Figure], arguments: tuple[Any, ...], stem: str, font: str) -> None:
    entry = font_manager.FontEntry(font, name=f"{_FONT} {hashlib.sha256(font.encode()).hexdigest()[:8]}")
    font_manager.fontManager.ttflist.append(entry)
    try:
        with our_style(), mpl.rc_context({"font.family": [entry.name, _FONT]}):
            figure = draw(*arguments)
            figure.savefig(f"{stem}.png", pil_kwargs={"compress_level": 4})
            figure.set_layout_engine("none")
            figure.savefig(f"{stem}.pdf", metadata={"CreationDate": None})
    finally:
        font_manager.fontManager.ttflist.remove(entry)
