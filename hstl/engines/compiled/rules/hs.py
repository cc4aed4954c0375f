"""HS, EHS and random search: a variable's chance depends only on how many ones its column holds."""

from typing import NamedTuple

import numpy as np

from hstl.algorithms import EHS, HS, RandomSearch
from hstl.arrays import Floats, Words
from hstl.compiler.jit import with_methods
from hstl.engines.compiled.bits import bit, without_lowest
from hstl.engines.compiled.knapsack import Knapsack
from hstl.engines.compiled.memory import Memory
from hstl.engines.compiled.rng import Generator
from hstl.engines.compiled.sampler import (
    Brackets,
    Counts,
    count_columns,
    draw,
    empty_brackets,
    empty_counts,
    level,
    pitch_flip,
)
from hstl.engines.compiled.setup import Pace, Setup
from hstl.engines.compiled.simd import lowest_one
from hstl.problems.problem import Scaled


@with_methods
class CountRule(NamedTuple):
    chances: Floats  # By the number of ones.
    ones: Counts
    brackets: Brackets

    def chance(self, memory: Memory, step: int, column: int) -> float:
        return float(self.chances[self.ones[column]])

    def expect(self, memory: Memory, column: int) -> None:
        pass

    def begin(self, memory: Memory) -> None:
        count_columns(self.ones, memory)
        for column in range(self.brackets.items):
            self.brackets.low[column] = level(self.chances[self.ones[column]])

    def improvise(self, knapsack: Knapsack, memory: Memory, rng: Generator, step: int, new: Words) -> int:
        draw(self, memory, rng, step, new)
        return int(memory.ends[1])

    def replaced(self, memory: Memory, slot: int, old: Words) -> None:
        for word in range(len(old)):
            changed = old[word] ^ memory.rows[slot, word]
            while changed:
                column = np.uint64(64 * word + lowest_one(changed))
                ones = self.ones[column] + 1 - 2 * bit(old, int(np.int64(column)))
                self.ones[column] = ones
                self.brackets.low[column] = level(self.chances[np.uint64(ones)])
                changed = without_lowest(changed)


def count_rule(chances: Floats, items: int) -> CountRule:
    return CountRule(chances, empty_counts(items), empty_brackets(items, tight=True))


def setup(algorithm: HS | EHS | RandomSearch, problem: Scaled, pace: Pace) -> Setup:
    share = np.arange(algorithm.hms + 1) / algorithm.hms
    if isinstance(algorithm, RandomSearch):
        chances = np.full(len(share), 0.5)
    else:
        bandwidths = algorithm.bandwidths(share) if isinstance(algorithm, EHS) else np.full(len(share), algorithm.bw)
        # Memory gives a 1 as often as the column holds one, a pitch adjustment may flip what memory gave,
        # and a value not taken from memory is a fair coin.
        flips = algorithm.par * np.array([pitch_flip(bandwidth) for bandwidth in bandwidths.tolist()])
        chances = algorithm.hmcr * (share * (1 - flips) + (1 - share) * flips) + (1 - algorithm.hmcr) / 2
    return Setup(count_rule(chances, len(problem.profits)), algorithm.hms, algorithm.repair)
