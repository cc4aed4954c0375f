"""The knapsack problem with conflicts, also called disjunctively constrained (Yamada, Kataoka and Watanabe, 2002)."""

from typing import Any, Self

import numpy as np

from hstl import Kind, Margins, compiled
from hstl.arrays import Bits, Ints
from hstl.kinds import helpers
from hstl.kinds.helpers import linked, links, whole


class WithRivals(Kind):
    """A plain knapsack in which rivals may not be packed together. Each packed pair adds 1 to the violation."""

    profits: Ints
    weights: Ints
    capacity: int

    def __post_init__(self) -> None:
        self.profits = whole("profits", self.profits, (-1,))
        self.items, self.capacity = len(self.profits), int(whole("capacity", self.capacity, ()))
        self.weights = whole("weights", self.weights, (self.items,))
        pairs = self.pairs_of_rivals().astype(np.int32)
        self.rivals = links(pairs.ravel(), pairs[:, ::-1].ravel(), self.items)
        self.order = helpers.by_efficiency(self.profits, self.weights)

    def pairs_of_rivals(self) -> Ints:
        raise NotImplementedError

    @compiled
    def score(self, packing: Bits) -> tuple[int, int]:
        profit, load, twice_the_clashes = 0, 0, 0
        for item in np.flatnonzero(packing):
            profit, load = profit + self.profits[item], load + self.weights[item]
            for rival in linked(self.rivals, item):
                twice_the_clashes += int(packing[rival])
        return profit, max(0, load - self.capacity) + twice_the_clashes // 2

    def margins(self) -> Margins:
        """An item's second load is the number of its rivals that are packed, for which there is no room."""
        return Margins(self.profits, [self.weights, np.zeros_like(self.weights)], [self.capacity, 0])

    def flip(self, packing: Bits, item: int, margins: Margins) -> None:
        clashes, sign = margins.loads[1], 1 if packing[item] else -1
        for rival in linked(self.rivals, item):
            clashes[rival] += sign

    def repair(self, packing: Bits) -> None:
        """Keep the packed items that fit and have no better rival, and then add others, most efficient first."""
        was_packed, is_barred, room = packing.copy(), np.zeros(len(packing), np.bool_), self.capacity
        for is_keeping in (True, False):
            for item in self.order:
                if was_packed[item] == is_keeping:
                    packing[item] = not is_barred[item] and self.weights[item] <= room
                    if packing[item]:
                        room -= self.weights[item]
                        for rival in linked(self.rivals, item):
                            is_barred[rival] = True

    def bound(self) -> int:
        """As if there were no rivals."""
        return helpers.plain_bound(self.profits, self.weights, self.capacity)

    def features(self) -> dict[str, float]:
        return helpers.totals(self.profits, self.weights, self.capacity)


class Conflicts(WithRivals):
    """`pairs` has rows of two items, counted from 0, that may not both be packed."""

    pairs: Ints

    def pairs_of_rivals(self) -> Ints:
        self.pairs = whole("pairs", self.pairs, (-1, 2), may_be_negative=True)
        helpers.check_pairs(self.pairs, self.items)
        return self.pairs

    def features(self) -> dict[str, float]:
        return super().features() | {"pairs": len(self.rivals.targets) // 2}

    @classmethod
    def read(cls, text: str) -> Self:
        """Items, pairs and capacity; the profits; the weights; and then the pairs, counted from 1."""
        numbers = helpers.whole_numbers(text)
        items, count, capacity = helpers.first_numbers(numbers, "items", "pairs", "capacity")
        sizes = {"the first line": 3, "profits": items, "weights": items, "pairs": 2 * count}
        _, profits, weights, pairs = helpers.in_parts(numbers, sizes)
        helpers.check_pairs(pairs.reshape(-1, 2), items, first_item=1)
        pairs -= 1
        return cls(profits, weights, capacity, pairs.reshape(-1, 2))

    def write(self) -> str:
        sizes = self.items, len(self.pairs), self.capacity
        return helpers.as_lines(sizes, self.profits, self.weights, *(self.pairs + 1))

    @classmethod
    def generate(cls, items: int, draw: Any, density: float = 0.05, tightness: float = 0.1) -> Self:
        pairs, profits, weights = helpers.random_pairs(draw, items, density), draw(1, 100, items), draw(1, 100, items)
        return cls(profits, weights, helpers.share_of(weights.sum(), tightness), pairs)
