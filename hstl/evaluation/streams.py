"""The independent random streams that one seed stands for."""

import numpy as np

from hstl.arrays import Bits, Words

_START, _NUMPY_SEARCH, _COMPILED_SEARCH = range(3)


def _stream(seed: int, purpose: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed, spawn_key=(purpose,))


def starting_words(seed: int, count: int, items: int) -> Words:
    """The first `count` harmonies of the stream that all algorithms start from, 64 items a word."""
    words = np.random.PCG64(_stream(seed, _START)).random_raw((count, -(-items // 64)))
    words[:, -1] &= np.uint64(2 ** (items % 64 or 64) - 1)
    return words


def unpack(words: Words, items: int) -> Bits:
    return np.unpackbits(words.view(np.uint8), axis=-1, count=items, bitorder="little").view(np.bool_)


def write_words(packed: Bits, words: Words) -> None:
    octets = np.packbits(packed, bitorder="little")
    words.view(np.uint8)[: len(octets)] = octets


def search_generator(seed: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(_stream(seed, _NUMPY_SEARCH)))


def compiled_state(seed: int, words: int) -> Words:
    return _stream(seed, _COMPILED_SEARCH).generate_state(words, np.uint64).astype(np.uint64, copy=False)
