"""By how much two variants differ across problems, and whether that is surely within a margin."""

import math

import numpy as np
from scipy import special

from .comparison import Comparison
from .intervals import NO_INTERVAL, USUAL_TAIL, Interval, stratified_interval


def interval_across(comparison: Comparison, first: str, second: str, tail: float = USUAL_TAIL) -> Interval:
    """For the difference in mean gap. It covers both the noise of runs and the scatter of the problems.

    There is none without runs that vary, or if some are unknown: those that failed, and those behind a quoted mean.
    """
    pair = [first, second]
    means = comparison.gaps[pair].dropna()
    if comparison.quoted["variant"].isin(pair).any() or comparison.failed["variant"].isin(pair).any():
        return NO_INTERVAL
    firsts, seconds = ([comparison.gaps_of_runs(problem, name) for problem in means.index] for name in pair)
    if min(map(len, firsts + seconds), default=0) < 2 or not any(map(np.ptp, firsts + seconds)):
        return NO_INTERVAL
    low, high = stratified_interval(firsts, seconds, tail)
    if len(differences := means[first] - means[second]) < 2:
        return low, high
    reach = float(special.stdtrit(len(differences) - 1, 1 - tail)) * differences.std() / math.sqrt(len(differences))
    return min(low, differences.mean() - reach), max(high, differences.mean() + reach)


def is_equivalent(comparison: Comparison, first: str, second: str, margin: float, tests: int) -> bool | None:
    """Two one-sided tests, with Bonferroni's correction for so many `tests`. None if it cannot be tested."""
    low, high = interval_across(comparison, first, second, min(USUAL_TAIL, comparison.alpha / tests))
    return None if math.isnan(low) else bool(-margin < low and high < margin)
