"""One folder from several, with each run once. The others are only read."""

import json
import logging
import os
import shlex
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from hstl.errors import HstlError
from hstl.results.code import folder_for
from hstl.results.equal_versions import EqualVersions
from hstl.results.folder import CHOICES, SHAPES_OF_LINES, Folder
from hstl.results.grid import sealed
from hstl.results.heartbeat import writers_of
from hstl.results.old_code import Versions, about_two_versions
from hstl.results.schema import RUNS
from hstl.results.wanted import Wanted
from hstl.results.writer import Writer
from hstl.text.display import listed, plural

log = logging.getLogger("hstl")

RESULT = ["scaled_profit", "feasible", "solution"]  # Two rows of a run agree if these do.


class Merged(NamedTuple):
    """`doubles` are the runs that `out` had already, or got from an earlier folder."""

    added: int
    doubles: int
    doubts: list[str]


def merge(*folders: str | os.PathLike[str], out: str | os.PathLike[str]) -> Merged:
    """Copy the folders' runs, plans, problems and code into `out`. Of two rows of a run, the first stays."""
    sources, place = [Folder(each) for each in folders], Path(out).expanduser()
    if not sources:
        raise HstlError("give at least one result folder.")
    if any(each.path.resolve() == place.resolve() for each in sources):
        raise HstlError(f"--out must be another folder. To add to {place}, leave it out of the folders to merge.")
    command = shlex.join(["hstl", "merge", *map(str, folders), "--out", str(out)])
    with Writer(place) as writer, writer.noting(command) as entry:
        writer.recover()
        held = Folder(place)
        latest = {str(place): Versions.of(held).latest}
        runs, same = _Runs(writer), dict[str, str]()
        for source in sources:
            equals = EqualVersions(source, held)
            same |= equals.versions
            latest[str(source.path)] = {part: same.get(each, each) for part, each in Versions.of(source).latest.items()}
            runs.copy(source, _copy_records(source, writer, equals), equals)
            if writers_of(source.path):
                _copy_records(
                    source, writer, EqualVersions(source, held)
                )  # The plans and the code of runs that have just come.
                log.warning("A sweep is writing to %s. Merge again when it has ended.", source.path)
        for old, new in same.items():
            log.info("%s and %s differ only in comments or layout, so they are joined.", old, new)
        versions = about_two_versions(latest)
        earlier = {doubt for each in held.history().values() for doubt in each.doubts}
        doubts = [*versions, *(_about_plans_left(held) if versions else ()), *about_two_results(runs.conflicts)]
        doubts += [f"{path} is damaged, and was not merged." for each in sources for path in each.damaged]
        entry.doubts = [each for each in doubts if each not in earlier]
        return Merged(runs.added, runs.doubles, doubts)


def _about_plans_left(folder: Folder) -> list[str]:
    wanted = Wanted(folder)
    count = sum(len(seeds) for cell, seeds in wanted.undone().items() if cell.id not in wanted.planned)
    return [f"The merged folder does not wait for {plural(count, 'planned run')} of older versions."] if count else []


def about_two_results(counts: Mapping[str, int]) -> list[str]:
    """`counts` are by algorithm."""
    if not counts:
        return []
    return [
        f"For {plural(sum(counts.values()), 'run')} of {listed(list(counts))}, the folders have two results, and the "
        "first folder's counts. That is usual under a time limit. With a budget, look with `hstl verify --rerun`."
    ]


class _Runs:
    def __init__(self, writer: Writer) -> None:
        self._writer, self._results = writer, dict[str, int]()
        self.added = self.doubles = 0
        self.conflicts = Counter[str]()
        for _, runs, _ in writer.folder.parts():
            self._results.update(_results(runs))

    def copy(self, source: Folder, names: Mapping[str, str], equals: EqualVersions) -> None:
        """`names` are those of its problems in the new folder. Any other problem is damaged, or has only just come."""
        for _, *tables in source.parts(traces=True):
            runs, traces = equals.in_tables(*tables)
            labels = [names.get(key) for key in runs["problem_id"].to_pylist()]
            is_new = []
            for (key, result), label, name in zip(_results(runs), labels, runs["algorithm"].to_pylist(), strict=True):
                is_new.append(label is not None and key not in self._results)
                if is_new[-1]:
                    self._results[key] = result
                elif key in self._results:
                    self.doubles += 1
                    if self._results[key] != result:
                        self.conflicts[name] += 1
            named = runs.set_column(RUNS.names.index("problem"), "problem", pa.array(labels, pa.string()))
            self._writer.save_runs(named.filter(is_new), traces.filter(is_new))
            self.added += sum(is_new)


def _results(runs: Any) -> Iterable[tuple[str, int]]:
    rows = zip(*runs.select(RESULT).to_pydict().values(), strict=True)
    return zip(runs["run_id"].to_pylist(), map(hash, rows), strict=True)


def _copy_records(source: Folder, writer: Writer, equals: EqualVersions) -> dict[str, str]:
    """All but the runs. Returns the names of the problems, by id. A plan is read first and saved last."""
    held = Folder(writer.path)
    plans, imports, entries = source.named_invocations(), source.imports(), source.history()
    names = {problem.id: problem.name for problem in writer.store_problems(source.problems(), keeps_the_best=True)}
    known = held.references()
    for key, reference in source.references().items():
        if key in names and reference != known.get(key):
            pair = sorted([reference, known.get(key, reference)], key=lambda each: each.time_limit)
            writer.save_reference(key, pair[1].joined(pair[0]))
    _copy_code(source, writer, equals)
    for subfolder in SHAPES_OF_LINES:
        writer.add_lines_of(source, subfolder, equals.in_text)
    quoted = set(held.quotes())
    if quotes := [quote for quote in dict.fromkeys(source.quotes()) if quote not in quoted]:
        writer.save_quotes(quotes)
    for name, entry in entries.items():
        if entry.outcome or not (writer.path / "history" / f"{name}.json").exists():
            writer.save_json(f"history/{name}.json", vars(entry))
    for name, record in imports.items():
        if not (writer.path / (file := f"imports/{name}.json")).exists():
            writer.save_json(file, record._asdict())
    for name, plan in plans.items():
        if (
            not (writer.path / (file := f"invocations/{name}.json")).exists()
            and plan.grid.limits.keys() <= names.keys()
        ):
            writer.save_json(file, sealed(json.loads(equals.in_text(json.dumps(plan.to_record()).encode()))))
    if (choices := source.choices()) and not (writer.path / CHOICES).exists():
        writer.save_bytes(CHOICES, choices)
    return names


def _copy_code(source: Folder, writer: Writer, equals: EqualVersions) -> None:
    held = writer.folder.sources()
    for version, stored in source.sources().items():
        if version not in equals.versions and (version not in held or held[version].lack):
            if code := source.source_of(stored):
                writer.save_source(version, code)
            else:
                source.report_damage(source.path / folder_for(version), "its files are not those that were stored")
