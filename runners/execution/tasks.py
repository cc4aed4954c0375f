"""What the driver asks of a worker, and what it gets back."""

from typing import NamedTuple

from hstl.results.grid import Cell
from hstl.results.schema import RunRow, StoredReference, TraceRow

from ..plugins.shipping import Code

# How long past its time-out a run may ignore the alarm before its worker is ended.
KILL_GRACE_SECONDS = 5.0


class Job(NamedTuple):
    """One run."""

    cell: Cell
    seed: int


class Batch(NamedTuple):
    """Runs on one problem. A worker may answer only the first few."""

    problem_id: str
    jobs: list[Job]
    codes: dict[str, Code]
    timeout: float | None
    crashes: int = 0
    nodes_lost: int = 0

    @property
    def timed_out(self) -> str:
        return f"it timed out after {self.timeout:g} s"


class ReferenceTask(NamedTuple):
    problem_id: str
    time_limit: float
    crashes: int = 0
    nodes_lost: int = 0


Task = Batch | ReferenceTask


class Finished(NamedTuple):
    run: RunRow
    trace: TraceRow
    seconds: float


class Failed(NamedTuple):
    cause: str
    traceback: str = ""
    host: str = ""


class Answers(NamedTuple):
    """To a batch: one for each of its first jobs."""

    runs: list[Finished | Failed]


class Crash(NamedTuple):
    """The worker died. Unless its whole node did, the task may be to blame."""

    cause: str
    seconds: float
    node_lost: bool


# A batch gets `Answers`, and a reference task a `StoredReference` or `Failed`.
Reply = Answers | StoredReference | Failed | Crash
