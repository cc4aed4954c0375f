"""Files of other kinds: which kind one is, and reading it with that kind's own reader."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from hstl.arrays import Ints
from hstl.errors import HstlError
from hstl.kinds import discounted, quadratic, set_union, whole_numbers
from hstl.problems.formats.options import FileFault, ReadOptions
from hstl.problems.general import GeneralProblem, users_faults
from hstl.problems.kind import Kind
from hstl.problems.problem import Problem
from hstl.problems.reading import Reading
from hstl.problems.shipped import PLAIN, SHIPPED_KINDS, kind_named, name_of_kind

_OPENING = 100_000
_THREE_NUMBERS = re.compile(r"\s*(\d{1,9})[ \t]+(\d{1,9})[ \t]+\d{1,15}[ \t]*\n")
_FROM_BARE_NUMBERS = "its numbers fit the kind {0}, and are read as that. If they are not, set kind=knapsack."


def read_other_kind(text: str, options: ReadOptions) -> list[Problem] | None:
    """None if it is a plain knapsack's file, for all that we can tell."""
    if options.kind == PLAIN and _has_set_union_captions(text):  # Its titled vectors could pass for a plain problem's.
        raise FileFault("this is a set-union problem, so leave out kind=knapsack.")
    if options.kind == PLAIN or (options.kind is None and options.given("format", "layout")):
        return None
    note = ""
    if options.kind is not None:
        kind = kind_named(options.kind)
    elif name := next((name for name, test in _SURE_SIGNS.items() if test(text)), None):
        kind = SHIPPED_KINDS[name]
    elif name := next((name for name, test in _FITTING_NUMBERS.items() if test(text)), None):
        kind, note = SHIPPED_KINDS[name], _FROM_BARE_NUMBERS.format(name)
    else:
        return None
    with users_faults(f"as {name_of_kind(kind)}"):
        found: Any = kind.read(text)
        instances = found if isinstance(found, list | tuple) else [found]
        if not instances or not all(isinstance(each, Kind) for each in instances):
            raise FileFault(f"{kind.__name__}.read must return a problem, or a list of them, not {found!r:.60}.")
        problems: list[Problem] = [GeneralProblem.of(each) for each in instances]
    ignored = tuple(name for name in options.given() if name not in ("kind", "encoding"))
    for problem, instance in zip(problems, instances, strict=True):
        problem.name = problem.name if instance.name else ""
        problem.reading = Reading(ignored=ignored, source=f"a file of the kind {name_of_kind(kind)}").noting(note)
    return problems


def _numbers(text: str) -> Ints:
    try:
        return whole_numbers(text)
    except (ValueError, HstlError):
        return np.zeros(0, np.int64)


def _has_set_union_captions(text: str) -> bool:
    opening = text[:_OPENING]
    return bool(set_union.HEADER.search(opening[:1000]) or re.search(r"(?im)^relation mat\w*[ :]*$", opening))


def _has_a_triangle(text: str) -> bool:
    """After the count come lines of n, n - 1, n - 2 and n - 3 numbers."""
    lines = [line.split() for line in quadratic.without_name_and_comments(text[:_OPENING]).split("\n", 30)[:30]]
    lines = [line for line in lines if line]
    if len(lines) < 5 or len(lines[0]) != 1 or not re.fullmatch(r"[0-9]{1,9}", lines[0][0]):
        return False
    return [len(line) for line in lines[1:5]] == [int(lines[0][0]) - step for step in range(4)]


def _fits_quadratic(text: str) -> bool:
    """With a name, and with its lines wrapped."""
    if not (found := re.match(r"\s*\S*[^\s\d,.-]\S*[ \t]*\n\s*(\d{1,6})[ \t]*\n", text[:1000])):
        return False
    items = int(found[1])
    if not 2 <= items <= 2 * len(text) ** 0.5:
        return False
    numbers = _numbers(quadratic.without_name_and_comments(text))
    return len(numbers) == 3 + 2 * items + items * (items - 1) // 2 and numbers[-items - 2] == 0 and items > 2


def _fits_conflicts(text: str) -> bool:
    if not (found := _THREE_NUMBERS.match(text)):
        return False
    items, pairs = int(found[1]), int(found[2])
    is_possible = items > 2 and 0 < pairs <= items * (items - 1) and 4 * (items + pairs) <= len(text)
    return (
        is_possible
        and len(text.rstrip()[-200:].rpartition("\n")[2].split()) == 2
        and (len(_numbers(text)) == 3 + 2 * (items + pairs))
    )


def _fits_set_union(text: str) -> bool:
    """A plain problem with as many constraints has as many numbers, but those do not end in a matrix of 0 and 1."""
    if not (found := _THREE_NUMBERS.match(text)) or not re.fullmatch(r"[01\s]*", text[-4:]):
        return False
    items, elements = int(found[1]), int(found[2])
    if min(items, elements) < 2 or 2 * items * elements > len(text):
        return False
    if len(numbers := _numbers(text)) != 3 + items + elements + items * elements:
        return False
    weights, matrix = np.split(numbers[3 + items :], [elements])
    return bool(np.isin(matrix, (0, 1)).all() and weights.max() > 1)


def _fits_discounted(text: str) -> bool:
    """Each third profit is the sum of the two before it."""
    if not re.match(r"\s*\d{1,9}\s+\d{1,15}\s*\n[ \t]*\d+[ \t]+\d+[ \t]+\d+[ \t]*\n", text[:1000]):
        return False
    first = _numbers(" ".join(text[:1000].split()[:5]))
    numbers = _numbers(text) if len(first) == 5 and first[2] + first[3] == first[4] else first
    if len(numbers) < 14 or len(numbers) != 2 + 6 * numbers[0]:
        return False
    profits = numbers[2 : 2 + 3 * numbers[0]].reshape(-1, 3)
    return bool((profits[:, 0] + profits[:, 1] == profits[:, 2]).all())


_SURE_SIGNS: dict[str, Callable[[str], bool]] = {
    "set_union": _has_set_union_captions,
    "quadratic": lambda text: _has_a_triangle(text) or _fits_quadratic(text),
    "discounted": lambda text: "*" in text[:2000] and bool(discounted.SENTENCE.search(text[:2000])),
    "conflicts": _fits_conflicts,
}
_FITTING_NUMBERS: dict[str, Callable[[str], bool]] = {"set_union": _fits_set_union, "discounted": _fits_discounted}
