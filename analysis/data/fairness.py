"""What makes a comparison unequal. Each such thing gets a place in the labels, and a sentence."""

from collections import defaultdict
from dataclasses import dataclass, field

import pandas as pd

from hstl.display import listed, plural
from hstl.engines.choice import KERNEL_DRIVERS
from hstl.evaluation.repair import OWN
from hstl.evaluation.start import COINS
from hstl.results.schema import is_users

from .labels import NO_LIMIT, Facts

# Differences in free evaluations, as shares of the budget.
_WORTH_A_SENTENCE, _WORTH_A_LABEL = 0.01, 0.1
_UNLIMITED = -1.0
_UNCOUNTED_SHARE = 0.1  # Under `runner=serial`, the sweep's own threads add a few percent.


@dataclass
class Fairness:
    """By variant number. `timing` is what must be said beside a variant's seconds, if its label does not."""

    facts: defaultdict[int, Facts] = field(default_factory=lambda: defaultdict(dict))
    timing: defaultdict[int, list[str]] = field(default_factory=lambda: defaultdict(list))
    caveats: list[str] = field(default_factory=list)

    def label(self, topic: str, texts: pd.Series) -> None:
        for number, text in zip(texts.index.tolist(), texts.tolist(), strict=True):
            self.facts[number][topic] = text


def judge(runs: pd.DataFrame, variants: pd.DataFrame) -> Fairness:
    """`runs` are those compared, with each one's `variant` as a number."""
    fairness, ours = Fairness(), runs[~runs["imported"]]
    present = variants.loc[ours["variant"].unique()]
    fairness.label("imported", variants.loc[variants["imported"], "engine"])
    _limits(fairness, runs, present)
    _free_memory(fairness, ours)
    _repairs_and_starts(fairness, ours, present)
    _speed(fairness, ours, present)
    _uncounted_time(fairness, ours)
    if (count := runs.loc[runs["imported"], "variant"].nunique()) and len(runs["variant"].unique()) > 1:
        fairness.caveats.append(
            f"Another program made the runs of {plural(count, 'imported variant')}, perhaps under other conditions."
        )
    return fairness


def _differs_on_a_problem(runs: pd.DataFrame, values: pd.Series) -> bool:
    by_variant = values.groupby([runs["problem"], runs["variant"]]).max()
    return bool((by_variant.groupby(level=0).nunique() > 1).any())


def _limits(fairness: Fairness, runs: pd.DataFrame, present: pd.DataFrame) -> None:
    # All that is known of an imported run's budget is what it used.
    budgets = runs["budget"].astype(float).fillna(_UNLIMITED).where(~runs["imported"], runs["evaluations"])
    if _differs_on_a_problem(runs, budgets):
        fairness.label("budget", "budget=" + present["budget_rule"].astype(object))
        used = budgets[runs["imported"]].groupby(runs["variant"]).max().dropna()
        fairness.label("budget", used.map("evaluations up to {:.0f}".format))
        fairness.caveats.append(
            "This comparison is not equal: the variants had different budgets, as their labels show."
        )
    if _differs_on_a_problem(runs, runs["time_limit"].astype(float).fillna(_UNLIMITED).where(~runs["imported"])):
        fairness.label("time_limit", "time_limit=" + present["time_rule"].astype(object))
        fairness.caveats.append(
            "This comparison is not equal: the variants had different time limits, as their labels show."
        )


def _free_memory(fairness: Fairness, runs: pd.DataFrame) -> None:
    free, by_problem = runs["free_evaluations"], runs.groupby("problem")
    spread = by_problem["free_evaluations"].max() - by_problem["free_evaluations"].min()
    spent = runs["budget"].where(runs["time_limit"].isna(), runs["evaluations"]).astype(float)
    share = (spread / spent.groupby(runs["problem"]).min()).max()
    if share > _WORTH_A_SENTENCE:
        fairness.caveats.append(
            "A harmony search's initial memory is outside its budget, so the variants had from "
            f"{free.min():,} to {free.max():,} free evaluations. The difference is up to {share:.0%} of a run's."
        )
    if share > _WORTH_A_LABEL:
        fairness.label("free", free[free > 0].groupby(runs["variant"]).max().map("+{} free".format))


def _repairs_and_starts(fairness: Fairness, runs: pd.DataFrame, present: pd.DataFrame) -> None:
    if len(present) < 2:
        return
    repairs, starts = (
        runs[["variant", topic]].dropna().drop_duplicates().groupby("variant")[topic].agg(_all_used)
        for topic in ("repair", "start")
    )
    if repairs.nunique() > 1:
        fairness.caveats.append(_who_had_which("repairs", repairs, present, "none of hstl's repairs"))
    # Most searches of their own start at random too, so only a start that was set makes a difference.
    if starts.nunique() > 1 and not starts.isin([COINS, OWN]).all():
        fairness.caveats.append(_who_had_which("starts", starts, present, "a start of its own"))
    if unknown := sorted(set(present["algorithm"].drop(index=repairs.index))):
        fairness.caveats.append(f"An earlier release ran {listed(unknown)}, and did not record which repair was used.")


def _all_used(records: pd.Series) -> str:
    """A run may end before it needs a repair."""
    return "+".join(sorted({name for record in records for name in record.split("+")} - {OWN})) or OWN


def _who_had_which(topic: str, used: pd.Series, present: pd.DataFrame, own: str) -> str:
    users = present["algorithm"][used.index].groupby(used).unique().map(list)
    if all(set(names) == set(users.iloc[0]) for names in users):
        return f"The variants had different {topic}, as their labels show; only those with the same one are equal."
    parts = [f"{own if name == OWN else name} for {listed(names)}" for name, names in users.items()]
    return f"This comparison is not equal, since the {topic} differ: {'; '.join(parts)}."


def _speed(fairness: Fairness, runs: pd.DataFrame, present: pd.DataFrame) -> None:
    """Engines and hosts always bear on seconds. Under a time limit they bear on results too."""
    hosts = pd.Series({number: set(group) for number, group in runs.groupby("variant")["host"]}, dtype=object)
    distinct = {frozenset(each) for each in hosts}
    unequal = {}
    if present["engine"].nunique() > 1:
        unequal["engine"] = "engine=" + present["engine"].astype(object)
    if any(first.isdisjoint(second) for first in distinct for second in distinct):
        unequal["host"] = "host=" + hosts.map(hosts_text)

    is_timed = (present["time_rule"] != NO_LIMIT).any() and len(present) > 1
    for topic, texts in unequal.items():
        if is_timed:
            fairness.label(topic, texts)
            fairness.caveats.append(
                f"Equal time is not equal work: the variants ran on different {topic}s, as their labels show."
            )
        else:
            for number, text in zip(texts.index.tolist(), texts.tolist(), strict=True):
                fairness.timing[number].append(text)
    names = tuple(f"{kind.__name__}/" for kind in KERNEL_DRIVERS)
    by_hand = present["version"].map(lambda version: version.startswith(names) and not is_users(version)).astype(bool)
    by_hand &= present["engine"] == "compiled"
    if is_timed and by_hand.any() and not by_hand.all():
        kernels, others = (listed(list(present.loc[side, "algorithm"].unique())) for side in (by_hand, ~by_hand))
        fairness.caveats.append(
            f"Equal time favours {kernels}, with machine code that was written by hand, over {others}. The same idea "
            "as a plug-in can be a hundred times slower. To race like with like, set a budget of evaluations, or race "
            "a plug-in copy of the built-in file."
        )
    if is_timed and "host" not in unequal and (count := runs["host"].nunique()) > 1:
        fairness.caveats.append(
            f"The runs were spread over {count} hosts, so equal time is equal work only if those are alike."
        )


def _uncounted_time(fairness: Fairness, runs: pd.DataFrame) -> None:
    timed = runs[runs["other_cpu_seconds"].notna()]
    totals = timed.groupby(["algorithm", "variant"])[["other_cpu_seconds", "cpu_seconds"]].sum().astype(float)
    shares = (totals["other_cpu_seconds"] / totals["cpu_seconds"]).loc[lambda share: share > _UNCOUNTED_SHARE]
    fairness.label("helpers", (1 + shares.droplevel(0)).map("{:.1f}x CPU time".format))
    for name, share in shares.groupby(level=0).max().items():
        fairness.caveats.append(
            f"This comparison is not equal: a time limit counts one thread, and {name} had other threads or processes. "
            f"With them it used up to {1 + share:.1f} times the CPU time that was counted."
        )


def hosts_text(hosts: set[str]) -> str:
    names = sorted(hosts)
    return "+".join(names) if len(names) < 3 else f"{names[0]} and {len(names) - 1} more"
