"""Chu and Beasley's genetic algorithm, step for step as in `hstl.algorithms.ga`."""

from typing import NamedTuple

import numpy as np

from hstl.algorithms.base import start_of
from hstl.algorithms.ga import FOUNDING_TRIES, GA
from hstl.arrays import Ints, Words
from hstl.compiler.jit import kernel, with_methods
from hstl.engines.compiled.bits import flip
from hstl.engines.compiled.knapsack import Knapsack, add_if_fits, row_total, weigh
from hstl.engines.compiled.memory import Memory, holds, tournament
from hstl.engines.compiled.repair import Ranking, is_due, ranking_for, repair
from hstl.engines.compiled.rng import Generator, choose, coins
from hstl.engines.compiled.setup import DISCARD, Pace, Setup
from hstl.evaluation.repair import NAMED, Method
from hstl.evaluation.start import COINS
from hstl.problems.problem import Scaled


@with_methods
class GeneticRule(NamedTuple):
    method: Method
    ranking: Ranking
    has_start: bool
    mutations: int
    founding_steps: int
    shuffled: Ints  # Any order of the items, from which distinct ones are drawn.
    members: Ints  # How many slots are filled. They fill from the first, as a vacant one is the worst.

    def begin(self, memory: Memory) -> None:
        pass

    def improvise(self, knapsack: Knapsack, memory: Memory, rng: Generator, step: int, new: Words) -> int:
        is_start = step == 0 and self.has_start
        is_founder = not is_start and self.members[0] < len(memory.rows) and step < self.founding_steps
        if is_founder:
            new[:] = 0
            weigh(knapsack, new, False)
            for drawn in range(len(self.shuffled)):
                if not add_if_fits(knapsack, new, _next_item(self.shuffled, rng, drawn)):
                    break
        elif not is_start:
            mother, father = _tournament(memory, rng, self.members[0]), _tournament(memory, rng, self.members[0])
            for word in range(len(new)):
                differing = memory.rows[mother, word] ^ memory.rows[father, word]
                new[word] = memory.rows[mother, word] ^ (differing & coins(rng))
            for drawn in range(min(self.mutations, len(self.shuffled))):
                flip(new, _next_item(self.shuffled, rng, drawn))
        violation = weigh(knapsack, new, False)
        if not is_founder and is_due(self.method, memory.ranks[memory.ends[0]] >= 0):
            repair(self.method, knapsack, self.ranking, new, violation > 0, rng)
            violation = 0
        rank = -violation if violation else row_total(knapsack, 0, new)
        return DISCARD if holds(memory, new, rank) else int(memory.ends[1])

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
        method=NAMED[ga.repair].method,
        ranking=ranking_for(problem, NAMED[ga.repair].method),
        has_start=start_of(ga) != COINS,
        mutations=ga.mutations,
        founding_steps=FOUNDING_TRIES * ga.population,
        shuffled=np.arange(len(problem.profits)),
        members=np.zeros(1, np.int64),
    )
    return Setup(rule, ga.population, "none", keeps_worse=True, starts_vacant=True)
