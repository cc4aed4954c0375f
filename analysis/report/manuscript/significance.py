"""The statistical analysis: the tests, and their verdicts. Each figure here is in the table `friedman`."""

import math
from typing import Any

import pandas as pd

from hstl.text.display import listed

from ...statistics.across import THESE_SEEDS_ONLY
from ...statistics.comparison import Comparison
from ...statistics.comparison_tables import about_quoted, across_method, correction, rank_disagreement
from ...statistics.inference import RANK_SUM
from ...statistics.rank_tests import BETTER, P_FORMAT, UNCLEAR, UNTESTED, WORSE, verdicts
from ...statistics.subject import Naming
from ...statistics.versus import Versus
from ..findings import Findings
from ..narrative import limits_of_the_ranks
from ..verdicts import against_the_means, cost_of_a_late_choice, limits_of_the_tests
from .prose import spelled
from .results import Pointer

_MOST_NAMED = 6


def methods(findings: Findings) -> list[str]:
    comparison = findings.comparison
    if findings.versus is None or len(comparison.variants) < 2:
        return []
    test = "rank-sum test" if comparison.test == RANK_SUM else "signed-rank test, on runs paired by seed"
    sentences = [f"On each problem we compare two algorithms by Wilcoxon's two-sided {test}.{about_quoted(comparison)}"]
    if len(comparison.problems) > 1:
        sentences.append(across_method(comparison))
    sentences.append(f"All tests are at the {comparison.alpha:g} level, with {correction(comparison)}.")
    if comparison.ranking and not comparison.ranking.reason:
        sentences.append(
            "We also give Friedman's test on the ranks, with Iman and Davenport's correction. It takes the problems as "
            "independent, although runs on different problems share their seeds, and it does not say which algorithms "
            "differ. So we conclude from pairwise tests alone."
        )
    return sentences + _choice_of_the_subject(findings.versus, findings.naming)


def _choice_of_the_subject(versus: Versus, naming: Naming) -> list[str]:
    subject, count = versus.subject, len(versus.comparison.candidates)
    sentences = []
    if count > 1:
        field = "" if versus.comparison.subject_is_anyones else f" of {spelled(count, 'candidate')}"
        sentences.append(
            f"We report the tests of {subject} because it is the best ranked{field}, and the correction allows for "
            "that choice."
        )
    if naming.is_absent:
        sentences.append(f"The algorithm that we had singled out, {naming.name}, is not in this comparison.")
    elif naming.is_late:
        sentences.append(f"We singled out {naming.name} only after the runs.{cost_of_a_late_choice(versus)}")
    return sentences


def conclusions(findings: Findings, pointer: Pointer) -> list[list[str]]:
    """Paragraphs of sentences."""
    versus, comparison = findings.versus, findings.comparison
    if versus is None or not len(versus.across):
        return [limits_of_the_ranks(comparison)]
    rivals, limits, ranks = verdicts(versus), limits_of_the_ranks(comparison), []
    if where := pointer("friedman"):
        ranks = [
            f"{where} gives the mean ranks and the tests.",
            _leaders(comparison),
            *limits,
            *_friedman(versus, rivals),
        ]
    elif where := pointer("versus"):
        ranks = [f"{where} gives the tests.", *limits]
    tests = [*_verdicts(versus, rivals), *_on_single_problems(versus, rivals), *_disagreements(versus, rivals)]
    if diagram := pointer("critical-difference"):
        tests.append(f"{diagram} draws the mean ranks.")
    return [
        ranks,
        [*tests, *limits_of_the_tests(versus)],
        [*_dependences(findings, pointer), *_equivalence(versus, pointer)],
    ]


def _ranks(comparison: Comparison) -> dict[str, float]:
    return dict(zip(comparison.variants, comparison.ranking.mean_ranks, strict=True)) if comparison.ranking else {}


def _leaders(comparison: Comparison) -> str:
    ranks, names = _ranks(comparison), comparison.by_rank
    firsts = [name for name in names if ranks[name] == ranks[names[0]]]
    if len(firsts) > 1:
        return f"The best mean rank, {ranks[names[0]]:.2f}, is shared by {listed(firsts, _MOST_NAMED)}."
    seconds = [name for name in names if ranks[name] == ranks[names[1]]]
    return (
        f"The best mean rank is that of {names[0]}, {ranks[names[0]]:.2f}, followed by "
        f"{listed(seconds, _MOST_NAMED)} with {ranks[names[1]]:.2f}."
    )


def _friedman(versus: Versus, rivals: pd.DataFrame) -> list[str]:
    """It gets no verdict of its own, so that there is only one story."""
    test, alpha = versus.comparison.ranking, versus.comparison.alpha
    if test is None or test.reason:
        return []
    p, name = test.f_p, "The Friedman test, with its correction,"
    if math.isnan(p):
        p, name = test.p, "The order is the same on every ranked problem, and the Friedman test"
    sentences = [f"{name} gives p = {p:{P_FORMAT}} for the hypothesis that all rank alike."]
    has_a_verdict = rivals["verdict"].isin((BETTER, WORSE)).any()
    if p < alpha and not has_a_verdict:
        sentences.append(f"The pairwise tests do not confirm a difference between {versus.subject} and any rival.")
    elif p >= alpha and has_a_verdict:
        sentences.append("The pairwise tests also weigh the size of each difference, and so can show more.")
    return sentences


def _with_p(rivals: pd.DataFrame) -> str:
    if len(rivals) > _MOST_NAMED:
        return listed(list(rivals.index), _MOST_NAMED)
    return listed([f"{name} (p = {p:{P_FORMAT}})" for name, p in rivals["p_holm"].items()])


def _verdicts(versus: Versus, rivals: pd.DataFrame) -> list[str]:
    subject, problems = versus.subject, versus.comparison.problems
    opening = f"On {problems[0]}" if len(problems) == 1 else "Across the problems"
    sides = {side: rivals[rivals["verdict"] == side] for side in (BETTER, WORSE)}
    words = {BETTER: "significantly better than", WORSE: "significantly worse than"}
    clauses = [f"{words[side]} {_with_p(own)}" for side, own in sides.items() if len(own)]
    sentences = [f"{opening}, {subject} is {', and '.join(clauses)}."] if clauses else []
    if clauses and rivals.loc[rivals["verdict"].isin(sides), "test"].eq(THESE_SEEDS_ONLY).all():
        sentences[0] = f"With these seeds, and {sentences[0][0].lower()}{sentences[0][1:]}"
    if len(unclear := rivals[rivals["verdict"] == UNCLEAR]):
        start = "It is" if clauses else f"{opening}, {subject} is"
        sentences.append(f"{start} not significantly different from {_with_p(unclear)}.")
    if len(problems) > 1 and len(untested := rivals[rivals["verdict"] == UNTESTED]):
        leads = [f"{name} on {row['ahead_on']} of {row['shared']}" for name, row in untested.iterrows()]
        sentences.append(f"By the means, {subject} is ahead of {listed(leads, _MOST_NAMED)} problems.")
    return sentences


def _on_single_problems(versus: Versus, rivals: pd.DataFrame) -> list[str]:
    """Against the best ranked rival that was tested."""
    tested = rivals[rivals[["wins", "ties", "losses"]].sum(axis=1) > 0]
    if len(versus.comparison.problems) == 1 or not len(tested) or not versus.on_problems["can_tell"].any():
        return []
    name, row = next(iter(tested.to_dict("index").items()))
    words = {"wins": "significantly better than", "losses": "significantly worse than"}
    words["ties"] = "not significantly different from"
    (first, count), *rest = [(text, int(row[key])) for key, text in words.items() if row[key]]
    which = (
        ", the best ranked rival,"
        if len(rivals) > 1 and name == rivals.index[0] and bool(_ranks(versus.comparison))
        else ""
    )
    clauses = [f"{first} {name}{which} on {spelled(count, 'problem')}"]
    clauses += [f"{text.rpartition(' ')[0]} on {spelled(count)}" for text, count in rest]
    return [f"Taking the problems one by one, {versus.subject} is {listed(clauses)}."]


def _disagreements(versus: Versus, rivals: pd.DataFrame) -> list[str]:
    """Where two figures of the table seem to contradict each other."""
    comparison, ranks, sentences = versus.comparison, _ranks(versus.comparison), []
    rows: list[Any] = versus.across.to_dict("records")
    for row in rows:
        if pd.notna(row["better"]):
            sentences += against_the_means(versus, row)[:1]
    if ranks:
        ahead = pd.Series(ranks)[rivals.index] - ranks[versus.subject]
        is_opposed = (rivals["verdict"].eq(BETTER) & (ahead < 0)) | (rivals["verdict"].eq(WORSE) & (ahead > 0))
        if is_opposed.any():
            sentences.append(
                f"Against {listed(list(rivals.index[is_opposed]))}, the mean ranks point the other way. They also "
                "depend on the other algorithms, while the test sees only the two."
            )
    if rank_disagreement(comparison):
        sentences.append(
            "Ranks and mean gaps do not give the same order, since a rank counts how often an algorithm is ahead, and "
            "a gap by how much."
        )
    return sentences


def _dependences(findings: Findings, pointer: Pointer) -> list[str]:
    dependences = findings.dependences
    if not dependences or not dependences.found:
        return []
    claims = [f"{dependences.claim(each)}." for each in dependences.found]
    places = listed([each for name in ("matrix-features", "where") if (each := pointer(name))])
    if not pointer("matrix-features"):  # Its note has the figures.
        claims = [dependences.sentence(each) for each in dependences.found]
    return [*claims, "That is by two permutation tests, which must agree" + (f"; see {places}" if places else "") + "."]


def _equivalence(versus: Versus, pointer: Pointer) -> list[str]:
    if not versus.margin:
        return []
    return [f"{pointer('versus')} tests equivalence, by Zou and Donner's interval.", *versus.about_equivalence()]
