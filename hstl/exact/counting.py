"""Bounds for one constraint that rest on whole numbers, where the LP would take a fraction."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from hstl.exact.relaxation import at_prices, break_price, with_count
from hstl.problems.problem import Scaled


def cardinality_bound(problem: Scaled, incumbent: int, deadline: float) -> int:
    """A bound on packings that beat `incumbent`, from how many items they can and must hold.

    Charging a fee an item and refunding it for the extreme count is a relaxation. It is what makes
    strongly correlated problems easy (Martello, Pisinger and Toth, 1999).
    """
    weights, capacity = problem.weights[0], problem.capacities[0]
    most = int(np.searchsorted(np.cumsum(np.sort(weights)), capacity, side="right"))
    least = int(np.searchsorted(np.cumsum(np.sort(problem.profits)[::-1]), incumbent, side="right")) + 1
    if least > most:
        return incumbent

    counted = with_count(problem, least, most)

    def bound_at(fee: int) -> float:
        """The fee is a price on one of the counts, so the bound and its rounding are those of `at_prices`."""
        less_fee: Any = problem.profits - np.float64(fee)  # In integers, this could overflow.
        [price] = break_price(problem._replace(profits=less_fee))
        return at_prices(counted, np.array([price, max(fee, 0), max(-fee, 0)], np.float64)).value

    high = min(int(problem.profits.max()), 2**52 // len(weights))
    low, bound = -high, float(2**63)
    while low < high and time.monotonic() < deadline:  # The bound is convex in the fee.
        middle = (low + high) // 2
        here, above = bound_at(middle), bound_at(middle + 1)
        low, high = (low, middle) if here <= above else (middle + 1, high)
        bound = min(bound, here, above)
    return math.floor(bound)


def divisibility_bound(problem: Scaled, bound_of: Callable[[Scaled], int]) -> int:
    """A bound for profits that are a multiple of the weight, plus a bonus that comes in large units.

    The first part earns at most that multiple of the capacity. The bonuses are a knapsack of small profits.
    """
    ranking = np.argsort(problem.weights[0], kind="stable")
    rises, runs = np.diff(problem.profits[ranking]), np.diff(problem.weights[0, ranking])
    slope = round(float(np.median(rises[runs > 0] / runs[runs > 0]))) if runs.any() else 0
    if not 0 < slope * int(problem.weights.sum()) < 2**63:
        return int(problem.profits.sum())
    bonuses = np.maximum(problem.profits - slope * problem.weights[0], 0)
    unit, has_bonus = max(1, int(np.gcd.reduce(bonuses))), bonuses > 0
    rest = Scaled(bonuses[has_bonus] // unit, problem.weights[:, has_bonus], problem.capacities)
    units = int(rest.profits.sum()) if rest.weights.sum() <= rest.capacities[0] else bound_of(rest)
    return slope * int(problem.capacities[0]) + unit * units
