"""`x[mask]` for vectors, without a branch for each entry. Numba's own is slower than NumPy's on a random mask."""

from typing import Any

import numba
import numpy as np
from numba.core import types
from numba.extending import overload_method

from hstl.arrays import Bits
from hstl.compiler.jit import ALLOCATING_OPTIONS, kernel
from hstl.engines.compiled.bits import without_lowest
from hstl.engines.compiled.simd import count_ones, lowest_one, nonzero_bytes

_MISFIT = "a mask and what it selects must have the same length"


def applies(array: Any, mask: Any, values: Any = None) -> bool:
    """Whether these types are `array[mask]`, or `array[mask] = values`, on vectors of numbers."""

    def is_vector(kind: Any) -> bool:
        return isinstance(kind, types.Array) and kind.ndim == 1 and isinstance(kind.dtype, types.Number | types.Boolean)

    is_mask = is_vector(mask) and mask.dtype == types.boolean and mask.layout == "C"
    return is_mask and is_vector(array) and (values is None or is_vector(values))


@kernel
def mask_word(mask: Bits, word: int) -> Any:
    """Entries 64 * word and on, as the bits of one number."""
    first, length = 64 * word, len(mask)
    if first + 64 <= length:
        return nonzero_bytes(mask, first)
    if length >= 64:
        return nonzero_bytes(mask, length - 64) >> np.uint64(first + 64 - length)
    bits = np.uint64(0)
    for place in range(length):
        bits |= np.uint64(mask[place]) << np.uint64(place)
    return bits


@kernel
def _count(mask: Bits) -> int:
    count = 0
    for word in range((len(mask) + 63) // 64):
        count += count_ones(mask_word(mask, word))
    return count


def _select(array: np.ndarray, mask: Bits) -> np.ndarray:
    if len(mask) != len(array):
        raise IndexError(_MISFIT)
    selected, filled = np.empty(_count(mask), array.dtype), 0
    for word in range((len(mask) + 63) // 64):
        bits = mask_word(mask, word)
        while bits:
            selected[np.uint64(filled)] = array[np.uint64(64 * word + lowest_one(bits))]
            filled += 1
            bits = without_lowest(bits)
    return selected


def _assign(array: np.ndarray, mask: Bits, values: np.ndarray) -> None:
    if len(mask) != len(array) or len(values) not in (1, _count(mask)):
        raise ValueError(_MISFIT)
    # NumPy reads all the values before it writes any.
    overlaps = abs(np.int64(values.ctypes.data - array.ctypes.data)) < len(array) * abs(array.strides[0])
    source = values.copy() if overlaps else values
    taken, stride = 0, int(len(values) > 1)
    for word in range((len(mask) + 63) // 64):
        bits = mask_word(mask, word)
        while bits:
            array[np.uint64(64 * word + lowest_one(bits))] = source[np.uint64(taken)]
            taken += stride
            bits = without_lowest(bits)


select = numba.njit(**ALLOCATING_OPTIONS)(_select)
assign = numba.njit(**ALLOCATING_OPTIONS)(_assign)


def _compress(array: Any, mask: Any) -> Any:
    return _select if applies(array, mask) else None


overload_method(types.Array, "compress", jit_options=ALLOCATING_OPTIONS, strict=False)(_compress)
