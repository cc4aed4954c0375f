"""One or more result folders as data frames."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hstl.errors import HstlError
from hstl.problems.problem import Problem
from hstl.results.folder import Folder, Record
from hstl.results.grid import Invocation, PlannedCell, planned_cells
from hstl.results.presence import writers_of
from hstl.results.schema import IMPORTED, RUNS, TRACES
from hstl.results.status import open_failures

from .fairness import judge
from .labels import group_variants, label_variants
from .references import BEST_KNOWN, reference_row


@dataclass
class Data:
    """`runs` has a row a run, in the order of `traces`. Its `variant` labels what may be pooled."""

    folders: list[Folder]
    runs: pd.DataFrame
    traces: Any
    problems: pd.DataFrame
    variants: pd.DataFrame
    invocations: list[Invocation]
    failures: list[Record]
    missing: pd.DataFrame
    running: bool
    caveats: list[str]  # Whatever makes the comparison unequal.
    warnings: list[str]


def load(paths: Sequence[str | os.PathLike[str]]) -> Data:
    if not paths:
        raise HstlError("give at least one result folder.")
    folders = [Folder(path) for path in paths]
    parts = [part for folder in folders for part in folder.parts(traces=True)]
    stored = pa.concat_tables([RUNS.empty_table(), *(part[1] for part in parts)])
    runs = stored.drop_columns("solution").append_column("verified", stored["solution"].is_valid()).to_pandas()
    traces = pa.concat_tables([TRACES.empty_table(), *(part[2] for part in parts)])
    invocations = sorted((i for folder in folders for i in folder.invocations()), key=lambda i: i.started)
    planned = planned_cells(invocations)

    # The same run in two folders counts once. The order is fixed, so that no figure depends on timing.
    runs = runs.drop_duplicates("run_id").sort_values(["seed", "run_id"])
    runs["cell"] = [identifier.partition("-")[0] for identifier in runs["run_id"]]
    traces, runs = traces.take(runs.index.to_numpy()), runs.reset_index(drop=True)
    done: dict[str, set[int]] = {}
    for cell, seed in zip(runs["cell"].tolist(), runs["seed"].tolist(), strict=True):
        done.setdefault(cell, set()).add(seed)
    failed = {key: failure for folder in folders for key, failure in folder.failures().items()}

    problems, warnings = _problems(folders, invocations, runs)
    runs["problem"] = runs["problem_id"].map(dict(zip(problems["id"], problems.index, strict=True)))
    runs["imported"] = runs["engine"] == IMPORTED
    runs["sampled"] = _only_in_a_design(runs, invocations)
    runs["free_evaluations"] = _free_evaluations(runs, traces)
    _add_gaps(runs, problems)

    cells = _cells(planned, runs)
    variants = group_variants(cells, dict(zip(problems["id"], problems["items"], strict=True)), invocations)
    fairness = judge(runs.assign(variant=runs["cell"].map(cells["number"]))[~runs["sampled"]], variants)
    variants["variant"] = label_variants(variants, invocations, fairness.facts)
    variants["timing"] = [", ".join(fairness.timing.get(number, ())) for number in variants.index]
    cells["variant"] = cells["number"].map(variants["variant"])
    runs["variant"] = runs["cell"].map(cells["variant"])

    cells["problem"] = cells["problem_id"].map(dict(zip(problems["id"], problems.index, strict=True)))
    cells["missing"] = [len(planned[key].seeds - done.get(key, set())) if key in planned else 0 for key in cells.index]
    warnings += [f"{path} is damaged, and was left out." for folder in folders for path in folder.damaged]
    return Data(
        folders,
        runs,
        traces,
        problems,
        variants.set_index("variant"),
        invocations,
        open_failures(failed, planned, done),
        cells.loc[cells["missing"] > 0, ["problem", "variant", "missing"]],
        any(writers_of(folder.path) for folder in folders),
        fairness.caveats,
        warnings,
    )


def _only_in_a_design(runs: pd.DataFrame, invocations: list[Invocation]) -> np.ndarray:
    """The runs from which a study chose its best setting. Comparing on them would flatter that setting."""
    designs = planned_cells([each for each in invocations if each.is_design])
    others = planned_cells([each for each in invocations if not each.is_design]) if designs else {}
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


def _cells(planned: dict[str, PlannedCell], runs: pd.DataFrame) -> pd.DataFrame:
    """Every cell that was planned or has runs, in the order that the user asked for them."""
    columns = ["algorithm", "version", "params", "engine", "problem_id", "budget", "time_limit"]
    rows = {key: (*cell.variant, cell.problem_id, *cell.limit) for key, (cell, _) in planned.items()}
    for key, *values in runs.drop_duplicates("cell")[["cell", *columns]].itertuples(index=False):
        rows.setdefault(key, tuple(values))
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=columns).astype(
        {"budget": float, "time_limit": float}
    )


def _problems(
    folders: list[Folder], invocations: list[Invocation], runs: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    best, best_verified = (
        runs[kept].groupby("problem_id")["scaled_profit"].max().to_dict()
        for kept in (runs["feasible"], runs["feasible"] & runs["verified"])
    )
    references = [folder.references() for folder in folders]
    stored: dict[str, Problem] = {}
    for folder in folders:
        for problem in folder.problems():
            first = stored.setdefault(problem.id, problem)
            first.optimum = problem.optimum if first.optimum is None else first.optimum
    wanted = dict.fromkeys(
        [*(key for invocation in invocations for key in invocation.grid.limits), *runs["problem_id"].unique()]
    )
    if lost := [key for key in wanted if key not in stored]:
        raise HstlError(f"problems/{lost[0]}.parquet is missing or damaged. Run the sweep again to restore it.")

    names = [stored[key].name for key in wanted]
    rows, warnings = [], []
    for key in wanted:
        problem = stored[key]
        name = problem.name if names.count(problem.name) == 1 else f"{problem.name}~{key[:6]}"
        found = [each[key] for each in references if key in each]
        reference, doubt = reference_row(problem, found, best.get(key), best_verified.get(key))
        rows.append(problem.describe() | {"name": name, "id": key} | reference)
        if doubt:
            warnings.append(f"{name}: {doubt}")
    if not rows:
        raise HstlError(f"{folders[0].path} holds no sweep yet. If one was submitted, wait for it to start.")
    return pd.DataFrame(rows, dtype=object).set_index("name"), warnings


def _add_gaps(runs: pd.DataFrame, problems: pd.DataFrame) -> None:
    """`loss` orders runs as the algorithms do: the gap, and for an infeasible run, more by its violation."""
    reference = runs["problem"].map(problems["scaled_reference"]).astype("int64")
    earned = runs["scaled_profit"].where(runs["feasible"], 0)
    runs["reference_kind"] = runs["problem"].map(problems["reference_kind"]).astype(str)
    # Some run always reaches the best of our own runs, which says nothing about any algorithm.
    runs["success"] = runs["feasible"] & (earned >= reference)
    if (is_ours := runs["reference_kind"] == BEST_KNOWN).any():
        runs["success"] = runs["success"].astype("boolean").mask(is_ours)
    runs["gap"] = (100 * ((reference - earned) / reference.clip(lower=1))).where(runs["feasible"], 100.0)
    total_weight = runs["problem"].map(problems["total_weights"].map(sum)).astype(float)
    runs["loss"] = runs["gap"] + (100 * runs["violation"] / total_weight).where(~runs["feasible"], 0.0)
