"""The keys `budget` and `time_limit`: numbers, or limits that grow with the problem."""

from collections.abc import Sequence
from typing import Any

from hstl.errors import HstlError, check_real, check_whole
from hstl.evaluation.clock import MAX_BUDGET
from hstl.problems.problem import Problem
from hstl.results.growing import Growing

_FEWEST_SECONDS, _MOST_SECONDS = 0.001, 10**8


def _growing(key: str, text: str) -> Growing:
    if (rule := Growing.of(text)) is None:
        raise HstlError(f"{key} must be a number, or a product such as 100*items or items*constraints, not {text!r}.")
    return rule


def checked_budgets(values: Sequence[Any], problems: list[Problem]) -> list[int | Growing | None]:
    checked: list[int | Growing | None] = []
    for value in values:
        if isinstance(value, str):
            checked.append(rule := _growing("budget", value))
            for each in problems:
                check_whole(
                    f"budget={rule} on {each.name}", rule.evaluations(each.items, each.constraints), 1, MAX_BUDGET
                )
        else:
            checked.append(None if value is None else check_whole("budget", value, 1, MAX_BUDGET))
    return checked


def checked_time_limits(values: Sequence[Any], problems: list[Problem]) -> list[float | Growing | None]:
    checked: list[float | Growing | None] = []
    for value in values:
        if isinstance(value, str):
            checked.append(rule := _growing("time_limit", value))
            for each in problems:
                seconds = rule.seconds(each.items, each.constraints)
                check_real(f"time_limit={rule} on {each.name}", seconds, _FEWEST_SECONDS, _MOST_SECONDS)
        else:
            checked.append(
                None if value is None else float(check_real("time_limit", value, _FEWEST_SECONDS, _MOST_SECONDS))
            )
    return checked
