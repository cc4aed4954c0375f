"""Writes to a result folder. Every file appears whole or not at all."""

import contextlib
import json
import logging
import secrets
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

import pyarrow as pa
import pyarrow.parquet as pq

from hstl import FORMAT_VERSION
from hstl.errors import HstlError
from hstl.problems.problem import Problem
from hstl.results import recovery
from hstl.results.code import Source, folder_for
from hstl.results.folder import MARKER, Folder, Record
from hstl.results.grid import Invocation
from hstl.results.heartbeat import SCRATCH, writers_of
from hstl.results.history import FINISHED, Entry
from hstl.results.problem_files import problem_table
from hstl.results.quoted import Quote
from hstl.results.schema import RUNS, RunRow, StoredReference, empty_traces_of, record_batch
from hstl.results.write_access import WriteAccess
from hstl.system.files import Busy, check_length, refuse_links, remove_file

log = logging.getLogger("hstl")

_MAIN_FOLDERS = ("runs", "traces", "problems", "references", "invocations", "failures")
_OWN_FOLDERS = (*_MAIN_FOLDERS, "report")
_WRITTEN_FOLDERS = (
    *_MAIN_FOLDERS,
    SCRATCH,
    "crashes",
    "damaged",
    "history",
    "imports",
    "jobs",
    "logs",
    "pruned",
    "quoted",
    "sources",
    "unrepeatable",
    "withdrawn",
)
_FLUSH_SECONDS, _LONGEST_UNSAVED_SECONDS = 1.0, 3.0
# The open part is rewritten as it grows, which keeps files few without ever holding a run twice.
_PART_ROWS, _PART_BYTES = 5_000, 4_000_000
MOST_PRINTED_BYTES = 1_000_000
_LONGEST_OWN_PATH = 80  # Within the folder.

_last_stamped = [datetime.min.replace(tzinfo=UTC)]


def stamp() -> str:
    """A unique name that sorts by time, also within one step of a coarse clock."""
    _last_stamped[0] = max(datetime.now(UTC), _last_stamped[0] + datetime.resolution)
    return f"{_last_stamped[0]:%Y%m%dT%H%M%S%f}-{secrets.token_hex(2)}"


def check_usable(path: Path) -> None:
    """Refuse a newer result folder, a folder whose own files we would overwrite, and links out of it."""
    check_length(path, _LONGEST_OWN_PATH)
    if (path / MARKER).exists():
        Folder(path)
    elif blocker := next((part for part in (path, *path.parents) if part.is_file()), None):
        raise HstlError(f"out: {blocker} is a file, not a folder.")
    elif taken := [name for name in _OWN_FOLDERS if (path / name).exists()]:
        raise HstlError(f"out: {path} is not a result folder but already holds {taken[0]!r}. Choose another.")
    refuse_links(path, _WRITTEN_FOLDERS)


class Writer:
    """Saves runs each second. It refuses a folder that another job is writing to, or if it `waits`, waits its turn."""

    def __init__(self, path: Path, *, job: str = "", waits: bool = False) -> None:
        check_usable(path)
        self.path = path.absolute()  # A plug-in may change the working folder.
        self.seconds_left: Callable[[], float | None] = lambda: None
        self.name, self._waits = stamp(), waits
        self._access = WriteAccess(self.path, self.name, job or self.name, lambda: self.seconds_left())
        self.takeovers = 0  # It rises when another writer has had the folder in between.
        self._held: dict[str, set[int]] = {}  # The runs that the folder had then.
        self.entry = Entry("")
        self._parts = self._printed = 0
        self._open: list[tuple[Any, Any]] = []
        self._waiting: list[tuple[Any, Any, float]] = []
        self._flushing = threading.Lock()
        self._closing = threading.Event()
        self._fault: Exception | None = None
        self._thread = threading.Thread(target=self._flush_regularly, daemon=True)

    def __enter__(self) -> Self:
        try:
            self._access.take(waits=self._waits)
            self._access.begin()
            # The marker comes first, so that an earlier release refuses a folder that is half converted.
            if not (self.path / MARKER).exists() or Folder(self.path).format < FORMAT_VERSION:
                self.mark_as_a_folder(".")
            self.folder = Folder(self.path)
            self._access.clear_the_deads_scratch()
            self._thread.start()
        except BaseException:
            self._access.leave()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()
        try:
            self._thread.join()
            self.flush()
        finally:
            self._access.leave()

    def mark_as_a_folder(self, place: str) -> None:
        self.save_json(f"{place}/{MARKER}", {"format": FORMAT_VERSION})

    @contextlib.contextmanager
    def noting(self, command: str) -> Iterator[Entry]:
        """Keep the command in the folder's history, with its outcome."""
        self.entry = entry = Entry(command)
        self.save_entry()
        try:
            yield entry
        except BaseException as error:
            cause = str(error).partition("\n")[0][:300]
            entry.outcome = "stopped" if isinstance(error, KeyboardInterrupt) else f"error: {cause}"
            raise
        finally:
            entry.outcome = entry.outcome or FINISHED
            with contextlib.suppress(OSError):  # A full disk must not hide why it ended.
                self.save_entry()

    def save_entry(self) -> None:
        self.save_json(f"history/{self.name}.json", vars(self.entry))

    def _keep_access(self) -> None:
        if self._access.is_in_doubt:
            self._access.take(waits=False)
        if self._access.was_lost:
            self._access.begin()
            self._open, self._parts = [], self._parts + 1  # The other may have changed the open part.
            self._held = self.recover()
            self.takeovers += 1

    def recover(self) -> dict[str, set[int]]:
        """Set damaged files aside, mend what a crash or an earlier format left, and return what is done."""
        done = self.folder.finished()
        self.folder.references()  # Reading them is what finds the damaged ones.
        self.folder.invocations()
        self.folder.sources()
        self.folder.history()
        recovery.set_damaged_aside(self.folder)
        recovery.restore_empty_traces(self.folder, self.save_table)
        others = tuple(writer.name for writer in writers_of(self.path) if writer.name != self.name)
        if recovery.mend_parts(self.folder, others, self.save_table) > sum(map(len, done.values())) and not others:
            recovery.remove_doubles(self.folder, self.cut_part)
        return done

    def cut_part(self, path: Path, runs: Any, traces: Any, kept: list[int]) -> None:
        """The rows that are kept are saved anew before the part is deleted."""
        if kept:
            self._commit_part(runs.take(kept), traces.take(kept), f"{self.name}-{stamp()}.parquet")
        remove_file(path)
        remove_file(self.path / "traces" / path.name)

    def add(self, runs: Any, traces: Any) -> None:
        """Queue a record batch of each. If the disk has fallen behind, wait for it, or a kill would cost ever more."""
        if any(time.monotonic() - queued > _LONGEST_UNSAVED_SECONDS for _, _, queued in self._waiting[:1]):
            self.flush()
        for first in range(0, len(runs), _PART_ROWS):
            self._waiting.append((runs.slice(first, _PART_ROWS), traces.slice(first, _PART_ROWS), time.monotonic()))

    def save_runs(self, runs: Any, traces: Any) -> None:
        """A table of each, which is on the disk when this returns."""
        if len(runs):
            self.add(*(table.combine_chunks().to_batches()[0] for table in (runs, traces)))
            self.flush()

    def save_imported(self, rows: Sequence[RunRow]) -> None:
        """At once, and in one part: all of them or none."""
        runs = pa.Table.from_batches([record_batch(rows, RUNS)])
        self._commit_part(runs, empty_traces_of(runs), f"{self.name}-{stamp()}.parquet")

    @property
    def keeps_prints(self) -> bool:
        return self._printed < MOST_PRINTED_BYTES

    def add_prints(self, text: bytes) -> None:
        if not self.keeps_prints:
            return
        file = self.path / "logs" / f"{self.name}.txt"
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

    def _add_line(self, subfolder: str, record: Record) -> None:
        (self.path / subfolder).mkdir(exist_ok=True)
        with (self.path / subfolder / f"{self.name}.jsonl").open("ab") as file:
            file.write(json.dumps(record).encode() + b"\n")

    def add_lines_of(self, other: Folder, subfolder: str, rewritten: Callable[[bytes], bytes] = bytes) -> None:
        """Those of another folder that the files of the same names here lack."""
        own = self.folder.line_files(subfolder)
        for name, lines in other.line_files(subfolder).items():
            held = [line for line, _ in own.get(name, ())]
            theirs = rewritten(b"\n".join(line for line, record in lines if record)).splitlines()
            if new := Counter(theirs) - Counter(held):
                self.save_bytes(name, b"".join(line + b"\n" for line in (*held, *new.elements())))

    def save_source(self, version: str, source: Source) -> None:
        for name, text in source.files.items():
            self._access.save(f"{folder_for(version)}/{name}", text)
        self.save_json(f"{folder_for(version)}.source.json", source.to_record(version))  # This commits them.

    def store_problems(self, problems: Iterable[Problem], *, keeps_the_best: bool = False) -> Iterator[Problem]:
        """Gives each as the folder has it. Within a folder, one problem has one name, and one name one problem.

        A best known value replaces the folder's, unless that is higher and it `keeps_the_best`.
        """

        def labels_of(problem: Problem) -> tuple[str, Any, Any, Any]:
            return problem.name, problem.optimum, problem.best_known, problem.source

        stored = {problem.id: labels_of(problem) for problem in self.folder.problems()}
        recovery.set_damaged_aside(self.folder)
        taken = {name for name, *_ in stored.values()}
        for problem in problems:
            name, optimum, best_known, source = stored.get(problem.id, (problem.name, None, None, None))
            if problem.id not in stored and name in taken:
                name = f"{name}~{problem.id[:6]}"
                log.warning("This folder has another problem called %s, so this one is %s.", problem.name, name)
            elif name != problem.name:
                log.info("%s is called %s in this folder.", problem.name, name)
            problem = problem.relabelled(name=name, optimum=optimum if problem.optimum is None else None)
            if problem.best_known is None or (
                keeps_the_best and best_known is not None and best_known > problem.best_known
            ):
                problem = problem.with_best_known(best_known, source)
            if stored.get(problem.id) != labels_of(problem):
                self.save_problem(problem)
            stored[problem.id] = labels_of(problem)
            taken.add(name)
            yield problem

    def save_problem(self, problem: Problem) -> None:
        self.save_table(f"problems/{problem.id}.parquet", problem_table(problem))

    def save_reference(self, problem_id: str, reference: StoredReference) -> None:
        self.save_json(f"references/{problem_id}.json", reference._asdict())

    def save_invocation(self, invocation: Invocation) -> None:
        if self.entry.command:
            self.entry.plans.append(invocation.started)
            self.save_entry()
        self.save_json(f"invocations/{stamp()}.json", invocation.to_record())

    def save_quotes(self, quotes: Sequence[Quote]) -> None:
        self.save_json(f"quoted/{stamp()}.json", {"results": [quote._asdict() for quote in quotes]})

    def save_json(self, name: str, record: Record) -> None:
        self.save_bytes(name, json.dumps(record, default=str).encode())

    def save_bytes(self, name: str, data: bytes) -> None:
        self._access.save(name, data)

    def flush(self) -> None:
        """Save what is queued. In a thread, where no signal can cut it off between two steps."""
        with ThreadPoolExecutor(1) as aside:
            aside.submit(self._flush).result()

    def _flush(self) -> None:
        with self._flushing:
            self._keep_access()
            left = len(self._waiting)  # Not what arrives meanwhile, or a busy sweep would send no heartbeat.
            while left:
                try:
                    left -= self._extend_part(left)
                except FileNotFoundError:
                    if not self._access.was_lost:
                        raise
                    self._keep_access()
                except Busy:  # Someone is reading the open part. It keeps the runs that it has.
                    if not self._open:
                        raise
                    self._open, self._parts = [], self._parts + 1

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
            self._commit_part(runs, traces, f"{self.name}-{self._parts:05}.parquet")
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
                    self._keep_access()
                    self._access.send_heartbeat()
        except Exception as fault:
            self._fault = fault

    def save_table(self, name: str, table: Any) -> None:
        sink = pa.BufferOutputStream()
        pq.write_table(table, sink, compression="zstd", write_page_checksum=True)
        self._access.save(name, sink.getvalue())
