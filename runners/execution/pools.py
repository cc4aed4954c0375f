"""What a sweep needs of its workers, and the simplest kind: this process."""

from typing import Protocol

from hstl.errors import HstlError
from hstl.problems.problem import Problem

from .tasks import Reply, Task
from .work import perform


class WorkersLost(HstlError):
    """No worker is left to go on with."""


class Pool(Protocol):
    @property
    def workers(self) -> int: ...

    def has_room(self) -> bool: ...

    def submit(self, task: Task, problem: Problem) -> None: ...

    def collect(self) -> list[tuple[Task, Reply]]:
        """The tasks that have ended, after a short wait if there are none."""


class SerialPool:
    workers = 1

    def __init__(self) -> None:
        self._waiting: list[tuple[Task, Problem]] = []

    def has_room(self) -> bool:
        return not self._waiting

    def submit(self, task: Task, problem: Problem) -> None:
        self._waiting.append((task, problem))

    def collect(self) -> list[tuple[Task, Reply]]:
        task, problem = self._waiting.pop()
        return [(task, perform(task, problem, may_exit=False))]
