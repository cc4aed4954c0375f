"""`rng.choice`, `rng.shuffle` and `rng.permutation` in compiled code, drawing what NumPy draws."""

from typing import Any

import numpy as np
from numba.core import types

from hstl.arrays import Floats, Ints
from hstl.compiler.jit import ALLOCATING_OPTIONS, allocating, by_type, kernel
from hstl.engines.compiled.plugins.generator import Generator, below, integers_from, is_absent, method, shuffle_first

# NumPy shuffles the end of the whole range when it is longer than this, and more than that share is wanted.
_LARGE_POPULATION, _LARGE_SHARE = 10_000, 50
_FEW = 16


def _listed(values: Any) -> Any:
    if isinstance(values, types.Integer):
        return lambda values: np.arange(values)
    if isinstance(values, types.RangeType):
        return lambda values: np.arange(values.start, values.stop, values.step)
    return lambda values: np.asarray(values)


_as_array = by_type(_listed, ALLOCATING_OPTIONS)


@method
def shuffle(rng: Any, x: Any) -> Any:
    def rows(rng: Generator, x: np.ndarray) -> None:
        x[:] = x[rng.permutation(len(x))]

    def entries(rng: Generator, x: list[Any]) -> None:  # Kernels cannot take a list.
        x[:] = [x[place] for place in rng.permutation(len(x))]

    if isinstance(x, types.List):
        return entries
    return rows if getattr(x, "ndim", 1) > 1 else lambda rng, x: shuffle_first(rng, x, len(x))


@method
def permutation(rng: Any, x: Any) -> Any:
    def of_range(rng: Generator, x: int) -> Ints:
        order = np.arange(x)
        shuffle_first(rng, order, x)
        return order

    return of_range if isinstance(x, types.Integer) else lambda rng, x: _as_array(x)[rng.permutation(len(x))]


@method
def choice(rng: Any, a: Any, size: Any = None, replace: Any = True, p: Any = None) -> Any:
    if isinstance(a, types.Integer):
        return lambda rng, a, size=None, replace=True, p=None: _positions(rng, a, size, replace, p)
    if is_absent(size):
        return lambda rng, a, size=None, replace=True, p=None: _as_array(a)[_positions(rng, len(a), None, True, p)]
    return lambda rng, a, size=None, replace=True, p=None: _take(
        _as_array(a), _positions(rng, len(a), size, replace, p)
    )


def _choose_take(values: Any, positions: Any) -> Any:
    return (
        (lambda values, positions: values[positions])
        if positions.ndim == 1
        else lambda values, positions: values.take(positions)
    )


_take = by_type(_choose_take, ALLOCATING_OPTIONS)


def _choose_positions(rng: Any, count: Any, size: Any, replace: Any, p: Any) -> Any:
    def one(rng: Generator, count: int, size: None, replace: bool, p: None) -> int:
        _check_enough(count, 1)
        return below(rng, count)

    def many(rng: Generator, count: int, size: Any, replace: bool, p: None) -> Ints:
        positions = np.empty(size, np.int64)
        _check_enough(count, min(positions.size, 1) if replace else positions.size)
        if replace:
            return integers_from(rng, 0, count, size)  # type: ignore[no-any-return]
        _fill_distinct(rng, count, positions.ravel())
        return positions

    def one_weighted(rng: Generator, count: int, size: None, replace: bool, p: Any) -> int:
        return int(np.searchsorted(_cumulative(_chances(p, count)), rng.random(), side="right"))

    def many_weighted(rng: Generator, count: int, size: Any, replace: bool, p: Any) -> Ints:
        positions = np.empty(size, np.int64)
        _fill_weighted(rng, _chances(p, count), positions.ravel(), replace)
        return positions

    if is_absent(p):
        return one if is_absent(size) else many
    return one_weighted if is_absent(size) else many_weighted


_positions = by_type(_choose_positions, ALLOCATING_OPTIONS)


@kernel
def _check_enough(count: int, wanted: int) -> None:
    if wanted > count:
        raise ValueError("choice: there are fewer values than are wanted")


@allocating
def _fill_distinct(rng: Generator, count: int, chosen: Ints) -> None:
    wanted = len(chosen)
    if count > _LARGE_POPULATION and wanted > count // _LARGE_SHARE:
        everything = np.arange(count)
        _mix_from(rng, everything, max(count - wanted, 1))
        for place in range(wanted):
            chosen[place] = everything[count - wanted + place]
        return
    # Floyd's algorithm. A few values are quicker to search than to mark.
    taken = np.zeros(count if wanted > _FEW else 0, np.bool_)
    for place in range(wanted):
        highest = count - wanted + place
        drawn, is_taken = below(rng, highest + 1), False
        for earlier in range(0 if len(taken) else place):
            is_taken |= chosen[earlier] == drawn
        if len(taken):
            is_taken = taken[drawn]
            taken[highest if is_taken else drawn] = True
        chosen[place] = highest if is_taken else drawn
    _mix_from(rng, chosen, 1)


@kernel
def _mix_from(rng: Generator, values: Ints, first: int) -> None:
    for last in range(len(values) - 1, first - 1, -1):
        other = below(rng, last + 1)
        values[last], values[other] = values[other], values[last]


@allocating
def _chances(p: Any, count: int) -> Floats:
    chances = np.asarray(p).astype(np.float64)
    if len(chances) != count or not abs(chances.sum() - 1) < 1e-7 or chances.min() < 0:
        raise ValueError("choice: p needs one chance for each value, and they must sum to 1")
    return chances


@allocating
def _cumulative(chances: Floats) -> Floats:
    totals = np.cumsum(chances)
    return totals / totals[-1]  # type: ignore[no-any-return]


@allocating
def _fill_weighted(rng: Generator, chances: Floats, chosen: Ints, replace: bool) -> None:
    """Without replacement, values that came twice are drawn again from those that are left."""
    if not replace:
        _check_enough(int(np.count_nonzero(chances)), len(chosen))
    filled = 0
    while filled < len(chosen):
        totals = _cumulative(chances)
        for _ in range(len(chosen) - filled):
            drawn = np.searchsorted(totals, rng.random(), side="right")
            if chances[drawn]:
                chosen[filled] = drawn
                filled += 1
            if not replace:
                chances[drawn] = 0
