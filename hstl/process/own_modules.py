"""Which modules are the user's own, and what their files held when they were imported."""

import contextlib
import functools
import os
import site
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from pathlib import Path
from types import FrameType

from hstl.errors import HstlError

_INSTALLED = {"site-packages", "dist-packages"}
_first_seen: dict[Path, tuple[object, bytes]] = {}  # With the module's spec, which each import makes anew.


@functools.cache
def _installed_folders() -> tuple[str, ...]:
    folders = sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()
    return tuple(os.path.join(folder, "") for folder in folders)


def own_file(module: object) -> Path | None:
    """The module's source file, unless it is installed, and so is on the workers too."""
    members = getattr(module, "__dict__", {})
    name, file = members.get("__name__"), members.get("__file__")
    if not isinstance(file, str) or not file.endswith(".py") or file.startswith(_installed_folders()):
        return None
    if str(name).partition(".")[0] == "hstl" or _INSTALLED.intersection(file.split(os.sep)) or not os.path.isfile(file):
        return None
    return Path(file).absolute()


def note_own_files() -> None:
    """Called when a user's class is made. A file may be edited after that, while the old code stays in memory."""
    for module in list(sys.modules.values()):
        if file := own_file(module):
            spec = vars(module).get("__spec__")
            if file not in _first_seen or _first_seen[file][0] is not spec:
                with contextlib.suppress(OSError):
                    _first_seen[file] = spec, file.read_bytes()


def text_when_imported(module: object) -> bytes | None:
    """As far as `note_own_files` saw it."""
    if (file := own_file(module)) not in _first_seen or file is None:
        return None
    spec, text = _first_seen[file]
    return text if spec is vars(module).get("__spec__") else None


def is_users_frame(frame: FrameType) -> bool:
    """Also of a notebook's cell, and of code that came from another machine."""
    file, package = frame.f_code.co_filename, str(frame.f_globals.get("__name__")).partition(".")[0]
    is_installed = file.startswith((*_installed_folders(), "<frozen ")) or _INSTALLED.intersection(file.split(os.sep))
    return package != "hstl" and file != "<string>" and not is_installed


@contextlib.contextmanager
def exit_as_error() -> Iterator[None]:
    """Users' code that calls sys.exit(0) would end a command as if all were well."""
    process = os.getpid()
    try:
        yield
    except SystemExit as stop:
        if os.getpid() != process:
            raise
        places = list(traceback.walk_tb(stop.__traceback__))
        frame, line = next((each for each in reversed(places) if is_users_frame(each[0])), places[-1])
        raise HstlError(f"{place_in_words(frame, line)} tried to end hstl, with sys.exit({stop.code!r}).") from None


def place_in_words(frame: FrameType, line: int) -> str:
    """A method goes by its object's class, which may be a subclass."""
    owner, code = frame.f_locals.get("self"), frame.f_code
    name = code.co_qualname if owner is None else f"{type(owner).__name__}.{code.co_name}"
    return f"{name}, in line {line} of {code.co_filename},"
