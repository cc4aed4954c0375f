"""A result folder: where things are in it, and how to read them."""

import contextlib
import logging
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from hstl import FORMAT_VERSION
from hstl.errors import HstlError
from hstl.exact.reference import find_reference
from hstl.problems.problem import Problem
from hstl.results import shapes
from hstl.results.code import Source, StoredSource, folder_for
from hstl.results.grid import Invocation
from hstl.results.history import Entry
from hstl.results.imports import Import, lost_imports
from hstl.results.problem_files import problem_in
from hstl.results.quoted import Quote
from hstl.results.reading import BYTES, Damaged, Form, as_json, as_lines, as_table, read
from hstl.results.schema import (
    IMPORTED,
    RUNS,
    TRACES,
    StoredReference,
    checked_table,
    empty_traces_of,
)

log = logging.getLogger("hstl")

MARKER, CHOICES = "format.json", "report.yaml"
_SAFE_IN_EARLIER_FORMATS = 2**62  # With larger profits, their bound for one constraint could overflow.
Record = dict[str, Any]
SHAPES_OF_LINES = {"failures": shapes.Failure, "crashes": shapes.Crash, "unrepeatable": shapes.AboutARun}


class Folder:
    """Reads without locking, so it works while a sweep writes, and on a read-only copy."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser()
        self.damaged: dict[Path, str] = {}
        self.empty_traces: dict[str, Any] = {}  # Imports' own, made anew where their file is damaged.
        if not os.path.lexists(self.path / MARKER):
            raise HstlError(
                f"{self.path} is not a result folder: it has no {MARKER}. Give the `out` folder of a sweep."
            )
        try:
            self.format: int = read(self.path / MARKER, as_json(shapes.Marker))["format"]
        except Damaged:
            raise HstlError(
                f'{self.path / MARKER} is damaged. If this release wrote it, it held {{"format": {FORMAT_VERSION}}}.'
            ) from None
        if self.format > FORMAT_VERSION:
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
                if os.path.lexists(path):  # Otherwise a sweep has just replaced it.
                    self.report_damage(source, fault.cause)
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
                if not os.path.lexists(path):
                    continue
                if source == path or set(_read_table(path, RUNS, ["engine"])[0].to_pylist()) != {IMPORTED}:
                    self.report_damage(source, fault.cause)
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
        return self._records("imports", as_json(shapes.Import, lambda record: Import(**record)))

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
        return self._records("invocations", as_json(shapes.Plan, Invocation.from_record))

    def history(self) -> dict[str, Entry]:
        """By the names of their writers, oldest first."""
        return self._records("history", as_json(Entry, lambda record: Entry(**record)))

    def references(self) -> dict[str, StoredReference]:
        """Those of earlier formats come without what was only HiGHS's word."""
        found = {}
        for key, record in self._records("references", as_json(shapes.Reference, _whole_reference)).items():
            try:
                found[key] = self._reference(key, record)
            except Damaged:
                self.report_damage(self.path / "references" / f"{key}.json", "its problem cannot be read")
        return found

    def _reference(self, problem_id: str, record: Record) -> StoredReference:
        if "optimal_by_highs" in record:
            return StoredReference(**record)
        stored = StoredReference(**record, optimal_by_highs=False)
        problem = _read_problem(self.path / "problems" / f"{problem_id}.parquet")
        if not problem.is_plain:
            raise Damaged("no earlier format had other kinds")
        numbers = problem.scaled
        has_several = len(numbers.capacities) > 1
        if not has_several and numbers.profits.sum() < _SAFE_IN_EARLIER_FORMATS:
            return stored
        bound = find_reference(numbers, 0).bound
        return stored._replace(
            bound=numbers.real_profit(bound),
            scaled_bound=bound,
            proven=stored.scaled_value == bound,
            optimal_by_highs=has_several and stored.proven and stored.scaled_value != bound,
            time_limit=0.0,  # So that the next sweep tries for a proof.
        )

    def sources(self) -> dict[str, StoredSource]:
        """By version."""
        found = self._records("sources", as_json(shapes.Source, lambda record: StoredSource(**record)), "*.source.json")
        return {source.version: source for source in found.values()}

    def source_of(self, stored: StoredSource) -> Source | None:
        """None unless its files are those that were stored, and lie within its own folder."""
        try:
            home = (self.path / folder_for(stored.version)).resolve()
            if not all((home / name).resolve().is_relative_to(home) and ".." not in name for name in stored.files):
                return None
            files = {name: read(home / name, BYTES) for name in stored.files if not os.path.isabs(name)}
        except (Damaged, OSError, RuntimeError, ValueError):  # A loop of links is a RuntimeError.
            return None
        source = Source(stored.target, files, stored.fingerprint, stored.lack, stored.essence)
        return source if source.to_record(stored.version)["files"] == stored.files else None

    def quotes(self) -> list[Quote]:
        return [quote for quotes in self.quotes_by_file().values() for quote in quotes]

    def quotes_by_file(self) -> dict[str, list[Quote]]:
        return self._records("quoted", as_json(shapes.Quotes, lambda file: [Quote(**each) for each in file["results"]]))

    def for_a_referee(self) -> list[str]:
        """What was pruned, given up, or left out of an import."""
        records: list[Entry | Import] = [*self.history().values(), *self.imports().values()]
        return [sentence for each in records for sentence in each.for_a_referee()]

    def failures(self) -> dict[str, Record]:
        """The latest failure of each run that ever failed."""
        return {failure["run_id"]: failure for failure in self._lines("failures")}

    def crashes(self) -> list[Record]:
        """Every time that a worker died, also if its run went well when it was tried again."""
        return list(self._lines("crashes"))

    def unrepeatable(self) -> list[Record]:
        """Each time that a sweep saw one seed run in two ways."""
        return list(self._lines("unrepeatable"))

    def _lines(self, subfolder: str) -> Iterator[Record]:
        return (record for lines in self.line_files(subfolder).values() for _, record in lines if record)

    def line_files(self, subfolder: str) -> dict[str, list[tuple[bytes, Record | None]]]:
        """By their names. A line that a kill cut short has no record, and its run counts as missing."""
        found = self._records(subfolder, as_lines(SHAPES_OF_LINES[subfolder]), "*.jsonl")
        return {f"{subfolder}/{name}.jsonl": lines for name, lines in found.items()}

    def choices(self) -> bytes | None:
        """`report.yaml`, for a copy. What a link points to is not the folder's to give."""
        with contextlib.suppress(Damaged):
            return None if (self.path / CHOICES).is_symlink() else bytes(read(self.path / CHOICES, BYTES))
        return None

    def problems(self) -> Iterator[Problem]:
        for path in sorted((self.path / "problems").glob("[!._]*.parquet")):
            try:
                problem = _read_problem(path)
            except Damaged as fault:
                self.report_damage(path, fault.cause)
            else:
                yield problem

    def _records(self, subfolder: str, form: Form, pattern: str = "[!._]*.json") -> dict[str, Any]:
        records = {}
        for path in sorted((self.path / subfolder).glob(pattern)):
            try:
                records[path.stem] = read(path, form)
            except Damaged as fault:
                if os.path.lexists(path):
                    self.report_damage(path, fault.cause)
        return records

    def report_damage(self, path: Path, cause: str) -> None:
        if path not in self.damaged:
            self.damaged[path] = cause
            log.warning("%s is damaged (%s).", path, cause.rstrip(".")[:120])


def _whole_reference(record: Record) -> Record:
    of_any_format: Record = {"optimal_by_highs": False} | record
    stored = StoredReference(**of_any_format)
    if (stored.value is None, stored.bound is None) != (stored.scaled_value is None, stored.scaled_bound is None):
        raise ValueError("a figure lacks its exact form")
    return record


def _read_table(path: Path, schema: Any, columns: Sequence[str] | None = None) -> Any:
    return read(path, as_table(lambda table: checked_table(table, schema, columns), columns))


def _read_problem(path: Path) -> Problem:
    problem: Problem = read(path, as_table(problem_in))
    if problem.id != path.stem:
        raise Damaged("its content does not match its name")
    return problem
