"""What the main table shows, in words. Each number here is in one of the tables."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from hstl.text.display import listed

from ...statistics.known_values import sentence_on
from ...statistics.main_table import MainTable
from ...statistics.rank_tests import GAP_FORMAT
from ...statistics.versus import Versus
from ...tables import cell_text, natural_key
from ..findings import Findings
from ..narrative import greedy_alone
from .prose import spelled

Pointer = Callable[[str], str]  # From an exhibit's name to "Table 2", or to nothing if the document lacks it.

_MOST_NAMED, _MOST_DETAILED, _MOST_GROUPS, _MOST_GAPS = 5, 3, 3, 7


def results(findings: Findings, pointer: Pointer) -> list[list[str]]:
    """Paragraphs of sentences."""
    versus, main = findings.versus, findings.main_table
    if versus is None or main is None:
        return []
    figures = "the worst, mean and best profit" if main.is_in_blocks else "the best and the mean profit"
    first = [f"{pointer('results')} reports {figures} of each algorithm on each problem, with the standard deviation."]
    if len(versus.across):
        first += [*_best_means(findings, versus), *_where_others_lead(versus, main), *_widest_lead(versus, main)]
    first += _always_at_the_reference(versus.subject, main)
    first += sentence_on(findings.against_known, versus.subject)
    if pointer("best-known"):
        first.append(f"{pointer('best-known')} sets each algorithm's best runs against the best known values.")
    return [_race(findings, pointer), first, _averages(findings, versus, pointer), _figures(findings, pointer)]


def _race(findings: Findings, pointer: Pointer) -> list[str]:
    if not findings.hits.had_targets:
        return []
    sentences = [f"{pointer('hits')} gives each algorithm's hits and times.", *findings.hits.sentences()]
    if pointer("time-to-target"):
        sentences.append(f"{pointer('time-to-target')} has time-to-target plots.")
    if pointer("performance-profile"):
        sentences.append(f"{pointer('performance-profile')} is a performance profile.")
    return sentences


def _is_best(versus: Versus) -> pd.Series:
    """On the problems that the subject and some rival have."""
    gaps = versus.comparison.gaps
    is_contested = gaps[versus.subject].notna() & (gaps.count(axis=1) > 1)
    return versus.comparison.are_best[versus.subject][is_contested]


def _share(some: int, every: int) -> str:
    if every == 1:
        return "the one" if some else "none"
    return (
        ("both" if every == 2 else f"all {spelled(every)}")
        if some == every
        else f"{spelled(some) if some else 'none'} of the {spelled(every)}"
    )


def _best_means(findings: Findings, versus: Versus) -> list[str]:
    subject, is_best, comparison = versus.subject, _is_best(versus), versus.comparison
    if comparison.failed["variant"].eq(subject).any():
        return [f"Where runs of {subject} failed, its mean leaves them out, and is not marked as the best."]
    if comparison.are_best.loc[is_best.index].all(axis=None):
        return ["All algorithms have the same mean" + (" on every problem" if len(is_best) > 1 else "") + "."]
    tied = int((is_best & (comparison.are_best.loc[is_best.index].sum(axis=1) > 1)).sum())
    if not is_best.any():
        return [f"On no problem does {subject} have the best mean."] if len(is_best) > 1 else []
    if len(is_best) == 1:
        return [f"The best mean is that of {subject}{', in a tie' if tied else ''}."]
    claim = f"{subject} has the best mean on {_share(int(is_best.sum()), len(is_best))} problems"
    problems = findings.data.problems.loc[is_best.index]
    groups = is_best.groupby(problems["constraints"])
    if problems["is_plain"].all() and 1 < groups.ngroups <= _MOST_GROUPS and not is_best.all():
        cases = [f"{_share(int(own.sum()), len(own))} with {spelled(int(str(m)), 'constraint')}" for m, own in groups]
        claim += f": {listed(cases)}"
    ties = f"On {spelled(tied) if tied < is_best.sum() else 'each'} of those, it ties with another algorithm."
    return [f"{claim}.", *([ties] if tied else [])]


def _means(main: MainTable) -> dict[tuple[str, str], str]:
    """Those that cover all runs."""
    rows = main.rows[main.rows["mean"].notna() & ~(main.rows["feasible_runs"] < main.rows["runs"])]
    return {(problem, name): cell_text(mean) for problem, name, mean in rows[["problem", "algorithm", "mean"]].values}


def _where_others_lead(versus: Versus, main: MainTable) -> list[str]:
    subject, is_best, means = versus.subject, _is_best(versus), _means(main)
    are_best, lost = versus.comparison.are_best, sorted(is_best.index[~is_best], key=natural_key)
    leaders = {str(problem): list(are_best.columns[are_best.loc[problem]]) for problem in lost}
    leaders = {problem: names for problem, names in leaders.items() if names}
    if len(leaders) > _MOST_DETAILED:
        counts = are_best.loc[list(leaders)].sum().sort_values(ascending=False, kind="stable")
        cases = [f"{name} on {spelled(count)}" for name, count in counts[counts > 0].items()]
        if counts.iloc[0] == counts.sum() == len(lost):
            return [f"On {'the others' if is_best.any() else 'each'}, the best mean is that of {counts.index[0]}."]
        opening = "Of the others, the" if is_best.any() else "The"
        return [f"{opening} best mean is that of {listed(cases, _MOST_NAMED)}."]
    sentences = []
    for problem, names in leaders.items():
        theirs, own = means.get((problem, names[0])), means.get((problem, subject))
        figures = f", with {theirs} against {own} for {subject}" if theirs and own else ""
        sentences.append(f"On {problem} the best mean is that of {listed(names, _MOST_NAMED)}{figures}.")
    return sentences


def _widest_lead(versus: Versus, main: MainTable) -> list[str]:
    subject, gaps, means = versus.subject, versus.comparison.gaps, _means(main)
    is_best = _is_best(versus)
    rivals = gaps.loc[is_best.index[is_best]].drop(columns=subject)
    leads = rivals.min(axis=1) - gaps[subject][rivals.index]
    if len(is_best) < 2 or not (leads > 0).any():
        return []
    problem = str(leads.idxmax())
    rival = str(rivals.loc[problem].idxmin())
    if versus.comparison.are_best[rival][problem] or not {(problem, subject), (problem, rival)} <= means.keys():
        return []
    return [
        f"In percent, the lead of {subject} is widest on {problem}, where its mean is {means[problem, subject]}, "
        f"against {means[problem, rival]} for {rival}, the next best."
    ]


def _always_at_the_reference(subject: str, main: MainTable) -> list[str]:
    own: Any = main.rows[main.rows["algorithm"] == subject]
    is_always = (own["success_rate"] == 1) & (own["is_unproven"] == "") & ~(own.get("failed_runs", 0) > 0)
    names = list(own.loc[is_always & (own["runs"] > 1), "problem"])
    where = listed(names) if len(names) <= _MOST_NAMED else f"{_share(len(names), len(own))} problems"
    return [f"On {where}, every run of {subject} reaches the optimum."] if names else []


def _averages(findings: Findings, versus: Versus, pointer: Pointer) -> list[str]:
    comparison, subject = versus.comparison, versus.subject
    if len(comparison.variants) == 1:
        return greedy_alone(findings.data)
    if not pointer("friedman"):
        return []
    gaps, rivals = comparison.common.mean(), [name for name in comparison.by_rank if name != subject]
    nearest = sorted(rivals, key=lambda name: gaps[name])[: None if len(rivals) <= _MOST_GAPS else _MOST_DETAILED]
    others = [f"{cell_text(gaps[name], GAP_FORMAT)}% for {name}" for name in nearest]
    others += ["at least as much for the others"] if len(nearest) < len(rivals) else []
    where = "Averaged over the problems" + (
        " that all have" if len(comparison.common) < len(comparison.problems) else ""
    )
    sentences = [
        f"{where + ', the' if len(comparison.problems) > 1 else 'The mean'} gap of {subject} is "
        f"{cell_text(gaps[subject], GAP_FORMAT)}%, against {listed(others)} ({pointer('friedman')}).",
        *greedy_alone(findings.data),
    ]
    counts = comparison.mean_evaluations.dropna()
    if findings.is_timed and len(counts) > 1 and counts.min() < counts.max():
        sentences.append(
            f"On average, {counts.idxmax()} made the most evaluations in a run, {counts.max():,.0f}, and "
            f"{counts.idxmin()} the fewest, {counts.min():,.0f}."
        )
    if groups := pointer("matrix-groups"):
        sentences.append(f"{groups} gives the gaps by group of problems.")
    return sentences


def _figures(findings: Findings, pointer: Pointer) -> list[str]:
    against = "CPU time" if findings.is_timed else "the number of evaluations"
    sentences = {
        "progress": f"shows how the gap falls with {against}.",
        "boxplots": "shows how the final gaps of the runs are spread.",
        "scaling": "shows how the time of an evaluation grows with the number of items.",
    }
    return [f"{pointer(name)} {words}" for name, words in sentences.items() if pointer(name)]
