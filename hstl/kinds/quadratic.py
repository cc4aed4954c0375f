"""The quadratic knapsack problem (Gallo, Hammer and Simeone, 1980)."""

import re
from typing import Any, Self

import numpy as np

from hstl import Margins, compiled
from hstl.arrays import Bits, Ints
from hstl.kinds import helpers, reading
from hstl.kinds.helpers import links, whole


class Quadratic(reading.ShippedKind):
    """Besides its items' own profits, a packing earns a value for each pair that is packed.

    `pairs` has rows of two items, counted from 0, and their value. That may be negative.
    """

    profits: Ints
    weights: Ints
    capacity: int
    pairs: Ints

    other_words = ("pair0s",)

    def __post_init__(self) -> None:
        self.profits = whole("profits", self.profits, (-1,))
        self.items, self.capacity = len(self.profits), int(whole("capacity", self.capacity, ()))
        self.weights = whole("weights", self.weights, (self.items,))
        self.pairs = whole("pairs", self.pairs, (-1, 3), may_be_negative=True)
        helpers.check_pairs(self.pairs[:, :2], self.items)
        # Each pair stands twice, once with each of its items.
        self.starts, places = links(self.pairs[:, :2].ravel(), np.arange(2 * len(self.pairs)), self.items)
        self.partners = self.pairs[places // 2, 1 - places % 2].astype(np.uint32)
        self.values = self.pairs[places // 2, 2]

    def add_pairs(self, item: Any, sign: int, gains: Ints) -> None:
        first, last = self.starts[item], self.starts[item + 1]
        partners, values = self.partners[first:last], self.values[first:last]
        for place in range(len(partners)):
            gains[partners[place]] += sign * values[place]

    @compiled
    def score(self, packing: Bits) -> tuple[int, int]:
        profit, twice_the_pairs, load = 0, 0, 0
        for item in np.flatnonzero(packing):
            profit, load = profit + self.profits[item], load + self.weights[item]
            first, last = self.starts[item], self.starts[item + 1]
            partners, values = self.partners[first:last], self.values[first:last]
            for place in range(len(partners)):
                twice_the_pairs += values[place] * packing[partners[place]]
        return profit + twice_the_pairs // 2, max(0, load - self.capacity)

    def margins(self) -> Margins:
        return Margins(self.profits, self.weights, self.capacity)

    def flip(self, packing: Bits, item: int, margins: Margins) -> None:
        self.add_pairs(item, 1 if packing[item] else -1, margins.gains)

    def repair(self, packing: Bits) -> None:
        """Drop the least efficient item while it does not fit, and then add the most. Pairs with packed items count."""
        gains, room = self.profits.copy(), self.capacity
        for packed in np.flatnonzero(packing):
            room -= self.weights[packed]
            self.add_pairs(packed, 1, gains)
        for sign in (-1, 1):
            while room < 0 or sign > 0:
                chosen, best = -1, -np.inf if sign < 0 else 0.0
                for item in range(len(packing)):
                    if packing[item] if sign < 0 else not packing[item] and self.weights[item] <= room:
                        efficiency = sign * gains[item] / max(self.weights[item], 1e-9)
                        if efficiency > best:
                            chosen, best = item, efficiency
                if chosen < 0:
                    break
                packing[chosen], room = sign > 0, room - sign * self.weights[chosen]
                self.add_pairs(chosen, sign, gains)

    def bound(self) -> int:
        """As if each item earned half of all its pairs."""
        with_pairs = np.diff(np.append(0, np.cumsum(np.maximum(self.values, 0)))[self.starts])
        return helpers.plain_bound(2 * self.profits + with_pairs, self.weights, self.capacity) // 2

    def features(self) -> dict[str, float]:
        density = round(len(self.pairs) / max(1, self.items * (self.items - 1) // 2), 4)
        return helpers.totals(self.profits, self.weights, self.capacity) | {"density": density}

    @staticmethod
    def recognises(text: str) -> bool:
        return _has_a_triangle(text) or _fits_with_wrapped_lines(text)

    @classmethod
    def from_layout(cls, pairs: Any = None, pair0s: Any = None, **data: Any) -> Self:
        """Rows of two items and their value."""
        return cls(pairs=helpers.pairs_from_0(pairs, pair0s, np.size(data.get("profits", ())), width=3), **data)

    @classmethod
    def read(cls, text: str) -> Self:
        """A name; the number of items; their profits; the upper triangle of pairs; 0; the capacity; the weights."""
        numbers = reading.whole_numbers(text := _without_name_and_comments(text))
        [items] = reading.first_numbers(numbers, "the number of items")
        sizes = {"the count": 1, "profits": items, "pairs": items * (items - 1) // 2, "0 and the capacity": 2}
        _, profits, values, (sense, capacity), weights = reading.in_parts(numbers, sizes | {"weights": items}, text)
        if sense != 0:
            raise ValueError(f"the number before the capacity is {sense}. hstl reads only 0, which means 'at most'.")
        pairs = np.column_stack([*np.triu_indices(items, 1), values])
        return cls(profits, weights, capacity, pairs[values != 0])

    def write(self) -> str:
        values = np.zeros((self.items, self.items), np.int64)
        np.add.at(values, tuple(np.sort(self.pairs[:, :2]).T), self.pairs[:, 2])
        triangle = (row[item + 1 :] for item, row in enumerate(values[:-1]))
        return "problem\n" + reading.as_lines(
            [self.items], self.profits, *triangle, [], [0], [self.capacity], self.weights
        )

    @classmethod
    def generate(cls, items: int, draw: Any, density: float = 0.5, tightness: float = 0.5) -> Self:
        pairs, weights = helpers.random_pairs(draw, items, density), draw(1, 50, items)
        profits = draw(1, 100, items) * helpers.coins(draw, density, items)
        capacity = helpers.share_of(weights.sum(), tightness)
        return cls(profits, weights, capacity, np.column_stack([pairs, draw(1, 100, len(pairs))]))


def _without_name_and_comments(text: str) -> str:
    """Lines keep their numbers."""
    body = re.split(r"(?im)^[ \t]*comments\b", text, maxsplit=1)[0]
    return re.sub(r"\A(\s*)\S*[^\s\d,-].*", r"\1", body, count=1)


def _has_a_triangle(text: str) -> bool:
    """After the count come lines of n, n - 1, n - 2 and n - 3 numbers."""
    lines = [line.split() for line in _without_name_and_comments(text[: reading.OPENING]).split("\n", 30)[:30]]
    lines = [line for line in lines if line]
    if len(lines) < 5 or len(lines[0]) != 1 or not re.fullmatch(r"[0-9]{1,9}", lines[0][0]):
        return False
    return [len(line) for line in lines[1:5]] == [int(lines[0][0]) - step for step in range(4)]


def _fits_with_wrapped_lines(text: str) -> bool:
    """It must then have a name."""
    if not (found := re.match(r"\s*\S*[^\s\d,.-]\S*[ \t]*\n\s*(\d{1,6})[ \t]*\n", text[:1000])):
        return False
    items = int(found[1])
    if not 2 < items <= 2 * len(text) ** 0.5:
        return False
    numbers = reading.numbers_if_any(_without_name_and_comments(text))
    return len(numbers) == 3 + 2 * items + items * (items - 1) // 2 and numbers[-items - 2] == 0
