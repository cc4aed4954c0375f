"""The subject against each rival in plain words, and how far those verdicts reach."""

from typing import Any

import pandas as pd

from hstl.text.display import listed, plural

from ..concerns import IMPORTING_AGAIN, Concern
from ..statistics.across import THESE_SEEDS_ONLY, UNTESTED, WITH_SEEDS
from ..statistics.disagreement import told_apart
from ..statistics.inference import RANK_SUM, problems_needed, seeds_needed
from ..statistics.subject import Naming
from ..statistics.versus import Versus

_MOST_RIVALS_NAMED, _USUAL_SEEDS = 6, 30
_MORE_PROBLEMS = "Add problems; `hstl list` shows the published sets.", {"problems": ["..."]}
_VERDICTS = {
    "wins": "significantly better than",
    "losses": "significantly worse than",
    "ties": "not significantly different from",
}


def about_the_subject(versus: Versus, naming: Naming) -> list[str]:
    if not len(versus.across):
        return []
    sentences = against_each(versus)
    rows: list[Any] = versus.across.to_dict("records")
    for row in rows if len(rows) <= _MOST_RIVALS_NAMED else rows[:1]:
        sentences += filter(None, [" ".join(against_the_means(versus, row))])
    return sentences + _how_it_was_chosen(versus, naming) + limits_of_the_tests(versus)


def _how_it_was_chosen(versus: Versus, naming: Naming) -> list[str]:
    subject, count = versus.subject, len(versus.comparison.candidates)
    if naming.is_absent or not naming.name:
        field = "all that ran here" if versus.comparison.subject_is_anyones else plural(count, "candidate")
        choice = f"the report takes {subject}" + (f", the best ranked of {field}." if count > 1 else ".")
        if naming.is_absent:
            return [f"The subject that was named, {naming.name}, is not in this comparison, so {choice}"]
        return [f"No subject was named, so {choice}"] if count > 1 else []
    sentences = [f"Of the {count} variants of the subject, {subject} is the best ranked."] if count > 1 else []
    if naming.is_late:
        sentences.append(f"{naming.name} was named as the subject after the runs.{cost_of_a_late_choice(versus)}")
    return sentences


def cost_of_a_late_choice(versus: Versus) -> str:
    """A subject that was chosen for its results needs the correction over all pairs."""
    across, on_problems = (
        rows[rows["better"].notna() & (rows["p_holm_of_all"] >= versus.comparison.alpha)]
        for rows in (versus.across, versus.on_problems)
    )
    lost = [f"the verdict across problems against {listed(list(across['against']))}"] if len(across) else []
    lost += [f"{plural(len(on_problems), 'verdict')} on single problems"] if len(on_problems) else []
    if not lost:
        return ""
    return f" If it was chosen for its results, the correction must cover all pairs, which undoes {listed(lost)}."


def against_each(versus: Versus) -> list[str]:
    subject, comparison, across = versus.subject, versus.comparison, versus.across
    rows: list[Any] = across.to_dict("records")
    sentences = [_against(versus, row) for row in (rows if len(rows) <= _MOST_RIVALS_NAMED else rows[:1])]
    if len(rows) > _MOST_RIVALS_NAMED:
        wins, ties, losses = (int(across[name].sum()) for name in ("wins", "ties", "losses"))
        field = f"{'the best ' if comparison.total > len(comparison.variants) else ''}{len(rows)} rivals"
        opening = (
            f"Against {field}, {subject} has {wins:,} significant wins, {losses:,} significant losses and "
            f"{ties:,} ties on single problems."
            if wins + ties + losses > 0
            else ""
        )
        if across["can_tell"].any():
            stronger = listed(list(across["against"][across["better"] == across["against"]])) or "none"
            opening += (
                f" Across the problems, {subject} significantly beats {(across['better'] == subject).sum()} of "
                f"{field}, and significantly loses to {stronger}."
            )
        sentences.insert(0, f"{opening} A table has each rival; the best ranked one follows.".strip())
    return sentences


def _against(versus: Versus, row: dict[str, Any]) -> str:
    subject, rival, count = versus.subject, row["against"], row["shared"]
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
    return " ".join([on_each, gaps, f"{overall}{_verdict_overall(versus, row)}."])


def _verdict_overall(versus: Versus, row: dict[str, Any]) -> str:
    if pd.notna(row["better"]):
        reach = " with these seeds" if row["test"] == THESE_SEEDS_ONLY else ""
        return f", and {row['better']} is significantly better overall{reach} (p = {row['p_holm']:.2g})"
    if row["can_tell"] and row["tests_disagree"] and row["test"] != THESE_SEEDS_ONLY:
        return "; the means favour one and the typical run the other, so there is no verdict overall"
    if row["can_tell"]:
        has_failed = versus.comparison.failed["variant"].isin((versus.subject, row["against"])).any()
        allowance = ", allowing for failed runs" if has_failed else ""
        return f", which is not significant (p = {row['p_holm']:.2g}{allowance})"
    if row["test"] != UNTESTED and row["level_on"]:
        needed = problems_needed(row["family"], versus.comparison.alpha)
        return f"; they tie on {row['level_on']:,}, so no result could be significant. That needs {needed} that differ"
    return ""


def against_the_means(versus: Versus, row: dict[str, Any]) -> list[str]:
    """If the test, or else the count of problems, favours the one with the larger mean gap. Then the figures."""
    pair = [versus.subject, row["against"]]
    if row["shared"] == 1:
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
        f"{measure} and the mean gaps disagree: {leader} has the larger mean gap, since it loses by more.",
        f"It has {more}%, and {other} has {less}%.",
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


def limits_of_the_tests(versus: Versus) -> list[str]:
    tested, across, alpha, sentences = versus.on_problems, versus.across, versus.comparison.alpha, list[str]()
    pairs = len(versus.comparison.variants) * (len(versus.comparison.variants) - 1) / 2
    more_seeds = {"seeds": max(_USUAL_SEEDS, seeds_needed(pairs, alpha))}
    if blind := tested.loc[~tested["can_tell"].astype(bool), "problem"].nunique():
        some = " for some rivals" if len(across) > 1 and tested["can_tell"].any() else ""
        fault = f"On {plural(blind, 'problem')} the runs are so few that no difference could be significant{some}."
        sentences.append(Concern(fault, "Use more seeds.", more_seeds))
    sentences += _typical_run_against_mean(versus)
    if len(versus.comparison.problems) == 1:
        return [*sentences, Concern("One problem allows no conclusion across problems.", *_MORE_PROBLEMS)]
    if untested := list(across.loc[across["test"] == UNTESTED, "against"]):
        advice = (
            "A claim across problems needs the standard deviation and the number of runs of each quoted mean, and at "
            "least two runs of ours."
        )
        fault = f"Against {listed(untested)}, the counts of problems are no test."
        sentences.append(Concern(fault, advice, IMPORTING_AGAIN))
    if (unseeded := versus.comparison.without_seeds) and across["test"].eq(WITH_SEEDS).any():
        fault = (
            f"The runs of {listed(unseeded)} came without seeds, so the tests across problems assume the worst of "
            "their luck."
        )
        sentences.append(Concern(fault, "With seeds, they can show more.", IMPORTING_AGAIN))
    across = across[across["test"] != UNTESTED]
    if not across["can_tell"].all():
        some = " for some rivals" if across["can_tell"].any() else ""
        which = " that differ" if across.loc[~across["can_tell"].astype(bool), "level_on"].any() else ""
        fault = f"With so few problems{which}, the tests cannot show a significant difference across them{some}."
        sentences.append(Concern(fault, *_MORE_PROBLEMS))
    if len(limited := across[(across["test"] == THESE_SEEDS_ONLY) & across["can_tell"]]):
        against = "" if len(limited) == len(versus.across) else f" against {listed(list(limited['against']))}"
        fault = (
            f"The seeds are so few that the verdicts across problems{against} hold for these seeds only: a lucky seed "
            "can be lucky on every problem."
        )
        advice = f"A claim about other seeds needs {seeds_needed(limited['family'].max(), alpha)}."
        sentences.append(Concern(fault, advice, more_seeds))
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
    return [
        f"On {plural(len(contrary), 'problem')} the test favours the one whose mean is not better: it goes by the "
        f"typical run, while a few runs can decide a mean. On {problem} it favours {winner} over {loser}."
    ]
