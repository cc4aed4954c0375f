"""Programs that were killed at their limit, and may have taken their best result with them."""

import pandas as pd

from hstl.algorithms.program import LONG_SILENCE
from hstl.results.reference import OPTIMAL_BASES
from hstl.text.display import plural

from ..concerns import Concern, checking


def about_killed(runs: pd.DataFrame) -> list[str]:
    """A run that has printed a proven optimum had nothing to lose."""
    is_optimal = (runs["gap"] == 0) & runs["reference_kind"].isin(OPTIMAL_BASES)
    silences, limits = runs["silent_seconds"].astype(float), runs["time_limit"].astype(float)
    is_doubtful = (silences > LONG_SILENCE * limits) & ~is_optimal
    totals = runs["algorithm"].value_counts().to_dict()
    return [
        Concern(
            f"Output of {name} may have been lost: in {len(own):,} of {plural(totals[name], 'run')} it was killed at "
            f"its limit, on average {own.mean():.2g} s after it last gave a result or a line. If it holds its output "
            "in a buffer, its results here are too low, and the comparison is not equal.",
            "Have it flush each line, or end by itself in time.",
            checking(str(name)),
        )
        for name, own in silences[is_doubtful].groupby(runs["algorithm"])
    ]
