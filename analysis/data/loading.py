"""The runs that a report compares, pooled into variants."""

import json
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hstl.problems.problem import Problem
from hstl.results.folder import Folder, Record
from hstl.results.grid import Invocation, PlannedCell, is_tuning_run, planned_cells
from hstl.results.heartbeat import writers_of
from hstl.results.wanted import failed_in_tuning, open_failures
from hstl.text.display import plural

from ..concerns import FOLDER, RESUMING, Concern, checking
from .fairness import Evidence, Fairness, judge
from .features import features_of
from .labels import cells_of, group_variants, in_order, label_variants
from .new_records import NewRecord
from .old_code import is_old_code
from .quoted import load_quoted, with_quoted
from .records import Records
from .repairs import greedy_gaps


@dataclass
class Data:
    """`runs` has a row a run, in the order of `traces`. Its `variant` labels what may be pooled."""

    folders: list[Folder]
    runs: pd.DataFrame
    traces: Any
    problems: pd.DataFrame
    variants: pd.DataFrame
    invocations: list[Invocation]
    failures: list[Record]  # Of runs that are still wanted.
    failed: pd.DataFrame  # Each compared run that failed, also of code that has been edited since.
    missing: pd.DataFrame
    running: bool
    fairness: Fairness
    warnings: list[str]
    records: list[NewRecord]
    tuning_runs: pd.DataFrame  # They are in none of the above, nor are problems that only tuning saw.
    quoted: pd.DataFrame  # Their algorithms are among the variants, but have no runs.
    features: pd.DataFrame  # What differs between the problems.
    is_ordered: bool  # By the author.
    old_cells: set[str]  # Of studies and tunings whose code has changed since.
    shared_cores: dict[str, bool]  # By host, where it was recorded.


def load(records: Records, order: tuple[str, ...] = ()) -> Data:
    """The algorithms in `order` come first."""
    folders, invocations, failed = records.folders, records.invocations, records.failures
    runs, traces, problems = records.runs.copy(), records.traces, records.problems
    planned = planned_cells(invocations)
    done: dict[str, set[int]] = {}
    for cell, seed in zip(runs["cell"].tolist(), runs["seed"].tolist(), strict=True):
        done.setdefault(cell, set()).add(seed)
    warnings = records.doubts + _crash_warnings(records.crashes) + _unrepeatable_warnings(records.unrepeatable, runs)
    warnings += _twin_warnings([records.stored_problems[key] for key in problems["id"]], records.targets)
    tuning_runs = runs.iloc[:0]
    if tunings := [each for each in invocations if each.is_tuning]:
        is_tuning = np.array(list(map(is_tuning_run(tunings, planned), runs["cell"], runs["seed"].tolist())), bool)
        tuning_runs = runs[is_tuning]
        runs, traces = runs[~is_tuning].reset_index(drop=True), traces.filter(pa.array(~is_tuning))
        if not planned:  # Until a tuning has its result, its defaults stand for what will be compared.
            defaults = (cell for each in tunings for cell in each.grid.cells.values())
            planned = {cell.id: PlannedCell(cell, frozenset()) for cell in defaults}
        compared = {*runs["problem_id"].unique(), *(each.cell.problem_id for each in planned.values())}
        problems = problems[problems["id"].isin(compared)]
    problems = problems.assign(**greedy_gaps(runs, problems, records.stored_problems))
    runs["sampled"] = _only_in_a_design(runs, invocations)
    runs["free_evaluations"] = _free_evaluations(runs, traces)
    warnings += _tuning_failures(failed_in_tuning(failed, invocations, done))

    cells = cells_of((each.cell for each in planned.values()), runs)
    variants = group_variants(cells, problems, invocations)
    cells["problem"] = cells["problem_id"].map(dict(zip(problems["id"], problems.index, strict=True)))
    lost = _failed_runs(failed, cells, done, invocations)
    quoted, doubts = load_quoted(records.quotes, problems)
    compared_runs = runs.assign(variant=runs["cell"].map(cells["number"]))[~runs["sampled"]]
    compared_runs = compared_runs.assign(is_plain=compared_runs["problem"].map(problems["is_plain"]).astype(bool))
    named = variants.assign(name=label_variants(variants, invocations, {}))
    fairness = judge(Evidence(compared_runs, lost, quoted, named, problems.index, invocations))
    variants["variant"] = label_variants(variants, invocations, fairness.facts)
    variants["timing"] = [", ".join(fairness.timing.get(number, ())) for number in variants.index]
    cells["variant"] = cells["number"].map(variants["variant"])
    runs["variant"] = runs["cell"].map(cells["variant"])

    cells["missing"] = [len(planned[key].seeds - done.get(key, set())) if key in planned else 0 for key in cells.index]
    warnings += [
        Concern(f"{path} is damaged, and was left out.", "", RESUMING, is_for_readers=False)
        for folder in folders
        for path in folder.damaged
    ]
    return Data(
        folders,
        runs,
        traces,
        problems,
        in_order(with_quoted(variants.set_index("variant"), quoted), order),
        invocations,
        open_failures(failed, planned, done),
        lost.assign(variant=lost["cell"].map(cells["variant"])),
        cells.loc[cells["missing"] > 0, ["problem", "variant", "missing"]],
        any(writers_of(folder.path) for folder in folders),
        fairness,
        warnings + doubts,
        records.new_records,
        tuning_runs,
        quoted,
        features_of(problems, records.stored_problems, invocations),
        bool(order),
        _old_cells(records),
        records.shared_cores,
    )


def _old_cells(records: Records) -> set[str]:
    studies = (each for each in records.invocations if each.study)
    cells = cells_of((cell for each in studies for cell in each.grid.cells.values()), records.runs.iloc[:0])
    return set(cells.index[is_old_code(cells, records)]) if len(cells) else set()


def _failed_runs(
    failures: dict[str, Record], cells: pd.DataFrame, done: dict[str, set[int]], invocations: list[Invocation]
) -> pd.DataFrame:
    """With each one's `variant` as a number. Those of a tuning or of a study's design are not compared."""
    asked: dict[str, set[int]] = {}
    for grid in (each.grid for each in invocations if failures and not each.is_sampling):
        for key in cells.index.intersection(list(grid.cells)):
            asked.setdefault(key, set()).update(grid.seeds)
    wanted = {key: seeds - done.get(key, set()) for key, seeds in asked.items()}
    rows = [(key.partition("-")[0], failure["seed"]) for key, failure in failures.items()]
    failed = pd.DataFrame(
        [(cell, seed) for cell, seed in rows if seed in wanted.get(cell, ())], columns=["cell", "seed"]
    )
    return failed.assign(problem=failed["cell"].map(cells["problem"]), variant=failed["cell"].map(cells["number"]))


def _twin_warnings(problems: list[Problem], targets: dict[str, str]) -> list[str]:
    """Two classes of one name, such as ours and a user's copy, are not old code, so no pruning would help."""
    classes: dict[str, list[str | None]] = {}
    for version in sorted({problem.kind_version for problem in problems}):
        classes.setdefault(version.partition("/")[0], []).append(targets.get(version))
    danger = (
        "If the same data is there for each, the tests count it as several problems, and their p-values are too small."
    )
    warnings: list[str] = []
    for kind, own in classes.items():
        if len(set(own)) < len(own):
            said = f"The problems are of {len(own)} versions of the kind {kind}. {danger}"
            warnings.append(Concern(said, remedy=("prune", FOLDER, "--old-code")))
        elif len(own) > 1:
            warnings.append(f"The problems are of {len(own)} different kinds called {kind}. {danger}")
    return warnings


def _crash_warnings(crashes: list[Record]) -> list[str]:
    return [
        Concern(
            f"{plural(count, 'worker')} crashed, or got killed, with runs of {name}.",
            "If its code is the cause, its other runs may be wrong too: try `hstl check`, and `hstl verify --rerun`.",
            checking(name),
            is_for_readers=False,
        )
        for name, count in Counter(crash["algorithm"] for crash in crashes).items()
    ]


def _unrepeatable_warnings(records: list[Record], runs: pd.DataFrame) -> list[str]:
    versions = set(runs["version"].unique())
    return [
        Concern(
            f"The runs of {name} cannot be repeated: one seed ran differently twice.",
            "`hstl check` says how to mend that.",
            checking(name),
        )
        for name in dict.fromkeys(record["algorithm"] for record in records if record.get("version") in versions)
    ]


def _tuning_failures(failures: list[Record]) -> list[str]:
    causes = Counter((failure["algorithm"], failure["cause"]) for failure in failures)
    return [
        Concern(
            f"While tuning, {plural(count, 'run')} of {name} failed, and counted as the worst result.",
            f"The cause was: {cause}",
            checking(name),
        )
        for (name, cause), count in causes.most_common(10)
    ]


def _only_in_a_design(runs: pd.DataFrame, invocations: list[Invocation]) -> np.ndarray:
    """The runs from which a study chose its best setting. Comparing on them would flatter that setting."""
    designs = planned_cells([each for each in invocations if each.is_sampling])
    others = planned_cells([each for each in invocations if not each.is_sampling]) if designs else {}
    flags = [
        cell in designs and not (cell in others and seed in others[cell].seeds)
        for cell, seed in zip(runs["cell"].tolist(), runs["seed"].tolist(), strict=True)
    ]
    return np.array(flags, dtype=bool)


def _free_evaluations(runs: pd.DataFrame, traces: Any) -> np.ndarray:
    """A trace that begins at evaluation 0 shows a harmony search, whose initial memory is outside the budget."""
    firsts = pc.list_slice(traces["evaluation"], 0, 1)
    is_free = np.zeros(len(runs), dtype=bool)
    is_free[pc.list_value_length(firsts).to_numpy() > 0] = pc.list_flatten(firsts).to_numpy() == 0
    sizes = {params: json.loads(params).get("hms", 0) for params in runs.loc[is_free, "params"].unique()}
    return np.where(is_free, runs["params"].map(sizes).astype(float).fillna(0), 0).astype(int)
