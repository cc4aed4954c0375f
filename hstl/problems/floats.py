"""What a float was meant to be: 3 * 1.1 is 3.3, though it prints as 3.3000000000000003."""

from collections.abc import Sequence
from decimal import Context, Decimal
from typing import Any

import numpy as np

_FLOAT_DIGITS = 15
_LEAST_NOISY_PLACES = 6
# Digits of a short decimal, and the relative error forgiven. A random float meets the first once in 20,000 times.
_ALONE, _ALL_TOGETHER = (9, 1e-14), (12, 1e-15)


class Printed(Decimal):
    """A number in a file that has so many digits, and just those, that a program must have printed a float."""


FLOATS = (float, np.floating, Printed)


def read_decimal(text: str) -> Decimal:
    number = Decimal(text)
    if len(text) > _FLOAT_DIGITS and (digits := len(number.as_tuple().digits)) >= _FLOAT_DIGITS:
        is_whole = number == number.to_integral_value()
        if not is_whole and Context(prec=digits).create_decimal_from_float(float(number)) == number:
            return Printed(number)
    return number


def remove_noise(given: Sequence[Sequence[Any]], exact: Sequence[list[Any]]) -> bool:
    """Replace the `exact` values that were `given` as floats next to a short decimal. Returns whether any were."""
    long = [
        (row, position)
        for originals, row in zip(given, exact, strict=True)
        for position, original in enumerate(originals)
        if isinstance(original, FLOATS) and _is_long(row[position])
    ]
    is_all_noise = all(_short(row[position], *_ALL_TOGETHER) is not None for row, position in long)
    changed = False
    for row, position in long:
        if (short := _short(row[position], *(_ALL_TOGETHER if is_all_noise else _ALONE))) is not None:
            row[position], changed = short.normalize(), True
    return changed


def _is_long(number: int | Decimal) -> bool:
    if not isinstance(number, Decimal) or len(str(number)) <= _FLOAT_DIGITS + 1:
        return False
    _, digits, exponent = number.as_tuple()
    return len(digits) > _FLOAT_DIGITS and -int(exponent) >= _LEAST_NOISY_PLACES


def _short(number: Decimal, digits: int, error: float) -> Decimal | None:
    value = float(number)
    text = f"{value:.{digits}g}"
    return Decimal(text) if abs(float(text) - value) <= error * value else None
