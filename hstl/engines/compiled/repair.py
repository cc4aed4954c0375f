"""The compiled twins of the named repairs on a plain knapsack, for kernels and plug-ins alike.

Dropping and adding in an order works on a second copy of the packing, with its bits in that order, where 64 items can
be passed over at once. Successive packings are much alike, so that copy only follows their differences.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from hstl.arrays import Ints, Words
from hstl.compiler.jit import KERNEL_OPTIONS, kernel
from hstl.engines.compiled.bits import ONE, flip, padded_words, without_lowest
from hstl.engines.compiled.knapsack import Knapsack, drop, list_packed
from hstl.engines.compiled.rng import Generator, choose
from hstl.engines.compiled.simd import highest_one, lowest_one
from hstl.evaluation import repair as definition
from hstl.evaluation.repair import AT_RANDOM, Method
from hstl.evaluation.scorers import ranked_items
from hstl.problems.problem import Scaled

_TOO_HEAVY = np.iinfo(np.int64).max

is_due = kernel(definition.is_due)


class Ranking(NamedTuple):
    order: Ints  # Most efficient first.
    places: Ints  # Where each item is in `order`.
    weights: Ints  # One row a place.
    lightest: Ints  # One row for every 64 places.
    known: Words  # The packing seen last.
    ranked: Words  # The same, by place.


def ranking_for(problem: Scaled, method: Method) -> Ranking:
    """It is empty for a method that has no use for it."""
    ranking = unranked(0 if method.order == AT_RANDOM else len(problem.profits), len(problem.capacities))
    if method.order != AT_RANDOM:
        fill_ranking(ranking, problem, method.order)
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


def fill_ranking(ranking: Ranking, problem: Scaled, by: int) -> None:
    ranking.order[:] = order = ranked_items(problem, by)
    ranking.places[order] = np.arange(len(order))
    ranking.weights[: len(order)] = problem.weights.T[order]
    ranking.weights[len(order) :] = _TOO_HEAVY
    ranking.lightest[:] = ranking.weights.reshape(len(ranking.lightest), 64, -1).min(axis=1)


@kernel
def repair(method: Method, knapsack: Knapsack, ranking: Ranking, packing: Words, overweight: bool, rng: Any) -> None:
    """Of a packing that has just been weighed."""
    if method.order == AT_RANDOM:
        _drop_at_random(knapsack, packing, overweight, rng)
    elif overweight or method.fills:
        _drop_and_add(knapsack, ranking, packing, overweight)


def _drop_at_random(knapsack: Knapsack, packing: Words, overweight: bool, rng: Any) -> None:
    """Kernels and plug-ins have different generators, and each keeps the draws that its seeds were released with."""
    raise NotImplementedError


def drops_with(is_generator: Callable[[Any], bool]) -> Callable[[Callable[..., None]], None]:
    """Registers the random repair for generators of this type."""

    def register(code: Callable[..., None]) -> None:
        overload(_drop_at_random, jit_options=KERNEL_OPTIONS, strict=False)(
            lambda knapsack, packing, overweight, rng: code if is_generator(rng) else None
        )

    return register


@drops_with(lambda rng_type: getattr(rng_type, "instance_class", None) is Generator)
def _drop_one_by_one(knapsack: Knapsack, packing: Words, overweight: bool, rng: Generator) -> None:
    count = list_packed(knapsack, packing) if overweight else 0
    while overweight:
        position = choose(rng, count)
        overweight = not drop(knapsack, packing, knapsack.packed[position])
        count -= 1
        knapsack.packed[position] = knapsack.packed[count]


@kernel
def _drop_and_add(knapsack: Knapsack, ranking: Ranking, packing: Words, overweight: bool) -> None:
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
