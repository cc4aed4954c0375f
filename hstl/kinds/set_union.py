"""The set-union knapsack problem (Goldschmidt, Nehme and Yu, 1994)."""

import re
from typing import Any, Self

import numpy as np

from hstl import Margins, compiled
from hstl.arrays import Bits, Ints
from hstl.kinds import helpers, reading
from hstl.kinds.helpers import linked, links, whole

MAX_CELLS = 100_000_000
_HEADER = re.compile(
    r"^\s*m\s*=\s*(\d{1,9})[\s,]+n\s*=\s*(\d{1,9})[\s,]+knapsack\s+size\s*=\s*(\d{1,15})[ \t.]*$", re.I | re.M
)


class SetUnion(reading.ShippedKind):
    """Items have profits, and elements have weights. An element weighs once, however many packed items use it.

    `uses` has a row for each item, with a 0 or 1 for each element.
    """

    profits: Ints
    weights: Ints
    capacity: int
    uses: np.ndarray

    other_layouts = (
        "n m [profit] capacity weight* [uses*]",
        "n m [profit] weight* capacity [uses*]",
        "n m capacity [profit] weight* [uses]*",
    )

    def __post_init__(self) -> None:
        self.profits, self.weights = whole("profits", self.profits, (-1,)), whole("weights", self.weights, (-1,))
        self.capacity, self.items = int(whole("capacity", self.capacity, ())), len(self.profits)
        _check_size(self.items, len(self.weights))
        if np.shape(self.uses) != (self.items, len(self.weights)):
            raise ValueError(
                f"uses has the shape {np.shape(self.uses)}, but needs a row for each of {self.items:,} items, "
                f"and a column for each of {len(self.weights):,} elements."
            )
        if ((self.uses != 0) & (self.uses != 1)).any():
            raise ValueError("uses must hold only 0 and 1.")
        users, elements = np.nonzero(self.uses)
        self.elements, self.users = links(users, elements, self.items), links(elements, users, len(self.weights))
        # As the field does, we share each element's weight among the items that use it.
        shares = self.weights / np.maximum(np.diff(self.users.starts), 1)
        self.shared_weights = np.bincount(users, shares[elements], self.items)
        self.order = helpers.by_efficiency(self.profits, self.shared_weights)

    @compiled
    def score(self, packing: Bits) -> tuple[int, int]:
        is_used, profit, load = np.zeros(len(self.weights), np.bool_), 0, 0
        for item in np.flatnonzero(packing):
            profit += self.profits[item]
            for element in linked(self.elements, item):
                is_used[element] = True
        for element in range(len(is_used)):
            load += self.weights[element] * is_used[element]
        return profit, max(0, load - self.capacity)

    def margins(self) -> Margins:
        """The notes have two numbers for each element: how many packed items use it, and the sum of their positions."""
        loads = np.diff(np.append(0, np.cumsum(self.weights[self.elements.targets]))[self.elements.starts])
        return Margins(self.profits, loads, self.capacity, np.zeros(2 * len(self.weights), np.int64))

    def flip(self, packing: Bits, item: int, margins: Margins) -> None:
        loads, notes, sign = margins.loads[0], margins.notes, 1 if packing[item] else -1
        own_load = loads[item]
        for element in linked(self.elements, item):
            others, their_sum = notes[2 * element] - int(sign < 0), notes[2 * element + 1] - item * int(sign < 0)
            notes[2 * element] += sign
            notes[2 * element + 1] += sign * item
            change = sign * self.weights[element]
            if others == 0:  # The element came or went, for all its users.
                for user in linked(self.users, element):
                    loads[user] -= change
            elif others == 1:  # Only for the other packed user.
                loads[their_sum] -= change
        loads[item] = own_load

    def repair(self, packing: Bits) -> None:
        """Keep the packed items that fit, most efficient first, and then add others in the same way."""
        was_packed, unpaid, room = packing.copy(), self.weights.copy(), self.capacity
        for is_keeping in (True, False):
            for item in self.order:
                if was_packed[item] == is_keeping:
                    left = room
                    for element in linked(self.elements, item):
                        left -= int(unpaid[element])
                        if left < 0:
                            break
                    packing[item] = left >= 0
                    if left >= 0:
                        room = left
                        for element in linked(self.elements, item):
                            unpaid[element] = 0

    def bound(self) -> int:
        """The packed items' shares of the weights add up to no more than their load."""
        return helpers.plain_bound(self.profits, (self.shared_weights * (1 - 1e-6)).astype(np.int64), self.capacity)

    def features(self) -> dict[str, float]:
        sizes = {"elements": len(self.weights), "density": round(len(self.users.targets) / max(self.uses.size, 1), 4)}
        return helpers.totals(self.profits, self.weights, self.capacity) | sizes

    @staticmethod
    def recognises(text: str) -> bool:
        return bool(_HEADER.search(text[:1000]) or re.search(r"(?im)^relation mat\w*[ :]*$", text[: reading.OPENING]))

    @staticmethod
    def fits_bare_numbers(text: str) -> bool:
        """A plain problem with as many constraints has as many numbers, but those do not end in a matrix of 0 and 1."""
        if not (found := reading.THREE_NUMBERS.match(text)) or not re.fullmatch(r"[01\s]*", text[-4:]):
            return False
        items, elements = int(found[1]), int(found[2])
        if min(items, elements) < 2 or 2 * items * elements > len(text):
            return False
        if len(numbers := reading.numbers_if_any(text)) != 3 + items + elements + items * elements:
            return False
        weights, matrix = np.split(numbers[3 + items :], [elements])
        return bool(np.isin(matrix, (0, 1)).all() and weights.max() > 1)

    @classmethod
    def read(cls, text: str) -> Self:
        """Items, elements and capacity; the profits; the weights; and then the rows of `uses`."""
        numbers = reading.whole_numbers(text := _HEADER.sub(_as_bare, text, count=1))
        items, elements, capacity = reading.first_numbers(numbers, "items", "elements", "capacity")
        sizes = {
            "the counts": 2,
            "the capacity": 1,
            "profits": items,
            "weights": elements,
            "the matrix": items * elements,
        }
        *_, profits, weights, uses = reading.in_parts(numbers, sizes, text)
        if 1 < items != elements > 1 and reading.has_rows(text, 3 + items + elements, elements, items):
            raise ValueError("its lines contradict this reading: the matrix has a row for each element.")
        if len(odd := np.flatnonzero((uses != 0) & (uses != 1))):
            raise ValueError(f"row {odd[0] // elements + 1} of the matrix has {uses[odd[0]]}, and not only 0 and 1.")
        return cls(profits, weights, capacity, uses.reshape(items, elements) == 1)

    def write(self) -> str:
        items, elements = self.uses.shape
        return (
            f"m={items} n={elements} knapsack size={self.capacity}\n\n"
            f"The profit of {items} items\n{reading.as_lines(self.profits)}\n"
            f"The weight of {elements} elements\n{reading.as_lines(self.weights)}\n"
            f"Relation matrix\n{reading.as_lines(*self.uses)}"
        )

    @classmethod
    def generate(cls, items: int, draw: Any, elements: int = 0, density: float = 0.1, tightness: float = 0.75) -> Self:
        """By default, with as many elements as items."""
        elements = int(whole("elements", elements, ())) or items
        _check_size(items, elements)
        profits, weights = draw(1, 500, items), draw(1, 500, elements)
        uses = np.array([helpers.coins(draw, density, elements) for _ in range(items)])
        return cls(profits, weights, helpers.share_of(weights.sum(), tightness), uses)


def _check_size(items: int, elements: int) -> None:
    if items * elements > MAX_CELLS:
        raise ValueError(f"{items:,} items x {elements:,} elements is above the limit of {MAX_CELLS:,}.")


def _as_bare(header: re.Match[str]) -> str:
    """Lines keep their numbers."""
    return "\n" * header[0].count("\n") + " ".join(header.groups())
