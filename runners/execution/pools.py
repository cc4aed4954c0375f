"""What a sweep needs of its managers, and the simplest kind: this process."""

from collections.abc import Hashable
from typing import Protocol

from hstl.errors import HstlError
from hstl.problems.problem import Problem

from ..plugins.code import Code
from .messages import Batch, Load, Report
from .work import perform


class WorkersLost(HstlError):
    """No worker is left to go on with."""


class Pool(Protocol):
    def waiting(self) -> dict[Hashable, Load]:
        """The managers that can be sent a batch now. One that has work must be, if only an empty one."""

    @property
    def workers(self) -> int: ...

    def send(self, manager: Hashable, batch: Batch) -> None: ...

    def collect(self) -> dict[Hashable, Report | None]:
        """The managers that have answered, after a short wait if there are none. None is a manager that is lost."""


class SerialPool:
    workers = 1

    def __init__(self) -> None:
        self._problems: dict[str, Problem] = {}
        self._codes: dict[str, Code] = {}
        self._sent: list[Batch] = []

    def waiting(self) -> dict[Hashable, Load]:
        return {} if self._sent else {"serial": Load(workers=1, idle=1)}

    def send(self, manager: Hashable, batch: Batch) -> None:
        self._problems |= batch.problems
        self._codes |= batch.codes
        self._sent.append(batch._replace(problems=self._problems, codes=self._codes))

    def collect(self) -> dict[Hashable, Report | None]:
        return {"serial": perform(self._sent.pop())}
