"""Meet in the middle: with few constraints, find packings that fill all of them almost exactly.

A packing's profit is the LP's bound, less the reduced costs that it overrules, less the price of the room that it
leaves. So good ones overrule cheap items and leave little room. We list the cheapest subsets of two halves of the
core, and pair those whose loads fall into the same cell of a grid: a million a side stand for 10^12 packings.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hstl.algorithms.core_tabu.walk import Report
from hstl.arrays import Bits, Floats, Ints, Words
from hstl.exact.relaxation import Relaxation
from hstl.problems.problem import Scaled

MOST_PRICED = 12  # Constraints, which share the 64 bits of a position on the grid.
_HALF = 64  # Items, one a bit.
_COST_STEPS = 2048  # Costs are whole numbers, and this many use up all that a better packing can afford.
_ROOM_EXPECTED = 0.125  # Of a cell's width.
_PLACE = np.uint64(2**24 - 1)  # The low bits of a sorted cell say which subset it belongs to.
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)


class Half(NamedTuple):
    items: Ints
    costs: Ints
    limit: int  # On a subset's cost.
    subsets: int  # How many are within it.


class Subsets(NamedTuple):
    members: Words
    gains: Ints
    positions: Words


def meet(
    problem: Scaled, lp: Relaxation, base: Bits, size: int, floor: int, rng: np.random.Generator
) -> Iterator[Report]:
    """Flip items of `base` for a profit above `floor`. It scores each subset and pair: at most 4 x `size`."""
    costs = np.minimum(np.abs(lp.reduced_costs) * (_COST_STEPS / (lp.value - floor)), _COST_STEPS).astype(np.int64)
    core = np.argsort(costs, kind="stable")[: 2 * _HALF]
    core = core[np.argsort(np.arange(len(core)) // 8 + rng.random(len(core)), kind="stable")]
    halves = [_half(items, costs[items], size) for items in (core[0::2], core[1::2])]
    signs = np.where(base, -1, 1)
    gains, weights, room = problem.profits * signs, problem.weights * signs, problem.capacities - problem.weights @ base

    # The first half's loads are counted down from the room, so that a pair that just fits meets in one cell.
    grid = _Grid(weights, lp.prices, halves[0])
    steps, shift = grid.locate(weights), rng.integers(2**64, size=1, dtype=np.uint64)
    origins = grid.locate(room[:, None], less=_ROOM_EXPECTED) + shift, shift
    sides, cells = [], []
    for half, origin, step in zip(halves, origins, (-steps, steps), strict=True):
        sides.append(_subsets(half, gains, step))
        yield half.subsets, None
        cells.append(grid.sorted_cells(origin + sides[-1].positions))
        yield 0, None
    pairs = _equal_cells(cells[0], cells[1], 2 * size)
    yield 0, None

    worth = problem.profits @ base + sides[0].gains[pairs[0]] + sides[1].gains[pairs[1]]
    kept = np.flatnonzero((worth > floor) & (worth <= lp.bound))
    worth, members = worth[kept], [side.members[places[kept]] for side, places in zip(sides, pairs, strict=True)]
    for row, limit in zip(weights, room, strict=True):
        loads = _totals(members[0], row[halves[0].items]) + _totals(members[1], row[halves[1].items])
        kept = np.flatnonzero(loads <= limit)
        worth, members = worth[kept], [each[kept] for each in members]
        if not len(kept):
            yield len(pairs[0]), None
            return
    found = base.copy()
    for half, each in zip(halves, members, strict=True):
        found[half.items] ^= (each[worth.argmax()] & _one_bit_each(half.items)) > 0
    yield len(pairs[0]), found


def _half(items: Ints, costs: Ints, size: int) -> Half:
    """With the highest limit that at most `size` subsets stay within."""
    costs = costs + np.arange(1, len(items) + 1)  # So that items which cost nothing are rationed too.
    within = np.ones(_COST_STEPS + 1, np.int64)
    for cost in costs[costs <= _COST_STEPS].tolist():
        within[cost:] = np.minimum(within[cost:] + within[:-cost], size + 1)
    limit = int(np.searchsorted(within, size, side="right")) - 1
    return Half(items, costs, limit, int(within[limit]))


def _one_bit_each(items: Ints) -> Words:
    return np.uint64(1) << np.arange(len(items), dtype=np.uint64)


def _subsets(half: Half, gains: Ints, steps: Words) -> Subsets:
    """The dearest items come first, which keeps the list short for as long as possible."""
    values: list[np.ndarray] = [half.costs, _one_bit_each(half.items), gains[half.items], steps[half.items]]
    sums, count = [np.zeros(half.subsets, each.dtype) for each in values], 1
    for item in np.argsort(-half.costs, kind="stable"):
        can_grow = np.flatnonzero(sums[0][:count] <= half.limit - half.costs[item])
        for column, each in zip(sums, values, strict=True):
            np.add(column.take(can_grow), each[item], out=column[count : count + len(can_grow)])
        count += len(can_grow)
    return Subsets(*sums[1:])


class _Grid:
    """A position holds a few bits for each priced constraint. It wraps around, and a subset's is its items' sum."""

    def __init__(self, weights: Ints, prices: Floats, half: Half) -> None:
        self._rows = np.flatnonzero(prices > 0)
        width = _cell_width(weights[self._rows][:, half.items] * prices[self._rows, None], half)
        self._cells_a_unit = prices[self._rows, None] / width
        count = max(len(self._rows), 1)
        self._bits = min(64 // count, 40)
        self._fraction = max(self._bits - 20 // count - 1, 4)  # Bits that say where in its cell a position is.

    def locate(self, loads: Ints, less: float = 0) -> Words:
        exact = (loads[self._rows] * self._cells_a_unit - less) * 2**self._fraction
        steps = np.rint(np.fmod(exact, 2.0**62)).astype(np.int64).view(np.uint64)
        shifts = self._bits * np.arange(len(self._rows), dtype=np.uint64)
        return np.asarray((steps << shifts[:, None]).sum(axis=0, dtype=np.uint64))

    def sorted_cells(self, positions: Words) -> Words:
        field = 2**self._bits - 2**self._fraction
        cells = positions & np.uint64(sum(field << (self._bits * place) for place in range(len(self._rows))))
        cells ^= cells >> np.uint64(32)
        cells *= _SCRAMBLE
        cells &= ~_PLACE
        cells |= np.arange(len(cells), dtype=np.uint64)
        cells.sort()
        return cells


def _cell_width(priced_loads: Floats, half: Half) -> float:
    """In units of profit, such that the subsets' loads spread over about as many cells as there are subsets."""
    rough_chances = 0.5 / (1 + np.square(half.costs * 8 / max(half.limit, 1)))
    spreads = [3 * math.sqrt(math.fsum(row * row * rough_chances * (1 - rough_chances))) for row in priced_loads]
    width = max([*spreads, 1e-9])
    while width > 1e-9 and math.prod(max(spread / width, 1) for spread in spreads) < half.subsets:
        width *= 0.97
    return width


def _equal_cells(left: Words, right: Words, most: int) -> tuple[Ints, Ints]:
    """The places of up to `most` pairs of subsets that share a cell."""
    starts = np.searchsorted(right, left & ~_PLACE)
    counts = np.searchsorted(right, left | _PLACE) - starts
    counts[np.cumsum(counts) > most] = 0
    firsts = np.repeat(np.arange(len(left)), counts)
    seconds = np.arange(len(firsts)) + (starts + counts - np.cumsum(counts))[firsts]
    return (left[firsts] & _PLACE).view(np.int64), (right[seconds] & _PLACE).view(np.int64)


def _totals(members: Words, values: Ints) -> Ints:
    """Each subset's sum of `values`, looked up eight items at a time."""
    tables = np.pad(values, (0, _HALF - len(values))).reshape(8, 8) @ (np.arange(256) >> np.arange(8)[:, None] & 1)
    parts = members.astype("<u8", copy=False).view(np.uint8).reshape(-1, 8)
    return np.asarray(sum(table.take(parts[:, place]) for place, table in enumerate(tables)))
