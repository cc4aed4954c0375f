"""The linear relaxation: a price for each capacity, and the bound and ranking that prices give."""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from hstl.arrays import Bits, Floats
from hstl.problems.efficiency import efficiency_order, priced_weights
from hstl.problems.problem import Scaled

_LEAST_LP_SECONDS = 0.5
_LARGEST_LP = 200_000  # Weights that go to HiGHS at once.


class Relaxation(NamedTuple):
    prices: Floats
    reduced_costs: Floats  # Profit less priced weight: what an item gains if packed.
    value: float  # At least the optimum, rounding errors included.

    @property
    def bound(self) -> int:
        return math.floor(self.value)

    def undecided(self, incumbent: int) -> Bits:
        """The items that a packing better than `incumbent` may treat against their reduced cost's sign."""
        return np.asarray(np.abs(self.reduced_costs) <= self.value - np.nextafter(incumbent + 1, 0))


def relax(problem: Scaled, deadline: float = math.inf) -> Relaxation:
    """An LP that the deadline cuts short gives a weaker bound, but a valid one."""
    return at_prices(problem, _break_price(problem) if len(problem.capacities) == 1 else _lp_prices(problem, deadline))


def at_prices(problem: Scaled, prices: Floats) -> Relaxation:
    """Any prices of at least zero give a valid bound, so it does not rest on a solver's tolerances."""
    reduced = problem.profits - priced_weights(problem, prices)
    paid = math.fsum(prices * problem.capacities)
    rounding = 1e-15 * (len(prices) + 30) * (float(np.abs(problem.profits).sum(dtype=float)) + paid)
    return Relaxation(prices, reduced, paid + float(reduced[reduced > 0].sum()) + rounding)


def _break_price(problem: Scaled) -> Floats:
    """The efficiency of the first item, in order of efficiency, that does not fit."""
    order = efficiency_order(problem, np.ones(1))
    stop = np.searchsorted(np.cumsum(problem.weights[0, order]), problem.capacities[0], side="right")
    if stop == len(order):
        return np.zeros(1)
    return np.array([max(0.0, problem.profits[order[stop]] / problem.weights[0, order[stop]])])


def _lp_prices(problem: Scaled, deadline: float) -> Floats:
    """The LP's duals. A large LP is priced from a sample, then solved for the items nearest the margin."""
    count, limit = len(problem.profits), max(1000, _LARGEST_LP // len(problem.capacities))
    if count <= limit:
        return _duals(problem, deadline)
    sample = problem.restrict(np.arange(0, count, -(-count // limit)), np.zeros(count, np.bool_))
    share = sample.weights.sum(axis=1) / np.maximum(problem.weights.sum(axis=1), 1)
    rough = at_prices(
        problem, _duals(sample._replace(capacities=(problem.capacities * share).astype(np.int64)), deadline)
    )
    free = np.argsort(np.abs(rough.reduced_costs), kind="stable")[:limit]
    packed = rough.reduced_costs > 0
    packed[free] = False
    if problem.fits(packed):
        return min(
            rough, at_prices(problem, _duals(problem.restrict(free, packed), deadline)), key=lambda r: r.value
        ).prices
    return rough.prices


def _duals(problem: Scaled, deadline: float) -> Floats:
    rows, top = np.maximum(problem.weights.max(axis=1), 1), max(int(problem.profits.max()), 1)
    solver = highs_model(problem.profits / top, problem.weights / rows[:, None], problem.capacities / rows)
    solver.setOptionValue("presolve", "off")
    solver.setOptionValue("time_limit", max(deadline - time.monotonic(), _LEAST_LP_SECONDS))
    solver.run()
    duals = np.abs(np.array(solver.getSolution().row_dual)) * top / rows
    # Rounded, so that last-digit differences between machines cannot reorder items.
    return np.array([float(f"{dual:.9g}") for dual in np.nan_to_num(duals)])


def highs_model(profits: Floats, weights: Floats, capacities: Floats, *, whole: bool = False) -> Any:
    """A quiet, single-threaded HiGHS that holds this problem."""
    import highspy

    rows, items = weights.shape
    model = highspy.HighsLp()
    model.num_col_, model.num_row_ = items, rows
    model.sense_ = highspy.ObjSense.kMaximize
    model.col_cost_, model.col_lower_, model.col_upper_ = profits, np.zeros(items), np.ones(items)
    model.row_lower_, model.row_upper_ = np.full(rows, -highspy.kHighsInf), capacities
    model.a_matrix_.start_ = np.arange(items + 1) * rows
    model.a_matrix_.index_ = np.tile(np.arange(rows), items)
    model.a_matrix_.value_ = weights.T.ravel()
    if whole:
        model.integrality_ = [highspy.HighsVarType.kInteger] * items
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    solver.passModel(model)
    return solver
