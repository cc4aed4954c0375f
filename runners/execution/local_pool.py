"""This machine's workers, managed from the driver's own process. It spares a short sweep the start of Ray."""

import logging
from collections.abc import Hashable

from .messages import MANAGERS_LOST_A_NODE, ROLL_CALL, Batch, Load, Report
from .node_manager import NodeManager
from .pools import WorkersLost

log = logging.getLogger("hstl")


class LocalPool:
    def __init__(self, cpus: int) -> None:
        self._cpus, self._losses = cpus, 0
        self._manager: NodeManager | None = None
        self._load = Load(cpus, cpus)
        self._batch: Batch | None = ROLL_CALL

    @property
    def workers(self) -> int:
        return self._load.workers

    def waiting(self) -> dict[Hashable, Load]:
        return {} if self._batch else {"local": self._load}

    def send(self, manager: Hashable, batch: Batch) -> None:
        self._batch = batch

    def collect(self) -> dict[Hashable, Report | None]:
        batch, self._batch = self._batch or ROLL_CALL, None
        try:
            self._manager = self._manager or NodeManager(self._cpus)
            report = self._manager.exchange(batch)
        except OSError as error:  # The fork server is gone, and its workers with it.
            self.close()
            self._batch, self._losses = ROLL_CALL, self._losses + 1
            if self._losses == MANAGERS_LOST_A_NODE:
                raise WorkersLost(f"no worker is left: {error}. Finished runs are saved; run again to go on.") from None
            log.warning("The workers were lost, and start again: %s.", error)
            return {"local": None}
        self._load = report.load
        return {"local": report}

    def close(self) -> None:
        if self._manager:
            self._manager.close()
            self._manager = None
