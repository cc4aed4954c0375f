"""Decimal numbers as scaled 64-bit integers, so that sums and comparisons are exact."""

import math
from collections.abc import Sequence
from decimal import Context, Decimal, InvalidOperation, localcontext
from typing import Any, NamedTuple

import numpy as np

from hstl.arrays import Ints
from hstl.errors import HstlError
from hstl.problems.floats import FLOATS, remove_noise

MAX_TOTAL = 2**63 - 2
MAX_PLACES = 18
PROFITS, CAPACITIES = "profits", "capacities"
_UNROUNDED = Context(prec=10_000)
_FORGIVEN = Decimal("4e-15")
_LEAST_ROUNDED = 10**6  # A row keeps at least so many steps, or it would be another problem.


class BadValue(HstlError):
    """A value that no problem may hold. `row` and `position` let a reader find its line."""

    def __init__(self, message: str, row: str = "", position: int = 0) -> None:
        super().__init__(message)
        self.row = row
        self.position = position


class Group(NamedTuple):
    """Rows of whole numbers that share a scale, and what was done to floats among them."""

    rows: list[Ints]
    places: int
    was_noisy: bool
    was_rounded: bool


def scale_together(rows: dict[str, Sequence[Any]]) -> Group:
    """Scale by the smallest power of ten that makes all rows whole, or for floats by the largest that fits."""
    given = {
        label: row.tolist() if isinstance(row, np.ndarray) and (row.dtype.kind in "iu" or row.dtype == float) else row
        for label, row in rows.items()
    }
    number_types = {label: set(map(type, row)) for label, row in given.items()}
    has_floats = any(issubclass(number_type, FLOATS) for row in number_types.values() for number_type in row)
    numbers = {label: _exact_row(label, row, number_types[label]) for label, row in given.items()}
    was_noisy = has_floats and remove_noise(list(given.values()), list(numbers.values()))
    mixed = [row for label, row in numbers.items() if not number_types[label] <= {int}]
    needed = max((_places(value) for row in mixed for value in row if type(value) is not int), default=0)
    places = _finest_scale(numbers, needed) if has_floats and needed else needed
    if places > MAX_PLACES:
        label, position = next(
            (label, position)
            for label, row in numbers.items()
            for position, value in enumerate(row)
            if type(value) is not int and _places(value) > MAX_PLACES
        )
        raise _bad(label, position, numbers[label][position], f"has more than {MAX_PLACES} decimals; round it")
    factor, scaled = 10**places, []
    for label, row in numbers.items():
        if places < needed:
            row = _rounded(label, row, places)
        elif places or was_noisy:
            row = [v * factor if type(v) is int else int(_UNROUNDED.multiply(v, factor)) for v in row]
        if max(row, default=0) > MAX_TOTAL:
            position = next(index for index, value in enumerate(row) if value > MAX_TOTAL)
            raise _overflow(label, position, places, float(sum(row)) * len(rows))
        scaled.append(np.array(row, dtype=np.int64))
    return Group(scaled, places, was_noisy, places < needed)


def _finest_scale(numbers: dict[str, list[Any]], needed: int) -> int:
    with localcontext(_UNROUNDED):
        summed = [row for label, row in numbers.items() if label != CAPACITIES]
        largest = max(sum(map(sum, summed)), *numbers.get(CAPACITIES, [0]))
        if needed <= MAX_PLACES and largest * 10**needed <= MAX_TOTAL:
            return needed
        most = MAX_TOTAL - sum(map(len, summed))  # Each may be rounded up.
        return next((places for places in range(min(needed, MAX_PLACES), 0, -1) if largest * 10**places <= most), 0)


def _rounded(label: str, row: list[Any], places: int) -> list[int]:
    """A weight goes down and a capacity up only within a float's own error, which keeps exact fits."""
    with localcontext(_UNROUNDED):
        exact = [value * 10**places for value in row]
        if label == PROFITS:
            whole = [round(value) for value in exact]
        elif label == CAPACITIES:
            whole = [min(math.ceil(value), math.floor(value * (1 + _FORGIVEN))) for value in exact]
        else:
            whole = [max(math.floor(value), math.ceil(value * (1 - _FORGIVEN))) for value in exact]
    if whole != exact and max(whole) < _LEAST_ROUNDED:
        position = next(index for index, value in enumerate(exact) if value != whole[index])
        fault = f"would lose too much at the {places} decimals that fit in 64 bits. Use units of more similar size"
        raise _bad(label, position, row[position], fault)
    return whole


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


def _exact_row(label: str, row: Sequence[Any], number_types: set[type]) -> list[Any]:
    if number_types <= {int} and min(row, default=0) >= 0:
        return list(row)
    return [_exact(label, position, value) for position, value in enumerate(row)]


def _exact(label: str, position: int, value: object) -> int | Decimal:
    number = as_decimal(value)
    if not number.is_finite():
        raise _bad(label, position, value, "is not a finite number")
    if number < 0:
        raise _bad(label, position, value, "is negative")
    if number.adjusted() > MAX_PLACES:
        raise _bad(label, position, value, "is too large for 64 bits")
    return int(number) if number == number.to_integral_value() else number


def _bad(label: str, position: int, value: object, fault: str) -> BadValue:
    return BadValue(f"{label}: value {position + 1}, {str(value)[:40]}, {fault}.", label, position)


def _places(number: Decimal) -> int:
    return max(0, -int(number.as_tuple().exponent))
