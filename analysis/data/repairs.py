"""The repair and start of each run, and what a greedy packing achieves without any search."""

import json

import pandas as pd

from hstl.algorithms import BUILT_IN_ALGORITHMS
from hstl.algorithms.base import Repairing, defaults_of
from hstl.evaluation.repair import NAMED, OWN
from hstl.evaluation.scorers import BY_PRICES, BY_SHARES, PlainScorer, greedy_packing
from hstl.evaluation.start import COINS, GREEDY
from hstl.problems.problem import Problem
from hstl.results.schema import is_users

GREEDY_GAPS = {BY_SHARES: "greedy_gap_percent", BY_PRICES: "priced_gap_percent"}
_BUILT_IN = {algorithm_class.__name__: algorithm_class for algorithm_class in BUILT_IN_ALGORITHMS.values()}


def fill_in_unrecorded(runs: pd.DataFrame) -> None:
    """Earlier formats lack the two columns. For a built-in algorithm, its parameters tell."""
    runs[["repair", "start"]] = runs[["repair", "start"]].astype(object)
    for (version, params), group in runs[runs["repair"].isna()].groupby(["version", "params"]):
        rows, name = group.index, str(version).partition("/")[0]
        algorithm_class = None if is_users(str(version)) else _BUILT_IN.get(name)
        if algorithm_class and issubclass(algorithm_class, Repairing):
            runs.loc[rows, ["repair", "start"]] = [
                (defaults_of(algorithm_class) | json.loads(str(params)))["repair"],
                COINS,
            ]
        elif algorithm_class:
            runs.loc[rows, ["repair", "start"]] = ["fill" if name == "Greedy" else OWN, OWN]


def greedy_gaps(runs: pd.DataFrame, problems: pd.DataFrame, stored: dict[str, Problem]) -> dict[str, list[float]]:
    """Columns for `problems`, if some run got such a packing for nothing: from a repair that fills, or as its start."""
    used = {name for record in runs["repair"].dropna().unique() for name in record.split("+")}
    orders = {repair.method.order for name, repair in NAMED.items() if name in used and repair.method.fills}
    # That of another kind would need the kind's code.
    if not problems["is_plain"].all() or not (orders or (runs["start"] == GREEDY).any()):
        return {}
    columns: dict[str, list[float]] = {GREEDY_GAPS[order]: [] for order in sorted({BY_SHARES, *orders})}
    for key, reference in zip(problems["id"], problems["scaled_reference"], strict=True):
        scorer = PlainScorer(stored[key])
        for order in {BY_SHARES, *orders}:
            profit = stored[key].totals(greedy_packing(scorer, order))[0]
            columns[GREEDY_GAPS[order]].append(100 * (reference - profit) / max(reference, 1))
    return columns
