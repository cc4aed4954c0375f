"""The layouts of the public benchmark sets: files that hold little but numbers."""

import re
from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import accumulate, chain

from hstl.errors import HstlError
from hstl.problems.formats.options import FileFault, ReadOptions, build_problem
from hstl.problems.formats.text import Number, is_number, parse_numbers
from hstl.problems.problem import Problem, check_size

_COMMENT = re.compile(r"(#|//).*|^\s*(\+{5,}|-{5,})[\s,;]*$|^sep=.$", re.MULTILINE)
_NAMED_BLOCK = re.compile(r"^[ \t]*problem[ \t]+(\S+)[ \t]*$(?=[\s+]*\d+\s+\d+\s)", re.MULTILINE | re.IGNORECASE)
_PISINGER_BLOCK = re.compile(r"^(.*)\n\s*(?=\"?n[ \t,;]+\d+[\s,;\"]+c[ \t,;]+\d)", re.MULTILINE)


class Numbers:
    """A stretch of a file as one list of numbers, read from the front, that remembers its lines."""

    def __init__(self, text: str, options: ReadOptions, first_line: int = 1) -> None:
        rows = [(number, row) for number, row in enumerate(_cells(text), first_line) if row]
        self.options = options
        self.line_numbers = [number for number, _ in rows] or [first_line]
        self.widths = [len(row) for _, row in rows]
        self._ends = list(accumulate(self.widths))
        cells = list(chain.from_iterable(row for _, row in rows))
        self.values = parse_numbers(cells, self.line_of, options.decimal, usually_point=True)
        self.position = 0

    def line_of(self, index: int) -> int:
        return self.line_numbers[min(bisect_right(self._ends, index), len(self.line_numbers) - 1)]

    def take(self, count: int, what: str) -> range:
        """The positions of the next numbers. A header's claim allocates nothing until it is found true."""
        if (left := len(self.values) - self.position) < count:
            message = f"the data ends early: {what} should have {count:,} number(s), and {left:,} are left."
            raise FileFault(message, self.line_numbers[-1])
        self.position += count
        return range(self.position - count, self.position)

    def take_count(self, what: str) -> int:
        [index] = self.take(1, what)
        value = self.values[index]
        if not 1 <= value < 10**30 or value != int(value):
            raise FileFault(f"{what} must be a whole number above 0, not {value}.", self.line_of(index))
        return int(value)

    def check_size(self, items: int, constraints: int) -> None:
        try:
            check_size(items, constraints)
        except HstlError as error:
            raise FileFault(str(error), self.line_of(self.position - 1)) from None

    def take_rows(self, count: int, width: int) -> range:
        first = bisect_right(self._ends, self.position)
        for row, found in enumerate(self.widths[first : first + count], first):
            if found != width:
                message = f"item {row - first + 1} of {count} should have {width} numbers, not {found}."
                raise FileFault(message, self.line_numbers[row])
        return self.take(count * width, f"the {count:,} items")

    def finish(self) -> None:
        if left := len(self.values) - self.position:
            message = f"{left:,} number(s) are left over; the counts in the header do not match the data."
            raise FileFault(message, self.line_of(self.position))

    def problem(self, rows: Sequence[range], optimum: range | None = None, name: str = "") -> Problem:
        """The problem whose profits, rows of weights and capacities stand at these positions."""
        profits, *weights, capacities = (self.values[row.start : row.stop : row.step] for row in rows)
        stated: Number = self.values[optimum[0]] if optimum else 0
        return build_problem(
            profits,
            weights,
            capacities,
            lambda row, position: self.line_of(rows[row][position]),
            self.options,
            name=name,
            optimum=stated or None,
        )


def _cells(text: str) -> list[list[str]]:
    text = _COMMENT.sub("", text.replace('"', " "))
    first = text.lstrip().partition("\n")[0]
    if ";" not in first and re.fullmatch(r"[\d.]+( *,[\d. ]*)+", first.strip()):
        text = text.replace(",", " ")
    return [line.split() for line in text.replace(";", " ").split("\n")]


def _plain(numbers: Numbers) -> list[Problem]:
    """`n capacity`, on one line or two, then `profit weight` rows, and perhaps a solution."""
    items = numbers.take_count("the number of items")
    numbers.check_size(items, 1)
    capacity = numbers.take(1, "the capacity")
    rows = numbers.take_rows(items, 2)
    rest = numbers.values[numbers.position :]
    if len(rest) == items and set(rest) <= {0, 1}:
        numbers.take(items, "the solution")
    return [numbers.problem([rows[0::2], rows[1::2], capacity])]


def _jooken(numbers: Numbers) -> list[Problem]:
    items = numbers.take_count("the number of items")
    numbers.check_size(items, 1)
    rows = numbers.take_rows(items, 3)
    return [numbers.problem([rows[1::3], rows[2::3], numbers.take(1, "the capacity")])]


def _weight_rows(numbers: Numbers, items: int, constraints: int) -> list[range]:
    return [numbers.take(items, f"the weights of constraint {row + 1}") for row in range(constraints)]


def _mkp(numbers: Numbers) -> list[Problem]:
    items, constraints = (numbers.take_count("the number of items"), numbers.take_count("the number of constraints"))
    numbers.check_size(items, constraints)
    optimum, profits = numbers.take(1, "the optimum"), numbers.take(items, "the profits")
    weights = _weight_rows(numbers, items, constraints)
    return [numbers.problem([profits, *weights, numbers.take(constraints, "the capacities")], optimum)]


def _orlib(numbers: Numbers) -> list[Problem]:
    return [_mkp(numbers)[0] for _ in range(numbers.take_count("the number of instances"))]


def _mknap2(numbers: Numbers, name: str = "") -> list[Problem]:
    constraints, items = (numbers.take_count("the number of constraints"), numbers.take_count("the number of items"))
    numbers.check_size(items, constraints)
    profits, capacities = numbers.take(items, "the profits"), numbers.take(constraints, "the capacities")
    weights = _weight_rows(numbers, items, constraints)
    return [numbers.problem([profits, *weights, capacities], numbers.take(1, "the optimum"), name)]


_READERS: dict[str, Callable[[Numbers], list[Problem]]] = {
    "plain": _plain,
    "kplib": _plain,
    "jooken": _jooken,
    "orlib": _orlib,
    "mkp": _mkp,
    "mknap2": _mknap2,
}


def _candidates(widths: list[int]) -> list[str]:
    """The layouts that open with lines of these widths, the likeliest first.

    Counts alone cannot decide: `mkp` and `mknap2` always hold equally many numbers, and a truncated
    file may happen to hold as many as another layout.
    """
    body = widths[1:-1][:20]
    match widths:
        case [1, 1, *rest] if set(rest[:20]) != {1}:
            return ["kplib"]
        case [1, 3, *_]:
            return ["jooken", "orlib"] if set(body) <= {3} else ["orlib", "jooken"]
        case [2, *_]:
            return ["plain", "mknap2"] if 2 * body.count(2) >= len(body) else ["mknap2", "plain"]
        case [3, *_]:
            return ["mkp"]
    return ["mkp", "mknap2", "orlib"]


def read_layout(text: str, options: ReadOptions) -> list[Problem]:
    if options.format in ("auto", "mknap2") and _NAMED_BLOCK.search(text):
        return [_named_mknap2(*block, options) for block in _blocks(_NAMED_BLOCK, text)]
    numbers = Numbers(text, options)
    readings, faults = {}, []
    for layout in _candidates(numbers.widths) if options.format == "auto" else [options.format]:
        numbers.position = 0
        try:
            problems = _READERS[layout](numbers)
            numbers.finish()
            readings[layout] = problems
        except HstlError as fault:
            faults.append(f"{fault} (Read as format {layout}.)")
    if len(readings) > 1:
        raise FileFault(
            f"this fits the layouts {' and '.join(readings)}, and nothing in it decides. "
            f"Choose with --format (in a sweep, format={next(iter(readings))})."
        )
    if not readings:
        raise FileFault(faults[0])
    return next(iter(readings.values()))


def _blocks(heading: re.Pattern[str], text: str) -> list[tuple[str, str, int]]:
    """Each heading's name, the text up to the next heading, and that text's first line."""
    found, blocks, line, counted = list(heading.finditer(text)), [], 1, 0
    for match, end in zip(found, [other.start() for other in found[1:]] + [len(text)], strict=True):
        line, counted = line + text.count("\n", counted, match.end()), match.end()
        blocks.append((match[1].strip(' \t,;"'), text[match.end() : end], line))
    return blocks


def _named_mknap2(name: str, text: str, line: int, options: ReadOptions) -> Problem:
    numbers = Numbers(text, options, line)
    [problem] = _mknap2(numbers, name.lower().removesuffix(".dat"))
    numbers.finish()
    return problem


def read_pisinger(text: str, options: ReadOptions) -> list[Problem]:
    if not is_pisinger(text):
        raise FileFault("no block opens with a name and the lines `n`, `c` and `z`, as Pisinger's do.")
    problems = []
    for name, block, line in _blocks(_PISINGER_BLOCK, text):
        bare = re.sub(r"^[ \t\"]*(time\b.*|[ncz]\b)", "", block, flags=re.MULTILINE).replace(",", " ")
        numbers = Numbers(bare, options, line)
        items = numbers.take_count("the number of items")
        numbers.check_size(items, 1)
        capacity, optimum = numbers.take(1, "the capacity"), numbers.take(1, "the optimum")
        rows = numbers.take_rows(items, 4)
        numbers.finish()
        problems.append(numbers.problem([rows[1::4], rows[2::4], capacity], optimum, name))
    return problems


def is_pisinger(text: str) -> bool:
    return _PISINGER_BLOCK.search(text[:2000]) is not None


def is_layout(text: str) -> bool:
    """Whether the file opens with numbers, or holds named blocks of them."""
    first = next((row for row in _cells(text[:20_000]) if row), None)
    return bool(first and all(map(is_number, first))) or _NAMED_BLOCK.search(text[:100_000]) is not None
