"""Each algorithm's best run against the best known values."""

import numpy as np
import pandas as pd

from hstl.text.display import plural

from ..data.loading import Data
from ..tables import Table
from .comparison import Comparison

_OUTCOMES = ["improves", "matches", "misses"]


def counts_of(data: Data, comparison: Comparison) -> pd.DataFrame:
    """A row for each variant that ran on a problem with such a value. Only a packing can improve on one."""
    known = data.problems[data.problems["scaled_known"].notna()]
    runs = comparison.runs[comparison.runs["problem"].isin(known.index)]
    value, slack = (runs["problem"].map(known[key]).astype("int64") for key in ("scaled_known", "known_slack"))
    excess = runs["stored_scaled_profit"] - value
    places = np.select([~runs["feasible"] | (excess < -slack), (excess > slack) & runs["verified"]], [2, 0], 1)
    best = pd.Series(places, runs.index).groupby([runs["variant"], runs["problem"]]).min()
    failed = comparison.failed[comparison.failed["problem"].isin(known.index)].groupby(["variant", "problem"]).size()
    best = best.reindex(best.index.union(failed.index), fill_value=2) if len(failed) else best
    counts = pd.DataFrame({name: (best == place).groupby("variant").sum() for place, name in enumerate(_OUTCOMES)})
    counts.insert(0, "problems", counts.sum(axis=1))
    return counts.reindex([name for name in comparison.by_rank if name in counts.index])


def table_of(counts: pd.DataFrame, *, had_targets: bool, had_bare_profits: bool) -> Table:
    note = "The problems on which an algorithm's best run improves on, matches or misses the best known value."
    note += " More runs give a better best, so this is no test."
    if had_bare_profits:
        note += " A higher profit that was imported without its packing only counts as a match."
    if had_targets:
        note += " Runs stopped at their target, and might have gone further."
    return Table("Against the best known values", counts.rename_axis("algorithm").reset_index(), note)


def sentence_on(counts: pd.DataFrame, name: str) -> list[str]:
    if name not in counts.index:
        return []
    problems, improves, matches, misses = counts.loc[[name]].to_numpy()[0].tolist()
    return [
        f"Of {plural(problems, 'problem')} with a best known value, the best run of {name} improves on {improves:,}, "
        f"matches {matches:,} and misses {misses:,}."
    ]
