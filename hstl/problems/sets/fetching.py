"""`hstl fetch`. Nothing else in hstl goes to the network."""

import gzip
import hashlib
import logging
import os
import re
import shutil
import tempfile
import threading
import time
import zipfile
from collections.abc import Sequence
from pathlib import Path

from hstl.errors import HstlError, unknown
from hstl.problems.formats import read_file
from hstl.problems.formats.options import ReadOptions
from hstl.problems.sets.downloads import DOWNLOADS, WHOLE_SET, fetched, folder_of, members
from hstl.problems.sets.known import Known, recognise
from hstl.text.display import plural

log = logging.getLogger("hstl")

_SILENT_SECONDS, _LEAST_BYTES_A_SECOND, _MOST_BYTES = 30.0, 1000, 200_000_000


def fetch(names: Sequence[str], source: str | None = None) -> None:
    """`source` is a file or an address, in place of the usual ones."""
    for name in names:
        if name not in DOWNLOADS:
            raise HstlError(f"{unknown('set', name, DOWNLOADS)} Pisinger's instances and f1 to f10 need no download.")
    if source is not None and len(names) > 1:
        raise HstlError("--from gives one set, so name only that one.")
    for name in names:
        if source is None and _is_whole(name):
            log.info("%s is here already, in %s.", name, folder_of(name))
        else:
            _fetch_one(name, DOWNLOADS[name].addresses if source is None else [source])


def _is_whole(name: str) -> bool:
    try:
        return bool(fetched(name))
    except HstlError:
        return False


def _fetch_one(name: str, sources: Sequence[str]) -> None:
    home, faults = folder_of(name), []
    home.parent.mkdir(parents=True, exist_ok=True)
    for source in sources:
        with tempfile.TemporaryDirectory(dir=home.parent, prefix=".") as scratch:
            (checked := Path(scratch, name)).mkdir()
            try:
                file = _download(source, Path(scratch, "file")) if "://" in source else Path(source).expanduser()
                (_unpack if DOWNLOADS[name].sha256 else _copy)(name, file, checked)
            except (HstlError, OSError) as fault:
                faults.append(
                    f"{source}: {_cause(fault).removeprefix(f'{Path(scratch)}/file: ').removeprefix(f'{source}: ')}"
                )
                continue
            shutil.rmtree(home, ignore_errors=True)
            os.replace(checked, home)
        for fault_ in faults:
            log.warning("%s", fault_)
        log.info("%s: %s checked, and kept in %s.", name, plural(len(members(name)), "instance"), home)
        return
    advice = (
        f"If you have the file, give: hstl fetch {name} --from FILE\n  Its makers' is {DOWNLOADS[name].addresses[0]}"
    )
    raise HstlError("\n  ".join([f"{name} was not fetched.", *faults, advice]))


def _cause(fault: Exception) -> str:
    """Network libraries wrap the cause several times."""
    while not isinstance(fault, HstlError) and isinstance(inner := fault.__cause__ or fault.__context__, Exception):
        fault = inner
    return re.sub(r"[^ -~\xa0-\uffff]", " ", getattr(fault, "strerror", None) or str(fault))[:300]


class _Progress:
    """What Pooch asks of a progress bar. It also knows a download that crawls, or has no end."""

    def __init__(self, address: str) -> None:
        from rich import console, progress

        columns = progress.BarColumn(), progress.DownloadColumn(), progress.TransferSpeedColumn()
        errors = console.Console(stderr=True)
        self.bar = progress.Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal)
        self._task, self.total, self._bytes, self._started = self.bar.add_task(address), 0, 0, time.monotonic()

    def update(self, count: int) -> None:
        self._bytes += count
        self.bar.update(self._task, completed=self._bytes, total=self.total or None)
        self.check()

    def check(self) -> None:
        if self._bytes > _MOST_BYTES:
            raise HstlError("it is far larger than the set.")
        if time.monotonic() - self._started > 2 * _SILENT_SECONDS + self._bytes / _LEAST_BYTES_A_SECOND:
            raise HstlError("it comes too slowly.")

    def reset(self) -> None:
        self._bytes, self._started = 0, time.monotonic()

    def close(self) -> None:
        self.bar.stop()


def _download(address: str, file: Path) -> Path:
    import pooch

    log.info("Downloading %s", address)
    progress = _Progress(address)
    download = pooch.HTTPDownloader(progressbar=progress, timeout=_SILENT_SECONDS, chunk_size=256)
    faults: list[Exception] = []

    def work() -> None:
        try:
            download(address, sink, None)
        except Exception as fault:
            faults.append(fault)

    # In a thread, since a server that drips bytes keeps one read waiting for as long as it likes.
    # The file is ours to close, or Windows could not delete it while that thread waits.
    with progress.bar, file.open("wb") as sink:
        (thread := threading.Thread(target=work, daemon=True)).start()
        while thread.is_alive():
            thread.join(0.1)
            progress.check()
    if faults:
        raise HstlError(_cause(faults[0]))
    return file


def _copy(name: str, file: Path, folder: Path) -> None:
    _check_instances(name, [recognise(problem) for problem in read_file(file, ReadOptions())])
    _keep(file.read_bytes(), folder / f"{WHOLE_SET}.txt.gz")


def _unpack(name: str, file: Path, folder: Path) -> None:
    with file.open("rb") as opened:
        if hashlib.file_digest(opened, "sha256").hexdigest() != DOWNLOADS[name].sha256:
            raise HstlError("it is not the makers' archive, by its SHA-256.")
    found, wanted = [], members(name)
    with zipfile.ZipFile(file) as archive:
        for member in (each for each in archive.infolist() if not each.is_dir()):
            _keep(archive.read(member), trial := folder / "member.txt.gz")
            try:
                known = recognise(read_file(trial, ReadOptions())[0])
            except HstlError:
                known = None  # Such as a note on the format.
            if known and known in wanted:
                found.append(known)
                trial.replace(folder / f"{known.instance}.txt.gz")
            trial.unlink(missing_ok=True)
    _check_instances(name, list(dict.fromkeys(found)))


def _keep(data: bytes, file: Path) -> None:
    file.write_bytes(data if data.startswith(b"\x1f\x8b") else gzip.compress(data, 3))


def _check_instances(name: str, found: Sequence[Known | None]) -> None:
    wanted = members(name)
    if other := next((each for each in found if each and each.set != name), None):
        raise HstlError(f"it holds {other.instance}, which is not of {name}.")
    if None in found:
        raise HstlError(f"its instance {found.index(None) + 1} has other numbers than the published ones.")
    if absent := [each.instance for each in wanted if each not in found]:
        raise HstlError(f"it lacks {plural(len(absent), 'instance')} of {len(wanted)}, such as {absent[0]}.")
