"""ITHS: a variable's chance depends on its ones in each group, and on its best and worst bits."""

from typing import NamedTuple

import numpy as np

from hstl.algorithms.iths import ITHS
from hstl.arrays import Bits, Floats, Words
from hstl.compiler.jit import kernel, with_methods
from hstl.engines.compiled.bits import bit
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
    tally,
)
from hstl.engines.compiled.setup import Pace, Setup, progress_at
from hstl.engines.compiled.simd import count_ones
from hstl.problems.problem import Scaled

_EPOCHS = 512


@with_methods
class TunedRule(NamedTuple):
    hmcr: float
    par_max: float
    par_min: float
    pace: Pace
    epoch: int  # Steps that one set of brackets lasts.
    ones: Counts
    ones_in_a: Counts
    in_a: Bits
    census: Floats  # The size of group A, and the share of ones in the best harmony.
    brackets: Brackets

    def chance(self, memory: Memory, step: int, column: int) -> float:
        plain, pitched = _sources(self, memory, column)
        return _mix(self.hmcr, _par(self, step), plain, pitched)

    def expect(self, memory: Memory, column: int) -> None:
        pass

    def begin(self, memory: Memory) -> None:
        count_columns(self.ones, memory)

    def improvise(self, knapsack: Knapsack, memory: Memory, rng: Generator, step: int, new: Words) -> int:
        if step >= self.pace.expiry[0]:
            self.pace.expiry[0] = step + self.epoch
            _regroup(self, memory)
            _bracket(self, memory, _par(self, step), _par(self, step + self.epoch))
        draw(self, memory, rng, step, new)
        return int(memory.ends[1])

    def replaced(self, memory: Memory, slot: int, old: Words) -> None:
        tally(self.ones, old, -1)
        tally(self.ones, memory.rows[slot], 1)
        if self.in_a[slot]:
            tally(self.ones_in_a, old, -1)
            self.in_a[slot] = False
        self.pace.expiry[0] = 0


@kernel
def _par(rule: TunedRule, step: int) -> float:
    return rule.par_max - (rule.par_max - rule.par_min) * progress_at(rule.pace, step)


@kernel
def _mix(hmcr: float, par: float, plain: float, pitched: float) -> float:
    return hmcr * (plain + par * (pitched - plain)) + (1 - hmcr) / 2


@kernel
def _sources(rule: TunedRule, memory: Memory, column: int) -> tuple[float, float]:
    """The chance of a 1 from a uniformly chosen harmony: as it is, and after a pitch adjustment."""
    size, size_a, best_share = len(memory.rows), rule.census[0], rule.census[1]
    index = np.uint64(column)
    ones, ones_a = float(rule.ones[index]), float(rule.ones_in_a[index])
    zeros_a = size_a - ones_a
    top, bottom = float(bit(memory.best, column)), float(bit(memory.worst, column))

    # Group A, first formula: a uniform point between the best's bit and x is each of them half the time.
    between = (top * size_a + ones_a) / 2
    # Second formula: best - r * (worst + x) needs best = 1, and then reaches 0.5 always, half the time
    # or a quarter of the time as worst + x is 0, 1 or 2. So each 1 among them halves the chance.
    beyond = top * (1 - bottom / 2) * (zeros_a + ones_a / 2)
    # Group B: a uniform point between x and a uniformly chosen bit of the best harmony.
    group_b = (ones - ones_a + best_share * (size - size_a)) / 2
    return ones * (1 / size), ((between + beyond) / 2 + group_b) * (1 / size)


@kernel
def _regroup(rule: TunedRule, memory: Memory) -> None:
    size = len(memory.rows)
    # The mean profit, rounded up, from quotients and remainders because the plain sum could overflow.
    quotients = remainders = 0
    for profit in memory.profits:
        quotients += profit // size
        remainders += profit % size
    threshold = quotients + -(-remainders // size)
    size_a = best_ones = 0
    for slot in range(size):
        member = memory.profits[slot] >= threshold
        if member != rule.in_a[slot]:
            rule.in_a[slot] = member
            tally(rule.ones_in_a, memory.rows[slot], 1 if member else -1)
        size_a += member
    for word in memory.best:
        best_ones += count_ones(word)
    rule.census[0], rule.census[1] = size_a, best_ones / rule.brackets.items


@kernel
def _bracket(rule: TunedRule, memory: Memory, first_par: float, last_par: float) -> None:
    """The chance is linear in PAR, so its values at the two ends of an epoch bracket it."""
    for column in range(rule.brackets.items):
        plain, pitched = _sources(rule, memory, column)
        first, last = _mix(rule.hmcr, first_par, plain, pitched), _mix(rule.hmcr, last_par, plain, pitched)
        rule.brackets.low[column] = level(min(first, last))
        rule.brackets.high[column] = level(max(first, last))


def setup(iths: ITHS, problem: Scaled, pace: Pace) -> Setup:
    items, constant = len(problem.profits), iths.par_max == iths.par_min
    rule = TunedRule(
        hmcr=iths.hmcr,
        par_max=iths.par_max,
        par_min=iths.par_min,
        pace=pace,
        epoch=pace.budget if constant else -(-pace.budget // _EPOCHS),
        ones=empty_counts(items),
        ones_in_a=empty_counts(items),
        in_a=np.zeros(iths.hms, np.bool_),
        census=np.zeros(2),
        brackets=empty_brackets(items, tight=constant),
    )
    return Setup(rule, iths.hms, iths.repair)
