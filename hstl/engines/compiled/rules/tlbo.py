"""TLBO: a teacher step reads each column's count; a learner step is fair coins where two learners differ."""

from typing import NamedTuple

import numpy as np

from hstl.algorithms.tlbo import TLBO
from hstl.arrays import Words
from hstl.compiler.jit import with_methods
from hstl.engines.compiled.bits import padded_words
from hstl.engines.compiled.knapsack import Knapsack
from hstl.engines.compiled.memory import Memory
from hstl.engines.compiled.rng import Generator, choose, coins
from hstl.engines.compiled.rules.hs import CountRule, count_rule
from hstl.engines.compiled.sampler import draw
from hstl.engines.compiled.setup import Pace, Setup
from hstl.problems.problem import Scaled


@with_methods
class ClassRule(NamedTuple):
    # For T_F = 1 and 2, the chance that a teacher step flips a bit, by (own bit, teacher's bit):
    # (0, 1), (1, 0) and (1, 1). From (0, 0) the step leads down, and changes nothing.
    teacher_steps: tuple[CountRule, ...]
    flips: Words

    def begin(self, memory: Memory) -> None:
        for teacher_step in self.teacher_steps:
            teacher_step.begin(memory)

    def improvise(self, knapsack: Knapsack, memory: Memory, rng: Generator, step: int, new: Words) -> int:
        size = len(memory.rows)
        round_number, learner = divmod(step, size)
        own, teacher = memory.rows[learner], memory.best
        if round_number % 2 == 0:
            first = 3 * choose(rng, 2)
            for case in range(3):
                draw(self.teacher_steps[first + case], memory, rng, step, self.flips[case])
            for word in range(len(new)):
                gained = self.flips[0, word] & ~own[word] & teacher[word]
                lost = (self.flips[1, word] & ~teacher[word]) | (self.flips[2, word] & teacher[word])
                new[word] = gained | (own[word] & ~lost)
        else:
            # A step away from a worse learner keeps every bit. A step towards any other arrives half the time.
            other = (learner + 1 + choose(rng, size - 1)) % size
            towards = memory.rows[learner if memory.ranks[learner] > memory.ranks[other] else other]
            for word in range(len(new)):
                new[word] = own[word] ^ (coins(rng) & (own[word] ^ towards[word]))
        return learner

    def replaced(self, memory: Memory, slot: int, old: Words) -> None:
        for teacher_step in self.teacher_steps:
            teacher_step.replaced(memory, slot, old)


def setup(tlbo: TLBO, problem: Scaled, pace: Pace) -> Setup:
    items, mean = len(problem.profits), np.arange(tlbo.hms + 1) / tlbo.hms
    # A step of r * reach towards the other bit crosses 0.5 when r exceeds 0.5 / reach.
    reaches = [reach for f in (1, 2) for reach in (1 - f * mean, f * mean, f * mean - 1)]
    teacher_steps = tuple(count_rule(1 - 0.5 / np.maximum(reach, 0.5), items) for reach in reaches)
    return Setup(ClassRule(teacher_steps, np.zeros((3, padded_words(items)), np.uint64)), tlbo.hms, tlbo.repair)
