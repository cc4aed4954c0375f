"""The keys that end a run. `budget` and `time_limit` are numbers, or grow with the problem."""

import logging
from typing import Any, NamedTuple

from hstl.engines.run import paper_budget
from hstl.errors import HstlError, check_real, check_whole
from hstl.evaluation.clock import MAX_BUDGET
from hstl.problems.problem import Problem
from hstl.results.limit_by_size import LimitBySize
from hstl.results.schema import Limit
from hstl.system import system

log = logging.getLogger("hstl")

_FEWEST_SECONDS, _MOST_SECONDS = 0.001, 10**8
_FEWEST_CLOCK_STEPS = 19  # A run's time can be wrong by two of them, which is then a tenth.

Formula = float | LimitBySize | None


def _by_size(key: str, text: str) -> LimitBySize:
    if (formula := LimitBySize.of(text)) is None:
        raise HstlError(f"{key} must be a number, or a product such as 100*items or items*constraints, not {text!r}.")
    return formula


def checked_budget(value: Any, problems: list[Problem]) -> Formula:
    if not isinstance(value, str):
        return None if value is None else check_whole("budget", value, 1, MAX_BUDGET)
    formula = _by_size("budget", value)
    for each in problems:
        check_whole(
            f"budget={formula} on {each.name}", formula.evaluations(each.items, each.constraints), 1, MAX_BUDGET
        )
    return formula


def checked_time_limit(value: Any, problems: list[Problem]) -> Formula:
    if not isinstance(value, str):
        return None if value is None else float(check_real("time_limit", value, _FEWEST_SECONDS, _MOST_SECONDS))
    formula = _by_size("time_limit", value)
    for each in problems:
        seconds = formula.seconds(each.items, each.constraints)
        check_real(f"time_limit={formula} on {each.name}", seconds, _FEWEST_SECONDS, _MOST_SECONDS)
    return formula


class LimitFormulas(NamedTuple):
    """What gives each problem its `Limit`."""

    budget: Formula
    time_limit: Formula
    target: float | None = None

    @classmethod
    def checked(cls, given: Any, problems: list[Problem]) -> "LimitFormulas":
        """From a setting's values."""
        target = None if given.target is None else float(check_real("target", given.target, 0, 100)) + 0.0
        return cls(checked_budget(given.budget, problems), checked_time_limit(given.time_limit, problems), target)

    def on(self, problem: Problem) -> Limit:
        size, budget, time_limit = (problem.items, problem.constraints), self.budget, self.time_limit
        if budget is None and time_limit is None:
            budget = paper_budget(problem.items)
        if isinstance(budget, LimitBySize):
            budget = budget.evaluations(*size)
        seconds = time_limit.seconds(*size) if isinstance(time_limit, LimitBySize) else time_limit
        return Limit(None if budget is None else int(budget), seconds, self.target)


def warn_if_too_short(time_limit: float) -> None:
    if time_limit < (enough := _FEWEST_CLOCK_STEPS * system.cpu_clock_step):
        log.warning(
            "time_limit=%g is too short to measure well: this system's CPU clock moves in steps of %.1f ms. "
            "Use at least %.1f, or a budget.",
            *(time_limit, 1000 * system.cpu_clock_step, enough),
        )
