"""The knapsack problem with conflicts, also called disjunctively constrained (Yamada, Kataoka and Watanabe, 2002)."""

import re
from typing import Any, Self

import numpy as np

from hstl import Margins, compiled
from hstl.arrays import Bits, Ints
from hstl.kinds import helpers, reading
from hstl.kinds.helpers import linked, links, whole

_AMPL_SIZES = {name: re.compile(rf"\bparam\s+{name}\s*:=\s*(\d{{1,15}})(?=[ \t]*(;|$))", re.MULTILINE) for name in "nc"}
_AMPL_COMMENT = re.compile(r"#[^\n]*|/\*.*?(\*/|\Z)", re.DOTALL)
_AMPL_START = re.compile(r"\bparam\s+n\s*:=")
_AMPL_ITEMS = re.compile(r"\bparam\s*:\s*V\s*:\s*(?P<columns>p\s+w|w\s+p)\s*:=(?P<numbers>[^;]*);")
_AMPL_PAIRS = re.compile(r"\bset\s+E\s*:=(?P<numbers>[^;]*);")


class WithRivals(reading.ShippedKind):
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

    other_words = ("pair0s",)
    other_layouts = (
        "n m capacity [profit weight] (pair pair)*",
        "n m [profit] capacity [weight] (pair pair)*",
        "n m [profit] [weight] capacity (pair pair)*",
        "n m [profit] [weight] (pair pair)* capacity",
        "n capacity m [profit] [weight] (pair pair)*",
        "n capacity m [profit weight] (pair pair)*",
        "n capacity [profit] [weight] m (pair pair)*",
        "n capacity [profit weight] m (pair pair)*",
    )

    def pairs_of_rivals(self) -> Ints:
        self.pairs = whole("pairs", self.pairs, (-1, 2), may_be_negative=True)
        helpers.check_pairs(self.pairs, self.items)
        return self.pairs

    def features(self) -> dict[str, float]:
        return super().features() | {"pairs": len(self.rivals.targets) // 2}

    @staticmethod
    def recognises(text: str) -> bool:
        if _AMPL_START.search(text[:2000]) and _AMPL_PAIRS.search(text):
            return True
        if not (found := reading.THREE_NUMBERS.match(reading.without_captions(text[:2000]))):
            return False
        items, pairs = int(found[1]), int(found[2])
        is_possible = items > 2 and 0 < pairs <= items * (items - 1) and 4 * (items + pairs) <= len(text)
        ends_in_a_pair = len(text.rstrip()[-200:].rpartition("\n")[2].split()) == 2
        return is_possible and ends_in_a_pair and len(reading.numbers_if_any(text)) == 3 + 2 * (items + pairs)

    @classmethod
    def read(cls, text: str) -> Self:
        """Items, pairs and capacity; the profits; the weights; and then the pairs. Or AMPL data."""
        if _AMPL_START.search(text[:2000]):
            return cls._from_ampl(_AMPL_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text))
        numbers = reading.whole_numbers(text)
        items, count, capacity = reading.first_numbers(numbers, "items", "pairs", "capacity")
        sizes = {"the counts": 2, "the capacity": 1, "profits": items, "weights": items, "pairs": 2 * count}
        *_, profits, weights, pairs = reading.in_parts(numbers, sizes, text)
        reading.check_not_rows(text, 3, items)
        return cls.from_layout(pairs.reshape(-1, 2), profits=profits, weights=weights, capacity=capacity)

    @classmethod
    def from_layout(cls, pairs: Any = None, pair0s: Any = None, **data: Any) -> Self:
        return cls(pairs=helpers.pairs_from_0(pairs, pair0s, np.size(data.get("profits", ()))), **data)

    @classmethod
    def _from_ampl(cls, text: str) -> Self:
        """As in Set II: n, the capacity c, the items V with their p and w, and the pairs E."""
        stated = {name: pattern.search(text) for name, pattern in _AMPL_SIZES.items()}
        table, edges = _AMPL_ITEMS.search(text), _AMPL_PAIRS.search(text)
        if not (stated["n"] and stated["c"] and table and edges):
            raise ValueError("AMPL data needs param n, param c, `param : V : p w` and set E, each up to its `;`.")
        if (statements := text.count(":=")) != 4:
            raise ValueError(
                f"its AMPL data has {statements:,} statements, and hstl reads only n, c, V and E, once each."
            )
        items, rows, pairs = int(stated["n"][1]), _numbers_in(table), _numbers_in(edges)
        if len(rows) != 3 * items or len(pairs) % 2:
            raise ValueError(
                f"V should have {3 * items:,} numbers and E pairs, but they have {len(rows):,} and {len(pairs):,}."
            )
        labels, *columns = rows.reshape(-1, 3).T
        first_item = int(labels[0]) if items else 0
        if not np.array_equal(labels, first_item + np.arange(items)):
            raise ValueError("the items in V must be numbered one after another.")
        helpers.check_pairs(pairs.reshape(-1, 2), items, first_item)
        profits, weights = columns if table["columns"].startswith("p") else columns[::-1]
        return cls(profits, weights, int(stated["c"][1]), pairs.reshape(-1, 2) - first_item)

    def write(self) -> str:
        sizes = self.items, len(self.pairs), self.capacity
        return reading.as_lines(sizes, self.profits, self.weights, *(self.pairs + 1))

    @classmethod
    def generate(cls, items: int, draw: Any, density: float = 0.05, tightness: float = 0.1) -> Self:
        pairs, profits, weights = helpers.random_pairs(draw, items, density), draw(1, 100, items), draw(1, 100, items)
        return cls(profits, weights, helpers.share_of(weights.sum(), tightness), pairs)


def _numbers_in(statement: re.Match[str]) -> Ints:
    lines_above = "\n" * statement.string.count("\n", 0, statement.start("numbers"))  # For a fault's message.
    return reading.whole_numbers(lines_above + re.sub(r"[()]", " ", statement["numbers"]))
