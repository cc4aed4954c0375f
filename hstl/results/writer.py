"""The one writer of a result folder. Every file appears whole or not at all."""

import contextlib
import json
import logging
import os
import secrets
import shutil
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from hstl import FORMAT_VERSION
from hstl.errors import HstlError
from hstl.problems.problem import Problem
from hstl.results.columns import batch
from hstl.results.folder import MARKER, Folder, Record, problem_table
from hstl.results.grid import Invocation
from hstl.results.schema import RUNS, TRACES, RunRow, StoredReference, TraceRow, in_current_format

log = logging.getLogger("hstl")

PROGRESS = "progress.json"
_OWN_FOLDERS = ("runs", "traces", "problems", "references", "invocations", "failures", "report")
_FLUSH_SECONDS = 1.0
# The open part is rewritten as it grows, which keeps files few without ever holding a run twice.
_PART_ROWS, _PART_BYTES = 5_000, 4_000_000


def stamp() -> str:
    """A unique name that sorts by time."""
    return f"{datetime.now(UTC):%Y%m%dT%H%M%S%f}-{secrets.token_hex(2)}"


def check_usable(path: Path) -> None:
    """Refuse a newer result folder, and a folder whose own files we would overwrite."""
    if (path / MARKER).exists():
        Folder(path)
    elif blocker := next((part for part in (path, *path.parents) if part.is_file()), None):
        raise HstlError(f"out: {blocker} is a file, not a folder.")
    elif taken := [name for name in _OWN_FOLDERS if (path / name).exists()]:
        raise HstlError(f"out: {path} is not a result folder but already holds {taken[0]!r}. Choose another.")


class Writer:
    """Holds the folder's lock, which the system frees if this process dies, and saves runs each second."""

    def __init__(self, path: Path) -> None:
        check_usable(path)
        self.path = path
        self.progress: Callable[[], Record] | None = None
        self._scratch = path / ".writing"
        self._lock = FileLock(path / ".lock", timeout=0)
        self._name = stamp()
        self._parts = 0
        self._open: tuple[list[Any], list[Any]] = ([], [])
        self._waiting: list[tuple[RunRow, TraceRow]] = []
        self._flushing = threading.Lock()
        self._closing = threading.Event()
        self._fault: Exception | None = None
        self._thread = threading.Thread(target=self._flush_regularly, daemon=True)

    def __enter__(self) -> Self:
        self.path.mkdir(parents=True, exist_ok=True)
        try:
            self._lock.acquire()
        except Timeout:
            raise HstlError(
                f"another sweep is writing to {self.path}. Follow it with `hstl status`, or choose another `out`."
            ) from None
        try:
            shutil.rmtree(self._scratch, ignore_errors=True)
            self._scratch.mkdir()
            # The marker comes first, so that an earlier release refuses a folder that is half converted.
            if not (self.path / MARKER).exists() or Folder(self.path).format < FORMAT_VERSION:
                self.save_json(MARKER, {"format": FORMAT_VERSION})
            self.folder = Folder(self.path)
        except BaseException:
            self._lock.release()
            raise
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()
        try:
            self._thread.join()
            self.flush()
        finally:
            (self.path / PROGRESS).unlink(missing_ok=True)
            shutil.rmtree(self._scratch, ignore_errors=True)
            self._lock.release()

    def recover(self) -> dict[str, set[int]]:
        """Set damaged files aside, mend what a crash or an earlier format left, and return what is done."""
        done = self.folder.finished()
        self.folder.references()  # Reading them is what finds the damaged ones.
        self.folder.invocations()
        self.set_damaged_aside()
        for path in (self.path / "traces").glob("[!._]*.parquet"):
            partner = self.path / "runs" / path.name
            if not partner.exists():
                path.unlink()
                continue
            rows = pq.read_metadata(partner).num_rows  # Traces beyond these belong to runs that a crash cut off.
            for file, schema in ((path, TRACES), (partner, RUNS)):
                with pq.ParquetFile(file) as part:
                    if part.metadata.num_rows > rows or part.schema_arrow.names != schema.names:
                        self._save_table(
                            f"{file.parent.name}/{file.name}", in_current_format(part.read(), schema).slice(0, rows)
                        )
        return done

    def set_damaged_aside(self) -> None:
        for path in self.folder.damaged:
            paired = path.parent.name in ("runs", "traces")
            (self.path / "damaged").mkdir(exist_ok=True)
            for kind in ("runs", "traces") if paired else (path.parent.name,):
                with contextlib.suppress(FileNotFoundError):
                    (self.path / kind / path.name).rename(self.path / "damaged" / f"{kind}-{path.name}")
            log.warning(
                "Moved %s to %s; the sweep that wrote it will redo what it held.", path.name, self.path / "damaged"
            )
        self.folder.damaged.clear()

    def add(self, run: RunRow, trace: TraceRow) -> None:
        self._waiting.append((run, trace))

    def check(self) -> None:
        """Raise what went wrong in the background, such as a full disk."""
        if self._fault:
            raise self._fault

    def add_failure(self, failure: Record) -> None:
        (self.path / "failures").mkdir(exist_ok=True)
        with (self.path / "failures" / f"{self._name}.jsonl").open("a") as file:
            file.write(json.dumps(failure) + "\n")

    def save_problem(self, problem: Problem) -> None:
        self._save_table(f"problems/{problem.id}.parquet", problem_table(problem))

    def save_reference(self, problem_id: str, reference: StoredReference) -> None:
        self.save_json(f"references/{problem_id}.json", reference._asdict())

    def save_invocation(self, invocation: Invocation) -> None:
        self.save_json(f"invocations/{stamp()}.json", invocation.to_record())

    def save_json(self, name: str, record: Record) -> None:
        self._save(name, json.dumps(record, default=str).encode())

    def flush(self) -> None:
        """Save what is queued. In a thread, where no signal can cut it off between two steps."""
        with ThreadPoolExecutor(1) as aside:
            aside.submit(self._flush).result()

    def _flush(self) -> None:
        with self._flushing:
            while count := min(len(self._waiting), _PART_ROWS):
                new_runs, new_traces = zip(*self._waiting[:count], strict=True)
                held_runs, held_traces = self._open
                runs, traces = [*held_runs, batch(new_runs, RUNS)], [*held_traces, batch(new_traces, TRACES)]
                name = f"{self._name}-{self._parts:05}.parquet"
                self._save_table(f"traces/{name}", pa.Table.from_batches(traces))
                self._save_table(f"runs/{name}", pa.Table.from_batches(runs))  # This commits them.
                del self._waiting[:count]
                self._open = runs, traces
                if sum(map(len, runs)) >= _PART_ROWS or sum(b.nbytes for b in runs + traces) >= _PART_BYTES:
                    self._open, self._parts = ([], []), self._parts + 1

    def _flush_regularly(self) -> None:
        try:
            while not self._closing.wait(_FLUSH_SECONDS):
                self._flush()
                if self.progress:
                    alive = {"updated": time.time(), "host": socket.gethostname(), "pid": os.getpid()}
                    self.save_json(PROGRESS, self.progress() | alive)
        except Exception as fault:
            self._fault = fault

    def _save_table(self, name: str, table: Any) -> None:
        sink = pa.BufferOutputStream()
        pq.write_table(table, sink, compression="zstd", write_page_checksum=True)
        self._save(name, sink.getvalue())

    def _save(self, name: str, data: Any) -> None:
        target, draft = self.path / name, self._scratch / secrets.token_hex(8)
        target.parent.mkdir(exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
