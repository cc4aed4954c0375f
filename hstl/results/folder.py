"""A result folder: where things are in it, and how to read them."""

import contextlib
import json
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa
import pyarrow.parquet as pq

from hstl import FORMAT_VERSION
from hstl.errors import HstlError
from hstl.exact.reference import find_reference
from hstl.files import read_bytes
from hstl.problems.problem import Problem
from hstl.results.code import Source, StoredSource, folder_for
from hstl.results.grid import Invocation
from hstl.results.history import Entry
from hstl.results.imports import Import, lost_imports
from hstl.results.problem_files import problem_in
from hstl.results.quoted import Quote, checked_quote
from hstl.results.schema import (
    IMPORTED,
    RUNS,
    TRACES,
    StoredReference,
    empty_traces_of,
    in_current_format,
    optional_columns,
)

log = logging.getLogger("hstl")

MARKER = "format.json"
_SAFE_IN_EARLIER_FORMATS = 2**62  # With larger profits, their bound for one constraint could overflow.
Record = dict[str, Any]
Parsed = TypeVar("Parsed")


class Damaged(Exception):
    """A file that exists but cannot be trusted."""


class Folder:
    """Reads without locking, so it works while a sweep writes, and on a read-only copy."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser()
        self.damaged: dict[Path, str] = {}
        self.empty_traces: dict[str, Any] = {}  # Imports' own, made anew where their file is damaged.
        try:
            self.format: int = json.loads((self.path / MARKER).read_bytes())["format"]
            newer = self.format > FORMAT_VERSION
        except (FileNotFoundError, NotADirectoryError):
            raise HstlError(
                f"{self.path} is not a result folder: it has no {MARKER}. Give the `out` folder of a sweep."
            ) from None
        except (ValueError, KeyError, TypeError, RecursionError):
            raise HstlError(
                f'{self.path / MARKER} is damaged. If this release wrote it, it held {{"format": {FORMAT_VERSION}}}.'
            ) from None
        if newer:
            raise HstlError(
                f"{self.path} has result format {self.format}, newer than this hstl's format {FORMAT_VERSION}. "
                "Upgrade hstl to open it."
            )

    def parts(self, columns: Sequence[str] | None = None, *, traces: bool = False) -> Iterator[tuple[Path, Any, Any]]:
        """Each sound file of runs: its path, its table, and if asked the traces of the same rows."""
        for path in sorted((self.path / "runs").glob("[!._]*.parquet")):
            source = path
            try:
                runs, steps = _read_table(path, RUNS), None
                if traces:
                    source = self.path / "traces" / path.name
                    steps = self._traces_of(runs, source)
            except Damaged as fault:
                if path.exists():  # Otherwise a sweep has just replaced it.
                    self.report_damage(source, fault)
                continue
            yield path, runs.select(columns or RUNS.names), steps

    def skimmed_parts(self, columns: Sequence[str]) -> Iterator[Any]:
        """Only these columns are checked, and of the traces only their ids. `run_id` must be among them."""
        for path in sorted((self.path / "runs").glob("[!._]*.parquet")):
            source = path
            try:
                runs, source = _read_table(path, RUNS, columns), self.path / "traces" / path.name
                ids = _read_table(source, TRACES, ["run_id"])["run_id"]
                if not ids.slice(0, len(runs)).equals(runs["run_id"]):
                    raise Damaged("its rows do not match the runs")
            except Damaged as fault:
                if not path.exists():
                    continue
                if source == path or set(_read_table(path, RUNS, ["engine"])[0].to_pylist()) != {IMPORTED}:
                    self.report_damage(source, fault)
                    continue
            yield runs

    def _traces_of(self, runs: Any, file: Path) -> Any:
        try:
            steps = _read_table(file, TRACES).slice(0, len(runs))  # They are written first, so they may be ahead.
            if not steps["run_id"].equals(runs["run_id"]):
                raise Damaged("its rows do not match the runs")
        except Damaged:
            if set(runs["engine"].to_pylist()) != {IMPORTED} or not (self.path / "runs" / file.name).exists():
                raise
            steps = self.empty_traces[file.name] = empty_traces_of(runs)
        return steps

    def imports(self) -> dict[str, Import]:
        """By the names of their records, oldest first."""
        return self._records("imports", lambda _, record: Import(**record))

    def lost_imports(self) -> dict[str, int]:
        """How many results each command lacks."""
        imports = self.imports().values()
        run_ids = (key for _, runs, _ in self.parts(["run_id"]) for key in runs[0].to_pylist())
        return lost_imports(imports, run_ids, self.quotes()) if imports else {}

    def finished(self) -> dict[str, set[int]]:
        """The seeds that are done, for each cell."""
        done: dict[str, set[int]] = {}
        for _, runs, _ in self.parts(["run_id"], traces=True):
            for identifier in runs["run_id"].to_pylist():
                cell, _, seed = identifier.partition("-")
                done.setdefault(cell, set()).add(int(seed))
        return done

    def invocations(self) -> list[Invocation]:
        """What each `hstl run` planned, oldest first."""
        return [each for each in self.named_invocations().values() if each.grid.variants]

    def named_invocations(self) -> dict[str, Invocation]:
        """Also those that were given up before any run."""
        return self._records("invocations", lambda _, record: Invocation.from_record(record))

    def history(self) -> dict[str, Entry]:
        """By the names of their writers, oldest first."""
        return self._records("history", lambda _, record: Entry.checked(record))

    def references(self) -> dict[str, StoredReference]:
        """Those of earlier formats come without what was only HiGHS's word."""
        return self._records("references", self._reference)

    def _reference(self, problem_id: str, record: Record) -> StoredReference:
        if "optimal_by_highs" in record:
            return StoredReference(**record)
        stored = StoredReference(**record, optimal_by_highs=False)
        try:
            problem = _read_problem(self.path / "problems" / f"{problem_id}.parquet").scaled
        except Damaged:
            raise ValueError("its problem cannot be read") from None
        has_several = len(problem.capacities) > 1
        if not has_several and problem.profits.sum() < _SAFE_IN_EARLIER_FORMATS:
            return stored
        bound = find_reference(problem, 0).bound
        return stored._replace(
            bound=problem.real_profit(bound),
            scaled_bound=bound,
            proven=stored.scaled_value == bound,
            optimal_by_highs=has_several and stored.proven and stored.scaled_value != bound,
            time_limit=0.0,  # So that the next sweep tries for a proof.
        )

    def sources(self) -> dict[str, StoredSource]:
        """By version."""
        found = self._records("sources", lambda _, record: StoredSource(**record), "*.source.json")
        return {source.version: source for source in found.values()}

    def source_of(self, stored: StoredSource) -> Source | None:
        """None unless its files are those that were stored, and lie within its own folder."""
        home = (self.path / folder_for(stored.version)).resolve()
        try:
            if not all((home / name).resolve().is_relative_to(home) and ".." not in name for name in stored.files):
                return None
            files = {name: read_bytes(home / name) for name in stored.files if not os.path.isabs(name)}
        except (OSError, TypeError, ValueError):
            return None
        source = Source(stored.target, files, stored.fingerprint, stored.lack, stored.essence)
        return source if source.to_record(stored.version)["files"] == stored.files else None

    def quotes(self) -> list[Quote]:
        found = self._records("quoted", lambda _, record: [checked_quote(each) for each in record["results"]])
        return [quote for quotes in found.values() for quote in quotes]

    def failures(self) -> dict[str, Record]:
        """The latest failure of each run that ever failed."""
        return {failure["run_id"]: failure for failure in self._lines("failures", "run_id")}

    def crashes(self) -> list[Record]:
        """Every time that a worker died, also if its run went well when it was tried again."""
        return list(self._lines("crashes", "algorithm"))

    def unrepeatable(self) -> list[Record]:
        """Each time that a sweep saw one seed run in two ways."""
        return list(self._lines("unrepeatable", "algorithm"))

    def _lines(self, kind: str, needed: str) -> Iterator[Record]:
        for path in sorted((self.path / kind).glob("*.jsonl")):
            for line in read_bytes(path).splitlines():
                # A kill may cut a line short; its run counts as missing.
                with contextlib.suppress(ValueError, RecursionError):
                    if isinstance(record := json.loads(line), dict) and needed in record:
                        yield record

    def problems(self) -> Iterator[Problem]:
        for path in sorted((self.path / "problems").glob("[!._]*.parquet")):
            try:
                problem = _read_problem(path)
            except Damaged as fault:
                self.report_damage(path, fault)
            else:
                yield problem

    def _records(
        self, kind: str, parse: Callable[[str, Record], Parsed], pattern: str = "[!._]*.json"
    ) -> dict[str, Parsed]:
        records = {}
        for path in sorted((self.path / kind).glob(pattern)):
            try:
                records[path.stem] = parse(path.stem, json.loads(read_bytes(path)))
            except (ValueError, RecursionError) as fault:
                self.report_damage(path, fault)
            except (KeyError, TypeError):
                self.report_damage(path, Damaged("entries are missing"))
        return records

    def report_damage(self, path: Path, fault: Exception | str) -> None:
        if path not in self.damaged:
            self.damaged[path] = str(fault)
            log.warning("%s is damaged (%s).", path, str(fault).strip().rstrip(".")[:120])


def _read_table(path: Path, schema: Any = None, columns: Sequence[str] | None = None) -> Any:
    try:
        # One read of the whole file: the writer may swap in a longer one at any moment.
        data = read_bytes(path)
    except FileNotFoundError:
        raise Damaged("it is missing") from None
    try:
        file = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
        table = file.read(columns, use_threads=False)
        if schema is not None:
            table, optional = in_current_format(table, schema, columns), optional_columns(schema)
            has_gaps = any(table[name].null_count for name in table.column_names if name not in optional)
            if table.schema.types != [schema.field(name).type for name in table.column_names] or has_gaps:
                raise Damaged("its columns are not those of a result file")
    except (pa.ArrowException, OSError, KeyError, ValueError) as fault:
        raise Damaged(str(fault)) from None
    return table


def _read_problem(path: Path) -> Problem:
    table = _read_table(path)
    try:
        problem = problem_in(table)
    except (
        ValueError,
        KeyError,
        TypeError,
        ArithmeticError,
        AttributeError,
        RecursionError,
        pa.ArrowException,
    ) as fault:
        raise Damaged(f"its details cannot be read: {fault}") from None
    if problem.id != path.stem:
        raise Damaged("its content does not match its name")
    return problem
