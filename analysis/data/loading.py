"""One or more result folders as data frames."""

import json
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hstl.display import plural
from hstl.errors import HstlError
from hstl.problems.problem import Problem
from hstl.results.folder import Folder, Record
from hstl.results.grid import Invocation, PlannedCell, is_tuning_run, planned_cells
from hstl.results.heartbeat import writers_of
from hstl.results.schema import IMPORTED, RUNS, TRACES
from hstl.results.status import failed_in_tuning, open_failures

from .fairness import Evidence, Fairness, judge
from .labels import group_variants, label_variants
from .literature import published_for
from .quoted import load_quoted, with_quoted
from .references import BEST_KNOWN, NONE_FEASIBLE, Found, new_record, reference_row
from .repairs import fill_in_unrecorded, greedy_gaps

# Each kind describes itself by some of these.
_UNDESCRIBED = dict.fromkeys(("capacities", "total_weights", "total_profit", "features")) | {"kind": "Knapsack"}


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
    records: list[str]  # Packings that beat a published value.
    tuning_runs: pd.DataFrame  # They are in none of the above, nor are problems that only tuning saw.
    quoted: pd.DataFrame  # Their algorithms are among the variants, but have no runs.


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
    best_packings = _best_packings(runs, stored["solution"])
    traces, runs = traces.take(runs.index.to_numpy()), runs.reset_index(drop=True)
    done: dict[str, set[int]] = {}
    for cell, seed in zip(runs["cell"].tolist(), runs["seed"].tolist(), strict=True):
        done.setdefault(cell, set()).add(seed)
    failed = {key: failure for folder in folders for key, failure in folder.failures().items()}

    stored_problems = _stored_problems(folders)
    problems, warnings, records = _problems(folders, stored_problems, invocations, runs, best_packings)
    fill_in_unrecorded(runs)
    runs["problem"] = runs["problem_id"].map(dict(zip(problems["id"], problems.index, strict=True)))
    runs["imported"] = runs["engine"] == IMPORTED
    is_impossible, doubts = _judge_bare_profits(runs, problems)
    if is_impossible.any():
        runs, traces = runs[~is_impossible].reset_index(drop=True), traces.filter(pa.array(~is_impossible))
    warnings += doubts + _crash_warnings([crash for folder in folders for crash in folder.crashes()])
    warnings += _unrepeatable_warnings([each for folder in folders for each in folder.unrepeatable()], runs)
    _add_gaps(runs, problems)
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
    problems = problems.assign(**greedy_gaps(runs, problems, stored_problems))
    runs["sampled"] = _only_in_a_design(runs, invocations)
    runs["free_evaluations"] = _free_evaluations(runs, traces)
    warnings += _tuning_failures(failed_in_tuning(failed, invocations, done))

    cells = _cells(planned, runs)
    variants = group_variants(cells, dict(zip(problems["id"], problems["items"], strict=True)), invocations)
    cells["problem"] = cells["problem_id"].map(dict(zip(problems["id"], problems.index, strict=True)))
    lost = _failed_runs(failed, cells, done, invocations)
    quoted, doubts = load_quoted(folders, problems)
    compared_runs = runs.assign(variant=runs["cell"].map(cells["number"]))[~runs["sampled"]]
    compared_runs = compared_runs.assign(is_plain=compared_runs["problem"].map(problems["is_plain"]).astype(bool))
    named = variants.assign(name=label_variants(variants, invocations, {}))
    fairness = judge(Evidence(compared_runs, lost, quoted, named, problems.index, invocations))
    variants["variant"] = label_variants(variants, invocations, fairness.facts)
    variants["timing"] = [", ".join(fairness.timing.get(number, ())) for number in variants.index]
    cells["variant"] = cells["number"].map(variants["variant"])
    runs["variant"] = runs["cell"].map(cells["variant"])

    cells["missing"] = [len(planned[key].seeds - done.get(key, set())) if key in planned else 0 for key in cells.index]
    warnings += [f"{path} is damaged, and was left out." for folder in folders for path in folder.damaged]
    return Data(
        folders,
        runs,
        traces,
        problems,
        with_quoted(variants.set_index("variant"), quoted),
        invocations,
        open_failures(failed, planned, done),
        lost.assign(variant=lost["cell"].map(cells["variant"])),
        cells.loc[cells["missing"] > 0, ["problem", "variant", "missing"]],
        any(writers_of(folder.path) for folder in folders),
        fairness,
        warnings + doubts,
        records,
        tuning_runs,
        quoted,
    )


def _failed_runs(
    failures: dict[str, Record], cells: pd.DataFrame, done: dict[str, set[int]], invocations: list[Invocation]
) -> pd.DataFrame:
    """With each one's `variant` as a number. Those of a tuning or of a study's design are not compared."""
    asked: dict[str, set[int]] = {}
    for grid in (each.grid for each in invocations if failures and not each.is_design):
        for key in cells.index.intersection(list(grid.cells)):
            asked.setdefault(key, set()).update(grid.seeds)
    wanted = {key: seeds - done.get(key, set()) for key, seeds in asked.items()}
    rows = [(key.partition("-")[0], failure["seed"]) for key, failure in failures.items()]
    failed = pd.DataFrame(
        [(cell, seed) for cell, seed in rows if seed in wanted.get(cell, ())], columns=["cell", "seed"]
    )
    return failed.assign(problem=failed["cell"].map(cells["problem"]), variant=failed["cell"].map(cells["number"]))


def _judge_bare_profits(runs: pd.DataFrame, problems: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    """Which imported profits without a packing are above their bound, and a word on all that beat a reference."""
    is_impossible, doubts = np.zeros(len(runs), bool), []
    for (name, algorithm), claims in runs[runs["feasible"] & ~runs["verified"]].groupby(["problem", "algorithm"]):
        problem = problems.loc[str(name)].to_dict()
        above = claims[claims["scaled_profit"] > problem["scaled_reference"]]
        beyond = above if problem["bound"] is None else above[above["scaled_profit"] <= problem["scaled_bound"]]
        impossible = above.drop(index=beyond.index)
        is_impossible[impossible.index] = True
        reference = (
            f"the {'published' if 'published' in problem['reference_kind'] else 'reference'} {problem['reference']}"
        )
        for rows, limit, verdict in (
            (impossible, f"the bound {problem['bound']}", "That is impossible, so the report leaves it out."),
            (beyond, reference, "The reference stays, so the gap is negative."),
        ):
            if len(rows):
                doubts.append(
                    f"{name}: {algorithm} claims more than {limit}, up to {rows['profit'].max():.15g}, in "
                    f"{plural(len(rows), 'imported run')} without a packing. {verdict}"
                )
    return is_impossible, doubts


def _crash_warnings(crashes: list[Record]) -> list[str]:
    return [
        f"{plural(count, 'worker')} crashed, or got killed, with runs of {name}. If its code is the cause, its other "
        "runs may be wrong too: try `hstl check`, and `hstl verify --rerun`."
        for name, count in Counter(crash["algorithm"] for crash in crashes).items()
    ]


def _unrepeatable_warnings(records: list[Record], runs: pd.DataFrame) -> list[str]:
    versions = set(runs["version"].unique())
    return [
        f"The runs of {name} cannot be repeated: one seed ran differently twice. `hstl check` says how to mend that."
        for name in dict.fromkeys(record["algorithm"] for record in records if record.get("version") in versions)
    ]


def _tuning_failures(failures: list[Record]) -> list[str]:
    causes = Counter((failure["algorithm"], failure["cause"]) for failure in failures)
    return [
        f"While tuning, {plural(count, 'run')} of {name} failed, and counted as the worst result: {cause}"
        for (name, cause), count in causes.most_common(10)
    ]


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


def _best_packings(runs: pd.DataFrame, solutions: Any) -> dict[str, Found]:
    """For each problem. The index of `runs` is into `solutions`."""
    rows = runs[runs["feasible"] & runs["verified"]].groupby("problem_id")["scaled_profit"].idxmax()
    return {
        run["problem_id"]: Found(
            run["scaled_profit"], f"{run['algorithm']} with seed {run['seed']}", solutions[row].as_py()
        )
        for row, run in runs.loc[rows].to_dict("index").items()
    }


def _stored_problems(folders: list[Folder]) -> dict[str, Problem]:
    stored: dict[str, Problem] = {}
    for folder in folders:
        for problem in folder.problems():
            first = stored.setdefault(problem.id, problem)
            first.optimum = problem.optimum if first.optimum is None else first.optimum
    return stored


def _problems(
    folders: list[Folder],
    stored: dict[str, Problem],
    invocations: list[Invocation],
    runs: pd.DataFrame,
    best_packings: dict[str, Found],
) -> tuple[pd.DataFrame, list[str], list[str]]:
    references = [folder.references() for folder in folders]
    wanted = dict.fromkeys(
        [*(key for invocation in invocations for key in invocation.grid.limits), *runs["problem_id"].unique()]
    )
    if lost := [key for key in wanted if key not in stored]:
        raise HstlError(f"problems/{lost[0]}.parquet is missing or damaged. Run the sweep again to restore it.")

    names = [stored[key].name for key in wanted]
    rows, warnings, records = [], [], []
    for key in wanted:
        problem = stored[key]
        name = problem.name if names.count(problem.name) == 1 else f"{problem.name}~{key[:6]}"
        solved, published = [each[key] for each in references if key in each], published_for(problem)
        best_run = best_packings.get(key)
        packings = [best_run] if best_run else []
        for each in solved:
            if each.scaled_value is not None:
                packings.append(Found(each.scaled_value, "the solver", bytes.fromhex(each.solution)))
        found = max(packings, key=lambda each: each.scaled_profit, default=None)
        # In a plain knapsack the empty packing fits.
        profits = [each.scaled_profit if each else 0 if problem.is_plain else None for each in (found, best_run)]
        reference, doubt = reference_row(problem, published, solved, profits[0], profits[1])
        if record := new_record(problem, published, found):
            records.append(record)
        rows.append(
            _UNDESCRIBED | {"is_plain": problem.is_plain} | problem.describe() | {"name": name, "id": key} | reference
        )
        if doubt:
            warnings.append(f"{name}: {doubt}")
    if not rows:
        raise HstlError(f"{folders[0].path} holds no sweep yet. If one was submitted, wait for it to start.")
    return pd.DataFrame(rows, dtype=object).set_index("name"), warnings, records


def _add_gaps(runs: pd.DataFrame, problems: pd.DataFrame) -> None:
    """`loss` orders runs as the algorithms do: the gap, and for an infeasible run, more by its violation."""
    reference = runs["problem"].map(problems["scaled_reference"]).astype("int64")
    earned = runs["scaled_profit"].where(runs["feasible"], 0)
    runs["reference_kind"] = runs["problem"].map(problems["reference_kind"]).astype(str)
    # Some run always reaches the best of our own runs, which says nothing about any algorithm.
    runs["success"] = runs["feasible"] & (earned >= reference)
    if (is_ours := runs["reference_kind"].isin((BEST_KNOWN, NONE_FEASIBLE))).any():
        runs["success"] = runs["success"].astype("boolean").mask(is_ours)
    gap = (100 * ((reference - earned) / reference.abs().clip(lower=1))).where(runs["feasible"])
    # A feasible packing with a negative profit has a gap above 100%, and must still be the better.
    runs["gap"] = gap.fillna(gap.groupby(runs["problem"]).transform("max").clip(lower=100).fillna(100))
    heaviest = runs["violation"].astype(float).groupby(runs["problem"]).transform("max")
    scale = runs["problem"].map(problems["total_weights"].dropna().map(sum)).astype(float).fillna(heaviest)
    excess = (100 * runs["violation"] / scale).fillna(100.0)  # An imported run may not say by how much.
    runs["loss"] = runs["gap"] + excess.where(~runs["feasible"], 0.0)
