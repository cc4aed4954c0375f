"""Reading and writing in folders that someone else may have made, or may be changing."""

import contextlib
import errno
import os
import secrets
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

from hstl.errors import HstlError
from hstl.system import system
from hstl.text.display import plural

DRAFT = ".draft-"
_DRAFT_SECONDS = 600
_PAUSES = (0.01, 0.05, 0.2, 0.5, 1.0)

Answer = TypeVar("Answer")


class Busy(PermissionError):
    """Windows can neither replace nor delete a file that is open."""


def patiently(action: Callable[[], Answer], path: Path) -> Answer:
    """On Windows, virus scanners open files briefly. On NFS, a file is stale while another machine replaces it."""
    pauses = iter(_PAUSES)
    while True:
        try:
            return action()
        except OSError as error:
            check_length(path)
            if not (error.errno == errno.ESTALE or system.is_busy(error)):
                raise
            if pause := next(pauses, None):
                time.sleep(pause)
            elif system.is_busy(error):
                raise Busy(f"{path} is read-only, or open in another program. Close it, and try again.") from None
            else:
                raise


def check_length(path: Path, more: int = 0) -> None:
    """With `more` characters below it."""
    if (longest := system.longest_path()) and (excess := len(os.path.abspath(path)) + more - longest) > 0:
        raise HstlError(
            f"{path} is {plural(excess, 'character')} too long for this Windows, which allows {longest} in a path. "
            "Use a folder with a shorter path, or turn on Windows's setting LongPathsEnabled."
        )


def remove_file(path: Path) -> None:
    patiently(lambda: path.unlink(missing_ok=True), path)


def replace_file(path: Path, data: Any, drafts: Path | None = None) -> None:
    """It appears whole, and in place of any link. With a folder for `drafts`, it is on the disk by then."""
    draft = (drafts or path.parent) / f"{DRAFT}{secrets.token_hex(8)}"
    try:
        with patiently(lambda: draft.open("xb"), draft) as file:
            file.write(data)
            if drafts:
                file.flush()
                os.fsync(file.fileno())
        patiently(lambda: draft.replace(path), path)
    except BaseException:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise


def refuse_links(folder: Path, names: Iterable[str]) -> None:
    """In or below these subfolders. A link to a file does no harm, since files are only ever replaced."""
    paths = [folder / name for name in names]
    while paths:
        path = paths.pop()
        if path.is_symlink() and (path.parent == folder or path.is_dir()):
            raise HstlError(f"{path} is a link, and hstl writes through none. Replace it with a real folder.")
        try:
            with os.scandir(path) as entries:
                paths += [Path(each.path) for each in entries if each.is_dir()]
        except OSError:
            continue


def cache_folder() -> Path:
    """Where compiled code and the like are kept."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("HSTL_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("hstl"))


def clear_drafts(folder: Path) -> None:
    """Those that a killed writer left. One that is alive holds its draft for a moment only."""
    for draft in folder.glob(f"{DRAFT}*"):
        with contextlib.suppress(OSError):
            if time.time() - draft.lstat().st_mtime > _DRAFT_SECONDS:
                draft.unlink()
