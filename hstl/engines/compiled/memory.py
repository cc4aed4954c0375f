"""The harmony memory, and the record of the best harmony seen."""

from typing import NamedTuple

import numpy as np

from hstl.arrays import Ints, Words
from hstl.compiler.jit import kernel
from hstl.engines.compiled.bits import copy_row
from hstl.engines.compiled.simd import aligned

# A rank is the profit if feasible and minus the violation if not, so greater is always better.
VACANT = -(2**63) + 1


class Memory(NamedTuple):
    rows: Words
    profits: Ints
    ranks: Ints
    wins: Ints  # Harmonies that this one beats, less those that beat it.
    ends: Ints  # The slots of the best and the worst; among equals, the first.
    best: Words
    worst: Words


class Record(NamedTuple):
    solution: Words
    checkpoints: Ints
    improvements: Ints  # For each checkpoint: evaluation, profit, violation; -1 where there was none.
    state: Ints  # The best rank, and the checkpoint that it was filed under.


def vacant_memory(size: int, words: int) -> Memory:
    profits, wins, ends = np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(2, np.int64)
    rows = aligned((size + 2, words), np.uint64)
    return Memory(rows[:size], profits, np.full(size, VACANT), wins, ends, rows[-2], rows[-1])


def empty_record(marks: Ints, words: int) -> Record:
    return Record(np.zeros(words, np.uint64), marks, np.full((len(marks), 3), -1), np.array([VACANT, 0]))


@kernel
def _sign(a: int, b: int) -> int:
    return int(a > b) - int(a < b)


@kernel
def replace(memory: Memory, slot: int, harmony: Words, profit: int, rank: int) -> None:
    copy_row(harmony, memory.rows[slot])
    previous, own_wins = memory.ranks[slot], 0
    memory.profits[slot], memory.ranks[slot] = profit, rank
    top = bottom = 0
    highest = lowest = memory.ranks[0]
    for other in range(len(memory.ranks)):
        theirs = memory.ranks[other]
        memory.wins[other] += _sign(theirs, rank) - _sign(theirs, previous)
        own_wins += _sign(rank, theirs)
        if theirs > highest:
            top, highest = other, theirs
        if theirs < lowest:
            bottom, lowest = other, theirs
    memory.wins[slot] = own_wins
    memory.ends[0], memory.ends[1] = top, bottom
    copy_row(memory.rows[top], memory.best)
    copy_row(memory.rows[bottom], memory.worst)


@kernel
def note(record: Record, evaluation: int, harmony: Words, profit: int, rank: int) -> None:
    if rank > record.state[0]:
        copy_row(harmony, record.solution)
        file_improvement(record, evaluation, profit, max(0, -rank), rank)


@kernel
def file_improvement(record: Record, evaluation: int, profit: int, violation: int, rank: int) -> None:
    record.state[0] = rank
    while record.checkpoints[record.state[1]] < evaluation:
        record.state[1] += 1
    place, entries = record.state[1], record.improvements
    entries[place, 0], entries[place, 1], entries[place, 2] = evaluation, profit, violation


@kernel
def holds(memory: Memory, harmony: Words, rank: int) -> bool:
    for slot in range(len(memory.ranks)):
        if memory.ranks[slot] == rank:
            word = 0
            while word < len(harmony) and harmony[word] == memory.rows[slot, word]:
                word += 1
            if word == len(harmony):
                return True
    return False


@kernel
def tournament(memory: Memory, first: int, second: int) -> int:
    return first if memory.ranks[first] >= memory.ranks[second] else second
