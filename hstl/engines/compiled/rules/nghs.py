"""NGHS: fair coins where the best and the worst differ, and a few flips."""

import math
from typing import NamedTuple

import numpy as np

from hstl.algorithms.nghs import NGHS
from hstl.arrays import Words
from hstl.compiler.jit import with_methods
from hstl.engines.compiled.bits import flip
from hstl.engines.compiled.knapsack import Knapsack
from hstl.engines.compiled.memory import Memory
from hstl.engines.compiled.rng import Generator, advance, load_lanes, save_lanes, uniform
from hstl.engines.compiled.setup import Pace, Setup
from hstl.engines.compiled.simd import LANES, load, store
from hstl.problems.problem import Scaled


@with_methods
class GlobalRule(NamedTuple):
    items: int
    skip_scale: float  # 1 / ln(1 - chance of a flip); 0 for no flips.

    def begin(self, memory: Memory) -> None:
        pass

    def improvise(self, knapsack: Knapsack, memory: Memory, rng: Generator, step: int, new: Words) -> int:
        # The clipped reflection is the best's bit, and a uniform step towards it arrives half the time.
        state = load_lanes(rng)
        for word in range(0, len(new), LANES):
            heads, state = advance(state)
            start = load(memory.worst, word)
            store(new, word, start ^ (heads & (start ^ load(memory.best, word))))
        save_lanes(rng, state)

        # The gaps between independent flips are geometric, so jump from one to the next.
        column = -1.0
        while self.skip_scale:
            column += 1 + np.floor(math.log(1 - uniform(rng)) * self.skip_scale)
            if not column < self.items:
                break
            flip(new, int(column))
        return int(memory.ends[1])

    def replaced(self, memory: Memory, slot: int, old: Words) -> None:
        pass


def setup(nghs: NGHS, problem: Scaled, pace: Pace) -> Setup:
    items = len(problem.profits)
    flips = min(1, nghs.mutations / items) / 2  # A mutated variable is a fair coin.
    return Setup(GlobalRule(items, 1 / math.log1p(-flips) if flips else 0.0), nghs.hms, nghs.repair, keeps_worse=True)
