"""The report's opening, in plain words. Every sentence comes from the numbers."""

from typing import Any

import pandas as pd

from hstl.display import listed, plural

from ..data.loading import Data
from ..data.references import (
    BEST_KNOWN,
    BY_HIGHS,
    BY_ITS_KIND,
    NONE_FEASIBLE,
    OPTIMAL_KINDS,
    PUBLISHED,
    PUBLISHED_PROVEN,
)
from ..data.repairs import GREEDY_GAPS
from ..statistics.comparison import Comparison
from ..statistics.comparison_tables import rank_disagreement
from ..statistics.disagreement import told_apart
from ..statistics.inference import RANK_SUM
from ..statistics.summary import gap_of_infeasible
from ..statistics.versus import Versus
from .findings import Findings

_MOST_RIVALS_NAMED = 6
_VERDICTS = {
    "wins": "significantly better than",
    "losses": "significantly worse than",
    "ties": "not significantly different from",
}


def opening(findings: Findings) -> list[str]:
    data, versus, sentences = findings.data, findings.versus, list(findings.data.records)
    if findings.is_a_race:
        sentences += about_the_subject(versus) if versus else []
        sentences += data.fairness.caveats + findings.factors.sentences
    sentences += what_ran(data, findings.limit) + (findings.study.findings() if findings.study else [])
    sentences += findings.tuning.findings() if findings.tuning else []
    if findings.is_a_race:
        sentences += what_won(findings.comparison) + greedy_alone(data)
    if findings.is_a_race and versus and (dependences := findings.dependences):
        sentences += [*map(dependences.sentence, dependences.found), *versus.about_equivalence()]
    return sentences


def details(findings: Findings) -> list[str]:
    """The sentences of the opening that only repeat the answer or the tables."""
    versus, comparison = findings.versus, findings.comparison
    if not findings.is_a_race or versus is None or not len(versus.across):
        return []
    return [
        *_against_each(versus),
        *([_leaders(comparison)] if comparison.ranking else []),
        what_ran(findings.data, findings.limit)[0],
    ]


def what_ran(data: Data, limit: str) -> list[str]:
    runs, unfinished, failed = data.runs, int(data.missing["missing"].sum()), len(data.failures)
    seeds = runs.loc[runs["seed"] >= 0, "seed"].nunique()
    this = f"The comparison with {limit}" if limit else "This report"
    sentences = [
        f"{this} covers {plural(len(runs), 'run')}: {plural(runs['variant'].nunique(), 'algorithm variant')} on "
        f"{plural(runs['problem'].nunique(), 'problem')}" + (f", with {plural(seeds, 'seed')}." if seeds else ".")
    ]
    if data.running:
        sentences.append("A sweep is still running, so these results are partial.")
    if unfinished:
        sentences.append(
            f"Of the planned runs, {failed:,} failed and {unfinished - failed:,} are missing; they are left out."
        )
    if imported := int(runs["imported"].sum()):
        unverified = int((~runs["verified"] & runs["imported"]).sum())
        sentences.append(
            f"Of the runs, {imported:,} were imported, and have no curves; {unverified:,} of those came without a "
            "solution, so their profits could not be verified."
        )
    if timed := int(runs["time_limit"].notna().sum()):
        sentences.append(f"{plural(timed, 'run')} had a time limit; such runs cannot be repeated bit for bit.")
    if infeasible := int((~runs["feasible"]).sum()):
        sentences.append(
            f"{plural(infeasible, 'run')} ended without a feasible packing; each counts as a gap of "
            f"{gap_of_infeasible(data)}, and among them the less "
            f"{'overweight' if data.problems['is_plain'].all() else 'violation'} is better."
        )
    return sentences + about_references(data)


def about_references(data: Data) -> list[str]:
    kinds, sentences = data.problems["reference_kind"], []
    if unproven := int((~kinds.isin(OPTIMAL_KINDS)).sum()):
        sentences.append(
            f"The reference of {plural(unproven, 'problem')} is not a proven optimum, so true gaps may be larger."
        )
    if by_highs := int((kinds == BY_HIGHS).sum()):
        sentences.append(f"For {by_highs:,} of them HiGHS says that it is optimal, but in floats, which can err.")
    if by_its_kind := int((kinds == BY_ITS_KIND).sum()):
        sentences.append(f"For {by_its_kind:,} the kind's own code says that it is optimal, which hstl cannot check.")
    if lacking := int((kinds == NONE_FEASIBLE).sum()):
        sentences.append(f"For {lacking:,} no feasible packing is known, so runs differ only by their violation.")
    if ours := int((kinds == BEST_KNOWN).sum()):
        sentences.append(f"For {ours:,} it is only the best found here, so there is no success rate.")
    if published := int(kinds.isin((PUBLISHED, PUBLISHED_PROVEN)).sum()):
        proven = int((kinds == PUBLISHED_PROVEN).sum())
        which = "a published, proven optimum" if proven == published else "the best published value"
        some = f", which is proven optimal for {proven:,}" * (0 < proven < published)
        sentences.append(f"The reference of {plural(published, 'problem')} is {which}{some}.")
    if near_zero := int((data.runs["gap"] > 100).groupby(data.runs["problem"]).any().sum()):
        sentences.append(
            f"On {plural(near_zero, 'problem')} some gaps are above 100%, since profits can be negative. Those "
            "problems weigh much in a mean gap, so prefer the ranks."
        )
    if zeros := int((data.problems["reference"] == 0).sum() * (data.runs["gap"] > 100).any()):
        sentences.append(f"The reference of {plural(zeros, 'problem')} is 0, so there a unit of profit counts as 100%.")
    return sentences


def greedy_alone(data: Data) -> list[str]:
    """Over the same problems as the mean gaps beside it: those that every variant has."""
    runs = data.runs[~data.runs["sampled"]]
    counts = runs.groupby("problem")["variant"].nunique()
    problems = data.problems.loc[counts.index[counts == runs["variant"].nunique()]]
    gaps = [f"{problems[name].mean():.3g}%" for name in GREEDY_GAPS.values() if name in problems and len(problems)]
    where = f" on {plural(len(problems), 'problem')}" * (len(problems) < len(data.problems) or len(data.quoted) > 0)
    by_prices = (
        f" Packed in the order of the LP's prices, it has {gaps[1]}." if len(gaps) > 1 and gaps[0] != gaps[1] else ""
    )
    return [f"The greedy packing alone, with no search, has a mean gap of {gaps[0]}{where}.{by_prices}"] if gaps else []


def what_won(comparison: Comparison) -> list[str]:
    names, common = comparison.by_rank, comparison.common
    if not names:
        return []
    if len(names) == 1:
        return [
            f"{names[0]} has a mean gap of {common[names[0]].mean():.3g}% to the reference. With "
            "one variant there is nothing to test."
        ]
    if comparison.ranking is None:
        return ["No problem has results for every variant, so they cannot be ranked together."]

    sentences = []
    if len(common) < len(comparison.problems):
        sentences.append(
            f"The ranks cover only {len(common)} of the {len(comparison.problems)} problems, since some variant has no "
            "result on the others."
        )
    sentences += [_leaders(comparison), *rank_disagreement(comparison)]
    if comparison.failed["variant"].eq(names[0]).any():
        sentences.append(f"That is no win for {names[0]}, since its rank leaves out its failed runs.")
    counts = comparison.mean_evaluations.reindex(names).dropna()
    if comparison.runs["time_limit"].notna().any() and len(counts):
        made = listed([f"{count:,.0f} for {name}" for name, count in counts.items()])
        sentences.append(f"The mean number of evaluations in a run was {made}.")
    if comparison.total > len(names):
        sentences.append(
            f"Tests and figures cover the best {len(names)} of {comparison.total} variants, so their p-values flatter."
        )
    return sentences


def _leaders(comparison: Comparison) -> str:
    assert comparison.ranking is not None
    names, common, pairs = comparison.by_rank, comparison.common, comparison.pairs
    first, second = names[:2]
    ranks = dict(zip(comparison.variants, comparison.ranking.mean_ranks, strict=True))
    gaps = {name: f"{common[name].mean():.3g}%" for name in names}
    are_level = comparison.are_best.loc[common.index].all(axis=None)
    if are_level and pairs.loc[pairs["problem"].isin(common.index), "better"].isna().all():
        where = "every problem" if len(common) == len(comparison.problems) else "those"
        return f"All variants tie on {where}, at a mean gap of {gaps[first]} to the reference."
    if len(leaders := [name for name in names if ranks[name] == ranks[first]]) > 1:
        tied = ", ".join(f"{name} (mean gap {gaps[name]})" for name in leaders[:6])
        if len(leaders) > 6:
            tied += " and others"
        return f"{len(leaders)} variants share the best mean rank, {ranks[first]:.2f}: {tied}."
    return (
        f"{first} ranks first, with a mean rank of {ranks[first]:.2f} and a mean gap of {gaps[first]} to the "
        f"reference. Next is {second}, with {ranks[second]:.2f} and {gaps[second]}."
    )


def about_the_subject(versus: Versus) -> list[str]:
    subject, comparison = versus.subject, versus.comparison
    if not len(versus.across):
        return []
    sentences = _against_each(versus)
    rows: list[Any] = versus.across.to_dict("records")
    for row in rows if len(rows) <= _MOST_RIVALS_NAMED else rows[:1]:
        sentences += _against_the_means(versus, row)
    if len(comparison.candidates) > 1:
        field = (
            "all that ran here" if comparison.subject_is_anyones else plural(len(comparison.candidates), "candidate")
        )
        if comparison.was_asked:
            sentences.append(
                f"Of the {len(comparison.candidates)} variants of the subject, {subject} is the best ranked."
            )
        else:
            sentences.append(f"No subject was named, so the report takes {subject}, the best ranked of {field}.")
    return sentences + _limits_of_the_tests(versus)


def _against_each(versus: Versus) -> list[str]:
    subject, comparison, across = versus.subject, versus.comparison, versus.across
    rows: list[Any] = across.to_dict("records")
    sentences = [_against(versus, row) for row in (rows if len(rows) <= _MOST_RIVALS_NAMED else rows[:1])]
    if len(rows) > _MOST_RIVALS_NAMED:
        wins, ties, losses = (int(across[name].sum()) for name in ("wins", "ties", "losses"))
        field = f"{'the best ' * (comparison.total > len(comparison.variants))}{len(rows)} rivals"
        opening = (
            f"Against {field}, {subject} has {wins:,} significant wins, {losses:,} significant losses and "
            f"{ties:,} ties on single problems."
        ) * (wins + ties + losses > 0)
        if across["can_tell"].any():
            stronger = listed(list(across["against"][across["better"] == across["against"]])) or "none"
            opening += (
                f" Across the problems, {subject} significantly beats {(across['better'] == subject).sum()} of "
                f"{field}, and significantly loses to {stronger}."
            )
        sentences.insert(0, f"{opening} A table has each rival; the best ranked one follows.".strip())
    return sentences


def _against(versus: Versus, row: dict[str, Any]) -> str:
    subject, rival, count = versus.subject, row["against"], row["ahead_on"] + row["level_on"] + row["behind_on"]
    verdicts = [(words, row[name]) for name, words in _VERDICTS.items() if row[name]]
    clauses = [f"{words} {rival} on {plural(problems, 'problem')}" for words, problems in verdicts[:1]]
    clauses += [f"{words} it on {problems:,}" for words, problems in verdicts[1:]]
    on_each = f"{subject} is {listed(clauses)}." if clauses else _why_untested(versus, rival)
    gaps = "The mean gaps are {}% and {}%.".format(*told_apart(row["gap_percent"], row["their_gap_percent"]))
    if count < len(versus.comparison.problems):
        gaps = f"{gaps[:-1]}, on the {plural(count, 'problem')} that both have."
    if count == 1:
        return f"{on_each} {gaps}"
    overall = f"Across {count:,} problems, {subject} is ahead of {rival} on {row['ahead_on']} and "
    overall += f"behind on {row['behind_on']}"
    if pd.notna(row["better"]):
        overall += f", and {row['better']} is significantly better overall (p = {row['p_holm']:.2g})"
    elif row["can_tell"]:
        has_failed = versus.comparison.failed["variant"].isin((subject, rival)).any()
        overall += (
            f", which is not significant (p = {row['p_holm']:.2g}{', allowing for failed runs' * int(has_failed)})"
        )
    return " ".join([on_each, gaps, f"{overall}."])


def _against_the_means(versus: Versus, row: dict[str, Any]) -> list[str]:
    """If the test, or else the count of problems, favours the one with the larger mean gap."""
    pair = [versus.subject, row["against"]]
    if row["ahead_on"] + row["level_on"] + row["behind_on"] == 1:
        return []
    if pd.notna(row["better"]):
        leader, measure = row["better"], "The test"
    elif row["ahead_on"] != row["behind_on"]:
        leader, measure = pair[row["ahead_on"] < row["behind_on"]], "The count of problems"
    else:
        return []
    least, most = (gaps[pair].dropna().mean().round(9) for gaps in versus.comparison.gap_bounds)
    if least[leader] <= most.min():
        return []
    other = pair[leader == versus.subject]
    more, less = told_apart(*sorted((row["gap_percent"], row["their_gap_percent"]), reverse=True))
    return [
        f"{measure} and the mean gaps disagree: {leader} has the larger mean gap, since it loses by more. It has "
        f"{more}%, and {other} has {less}%."
    ]


def _why_untested(versus: Versus, rival: str) -> str:
    quoted, pair = versus.comparison.quoted, (versus.subject, rival)
    complete = set(quoted.dropna(subset=["std", "runs"])["variant"])
    if bare := [name for name in pair if name in set(quoted["variant"]) - complete]:
        lack = f"The figures of {listed(bare)} lack a standard deviation or a number of runs"
    elif versus.comparison.test == RANK_SUM or complete & set(pair):
        lack = f"Either {versus.subject} or {rival} has only one run a problem"
    else:
        lack = f"{versus.subject} and {rival} have fewer than two seeds in common"
    return f"{lack}, so no difference can be tested problem by problem."


def _limits_of_the_tests(versus: Versus) -> list[str]:
    tested, across, sentences = versus.on_problems, versus.across, []
    if blind := tested.loc[~tested["can_tell"].astype(bool), "problem"].nunique():
        some = " for some rivals" if len(across) > 1 and tested["can_tell"].any() else ""
        sentences.append(
            f"On {plural(blind, 'problem')} the runs are so few that no difference could be significant{some}: "
            "use more seeds."
        )
    sentences += _typical_run_against_mean(versus)
    quoted = versus.comparison.quoted
    is_bare = across["against"].isin(quoted.loc[quoted["std"].isna() | quoted["runs"].isna(), "variant"])
    if bare := list(across.loc[is_bare & across["better"].notna(), "against"]):
        sentences.append(
            f"Without a standard deviation and a number of runs for {listed(bare)}, the test across problems is less "
            "sure: if bad runs are rare, it errs more often than its level says."
        )
    if len(versus.comparison.problems) == 1:
        sentences.append("One problem allows no conclusion across problems.")
    elif not across["can_tell"].all():
        some = " for some rivals" if across["can_tell"].any() else ""
        sentences.append(f"So few problems cannot show a significant difference across them{some}.")
    return sentences


def _typical_run_against_mean(versus: Versus) -> list[str]:
    comparison = versus.comparison
    contrary: dict[str, tuple[str, str]] = {}  # Winners and losers, by problem.
    for (rival, better), tests in versus.on_problems.groupby(["rival", "better"]):
        winner, loser = str(better), versus.subject if better == rival else str(rival)
        has_better_mean = comparison.beats(winner, loser)[tests["problem"]]
        contrary |= dict.fromkeys(has_better_mean.index[~has_better_mean], (winner, loser))
    if not contrary:
        return []
    problem, (winner, loser) = next(iter(contrary.items()))
    own, theirs = told_apart(*comparison.gaps.loc[problem, [winner, loser]])
    return [
        f"On {plural(len(contrary), 'problem')} the test favours the one whose mean is not better: it goes by the "
        f"typical run, while a few runs can decide a mean. On {problem} it favours {winner}, with a mean gap of "
        f"{own}%, over {loser}, with {theirs}%."
    ]
