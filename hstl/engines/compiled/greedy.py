"""The greedy repair: drop the least efficient items until a packing fits, then add the most efficient that fit.

It works on a second copy of the packing, with its bits in order of efficiency, where 64 items can be passed over
at once. Successive packings are much alike, so that copy is not made anew, but follows their differences.
"""

from typing import NamedTuple

import numpy as np

from hstl.arrays import Ints, Words
from hstl.engines.compiled.bits import ONE, flip, padded_words, without_lowest
from hstl.engines.compiled.jit import kernel
from hstl.engines.compiled.knapsack import Knapsack, drop
from hstl.engines.compiled.simd import highest_one, lowest_one
from hstl.problems.problem import Scaled

_TOO_HEAVY = np.iinfo(np.int64).max


class Ranking(NamedTuple):
    order: Ints  # Most efficient first.
    places: Ints  # Where each item is in `order`.
    weights: Ints  # One row a place.
    lightest: Ints  # One row for every 64 places.
    known: Words  # The packing seen last.
    ranked: Words  # The same, by place.


def rank_items(problem: Scaled, order: Ints | None) -> Ranking:
    """Without an order it is empty, for a search that will not use it."""
    order = np.empty(0, np.int64) if order is None else order
    ranking = unranked(len(order), len(problem.capacities))
    if len(order):
        fill_ranking(ranking, problem, order)
    return ranking


def unranked(items: int, constraints: int) -> Ranking:
    words = -(-items // 64)
    return Ranking(
        order=np.empty(items, np.int64),
        places=np.empty(items, np.int64),
        weights=np.empty((64 * words, constraints), np.int64),
        lightest=np.empty((words, constraints), np.int64),
        known=np.zeros(padded_words(items), np.uint64),
        ranked=np.zeros(words, np.uint64),
    )


def fill_ranking(ranking: Ranking, problem: Scaled, order: Ints) -> None:
    ranking.order[:] = order
    ranking.places[order] = np.arange(len(order))
    ranking.weights[: len(order)] = problem.weights.T[order]
    ranking.weights[len(order) :] = _TOO_HEAVY
    ranking.lightest[:] = ranking.weights.reshape(len(ranking.lightest), 64, -1).min(axis=1)


@kernel
def drop_and_add(knapsack: Knapsack, ranking: Ranking, packing: Words, overweight: bool) -> None:
    """Repair a packing that has just been weighed."""
    _follow(ranking, packing)
    room, word = knapsack.room, len(ranking.ranked) - 1
    packed = ranking.ranked[word]
    while overweight:
        while not packed:
            word -= 1
            packed = ranking.ranked[word]
        last = highest_one(packed)
        packed ^= ONE << np.uint64(last)
        overweight = not drop(knapsack, packing, ranking.order[64 * word + last])
    # Dropped items are those from here on that `ranked` still has.
    first_dropped, kept = word, packed

    for word in range(len(ranking.ranked)):
        if not _fits(ranking.lightest, word, room):
            continue
        packed = ranking.ranked[word] if word < first_dropped else kept if word == first_dropped else np.uint64(0)
        unpacked = ~packed
        while unpacked:
            place = 64 * word + lowest_one(unpacked)
            if _fits(ranking.weights, place, room):
                flip(packing, ranking.order[place])
                for constraint in range(len(room)):
                    room[constraint] -= ranking.weights[place, constraint]
            unpacked = without_lowest(unpacked)


@kernel
def _follow(ranking: Ranking, packing: Words) -> None:
    for word in range(len(ranking.ranked)):
        changed = packing[word] ^ ranking.known[word]
        ranking.known[word] = packing[word]
        while changed:
            flip(ranking.ranked, ranking.places[np.uint64(64 * word + lowest_one(changed))])
            changed = without_lowest(changed)


@kernel
def _fits(weights: Ints, row: int, room: Ints) -> bool:
    if weights[np.uint64(row), 0] > room[0]:
        return False
    fits = True
    for constraint in range(1, len(room)):
        fits &= weights[np.uint64(row), constraint] <= room[constraint]
    return fits
