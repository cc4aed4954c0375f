"""The tests and effect sizes, on plain arrays. A usual report does without `scipy.stats`, which is slow to import."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from hstl.arrays import Floats, Ints

from .intervals import difference_interval, mean_interval

ALPHA = 0.05
RANK_SUM, SIGNED_RANK = TESTS = ("rank-sum", "signed-rank")
_LARGEST_EXACT_SAMPLE = 8
_LARGEST_EXACT_TEST = 50


def signed_rank_p(differences: Floats) -> float:
    """Two-sided Wilcoxon signed-rank test. Zero differences are dropped, so all ties give 1."""
    differences = _as_tested(differences)
    if len(differences) > _LARGEST_EXACT_TEST:
        from scipy import stats

        return float(stats.wilcoxon(differences, method="asymptotic").pvalue)
    # SciPy's exact test assumes no tied ranks, and its permutation test takes a second.
    return _coin_toss_p(doubled_ranks(np.abs(differences)), differences > 0)


def doubled_ranks(values: Floats | Ints) -> Ints:
    """Ties share the mean of their ranks, and twice that is a whole number."""
    ordered = np.sort(values)
    return np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right") + 1


def _coin_toss_p(sizes: Ints, is_on_one_side: np.ndarray) -> float:
    """Exact, by convolution: each size joins the sum on a fair coin."""
    chances = np.zeros(min(sizes[is_on_one_side].sum(), sizes[~is_on_one_side].sum()) + 1)
    chances[0] = 1
    for size in sizes[sizes > 0]:
        chances[size:] += chances[:-size].copy()
        chances /= 2
    return min(1.0, 2 * float(chances.sum()))


def _as_tested(differences: Floats) -> Floats:
    """Without zeros, and each to ten digits of its own, or equal differences of decimal profits would not tie."""
    moved = differences[differences != 0]
    return np.array([float(f"{each:.10g}") for each in moved.tolist()])


def rank_sum_p(first: Floats, second: Floats) -> float:
    """Two-sided Wilcoxon rank-sum test, which is also Mann and Whitney's."""
    pooled, size = np.concatenate([first, second]), min(len(first), len(second))
    if pooled.min() == pooled.max():
        return 1.0
    if size > _LARGEST_EXACT_SAMPLE or len(pooled) > 4 * _LARGEST_EXACT_TEST:
        return _normal_rank_sum_p(first, second)
    # With ties SciPy takes the normal approximation, which finds three runs against three significant.
    ranks = doubled_ranks(pooled)
    ways = _ways_to_each_sum(tuple(sorted(ranks.tolist())), size)
    seen = ranks[:size].sum() if size == len(first) else ranks[-size:].sum()
    return min(1.0, 2 * float(min(ways[: seen + 1].sum(), ways[seen:].sum()) / ways.sum()))


def brunner_munzel_p(first: Floats, second: Floats) -> float:
    """The rank-sum test for unequal spreads, as in SciPy. It is 0 where it does not apply."""
    if min(len(first), len(second)) < 2:
        return 0.0
    pooled = np.split(doubled_ranks(np.concatenate([first, second])), [len(first)])
    # For each value, the share of the other sample that lies below it.
    shares = [
        (among_all - doubled_ranks(own)) / (2 * len(other))
        for among_all, own, other in zip(pooled, (first, second), (second, first), strict=True)
    ]
    squared_errors = np.array([each.var(ddof=1) / len(each) for each in shares]).round(15)
    if not squared_errors.any():
        return 0.0
    freedom = squared_errors.sum() ** 2 / (squared_errors**2 / [len(first) - 1, len(second) - 1]).sum()
    return 2 * float(special.stdtr(freedom, -abs(shares[0].mean() - 0.5) / math.sqrt(squared_errors.sum())))


def _normal_rank_sum_p(first: Floats, second: Floats) -> float:
    """SciPy's, with its corrections for ties and continuity, but without a millisecond of argument checks."""
    count, pairs = len(first) + len(second), len(first) * len(second)
    ties = np.unique(np.concatenate([first, second]), return_counts=True)[1].astype(float)
    spread = math.sqrt(pairs / 12 * (count + 1 - (ties**3 - ties).sum() / (count * (count - 1))))
    distance = abs(vargha_delaney(first, second) - 0.5) * pairs - 0.5
    return min(1.0, math.erfc(distance / spread / math.sqrt(2)))


@functools.lru_cache(maxsize=256)
def _ways_to_each_sum(doubled_midranks: tuple[int, ...], chosen: int) -> Floats:
    ways = np.zeros((chosen + 1, 2 * chosen * len(doubled_midranks) + 1))
    ways[0, 0] = 1
    for rank in doubled_midranks:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    return np.array(ways[chosen])


class Verdict(NamedTuple):
    p: float
    first_leads: bool


class Runs(NamedTuple):
    seeds: Ints
    losses: Floats
    gaps: Floats


class Moments(NamedTuple):
    """Of the gaps on one problem."""

    mean: float
    std: float
    runs: float


class Difference(NamedTuple):
    """Between two variants on one problem. A test needs two `pairs`."""

    pairs: int
    gap_difference: float
    low: float = math.nan
    high: float = math.nan
    least_p: float = 1.0  # The least that so many runs could give.


def difference(first: Runs | Moments, second: Runs | Moments, test: str) -> Difference:
    if isinstance(first, Moments) or isinstance(second, Moments):
        first, second = _moments(first), _moments(second)
        if first.runs >= 2 and second.runs >= 2 and first.std + second.std > 0:
            return Difference(int(min(first.runs, second.runs)), first.mean - second.mean, least_p=0.0)
        return Difference(0, first.mean - second.mean)
    if test == RANK_SUM:
        count, gap = min(len(first.seeds), len(second.seeds)), float(first.gaps.mean() - second.gaps.mean())
        if count < 2:
            return Difference(count, gap)
        least_p = 2 / math.comb(min(len(first.seeds) + len(second.seeds), 200), min(count, 100))
        return Difference(count, gap, *difference_interval(first.gaps, second.gaps), least_p)
    gaps = _by_seed(first, second).gaps
    if len(gaps) < 2:
        return Difference(len(gaps), float(gaps[0]) if len(gaps) else math.nan)
    interval = mean_interval(gaps.round(12), 0)  # Equal differences of profit must stay equal as differences of gap.
    return Difference(len(gaps), float(gaps.mean()), *interval, least_signed_rank_p(len(gaps)))


def verdict_on_a_problem(first: Runs | Moments, second: Runs | Moments, test: str) -> Verdict:
    if isinstance(first, Moments) or isinstance(second, Moments):
        return _t_test(_moments(first), _moments(second))
    if test == RANK_SUM:
        return Verdict(rank_sum_p(first.losses, second.losses), vargha_delaney(second.losses, first.losses) > 0.5)
    losses = _by_seed(first, second).losses
    return Verdict(signed_rank_p(losses), leans_negative(losses))


def _by_seed(first: Runs, second: Runs) -> Runs:
    """First minus second, on the seeds that both have. A negative seed is an unknown one."""
    seeds, left, right = np.intersect1d(first.seeds, second.seeds, return_indices=True)
    left, right = left[seeds >= 0], right[seeds >= 0]
    return Runs(seeds[seeds >= 0], first.losses[left] - second.losses[right], first.gaps[left] - second.gaps[right])


def _moments(results: Runs | Moments) -> Moments:
    if isinstance(results, Moments):
        return results
    count = len(results.gaps)
    return Moments(float(results.gaps.mean()), float(results.gaps.std(ddof=1)) if count > 1 else math.nan, count)


def _t_test(first: Moments, second: Moments) -> Verdict:
    """Welch's, or Student's if that gives the larger p: a few equal runs do not show that there is no spread."""
    from scipy import stats

    p = max(float(stats.ttest_ind_from_stats(*first, *second, equal_var=pooled).pvalue) for pooled in (False, True))
    return Verdict(p, first.mean < second.mean)


def leans_negative(differences: Floats) -> bool:
    """The side that a signed-rank test finds for."""
    moved = _as_tested(differences)
    return bool(np.sign(moved) @ doubled_ranks(np.abs(moved)) < 0)


def least_signed_rank_p(count: int) -> float:
    return 2.0 ** (1 - min(count, 100))


@functools.lru_cache(maxsize=256)
def rank_sum_p_when_apart(first_count: int, second_count: int) -> float:
    """If the one's values all lie below the other's, and none tie."""
    return rank_sum_p(np.arange(0.0, first_count), np.arange(0.0, second_count) + first_count)


def seeds_needed(tests: float, alpha: float) -> int:
    """On each side, for the rank-sum test to pass a correction for so many tests."""
    return next(count for count in itertools.count(1) if tests * rank_sum_p_when_apart(count, count) < alpha)


def problems_needed(tests: float, alpha: float) -> int:
    """Likewise for the signed-rank test."""
    return math.floor(math.log2(tests / alpha)) + 2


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


class Friedman(NamedTuple):
    """`p` is NaN where the test does not apply, and `reason` then says why.

    `f` is Iman and Davenport's form of the statistic. It is NaN if every problem gives the same ranks.
    """

    mean_ranks: Floats
    statistic: float
    p: float
    critical_difference: float
    reason: str = ""
    freedoms: tuple[int, int] = 0, 0
    f: float = math.nan
    f_p: float = math.nan


def friedman(losses: Floats, alpha: float = ALPHA) -> Friedman:
    """Rows are problems and columns algorithms. Rank 1 is the lowest loss."""
    problems, algorithms = losses.shape
    ranks = np.reshape([doubled_ranks(row) for row in losses], losses.shape) / 2
    if problems < 2 or algorithms < 3:
        reason = "it needs at least three algorithms, with results on at least two common problems"
    elif (ranks == ranks[:, :1]).all():
        reason = "all algorithms tie on every problem"
    else:
        deviations = ranks - (algorithms + 1) / 2  # This form allows for ties.
        statistic = (algorithms - 1) * (deviations.sum(axis=0) ** 2).sum() / (deviations**2).sum()
        p = special.chdtrc(algorithms - 1, statistic)
        # Nemenyi's critical difference, as in Demšar (2006).
        spread = math.sqrt(algorithms * (algorithms + 1) / (6 * problems))
        critical = _critical_range(algorithms, alpha) / math.sqrt(2) * spread
        freedoms = algorithms - 1, (algorithms - 1) * (problems - 1)
        f = math.nan if (ranks == ranks[0]).all() else (problems - 1) * statistic / (problems * freedoms[0] - statistic)
        f_p = float(special.fdtrc(*freedoms, f))
        return Friedman(ranks.mean(axis=0), float(statistic), float(p), float(critical), "", freedoms, float(f), f_p)
    return Friedman(ranks.mean(axis=0), math.nan, math.nan, math.nan, reason)


def _critical_range(count: int, alpha: float) -> float:
    """The range that so many standard normal draws exceed with the chance `alpha`, by bisection."""
    highest, step = np.linspace(-10, 10, 401, retstep=True)
    density, below = np.exp(-(highest**2) / 2) / math.sqrt(2 * math.pi), special.ndtr(highest)
    low, high = 0.0, 20.0
    for _ in range(45):
        middle = (low + high) / 2
        within = count * step * density @ (below - special.ndtr(highest - middle)) ** (count - 1)
        low, high = (middle, high) if within < 1 - alpha else (low, middle)
    return high
