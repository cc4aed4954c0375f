import numpy as np

import hstl


class Coverage(hstl.Kind):
    costs: np.ndarray  # Of each item.
    values: np.ndarray  # Of each element.
    covers: np.ndarray  # A row for each item, with True for each element that it covers.
    budget: int

    def __post_init__(self):
        self.items = len(self.costs)

    @hstl.compiled
    def score(self, packing):
        is_covered = self.covers[packing].sum(axis=0) > 0
        return self.values[is_covered].sum(), max(0, self.costs[packing].sum() - self.budget)

    def margins(self):
        counts = np.zeros(len(self.values), int)  # How many packed items cover each element.
        return hstl.Margins(gains=self.covers @ self.values, loads=self.costs, room=self.budget, notes=counts)

    def flip(self, packing, item, margins):
        counts, sign = margins.notes, 1 if packing[item] else -1
        for element in np.flatnonzero(self.covers[item]):
            others = counts[element] - (sign < 0)
            counts[element] += sign
            if others <= 1:  # An item gains an element's value only if no other packed item covers it.
                for user in np.flatnonzero(self.covers[:, element]):
                    if user != item and others == int(packing[user]):
                        margins.gains[user] -= sign * self.values[element]

    @classmethod
    def generate(cls, items, draw, density=0.05):
        covers = draw(1, 100, items * items).reshape(items, items) <= 100 * density
        return cls(draw(1, 50, items), draw(1, 100, items), covers, budget=2 * items)
