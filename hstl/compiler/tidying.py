"""Keeps the cache of machine code small. A file that goes only costs a compilation."""

import contextlib
import functools
import time
from pathlib import Path

from hstl.system.files import DRAFT

MOST_BYTES = 500e6
_UNUSED_SECONDS, _ABANDONED_SECONDS = 60 * 86400, 3600


@functools.cache
def tidy(cache: Path) -> None:
    """Once in each process that adds to it. What was used longest ago goes first."""
    now, kept, files = time.time(), 0, []
    folders = [folder for folder in cache.glob("kernels-*") if not folder.is_symlink()]
    for folder in (cache, *folders):
        with contextlib.suppress(OSError):  # Another process may be tidying too.
            for file in folder.glob(f"{DRAFT}*" if folder == cache else "*"):
                files.append((now - (facts := file.stat()).st_mtime, facts.st_size, file))
    for age, size, file in sorted(files):
        is_passing = file.name.startswith(DRAFT) or file.suffix == ".lock"
        kept += 0 if is_passing else size
        if age > (_ABANDONED_SECONDS if is_passing else _UNUSED_SECONDS) or (kept > MOST_BYTES and not is_passing):
            with contextlib.suppress(OSError):
                file.unlink()
    for folder in folders:
        with contextlib.suppress(OSError):  # Only an empty one can be removed.
            if now - folder.stat().st_mtime > _ABANDONED_SECONDS:
                folder.rmdir()
