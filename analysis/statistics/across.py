"""Whether one variant is better than another across problems."""

import math

import numpy as np

from hstl.arrays import Floats

from .inference import SIGNED_RANK, Verdict, leans_negative, sign_flip_p, signed_rank_p
from .outcomes import Means, rounded

PERMUTATION = "permutation"
_RUNS_TO_A_BAD_ONE = 10  # How rare a bad run is allowed for.


def name_of_test(first: Means, second: Means) -> str:
    """The signed-rank test needs differences that are symmetric if the two are equal. Equal numbers of runs give that.

    Otherwise they are not: the mean of a few skewed runs is usually too good, and now and then far too bad.
    """
    has_equal_runs = not first.is_quoted and not second.is_quoted and np.array_equal(first.runs, second.runs)
    return SIGNED_RANK if has_equal_runs else PERMUTATION


def verdict_across(first: Means, second: Means) -> Verdict:
    gaps, excesses = rounded(first.gaps - second.gaps), rounded(first.excesses - second.excesses)
    if name_of_test(first, second) == PERMUTATION:
        return _permutation_test(gaps + excesses, first, second)
    sizes = np.column_stack([np.abs(gaps), np.abs(excesses) * (gaps == 0)])
    places = 1 + np.unique(sizes, axis=0, return_inverse=True)[1].ravel()
    signed = np.sign(np.where(gaps != 0, gaps, excesses)) * places.astype(float)
    return Verdict(signed_rank_p(signed), leans_negative(signed))


def _permutation_test(differences: Floats, first: Means, second: Means) -> Verdict:
    """Of the sum of the differences. Their mean is zero if the two are equal, however skewed the runs are.

    Each is divided by the spread of both sides' runs together. That is the same whichever side a run is on, so the
    mean stays zero. Ranks, or each side's own spread, would not keep it.
    """
    runs = first.runs + second.runs
    squares = (first.runs - 1) * first.stds**2 + (second.runs - 1) * second.stds**2
    spreads = np.sqrt((squares + first.runs * second.runs / runs * differences**2) / (runs - 1))
    if np.isnan(spreads).any():
        return _without_spreads(differences, first, second)
    varies = spreads > 0
    scores = differences[varies] / (spreads * np.sqrt(1 / first.runs + 1 / second.runs))[varies]
    # Each score has a variance of 1 from the noise of runs alone, even if a few lucky ones do not show it.
    beyond_noise = math.erfc(abs(scores.sum()) / math.sqrt(2 * max(len(scores), 1)))
    return Verdict(max(sign_flip_p(scores), beyond_noise), bool(scores.sum() < 0))


def _without_spreads(differences: Floats, first: Means, second: Means) -> Verdict:
    """Against a mean alone, the noise is unknown, and runs that are all equal may have missed the rare bad one.

    So where the leader has such runs, one imagined problem goes against it. That is a typical difference at ten runs,
    and far more at fewer. The form was chosen by the calibration.
    """
    first_leads = bool(differences.sum() < 0)
    leader, leads = (first, -differences) if first_leads else (second, differences)
    if not leader.is_quoted and leads.any():
        doubt = min(1.0, 2 * float(np.mean(leader.stds == 0))) * (_RUNS_TO_A_BAD_ONE / leader.runs.mean()) ** 2
        leads = np.append(leads, -doubt * np.median(np.abs(leads[leads != 0])))
    return Verdict(sign_flip_p(leads) if leads.sum() > 0 else 1.0, first_leads)
