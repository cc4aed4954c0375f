"""What the driver asks of a node's manager, and what it gets back.

Runs travel as ranges of seeds and return as Arrow batches, so that the driver's work does not go with their number.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from hstl.problems.problem import Problem
from hstl.results.grid import Cell
from hstl.results.schema import StoredReference

from ..plugins.code import Code

# A manager is kept supplied with about this much work a worker, which hides the way to the driver and back.
RESERVE_SECONDS = 0.5
MANAGERS_LOST_A_NODE = 3  # After so many, the node is left alone.


class Order(NamedTuple):
    """`each` is a run's expected time, and infinite until its algorithm has been measured."""

    cell: Cell
    seeds: Sequence[int]
    each: float
    is_repeated: bool = False  # The opening of its first run is made twice more, to see that the seed decides it.
    scaled_target: int | None = None  # The profit that its limit's target stands for.

    def split(self, count: int) -> "tuple[Order, Order]":
        return self._replace(seeds=self.seeds[:count]), self._replace(seeds=self.seeds[count:], is_repeated=False)


class ReferenceOrder(NamedTuple):
    problem_id: str
    time_limit: float


class Batch(NamedTuple):
    """`problems` and `codes` are those that the receiver does not have yet."""

    orders: Sequence[Order]
    references: Sequence[ReferenceOrder]
    problems: dict[str, Problem]
    codes: dict[str, Code]
    timeout: float | None
    keeps_prints: bool
    diversity: bool = False
    physical_cores: bool = False  # Whether there is to be at most one worker for each.


ROLL_CALL = Batch([], [], {}, {}, None, keeps_prints=True)  # A new manager answers with its load.


class Phase(Enum):
    """Under a `timeout`, a worker says which it is in, since loading, compiling and references get far longer."""

    LOADING, RUNNING = range(2)


class Finished(NamedTuple):
    cell_id: str
    seeds: list[int]
    seconds: float  # Of them all.


class Failed(NamedTuple):
    cell_id: str
    seed: int
    cause: str
    traceback: str
    host: str


class Crash(NamedTuple):
    """A worker died in one of these runs, or if it `was_idle`, after them."""

    order: Order
    host: str
    was_idle: bool


class Referenced(NamedTuple):
    problem_id: str
    reference: StoredReference | None
    cause: str = ""  # Why there is none.


class Rows(NamedTuple):
    """One record batch of each, in Arrow's IPC form."""

    runs: bytes
    traces: bytes


class Load(NamedTuple):
    workers: int
    idle: int
    queued_seconds: float = 0.0


@dataclass
class Report:
    finished: list[Finished] = field(default_factory=list)
    rows: list[Rows] = field(default_factory=list)
    failed: list[Failed] = field(default_factory=list)
    crashes: list[Crash] = field(default_factory=list)
    unrepeatable: list[tuple[str, int]] = field(default_factory=list)  # Cells and seeds.
    referenced: list[Referenced] = field(default_factory=list)
    returned: list[Order] = field(default_factory=list)  # Not begun.
    prints: list[bytes] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    peak_bytes: dict[str, int] = field(default_factory=dict)  # Of a worker, by algorithm.
    shared_cores: dict[str, bool] = field(default_factory=dict)  # Whether its host had more runs at once than cores.
    refusal: str = ""  # Why the node cannot take part.
    load: Load = field(default_factory=lambda: Load(1, 1))

    @property
    def has_news(self) -> bool:
        return bool(self.finished or self.failed or self.referenced)
