"""Writes to a result folder. Every file appears whole or not at all."""

import contextlib
import json
import logging
import os
import random
import secrets
import shutil
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

import pyarrow as pa
import pyarrow.parquet as pq

from hstl import FORMAT_VERSION
from hstl.display import plural
from hstl.errors import HstlError
from hstl.problems.problem import Problem
from hstl.results.code import Source, folder_for
from hstl.results.folder import MARKER, Folder, Record
from hstl.results.grid import Invocation
from hstl.results.heartbeat import HEARTBEAT, SCRATCH, SILENCE_SECONDS, Heartbeat, writers_of
from hstl.results.problem_files import problem_table
from hstl.results.quoted import Quote
from hstl.results.schema import RUNS, TRACES, RunRow, StoredReference, TraceRow, in_current_format, record_batch

log = logging.getLogger("hstl")

_OWN_FOLDERS = ("runs", "traces", "problems", "references", "invocations", "failures", "report")
_FLUSH_SECONDS, _LONGEST_UNSAVED_SECONDS = 1.0, 3.0
# The open part is rewritten as it grows, which keeps files few without ever holding a run twice.
_PART_ROWS, _PART_BYTES = 5_000, 4_000_000
MOST_PRINTED_BYTES = 1_000_000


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
    """Saves runs each second. It refuses a folder that another job is writing to, or if it `waits`, waits its turn.

    Whoever finds a writer silent removes its scratch folder. Runs are drafted in a part of it that only taking a turn
    makes, so a writer that wakes up cannot commit one before it has looked at the folder again.
    """

    def __init__(self, path: Path, *, job: str = "", waits: bool = False) -> None:
        check_usable(path)
        self.path = path
        self.seconds_left: Callable[[], float | None] = lambda: None
        self._name = stamp()
        self._job, self._waits = job or self._name, waits
        self._scratch = path / SCRATCH / self._name
        self._drafts = self._scratch / "runs"
        self.turn = 0  # It rises when another writer has had the folder in between.
        self._last_heartbeat = 0.0
        self._held: dict[str, set[int]] = {}  # The runs that the folder had then.
        self._parts = self._printed = 0
        self._open: list[tuple[Any, Any]] = []
        self._waiting: list[tuple[Any, Any, float]] = []
        self._flushing = threading.Lock()
        self._closing = threading.Event()
        self._fault: Exception | None = None
        self._thread = threading.Thread(target=self._flush_regularly, daemon=True)

    def __enter__(self) -> Self:
        try:
            self._take_turn(waits=self._waits)
            self._drafts.mkdir()
            # The marker comes first, so that an earlier release refuses a folder that is half converted.
            if not (self.path / MARKER).exists() or Folder(self.path).format < FORMAT_VERSION:
                self.save_json(MARKER, {"format": FORMAT_VERSION})
            self.folder = Folder(self.path)
            self._clear_the_deads_scratch()
            self._thread.start()
        except BaseException:
            shutil.rmtree(self._scratch, ignore_errors=True)
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()
        try:
            self._thread.join()
            self.flush()
        finally:
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _take_turn(self, *, waits: bool) -> None:
        """Send a heartbeat first and look then, so that of two who come at once, at least one sees the other."""
        seen: dict[str, float] = {}
        has_said = False
        while True:
            if not (rivals := self._rivals()):
                self._send_heartbeat()
                if not (rivals := self._rivals()):
                    return
                shutil.rmtree(self._scratch, ignore_errors=True)
            # A heartbeat from another machine may be a dead writer's. That shows when it is renewed, or is not.
            elif not waits and any(
                rival.is_certainly_alive or rival.updated > seen.setdefault(rival.name, rival.updated)
                for rival in rivals
            ):
                raise HstlError(
                    f"another sweep is writing to {self.path}. Follow it with `hstl status`, or choose another `out`."
                )
            if not has_said:
                log.info("Waiting for a sweep on %s to leave %s.", rivals[0].machine.partition(" ")[0], self.path)
                has_said = True
            time.sleep(random.uniform(0.1, 1))

    def _keep_turn(self) -> None:
        if time.time() - self._last_heartbeat > SILENCE_SECONDS / 2 or not self._drafts.exists():
            self._take_turn(waits=False)
        if not self._drafts.exists():
            self._drafts.mkdir()
            self._open, self._parts = [], self._parts + 1  # The other may have changed the open part.
            self._held = self.recover()
            self.turn += 1

    def _rivals(self) -> list[Heartbeat]:
        return [writer for writer in writers_of(self.path) if writer.job != self._job]

    def _send_heartbeat(self) -> None:
        self._last_heartbeat = time.time()
        self.save_json(
            f"{SCRATCH}/{self._name}/{HEARTBEAT}", Heartbeat.own(self._name, self._job, self.seconds_left())._asdict()
        )

    def _clear_the_deads_scratch(self) -> None:
        alive = {writer.name for writer in writers_of(self.path)}
        for folder in (self.path / SCRATCH).iterdir():
            with contextlib.suppress(OSError):  # One that is new and has no heartbeat yet is on its way in.
                is_arriving = (
                    not (folder / HEARTBEAT).exists() and time.time() - folder.stat().st_mtime < SILENCE_SECONDS
                )
                if folder.name not in alive and not is_arriving:
                    shutil.rmtree(folder)

    def recover(self) -> dict[str, set[int]]:
        """Set damaged files aside, mend what a crash or an earlier format left, and return what is done."""
        done = self.folder.finished()
        self.folder.references()  # Reading them is what finds the damaged ones.
        self.folder.invocations()
        self.folder.sources()
        self.set_damaged_aside()
        parts = sorted((self.path / "traces").glob("[!._]*.parquet"))
        others = tuple(writer.name for writer in writers_of(self.path) if writer.name != self._name)
        total = 0
        for path in (part for part in parts if not part.name.startswith(others)):
            partner = self.path / "runs" / path.name
            if not partner.exists():
                path.unlink(missing_ok=True)
                continue
            rows = pq.read_metadata(partner).num_rows  # Traces beyond these belong to runs that a crash cut off.
            total += rows
            for file, schema in ((path, TRACES), (partner, RUNS)):
                with pq.ParquetFile(file) as part:
                    if part.metadata.num_rows > rows or part.schema_arrow.names != schema.names:
                        self.save_table(
                            f"{file.parent.name}/{file.name}", in_current_format(part.read(), schema).slice(0, rows)
                        )
        if not others and total > sum(map(len, done.values())):
            self._remove_doubles()
        return done

    def _remove_doubles(self) -> None:
        """Each run's first row stays, as in reports."""
        seen: set[str] = set()
        for path, runs, traces in self.folder.parts(traces=True):
            kept = []
            for row, identifier in enumerate(runs["run_id"].to_pylist()):
                if identifier not in seen:
                    seen.add(identifier)
                    kept.append(row)
            if len(kept) < len(runs):
                self.cut_part(path, runs, traces, kept)
                log.info("Removed %s that the folder had twice.", plural(len(runs) - len(kept), "run"))

    def cut_part(self, path: Path, runs: Any, traces: Any, kept: list[int]) -> None:
        """The rows that are kept are saved anew before the part is deleted."""
        if kept:
            self._commit_part(runs.take(kept), traces.take(kept), f"{self._name}-{stamp()}.parquet")
        path.unlink()
        (self.path / "traces" / path.name).unlink()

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

    def add(self, runs: Any, traces: Any) -> None:
        """Queue a record batch of each. If the disk has fallen behind, wait for it, or a kill would cost ever more."""
        if any(time.monotonic() - queued > _LONGEST_UNSAVED_SECONDS for _, _, queued in self._waiting[:1]):
            self.flush()
        for first in range(0, len(runs), _PART_ROWS):
            self._waiting.append((runs.slice(first, _PART_ROWS), traces.slice(first, _PART_ROWS), time.monotonic()))

    def add_rows(self, runs: Sequence[RunRow], traces: Sequence[TraceRow]) -> None:
        self.add(record_batch(runs, RUNS), record_batch(traces, TRACES))

    @property
    def keeps_prints(self) -> bool:
        return self._printed < MOST_PRINTED_BYTES

    def add_prints(self, text: bytes) -> None:
        if not self.keeps_prints:
            return
        file = self.path / "logs" / f"{self._name}.txt"
        if not self._printed:
            log.info("What the algorithms print is in %s.", file)
        self._printed += len(text)
        file.parent.mkdir(exist_ok=True)
        with file.open("ab") as stream:
            stream.write(text if self.keeps_prints else text + b"\n[The log is full; later output is dropped.]\n")

    def check(self) -> None:
        """Raise what went wrong in the background, such as a full disk."""
        if self._fault:
            raise self._fault

    def add_failure(self, failure: Record) -> None:
        self._add_line("failures", failure)

    def add_crash(self, crash: Record) -> None:
        self._add_line("crashes", crash)

    def add_unrepeatable(self, run: Record) -> None:
        self._add_line("unrepeatable", run)

    def _add_line(self, kind: str, record: Record) -> None:
        (self.path / kind).mkdir(exist_ok=True)
        with (self.path / kind / f"{self._name}.jsonl").open("a") as file:
            file.write(json.dumps(record) + "\n")

    def save_source(self, version: str, source: Source) -> None:
        for name, text in source.files.items():
            self._save(f"{folder_for(version)}/{name}", text)
        self.save_json(f"{folder_for(version)}.source.json", source.to_record(version))  # This commits them.

    def save_problem(self, problem: Problem) -> None:
        self.save_table(f"problems/{problem.id}.parquet", problem_table(problem))

    def save_reference(self, problem_id: str, reference: StoredReference) -> None:
        self.save_json(f"references/{problem_id}.json", reference._asdict())

    def save_invocation(self, invocation: Invocation) -> None:
        self.save_json(f"invocations/{stamp()}.json", invocation.to_record())

    def save_quotes(self, quotes: Sequence[Quote]) -> None:
        self.save_json(f"quoted/{stamp()}.json", {"results": [quote._asdict() for quote in quotes]})

    def save_json(self, name: str, record: Record) -> None:
        self._save(name, json.dumps(record, default=str).encode())

    def flush(self) -> None:
        """Save what is queued. In a thread, where no signal can cut it off between two steps."""
        with ThreadPoolExecutor(1) as aside:
            aside.submit(self._flush).result()

    def _flush(self) -> None:
        with self._flushing:
            self._keep_turn()
            left = len(self._waiting)  # Not what arrives meanwhile, or a busy sweep would send no heartbeat.
            while left:
                try:
                    left -= self._extend_part(left)
                except FileNotFoundError:
                    if self._drafts.exists():
                        raise
                    self._keep_turn()

    def _extend_part(self, most: int) -> int:
        """Returns how many of the waiting batches it took."""
        part, taken = list(self._open), 0
        rows = sum(len(runs) for runs, _ in part)
        size = sum(runs.nbytes + traces.nbytes for runs, traces in part)
        while taken < most and rows < _PART_ROWS and size < _PART_BYTES:
            runs, traces = self._without_held(*self._waiting[taken][:2])
            part.append((runs, traces))
            taken, rows, size = taken + 1, rows + len(runs), size + runs.nbytes + traces.nbytes
        if rows:
            runs, traces = (pa.Table.from_batches(batches).combine_chunks() for batches in zip(*part, strict=True))
            self._commit_part(runs, traces, f"{self._name}-{self._parts:05}.parquet")
            if rows < _PART_ROWS and size < _PART_BYTES:
                self._open = list(zip(runs.to_batches(), traces.to_batches(), strict=True))
            else:
                self._open, self._parts = [], self._parts + 1
        del self._waiting[:taken]
        return taken

    def _without_held(self, runs: Any, traces: Any) -> tuple[Any, Any]:
        if not self._held:
            return runs, traces
        keys = (identifier.partition("-") for identifier in runs["run_id"].to_pylist())
        is_new = pa.array([int(seed) not in self._held.get(cell, ()) for cell, _, seed in keys], pa.bool_())
        return runs.filter(is_new), traces.filter(is_new)

    def _commit_part(self, runs: Any, traces: Any, name: str) -> None:
        self.save_table(f"traces/{name}", traces)
        self.save_table(f"runs/{name}", runs)  # This commits them.

    def _flush_regularly(self) -> None:
        try:
            while not self._closing.wait(_FLUSH_SECONDS):
                self._flush()
                with self._flushing:
                    self._keep_turn()
                    self._send_heartbeat()
        except Exception as fault:
            self._fault = fault

    def save_table(self, name: str, table: Any) -> None:
        sink = pa.BufferOutputStream()
        pq.write_table(table, sink, compression="zstd", write_page_checksum=True)
        self._save(name, sink.getvalue())

    def _save(self, name: str, data: Any) -> None:
        drafts = self._drafts if name.startswith(("runs/", "traces/")) else self._scratch
        target, draft = self.path / name, drafts / secrets.token_hex(8)
        self._scratch.mkdir(parents=True, exist_ok=True)
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
