"""Decimal numbers as scaled 64-bit integers, so that sums and comparisons are exact."""

import math
from collections.abc import Sequence
from decimal import Context, Decimal, InvalidOperation
from typing import Any

import numpy as np

from hstl.arrays import Ints
from hstl.errors import HstlError

MAX_TOTAL = 2**63 - 2
MAX_PLACES = 18
_UNROUNDED = Context(prec=10_000)


class BadValue(HstlError):
    """A value that no problem may hold. `row` and `position` let a reader find its line."""

    def __init__(self, message: str, row: str = "", position: int = 0) -> None:
        super().__init__(message)
        self.row = row
        self.position = position


def scale_together(rows: dict[str, Sequence[Any]]) -> tuple[list[Ints], int]:
    """The labelled rows times the smallest power of ten that makes them all whole, and that power."""
    numbers = {label: _exact_row(label, row) for label, row in rows.items()}
    places = max((_places(value) for row in numbers.values() for value in row if type(value) is not int), default=0)
    factor = 10**places
    scaled = []
    for label, row in numbers.items():
        if places:
            row = [v * factor if type(v) is int else int(_UNROUNDED.multiply(v, factor)) for v in row]
        if max(row, default=0) > MAX_TOTAL:
            position = next(index for index, value in enumerate(row) if value > MAX_TOTAL)
            raise _overflow(label, position, places, float(sum(row)) * len(rows))
        scaled.append(np.array(row, dtype=np.int64))
    return scaled, places


def check_total(rows: dict[str, Ints], places: int) -> None:
    """Refuse rows whose grand total does not fit 64 bits."""
    total = 0
    for label, row in rows.items():
        # Each value is below 2^63, so an unsigned running sum passes the limit before it can wrap.
        running = np.cumsum(row.view(np.uint64)) + np.uint64(total)
        if (beyond := running > MAX_TOTAL).any():
            raise _overflow(label, int(beyond.argmax()), places, sum(each.sum(dtype=float) for each in rows.values()))
        total = int(running[-1])


def _overflow(label: str, position: int, places: int, total: float) -> BadValue:
    fitting = math.floor(places + math.log10(MAX_TOTAL / total) - 0.01)
    advice = (
        f"Round the values to {fitting} decimals or fewer; they have {places}." if fitting >= 0 else "Use larger units."
    )
    return BadValue(f"{label}: the sum overflows 64 bits at value {position + 1}. {advice}", label, position)


def unscale(value: int, places: int) -> float:
    """A scaled integer in the problem's own units. Whole-number problems keep an exact int."""
    scaled = int(value)
    return scaled / int(10**places) if places else scaled


def as_decimal(value: object) -> Decimal:
    """The number as it is written: the float 0.1 is one tenth. NaN if it is not a number."""
    try:
        return Decimal(str(value)).normalize(_UNROUNDED)
    except (InvalidOperation, ArithmeticError):
        return Decimal("NaN")


def _exact_row(label: str, row: Sequence[Any]) -> list[Any]:
    values = row.tolist() if isinstance(row, np.ndarray) and row.dtype.kind in "iu" else list(row)
    if set(map(type, values)) <= {int} and min(values, default=0) >= 0:
        return values
    return [_exact(label, position, value) for position, value in enumerate(values)]


def _exact(label: str, position: int, value: object) -> int | Decimal:
    number = as_decimal(value)
    if not number.is_finite():
        fault = "is not a finite number"
    elif number < 0:
        fault = "is negative"
    elif number.adjusted() > MAX_PLACES:
        fault = "is too large for 64 bits"
    elif (places := _places(number)) > MAX_PLACES:
        fault = f"has more than {MAX_PLACES} decimals; round it"
    else:
        return number if places else int(number)
    raise BadValue(f"{label}: value {position + 1}, {str(value)[:40]}, {fault}.", label, position)


def _places(number: Decimal) -> int:
    return max(0, -int(number.as_tuple().exponent))
