"""Pisinger's instances (2005). A name such as knapPI_1_100_1000_1 gives the class, items, range and number."""

import fnmatch
import itertools
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hstl.arrays import Ints
from hstl.errors import HstlError
from hstl.problems.problem import Problem, Scaled

PREFIX = "knapPI_"
# With the draws that an item takes.
_CLASSES = {1: 2, 2: 2, 3: 1, 4: 1, 5: 2, 6: 1, 9: 2, 11: 3, 12: 3, 13: 3, 14: 2, 15: 2, 16: 2}
_SPANNERS, _FIRST_HARD_CLASS = (11, 12, 13), 11
_ITEMS = (20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000)
_RANGES = (1000, 10_000, 100_000, 1_000_000, 10_000_000)
_NUMBERS = range(1, 101)
_MOST_PROBLEMS, _MOST_ITEMS = 10_000, 20_000_000
_MULTIPLIER, _INCREMENT, _MASK = 0x5DEECE66D, 11, 2**48 - 1


class Name(NamedTuple):
    category: int
    items: int
    top: int
    number: int

    def __str__(self) -> str:
        return PREFIX + "_".join(map(str, self))

    @property
    def has_his_sizes(self) -> bool:
        if self.category >= _FIRST_HARD_CLASS:
            return self.items in _ITEMS and self.top == _RANGES[0]
        return self.items in _ITEMS[1:] and self.top in _RANGES

    @property
    def is_published(self) -> bool:
        return self.has_his_sizes and not (self.category == 9 and self.top in (10_000, 10_000_000))


def names_in(text: str) -> list[Name]:
    """Each field is a number, a range or a pattern. The last two choose among the sizes that he used."""
    fields = text.removeprefix(PREFIX).split("_")
    if len(fields) == 3 or fields[-1].endswith("*"):
        fields += ["*"] * (4 - len(fields))
    if len(fields) != 4 or not all(
        re.fullmatch(r"[1-9]\d{0,8}((-|\.\.)\d{1,9})?|[\d*?\[\]-]*[*?\]]\d*", f) for f in fields
    ):
        raise HstlError(f"{text}: a name of Pisinger's is knapPI_CLASS_ITEMS_RANGE_NUMBER, as in knapPI_1_100_1000_1.")
    choices = map(_chosen, fields, (list(_CLASSES), _ITEMS, _RANGES, _NUMBERS))
    names = list(itertools.starmap(Name, itertools.product(*choices)))
    if not all(field.isdecimal() for field in fields[:3]):
        names = [name for name in names if name.has_his_sizes]
    if not names or not all(map(_is_valid, names)):
        raise HstlError(
            f"{text} names no instance. Pisinger's classes are 1 to 6, 9 and 11 to 16, his sizes are "
            f"{', '.join(map(str, _ITEMS))}, his ranges are 1000 to 10000000, and his numbers are 1 to 100."
        )
    if len(names) > _MOST_PROBLEMS or sum(name.items for name in names) > _MOST_ITEMS:
        raise HstlError(f"{text} is too much at once: over {_MOST_PROBLEMS:,} problems, or {_MOST_ITEMS:,} items.")
    return names


def _chosen(field: str, usual: Sequence[int]) -> list[int]:
    if field.isdecimal():
        return [int(field)]
    if ends := re.fullmatch(r"(\d+)(?:-|\.\.)(\d+)", field):
        return [each for each in usual if int(ends[1]) <= each <= int(ends[2])]
    return [each for each in usual if fnmatch.fnmatchcase(str(each), field)]


def _is_valid(name: Name) -> bool:
    has_sizes = name.items <= 1_000_000 and 10 <= name.top <= _RANGES[-1]
    return has_sizes and name.category in _CLASSES and name.number in _NUMBERS


def name_of(problem: Problem) -> Name | None:
    """If it has such a name, and the numbers that go with it."""
    if not (found := re.search(PREFIX + "_".join([r"(\d{1,9})"] * 4) + r"(?!\d)", problem.name)):
        return None
    name = Name(*map(int, found.groups()))
    return name if _is_valid(name) and name.items == problem.items and instance(name).id == problem.id else None


def _lrand48(seed: int, count: int) -> Ints:
    """POSIX's generator. Each round doubles the states, by a jump over as many steps as there are."""
    states = np.array([(_MULTIPLIER * (seed << 16 | 0x330E) + _INCREMENT) & _MASK], np.uint64)
    multiplier, increment = _MULTIPLIER, _INCREMENT
    while len(states) < count:
        states = np.concatenate([states, (states * np.uint64(multiplier) + np.uint64(increment)) & np.uint64(_MASK)])
        multiplier, increment = multiplier**2 & _MASK, (multiplier + 1) * increment & _MASK
    return (states[:count] >> np.uint64(17)).astype(np.int64)


def _items(category: int, top: int, draws: Ints) -> tuple[Ints, Ints]:
    """Profits and weights, from a row of draws for each item."""
    first, last, tenth = draws[:, 0] % top + 1, draws[:, -1], top // 10
    second = last % top + 1
    match category:
        case 1:
            return second, first
        case 2:
            return np.maximum(1, first - tenth + last % (2 * tenth + 1)), first
        case 3:
            return first + tenth, first
        case 4:
            return first, first + tenth
        case 5:
            return first + tenth - top // 1000 + last % (2 * top // 1000 + 1), first
        case 6:
            return first, first
        case 9:
            return first, 100 * top + last % tenth
        case 14:
            return second + np.where(second % 6, 2, 3) * tenth, second
        case 15:
            return 3 * -(-second // 3), second
    return np.array([math.isqrt(4 * weight * (4 * top - weight)) // 3 for weight in second.tolist()]), second


def instance(name: Name) -> Problem:
    base = name.category - 10
    opening = 2 * _CLASSES[base] if name.category in _SPANNERS else 0
    draws = _lrand48(name.number, opening + name.items * _CLASSES[name.category])
    rows = draws[opening:].reshape(name.items, -1)
    if name.category in _SPANNERS:
        pair = _items(base, name.top, draws[:opening].reshape(2, -1))
        profits, weights = ((rows[:, 1] % 10 + 1) * -(-values // 5)[rows[:, 2] % 2] for values in pair)
    else:
        profits, weights = _items(name.category, name.top, rows)
    capacity = max(name.number * int(weights.sum()) // 101, int(weights.max()))
    return Problem.from_scaled(Scaled(profits, weights[None, :].copy(), np.array([capacity])), str(name))
