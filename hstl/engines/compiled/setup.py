"""What an algorithm hands to the compiled engine."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from hstl.arrays import Bits, Floats, Ints, Words
from hstl.compiler.jit import kernel
from hstl.engines.compiled.knapsack import Knapsack
from hstl.engines.compiled.memory import VACANT, Memory
from hstl.engines.compiled.rng import Generator
from hstl.evaluation.clock import Allowance

DISCARD = -1


class Rule(Protocol):
    """A NamedTuple of parameters and working arrays, whose methods are compiled."""

    def begin(self, memory: Memory) -> None:
        """Read the initial memory."""

    def improvise(self, knapsack: Knapsack, memory: Memory, rng: Generator, step: int, new: Words) -> int:
        """Fill in `new`, and return the slot that it competes for, or DISCARD."""

    def replaced(self, memory: Memory, slot: int, old: Words) -> None:
        """Take note that `slot`, which held `old`, has a new harmony."""


class Pace(NamedTuple):
    """How far a run has got, for rules with schedules."""

    budget: int
    by_time: bool
    share: Floats  # Of the time limit, as the driver last saw it.
    expiry: Ints  # The step at which a rule must look at its schedules again. The driver may bring it forward.


def pace_of(allowance: Allowance) -> Pace:
    return Pace(allowance.evaluations, allowance.budget is None, np.zeros(1), np.zeros(1, np.int64))


@kernel
def progress_at(pace: Pace, step: int) -> float:
    return float(pace.share[0]) if pace.by_time else min(step, pace.budget) / pace.budget


class Core(NamedTuple):
    """The items that a search decides, and which of the others are packed."""

    free: Ints
    packed: Bits


class Setup(NamedTuple):
    rule: Rule
    size: int
    repair: str  # What the loop does to each harmony.
    keeps_worse: bool = False
    starts_vacant: bool = False  # The rule builds its own memory, out of the budget. Any `start` is in its first `new`.
    core: Core | None = None
    slots_in_use: Callable[[Memory], Ints] = lambda memory: np.flatnonzero(memory.ranks != VACANT)
