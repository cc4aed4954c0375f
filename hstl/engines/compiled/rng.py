"""Chris Doty-Humphrey's SFC64 generator: eight side by side in vector lanes, and one for single draws."""

from typing import Any, NamedTuple

import numpy as np

from hstl.arrays import Words
from hstl.compiler.jit import kernel
from hstl.engines.compiled.bits import ONE, Word
from hstl.engines.compiled.simd import LANES, load, store
from hstl.evaluation.streams import compiled_state

State = tuple[Any, Any, Any, Any]


class Generator(NamedTuple):
    lanes: Words
    single: Words


def seeded(seed: int) -> Generator:
    state = compiled_state(seed, 4 * LANES + 4)
    return Generator(state[: 4 * LANES], state[4 * LANES :])


@kernel
def advance(state: State) -> tuple[Any, State]:
    """The next output and state, of one generator or of a vector of them."""
    a, b, c, counter = state
    output = a + b + counter
    rotated = (c << np.uint64(24)) | (c >> np.uint64(40))
    return output, (b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), rotated + output, counter + ONE)


@kernel
def load_lanes(rng: Generator) -> State:
    lanes = rng.lanes
    return load(lanes, 0), load(lanes, LANES), load(lanes, 2 * LANES), load(lanes, 3 * LANES)


@kernel
def save_lanes(rng: Generator, state: State) -> None:
    store(rng.lanes, 0, state[0])
    store(rng.lanes, LANES, state[1])
    store(rng.lanes, 2 * LANES, state[2])
    store(rng.lanes, 3 * LANES, state[3])


@kernel
def coins(rng: Generator) -> Word:
    """64 fair coins."""
    single = rng.single
    output, state = advance((single[0], single[1], single[2], single[3]))
    single[0], single[1], single[2], single[3] = state
    return output


@kernel
def uniform(rng: Generator) -> float:
    return float(np.int64(coins(rng) >> np.uint64(11))) * 2.0**-53


@kernel
def choose(rng: Generator, count: int) -> int:
    return int(uniform(rng) * count)
