"""Taking imported runs and quoted figures out of a folder. Runs that hstl made are never touched."""

import shlex
from collections.abc import Collection
from pathlib import Path

from hstl.errors import HstlError, unknown
from hstl.results.folder import Folder
from hstl.results.schema import IMPORTED
from hstl.results.writer import Writer, stamp

WITHDRAWN = "withdrawn"


def withdraw_imports(names: Collection[str], path: Path) -> int:
    folder = Folder(path)
    held = {quote.algorithm for quote in folder.quotes()}
    held |= {name for each in folder.imports().values() for name in each.results}
    for _, runs, _ in folder.parts(["algorithm", "engine"]):
        held |= {name for name, engine in zip(*runs.to_pydict().values(), strict=True) if engine == IMPORTED}
    for name in set(names) - held:
        cause = unknown("imported algorithm", name, sorted(held)) if held else f"{path} has no imports."
        raise HstlError(f"{cause} To leave out one that ran here, give `hstl report` the option --drop.")
    with Writer(path) as writer, writer.noting(shlex.join(["hstl", "withdraw", *names, "--out", str(path)])):
        writer.recover()
        return withdraw(names, writer)


def withdraw(names: Collection[str], writer: Writer, *, but_for: str | None = None) -> int:
    """Returns how many results went. Each is copied aside first. Only the record `but_for` still expects any."""
    count = 0
    for path, runs, traces in writer.folder.parts(traces=True):
        rows = zip(runs["algorithm"].to_pylist(), runs["engine"].to_pylist(), strict=True)
        goes = [engine == IMPORTED and name in names for name, engine in rows]
        if any(goes):
            writer.save_table(f"{WITHDRAWN}/{stamp()}.parquet", runs.filter(goes))
            writer.cut_part(path, runs, traces, [row for row, is_gone in enumerate(goes) if not is_gone])
            count += sum(goes)
    for stem, quotes in writer.folder.quotes_by_file().items():
        results = [quote._asdict() for quote in quotes]
        if gone := [each for each in results if each["algorithm"] in names]:
            writer.save_json(f"{WITHDRAWN}/{stamp()}.json", {"results": gone})
            writer.save_json(
                f"quoted/{stem}.json", {"results": [each for each in results if each["algorithm"] not in names]}
            )
            count += len(gone)
    for key, record in writer.folder.imports().items():
        if key != but_for and not record.results.keys().isdisjoint(names):
            left = {name: keys for name, keys in record.results.items() if name not in names}
            writer.save_json(f"imports/{key}.json", record._replace(results=left)._asdict())
    return count
