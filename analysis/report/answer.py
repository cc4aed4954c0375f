"""The answer with which a report opens, in two or three sentences."""

import pandas as pd

from hstl.text.display import listed, plural

from ..statistics.across import THESE_SEEDS_ONLY, UNTESTED
from ..statistics.disagreement import told_apart
from ..statistics.versus import Versus
from .findings import Findings

_MOST_NAMED = 5


def in_short(findings: Findings) -> list[str]:
    versus, dependences = findings.versus, findings.dependences
    if findings.hits.had_targets:  # Runs that all reach it have equal gaps, which would say nothing.
        return findings.hits.sentences()
    if not findings.is_a_comparison or versus is None or not len(versus.across):
        return []
    where = [dependences.sentence(each) for each in dependences.found[:1]] if dependences else []
    return [_verdicts(versus), _mean_gaps(versus), *where]


def _verdicts(versus: Versus) -> str:
    subject, problems, rows = versus.subject, versus.comparison.problems, versus.across
    if len(problems) == 1:
        opening, rows = f"On {problems[0]}", versus.on_problems.rename(columns={"rival": "against"})
    else:
        opening = f"Across {len(problems):,} problems"
        if versus.comparison.gaps.isna().any(axis=None):
            opening = "Across the problems that each two have"
    tested = rows[rows["can_tell"].astype(bool)]
    if not len(tested):
        wins, ties, losses = (int(versus.across[name].sum()) for name in ("wins", "ties", "losses"))
        if len(problems) > 1 and not len(versus.on_problems) and rows["test"].eq(UNTESTED).all():
            leads = [f"{row.against} on {row.ahead_on} of {row.shared}" for row in rows.itertuples()]
            return f"{subject} is ahead of {listed(leads, _MOST_NAMED)} problems, but the figures allow no test."
        if len(problems) == 1 or not versus.on_problems["can_tell"].any():
            return f"There are too few runs or problems to tell whether {subject} is better than its rivals."
        tested_on = plural(versus.on_problems["problem"].nunique(), "problem")
        return (
            f"On {tested_on} against {plural(len(rows), 'rival')}, the significant wins, ties and losses of {subject} "
            f"are {wins:,}, {ties:,} and {losses:,}; {_why_no_verdict(versus)}."
        )
    sides = {
        "significantly better than": tested["better"] == subject,
        "significantly worse than": tested["better"] == tested["against"],
        "not significantly different from": pd.isna(tested["better"]),
    }
    clauses = [
        f"{words} {listed(list(tested['against'][side]), _MOST_NAMED)}" for words, side in sides.items() if side.any()
    ]
    if untested := [name for name in versus.across["against"] if name not in set(tested["against"])]:
        clauses.append(f"short of results for a verdict against {listed(untested, _MOST_NAMED)}")
    joined = clauses[0] if len(clauses) == 1 else f"{'; '.join(clauses[:-1])}; and {clauses[-1]}"
    if len(problems) > 1 and len(limited := tested[tested["test"] == THESE_SEEDS_ONLY]):
        against = "" if len(limited) == len(tested) else f" against {listed(list(limited['against']), _MOST_NAMED)}"
        joined += f", but{against} that holds for these seeds only"
    return f"{opening}, {subject} is {joined}."


def _why_no_verdict(versus: Versus) -> str:
    rows = versus.across[versus.across["test"] != UNTESTED]
    if not len(rows):
        return "the figures allow no verdict overall"
    if rows["level_on"].any():
        return "so few problems tell them apart that no result could be significant overall"
    return "the problems are too few for a verdict overall"


def _mean_gaps(versus: Versus) -> str:
    """Against the first of the rivals that share the most problems with the subject."""
    counts = versus.across["shared"]
    row, shared = versus.across.iloc[int(counts.argmax())], int(counts.max())
    own, theirs = told_apart(row["gap_percent"], row["their_gap_percent"])
    where = f" on the {plural(shared, 'problem')} that both have" if shared < len(versus.comparison.problems) else ""
    which = ", the best ranked rival" if len(counts) > 1 and counts.argmax() == 0 and versus.comparison.ranking else ""
    return f"The mean gap of {versus.subject} is {own}%{where}, against {theirs}% for {row['against']}{which}."
