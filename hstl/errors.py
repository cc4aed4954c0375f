"""The error for anything a user can put right, and helpers that word it."""

import difflib
import math
from collections.abc import Iterable


class HstlError(ValueError):
    """Bad input or configuration. The message names the cause and is shown without a traceback."""


def unknown(what: str, given: object, choices: Iterable[str], *, listed: bool = True) -> HstlError:
    """The error for a name that is not among `choices`, with the nearest one."""
    names = list(choices)
    message = f"unknown {what} {str(given)!r}."
    typed = str(given).lower()
    completions = [name for name in names if name == f"{typed}s"]
    completions += [name for name in names if name.startswith(f"{typed}-") or name.endswith(f".{typed}")]
    if nearest := completions or difflib.get_close_matches(typed, names, n=1, cutoff=0.4):
        message += f" Did you mean {nearest[0]!r}?"
    if listed and 0 < len(names) <= 24:
        message += f" Choices: {', '.join(names)}."
    return HstlError(message)


def check_whole(key: str, value: object, low: int, high: float = math.inf) -> int:
    """`value` as an int, if it is a whole number in the range."""
    number = check_real(key, value, low, high, wanted="a whole number")
    if number != int(number):
        raise HstlError(f"{key} must be a whole number, not {value!r}; the nearest is {round(number)}.")
    return int(number)


def check_real(key: str, value: object, low: float, high: float = math.inf, wanted: str = "a number") -> float:
    """`value` as a Python number, if it is finite and in the range."""
    number = value.item() if hasattr(value, "item") else value
    if isinstance(number, bool) or not isinstance(number, int | float) or not abs(number) < 1e300:
        raise HstlError(f"{key} must be {wanted}, not {value!r}.")
    if not low <= number <= high:
        allowed = f"at least {low}" if high == math.inf else f"from {low} to {high}"
        nearest = low if number < low else high
        raise HstlError(f"{key} must be {allowed}, not {value!r}; the nearest valid value is {nearest}.")
    return number


def check_choice(key: str, value: object, choices: Iterable[str]) -> str:
    names = list(choices)
    if value not in names:
        raise HstlError(f"{key}: {unknown('value', value, names)}")
    return str(value)


class Interrupted(KeyboardInterrupt):
    """A signal asked a sweep to stop."""

    def __init__(self, signal: int) -> None:
        super().__init__(signal)
        self.signal = signal
