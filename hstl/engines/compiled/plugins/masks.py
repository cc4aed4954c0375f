"""`x[mask]` and `x[positions]` for vectors. Numba's own are slower than NumPy's, and take seconds to compile."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import types
from numba.extending import overload_method

from hstl.arrays import Bits, Ints
from hstl.compiler.jit import ALLOCATING_OPTIONS, kernel
from hstl.compiler.linking import separately_compiled
from hstl.engines.compiled.bits import without_lowest
from hstl.engines.compiled.simd import count_ones, lowest_one, nonzero_bytes

_compiled: Callable[[Callable[..., Any]], Any] = numba.njit(**ALLOCATING_OPTIONS)
_MISFIT = "a mask and what it selects must have the same length"


def _is_vector(numba_type: Any) -> bool:
    return (
        isinstance(numba_type, types.Array)
        and numba_type.ndim == 1
        and isinstance(numba_type.dtype, types.Number | types.Boolean)
    )


def _is_mask(numba_type: Any) -> bool:
    return _is_vector(numba_type) and numba_type.dtype == types.boolean and numba_type.layout == "C"


def _are_positions(numba_type: Any) -> bool:
    return _is_vector(numba_type) and isinstance(numba_type.dtype, types.Integer)


def reader(array: Any, index: Any) -> Any:
    """Our function for `array[index]` with these types, if we have one."""
    if not _is_vector(array):
        return None
    return _compiled_select if _is_mask(index) else _gather if _are_positions(index) else None


def writer(array: Any, index: Any, values: Any) -> Any:
    """Likewise for `array[index] = values`."""
    if not _is_vector(array):
        return None
    if _is_vector(values):
        return _assign if _is_mask(index) else _scatter if _are_positions(index) else None
    return _fill if _are_positions(index) and isinstance(values, types.Number | types.Boolean) else None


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
def count_true(mask: Bits) -> int:
    count = 0
    for word in range((len(mask) + 63) // 64):
        count += count_ones(mask_word(mask, word))
    return count


@separately_compiled
def _select(array: np.ndarray, mask: Bits) -> np.ndarray:
    if len(mask) != len(array):
        raise IndexError(_MISFIT)
    selected, filled = np.empty(count_true(mask), array.dtype), 0
    for word in range((len(mask) + 63) // 64):
        bits = mask_word(mask, word)
        while bits:
            selected[np.uint64(filled)] = array[np.uint64(64 * word + lowest_one(bits))]
            filled += 1
            bits = without_lowest(bits)
    return selected


@kernel
def _extent(array: np.ndarray) -> tuple[int, int]:
    low = high = int(np.int64(array.ctypes.data))
    for axis in range(array.ndim):
        reach = (array.shape[axis] - 1) * array.strides[axis]
        low, high = low + min(reach, 0), high + max(reach, 0)
    return low, high + array.itemsize


@_compiled
def without_overlap(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """NumPy reads all of `source` before it writes to `target`."""
    (low, high), (other_low, other_high) = _extent(source), _extent(target)
    return np.copy(source) if low < other_high and other_low < high else source


@_compiled
@separately_compiled
def _assign(array: np.ndarray, mask: Bits, values: np.ndarray) -> None:
    if len(mask) != len(array) or len(values) not in (1, count_true(mask)):
        raise ValueError(_MISFIT)
    source = without_overlap(values, array)
    taken, stride = 0, int(len(values) > 1)
    for word in range((len(mask) + 63) // 64):
        bits = mask_word(mask, word)
        while bits:
            array[np.uint64(64 * word + lowest_one(bits))] = source[np.uint64(taken)]
            taken += stride
            bits = without_lowest(bits)


_compiled_select = _compiled(_select)


@_compiled
def _gather(array: np.ndarray, positions: Ints) -> np.ndarray:
    gathered = np.empty(len(positions), array.dtype)
    for place in range(len(positions)):
        gathered[place] = array[positions[place]]
    return gathered


@_compiled
@separately_compiled
def _scatter(array: np.ndarray, positions: Ints, values: np.ndarray) -> None:
    if len(values) != len(positions) and len(values) != 1:
        raise ValueError("there must be one value for each position")
    source, stride = without_overlap(values, array), int(len(values) > 1)
    for place in range(len(positions)):
        array[positions[place]] = source[np.uint64(place * stride)]


@_compiled
def _fill(array: np.ndarray, positions: Ints, value: Any) -> None:
    for place in range(len(positions)):
        array[positions[place]] = value


def _compress(array: Any, mask: Any) -> Any:
    return _select if _is_vector(array) and _is_mask(mask) else None


overload_method(types.Array, "compress", jit_options=ALLOCATING_OPTIONS, strict=False)(_compress)
