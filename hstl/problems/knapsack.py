"""The plain knapsack as a kind. The engines and the exact solvers have a fast path for it, through `Scaled`."""

import numpy as np

from hstl.arrays import Bits, Ints
from hstl.problems.kind import Kind, Margins


class Knapsack(Kind):
    """Profits and weights simply add up, so no flip changes another item's margins."""

    profits: Ints
    weights: Ints
    capacities: Ints

    def __post_init__(self) -> None:
        self.items = len(self.profits)

    def score(self, packing: Bits) -> tuple[int, int]:
        return int(self.profits @ packing), int(np.maximum(self.weights @ packing - self.capacities, 0).sum())

    def margins(self) -> Margins:
        return Margins(self.profits, self.weights, self.capacities)
