"""From the author's choices of width, font and style file to a `Look`."""

import contextlib
import hashlib
import logging
import tempfile
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import matplotlib as mpl

from hstl.errors import HstlError, unknown
from hstl.results.folder import CHOICES
from hstl.system.files import cache_folder, replace_file

from ..concerns import REPORT, Concern
from ..data.choices import Choices, inches
from .look import Look

_FAMILIES = ("serif", "sans-serif", "monospace")


def look_of(choices: Choices) -> tuple[Look, list[Concern]]:
    """What a folder remembers may not be on this machine, and must not cost it its report."""
    settings, concerns = dict[str, Any](), []
    for key, read in (("style", _style), ("font", _font)):
        if value := getattr(choices, key):
            is_remembered = value in choices.from_the_file
            try:
                settings |= read(value, is_remembered)
            except HstlError as error:
                if not is_remembered:
                    raise HstlError(f"{key}: {error}") from None
                fault = f"The {key} in {CHOICES} is not used: {error}"
                concerns.append(Concern(fault, "", (REPORT, f"--{key}", value), is_for_readers=False))
    if choices.font_size:
        settings["font.size"] = choices.font_size
    if not choices.width:
        return Look(settings=settings), concerns
    return Look(inches(choices.width[0]), inches(choices.width[-1]), settings), concerns


def _font(name: str, _: bool) -> dict[str, Any]:
    from matplotlib import font_manager

    known = {each.casefold(): each for each in (*_FAMILIES, *font_manager.get_font_names())}
    if name.casefold() not in known:
        raise unknown("font", name, known.values())
    return {"font.family": [known[name.casefold()]]}


def _style(path: str, is_remembered: bool) -> dict[str, Any]:
    """That this user asked for it is noted outside the folder, where no sender can."""
    consent = cache_folder() / "styles" / hashlib.sha256(path.encode()).hexdigest()
    if is_remembered and not consent.exists():
        raise HstlError(f"you have not asked for {path} on this machine. Read it before you do.")
    try:
        settings = _settings_in(Path(path).read_text("utf-8-sig"), path)
    except OSError as error:
        raise HstlError(f"{path} cannot be read: {error.strerror}.") from None
    except UnicodeError:
        raise HstlError(f"{path} is not text in UTF-8.") from None
    with contextlib.suppress(OSError):
        consent.parent.mkdir(parents=True, exist_ok=True)
        replace_file(consent, b"")
    return settings


def _settings_in(text: str, path: str) -> dict[str, Any]:
    """Matplotlib reads only a file without a byte order mark, and only logs what is wrong in it."""
    complaints, log = BufferingHandler(10**6), logging.getLogger("matplotlib")
    complaints.setLevel(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, "style")).write_text(text, "utf-8")
        log.addHandler(complaints)
        try:
            settings = mpl.rc_params_from_file(copy, use_default_template=False)
        finally:
            log.removeHandler(complaints)
    if faults := [each.getMessage() for each in complaints.buffer if "Duplicate key" not in each.getMessage()]:
        raise HstlError(faults[0].strip().splitlines()[0].replace(repr(copy), path).replace(str(copy), path))
    return {str(key): value for key, value in dict.items(settings) if key not in ("backend", "interactive")}
