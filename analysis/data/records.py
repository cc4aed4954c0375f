"""What result folders hold, before anything is pooled or compared."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hstl.errors import HstlError
from hstl.evaluation.better import gaps_of
from hstl.evaluation.clock import NO_TARGET
from hstl.problems.problem import Problem
from hstl.results.folder import Folder, Record
from hstl.results.grid import Invocation
from hstl.results.history import Entry
from hstl.results.imports import about_lost
from hstl.results.literature import known_value
from hstl.results.merging import RESULT, about_two_results
from hstl.results.old_code import Versions, about_two_versions
from hstl.results.quoted import Quote
from hstl.results.reference import BEST_KNOWN, NONE_FEASIBLE, reference_row
from hstl.results.schema import IMPORTED, RUNS, TRACES
from hstl.text.display import plural

from ..concerns import CHECK_THE_TABLE, FOLDER, IMPORTING_AGAIN, REPORT, VERIFYING, Concern
from .new_records import Found, NewRecord, new_record
from .origins import origin_of
from .repairs import fill_in_unrecorded
from .targets import cap_at_targets

# Each kind describes itself by some of these.
_UNDESCRIBED = dict.fromkeys(("capacities", "total_weights", "total_profit", "features")) | {"kind": "Knapsack"}


@dataclass(frozen=True)
class Records:
    """`runs` has a row a run, in the order of `traces`. References and gaps come from all runs, shown or not."""

    folders: list[Folder]
    runs: pd.DataFrame
    traces: Any
    problems: pd.DataFrame
    stored_problems: dict[str, Problem]
    invocations: list[Invocation]
    quotes: list[Quote]
    failures: dict[str, Record]
    crashes: list[Record]
    unrepeatable: list[Record]
    doubts: list[str]
    new_records: list[NewRecord]
    removals: list[str]  # What was pruned, given up, or left out of an import.
    shared_cores: dict[str, bool]  # By host, where it was recorded.

    @cached_property
    def targets(self) -> dict[str, str]:
        """The class of each version of users' code."""
        return {version: each.target for folder in self.folders for version, each in folder.sources().items()}


def read(paths: Sequence[str | os.PathLike[str]]) -> Records:
    if not paths:
        raise HstlError("give at least one result folder.")
    folders = [Folder(path) for path in paths]
    parts = [part for folder in folders for part in folder.parts(traces=True)]
    stored = pa.concat_tables([RUNS.empty_table(), *(part[1] for part in parts)])
    runs = stored.drop_columns("solution").append_column("verified", stored["solution"].is_valid()).to_pandas()
    runs["scaled_target"] = stored["scaled_target"].fill_null(NO_TARGET).to_numpy()  # Nulls would make it a float.
    traces = pa.concat_tables([TRACES.empty_table(), *(part[2] for part in parts)])
    invocations = sorted((i for folder in folders for i in folder.invocations()), key=lambda i: i.started)

    entries = list({name: each for folder in folders for name, each in folder.history().items()}.values())
    clashes = [*(doubt for entry in entries for doubt in entry.doubts), *_two_results(runs, stored)]
    if len(folders) > 1:
        versions = about_two_versions({str(folder.path): Versions.of(folder).latest for folder in folders})
        clashes += [f"{each} `hstl merge` joins versions that differ only in comments." for each in versions]

    # The same run in two folders counts once. The order is fixed, so that no figure depends on timing.
    runs = runs.drop_duplicates("run_id").sort_values(["seed", "run_id"])
    runs["cell"] = [identifier.partition("-")[0] for identifier in runs["run_id"]]
    best_packings = _best_packings(runs, stored["solution"])
    traces, runs = traces.take(runs.index.to_numpy()), runs.reset_index(drop=True)

    stored_problems = _stored_problems(folders)
    problems, warnings, new_records = _problems(folders, stored_problems, invocations, runs, best_packings)
    fill_in_unrecorded(runs)
    runs["problem"] = runs["problem_id"].map(dict(zip(problems["id"], problems.index, strict=True)))
    runs["imported"] = runs["engine"] == IMPORTED
    is_impossible, doubts = _judge_bare_profits(runs, problems)
    if is_impossible.any():
        runs, traces = runs[~is_impossible].reset_index(drop=True), traces.filter(pa.array(~is_impossible))
    doubts += cap_at_targets(runs, problems)
    _add_gaps(runs, problems)
    return Records(
        folders,
        runs,
        traces,
        problems,
        stored_problems,
        invocations,
        quotes=[quote for folder in folders for quote in folder.quotes()],
        failures={key: failure for folder in folders for key, failure in folder.failures().items()},
        crashes=[crash for folder in folders for crash in folder.crashes()],
        unrepeatable=[each for folder in folders for each in folder.unrepeatable()],
        doubts=[
            *map(_about_a_clash, clashes),
            *(Concern(each, "Mend the value that was given, or the kind.", VERIFYING) for each in warnings),
            *doubts,
            *(
                Concern(about_lost(*lost), remedy=IMPORTING_AGAIN, is_for_readers=False)
                for each in folders
                for lost in each.lost_imports().items()
            ),
        ],
        new_records=new_records,
        removals=list(dict.fromkeys(sentence for folder in folders for sentence in folder.for_a_referee())),
        shared_cores=_shared_cores(entries, invocations),
    )


def _about_a_clash(sentence: str) -> Concern:
    """Of folders that were merged, or are reported together."""
    remedy = ("verify", FOLDER, "--rerun", "20") if "--rerun" in sentence else (REPORT, "--old-code")
    return Concern(sentence, remedy=remedy, is_for_readers=False)


def _two_results(runs: pd.DataFrame, stored: Any) -> list[str]:
    doubles = stored.select(["run_id", "algorithm", *RESULT]).filter(runs["run_id"].duplicated(keep=False).to_numpy())
    results = doubles.to_pandas().drop_duplicates()
    return about_two_results(Counter(results[results["run_id"].duplicated()].drop_duplicates("run_id")["algorithm"]))


def _shared_cores(entries: list[Entry], invocations: list[Invocation]) -> dict[str, bool]:
    """That no core was shared is known only if every sweep has its entry."""
    is_whole = {each.started for each in invocations} <= {started for entry in entries for started in entry.plans}
    pairs = [pair for entry in entries for pair in entry.shared_cores.items()]
    return {
        host: bool(is_shared)
        for host, is_shared in sorted(pairs, key=lambda pair: bool(pair[1]))
        if is_shared or is_whole
    }


def _judge_bare_profits(runs: pd.DataFrame, problems: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    """Which imported profits without a packing are above their bound, and a word on all that beat a reference."""
    is_impossible, doubts = np.zeros(len(runs), bool), list[str]()
    for (name, algorithm), claims in runs[runs["feasible"] & ~runs["verified"]].groupby(["problem", "algorithm"]):
        problem = problems.loc[str(name)].to_dict()
        above = claims[claims["scaled_profit"] > problem["scaled_reference"]]
        beyond = above if problem["bound"] is None else above[above["scaled_profit"] <= problem["scaled_bound"]]
        impossible = above.drop(index=beyond.index)
        is_impossible[impossible.index] = True
        reference = (
            f"the {'published' if 'published' in problem['reference_kind'] else 'reference'} {problem['reference']}"
        )
        noun = "imported run" if claims["imported"].all() else "run"
        for rows, limit, verdict in (
            (impossible, f"the bound {problem['bound']}", "That is impossible, so the report leaves it out."),
            (beyond, reference, "The reference stays, so the gap is negative."),
        ):
            if len(rows):
                fault = (
                    f"{name}: {algorithm} claims more than {limit}, up to {rows['profit'].max():.15g}, in "
                    f"{plural(len(rows), noun)} without a packing. {verdict}"
                )
                if claims["imported"].all():
                    doubts.append(Concern(fault, CHECK_THE_TABLE, IMPORTING_AGAIN))
                else:
                    doubts.append(Concern(fault, "Have it print its packing.", ("check", str(algorithm))))
    return is_impossible, doubts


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
            if problem.best_known is not None and (first.best_known is None or problem.best_known > first.best_known):
                first.best_known, first.source = problem.best_known, problem.source
    return stored


def _problems(
    folders: list[Folder],
    stored: dict[str, Problem],
    invocations: list[Invocation],
    runs: pd.DataFrame,
    best_packings: dict[str, Found],
) -> tuple[pd.DataFrame, list[str], list[NewRecord]]:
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
        solved = [each[key] for each in references if key in each]
        best_run = best_packings.get(key)
        packings = [best_run] if best_run else []
        for each in solved:
            if each.scaled_value is not None:
                packings.append(Found(each.scaled_value, "the solver", bytes.fromhex(each.solution)))
        found = max(packings, key=lambda each: each.scaled_profit, default=None)
        # In a plain knapsack the empty packing fits.
        profits = [each.scaled_profit if each else 0 if problem.is_plain else None for each in (found, best_run)]
        published = known_value(problem, profits[0])
        reference, doubt = reference_row(problem, published, solved, profits[0], profits[1])
        if record := new_record(problem, published, found):
            records.append(record)
        ours = {"name": name, "id": key, "is_plain": problem.is_plain, "origin": origin_of(problem)}
        ours |= {"stored_name": name, "decimals": problem.places[0]}
        if published and reference["scaled_bound"] is not None and published.profit > reference["scaled_bound"]:
            published = None
        ours |= {"scaled_known": published and published.profit, "known_slack": published and published.slack}
        ours["known_source"] = published and published.source
        rows.append(_UNDESCRIBED | problem.describe() | ours | reference)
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
    is_unknown = runs["reference_kind"].isin((BEST_KNOWN, NONE_FEASIBLE))
    is_unknown |= runs["scaled_goal"] < reference  # It was not to go so far.
    if is_unknown.any():
        runs["success"] = runs["success"].astype("boolean").mask(is_unknown)
    profits, violations = (
        runs["scaled_profit"].to_numpy(),
        runs["violation"].where(~runs["feasible"], 0).to_numpy(float),
    )
    gaps, facts = np.zeros((2, len(runs))), problems.to_dict("index")
    for name, rows in runs.groupby("problem").indices.items():
        reference, weights = facts[name]["scaled_reference"], facts[name]["total_weights"]
        gaps[:, rows] = gaps_of(profits[rows], violations[rows], reference, weights and sum(weights))
    runs["gap"], runs["loss"] = 100 * gaps
