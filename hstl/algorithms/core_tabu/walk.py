"""One tabu walk over a core of items. The compiled engine has a twin of `walk` that takes the same steps."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from hstl.arrays import Bits, Floats, Ints, Words
from hstl.problems.problem import Scaled

TABU_BITS = 18  # A packing is tabu if this many bits of its hash are those of one visited before.
_LEAST_DETAIL = 64  # Steps of the scale for a typical weight, below which 16 bits are too few.


class Steering(NamedTuple):
    """The walk chooses its steps by rounded values, in units of one penalty, so that many fit in one vector.

    Whether a packing fits, and what it is worth, is always decided on the exact values.
    """

    gains: Ints
    weights: Ints
    gain_scale: float
    weight_scales: Floats
    lane_bits: int


class Plan(NamedTuple):
    core: Scaled
    steering: Steering
    keys: Words  # A packing's hash is the exclusive or of its flipped items' keys.
    start: Bits
    steps: int
    allowance: int  # Evaluations.
    floor: int  # Only a profit above this is of interest.


# How many packings were scored since the last report, and among them a feasible one that is the best so far.
Report = tuple[int, Bits | None]
Walker = Callable[[Plan], Iterator[Report]]


def steering_for(core: Scaled, penalties: Floats) -> Steering:
    """`penalties` is the profit that a unit above each capacity costs. No sum over a neighbour can overflow a lane."""
    heaviest = core.weights.max(axis=1) * penalties
    widest_sum = float(core.profits.max() + 2 * heaviest.sum() + heaviest.max()) + 1
    typical = float(np.sort(core.weights * penalties[:, None], axis=None)[core.weights.size // 2])
    lane_bits = 16 if typical * 2**16 >= _LEAST_DETAIL * widest_sum else 32
    scale = (2**lane_bits - 2) / widest_sum
    gains, weights = core.profits * scale, core.weights * (penalties * scale)[:, None]
    return Steering(gains.astype(np.int64), weights.astype(np.int64), scale, penalties * scale, lane_bits)


def walk(plan: Plan) -> Iterator[Report]:
    """At each step, score every add, drop and swap, and go to the best that is not tabu, even if it is overweight."""
    steering, nothing = plan.steering, len(plan.start)
    # One more item, which weighs nothing, makes an add or a drop a swap like any other.
    profits, gains, keys = (np.pad(each, (0, 1)) for each in (plan.core.profits, steering.gains, plan.keys))
    weights, rough = (np.pad(each.T, ((0, 1), (0, 0))) for each in (plan.core.weights, steering.weights))
    heaviest = rough.max(axis=0)

    packed, floor, left = np.append(plan.start, False), plan.floor, plan.allowance
    tabu, here, shift = np.zeros(2**TABU_BITS, np.bool_), np.uint64(0), np.uint64(64 - TABU_BITS)
    for _ in range(plan.steps):
        tabu[here >> shift], packed[nothing] = True, False
        drops, adds = np.meshgrid(np.append(np.flatnonzero(packed), nothing), np.flatnonzero(~packed), indexing="ij")
        drops, adds = drops.ravel()[:-1], adds.ravel()[:-1]
        if (left := left - len(adds)) < 0:
            return
        room = plan.core.capacities - packed @ weights

        fits = (weights[adds] - weights[drops] <= room).all(axis=1)
        worth = np.where(fits, packed @ profits + profits[adds] - profits[drops], floor)
        found = None
        if worth[best := worth.argmax()] > floor:
            floor, found = worth[best], packed.copy()
            found[drops[best]], found[adds[best]] = False, True
        yield len(adds), None if found is None else found[:nothing]

        # Rounded up, so that a neighbour that fits is never charged.
        rough_room = np.clip(np.floor(room * steering.weight_scales) + 2, -heaviest, heaviest).astype(np.int64)
        excess = np.maximum(rough[adds] - rough[drops] - rough_room, 0).sum(axis=1)
        losses, hashes = excess + gains[drops] - gains[adds], here ^ keys[drops] ^ keys[adds]
        allowed = np.flatnonzero(~tabu[hashes >> shift])
        if not len(allowed):
            return
        move = allowed[losses[allowed].argmin()]
        packed[drops[move]], packed[adds[move]], here = False, True, hashes[move]
