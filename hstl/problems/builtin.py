"""The paper's problems: KP1 to KP3 as published, and stand-ins for the ten whose items are lost."""

import copy
import functools
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from hstl.problems.generators import Draws
from hstl.problems.problem import Problem
from hstl.problems.sets import zou


class _StandIn(NamedTuple):
    items: int
    capacities: tuple[int, ...]
    total_weights: tuple[float, ...]
    total_profit: float
    decimals: int


_PUBLISHED = {"kp1": "f5", "kp2": "f8", "kp3": "f2"}

_STAND_INS = {
    "kp4-like": _StandIn(40, (15,), (374,), 14049, 0),
    "kp5-like": _StandIn(100, (27,), (1360,), 34965, 0),
    "kp6-like": _StandIn(10000, (431,), (349354,), 3011792, 0),
    "kp7-like": _StandIn(10000, (1765326,), (5033006,), 2063406, 0),
    "kp8-like": _StandIn(11000, (1000000,), (5526981,), 2263955, 0),
    "kp9-like": _StandIn(20, (20, 25), (111.63, 170.27), 3813.6, 2),
    "kp10-like": _StandIn(50, (114, 133), (400.56, 408.57), 10211, 2),
    "kp11-like": _StandIn(100, (1500, 3000), (3090.5, 4599.2), 15278, 2),
    "kp12-like": _StandIn(1000, (30000, 40000), (250320, 400090), 157890, 2),
    "kp13-like": _StandIn(300, (800, 700), (13605, 14157), 48464, 2),
}

BUILT_IN_PROBLEMS = (*_PUBLISHED, *_STAND_INS)


def built_in_problem(name: str) -> Problem:
    return copy.deepcopy(_made(name))


@functools.cache
def _made(name: str) -> Problem:
    if name in _PUBLISHED:
        return zou.instance(_PUBLISHED[name]).relabelled(name)
    spec = _STAND_INS[name]
    draws = Draws(name)
    rows = [_uniform_with_total(draws, total, spec) for total in (spec.total_profit, *spec.total_weights)]
    return Problem(rows[0], rows[1:], spec.capacities, name=name)


def _uniform_with_total(draws: Draws, total: float, spec: _StandIn) -> list[Decimal]:
    """Positive values, uniform around the mean that `total` implies, nudged to sum to it exactly."""
    target = round(total * 10**spec.decimals)
    top = round(2 * target / spec.items) - 1
    values = draws.between(1, top, spec.items)
    while shortfall := target - int(values.sum()):
        step = 1 if shortfall > 0 else -1
        movable = np.flatnonzero((values + step >= 1) & (values + step <= top))
        room = top - values[movable] if step > 0 else values[movable] - 1
        if turns := min(abs(shortfall) // len(movable), int(room.min())):  # In these, all move, in whatever order.
            values[movable] += step * turns
            draws.skip(turns)
            continue
        shuffled = movable[np.argsort(draws.between(0, 2**60, len(movable)), kind="stable")]
        values[shuffled[: abs(shortfall)]] += step
    return [Decimal(int(value)).scaleb(-spec.decimals) for value in values]
