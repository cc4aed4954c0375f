"""The tests and effect sizes, on plain arrays."""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from hstl.arrays import Floats

ALPHA = 0.05
_RESAMPLES = 2000
_LARGEST_EXACT_TEST = 50
_LARGEST_BOOTSTRAP = 5000


def signed_rank_p(differences: Floats) -> float:
    """Two-sided Wilcoxon signed-rank test. Zero differences are dropped, so all ties give 1."""
    # Rounded, or equal differences of decimal profits would not tie.
    scale = 10.0 ** (math.floor(math.log10(np.abs(differences).max(initial=0) or 1)) - 9)
    differences = np.round(differences / scale)
    differences = differences[differences != 0]
    if len(differences) > _LARGEST_EXACT_TEST:
        return float(stats.wilcoxon(differences, method="asymptotic").pvalue)
    # SciPy's exact test assumes no tied ranks, and its permutation test takes a second. This is the same
    # distribution by convolution: each doubled midrank joins the sum on a fair coin.
    ranks = np.rint(2 * stats.rankdata(np.abs(differences))).astype(int)
    chances = np.zeros(ranks.sum() + 1)
    chances[0] = 1
    for rank in ranks:
        chances[rank:] += chances[:-rank].copy()
    smaller = min(ranks[differences > 0].sum(), ranks[differences < 0].sum())
    return min(1.0, 2 * float(chances[: smaller + 1].sum()) / 2 ** len(ranks))


def holm(p_values: Floats) -> Floats:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def vargha_delaney(first: Floats, second: Floats) -> float:
    """The chance that a run of the first beats a run of the second, with ties counting half."""
    ordered = np.sort(second)
    beaten = np.searchsorted(ordered, first, "left") + np.searchsorted(ordered, first, "right")
    return float(beaten.sum() / (2 * len(first) * len(second)))


def mean_interval(values: Floats) -> tuple[float, float]:
    """The 95% percentile bootstrap interval of a mean; for thousands of values, the normal one that it tends to."""
    if len(values) < 2:
        return math.nan, math.nan
    if values.min() == values.max():
        return float(values[0]), float(values[0])
    if len(values) > _LARGEST_BOOTSTRAP:
        low, high = stats.norm.interval(1 - ALPHA, values.mean(), stats.sem(values))
    else:
        means = values[_resampling(len(values))].mean(axis=1)
        low, high = np.quantile(means, [ALPHA / 2, 1 - ALPHA / 2])
    return float(low), float(high)


@functools.lru_cache(maxsize=2)
def _resampling(count: int) -> np.ndarray:
    """Seeded and shared: a report draws thousands of intervals, and must come out the same each time."""
    return np.random.default_rng(0).integers(count, size=(_RESAMPLES, count), dtype=np.int32)


class Friedman(NamedTuple):
    """`p` is NaN where the test does not apply, and `reason` then says why."""

    mean_ranks: Floats
    statistic: float
    p: float
    critical_difference: float
    reason: str = ""


def friedman(losses: Floats) -> Friedman:
    """Rows are problems and columns algorithms. Rank 1 is the lowest loss."""
    problems, algorithms = losses.shape
    ranks = stats.rankdata(losses, axis=1)
    if problems < 2 or algorithms < 3:
        reason = "it needs at least three algorithms, with results on at least two common problems"
    elif (ranks == ranks[:, :1]).all():
        reason = "all algorithms tie on every problem"
    else:
        statistic, p = stats.friedmanchisquare(*losses.T)
        # Nemenyi's critical difference, as in Demšar (2006).
        spread = math.sqrt(algorithms * (algorithms + 1) / (6 * problems))
        critical = stats.studentized_range.ppf(1 - ALPHA, algorithms, np.inf) / math.sqrt(2) * spread
        return Friedman(ranks.mean(axis=0), float(statistic), float(p), float(critical))
    return Friedman(ranks.mean(axis=0), math.nan, math.nan, math.nan, reason)
