"""Which run is the better, as a number that can be averaged. The report, studies and tuning all go by it.

The order is a `Score`'s: feasible beats infeasible, then more profit wins, or else less violation.
"""

from typing import Any, NamedTuple

import numpy as np

from hstl.arrays import Floats


class Gaps(NamedTuple):
    """As shares. Infeasible runs have one gap, and differ only in their loss."""

    gaps: Floats
    losses: Floats


def loss(gap: Any, excess: Any, worst_gap: float = 1.0) -> Any:
    """`excess` is the violation, as a share. No feasible run's gap may be above `worst_gap`."""
    return np.where(excess > 0, worst_gap + excess, gap)[()]


def gaps_of(profits: np.ndarray, violations: Floats, reference: float, most_violation: float | None = None) -> Gaps:
    """Of all runs on one problem, with profits in its smallest decimal. An unknown violation is NaN, and the worst."""
    is_feasible = violations == 0
    gaps = (reference - np.where(is_feasible, profits, 0)) / max(abs(reference), 1)
    worst_gap = float(gaps.max(where=is_feasible, initial=1))  # More than 1 only if profits are negative.
    excesses = np.nan_to_num(violations / (most_violation or np.nanmax(violations, initial=1e-300)), nan=1)
    return Gaps(np.where(is_feasible, gaps, worst_gap), loss(gaps, excesses, worst_gap))
