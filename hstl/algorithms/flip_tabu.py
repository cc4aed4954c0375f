"""Our own search for any kind of problem. All that it knows is what each flip would change."""

import numpy as np

from hstl import Algorithm, Evaluator, Margins, Problem, compiled, parameter
from hstl.arrays import Bits, Floats, Ints

NONE = -1
TINY = 1e-12  # The cost of an item that takes no room.
RANDOM_ITEMS = 3  # Added after a shake.


class FlipTabu(Algorithm):
    """Ours: add good items whether they fit or not, drop the worst until the packing fits, and fill what is left.

    Items are judged by their gain for their load, with some `noise`. One that was added must stay for up to `stay`
    steps, and one that was dropped stays out for up to `ban`. After `patience` steps without a gain, a share of the
    packing is dropped. Each flip that it makes is one evaluation, but it sees all other flips for nothing.
    """

    noise: float = parameter(0.1, 0, 1, vary=(0, 0.4))
    stay: int = parameter(3, 1, 1000, vary=(1, 10))
    ban: int = parameter(9, 1, 1000, vary=(2, 30))
    patience: int = parameter(1500, 1, 10**9, vary=(100, 10_000), log=True)
    shake: float = parameter(0.4, 0, 1)
    closely: float = parameter(0.5, 0, 1)

    @compiled
    def search(self, evaluate: Evaluator, rng: np.random.Generator) -> None:
        packing, capacities = evaluate.current, np.abs(evaluate.margins().room)
        free_at, prices = np.zeros(len(packing), np.int64), np.zeros(len(capacities))
        best = evaluate(packing).rank
        last_gain = 0

        for step in range(evaluate.budget):
            # A constraint with no room at all is priced so that a unit of it costs as much as a packed item.
            count = max(1, np.count_nonzero(packing)) if capacities.min() == 0 else 1
            for row in range(len(prices)):
                prices[row] = 1 / (capacities[row] if capacities[row] else count)

            if step - last_gain > self.patience:
                rank = best = self.shake_up(evaluate, rng, free_at, step)
                best, last_gain = -(2**62), step
            for _ in range(1 + rng.integers(2)):
                item = self.most_efficient(evaluate.margins(), packing, prices, free_at, step, rng, False)
                rank = self.flip(evaluate, item if item != NONE else rng.integers(len(packing)), free_at, step, rng)

            is_close = rng.random() < self.closely
            for is_filling in (False, True):
                while True:
                    if is_filling:
                        item = self.most_efficient(evaluate.margins(), packing, prices, free_at, step, rng, True)
                    else:
                        item = self.cheapest_relief(evaluate.margins(), packing, prices, free_at, step, rng, is_close)
                    if item == NONE:
                        break
                    rank = self.flip(evaluate, item, free_at, step, rng)
            if rank > best:
                best, last_gain = rank, step

    def flip(self, evaluate: Evaluator, item: int, free_at: Ints, step: int, rng: np.random.Generator) -> int:
        rank = evaluate.flips(item).rank
        evaluate.accept()
        free_at[item] = step + 1 + rng.integers(self.stay if evaluate.current[item] else self.ban)
        return rank

    def shake_up(self, evaluate: Evaluator, rng: np.random.Generator, free_at: Ints, step: int) -> int:
        share, rank = self.shake if rng.random() < 0.5 else 1.0, 0
        for item in np.flatnonzero(evaluate.current):
            if rng.random() < share:
                self.flip(evaluate, item, free_at, step, rng)
        for _ in range(RANDOM_ITEMS):
            rank = self.flip(evaluate, rng.integers(len(free_at)), free_at, step, rng)
        return rank

    def most_efficient(
        self,
        margins: Margins,
        packing: Bits,
        prices: Floats,
        free_at: Ints,
        step: int,
        rng: np.random.Generator,
        must_fit: bool,
    ) -> int:
        """The flip that gains most for the room that it takes. Dropping an item that costs profit is one too."""
        gains, loads, room = margins.gains, margins.loads, margins.room
        chosen, best = NONE, 0.0
        for item in range(len(packing)):
            sign = 1 - 2 * int(packing[item])
            if must_fit and sign * loads[0, item] > room[0]:
                continue
            gain, cost, fits = sign * gains[item], TINY, True
            for row in range(len(room)):
                cost += prices[row] * max(0, sign * loads[row, item])
                fits &= sign * loads[row, item] <= room[row]
            if gain * (1 + self.noise) > best * cost and free_at[item] <= step and (fits or not must_fit):
                efficiency = gain * (1 + self.noise * rng.random()) / cost
                if efficiency > best:
                    chosen, best = item, efficiency
        return chosen

    def cheapest_relief(
        self,
        margins: Margins,
        packing: Bits,
        prices: Floats,
        free_at: Ints,
        step: int,
        rng: np.random.Generator,
        is_close: bool,
    ) -> int:
        """The flip that loses least for the violation that it removes. With `is_close`, room to spare is no relief."""
        gains, loads, room = margins.gains, margins.loads, margins.room
        if room.min() >= 0:
            return NONE
        chosen, best, worst_row = NONE, np.inf, (room * prices).argmin()
        for item in range(len(packing)):
            sign = 1 - 2 * int(packing[item])
            if sign * loads[worst_row, item] > 0 or (sign > 0 and loads[worst_row, item] == 0) or free_at[item] > step:
                continue
            relief = TINY
            for row in range(len(room)):
                load = sign * loads[row, item]
                excess = load - room[row] if room[row] < 0 and not is_close else max(0, load - room[row])
                relief += prices[row] * (max(0, -room[row]) - excess)
            loss = -sign * gains[item]
            if relief > 0 and loss < best * relief:
                price = loss * (1 + self.noise * rng.random()) / relief
                if price < best:
                    chosen, best = item, price
        return chosen

    @classmethod
    def rough_seconds(cls, problem: Problem, budget: int) -> float:
        return budget * (1e-7 + 2e-9 * problem.items * problem.constraints)
