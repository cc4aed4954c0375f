"""Saving figures as PNG and PDF: on several cores, and only those that have changed."""

import contextlib
import hashlib
import hmac
import io
import pickle
import secrets
from collections import deque
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib as mpl

from hstl.results.reading import BYTES, Damaged, read
from hstl.system import system
from hstl.system.files import cache_folder, replace_file

from .look import Drawing, Look
from .painters import Job, painting
from .style import Plot

FORMATS = ("png", "pdf")
_PANELS_WORTH_A_HELPER = 8


def draw(drawing: Drawing) -> list[bytes]:
    """In each of the formats. The PDF has no date, so that the same figure gives the same file."""
    from .canvas import figure_of

    figure = figure_of(drawing)
    figure.savefig(png := io.BytesIO(), format="png", pil_kwargs={"compress_level": 4})
    figure.savefig(pdf := io.BytesIO(), format="pdf", metadata={"CreationDate": None})
    return [png.getvalue(), pdf.getvalue()]


@contextlib.contextmanager
def saving(plots: dict[str, Plot], look: Look, folder: Path, earlier: dict[str, str]) -> Iterator[dict[str, str]]:
    """Draws while the caller does other work. Yields each plot's seal; one that bears its `earlier` seal is kept."""
    digests, seals, due = dict[str, str](), dict[str, str](), dict[str, Drawing]()
    for name, plot in plots.items():
        digests[name] = _digest(drawing := plot.drawing(look))
        with contextlib.suppress(Damaged, OSError):
            files = [folder / f"{name}.{suffix}" for suffix in FORMATS]
            if earlier.get(name) and not any(file.is_symlink() for file in files):
                seals[name] = _seal(digests[name], [read(file, BYTES) for file in files])
        if name not in seals or seals[name] != earlier[name]:
            due[name] = drawing
    # The largest first, so that all processes end together.
    jobs = deque[Job]((name, (each,)) for name, each in sorted(due.items(), key=lambda pair: -len(pair[1].panels)))
    helpers = sum(len(each.panels) for each in due.values()) // _PANELS_WORTH_A_HELPER
    with painting(jobs, min(system.usable_cpus() - 1, 7, helpers), draw) as drawn:
        yield seals
        for name, contents in drawn:
            for suffix, content in zip(FORMATS, contents, strict=True):
                replace_file(folder / f"{name}.{suffix}", content)
            seals[name] = _seal(digests[name], contents)


def _seal(digest: str, contents: list[bytes]) -> str:
    """With this user's secret, so that nobody else can pass a picture off as the drawing of these runs."""
    return hmac.new(
        _secret(), b"".join([digest.encode(), *(hashlib.sha256(each).digest() for each in contents)]), "sha256"
    ).hexdigest()[:24]


@cache
def _secret() -> bytes:
    file = cache_folder() / "seal"
    with contextlib.suppress(OSError):
        if not file.exists():
            file.parent.mkdir(parents=True, exist_ok=True)
            replace_file(file, secrets.token_bytes(32))
        if len(secret := file.read_bytes()) == 32:
            return secret
    return secrets.token_bytes(32)


def _digest(drawing: Drawing) -> str:
    digest = hashlib.sha256(_drawing_code() + repr(drawing.look).encode())
    for part in _parts(drawing._replace(look=Look())):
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
