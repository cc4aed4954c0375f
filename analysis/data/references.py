"""The value that a problem's runs are measured against, from the solver, the file and the runs themselves."""

from typing import Any

from hstl.problems.problem import Problem
from hstl.results.schema import StoredReference

PROVEN, STATED, BEST_KNOWN = "proven optimum", "stated", "best known"


def reference_row(
    problem: Problem, solved: list[StoredReference], best_run: int | None, best_verified: int | None
) -> tuple[dict[str, Any], str]:
    """The reference and its bound, and a warning if the stated optimum cannot be right.

    An imported profit that came without its solution is not verified, and so proves nothing.
    """
    verified = max([int(best_verified or 0), *(record.scaled_value for record in solved)])
    value = max(int(best_run or 0), verified)
    bound = min((record.scaled_bound for record in solved), default=None)
    real = problem.scaled.real_profit
    kind, doubt = BEST_KNOWN, ""
    if problem.optimum is not None:
        stated = round(problem.optimum.scaleb(problem.scaled.profit_places))
        if stated < value:
            finder = "a run" if best_run is not None and best_run > stated else "the exact solver"
            doubt = f"{finder} beats the stated optimum {problem.optimum}; the reference is {real(value)}."
        elif bound is not None and stated > bound:
            doubt = f"the stated optimum {problem.optimum} is above the bound {real(bound)}, and is not used."
        elif verified != bound:
            value, kind = stated, STATED
    if kind != STATED and verified == bound:
        kind = PROVEN
    row = {
        "scaled_reference": value,
        "reference": real(value),
        "reference_kind": kind,
        "bound": None if bound is None else real(bound),
    }
    return row, doubt
