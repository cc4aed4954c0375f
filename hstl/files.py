"""Reading and writing in folders that someone else may have made, or may be changing."""

import errno
import os
import secrets
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hstl.errors import HstlError

_STALE_PAUSES = (0.01, 0.05, 0.2, 0.5, 1.0)


def read_bytes(path: Path) -> bytes:
    """On NFS, a file that another machine replaces while we read it is stale. The new one is there to be opened."""
    for pause in _STALE_PAUSES:
        try:
            return path.read_bytes()
        except OSError as error:
            if error.errno != errno.ESTALE:
                raise
        time.sleep(pause)
    return path.read_bytes()


def replace_file(path: Path, data: Any, drafts: Path | None = None) -> None:
    """It appears whole, and in place of any link. With a folder for `drafts`, it is on the disk by then."""
    draft = (drafts or path.parent) / f".draft-{secrets.token_hex(8)}"
    try:
        with draft.open("xb") as file:
            file.write(data)
            if drafts:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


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
    """Not from Numba's settings, which a file in the working folder can set: a cache holds code."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("HSTL_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("hstl"))
