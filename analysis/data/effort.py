"""How many runs were made, and how much of their limits they used."""

import numpy as np
import pandas as pd

from hstl.algorithms import Greedy
from hstl.display import listed, plural
from hstl.results.schema import PROGRAM, is_users

from .labels import NO_LIMIT, PAPER_RULE
from .references import OPTIMAL_KINDS


def runs_made(counts: pd.DataFrame) -> str:
    """`counts` has problems down and variants across."""
    if counts.min(axis=None) == counts.max(axis=None):
        return f"{plural(int(counts.to_numpy().max()), 'run')} of each on each problem"
    alike: dict[str, list[str]] = {}
    for name, own in counts.items():
        span = " to ".join(dict.fromkeys(f"{end:,}" for end in (own[own > 0].min(), own.max())))
        absent = f" (but none on {plural(int((own == 0).sum()), 'problem')})" if not own.all() else ""
        alike.setdefault(span + absent, []).append(str(name))
    cases = "; ".join(f"{span} for {listed(names)}" for span, names in alike.items())
    return f"unequal numbers of finished runs on a problem: {cases}"


def use_of_limits(runs: pd.DataFrame) -> pd.DataFrame:
    """A row a variant, but none for `greedy`, which is no search.

    `share` is the mean share of its limit that a run used, and `text` says it in words. In `needed_share`, a run that
    stopped at a proven optimum counts in full, since going on could not have helped it.
    """
    runs = runs[~is_greedy(runs)]
    numbers = runs[["evaluations", "budget", "cpu_seconds", "time_limit"]].astype(float)
    overtime = numbers["cpu_seconds"] / numbers["time_limit"]
    is_helped = (overtime < 1) & (runs["engine"] != PROGRAM)
    numbers["cpu_seconds"] += runs["other_cpu_seconds"].astype(float).fillna(0) * is_helped
    share = np.fmax(
        numbers["evaluations"] / numbers["budget"], (numbers["cpu_seconds"] / numbers["time_limit"]).clip(upper=1)
    )
    share = np.where(
        numbers["evaluations"].isna() & numbers["budget"].notna(), 1, share
    )  # It may have used its budget.
    is_optimal = (runs["gap"] == 0) & runs["reference_kind"].isin(OPTIMAL_KINDS)
    use = numbers.assign(share=share, needed_share=np.maximum(share, is_optimal), overtime=overtime)
    use = use.groupby(runs["variant"]).mean()
    return use.assign(text=[_used(*row) for row in use[numbers.columns].to_numpy().tolist()])


def is_greedy(rows: pd.DataFrame) -> pd.Series:
    versions = [each for each in rows["version"].unique() if each.startswith(f"{Greedy.__name__}/")]
    return rows["version"].isin([each for each in versions if not is_users(each)])


def _used(evaluations: float, budget: float, seconds: float, time_limit: float) -> str:
    parts = []
    if not np.isnan(budget + evaluations):
        parts.append(f"{plural(round(evaluations), 'evaluation')} of {budget:,.0f}")
    if not np.isnan(time_limit):
        parts.append(f"{seconds:.3g} s of {time_limit:g} s")
    return " and ".join(parts)


def limits_text(variants: pd.DataFrame) -> list[str]:
    """Each limit that the variants had."""
    return list(dict.fromkeys(map(_limit, variants["budget_rule"], variants["time_rule"])))


def _limit(budget: str, seconds: str) -> str:
    evaluations = "min(500 D, 500,000) evaluations for D items" if budget == PAPER_RULE else f"{budget} evaluations"
    parts = [evaluations] if budget != NO_LIMIT else []
    return " or ".join(parts + ([f"{seconds} s of CPU time"] if seconds != NO_LIMIT else []))
