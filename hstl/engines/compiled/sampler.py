"""Drawing a whole harmony from each variable's chance of becoming 1.

Memory holds bits, so a rule comes down to that chance, given the variable's column of memory. A rule
keeps a 16-bit bracket around each chance. A step draws the first 16 bits of a uniform number for 32
variables at once: below the bracket gives 1 and above it gives 0. The few that land inside are settled
against the exact chance with 53 more bits. So brackets decide only the speed, never the distribution.
"""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from hstl.arrays import Ints, Words
from hstl.compiler.jit import kernel
from hstl.engines.compiled.bits import padded_words, without_lowest
from hstl.engines.compiled.memory import Memory
from hstl.engines.compiled.rng import Generator, advance, load_lanes, save_lanes, uniform
from hstl.engines.compiled.simd import SHORT_LANES, aligned, below, equal, load, lowest_one, store

Counts = NDArray[np.int32]
Shorts = NDArray[np.uint16]

_LEVEL_BITS = 16
_LEVELS = 2**_LEVEL_BITS
_LOOK_AHEAD = 4
_HALF_WORD = np.uint64(2**32 - 1)


class Brackets(NamedTuple):
    items: int
    is_tight: bool
    low: Shorts
    high: Shorts
    draws: Shorts  # Scratch space for one vector of draws.
    unsettled: Ints  # Column * 65536 + draw, for the draws inside their bracket.


class Chances(Protocol):
    @property
    def brackets(self) -> Brackets: ...

    def chance(self, memory: Memory, step: int, column: int) -> float:
        """The exact chance that this variable becomes 1."""

    def expect(self, memory: Memory, column: int) -> None:
        """This variable's chance will soon be asked for."""


def empty_brackets(items: int, *, tight: bool = False) -> Brackets:
    """`tight` is for chances known exactly in advance, whose two ends can share one array."""
    low, high = aligned((2, 64 * padded_words(items)), np.uint16)
    draws = np.zeros(SHORT_LANES, np.uint16)
    return Brackets(items, tight, low, low if tight else high, draws, np.empty(len(low), np.int64))


@kernel
def level(chance: float) -> int:
    """The 16-bit draw whose interval holds this chance."""
    return max(0, min(int(chance * _LEVELS), _LEVELS - 1))


@kernel
def pitch_flip(bandwidth: float) -> float:
    """The chance that adding a uniform draw from (-bandwidth, bandwidth) carries a bit across 0.5."""
    return (bandwidth - 0.5) / (2 * bandwidth) if bandwidth > 0.5 else 0.0


@kernel
def _draw_against(brackets: Brackets, rng: Generator, new: Words, is_tight: bool) -> int:
    """Returns how many draws are left unsettled."""
    halves = new.view(np.uint32)
    state, count = load_lanes(rng), 0
    for half in range(-(-brackets.items // SHORT_LANES)):
        first = half * SHORT_LANES
        draws, state = advance(state)
        low = load(brackets.low, first)
        ones = below(draws, low)
        halves[np.uint64(half)] = ones
        inside = equal(draws, low) if is_tight else (ones | below(load(brackets.high, first), draws)) ^ _HALF_WORD
        if inside:
            store(brackets.draws, 0, draws)
            while inside:
                lane = lowest_one(inside)
                brackets.unsettled[count] = (first + lane) * _LEVELS + brackets.draws[lane]
                count += 1
                inside = without_lowest(inside)
    save_lanes(rng, state)
    return count


@kernel
def draw(rule: Chances, memory: Memory, rng: Generator, step: int, new: Words) -> None:
    brackets = rule.brackets
    # Two calls, so that each gets a loop of its own.
    count = _draw_against(brackets, rng, new, True) if brackets.is_tight else _draw_against(brackets, rng, new, False)
    for index in range(count):
        rule.expect(memory, brackets.unsettled[min(index + _LOOK_AHEAD, count - 1)] >> _LEVEL_BITS)
        column, drawn = brackets.unsettled[index] >> _LEVEL_BITS, brackets.unsettled[index] & (_LEVELS - 1)
        if column < brackets.items:
            is_one = drawn + uniform(rng) < rule.chance(memory, step, column) * _LEVELS
            new[np.uint64(column >> 6)] ^= np.uint64(is_one) << np.uint64(column & 63)


@kernel
def tally(counts: Counts, row: Words, amount: int) -> None:
    """Add `amount` to the count of each column that is 1 in `row`."""
    halves = row.view(np.uint32)
    for half in range(len(halves)):
        bits = halves[half]
        for lane in range(32):
            counts[np.uint64(32 * half + lane)] += amount * ((bits >> np.uint32(lane)) & np.uint32(1))


@kernel
def count_columns(counts: Counts, memory: Memory) -> None:
    for slot in range(len(memory.rows)):
        tally(counts, memory.rows[slot], 1)


def empty_counts(items: int) -> Counts:
    return np.zeros(64 * padded_words(items), np.int32)
