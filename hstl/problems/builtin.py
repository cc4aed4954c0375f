"""The paper's problems: KP1 to KP3 as published, and stand-ins for the ten whose items are lost."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np

from hstl.problems.generators import Draws
from hstl.problems.problem import Problem


class _Published(NamedTuple):
    capacity: int
    optimum: str
    profits: str
    weights: str


class _StandIn(NamedTuple):
    items: int
    capacities: tuple[int, ...]
    total_weights: tuple[float, ...]
    total_profit: float
    decimals: int


# f5, f8 and f2 of Zou, Gao, Li and Wu, Applied Soft Computing 11(2), 2011.
_PUBLISHED = {
    "kp1": _Published(
        375,
        "481.069368",
        "0.125126 19.330424 58.500931 35.029145 82.284005 17.410810 71.050142 30.399487 9.140294 "
        "14.731285 98.852504 11.908322 0.891140 53.166295 60.176397",
        "56.358531 80.874050 47.987304 89.596240 74.660482 85.894345 51.353496 1.498459 36.445204 "
        "16.589862 44.569231 0.466933 37.788018 57.118442 60.716575",
    ),
    "kp2": _Published(
        10000,
        "9767",
        "981 980 979 978 977 976 487 974 970 485 485 970 970 484 484 976 974 482 962 961 959 958 857",
        "983 982 981 980 979 978 488 976 972 486 486 972 972 485 485 969 966 483 964 963 961 958 959",
    ),
    "kp3": _Published(
        878,
        "1024",
        "44 46 90 72 91 40 75 35 8 54 78 40 77 15 61 17 75 29 75 63",
        "92 4 43 83 84 68 92 82 6 44 32 18 56 83 25 96 70 48 14 58",
    ),
}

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
    if name in _PUBLISHED:
        capacity, optimum, profits, weights = _PUBLISHED[name]
        return Problem(profits.split(), weights.split(), capacity, name=name, optimum=Decimal(optimum))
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
        shuffled = movable[np.argsort(draws.between(0, 2**60, len(movable)), kind="stable")]
        values[shuffled[: abs(shortfall)]] += step
    return [Decimal(int(value)).scaleb(-spec.decimals) for value in values]
