"""What a sweep needs of its crews, and the simplest kind: this process."""

from collections.abc import Hashable
from typing import Protocol

from hstl.errors import HstlError
from hstl.problems.problem import Problem

from ..plugins.shipping import Code
from .messages import Consignment, Load, Report
from .work import perform


class WorkersLost(HstlError):
    """No worker is left to go on with."""


class Pool(Protocol):
    def waiting(self) -> dict[Hashable, Load]:
        """The crews that can be sent a consignment now. One that has work must be, if only an empty one."""

    @property
    def workers(self) -> int: ...

    def send(self, crew: Hashable, consignment: Consignment) -> None: ...

    def collect(self) -> dict[Hashable, Report | None]:
        """The crews that have answered, after a short wait if there are none. None is a crew that is lost."""


class SerialPool:
    workers = 1

    def __init__(self) -> None:
        self._problems: dict[str, Problem] = {}
        self._codes: dict[str, Code] = {}
        self._sent: list[Consignment] = []

    def waiting(self) -> dict[Hashable, Load]:
        return {} if self._sent else {"serial": Load(workers=1, idle=1)}

    def send(self, crew: Hashable, consignment: Consignment) -> None:
        self._problems |= consignment.problems
        self._codes |= consignment.codes
        self._sent.append(consignment._replace(problems=self._problems, codes=self._codes))

    def collect(self) -> dict[Hashable, Report | None]:
        return {"serial": perform(self._sent.pop())}
