"""Finds a search whose seed does not decide its run."""

import numpy as np

from hstl.evaluation.result import Outcome
from hstl.problems.problem import Problem

HOW_TO_REPEAT = "Draw every random number from `rng`, seed other libraries from it, and keep no state between runs."


def difference_in_scores(problem: Problem, first: Outcome, second: Outcome) -> str:
    """Where two runs part, among the evaluations that both logged; empty if they do not."""
    assert first.log is not None and second.log is not None
    for evaluation, scores in enumerate(zip(first.log.tolist(), second.log.tolist(), strict=False), 1):
        if scores[0] != scores[1]:
            one, other = (
                f"profit {problem.real_profit(profit)} and violation {problem.real_violation(violation)}"
                for profit, violation in scores
            )
            return f"at evaluation {evaluation}: {one}, against {other}"
    return ""


def first_difference(problem: Problem, first: Outcome, second: Outcome) -> str:
    """Likewise, for runs that both went to their end."""
    if difference := difference_in_scores(problem, first, second):
        return difference
    if first.evaluations != second.evaluations:
        return f"at evaluation {min(first.evaluations, second.evaluations) + 1}, which only one of them makes"
    return "" if np.array_equal(first.solution, second.solution) else "in their best packings"
