"""HSTL: each variable's chance of leaving the worst harmony's bit, bracketed over an epoch of steps."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hstl.algorithms.hstl import HSTL, Rates
from hstl.arrays import Floats, Words
from hstl.compiler.jit import kernel, with_methods
from hstl.engines.compiled.bits import ONE, Word, bit, padded_words, without_lowest
from hstl.engines.compiled.knapsack import Knapsack
from hstl.engines.compiled.memory import Memory
from hstl.engines.compiled.rng import Generator
from hstl.engines.compiled.sampler import (
    Brackets,
    Counts,
    draw,
    empty_brackets,
    empty_counts,
    level,
    pitch_flip,
    tally,
)
from hstl.engines.compiled.setup import Pace, Setup, progress_at
from hstl.engines.compiled.simd import lowest_one, prefetch
from hstl.problems.problem import Scaled

_rates_of: Any = kernel(HSTL.rates_at)  # The definition's own schedules, with `Limits` for its `self`.

_EPOCHS = 256
_SHORTEST_EPOCH = 32
_WORDS_IN_CACHE = 1024  # With longer rows, a step pushes the memory out of the processor's cache.
# A column's pattern is its number of ones times four, plus two for the best's bit and one for the worst's.
_PER_ONE, _PER_BEST, _PER_WORST = 4, 2, 1


@with_methods
class Limits(NamedTuple):
    """The ends of the schedules."""

    tp_max: float
    tp_min: float
    hmcr_min: float
    hmcr_max: float
    tlp_min: float
    tlp_max: float
    tlp_power: float
    par_max: float
    par_min: float
    bw_max: float
    bw_min: float
    mutations_max: float
    mutations_min: float

    def final_tp(self, items: int) -> float:
        return self.tp_min


@with_methods
class TeachingRule(NamedTuple):
    limits: Limits
    pace: Pace
    epoch: int  # Steps that one table lasts.
    patterns: Counts
    table: NDArray[np.uint32]  # Each pattern's bracket: the high end above, and the low end below.
    latest: Floats  # The last step that needed exact rates, and those rates: powers are slow.
    known_best: Words  # The best and the worst harmony as `patterns` has them.
    known_worst: Words
    brackets: Brackets

    def chance(self, memory: Memory, step: int, column: int) -> float:
        pattern, size = self.patterns[column], len(memory.rows)
        # Among pairs that differ here, a 1 beats a 0 more often than the reverse by the wins of the ones:
        # pairs of two ones cancel. Tied pairs pull either way, and so count half.
        lead = 0
        for slot in range(size):
            # All wins sum to 0, so doubling those of the ones leaves their sum. A product would become a branch.
            lead += memory.wins[slot] << bit(memory.rows[slot], column)
        away = (_split_pairs(pattern, size) + (-lead if pattern & _PER_WORST else lead)) / 2
        rates = _rates_now(self, step)
        leaves = _leaving(rates, rates, pattern, size, away)
        return 1 - leaves if pattern & _PER_WORST else leaves

    def expect(self, memory: Memory, column: int) -> None:
        if len(memory.best) > _WORDS_IN_CACHE:
            prefetch(self.patterns, column)
            for slot in range(len(memory.rows)):
                prefetch(memory.rows, slot * len(memory.best) + (column >> 6))

    def begin(self, memory: Memory) -> None:
        for slot in range(len(memory.rows)):
            tally(self.patterns, memory.rows[slot], _PER_ONE)
        _follow(self, memory, memory.rows[0], memory.rows[0])

    def improvise(self, knapsack: Knapsack, memory: Memory, rng: Generator, step: int, new: Words) -> int:
        if step >= self.pace.expiry[0]:
            self.pace.expiry[0] = step + self.epoch
            _tabulate(self, len(memory.rows), step)
            for column in range(self.brackets.items):
                _look_up(self, np.uint64(column), self.patterns[np.uint64(column)])
        draw(self, memory, rng, step, new)
        return int(memory.ends[1])

    def replaced(self, memory: Memory, slot: int, old: Words) -> None:
        _follow(self, memory, old, memory.rows[slot])


@kernel
def _rates_at(rule: TeachingRule, step: int) -> Rates:
    rates: Rates = _rates_of(rule.limits, progress_at(rule.pace, step), rule.brackets.items)
    return rates


@kernel
def _rates_now(rule: TeachingRule, step: int) -> Rates:
    kept = rule.latest
    if kept[0] != step:
        kept[0] = step
        kept[1], kept[2], kept[3], kept[4], kept[5], kept[6] = _rates_at(rule, step)
    return Rates(kept[1], kept[2], kept[3], kept[4], kept[5], kept[6])


@kernel
def _split_pairs(pattern: int, size: int) -> int:
    """The pairs of harmonies that differ in a column of this pattern."""
    ones = pattern // _PER_ONE
    return ones * (size - ones)


@kernel
def _leaving(rates: Rates, opposite: Rates, pattern: int, size: int, pairs_away: float) -> float:
    """The chance that a variable ends unlike the worst harmony's bit.

    A test succeeds at its value in `rates` and fails at its value in `opposite`. With both the same this
    is exact; with an epoch's lowest and highest values it bounds the chance from below, or from above.
    """
    ones, top, own = pattern // _PER_ONE, pattern & _PER_BEST, pattern & _PER_WORST
    from_memory = (size - ones if own else ones) / size
    # Teacher, x + r * (best - T_F * x). From 0, it crosses 0.5 half the time if best is 1. From 1, with
    # T_F = 1 or 2, it does so never or half the time if best is 1, and half or 3/4 of the time if not.
    from_teacher = (0.25 if top else 0.625) if own else (0.5 if top else 0.0)
    # Learner: a pair whose better harmony has the other bit, and whose worse has ours, moves it half the time.
    from_learner = pairs_away / (size * (size - 1) / 2) / 2
    from_pitch = rates.par * pitch_flip(rates.bw)
    otherwise = rates.tlp * (from_teacher + from_learner) / 2 + (1 - opposite.tlp) * from_pitch
    tuned = rates.tp * (rates.hmcr * from_memory + (1 - opposite.hmcr) * otherwise)
    return (1 - opposite.mutation) * tuned + rates.mutation / 2


@kernel
def _tabulate(rule: TeachingRule, size: int, step: int) -> None:
    """Bracket every pattern over the epoch from `step`, and over any order of the memory."""
    a = _rates_at(rule, step)
    b = _rates_at(rule, step + rule.epoch)
    low = Rates(min(a[0], b[0]), min(a[1], b[1]), min(a[2], b[2]), min(a[3], b[3]), min(a[4], b[4]), min(a[5], b[5]))
    high = Rates(max(a[0], b[0]), max(a[1], b[1]), max(a[2], b[2]), max(a[3], b[3]), max(a[4], b[4]), max(a[5], b[5]))
    for pattern in range(len(rule.table)):
        least = _leaving(low, high, pattern, size, 0.0)
        most = _leaving(high, low, pattern, size, float(_split_pairs(pattern, size)))
        if pattern & _PER_WORST:
            least, most = 1 - most, 1 - least
        rule.table[pattern] = level(most) << 16 | level(least)


@kernel
def _look_up(rule: TeachingRule, column: Word, pattern: int) -> None:
    ends = rule.table[np.uint64(pattern)]
    rule.brackets.low[column], rule.brackets.high[column] = ends, ends >> np.uint32(16)


@kernel
def _follow(rule: TeachingRule, memory: Memory, old: Words, new: Words) -> None:
    """Update the columns in which a replaced harmony, the best or the worst has changed."""
    top, bottom = memory.best, memory.worst
    for word in range(len(old)):
        changed = old[word] ^ new[word]
        changed |= (rule.known_best[word] ^ top[word]) | (rule.known_worst[word] ^ bottom[word])
        rule.known_best[word], rule.known_worst[word] = top[word], bottom[word]
        gone, come, best, worst = old[word], new[word], top[word], bottom[word]
        while changed:
            lane = lowest_one(changed)
            column = np.uint64(64 * word + lane)
            from_ones = (rule.patterns[column] & -_PER_ONE) + _PER_ONE * (_at(come, lane) - _at(gone, lane))
            pattern = from_ones + _PER_BEST * _at(best, lane) + _PER_WORST * _at(worst, lane)
            rule.patterns[column] = pattern
            _look_up(rule, column, pattern)
            changed = without_lowest(changed)


@kernel
def _at(word: Word, lane: int) -> int:
    return int(np.int64((word >> np.uint64(lane)) & ONE))


def setup(hstl: HSTL, problem: Scaled, pace: Pace) -> Setup:
    items = len(problem.profits)
    limits = {name: getattr(hstl, name) for name in Limits._fields} | {"tp_min": hstl.final_tp(items)}
    known_best, known_worst = np.zeros((2, padded_words(items)), np.uint64)
    rule = TeachingRule(
        limits=Limits(**limits),
        pace=pace,
        epoch=max(_SHORTEST_EPOCH, pace.budget // _EPOCHS),
        patterns=empty_counts(items),
        table=np.zeros(_PER_ONE * (hstl.hms + 1), np.uint32),
        latest=np.full(7, -1.0),
        known_best=known_best,
        known_worst=known_worst,
        brackets=empty_brackets(items),
    )
    return Setup(rule, hstl.hms, hstl.repair)
