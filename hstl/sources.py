"""Which modules are the user's own, and what their files held when they were imported."""

import contextlib
import functools
import os
import site
import sys
import sysconfig
from pathlib import Path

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
