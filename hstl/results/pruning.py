"""Setting runs and records of failures aside, in `pruned/`, and putting them back."""

import fnmatch
import functools
import itertools
import os
import shlex
import shutil
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from hstl.errors import HstlError, unknown
from hstl.results.folder import MARKER, Folder, Record
from hstl.results.old_code import Versions
from hstl.results.schema import IMPORTED
from hstl.results.writer import Writer
from hstl.system.files import remove_file

PRUNED = "pruned"
_COLUMNS = ["algorithm", "version", "params", "problem", "problem_id", "host"]
_MARKS = ["run_id", "host", "seconds"]  # A run that was done again has other seconds.

Names = str | Iterable[str]


class Pruned(NamedTuple):
    """By algorithm. `name` is that of the folder in `pruned/`, and empty if nothing was moved."""

    runs: dict[str, int]
    failures: dict[str, int]
    name: str = ""


def prune(
    folder: str | os.PathLike[str],
    *,
    algorithm: Names = (),
    problem: Names = (),
    host: Names = (),
    old_code: bool = False,
    failed: bool = False,
    restore: str | None = None,
    yes: bool = False,
) -> Pruned:
    """Set aside the runs that fit all of the options, or with `failed` the records of such failures.

    `restore` is the name of an earlier pruning to put back. Without `yes`, it only counts.
    """
    results = Folder(folder)
    given = {"algorithm": algorithm, "problem": problem, "host": host}
    patterns = {key: [names] if isinstance(names, str) else list(names) for key, names in given.items() if names}
    words = [word for key, names in patterns.items() for word in (f"--{key}", *names)]
    words += (["--old-code"] if old_code else []) + (["--failed"] if failed else [])
    if restore is not None:
        if words:
            raise HstlError(f"--restore puts back all that one command pruned, so it takes no {words[0]}.")
        return _restore(results, restore, yes)
    if not words:
        raise HstlError("say what to prune: --algorithm, --problem, --host, --old-code or --failed.")
    found = _Choice(results, patterns, old_code, failed).counted()
    if not yes or not (found.runs or found.failures):
        return found
    with Writer(results.path) as writer, writer.noting(shlex.join(["hstl", "prune", str(folder), *words])) as entry:
        writer.recover()
        choice = _Choice(writer.folder, patterns, old_code, failed)  # A sweep may have ended since.
        entry.pruned, entry.pruned_failures, _ = found = choice.counted()
        writer.save_entry()  # Before anything goes, so that no kill can hide it from a report.
        (_set_failures_aside if failed else _set_runs_aside)(writer, choice)
        return found._replace(name=writer.name)


class _Choice:
    """Imported runs are never chosen, since no sweep could do them again."""

    def __init__(self, folder: Folder, patterns: dict[str, list[str]], old_code: bool, failed: bool) -> None:
        self._folder, self._patterns, self._is_of_failures = folder, patterns, failed
        self._versions = Versions.of(folder) if old_code else None
        self._seen: dict[str, set[str]] = {key: set() for key in patterns}
        self.fits = functools.lru_cache(10_000)(self._fits)

    def _fits(self, *row: str) -> bool:
        facts = dict(zip(_COLUMNS, row, strict=True))
        if facts["version"] == IMPORTED:
            return False
        for key, seen in self._seen.items():
            seen.add(facts[key])
        if self._versions and not self._versions.is_old(row[0], row[1], row[2], facts["problem_id"]):
            return False
        return all(any(_matches(facts[key], each) for each in own) for key, own in self._patterns.items())

    def of_runs(self, runs: Any) -> list[bool]:
        return [self.fits(*row) for row in zip(*runs.select(_COLUMNS).to_pydict().values(), strict=True)]

    def of_failure(self, failure: Record) -> bool:
        problem_id = self._problem_ids.get(str(failure.get("problem")), "") if self._versions else ""
        return self.fits(*(str((failure | {"problem_id": problem_id}).get(key, "")) for key in _COLUMNS))

    @functools.cached_property
    def _problem_ids(self) -> dict[str, str]:
        return {problem.name: problem.id for problem in self._folder.problems()}

    def _once_held(self, key: str) -> Iterator[str]:
        """A name whose runs are all pruned is no mistake."""
        for marker in (self._folder.path / PRUNED).glob(f"*/{MARKER}"):
            for part in Folder(marker.parent).skimmed_parts(["run_id", key]):
                yield from part[key].unique().to_pylist()

    def counted(self) -> Pruned:
        runs, failures = Counter[str](), dict[str, str]()
        if self._is_of_failures:
            records = (each for lines in self._folder.line_files("failures").values() for _, each in lines if each)
            failures = {each["run_id"]: str(each.get("algorithm")) for each in records if self.of_failure(each)}
        else:
            for part in self._folder.skimmed_parts(["run_id", *_COLUMNS]):
                runs.update(part["algorithm"].filter(self.of_runs(part)).to_pylist())
        for key, seen in self._seen.items():
            for pattern in self._patterns[key]:
                is_known = any(_matches(name, pattern) for name in itertools.chain(seen, self._once_held(key)))
                if seen and not is_known:
                    advice = " For imported runs, use `hstl withdraw`." if self._folder.imports() else ""
                    raise HstlError(f"--{key}: {unknown(key, pattern, sorted(seen))}{advice}")
        return Pruned(dict(sorted(runs.items())), dict(sorted(Counter(failures.values()).items())))


def _matches(name: str, pattern: str) -> bool:
    return name == pattern or fnmatch.fnmatchcase(name, pattern)


def _aside(writer: Writer) -> str:
    """It is a result folder of its own, so that it is read like one."""
    writer.mark_as_a_folder(place := f"{PRUNED}/{writer.name}")
    return place


def _set_runs_aside(writer: Writer, choice: _Choice) -> None:
    place = _aside(writer)
    for path, runs, traces in writer.folder.parts(traces=True):
        if any(goes := choice.of_runs(runs)):
            writer.save_table(f"{place}/traces/{path.name}", traces.filter(goes))
            writer.save_table(f"{place}/runs/{path.name}", runs.filter(goes))
            writer.cut_part(path, runs, traces, [row for row, is_gone in enumerate(goes) if not is_gone])


def _set_failures_aside(writer: Writer, choice: _Choice) -> None:
    place = _aside(writer)
    for name, lines in writer.folder.line_files("failures").items():
        if gone := [line for line, record in lines if record and choice.of_failure(record)]:
            writer.save_bytes(f"{place}/{name}", b"".join(line + b"\n" for line in gone))
            unwanted = set(gone)
            if kept := [line + b"\n" for line, _ in lines if line not in unwanted]:
                writer.save_bytes(name, b"".join(kept))
            else:
                remove_file(writer.path / name)


def _new_rows(runs: Any, done: dict[str, set[int]]) -> list[bool]:
    pairs = zip(runs["run_id"].to_pylist(), runs["seed"].to_pylist(), strict=True)
    return [seed not in done.get(key.partition("-")[0], ()) for key, seed in pairs]


def _restore(folder: Folder, name: str, yes: bool) -> Pruned:
    """A run that has been done again since keeps its new row, and its old one stays aside."""
    names = sorted(path.parent.name for path in (folder.path / PRUNED).glob(f"*/{MARKER}"))
    if name not in names:
        raise HstlError(
            f"--restore: {unknown('pruning', name, names)}" if names else f"{folder.path} has nothing pruned."
        )
    aside, runs = Folder(folder.path / PRUNED / name), Counter[str]()
    failures = dict(Counter(str(each.get("algorithm")) for each in aside.failures().values()))
    if not yes:
        done = folder.finished()
        for part in aside.skimmed_parts(["run_id", "seed", "algorithm"]):
            runs.update(part["algorithm"].filter(_new_rows(part, done)).to_pylist())
        return Pruned(dict(runs), failures)
    command = shlex.join(["hstl", "prune", str(folder.path), "--restore", name])
    with Writer(folder.path) as writer, writer.noting(command):
        done, twins = writer.recover(), set[int]()
        for _, part, traces in aside.parts(traces=True):
            is_new = _new_rows(part, done)
            runs.update(part["algorithm"].filter(is_new).to_pylist())
            writer.save_runs(part.filter(is_new), traces.filter(is_new))
            twins.update(_marks(part.filter([not each for each in is_new])))
        if twins:  # After a kill, the folder has some of these very rows.
            for part in writer.folder.skimmed_parts(_MARKS):
                twins.difference_update(_marks(part))
        writer.add_lines_of(aside, "failures")
        if not (twins or aside.damaged):
            if entry := writer.folder.history().get(name):
                entry.is_undone = True
                writer.save_json(f"history/{name}.json", vars(entry))
            remove_file(aside.path / MARKER)  # First, so that a kill leaves no half of a pruning.
            shutil.rmtree(aside.path)
    return Pruned(dict(runs), failures, name)


def _marks(runs: Any) -> Iterator[int]:
    return map(hash, zip(*runs.select(_MARKS).to_pydict().values(), strict=True))
