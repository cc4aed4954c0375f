"""Kinds as users would write them, from the manual."""

import numpy as np

import hstl
from hstl.kinds import whole_numbers


class Forfeits(hstl.Kind):
    """Pairs cost profit, and so does the knapsack itself. Plain Python, in tenths, with only a score."""

    profit_decimals = 1
    profits: np.ndarray
    weights: np.ndarray
    costs: np.ndarray
    capacity: int
    fee: int = 0

    def __post_init__(self):
        self.items = len(self.profits)

    def score(self, packing):
        profit = self.profits[packing].sum() - self.costs[packing][:, packing].sum() // 2 - self.fee
        return profit, max(0, self.weights[packing].sum() - self.capacity)

    @classmethod
    def generate(cls, items, draw, fee=0):
        costs = np.triu((draw(2, 15, items**2) * (draw(1, items, items**2) <= 12)).reshape(items, items), 1)
        return cls(draw(5, 25, items), draw(3, 20, items), costs + costs.T, 3 * items, fee)


class QuickForfeits(Forfeits):
    @hstl.compiled
    def score(self, packing):
        profit = self.profits[packing].sum() - self.costs[packing][:, packing].sum() // 2 - self.fee
        return profit, max(0, self.weights[packing].sum() - self.capacity)

    def margins(self):
        return hstl.Margins(self.profits, self.weights, self.capacity)

    def flip(self, packing, item, margins):
        for other in range(self.items):
            margins.gains[other] -= self.costs[item, other] * (1 if packing[item] else -1)


class Demands(hstl.Kind):
    """Some loads have a minimum, so the empty packing is infeasible. Profits may be negative."""

    profits: np.ndarray
    weights: np.ndarray
    capacities: np.ndarray
    supplies: np.ndarray
    demands: np.ndarray

    def __post_init__(self):
        self.items = len(self.profits)
        self.rows, self.limits = np.vstack([self.weights, -self.supplies]), np.append(self.capacities, -self.demands)

    @hstl.compiled
    def score(self, packing):
        return self.profits[packing].sum(), np.maximum(self.rows[:, packing].sum(axis=1) - self.limits, 0).sum()

    def margins(self):
        return hstl.Margins(self.profits, self.rows, self.limits)

    @classmethod
    def read(cls, text):
        profits, weights, supplies = whole_numbers(text)[2:].reshape(3, -1)
        return cls(profits, [weights], whole_numbers(text)[:1], [supplies], whole_numbers(text)[1:2])

    @classmethod
    def generate(cls, items, draw, rows=2, demand=0.45, most=100):
        weights, supplies = draw(1, 1000, 2 * rows * items).reshape(2, rows, items)
        demands = (demand * supplies.sum(axis=1)).astype(int)
        return cls(draw(most - 150, most, items), weights, weights.sum(axis=1) // 2, supplies, demands)
