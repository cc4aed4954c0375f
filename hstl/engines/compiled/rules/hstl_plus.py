"""`hstl_plus`, step for step as in `hstl.algorithms.hstl_plus`, on the problem cut down to its focus."""

from typing import NamedTuple

import numpy as np

from hstl.algorithms.focus import find_focus
from hstl.algorithms.hstl_plus import ATTEMPTS, HEARD, HSTLPlus
from hstl.arrays import Floats, Ints, Words
from hstl.compiler.jit import kernel, with_methods
from hstl.engines.compiled.bits import bit, copy_row, flip
from hstl.engines.compiled.knapsack import Knapsack, add_if_fits, drop, row_total, weigh
from hstl.engines.compiled.memory import VACANT, Memory, holds, tournament
from hstl.engines.compiled.rng import Generator, choose, coins, uniform
from hstl.engines.compiled.setup import DISCARD, Core, Pace, Setup, progress_at
from hstl.problems.problem import Scaled

_MIXER = np.uint64(0x9E3779B97F4A7C15)
_SIZE, _FILLED, _WORST = range(3)


@with_methods
class FocusedRule(NamedTuple):
    pace: Pace
    shrinkage: int
    tlp: float
    hmcr: float
    pitches: float
    swap: float
    attempts: int
    start_chances: Floats
    picks: Ints
    orders: Ints
    heard: Words  # Hashes, each in the one place that its own bits choose.
    slots: Ints  # The slots still in use, the filled ones first.
    state: Ints  # How many are in use, how many are filled, and where in `slots` the worst is.

    def begin(self, memory: Memory) -> None:
        pass

    def improvise(self, knapsack: Knapsack, memory: Memory, rng: Generator, step: int, new: Words) -> int:
        size = len(self.slots) - int(self.shrinkage * progress_at(self.pace, step))
        while self.state[_SIZE] > size:
            self.state[_SIZE] -= 1
            if self.state[_FILLED] > self.state[_SIZE]:
                self.state[_FILLED] -= 1
                self.slots[self.state[_WORST]] = self.slots[self.state[_FILLED]]
            _survey(self, memory)

        for attempt in range(self.attempts):
            if step < len(self.slots):
                new[:] = 0
                for item in range(len(self.start_chances)):
                    if uniform(rng) < self.start_chances[item]:
                        flip(new, item)
            else:
                _vary(self, memory, rng, new, attempt > 0)
            if _hear(self, new):
                break
        _drop_and_add(knapsack, new, self.orders[choose(rng, len(self.orders))], weigh(knapsack, new, False) > 0)
        _hear(self, new)

        slot, profit = self.slots[self.state[_WORST]], row_total(knapsack, 0, new)
        return DISCARD if profit <= memory.ranks[slot] or holds(memory, new, profit) else int(slot)

    def replaced(self, memory: Memory, slot: int, old: Words) -> None:
        _survey(self, memory)


@kernel
def _drop_and_add(knapsack: Knapsack, packing: Words, order: Ints, overweight: bool) -> None:
    """The greedy repair, item by item: the core is small, and the order changes at every step."""
    position = len(order)
    while overweight:
        position -= 1
        if bit(packing, order[position]):
            overweight = not drop(knapsack, packing, order[position])
    for position in range(len(order)):
        if not bit(packing, order[position]):
            add_if_fits(knapsack, packing, order[position])


@kernel
def _survey(rule: FocusedRule, memory: Memory) -> None:
    worst = filled = 0
    lowest = memory.ranks[rule.slots[0]]
    for position in range(rule.state[_SIZE]):
        rank = memory.ranks[rule.slots[position]]
        filled += rank != VACANT
        if rank < lowest:
            worst, lowest = position, rank
    rule.state[_FILLED], rule.state[_WORST] = filled, worst


@kernel
def _member(rule: FocusedRule, rng: Generator) -> int:
    return int(rule.slots[choose(rng, rule.state[_FILLED])])


@kernel
def _vary(rule: FocusedRule, memory: Memory, rng: Generator, new: Words, must_pitch: bool) -> None:
    base = tournament(memory, _member(rule, rng), _member(rule, rng))
    leader, other = _member(rule, rng), _member(rule, rng)
    if uniform(rng) < rule.tlp:
        better = tournament(memory, leader, other)
        leader, other = better, leader + other - better
    elif uniform(rng) < rule.hmcr:
        other = base
    else:
        other, must_pitch = leader, True
    # Where `leader` and `other` differ, take the leader's bit on a fair coin.
    copy_row(memory.rows[base], new)
    for word in range(_words(rule)):
        led = memory.rows[leader, word]
        new[word] ^= coins(rng) & (led ^ memory.rows[other, word]) & (led ^ new[word])

    for _ in range(max(int(rule.pitches + uniform(rng)), int(must_pitch))):
        item = rule.picks[choose(rng, len(rule.picks))]
        flip(new, item)
        for _ in range(rule.attempts if uniform(rng) < rule.swap else 0):
            partner = rule.picks[choose(rng, len(rule.picks))]
            if partner != item and bit(new, partner) == bit(new, item):
                flip(new, partner)
                break


@kernel
def _words(rule: FocusedRule) -> int:
    return -(-len(rule.start_chances) // 64)


@kernel
def _hear(rule: FocusedRule, harmony: Words) -> bool:
    """Remember the harmony, and say whether it is new."""
    digest = _MIXER
    for word in range(_words(rule)):
        digest = (digest ^ harmony[word]) * _MIXER
        digest = (digest ^ (digest >> np.uint64(32))) * _MIXER
    place = (digest >> np.uint64(32)) & np.uint64(len(rule.heard) - 1)
    is_new = rule.heard[place] != digest
    rule.heard[place] = digest
    return bool(is_new)


def setup(plus: HSTLPlus, problem: Scaled, pace: Pace) -> Setup:
    focus = find_focus(problem, plus.core, plus.blur)
    rule = FocusedRule(
        pace=pace,
        shrinkage=max(0, plus.hms - plus.hms_final),
        tlp=plus.tlp,
        hmcr=plus.hmcr,
        pitches=plus.pitches,
        swap=plus.swap,
        attempts=ATTEMPTS,
        start_chances=focus.start_chances,
        picks=focus.picks,
        orders=focus.orders,
        heard=np.zeros(min(HEARD, 8 << pace.budget.bit_length()), np.uint64),
        slots=np.arange(plus.hms),
        state=np.array([plus.hms, 0, 0]),
    )
    core = Core(focus.free, focus.packed)
    return Setup(
        rule, plus.hms, "none", starts_vacant=True, core=core, slots_in_use=lambda _: rule.slots[: rule.state[_FILLED]]
    )
