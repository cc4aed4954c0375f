"""Scoring, and moving single items.

A row of values is stored as bit planes: plane k has bit k of every item's value. A packing's total is
then the sum of 2^k * (ones in packing AND plane k), which takes 512 items an instruction, is exact, and
widens by itself: larger values simply have more planes.
"""

from typing import NamedTuple

import numpy as np

from hstl.arrays import Ints, Words
from hstl.compiler.jit import kernel
from hstl.engines.compiled.bits import flip, padded_words, without_lowest
from hstl.engines.compiled.simd import LANES, aligned, lane_ones, lane_sum, load, lowest_one, spread
from hstl.problems.problem import Scaled

_EACH_BIT = (1 << np.arange(8, dtype=np.uint8))[:, None]


class Knapsack(NamedTuple):
    planes: Words  # For each row, profits first: blocks of 512 items, each with its planes from high to low.
    first_plane: Ints  # Row r has planes first_plane[r] to first_plane[r + 1].
    weights: Ints  # One row an item.
    capacities: Ints
    room: Ints  # What the packing last weighed leaves of each capacity.
    packed: Ints  # Scratch space for the random repair.


def build(problem: Scaled) -> Knapsack:
    items, words = len(problem.profits), padded_words(len(problem.profits))
    rows = [problem.profits, *problem.weights]
    first_plane = np.cumsum([0] + [int(row.max()).bit_length() for row in rows])
    planes = aligned((first_plane[-1] * words,), np.uint64)
    for row, first, last in zip(rows, first_plane, first_plane[1:], strict=False):
        blocks = planes[first * words : last * words].reshape(words // LANES, last - first, LANES)
        octets = np.zeros(64 * words, np.uint8)
        for lowest in range(0, last - first, 8):
            octets[:items] = row >> lowest  # This keeps the last eight bits.
            eight = np.packbits(octets & _EACH_BIT[: last - first - lowest], axis=1, bitorder="little").view(np.uint64)
            blocks[:, ::-1][:, lowest : lowest + 8] = eight.reshape(len(eight), -1, LANES).swapaxes(0, 1)
    capacities = problem.capacities.copy()
    weights = problem.weights.T.copy()
    return Knapsack(planes, first_plane, weights, capacities, capacities.copy(), np.empty(items, np.int64))


@kernel
def row_total(knapsack: Knapsack, row: int, packing: Words) -> int:
    depth = knapsack.first_plane[row + 1] - knapsack.first_plane[row]
    position = knapsack.first_plane[row] * len(packing)
    total = spread(0)
    for word in range(0, len(packing), LANES):
        block, subtotal = load(packing, word), spread(0)
        for _ in range(depth):
            subtotal = subtotal + subtotal + lane_ones(block & load(knapsack.planes, position))
            position += LANES
        total = total + subtotal
    return int(lane_sum(total))


@kernel
def weigh(knapsack: Knapsack, packing: Words, stop_at_excess: bool) -> int:
    """Fill in `room` and return the violation, or just the first excess if no more is wanted."""
    violation = 0
    for constraint in range(len(knapsack.room)):
        room = knapsack.capacities[constraint] - row_total(knapsack, constraint + 1, packing)
        knapsack.room[constraint] = room
        violation += max(0, -room)
        if stop_at_excess and violation:
            break
    return violation


@kernel
def drop(knapsack: Knapsack, packing: Words, item: int) -> bool:
    """Unpack the item, and say whether the rest fit."""
    flip(packing, item)
    fits = True
    for constraint in range(len(knapsack.room)):
        knapsack.room[constraint] += knapsack.weights[item, constraint]
        fits &= knapsack.room[constraint] >= 0
    return fits


@kernel
def add_if_fits(knapsack: Knapsack, packing: Words, item: int) -> bool:
    fits = True
    for constraint in range(len(knapsack.room)):
        fits &= knapsack.weights[item, constraint] <= knapsack.room[constraint]
    if fits:
        flip(packing, item)
        for constraint in range(len(knapsack.room)):
            knapsack.room[constraint] -= knapsack.weights[item, constraint]
    return fits


@kernel
def list_packed(knapsack: Knapsack, packing: Words) -> int:
    """Put the packed items at the start of `knapsack.packed`, and return how many they are."""
    count = 0
    for word in range(len(packing)):
        rest = packing[word]
        while rest:
            knapsack.packed[count] = 64 * word + lowest_one(rest)
            count += 1
            rest = without_lowest(rest)
    return count
