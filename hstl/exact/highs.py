"""HiGHS, on one thread, with every status checked and the process left as it was found."""

import logging
from typing import Any

import numpy as np

from hstl.arrays import Floats

log = logging.getLogger("hstl")


def highs_model(profits: Floats, weights: Floats, capacities: Floats, *, whole: bool = False, **options: Any) -> Any:
    """A quiet HiGHS that holds this problem."""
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
    # On long, dense rows, presolve can use up the whole time limit.
    for name, value in ({"output_flag": False, "threads": 1, "presolve": "off"} | options).items():
        require(solver.setOptionValue(name, value), f"the option {name}={value}")
    require(solver.passModel(model), "the problem")
    return solver


def require(status: Any, what: str) -> None:
    if _is_error(status):
        raise RuntimeError(f"HiGHS refused {what}; please report this, with the version of highspy.")


def run_highs(solver: Any) -> bool:
    """Whether it ended with an answer. Running out of time counts as one.

    HiGHS keeps the thread count of its first solve, and refuses any other. So we forget ours afterwards, and
    where the user's own solve came first, we borrow its count.
    """
    import highspy

    status, is_ours = None, True
    try:
        status = solver.run()
        if _is_error(status) and solver.getModelStatus() == highspy.HighsModelStatus.kNotset:
            is_ours = False
            require(solver.setOptionValue("threads", 0), "to share its threads")
            status = solver.run()
    finally:
        if is_ours:
            highspy.Highs.resetGlobalScheduler(True)
    if _is_error(status):
        cause = solver.modelStatusToString(solver.getModelStatus())
        log.warning("HiGHS gave no answer (%s), so a bound may be weaker than it could be.", cause)
    return not _is_error(status)


def proof_of_infeasibility(solver: Any) -> Floats | None:
    """Prices, of at most 1, at which even the lightest packing costs more than the capacities are worth."""
    import highspy

    if solver.getModelStatus() != highspy.HighsModelStatus.kInfeasible:
        return None
    status, exists, ray = solver.getDualRay()
    return np.abs(ray) / np.abs(ray).max() if exists and not _is_error(status) and np.any(ray) else None


def _is_error(status: Any) -> bool:
    import highspy

    return bool(status == highspy.HighsStatus.kError)
