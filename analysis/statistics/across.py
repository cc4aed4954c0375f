"""Whether one variant is better than another across problems: two tests must agree, and the larger p counts.

One asks whether other problems could have undone the lead, and the other whether other seeds could.
"""

import numpy as np

from hstl.arrays import Floats

from .inference import Verdict, leans_negative, signed_rank_p
from .outcomes import Means, rounded

# The tests that a verdict rests on.
WITH_SEEDS = "signed-rank and rank-sum"
WITH_QUOTED = "signed-rank and t"
THESE_SEEDS_ONLY = "signed-rank, for these seeds only"
UNTESTED = "none"


def signed_places(first: Means, second: Means) -> Floats:
    """Each problem's place by the size of its difference in mean gap, or else in violation, with that sign."""
    gaps, excesses = rounded(first.gaps - second.gaps), rounded(first.excesses - second.excesses)
    sizes = np.column_stack([np.abs(gaps), np.where(gaps == 0, np.abs(excesses), 0)])
    places = 1 + np.unique(sizes, axis=0, return_inverse=True)[1].ravel()
    return np.asarray(np.sign(np.where(gaps != 0, gaps, excesses)) * places.astype(float))


def verdict_over_problems(first: Means, second: Means) -> Verdict:
    signed = signed_places(first, second)
    return Verdict(signed_rank_p(signed), leans_negative(signed))


def verdict_of_any(verdicts: list[Verdict], first_leads: bool) -> Verdict:
    """That this side wins on some problem. Bonferroni's correction holds however much luck the problems share."""
    least = min((each.p for each in verdicts if each.first_leads == first_leads), default=1.0)
    return Verdict(min(1.0, least * len(verdicts)), first_leads)


def agreed(one: Verdict, other: Verdict) -> Verdict:
    return Verdict(max(one.p, other.p) if one.first_leads == other.first_leads else 1.0, one.first_leads)
