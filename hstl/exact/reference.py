"""A problem's reference: its best packing found within a time limit, and a bound on the optimum."""

import math
import time
from typing import NamedTuple

import numpy as np

from hstl.arrays import Bits
from hstl.exact.branching import solve_by_branching
from hstl.exact.dynamic import solve_one_constraint
from hstl.exact.mip import solve_with_highs, within_tolerances
from hstl.exact.relaxation import Relaxation, relax
from hstl.problems.efficiency import add_while_fit, efficiency_order
from hstl.problems.problem import Scaled

# HiGHS looks at the clock too rarely on larger models, so it gets the items nearest the margin.
_MAX_MIP_ITEMS = 2_000
_MAX_MIP_WEIGHTS = 60_000


class HeadStart(NamedTuple):
    """A good packing, and the share of the time that HiGHS gets if our own branching sees no hope of a proof."""

    packing: Bits
    highs_share: float


class Reference(NamedTuple):
    """Values are in the problem's scaled integers."""

    solution: Bits
    value: int
    bound: int

    @property
    def proven(self) -> bool:
        return self.value == self.bound


def find_reference(problem: Scaled, time_limit: float, start: HeadStart | None = None) -> Reference:
    """With a limit of 0, the bound is the LP's and the packing is greedy."""
    deadline = time.monotonic() + time_limit
    useful = problem.packable() & (problem.profits > 0)
    binding = problem.weights @ useful > problem.capacities
    weights = problem.weights[binding]
    packed = useful & ~weights.any(axis=0)
    free = np.flatnonzero(useful & ~packed)
    bound = int(problem.profits @ packed)
    if len(free):
        # Dividing out common factors tightens the bounds and shrinks the numbers.
        unit, row_units = np.gcd.reduce(problem.profits[free]), np.gcd.reduce(weights[:, free], axis=1)
        rest = Scaled(
            problem.profits[free] // unit,
            weights[:, free] // row_units[:, None],
            problem.capacities[binding] // row_units,
        )
        relaxation = relax(rest, deadline if time_limit else math.inf)
        start = start and start._replace(packing=start.packing[free])
        packed[free], rest_bound = _solve(rest, relaxation, start, deadline)
        bound += min(rest_bound, int(rest.profits.sum())) * int(unit)
    value = int(problem.profits @ packed)
    if not problem.fits(packed) or bound < value:
        raise AssertionError("the exact solver contradicts itself; please report this problem.")
    return Reference(packed, value, bound)


def _solve(problem: Scaled, relaxation: Relaxation, start: HeadStart | None, deadline: float) -> tuple[Bits, int]:
    packed = start.packing.copy() if start else np.zeros(len(problem.profits), np.bool_)
    add_while_fit(problem, packed, efficiency_order(problem, relaxation.prices))
    if relaxation.bound == problem.profits @ packed or time.monotonic() >= deadline:
        return packed, relaxation.bound
    if len(problem.capacities) == 1:
        return solve_one_constraint(problem, packed, deadline)
    packed, bound = _solve_core(problem, relaxation, packed, deadline, start.highs_share if start else None)
    return packed, min(bound, relaxation.bound)


def _solve_core(
    problem: Scaled, relaxation: Relaxation, incumbent: Bits, deadline: float, highs_share: float | None
) -> tuple[Bits, int]:
    """Fix the items that reduced costs decide, and as many more as size demands; solve for the rest."""
    value, slack = int(problem.profits @ incumbent), np.abs(relaxation.reduced_costs)
    limit = min(_MAX_MIP_ITEMS, _MAX_MIP_WEIGHTS // len(problem.capacities))
    ranking = np.argsort(slack, kind="stable")
    size = max(1, min(limit, int(relaxation.undecided(value).sum())))
    free, fixed = np.sort(ranking[:size]), relaxation.reduced_costs > 0
    fixed[free] = False
    # Any packing that overrules a fixed item gives up that item's reduced cost.
    outside = value if size == len(slack) else max(value, int(relaxation.value - slack[ranking[size]]))
    if not problem.fits(fixed):
        return incumbent, outside

    core = problem.restrict(free, fixed)
    found, bound = _close_gap(core, incumbent[free] & core.fits(incumbent[free]), deadline, highs_share)
    bound += int(problem.profits @ fixed)
    fixed[free] = found
    return fixed if problem.profits @ fixed > value else incumbent, max(bound, outside)


def _close_gap(core: Scaled, found: Bits, deadline: float, highs_share: float | None) -> tuple[Bits, int]:
    bound = int(core.profits.sum())
    if highs_share is not None:
        found, bound = solve_by_branching(core, found, deadline, may_give_up=True)
        deadline -= (1 - highs_share) * max(deadline - time.monotonic(), 0)
    highs_deadline = deadline if within_tolerances(core) else (time.monotonic() + deadline) / 2
    # The second is for what floats could not settle.
    for solver, until in ((solve_with_highs, highs_deadline), (solve_by_branching, deadline)):
        if bound > core.profits @ found and time.monotonic() < until:
            found, other = solver(core, found, until)
            bound = min(bound, other)
    return found, bound
