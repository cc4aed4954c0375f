"""Chu and Beasley's genetic algorithm, step for step as in `hstl.algorithms.ga`."""

from typing import NamedTuple

import numpy as np

from hstl.algorithms.ga import FOUNDING_TRIES, GA, priced_order
from hstl.arrays import Ints, Words
from hstl.engines.compiled.bits import flip
from hstl.engines.compiled.greedy import Ranking, drop_and_add, rank_items
from hstl.engines.compiled.jit import kernel, with_methods
from hstl.engines.compiled.knapsack import Knapsack, add_if_fits, row_total, weigh
from hstl.engines.compiled.memory import Memory, holds, tournament
from hstl.engines.compiled.rng import Generator, choose, coins
from hstl.engines.compiled.setup import DISCARD, Pace, Setup
from hstl.problems.problem import Scaled


@with_methods
class GeneticRule(NamedTuple):
    ranking: Ranking
    mutations: int
    founding_steps: int
    shuffled: Ints  # Any order of the items, from which distinct ones are drawn.
    members: Ints  # How many slots are filled. They fill from the first, as a vacant one is the worst.

    def begin(self, memory: Memory) -> None:
        pass

    def improvise(self, knapsack: Knapsack, memory: Memory, rng: Generator, step: int, new: Words) -> int:
        if self.members[0] < len(memory.rows) and step < self.founding_steps:
            new[:] = 0
            weigh(knapsack, new, False)
            for drawn in range(len(self.shuffled)):
                if not add_if_fits(knapsack, new, _next_item(self.shuffled, rng, drawn)):
                    break
        else:
            mother, father = _tournament(memory, rng, self.members[0]), _tournament(memory, rng, self.members[0])
            for word in range(len(new)):
                differing = memory.rows[mother, word] ^ memory.rows[father, word]
                new[word] = memory.rows[mother, word] ^ (differing & coins(rng))
            for drawn in range(min(self.mutations, len(self.shuffled))):
                flip(new, _next_item(self.shuffled, rng, drawn))
            drop_and_add(knapsack, self.ranking, new, weigh(knapsack, new, False) > 0)
        return DISCARD if holds(memory, new, row_total(knapsack, 0, new)) else int(memory.ends[1])

    def replaced(self, memory: Memory, slot: int, old: Words) -> None:
        self.members[0] = max(self.members[0], slot + 1)


@kernel
def _next_item(shuffled: Ints, rng: Generator, drawn: int) -> int:
    """One step of Fisher and Yates's shuffle."""
    other = drawn + choose(rng, len(shuffled) - drawn)
    shuffled[drawn], shuffled[other] = shuffled[other], shuffled[drawn]
    return int(shuffled[drawn])


@kernel
def _tournament(memory: Memory, rng: Generator, members: int) -> int:
    return tournament(memory, choose(rng, members), choose(rng, members))


def setup(ga: GA, problem: Scaled, pace: Pace) -> Setup:
    rule = GeneticRule(
        ranking=rank_items(problem, priced_order(problem)),
        mutations=ga.mutations,
        founding_steps=FOUNDING_TRIES * ga.population,
        shuffled=np.arange(len(problem.profits)),
        members=np.zeros(1, np.int64),
    )
    return Setup(rule, ga.population, "none", keeps_worse=True, starts_vacant=True)
