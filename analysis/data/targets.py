"""Runs that ended at a target. What one gained beyond it is luck, so all that compares runs sees only the target."""

import numpy as np
import pandas as pd

from hstl.results.reference import within
from hstl.text.display import listed

STORED = {"profit": "stored_profit", "scaled_profit": "stored_scaled_profit", "target": "stored_target"}


def cap_at_targets(runs: pd.DataFrame, problems: pd.DataFrame) -> list[str]:
    """Adds `goal`, the profit that counts as a hit. Returns a sentence on targets that no longer fit their reference.

    Where folders gave one target different profits, all runs passed the lowest, so that counts.
    """
    for column, copy in STORED.items():
        runs[copy] = runs[column]
    _aim_imported_runs(runs)
    aimed = runs[runs["target"].notna()]
    lowest = aimed.groupby(["problem", "target"])[["scaled_target", "target_profit"]].transform("min")
    runs["scaled_goal"] = runs["problem"].map(problems["scaled_reference"]).astype("int64")
    runs["goal"] = runs["problem"].map(problems["reference"]).astype(float)
    runs.loc[aimed.index, "scaled_goal"] = lowest["scaled_target"]
    runs.loc[aimed.index, "goal"] = lowest["target_profit"]
    runs["is_hit"] = runs["feasible"] & (runs["scaled_profit"] >= runs["scaled_goal"])
    is_capped = runs["is_hit"] & runs["target"].notna()
    runs["scaled_profit"] = np.where(is_capped, runs["scaled_goal"], runs["scaled_profit"])
    runs["profit"] = np.where(is_capped, runs["goal"], runs["profit"])

    goals = runs.loc[aimed.index, ["problem", "target", "scaled_goal"]].drop_duplicates().itertuples(index=False)
    moved = [name for name, percent, goal in goals if not _still_fits(goal, percent, problems, name)]
    if not moved:
        return []
    return [
        f"On {listed(list(dict.fromkeys(moved)))}, the reference has changed since the target was set. Hits are still "
        "counted at the profit that the target stood for then."
    ]


def _aim_imported_runs(runs: pd.DataFrame) -> None:
    """They count as if they had stopped at the target of our runs on their problem, if those have only one."""
    ours = runs.loc[~runs["imported"]].groupby("problem")["target"]
    shared = ours.first()[ours.nunique(dropna=False) == 1]
    runs["target"] = runs["target"].mask(runs["imported"], runs["problem"].map(shared))


def _still_fits(goal: int, percent: float, problems: pd.DataFrame, name: str) -> bool:
    """A rounded value's target is the least that it can stand for."""
    reference, slack = problems["scaled_reference"][name], problems["known_slack"][name] or 0
    return within(reference - 2 * slack, percent) <= goal <= within(reference, percent)
