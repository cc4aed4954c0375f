"""The twin of `core_tabu`'s walk: unpacked items lie side by side, so one vector scores 32 swaps, or 16 wide ones."""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numba
import numpy as np

from hstl.algorithms import CoreTabu
from hstl.algorithms.base import Algorithm
from hstl.algorithms.core_tabu.walk import TABU_BITS, Plan, Report, Walker, steering_for
from hstl.arrays import Bits, Floats, Ints, Words
from hstl.compiler.cache import EntryPoint, entry_point, is_compiled
from hstl.compiler.jit import kernel
from hstl.engines.choice import Engine
from hstl.engines.compiled.bits import ONE, Word, bit, flip, without_lowest
from hstl.engines.compiled.simd import (
    LANES,
    aligned,
    at_most_16,
    at_most_32,
    load,
    lowest_one,
    spread,
    store,
    surplus_16,
    surplus_32,
)
from hstl.engines.interpreter import interpret
from hstl.evaluation.clock import Allowance
from hstl.problems.problem import Problem, Scaled

_NAME = "core_tabu"
_NO_LOSS_YET = 2**40
_TOGETHER = 4  # Drops that are scored against one load of the adds' weights.


class Items(NamedTuple):
    """One row an item. The last stands for none, and is both packed and unpacked."""

    profits: Ints
    weights: Ints
    gains: Ints
    rough: Ints
    keys: Words
    freed: Words  # Each rough weight plus the constraint's heaviest, in every lane of a word.
    heaviest: Ints
    weight_scales: Floats
    gain_scale: float
    top_gain: int


class Lanes(NamedTuple):
    bits: int
    ones: Word  # 1 in every lane.
    # A block has a vector of rough weights for each constraint, and last, one of what each gain lacks of the top.
    blocks: Words
    charged: Words  # The same with the room taken off, and lifted like `freed` to stay above zero.
    excesses: Words  # A vector for each drop that is scored together.


class Position(NamedTuple):
    drops: Ints  # The packed items, in any order.
    adds: Ints  # The unpacked item in each lane.
    packed: Bits
    room: Ints
    tabu: Words


class Log(NamedTuple):
    evaluations: Ints
    packings: Bits


def needs_compiling() -> bool:
    return not is_compiled(_NAME)


def prepare(algorithm: Algorithm) -> Engine:
    return _engine()


@functools.cache
def _engine() -> Engine:
    engine = functools.partial(interpret, search=functools.partial(CoreTabu.search_with, walker=compile_walk()))
    engine(CoreTabu(), Problem([3, 2, 2], [[2, 1, 2], [1, 2, 2]], [2, 2]), Allowance(20), 0)  # A first call is slow.
    return engine


@functools.cache
def compile_walk() -> Walker:
    core = Scaled(np.ones(2, np.int64), np.ones((2, 2), np.int64), np.ones(2, np.int64))
    toy = Plan(core, steering_for(core, np.ones(2)), np.ones(2, np.uint64), np.zeros(2, np.bool_), 1, 9, 0)
    call = entry_point(_NAME, lambda: (_take_steps, tuple(map(numba.typeof, _arguments(toy)))))
    return functools.partial(_walk, call)


def _walk(call: EntryPoint, plan: Plan) -> Iterator[Report]:
    log, *arguments = _arguments(plan)
    found, evaluations = call(log, *arguments)
    reported = 0
    for entry, count in enumerate(log.evaluations[:found].tolist()):
        yield count - reported, log.packings[entry, :-1]
        reported = count
    yield evaluations - reported, None


def _arguments(plan: Plan) -> tuple[Any, ...]:
    core, steering = plan.core, plan.steering
    constraints, count = core.weights.shape
    profits, gains, keys = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64), np.zeros(count + 1, np.uint64)
    weights, rough = np.zeros((2, count + 1, constraints), np.int64)
    profits[:-1], gains[:-1], keys[:-1] = core.profits, steering.gains, plan.keys
    weights[:-1], rough[:-1] = core.weights.T, steering.weights.T
    heaviest, ones = rough.max(axis=0), np.uint64((2**64 - 1) // (2**steering.lane_bits - 1))
    freed = (rough + heaviest).view(np.uint64) * ones
    scales = steering.weight_scales, steering.gain_scale
    items = Items(profits, weights, gains, rough, keys, freed, heaviest, *scales, int(gains.max()))

    words = (count * steering.lane_bits // 512 + 1) * (constraints + 1) * LANES
    space = aligned((2 * words + _TOGETHER * LANES,), np.uint64)
    lanes = Lanes(steering.lane_bits, ones, space[:words], space[words : 2 * words], space[2 * words :])
    drops, adds = np.zeros((2, count + _TOGETHER), np.int64)
    room, tabu = core.capacities - core.weights @ plan.start, np.zeros(2**TABU_BITS // 64, np.uint64)
    position = Position(drops, adds, np.append(plan.start, False), room, tabu)
    log = Log(np.empty(plan.steps, np.int64), np.empty((plan.steps, count + 1), np.bool_))
    return log, items, lanes, position, plan.allowance, plan.floor - int(core.profits @ plan.start)


def _take_steps(log: Log, items: Items, lanes: Lanes, at: Position, allowance: int, needed: int) -> tuple[int, int]:
    """`needed` is the gain that reaches the floor. Returns the log's length and the number of evaluations."""
    nothing = len(at.packed) - 1
    drop_count = add_count = found = evaluations = 0
    for item in range(nothing + 1):
        if at.packed[item] or item == nothing:
            at.drops[drop_count] = item
            drop_count += 1
        if not at.packed[item]:
            _place(items, lanes, at, add_count, item)
            add_count += 1

    here = np.uint64(0)
    flip(at.tabu, 0)
    for _ in range(len(log.evaluations)):
        if evaluations + drop_count * add_count - 1 > allowance:
            break
        evaluations += drop_count * add_count - 1
        _charge(items, lanes, at, add_count)
        row, lane, best_move, best_gain = _scan(items, lanes, at, drop_count, add_count, here, needed)
        if best_gain > needed:
            needed, log.evaluations[found] = best_gain, evaluations
            for item in range(nothing):
                log.packings[found, item] = at.packed[item]
            log.packings[found, best_move >> 32], log.packings[found, best_move & 0xFFFFFFFF] = False, True
            found += 1
        if row < 0:
            break

        drop, add = at.drops[row], at.adds[lane]
        at.packed[drop], at.packed[add] = False, True
        needed -= items.profits[add] - items.profits[drop]
        for constraint in range(len(at.room)):
            at.room[constraint] += items.weights[drop, constraint] - items.weights[add, constraint]
        here ^= items.keys[drop] ^ items.keys[add]
        flip(at.tabu, _slot(here))

        # The two change places. If one is none, which stays on both sides, the last of a side moves instead.
        if drop == nothing:
            add_count -= 1
            row, drop = drop_count, at.adds[add_count]
            drop_count += 1
        elif add == nothing:
            drop_count -= 1
            lane, add = add_count, at.drops[drop_count]
            add_count += 1
        at.drops[row] = add
        _place(items, lanes, at, lane, drop)
    return found, evaluations


@kernel
def _slot(hashed: Word) -> int:
    return int(np.int64(hashed >> np.uint64(64 - TABU_BITS)))


@kernel
def _place(items: Items, lanes: Lanes, at: Position, lane: int, item: int) -> None:
    at.adds[lane] = item
    constraints, offset = len(at.room), lane * lanes.bits
    word, shift = (offset >> 9) * (constraints + 1) * LANES + (offset >> 6 & 7), np.uint64(offset & 63)
    others = ~(((ONE << np.uint64(lanes.bits)) - ONE) << shift)
    for constraint in range(constraints + 1):
        value = items.rough[item, constraint] if constraint < constraints else items.top_gain - items.gains[item]
        place = np.uint64(word + constraint * LANES)
        lanes.blocks[place] = (lanes.blocks[place] & others) | (np.uint64(value) << shift)


@kernel
def _charge(items: Items, lanes: Lanes, at: Position, add_count: int) -> None:
    constraints = len(at.room)
    for constraint in range(constraints):
        heaviest = items.heaviest[constraint]
        room = min(max(np.floor(at.room[constraint] * items.weight_scales[constraint]) + 2, -heaviest), heaviest)
        lift = np.uint64(heaviest - np.int64(room)) * lanes.ones
        for block in range((add_count * lanes.bits + 511) >> 9):
            word = (block * (constraints + 1) + constraint) * LANES
            store(lanes.charged, word, load(lanes.blocks, word) + lift)


@kernel
def _surplus(lanes: Lanes, a: Any, word: Word) -> Any:
    return surplus_16(a, spread(word)) if lanes.bits == 16 else surplus_32(a, spread(word))


@kernel
def _at_most(lanes: Lanes, a: Any, limit: int) -> Word:
    if limit < 0:
        return np.uint64(0)
    limits = spread(np.uint64(min(limit, (1 << lanes.bits) - 1)) * lanes.ones)
    return at_most_16(a, limits) if lanes.bits == 16 else at_most_32(a, limits)


@kernel
def _sum_excesses(items: Items, lanes: Lanes, at: Position, row: int, start: int) -> None:
    """For four drops from `row` on, against the block at `start`. Rows past the last are harmless."""
    drops = at.drops
    first, second = items.freed[drops[row]], items.freed[drops[row + 1]]
    third, fourth = items.freed[drops[row + 2]], items.freed[drops[row + 3]]
    a = b = c = d = spread(np.uint64(0))
    for constraint in range(len(at.room)):
        charged = load(lanes.charged, start + constraint * LANES)
        a, b = a + _surplus(lanes, charged, first[constraint]), b + _surplus(lanes, charged, second[constraint])
        c, d = c + _surplus(lanes, charged, third[constraint]), d + _surplus(lanes, charged, fourth[constraint])
    store(lanes.excesses, 0, a)
    store(lanes.excesses, LANES, b)
    store(lanes.excesses, 2 * LANES, c)
    store(lanes.excesses, 3 * LANES, d)


@kernel
def _scan(
    items: Items, lanes: Lanes, at: Position, drop_count: int, add_count: int, here: Word, needed: int
) -> tuple[int, int, int, int]:
    """The row and lane of the step to take, and the best feasible move with its gain, if that is above `needed`.

    A move is its two items in one number. Of equal moves the lowest wins, as in the definition.
    """
    constraints, width = len(at.room), 512 // lanes.bits
    step_row, step_lane, step_move, least_loss = -1, -1, 0, _NO_LOSS_YET
    best_move, best_gain = -1, needed
    tolerable_loss = np.int64(min(max(-needed * items.gain_scale, -_NO_LOSS_YET), _NO_LOSS_YET)) + 3
    for first_lane in range(0, add_count, width):
        start = (first_lane * lanes.bits >> 9) * (constraints + 1) * LANES
        lacking = load(lanes.blocks, start + constraints * LANES)
        in_use = (ONE << np.uint64(min(width, add_count - first_lane))) - ONE
        for row in range(drop_count):
            if row & (_TOGETHER - 1) == 0:
                _sum_excesses(items, lanes, at, row, start)
            drop, word = at.drops[np.uint64(row)], (row & (_TOGETHER - 1)) * LANES
            excess, allowed = load(lanes.excesses, word), items.top_gain - items.gains[np.uint64(drop)]

            may_fit = _at_most(lanes, excess, 0) & _at_most(lanes, lacking, tolerable_loss + allowed) & in_use
            while may_fit:
                add = at.adds[first_lane + lowest_one(may_fit)]
                gain, move = items.profits[add] - items.profits[drop], drop << 32 | add
                is_better = gain > best_gain or (gain == best_gain and move < best_move)
                if is_better and add != drop and _fits(items, at, drop, add):
                    best_move, best_gain = move, gain
                may_fit = without_lowest(may_fit)

            promising = _at_most(lanes, excess + lacking, least_loss + allowed) & in_use
            while promising:
                lane = lowest_one(promising)
                add = at.adds[first_lane + lane]
                offset = lane * lanes.bits
                shifted = lanes.excesses[word + (offset >> 6)] >> np.uint64(offset & 63)
                loss = (np.int64(shifted) & ((1 << lanes.bits) - 1)) + items.gains[drop] - items.gains[add]
                move = drop << 32 | add
                is_better = loss < least_loss or (loss == least_loss and move < step_move)
                if is_better and not bit(at.tabu, _slot(here ^ items.keys[drop] ^ items.keys[add])):
                    step_row, step_lane, step_move, least_loss = row, first_lane + lane, move, loss
                promising = without_lowest(promising) & _at_most(lanes, excess + lacking, least_loss + allowed)
    return step_row, step_lane, best_move, best_gain


@kernel
def _fits(items: Items, at: Position, drop: int, add: int) -> bool:
    for constraint in range(len(at.room)):
        if items.weights[add, constraint] - items.weights[drop, constraint] > at.room[constraint]:
            return False
    return True
