"""How many runs were made, and how much of their limits they used."""

import numpy as np
import pandas as pd

from hstl.algorithms import Greedy
from hstl.results.reference import OPTIMAL_BASES
from hstl.results.schema import PROGRAM, is_users
from hstl.text.display import listed, plural

from .labels import NO_LIMIT, PAPER_RULE, RULES

_ALIKE = 0.1  # Shares of a limit that lie so close have one mean.


def runs_made(counts: pd.DataFrame) -> str:
    """`counts` has problems down and variants across."""
    if counts.min(axis=None) == counts.max(axis=None):
        times = {1: "once", 2: "twice"}.get(count := int(counts.to_numpy().max()), f"{count:,} times")
        return (
            f"We ran {'each' if counts.shape[1] > 1 else 'it'} {times}{' on each problem' if len(counts) > 1 else ''}."
        )
    alike: dict[str, list[str]] = {}
    for name, own in counts.items():
        span = " to ".join(dict.fromkeys(f"{end:,}" for end in (own[own > 0].min(), own.max())))
        absent = f" (but none on {plural(int((own == 0).sum()), 'problem')})" if not own.all() else ""
        alike.setdefault(span + absent, []).append(str(name))
    cases = "; ".join(f"{span} for {listed(names)}" for span, names in alike.items())
    return f"There are unequal numbers of finished runs on a problem: {cases}."


def use_of_limits(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each variant and problem, but none for `greedy`, which is no search.

    `share` is the mean share of its limit that a run used. In `needed_share`, a run that
    stopped at a proven optimum counts in full, since going on could not have helped it.
    """
    runs = runs[~is_greedy(runs)]
    numbers = runs[["evaluations", "budget", "cpu_seconds", "time_limit"]].astype(float)
    overtime = numbers["cpu_seconds"] / numbers["time_limit"]
    is_helped = (overtime < 1) & (runs["engine"] != PROGRAM)
    numbers["cpu_seconds"] += runs["other_cpu_seconds"].astype(float).fillna(0).where(is_helped, 0)
    share = np.fmax(
        numbers["evaluations"] / numbers["budget"], (numbers["cpu_seconds"] / numbers["time_limit"]).clip(upper=1)
    )
    share = np.where(
        numbers["evaluations"].isna() & numbers["budget"].notna(), 1, share
    )  # It may have used its budget.
    is_optimal = (runs["gap"] == 0) & runs["reference_kind"].isin(OPTIMAL_BASES)
    share = np.where(runs["is_hit"] & runs["target"].notna(), 1, share)  # Its target ended it.
    use = numbers.assign(share=share, needed_share=np.maximum(share, is_optimal), overtime=overtime)
    return use.groupby([runs["variant"], runs["problem"]]).mean()


def is_greedy(rows: pd.DataFrame) -> pd.Series:
    versions = [each for each in rows["version"].unique() if each.startswith(f"{Greedy.__name__}/")]
    return rows["version"].isin([each for each in versions if not is_users(each)])


def about_use(use: pd.DataFrame, is_off: pd.Series, measure: str, names: pd.Series) -> str:
    """What each variant used on the problems where it is off: on average if those are all, or else on the worst."""
    alike: dict[str, list[str]] = {}
    for number, own in use[is_off].groupby("variant"):
        own, problems = own.droplevel("variant"), int((use.index.get_level_values("variant") == number).sum())
        worst = (own[measure] - 1).abs().idxmax()
        text = _used(own.mean())
        if len(own) < problems or np.ptp(own[measure]) > _ALIKE:
            others = f" (and was off on {plural(len(own) - 1, 'more problem')})" if len(own) > 1 else ""
            text = f"{_used(own.loc[[worst]].mean())} on {worst}{others}"
        alike.setdefault(text, []).append(names.to_dict()[number])
    return listed([f"{listed(group)} used {text}" for text, group in alike.items()])


def _used(use: pd.Series) -> str:
    parts = []
    if not np.isnan(use["budget"] + use["evaluations"]):
        parts.append(f"{plural(round(use['evaluations']), 'evaluation')} of {use['budget']:,.0f}")
    if not np.isnan(use["time_limit"]):
        parts.append(f"{use['cpu_seconds']:.3g} s of {use['time_limit']:g} s")
    return " and ".join(parts)


def on_some(is_off: pd.Series) -> pd.Series:
    """For the labels: by variant, words for the problems on which it is off, unless those are all."""
    counts = is_off.groupby("variant").agg(["sum", "size"])
    counts = counts[counts["sum"] > 0]
    texts = ["" if some == every else f" on {some} of {every} problems" for some, every in counts.to_numpy().tolist()]
    return pd.Series(texts, counts.index, dtype=object)


def limits_text(variants: pd.DataFrame) -> list[str]:
    """Each limit that the variants had."""
    return list(dict.fromkeys(map(_limit, *(variants[column] for column in RULES.values()))))


def _limit(budget: str, seconds: str, target: str) -> str:
    evaluations = "min(500 D, 500,000) evaluations for D items" if budget == PAPER_RULE else f"{budget} evaluations"
    parts = [evaluations] if budget != NO_LIMIT else []
    text = " or ".join(parts + ([f"{seconds} s of CPU time"] if seconds != NO_LIMIT else []))
    if target == NO_LIMIT:
        return text
    return f"{text} (less once it is {f'within {target}% of' if float(target) else 'at'} the reference)"
