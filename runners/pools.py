"""What a sweep needs of its workers, and the simplest kind: this process."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from hstl.errors import HstlError
from hstl.problems.problem import Problem

from .plan import Execution
from .work import Answer, Task, perform


class Crash(NamedTuple):
    """A task whose worker died. Unless its whole node did, the task may be to blame."""

    cause: str
    seconds: float
    node_lost: bool


class WorkersLost(HstlError):
    """No worker is left to go on with."""


class Pool(Protocol):
    @property
    def workers(self) -> int: ...

    def has_room(self) -> bool: ...

    def submit(self, task: Task, problem: Problem) -> None: ...

    def collect(self) -> list[tuple[Task, list[Answer] | Crash]]:
        """The tasks that have ended, after a short wait if there are none."""


class SerialPool:
    workers = 1

    def __init__(self) -> None:
        self._waiting: list[tuple[Task, Problem]] = []

    def has_room(self) -> bool:
        return not self._waiting

    def submit(self, task: Task, problem: Problem) -> None:
        self._waiting.append((task, problem))

    def collect(self) -> list[tuple[Task, list[Answer] | Crash]]:
        task, problem = self._waiting.pop()
        return [(task, perform(task, problem, may_exit=False))]


@contextlib.contextmanager
def open_pool(execution: Execution) -> Iterator[Pool]:
    if execution.runner == "serial":
        yield SerialPool()
        return
    from .ray_pool import ray_pool

    with ray_pool(execution) as pool:
        yield pool
