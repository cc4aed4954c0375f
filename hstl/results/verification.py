"""An independent check of a folder. It shares no code with the engines, and runs a user's kind only if given it."""

import hashlib
import itertools
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from hstl.problems.problem import Problem
from hstl.results.code import folder_for
from hstl.results.folder import Folder, Record
from hstl.results.imports import about_lost
from hstl.results.independent_scores import Scorer
from hstl.results.reading import BYTES, Damaged, as_json, as_table, read
from hstl.results.schema import IMPORTED, PROGRAM, Limit, Variant, cell_id, run_id
from hstl.text.display import printable

_MALFORMED = (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError, RecursionError)


class Verification:
    """`faults` name what is wrong. `counts` has the runs, those without a packing, and the references.

    `with_code` has problems of users' kinds that may be scored. `unscored` counts the packings of others, by kind.
    """

    def __init__(self, folder: Folder, with_code: Mapping[str, Problem] | None = None) -> None:
        self._path = folder.path
        self.faults: list[str] = []
        self.counts: Counter[str] = Counter()
        self.versions: Counter[str] = Counter()
        self.unscored: Counter[str] = Counter()
        problems = {problem.id: problem for problem in folder.problems()}
        self._kinds = {key: problem.kind_version for key, problem in problems.items()}
        self._scorers = {key: Scorer(problem) for key, problem in problems.items()}
        self._scorers |= {key: Scorer(problem, has_code=True) for key, problem in (with_code or {}).items()}
        self._references: dict[str, Record] = {}
        self._places: dict[str, str] = {}
        self._seeds: dict[str, dict[str, set[int]]] = {}  # By problem and cell.
        self.sound_references: set[str] = set()
        for file in self._files("references/*.json"):
            if self._note(self._name(file), self._check_reference, file):
                self.sound_references.add(file.stem)
        for file in self._files("runs/*.parquet"):
            self._check_part(file)
        for source in folder.sources().values():
            for name, digest in source.files.items():
                if _digest_of(self._path / folder_for(source.version) / name) != digest:
                    self.faults.append(f"{folder_for(source.version)}/{name}: it is not the source that was stored.")
        self.counts["problems without a reference"] = len(self._scorers.keys() - self._references.keys())
        folder.invocations()
        folder.quotes()
        folder.history()
        if not self.faults:  # What a report would pass over must not pass here.
            deque(folder.parts(traces=True), maxlen=0)
        self.faults += [about_lost(*lost) for lost in folder.lost_imports().items()]
        self.sound_references &= folder.references().keys()
        self.faults += [f"{self._name(file)}: it is damaged ({cause})." for file, cause in folder.damaged.items()]

    @property
    def cells(self) -> set[str]:
        """Those that have runs which hstl made."""
        return {cell for cells in self._seeds.values() for cell in cells}

    @property
    def seeds_lacked(self) -> int:
        """Those that a variant lacks on a problem, though another has them there."""
        return sum(
            len(set().union(*cells.values())) * len(cells) - sum(map(len, cells.values()))
            for cells in self._seeds.values()
        )

    def _files(self, pattern: str) -> list[Path]:
        return sorted(self._path.glob(pattern.replace("*", "[!._]*")))

    def _name(self, file: Path) -> str:
        return file.relative_to(self._path).as_posix()

    def _note(self, place: str, check: Callable[..., Iterator[str]], *arguments: Any) -> bool:
        """Returns whether it is sound."""
        found: list[str] = []
        try:
            found.extend(check(*arguments))
        except Damaged as error:
            found.append(error.cause)
        except _MALFORMED as error:
            found.append(str(error) if type(error) is ValueError else f"it is malformed ({error!r})")
        if found:
            self.faults.append(f"{place}: {'; '.join(found)}.")
        return not found

    def _scorer(self, problem_id: str) -> Scorer:
        if problem_id not in self._scorers:
            raise ValueError(f"its problem {problem_id} is missing or damaged")
        return self._scorers[problem_id]

    def _check_reference(self, file: Path) -> Iterator[str]:
        self.counts["references"] += 1
        scorer, stored = self._scorer(file.stem), read(file, as_json(dict[str, Any]))
        bound, profit = stored["scaled_bound"], stored["scaled_value"]
        if profit is not None or stored["solution"]:
            totals = scorer.totals(bytes.fromhex(stored["solution"]))
            self.unscored.update([] if totals else [self._kinds[file.stem]])
            profit, violation = totals or (profit, 0)
            if violation:
                yield "its packing does not fit"
            if bound is not None and profit > bound:
                yield f"its packing scores {scorer.profit(profit)}, above its bound"
        right = {"scaled_value": profit, "value": None if profit is None else scorer.profit(profit)}
        right |= {"bound": None if bound is None else scorer.profit(bound)}
        is_proven = profit is not None and profit == bound and stored.get("is_sure", True)
        yield from _differences(stored, right | {"proven": is_proven})
        self._references[file.stem] = stored

    def _check_part(self, file: Path) -> None:
        rows = self._rows(file)  # Before the traces, which a running sweep writes first.
        traces = {trace.get("run_id"): trace for trace in self._rows(self._path / "traces" / file.name)}
        for number, row in enumerate(rows):
            place = f"{self._name(file)}, row {number}"
            self._note(f"{place} ({describe(row)})", self._check_run, row, traces.get(row.get("run_id")), place)

    def _rows(self, file: Path) -> list[Record]:
        try:
            return list(read_rows(file))
        except Damaged as error:
            self.faults.append(f"{self._name(file)}: it cannot be read ({error.cause[:120]}).")
            return []

    def _check_run(self, row: Record, trace: Record | None, place: str) -> Iterator[str]:
        self.counts["runs"] += 1
        if (first := self._places.setdefault(row["run_id"], place)) != place:
            yield f"{first} is the same run"
        budget = None if row["budget"] is None else int(row["budget"])
        variant = Variant(*(row[key] for key in Variant._fields))
        cell = cell_id(variant, row["problem_id"], Limit.of_row(row)._replace(budget=budget))
        if row["run_id"] != run_id(cell, row["seed"]):
            yield "its run_id is not that of its algorithm, parameters, problem, limits and seed"
        self.versions[row["version"]] += 1
        scorer, is_imported = self._scorer(row["problem_id"]), row["engine"] == IMPORTED
        if not is_imported:
            self._seeds.setdefault(row["problem_id"], {}).setdefault(cell, set()).add(row["seed"])
        is_bare = row["solution"] is None and row["engine"] in (IMPORTED, PROGRAM)
        if is_bare or (totals := scorer.totals(row["solution"] or b"")) is None:
            if is_bare:
                self.counts["without a packing"] += 1
            else:
                self.unscored[self._kinds[row["problem_id"]]] += 1
            right: Record = {"profit": scorer.profit(row["scaled_profit"])}
            right |= {} if is_bare else {"feasible": not row["violation"]}
        else:
            profit, violation = totals
            right = {"scaled_profit": profit, "profit": scorer.profit(profit)}
            right |= {"feasible": not violation, "violation": scorer.weight(violation)}
        yield from _differences(row, right | {"problem": scorer.name})
        run = row | right
        if (target := row.get("scaled_target")) is not None:
            yield from _differences(row, {"target_profit": scorer.profit(target)})
        if (target is None) != (row.get("target") is None):
            yield "it lacks its target, or the profit that it stood for"
        if run["feasible"] and (reference := self._references.get(row["problem_id"])):
            if reference["scaled_bound"] is not None and run["scaled_profit"] > reference["scaled_bound"]:
                yield f"it is above the stored bound, {reference['bound']}"
            elif (
                reference.get("optimal_by_highs")
                and run["solution"]
                and run["scaled_profit"] > reference["scaled_value"]
            ):
                yield f"it beats {reference['value']}, which HiGHS took for optimal"
        if trace is None:
            yield "it has no trace"
        elif not is_imported:
            yield from _trace_faults(run, trace)


def read_rows(file: Path) -> list[Record]:
    return list(read(file, as_table(lambda table: table.to_pylist())))


def _digest_of(file: Path) -> str | None:
    try:
        return hashlib.sha256(read(file, BYTES)).hexdigest()
    except (OSError, ValueError):
        return None


def describe(row: Record) -> str:
    names = (printable(str(row.get(key))) for key in ("algorithm", "problem"))
    return f"{' on '.join(names)}, seed {row.get('seed')}, run_id {row.get('run_id')!r}"


def _differences(stored: Record, right: Record) -> Iterator[str]:
    for key, value in right.items():
        if (float(stored[key]) if isinstance(value, float) else stored[key]) != value:
            yield f"{key} is {stored[key]!r}, but should be {value!r}"


def _trace_faults(run: Record, trace: Record) -> Iterator[str]:
    if run["engine"] == PROGRAM:  # Its trace counts its better results.
        run = run | {"best_at": max(trace["evaluation"], default=0)}
    elif run["budget"] is not None and run["evaluations"] > run["budget"]:
        yield f"it used {run['evaluations']} evaluations of a budget of {run['budget']}"
    elif not 0 <= run["best_at"] <= run["evaluations"]:
        yield f"best_at is {run['best_at']}, of {run['evaluations']} evaluations"
    if min(run["seconds"], run.get("cpu_seconds") or 0) < 0:
        yield "its time is negative"
    steps = list(zip(trace["evaluation"], trace["profit"], trace["violation"], strict=False))
    if (
        len({len(trace[key]) for key in ("evaluation", "profit", "violation", "seconds") if trace.get(key) is not None})
        > 1
    ):
        yield "the lists of its trace differ in length"
    if steps[-1:] != [(run["best_at"], run["profit"], run["violation"])]:
        yield "its trace does not end at its result"
    # As floats, two huge profits can be equal though the second is better.
    places = [(at, (-violation, 0 if violation else profit)) for at, profit, violation in steps]
    if any(later[0] <= earlier[0] or later[1] < earlier[1] for earlier, later in itertools.pairwise(places)):
        yield "its trace goes back, or gets worse"
