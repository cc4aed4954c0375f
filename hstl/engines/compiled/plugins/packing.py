"""Between a search's vectors, of any type of number, and the rows of bits that are scored."""

from typing import Any

import numpy as np
from numba.core import errors, types

from hstl.arrays import Bits, Words
from hstl.compiler.jit import by_type, kernel
from hstl.engines.compiled.bits import bit, without_lowest
from hstl.engines.compiled.plugins.masks import mask_word
from hstl.engines.compiled.simd import lowest_one


@kernel
def pack_flags(flags: Bits, words: Words) -> None:
    for word in range((len(flags) + 63) // 64):
        words[word] = mask_word(flags, word)


@by_type
def pack(values: Any, rounds: Any, flags: Any, words: Any) -> Any:
    """Fill `words` from a vector as long as the scratch space `flags`, and say whether its values were valid.

    With `rounds`, any number is valid and 0.5 or more is 1. Without, only 0 and 1 are.
    """

    def booleans(values: Bits, rounds: bool, flags: Bits, words: Words) -> bool:
        pack_flags(values, words)
        return True

    def numbers(values: Any, rounds: bool, flags: Bits, words: Words) -> bool:
        valid = True
        for item in range(len(flags)):
            value = values[item]
            flags[item] = value >= 0.5
            valid &= (value == 0) | (value == 1) | (rounds & (value == value))
        pack_flags(flags, words)
        return valid

    is_vector = isinstance(values, types.List | types.UniTuple) or getattr(values, "ndim", 0) == 1
    if not is_vector or not isinstance(values.dtype, types.Number | types.Boolean):
        raise errors.TypingError(f"a solution is a vector of numbers, not {values}")
    return booleans if values.dtype == types.boolean and getattr(values, "layout", "") == "C" else numbers


@kernel
def unpack_into(words: Words, values: Any) -> None:
    for item in range(len(values)):
        values[item] = bit(words, item)


@kernel
def copy_changes(before: Words, after: Words, values: Any) -> None:
    """Bring `values`, which were packed as `before`, to `after`."""
    for word in range(len(after)):
        changed = before[word] ^ after[word]
        while changed:
            item = 64 * word + lowest_one(changed)
            values[np.uint64(item)] = bit(after, item)
            changed = without_lowest(changed)
