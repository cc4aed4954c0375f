"""All that an evaluator asks of a kind: scores, flips and repairs.

A request is written into some arrays, the buffers, and `serve` answers in them. That function runs as it stands for a
kind in Python, and is compiled along with a compiled kind. So any algorithm meets any kind, without being compiled
for it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hstl.arrays import Bits, Ints
from hstl.problems.general import GeneralProblem, checked_score
from hstl.problems.kind import Kind, Margins, has_own

# Requests.
SCORE = 0  # Of `packing`.
TRY_FLIPS = 1  # The score of `current` with the items in `flipped`.
ACCEPT_FLIPS = 2  # Those items have been flipped in `current`.
UPDATE_WALK = 3  # Make the walk's margins those of `current`.
FILL = 4  # Make `packing` fit, and add what still fits.
MAKE_FIT = 5  # Change `packing` in the order of `shuffled`, until it fits.
PACK_WHILE_FIT = 6  # Pack the first items of `shuffled`.

# Places in `numbers`.
PROFIT, VIOLATION = 0, 1
FLIPS = 2  # How many of `flipped` count.
IS_STALE = 3  # Whether the walk's ledger has fallen behind `current`.


class Ledger(NamedTuple):
    """A packing, with its profit and violation, and its margins."""

    packing: Bits
    totals: Ints
    table: Margins


class RequestBuffers(NamedTuple):
    packing: Bits
    flipped: Ints
    shuffled: Ints
    numbers: Ints
    current: Bits  # The evaluator's.
    order: Ints  # Most efficient first.
    walk: Ledger  # It follows `current`.
    work: Ledger  # For repairs.
    blank: Ledger  # The empty packing's.
    has_margins: bool
    has_repair: bool


class Server(NamedTuple):
    """`call` answers a request. If that is machine code, `addresses` are those of the code, kind and buffers."""

    call: Callable[[int], None]
    addresses: tuple[int, int, int] = (0, 0, 0)


ServerMaker = Callable[[Kind, RequestBuffers], Server]


def in_python(kind: Kind, buffers: RequestBuffers) -> Server:
    return Server(lambda request: serve(kind, buffers, request))


def new_buffers(problem: GeneralProblem) -> RequestBuffers:
    """Its `order` and the blank ledger's totals are still to be filled in."""
    items = problem.items
    none = Margins(np.zeros(items, np.int64), np.zeros((1, items), np.int64), *np.zeros((2, 1), np.int64))

    def ledger() -> Ledger:
        table = Margins(*(each.copy() for each in problem.margins or none))
        return Ledger(np.zeros(items, np.bool_), np.zeros(2, np.int64), table)

    return RequestBuffers(
        packing=np.zeros(items, np.bool_),
        flipped=np.zeros(items, np.int64),
        shuffled=np.zeros(items, np.int64),
        numbers=np.array([0, 0, 0, True], np.int64),
        current=np.zeros(items, np.bool_),
        order=np.arange(items),
        walk=ledger(),
        work=ledger(),
        blank=ledger(),
        has_margins=problem.margins is not None,
        has_repair=has_own(problem.kind, "repair"),
    )


def serve(kind: Kind, buffers: RequestBuffers, request: int) -> None:
    numbers = buffers.numbers
    if request == SCORE:
        numbers[PROFIT], numbers[VIOLATION] = _scored(kind, buffers.packing)
    elif request == TRY_FLIPS:
        numbers[PROFIT], numbers[VIOLATION] = _try_flips(kind, buffers)
    elif request == ACCEPT_FLIPS:
        if buffers.has_margins and not numbers[IS_STALE]:
            for place in range(numbers[FLIPS]):
                _flip(kind, buffers, buffers.walk, buffers.flipped[place])
        else:
            numbers[IS_STALE] = 1
    elif request == UPDATE_WALK:
        _update_walk(kind, buffers)
    elif request == FILL and buffers.has_repair:
        kind.repair(buffers.packing)
    else:
        _bring_to(kind, buffers, buffers.work, buffers.packing)
        if request == FILL:
            _make_fit(kind, buffers, buffers.order)
            _add_what_fits(kind, buffers)
        elif request == MAKE_FIT:
            _make_fit(kind, buffers, buffers.shuffled)
        else:
            _pack_while_fit(kind, buffers)
        _copy(buffers.work.packing, buffers.packing)


def _scored(kind: Kind, packing: Bits) -> tuple[int, int]:
    profit, violation = kind.score(packing)
    return checked_score(profit, violation)


def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """Numba takes seconds to compile `target[:] = source`."""
    for place in range(len(source)):
        target[place] = source[place]


def _if_flipped(kind: Kind, buffers: RequestBuffers, ledger: Ledger, item: int) -> tuple[int, int]:
    """The profit and the violation."""
    if not buffers.has_margins:
        ledger.packing[item] ^= True
        totals = _scored(kind, ledger.packing)
        ledger.packing[item] ^= True
        return totals
    table, sign, violation = ledger.table, -1 if ledger.packing[item] else 1, 0
    for row in range(len(table.room)):
        violation += max(0, sign * table.loads[row, item] - table.room[row])
    return ledger.totals[PROFIT] + sign * table.gains[item], violation


def _flip(kind: Kind, buffers: RequestBuffers, ledger: Ledger, item: int) -> None:
    ledger.totals[PROFIT], ledger.totals[VIOLATION] = _if_flipped(kind, buffers, ledger, item)
    ledger.packing[item] ^= True
    if buffers.has_margins:
        table, sign = ledger.table, 1 if ledger.packing[item] else -1
        for row in range(len(table.room)):
            table.room[row] -= sign * table.loads[row, item]
        kind.flip(ledger.packing, item, table)


def _bring_to(kind: Kind, buffers: RequestBuffers, ledger: Ledger, packing: Bits) -> None:
    if not buffers.has_margins:
        _copy(packing, ledger.packing)
        ledger.totals[PROFIT], ledger.totals[VIOLATION] = _scored(kind, ledger.packing)
        return
    shared = dropped = 0
    for item in range(len(packing)):
        shared += int(ledger.packing[item] and packing[item])
        dropped += int(ledger.packing[item] and not packing[item])
    if shared <= dropped:  # Then it takes fewer flips from the empty packing.
        blank, table = buffers.blank, ledger.table
        _copy(blank.packing, ledger.packing)
        _copy(blank.totals, ledger.totals)
        _copy(blank.table.gains, table.gains)
        _copy(blank.table.room, table.room)
        _copy(blank.table.notes, table.notes)
        for row in range(len(table.room)):
            _copy(blank.table.loads[row], table.loads[row])
    for item in range(len(packing)):
        if ledger.packing[item] != packing[item]:
            _flip(kind, buffers, ledger, item)


def _update_walk(kind: Kind, buffers: RequestBuffers) -> None:
    walk = buffers.walk
    _bring_to(kind, buffers, walk, buffers.current)
    if not buffers.has_margins:  # Every neighbour is scored, and the violation is the only load.
        walk.table.room[0] = -walk.totals[VIOLATION]
        for item in range(len(walk.packing)):
            profit, violation = _if_flipped(kind, buffers, walk, item)
            sign = -1 if walk.packing[item] else 1
            walk.table.gains[item] = sign * (profit - walk.totals[PROFIT])
            walk.table.loads[0, item] = sign * (violation - walk.totals[VIOLATION])
    buffers.numbers[IS_STALE] = 0


def _try_flips(kind: Kind, buffers: RequestBuffers) -> tuple[int, int]:
    flipped, count = buffers.flipped, buffers.numbers[FLIPS]
    if not buffers.has_margins or not count:
        _copy(buffers.current, buffers.packing)
        for place in range(count):
            buffers.packing[flipped[place]] ^= True
        return _scored(kind, buffers.packing)
    if buffers.numbers[IS_STALE]:
        _update_walk(kind, buffers)
    for place in range(count - 1):
        _flip(kind, buffers, buffers.walk, flipped[place])
    totals = _if_flipped(kind, buffers, buffers.walk, flipped[count - 1])
    for place in range(count - 1):
        _flip(kind, buffers, buffers.walk, flipped[place])
    return totals


def _make_fit(kind: Kind, buffers: RequestBuffers, order: Ints) -> None:
    """Drop the last items of `order`, where that helps. If it is not enough, as with a demand, add the first ones.

    Where no single flip helps, as when items share what weighs, also drop those that do no harm.
    """
    work, was_stuck = buffers.work, False
    while work.totals[VIOLATION]:
        before = work.totals[VIOLATION]
        for place in range(len(order) - 1, -1, -1):
            if work.totals[VIOLATION] and work.packing[order[place]]:
                change = _if_flipped(kind, buffers, work, order[place])[VIOLATION] - work.totals[VIOLATION]
                if change < 0 or (change == 0 and was_stuck):
                    _flip(kind, buffers, work, order[place])
        for item in order:
            is_open = work.totals[VIOLATION] > 0 and not work.packing[item]
            if is_open and _if_flipped(kind, buffers, work, item)[VIOLATION] < work.totals[VIOLATION]:
                _flip(kind, buffers, work, item)
        if was_stuck and work.totals[VIOLATION] >= before:
            break
        was_stuck = work.totals[VIOLATION] >= before


def _add_what_fits(kind: Kind, buffers: RequestBuffers) -> None:
    work = buffers.work
    for item in buffers.order:
        if not work.packing[item]:
            profit, violation = _if_flipped(kind, buffers, work, item)
            if not violation and profit > work.totals[PROFIT]:
                _flip(kind, buffers, work, item)


def _pack_while_fit(kind: Kind, buffers: RequestBuffers) -> None:
    for item in buffers.shuffled:
        profit, violation = _if_flipped(kind, buffers, buffers.work, item)
        if violation > buffers.work.totals[VIOLATION]:
            break
        if profit >= buffers.work.totals[PROFIT] or violation < buffers.work.totals[VIOLATION]:
            _flip(kind, buffers, buffers.work, item)
