"""What makes a comparison unequal, judged from what the runs did. Notes, labels and the set-up all read it here."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from hstl.engines.choice import KERNEL_DRIVERS
from hstl.engines.schedules import FROZEN_SCHEDULE
from hstl.evaluation.repair import OWN, REPAIRS
from hstl.evaluation.start import COINS
from hstl.results.grid import Invocation
from hstl.results.schema import PROGRAM, is_users
from hstl.text.display import listed, plural

from ..concerns import IMPORTING_AGAIN, RESUMING, Concern, Remedy, anew, checking
from . import effort
from .earlier_tuning import about_earlier_tuning
from .killed_programs import about_killed
from .labels import NO_LIMIT, Facts
from .quoted import about_quoted

_WORTH_A_SENTENCE, _WORTH_A_LABEL = 0.01, 0.1  # Shares of the budget, or of the runs.
_UNLIMITED = -1.0
_UNCOUNTED_SHARE = 0.1  # Under `runner=serial`, the sweep's own threads add a few percent.
_UNEQUAL_RUNS = 1.25  # From this ratio on.


class Evidence(NamedTuple):
    """`runs` and `failed` are those compared. Their `variant` is a number, which has a `name` in `variants`."""

    runs: pd.DataFrame
    failed: pd.DataFrame
    quoted: pd.DataFrame
    variants: pd.DataFrame
    problems: pd.Index
    invocations: list[Invocation]


@dataclass
class Fairness:
    """`facts` are for the labels, by variant number. `timing` goes beside a variant's seconds, if not in its label."""

    facts: defaultdict[int, Facts] = field(default_factory=lambda: defaultdict(dict))
    timing: defaultdict[int, list[str]] = field(default_factory=lambda: defaultdict(list))
    caveats: list[str] = field(default_factory=list)
    runs_made: str = ""
    limits: list[str] = field(default_factory=list)
    limit_sentence: str = ""
    set_up: list[str] = field(default_factory=list)

    def label(self, topic: str, texts: pd.Series) -> None:
        for number, text in zip(texts.index.tolist(), texts.tolist(), strict=True):
            self.facts[number][topic] = text

    def warn(self, fault: str, advice: str, remedy: Remedy) -> None:
        self.caveats.append(Concern(fault, advice, remedy))

    def tell(self, sentence: str) -> None:
        """Both as a caveat and in the set-up."""
        self.caveats.append(sentence)
        self.set_up.append(sentence)


def judge(evidence: Evidence) -> Fairness:
    runs, variants = evidence.runs, evidence.variants
    fairness, ours = Fairness(), runs[~runs["imported"]]
    present = variants.loc[ours["variant"].unique()]
    fairness.label("imported", variants.loc[variants["imported"], "engine"])
    _failures(fairness, evidence)
    _numbers_of_runs(fairness, evidence)
    _limits(fairness, runs, present)
    _targets(fairness, runs, present, has_quotes=bool(len(evidence.quoted)))
    _use_of_limits(fairness, ours, variants)
    _free_memory(fairness, ours)
    _free_margins(fairness, ours, present)
    _programs(fairness, ours, present)
    _repairs_and_starts(fairness, ours[ours["engine"] != PROGRAM], present[present["engine"] != PROGRAM])
    _speed(fairness, ours, present)
    _uncounted_time(fairness, ours[ours["engine"] != PROGRAM])
    if (count := runs.loc[runs["imported"], "variant"].nunique()) and len(runs["variant"].unique()) > 1:
        fairness.caveats.append(
            f"Another program made the runs of {plural(count, 'imported variant')}, perhaps under other conditions."
        )
    _frozen_schedules(fairness, ours, evidence.invocations)
    fairness.caveats += about_quoted(evidence.quoted, runs)
    for sentence in about_earlier_tuning(variants, evidence.problems, evidence.invocations):
        fairness.tell(sentence)
    return fairness


def _failures(fairness: Fairness, evidence: Evidence) -> None:
    failed = evidence.failed.groupby("variant").size()
    if not len(failed):
        return
    finished = evidence.runs.groupby("variant").size().reindex(failed.index, fill_value=0)
    is_marked = (failed > _WORTH_A_LABEL * (failed + finished)) & (finished > 0)
    fairness.label("failed", failed[is_marked].map("{} failed".format))
    counts = [
        f"{count:,} of {count + finished[number]:,} for {evidence.variants['name'][number]}"
        for number, count in zip(failed.index, failed, strict=True)
    ]
    fault = (
        f"Some runs failed: {listed(counts)}. Means and ranks leave them out, which can flatter. A win is claimed "
        "only if it holds whatever they would have given."
    )
    fairness.tell(Concern(fault, "`hstl status` shows their causes. Mend those, and try them again.", RESUMING))


def _numbers_of_runs(fairness: Fairness, evidence: Evidence) -> None:
    if not len(evidence.runs):
        return
    counts = evidence.runs.groupby(["problem", "variant"]).size().unstack(fill_value=0)
    fairness.runs_made = effort.runs_made(counts.rename(columns=evidence.variants["name"].to_dict()))
    quoted = evidence.quoted.pivot(index="problem", columns="variant", values="runs")
    known = counts.where(counts > 0).astype(float)
    if not quoted.empty:  # Older pandas warns of a join with nothing.
        known = known.join(quoted.astype(float))
    if (known.max(axis=1) >= _UNEQUAL_RUNS * known.min(axis=1)).any():
        fault = (
            "The numbers of runs differ. The mean of a few runs is usually too good, so ranks, bold means and counts "
            "of problems ahead favour the one with fewer runs. The tests allow for that."
        )
        most = int(known.max().max())
        ours = evidence.runs[~evidence.runs["imported"]].groupby(["problem", "variant"]).size()
        fairness.caveats.append(Concern(fault, "", {"seeds": most}) if (ours < most).any() else fault)


def _use_of_limits(fairness: Fairness, runs: pd.DataFrame, variants: pd.DataFrame) -> None:
    use, names = effort.use_of_limits(runs), variants["name"]
    is_early, is_late = use["needed_share"] < 1 - _WORTH_A_SENTENCE, use["overtime"] > 1 + _WORTH_A_LABEL
    at_the_optimum = names[use.index[~is_early & (use["share"] < 1 - _WORTH_A_SENTENCE)].unique("variant")]
    run = "A run that was made here" if variants["imported"].any() else "A run"
    fairness.limits = limits = effort.limits_text(variants[~variants["imported"]])
    if limits:
        if (is_early | is_late).any() or len(at_the_optimum):
            fairness.limit_sentence = f"{run} was allowed {', or '.join(limits)}."
        else:
            fairness.limit_sentence = f"{run} ends after {', or after '.join(limits)}."
    if effort.is_greedy(runs).any():
        fairness.set_up.append("The greedy algorithm builds one packing, and stops.")
    if len(at_the_optimum):
        fairness.set_up.append(f"Runs of {listed(list(at_the_optimum))} stopped early at a proven optimum.")

    for is_off, fault, measure in ((is_early, "stopped early", "needed_share"), (is_late, "took too long", "overtime")):
        if is_off.any():
            by_problem = use[measure].groupby("problem")
            is_unequal = (by_problem.max() - by_problem.min()).max() > _WORTH_A_SENTENCE
            opening = "This comparison is not equal, since runs" if is_unequal else "Runs"
            sentence = f"{opening} {fault}: on average, {effort.about_use(use, is_off, measure, names)}."
            first = variants["algorithm"][use.index[is_off][0][0]]
            fairness.tell(Concern(sentence, "Make each search end when its limit does.", checking(first)))
    most = use["needed_share"].groupby("problem").transform("max")
    # One evaluation is a construction, and not a search that gave up.
    is_behind = (use["needed_share"] < most - _WORTH_A_LABEL) & ~(use["evaluations"] <= 1)
    shares = 100 * use.loc[is_behind, "share"].groupby("variant").mean()
    fairness.label("stopped", shares.map("stopped at {:.2g}%".format).astype(object) + effort.on_some(is_behind))
    is_ahead = is_late & (use["overtime"] > use["overtime"].groupby("problem").transform("min") + _WORTH_A_LABEL)
    _label_time(fairness, use["overtime"], is_ahead)


def _label_time(fairness: Fairness, shares: pd.Series, is_over: pd.Series) -> None:
    """Both are by variant and problem."""
    texts = shares[is_over].groupby("variant").mean().map("{:.1f}x CPU time".format).astype(object)
    fairness.label("time", texts + effort.on_some(is_over))


def _frozen_schedules(fairness: Fairness, runs: pd.DataFrame, invocations: list[Invocation]) -> None:
    frozen = {tuple(each) for invocation in invocations for each in invocation.config.get("frozen_schedules", ())}
    timed = runs.loc[runs["budget"].isna(), ["algorithm", "version"]].drop_duplicates()
    for name, _ in sorted(frozen & set(timed.itertuples(index=False, name=None))):
        fault, _, advice = f"{name} {FROZEN_SCHEDULE}".replace("`", "").rpartition(". ")
        fairness.warn(f"{fault}.", advice, checking(name))


def _differs_on_a_problem(runs: pd.DataFrame, values: pd.Series) -> bool:
    by_variant = values.groupby([runs["problem"], runs["variant"]]).max()
    return bool((by_variant.groupby(level=0).nunique() > 1).any())


def _limits(fairness: Fairness, runs: pd.DataFrame, present: pd.DataFrame) -> None:
    # All that is known of an imported run's budget is what it used.
    theirs = runs["evaluations"] if runs["budget"].notna().any() or runs["time_limit"].isna().all() else math.nan
    budgets = runs["budget"].astype(float).fillna(_UNLIMITED).where(~runs["imported"], theirs)
    _imported_times(fairness, runs)
    if _differs_on_a_problem(runs, budgets):
        fairness.label("budget", "budget=" + present["budget_rule"].astype(object))
        used = budgets[runs["imported"]].groupby(runs["variant"]).max().dropna()
        fairness.label("budget", used.map("evaluations up to {:.0f}".format))
        fault = "This comparison is not equal: the variants had different budgets, as their labels show."
        fairness.warn(fault, "", anew(budget=int(budgets.max()), time_limit=None))
    if _differs_on_a_problem(runs, runs["time_limit"].astype(float).fillna(_UNLIMITED).where(~runs["imported"])):
        fairness.label("time_limit", "time_limit=" + present["time_rule"].astype(object))
        fault = "This comparison is not equal: the variants had different time limits, as their labels show."
        fairness.warn(fault, "", anew(budget=None, time_limit=float(runs["time_limit"].max())))


def _targets(fairness: Fairness, runs: pd.DataFrame, present: pd.DataFrame, *, has_quotes: bool) -> None:
    if runs["target"].isna().all():
        return
    fairness.tell(
        "A run that reached its target ended there, and counts with exactly the target's profit. So gaps, ranks and "
        "their tests show only how near the runs came, and not how well they would have done, or how fast."
    )
    if _differs_on_a_problem(runs, runs["target"].fillna(_UNLIMITED)) or has_quotes:
        fairness.label("target", "target=" + present["target_rule"].astype(object))
        fault = (
            "This comparison is not equal: some runs stopped at a target where others went on, as their labels show."
        )
        fairness.warn(fault, "", anew(target=None))


def _imported_times(fairness: Fairness, runs: pd.DataFrame) -> None:
    """Against the time limit that our runs had on the same problem."""
    limits = runs["time_limit"].astype(float).groupby(runs["problem"]).transform("max")
    theirs = runs[runs["imported"] & limits.notna()]
    on_each = (theirs["seconds"] / limits[theirs.index]).groupby([theirs["variant"], theirs["problem"]]).mean()
    shares, names = on_each.groupby("variant").mean(), theirs.groupby("variant")["algorithm"].first()
    is_off_there = (on_each - 1).abs() > _WORTH_A_LABEL
    is_off, where = is_off_there.groupby("variant").any(), effort.on_some(is_off_there)
    seconds = theirs.groupby(["variant", "problem"])["seconds"].mean()[is_off_there].groupby("variant").mean()
    fairness.label("seconds", seconds.map("{:.3g} s".format).astype(object) + where)
    for number in where.index:
        own = on_each[is_off_there][number]
        span = " to ".join(dict.fromkeys(f"{end:.2g}" for end in (own.min(), own.max())))
        fairness.warn(
            f"This comparison is not equal: the imported runs of {names[number]} took {span} times our time "
            f"limit{where[number]}.",
            "",
            anew(time_limit=float(f"{seconds[number]:.3g}")),
        )
    if len(unknown := names[shares.isna()].unique()):
        fault = f"It is not known how long the imported runs of {listed(list(unknown))} took."
        fairness.warn(fault, "Give their table a column `seconds`.", IMPORTING_AGAIN)
    if len(alike := names[shares.notna() & ~is_off].unique()):
        fairness.set_up.append(f"By their own record, the imported runs of {listed(list(alike))} took as long as ours.")


def _free_memory(fairness: Fairness, runs: pd.DataFrame) -> None:
    runs = runs[runs["engine"] != PROGRAM]
    free, by_problem = runs["free_evaluations"], runs.groupby("problem")
    spread = by_problem["free_evaluations"].max() - by_problem["free_evaluations"].min()
    spent = runs["budget"].where(runs["time_limit"].isna(), runs["evaluations"]).astype(float)
    share = (spread / spent.groupby(runs["problem"]).min()).max()
    if share > _WORTH_A_SENTENCE:
        fairness.caveats.append(
            "A harmony search's initial memory is outside its budget, so the variants had from "
            f"{free.min():,} to {free.max():,} free evaluations. The difference is up to {share:.0%} of a run's "
            "evaluations."
        )
    if share > _WORTH_A_LABEL:
        fairness.label("free", free[free > 0].groupby(runs["variant"]).max().map("+{} free".format))


def _free_margins(fairness: Fairness, runs: pd.DataFrame, present: pd.DataFrame) -> None:
    budgeted = runs[runs["budget"].notna()]
    if len(numbers := budgeted.loc[budgeted["used_margins"].eq(True), "variant"].unique()):
        fairness.label("margins", pd.Series("sees all flips", numbers) if len(numbers) < len(present) else pd.Series())
        fault = (
            f"The evaluations of {listed(list(present.loc[numbers, 'algorithm'].unique()))} are not comparable with "
            "those of other algorithms: each comes with the effect of every flip, for nothing."
        )
        fairness.tell(Concern(fault, "Compare by time_limit.", _at_equal_time(budgeted)))


def _at_equal_time(runs: pd.DataFrame) -> Remedy:
    """About as long as these took."""
    return anew(budget=None, time_limit=float(f"{max(0.1, runs['seconds'].mean()):.1g}"))


def _programs(fairness: Fairness, runs: pd.DataFrame, present: pd.DataFrame) -> None:
    runs = runs[runs["engine"] == PROGRAM]

    def names(rows: pd.Series) -> str:
        return listed(list(present.loc[runs.loc[rows, "variant"].unique(), "algorithm"].unique()))

    if len(runs):
        fairness.set_up.append(
            f"We ran {names(runs['feasible'].notna())} as a separate program, with its own repair and start, and "
            "counted the CPU time of all its processes."
        )
    for name, own in runs[runs["other_cpu_seconds"].notna()].groupby("algorithm"):
        left_out, counted, limit = own[["other_cpu_seconds", "cpu_seconds", "time_limit"]].astype(float).mean()
        fairness.set_up.append(f"We left out the start-up of {name}, {left_out:.2g} s on average.")
        if counted < min(left_out, limit / 2 if limit > 0 else math.inf):
            fairness.warn(
                f"{name} ended {counted:.2g} s after it said that its search began, and {left_out:.2g} s were left out "
                "before that. If it holds its output back, its search was not counted, "
                "and the comparison is not equal.",
                "Have it flush each line.",
                checking(str(name)),
            )
    fairness.caveats += about_killed(runs)
    if (has_budget := runs["budget"].notna()).any():
        fault = f"We could not count the evaluations of {names(has_budget)}, so it may not have kept to its budget."
        fairness.tell(Concern(fault, "Compare by time_limit.", _at_equal_time(runs)))
    if (is_bare := ~runs["verified"]).any():
        fairness.label("unchecked", pd.Series("unchecked", runs.loc[is_bare, "variant"].unique()))
        fault = f"In {plural(int(is_bare.sum()), 'run')}, {names(is_bare)} gave a profit but no packing to check."
        fairness.tell(Concern(fault, "Have it print its packing.", checking(runs["algorithm"][is_bare].iloc[0])))


def _repairs_and_starts(fairness: Fairness, runs: pd.DataFrame, present: pd.DataFrame) -> None:
    if len(present) < 2:
        return
    repairs, starts = (
        runs[["variant", topic]].dropna().drop_duplicates().groupby("variant")[topic].agg(_all_used)
        for topic in ("repair", "start")
    )
    if repairs.nunique() > 1:
        fairness.caveats.append(_who_had_which("repair", repairs, present, "none of hstl's repairs", "priced"))
    # Most searches of their own start at random too, so only a start that was set makes a difference.
    if starts.nunique() > 1 and not starts.isin([COINS, OWN]).all():
        fairness.caveats.append(_who_had_which("start", starts, present, "a start of its own", COINS))
    if unknown := sorted(set(present["algorithm"].drop(index=repairs.index))):
        fairness.caveats.append(f"An earlier release ran {listed(unknown)}, and did not record which repair was used.")


def _all_used(records: pd.Series) -> str:
    """A run may end before it needs a repair."""
    return "+".join(sorted({name for record in records for name in record.split("+")} - {OWN})) or OWN


def _who_had_which(topic: str, used: pd.Series, present: pd.DataFrame, own: str, for_all: str) -> str:
    users = present["algorithm"][used.index].groupby(used).unique().map(list)
    if all(set(names) == set(users.iloc[0]) for names in users):
        return f"The variants had different {topic}s, as their labels show; only those with the same one are equal."
    parts = [f"{own if name == OWN else name} for {listed(names)}" for name, names in users.items()]
    fault = f"This comparison is not equal, since the {topic}s differ: {'; '.join(parts)}."
    advice = f"Give all the same {topic}."
    if OWN in users:
        advice += f" First make {listed(users[OWN])} an hstl.Repairing that calls evaluate.{topic}, if it can be one."
    return Concern(fault, advice, anew(**{topic: for_all}))


def _speed(fairness: Fairness, runs: pd.DataFrame, present: pd.DataFrame) -> None:
    """Engines and hosts always bear on seconds. Under a time limit they bear on results too."""
    hosts = pd.Series({number: set(group) for number, group in runs.groupby("variant")["host"]}, dtype=object)
    distinct = {frozenset(each) for each in hosts}
    unequal = {}
    engines = present.loc[present["engine"] != PROGRAM, "engine"]
    if engines.nunique() > 1:
        unequal["engine"] = "engine=" + engines.astype(object)
    if any(first.isdisjoint(second) for first in distinct for second in distinct):
        unequal["host"] = "host=" + hosts.map(hosts_text)

    is_timed = (present["time_rule"] != NO_LIMIT).any() and len(present) > 1
    for topic, texts in unequal.items():
        if is_timed:
            fairness.label(topic, texts)
            fault = f"Equal time is not equal work: the variants ran on different {topic}s, as their labels show."
            if topic == "engine":
                fairness.warn(fault, "", anew(engine="numpy"))
            else:
                fairness.warn(fault, "Run all on one machine.", anew())
        else:
            for number, text in zip(texts.index.tolist(), texts.tolist(), strict=True):
                fairness.timing[number].append(text)
    names = tuple(f"{algorithm_class.__name__}/" for algorithm_class in KERNEL_DRIVERS)
    by_hand = present["version"].map(lambda version: version.startswith(names) and not is_users(version)).astype(bool)
    has_kernel = runs["is_plain"] & (runs["repair"].isna() | runs["repair"].isin((*REPAIRS, OWN)))
    by_hand &= (present["engine"] == "compiled") & present.index.isin(runs.loc[has_kernel, "variant"])
    is_plug_in = ~by_hand & (present["engine"] != PROGRAM)
    if is_timed and by_hand.any() and is_plug_in.any():
        kernels, others = (listed(list(present.loc[side, "algorithm"].unique())) for side in (by_hand, is_plug_in))
        fairness.warn(
            f"Equal time favours {kernels}, with machine code that was written by hand, over {others}.",
            "The same idea as a plug-in can be a hundred times slower. To compare like with like, set a budget of "
            "evaluations, or run a plug-in copy of the built-in file.",
            anew(budget=int(float(f"{runs['evaluations'].median():.1g}")), time_limit=None),
        )
    if is_timed and "host" not in unequal and (count := runs["host"].nunique()) > 1:
        fairness.caveats.append(
            f"The runs were spread over {count} hosts, so equal time is equal work only if those are alike."
        )


def _uncounted_time(fairness: Fairness, runs: pd.DataFrame) -> None:
    """All of a run's CPU time against its limit. A wrapper's own thread hardly works, and that is no fault."""
    timed = runs[runs["other_cpu_seconds"].notna()]
    columns = ["other_cpu_seconds", "cpu_seconds", "time_limit"]
    sums = timed.groupby(["variant", "problem"])[columns].sum().astype(float)
    others, own, limits = (sums[column] for column in columns)
    shares, is_over = (others + own) / limits, others + own > (1 + _UNCOUNTED_SHARE) * np.maximum(limits, own)
    _label_time(fairness, shares, is_over)
    names = timed.groupby("variant")["algorithm"].first()
    for name, share in shares[is_over].groupby("variant").max().groupby(names).max().items():
        fairness.warn(
            f"This comparison is not equal: a time limit counts one thread, and {name} had other threads or processes. "
            f"With them it used up to {share:.1f} times its limit.",
            "Make it use one.",
            checking(str(name)),
        )


def hosts_text(hosts: set[str]) -> str:
    names = sorted(hosts)
    return "+".join(names) if len(names) < 3 else f"{names[0]} and {len(names) - 1} more"
