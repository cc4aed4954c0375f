"""NumPy's `Generator` in compiled code, with the same numbers. Tests hold each method here against NumPy's.

Numba has most methods, and they are inherited. Those here are the ones that it lacks, or that a search calls so
often that the generator must be inlined. They step the state of NumPy's own SFC64 in place.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload_method, register_model
from numba.np.random.generator_methods import NumPyRandomGeneratorType_integers, NumPyRandomGeneratorType_random

from hstl.arrays import Floats, Ints
from hstl.compiler.jit import ALLOCATING_OPTIONS, allocating, by_type, kernel
from hstl.engines.compiled.bits import ONE, Word
from hstl.engines.compiled.rng import State, advance
from hstl.engines.compiled.simd import high_product, highest_one

BIT_GENERATOR = types.npy_bitgen
Generator = Any

_HALF, _LOW_HALF = np.uint64(32), np.uint64(2**32 - 1)
_SPARE = 4  # The word of the state with the unused half of a draw: that half above, and below whether it is there.
_INLINED = ALLOCATING_OPTIONS | {"forceinline": True}


class _GeneratorType(types.NumPyRandomGeneratorType):  # type: ignore[misc]
    is_lasting = True

    def __init__(self) -> None:
        super().__init__("rng")
        self.name = "rng"


_GENERATOR = _GeneratorType()
register_model(_GeneratorType)(
    lambda manager, numba_type: models.StructModel(manager, numba_type, [("bit_generator", BIT_GENERATOR)])
)


def _generator_of(typing_context: Any, bits: Any) -> Any:
    return _GENERATOR(bits), lambda context, builder, signature, values: cgutils.pack_struct(builder, values)


def _state_address(typing_context: Any, rng: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = context.make_helper(builder, BIT_GENERATOR, builder.extract_value(values[0], 0))
        return builder.inttoptr(bits.state_address, ir.IntType(64).as_pointer())

    return types.CPointer(types.uint64)(rng), emit


generator_of = intrinsic(_generator_of)
_state_of = intrinsic(_state_address)


@kernel
def load_state(rng: Generator) -> State:
    """A loop that keeps the state to itself can hold it in registers."""
    state = _state_of(rng)
    return state[0], state[1], state[2], state[3]


@kernel
def save_state(rng: Generator, state: State) -> None:
    stored = _state_of(rng)
    stored[0], stored[1], stored[2], stored[3] = state


@kernel
def _next_word(rng: Generator) -> Word:
    output, state = advance(load_state(rng))
    save_state(rng, state)
    return output


@kernel
def _next_half(rng: Generator) -> Word:
    state = _state_of(rng)
    if state[_SPARE] & _LOW_HALF:
        state[_SPARE] &= ~_LOW_HALF
        return state[_SPARE] >> _HALF
    word = _next_word(rng)
    state[_SPARE] = (word & ~_LOW_HALF) | ONE
    return word & _LOW_HALF


@kernel
def as_share(word: Word) -> float:
    return float(np.int64(word >> np.uint64(11))) * 2.0**-53


@kernel
def next_share(rng: Generator) -> float:
    return as_share(_next_word(rng))


@kernel
def below(rng: Generator, count: int) -> int:
    """A uniform integer from 0 to `count` - 1, by Lemire's multiplication."""
    size = np.uint64(count)
    if size == ONE:
        return 0
    while size <= _LOW_HALF + ONE:
        product = _next_half(rng) * size
        if (product & _LOW_HALF) >= size or (product & _LOW_HALF) >= (_LOW_HALF + ONE - size) % size:
            return int(np.int64(product >> _HALF))
    while True:
        word = _next_word(rng)
        if word * size >= size or word * size >= (~size + ONE) % size:
            return int(np.int64(high_product(word, size)))


@kernel
def shuffle_first(rng: Generator, values: Any, count: int) -> None:
    """Fisher and Yates's shuffle of the first `count` values, drawing by mask and rejection."""
    for last in range(count - 1, 0, -1):
        mask = (np.uint64(2) << np.uint64(highest_one(last))) - ONE
        other = last + 1
        while other > last:
            other = int(np.int64(_next_half(rng) & mask))
        values[last], values[other] = values[other], values[last]


def is_absent(numba_type: Any) -> bool:
    return numba_type is None or isinstance(numba_type, types.NoneType | types.Omitted)


def method(choose: Callable[..., Any]) -> None:
    """`choose` takes the arguments' types, and returns the code for the method of its name."""
    overload_method(_GeneratorType, choose.__name__, jit_options=_INLINED, strict=False)(choose)


@method
def random(rng: Any, size: Any = None, dtype: Any = None) -> Any:
    if not is_absent(dtype):
        return lambda rng, size=None, dtype=None: NumPyRandomGeneratorType_random(rng, size, dtype)
    if is_absent(size):
        return lambda rng, size=None, dtype=None: next_share(rng)
    return lambda rng, size=None, dtype=None: _shares(rng, size)


@allocating
def _shares(rng: Generator, size: Any) -> Floats:
    shares = np.empty(size)
    words, state = shares.ravel(), load_state(rng)
    for place in range(len(words)):
        word, state = advance(state)
        words[place] = as_share(word)
    save_state(rng, state)
    return shares


@by_type
def _ends(low: Any, high: Any) -> Any:
    return (lambda low, high: (0, low)) if is_absent(high) else (lambda low, high: (low, high))


@method
def integers(rng: Any, low: Any, high: Any = None, size: Any = None, dtype: Any = None, endpoint: Any = False) -> Any:
    def of_any_type(
        rng: Any, low: Any, high: Any = None, size: Any = None, dtype: Any = None, endpoint: Any = False
    ) -> Any:
        first, last = _ends(low, high)
        return NumPyRandomGeneratorType_integers(rng, first, last + endpoint, size, dtype)

    def of_int64(
        rng: Any, low: Any, high: Any = None, size: Any = None, dtype: Any = None, endpoint: Any = False
    ) -> Any:
        first, last = _ends(low, high)
        if first >= last + endpoint:
            raise ValueError("low >= high")
        return integers_from(rng, np.int64(first), np.int64(last + endpoint - first), size)

    if not all(isinstance(end, types.Integer) for end in (low, low if is_absent(high) else high)):
        return None
    return of_any_type if isinstance(dtype, types.NumberClass) else of_int64


def _one_integer(rng: Generator, first: int, count: int, size: None) -> int:
    return first + below(rng, count)


def _many_integers(rng: Generator, first: int, count: int, size: Any) -> Ints:
    drawn = np.empty(size, np.int64)
    for place in range(drawn.size):
        drawn.flat[place] = first + below(rng, count)
    return drawn


integers_from = by_type(lambda rng, first, count, size: _one_integer if is_absent(size) else _many_integers, _INLINED)


def _random_raw(bits: Any, size: Any) -> Any:
    def words(bits: Any, size: int) -> np.ndarray:
        rng, drawn = generator_of(bits), np.empty(size, np.uint64)
        for place in range(size):
            drawn[place] = _next_word(rng)
        return drawn

    return words


overload_method(types.NumPyRandomBitGeneratorType, "random_raw", jit_options=_INLINED, strict=False)(_random_raw)
