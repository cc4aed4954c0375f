"""Whether the profit or the weight comes first. The numbers alone cannot say."""

from collections.abc import Sequence

import numpy as np

from hstl.arrays import Floats
from hstl.problems.formats.headers import MOST_HEADERS, find_columns, is_header, names_profit, names_weight, no_header
from hstl.problems.formats.layout import Instance
from hstl.problems.formats.numbers import Numbers
from hstl.problems.formats.options import COLUMN_OPTIONS, FileFault
from hstl.problems.formats.words import Layout, Part

_OTHER = {"profit": "weight", "weight": "profit"}
_SLACK = 1 + 1e-9
# A smaller total is too often twice the capacity by chance. It takes more to overturn the usual order.
_LEAST_TELLING_TOTAL = {"weight": 100, "profit": 500}


def swapped(layout: Layout) -> Layout:
    return tuple(part._replace(words=tuple(_OTHER.get(word, word) for word in part.words)) for part in layout)


def named_columns(numbers: Numbers, start: int, width: int, comments: Sequence[list[str]]) -> Part | None:
    """The rows that begin at `start`, as the user's options, a title or a comment describe them."""
    if width > MOST_HEADERS:
        return None
    options = numbers.options
    place, title = numbers.title_before(start)
    headers = [cells for cells in (title, *comments, [f"column {n + 1}" for n in range(width)]) if len(cells) == width]
    header = next((cells for cells in headers if is_header(cells, options)), None)
    if header is None:
        by_number = any(str(each).isdecimal() for each in (options.profit_column, *(options.weight_columns or ())))
        if len(title) == width or by_number:
            raise no_header(headers[0], options, place)
        return None
    columns = find_columns(header, options, place or numbers.place_of(start))
    roles = {columns.name: "name", columns.profit: "profit"} | dict.fromkeys(columns.weights, "weight")
    if options.given(*COLUMN_OPTIONS) and columns.weights != sorted(columns.weights):
        raise FileFault("list the weight columns, and their capacities, in the file's order.")
    return Part(tuple(roles.get(index, "_") for index in range(width)), for_each_item=True)


def order_matters(instances: list[Instance], numbers: Numbers) -> bool:
    """It does not in a subset-sum problem."""
    pairs = ((each.positions("profit")[0], each.positions("weight")[0]) for each in instances)
    return any(numbers.cells[one] != numbers.cells[other] for pair in pairs for one, other in zip(*pair, strict=True))


def weight_is_first(instance: Instance, numbers: Numbers) -> bool | None:
    """Whether to swap the two, by titles, a solution, an optimum or the capacity. None if nothing decides."""
    for span in instance.vectors[:1]:
        title = " ".join(numbers.title_before(span.start)[1])
        if names_weight(title) != names_profit(title):
            return names_weight(title) == (span in instance.positions("profit"))
    usual, other = agreements(instance, numbers)
    if usual == other:
        usual, other = (_is_twice_the_capacity(instance, numbers, word) for word in ("weight", "profit"))
    return None if usual == other else other


def _is_twice_the_capacity(instance: Instance, numbers: Numbers, word: str) -> bool:
    """Many generators make the capacity half of the total weight."""
    [span, *_], limits = instance.positions(word), instance.positions("capacity")
    total = numbers.floats(span).sum()
    is_telling = len(limits) == 1 and total >= _LEAST_TELLING_TOTAL[word]
    return is_telling and abs(total / 2 - numbers.floats(limits[0])[0]) <= 1


def agreements(instance: Instance, numbers: Numbers) -> tuple[bool, bool]:
    """Whether what the file says of its answer could be true: as it is read, and with the two swapped."""
    words = ("profit", "weight", "capacity", "solution", "optimum")
    if not instance.positions("capacity") or not any(map(instance.positions, words[3:])):
        return True, True
    spans = [(instance.positions(word) or [range(0)])[0] for word in words]
    try:
        for span in spans:
            numbers.check_numeric(span)
    except FileFault:
        return True, True
    profits, weights, [capacity], solution, optimum = map(numbers.floats, spans)
    with np.errstate(all="ignore"):
        usual, other = (
            _could_be_best(gains, loads, capacity, solution, optimum)
            for gains, loads in ((profits, weights), (weights, profits))
        )
    return usual, other


def _could_be_best(profits: Floats, weights: Floats, capacity: float, solution: Floats, optimum: Floats) -> bool:
    if len(solution):
        room = capacity - weights @ solution
        is_full = not ((solution == 0) & (profits > 0) & (weights * _SLACK <= room)).any()
        is_as_stated = not len(optimum) or np.isclose(profits @ solution, optimum[0])
        return bool(weights @ solution <= capacity * _SLACK and is_full and is_as_stated)
    order = np.argsort(weights / profits)
    order = order[weights[order] <= capacity]
    fitting = int(np.searchsorted(np.cumsum(weights[order]), capacity, side="right"))
    greedy, room = profits[order[:fitting]].sum(), capacity - weights[order[:fitting]].sum()
    bound = greedy + sum(room * profits[item] / weights[item] for item in order[fitting : fitting + 1])
    return bool(greedy / _SLACK <= optimum[0] <= bound * _SLACK)
