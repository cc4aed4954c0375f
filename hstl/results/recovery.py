"""Mending what damage, a crash or an earlier format left in a folder."""

import contextlib
import functools
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hstl.results.folder import Folder
from hstl.results.reading import OUTLINE, as_table, read
from hstl.results.schema import RUNS, TRACES, in_current_format
from hstl.system.files import patiently, remove_file
from hstl.text.display import plural

log = logging.getLogger("hstl")

SaveTable = Callable[[str, Any], None]


def set_damaged_aside(folder: Folder) -> None:
    for path in folder.damaged:
        paired = path.parent.name in ("runs", "traces")
        (folder.path / "damaged").mkdir(exist_ok=True)
        for subfolder in ("runs", "traces") if paired else (path.parent.name,):
            with contextlib.suppress(FileNotFoundError):
                file = folder.path / subfolder / path.name
                patiently(functools.partial(file.replace, folder.path / "damaged" / f"{subfolder}-{path.name}"), file)
        log.warning(
            "Moved %s to %s; the sweep or import that wrote it will redo what it held, if you give it again.",
            *(path.name, folder.path / "damaged"),
        )
    folder.damaged.clear()


def restore_empty_traces(folder: Folder, save: SaveTable) -> None:
    for name, traces in folder.empty_traces.items():
        save(f"traces/{name}", traces)
    folder.empty_traces.clear()


def mend_parts(folder: Folder, others: tuple[str, ...], save: SaveTable) -> int:
    """But for those of the `others` who are writing. Returns how many rows they have."""
    total = 0
    for path in sorted((folder.path / "traces").glob("[!._]*.parquet")):
        partner = folder.path / "runs" / path.name
        if path.name.startswith(others):
            continue
        if not partner.exists():
            remove_file(path)
            continue
        rows, _ = read(partner, OUTLINE)  # Traces beyond these belong to runs that a crash cut off.
        total += rows
        for file, schema in ((path, TRACES), (partner, RUNS)):
            if read(file, OUTLINE) != (rows, schema.names):
                whole = read(file, as_table(functools.partial(in_current_format, schema=schema)))
                save(f"{file.parent.name}/{file.name}", whole.slice(0, rows))
    return total


def remove_doubles(folder: Folder, cut_part: Callable[[Path, Any, Any, list[int]], None]) -> None:
    """Each run's first row stays, as in reports."""
    seen: set[str] = set()
    for path, runs, traces in folder.parts(traces=True):
        kept = []
        for row, identifier in enumerate(runs["run_id"].to_pylist()):
            if identifier not in seen:
                seen.add(identifier)
                kept.append(row)
        if len(kept) < len(runs):
            cut_part(path, runs, traces, kept)
            log.info("Removed %s that the folder had twice.", plural(len(runs) - len(kept), "run"))
