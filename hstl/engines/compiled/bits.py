"""Packings as rows of 64-bit words, padded with zeros to whole vectors."""

from typing import Any

import numpy as np

from hstl.arrays import Words
from hstl.compiler.jit import kernel
from hstl.engines.compiled.simd import LANES, load, store

ONE = np.uint64(1)
Word = Any  # A uint64 inside a kernel.


def padded_words(items: int) -> int:
    return -(-items // (64 * LANES)) * LANES


@kernel
def bit(row: Words, column: int) -> int:
    return int(np.int64((row[np.uint64(column >> 6)] >> np.uint64(column & 63)) & ONE))


@kernel
def flip(row: Words, column: int) -> None:
    row[np.uint64(column >> 6)] ^= ONE << np.uint64(column & 63)


@kernel
def without_lowest(word: Word) -> Word:
    return word & (word - ONE)


@kernel
def copy_row(source: Words, target: Words) -> None:
    for word in range(0, len(source), LANES):
        store(target, word, load(source, word))
