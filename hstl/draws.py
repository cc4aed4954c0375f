"""Random draws for improvisation rules. Long ones use 16 random bits where NumPy would use 64, without bias."""

from typing import Any

import numpy as np

from hstl.arrays import Bits, Floats, Ints
from hstl.elementary import has_twin

KEYS = 2**62
LEVELS = 2**16
RARE = 10  # For fewer successes than this, it is quicker to draw how many and where.
FEW = 1500  # For fewer draws than this, the number of calls matters more than the bits.


def _shorts(rng: np.random.Generator, count: int) -> np.ndarray:
    return rng.bit_generator.random_raw(count // 4 + 1).view(np.uint16)[:count]


def _successes(rng: np.random.Generator, count: int, chance: float) -> Bits:
    if count < FEW or not 0 < chance < 1:
        return np.asarray(rng.random(count) < chance)
    level, rest = divmod(chance * LEVELS, 1)
    draws = _shorts(rng, count)
    succeeds: Bits = draws < int(level)
    ties = (draws == int(level)).nonzero()[0]  # The first 16 bits do not decide these.
    if len(ties):
        succeeds[ties] = rng.random(len(ties)) < rest
    return succeeds


def word_at(key: int, place: Any) -> Any:
    """32 random bits that depend on their place alone, so that many can be made at once.

    It is Chris Wellons's hash `triple32`, with half of the key added before it and half in its middle.
    """
    word = np.uint32(place + np.uint32(key & 0xFFFFFFFF))
    word = np.uint32(np.uint32(word ^ (word >> np.uint32(17))) * np.uint32(0xED5AD4BB))
    word = np.uint32(np.uint32(word ^ (word >> np.uint32(11)) ^ np.uint32(key >> 32)) * np.uint32(0xAC4C1B51))
    word = np.uint32(np.uint32(word ^ (word >> np.uint32(15))) * np.uint32(0x31848BAB))
    return np.uint32(word ^ (word >> np.uint32(14)))


def share_at(key: int, place: Any) -> Any:
    return np.int32(word_at(key, place) >> np.uint32(1)) * 2.0**-31


@has_twin
def uniform(rng: np.random.Generator, count: int) -> Floats:
    """`count` draws from [0, 1), in steps of 2^-31. In compiled code this is faster than `rng.random(count)`."""
    return np.asarray(share_at(int(rng.integers(KEYS)), np.arange(count, dtype=np.uint32)))


@has_twin
def chosen(rng: np.random.Generator, count: int, chance: float) -> Ints:
    """The positions, of `count`, whose own test at `chance` succeeds."""
    if count < FEW or chance * count > RARE:
        return _successes(rng, count, chance).nonzero()[0]
    successes = rng.binomial(count, chance)
    positions = indices(rng, count, successes)
    while len(set(positions)) < successes:  # A position came twice.
        positions = indices(rng, count, successes)
    return positions


@has_twin
def indices(rng: np.random.Generator, size: int, count: int) -> Ints:
    """`count` uniform integers from 0 to `size` - 1."""
    if count < FEW or not 1 < size < LEVELS:
        return np.asarray(rng.random(count) * size).astype(np.int64)
    drawn = _shorts(rng, count) // (LEVELS // size)
    beyond = (drawn >= size).nonzero()[0]
    if len(beyond):
        drawn[beyond] = indices(rng, size, len(beyond))
    return np.asarray(drawn, dtype=np.int64)


def redraw(values: Floats, rng: np.random.Generator, chance: float) -> Floats:
    """Replace each value, with the given chance, by a uniform draw from [0, 1)."""
    positions = chosen(rng, len(values), chance)
    values[positions] = rng.random(len(positions))
    return values


@has_twin
def split(rng: np.random.Generator, variables: Ints, chance: float) -> tuple[Ints, Ints]:
    """The variables whose own test succeeds, and the others."""
    succeeds = _successes(rng, len(variables), chance)
    return variables.compress(succeeds), variables.compress(~succeeds)
