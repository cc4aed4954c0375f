"""A rank counts how often one is ahead, and a mean gap by how much. Where the two disagree, the reader gets both."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from hstl.text.display import plural

_FLOAT_ERROR = 1e-9
_MOST_NAMED = 3


class Standing(NamedTuple):
    """A quoted mean gap may be anywhere from `least_gap` to `most_gap`."""

    name: str
    rank: float
    gap: float
    least_gap: float
    most_gap: float


def about_disagreement(by_rank: Sequence[Standing]) -> list[str]:
    """One sentence or none. It begins with the best ranked."""
    pairs = [
        (ahead, behind)
        for ahead, behind in itertools.combinations(by_rank, 2)
        if ahead.rank < behind.rank - _FLOAT_ERROR and ahead.least_gap > behind.most_gap + _FLOAT_ERROR
    ]
    pairs.sort(key=lambda pair: (pair[0].rank, pair[1].gap))
    cases = []
    for ahead, behind in pairs[:_MOST_NAMED]:
        ranks, gaps = told_apart(ahead.rank, behind.rank), told_apart(ahead.gap, behind.gap)
        cases.append(
            f"{ahead.name} ranks above {behind.name} (mean rank {ranks[0]} against {ranks[1]}), but has the larger "
            f"mean gap ({gaps[0]}% against {gaps[1]}%)"
        )
    if len(pairs) > _MOST_NAMED:
        cases.append(f"and so for {plural(len(pairs) - _MOST_NAMED, 'more pair')}")
    return [f"Ranks and mean gaps disagree: {'; '.join(cases)}."] if cases else []


def told_apart(first: float, second: float) -> tuple[str, str]:
    """With three digits, or up to six if it takes those to show a difference."""
    digits = next((count for count in range(3, 7) if f"{first:.{count}g}" != f"{second:.{count}g}"), 3)
    return f"{first:.{digits}g}", f"{second:.{digits}g}"


def about_intervals(low: pd.Series, high: pd.Series, is_significant: pd.Series) -> str:
    """For the note of a table that has both, if they seem to contradict each other."""
    holds_zero, sentences = (low <= 0) & (high >= 0), []
    if (holds_zero & is_significant).any():
        sentences.append(
            "An interval can hold 0 beside a significant p: the test asks who is ahead more often, while the interval "
            "is of the mean, which a few large differences make uncertain."
        )
    if (~holds_zero & low.notna() & ~is_significant).any():
        sentences.append(
            "An interval can leave out 0 beside a p that is not significant: the test goes by ranks, and only it is "
            "corrected for the other comparisons."
        )
    return "".join(f" {each}" for each in sentences)
