"""Twins of the functions in `hstl.draws`. They take the same numbers from the generator, with fewer arrays between."""

import numpy as np
from numba.np.random.distributions import random_binomial_inversion

from hstl import draws
from hstl.arrays import Bits, Floats, Ints
from hstl.compiler.jit import allocating, kernel, twin_of
from hstl.compiler.linking import separately_compiled
from hstl.draws import FEW, LEVELS, RARE
from hstl.engines.compiled.bits import without_lowest
from hstl.engines.compiled.plugins.generator import Generator, as_share, load_state, next_share, save_state
from hstl.engines.compiled.plugins.masks import count_true, mask_word
from hstl.engines.compiled.rng import advance
from hstl.engines.compiled.simd import lowest_one

kernel(draws.word_at)
kernel(draws.share_at)


@twin_of(draws.uniform)
def _uniform(rng: Generator, count: int) -> Floats:
    key, shares = rng.integers(draws.KEYS), np.empty(count)
    for place in range(count):
        shares[place] = draws.share_at(key, np.uint32(place))
    return shares


@allocating
def _shorts(rng: Generator, count: int) -> np.ndarray:
    shorts, state = np.empty(count + 4, np.uint16), load_state(rng)
    for first in range(0, count + 1, 4):
        word, state = advance(state)
        for part in range(4):
            shorts[np.uint64(first + part)] = word >> np.uint64(16 * part)
    save_state(rng, state)
    return shorts


@allocating
def _many_successes(rng: Generator, count: int, chance: float) -> Bits:
    shorts, succeeds = _shorts(rng, count), np.empty(count, np.bool_)
    level, has_ties = np.uint16(chance * LEVELS), False
    for place in range(count):
        succeeds[place] = shorts[place] < level
        has_ties |= shorts[place] == level
    for place in range(count if has_ties else 0):
        if shorts[place] == level:
            succeeds[place] = next_share(rng) < chance * LEVELS - level
    return succeeds


@allocating
def _draw_indices(rng: Generator, size: int, drawn: Ints) -> int:
    """Returns how many came out too large, and must be drawn again."""
    beyond = 0
    if len(drawn) < FEW or not 1 < size < LEVELS:
        state = load_state(rng)
        for place in range(len(drawn)):
            word, state = advance(state)
            drawn[place] = int(as_share(word) * size)
        save_state(rng, state)
        return beyond
    # For numbers of 16 bits, the high half of the product with this is the quotient.
    shorts, inverse = _shorts(rng, len(drawn)), np.uint64(2**32 // (LEVELS // size) + 1)
    for place in range(len(drawn)):
        drawn[place] = (np.uint64(shorts[place]) * inverse) >> np.uint64(32)
        beyond += drawn[place] >= size
    return beyond


@twin_of(draws.indices)
@separately_compiled
def _indices(rng: Generator, size: int, count: int) -> Ints:
    drawn = np.empty(count, np.int64)
    beyond = _draw_indices(rng, size, drawn)
    while beyond:
        again, used = np.empty(beyond, np.int64), 0
        beyond = _draw_indices(rng, size, again)
        for place in range(count):
            if drawn[place] >= size:
                drawn[place], used = again[used], used + 1
    return drawn


@twin_of(draws.chosen)
@separately_compiled
def _chosen(rng: Generator, count: int, chance: float) -> Ints:
    if count >= FEW and not chance * count > RARE:
        return _few_chosen(rng, count, chance)
    filled = 0
    if count < FEW or chance >= 1:
        positions, state = np.empty(count, np.int64), load_state(rng)
        for place in range(count):
            word, state = advance(state)
            positions[np.uint64(filled)] = place
            filled += as_share(word) < chance
        save_state(rng, state)
        return positions[:filled]
    succeeds = _many_successes(rng, count, chance)
    positions = np.empty(count_true(succeeds), np.int64)
    for word in range((count + 63) // 64):
        bits = mask_word(succeeds, word)
        while bits:
            positions[np.uint64(filled)] = 64 * word + lowest_one(bits)
            filled += 1
            bits = without_lowest(bits)
    return positions


@allocating
def _few_chosen(rng: Generator, count: int, chance: float) -> Ints:
    if not chance >= 0:
        raise ValueError("a chance must be from 0 to 1")
    successes = int(random_binomial_inversion(rng.bit_generator, count, chance)) if chance else 0
    while True:
        positions, has_twice = draws.indices(rng, count, successes), False
        for place in range(successes):
            for earlier in range(place):
                has_twice |= positions[earlier] == positions[place]
        if not has_twice:
            return positions


@twin_of(draws.split)
@separately_compiled
def _split(rng: Generator, variables: Ints, chance: float) -> tuple[Ints, Ints]:
    count, taken = len(variables), 0
    both = np.empty(2 * count, variables.dtype)  # Each variable is written to both halves, and stays in one.
    if count < FEW or not 0 < chance < 1:
        state = load_state(rng)
        for place in range(count):
            word, state = advance(state)
            both[np.uint64(taken)] = both[np.uint64(count + place - taken)] = variables[place]
            taken += as_share(word) < chance
        save_state(rng, state)
    else:
        succeeds = _many_successes(rng, count, chance)
        for place in range(count):
            both[np.uint64(taken)] = both[np.uint64(count + place - taken)] = variables[place]
            taken += succeeds[place]
    return both[:taken], both[count : 2 * count - taken]
