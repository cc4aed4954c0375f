"""Workers under Ray: our own on this machine or in a SLURM allocation, or the user's cluster."""

import contextlib
import logging
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from hstl.errors import HstlError
from hstl.problems.problem import Problem

from ..execution.pools import WorkersLost
from ..execution.tasks import Crash, Reply, Task
from ..execution.work import perform
from ..planning.plan import Execution
from . import allocation
from .ray_setup import existing_cluster, own_head

log = logging.getLogger("hstl")

_POLL_SECONDS = 0.2
_RECOUNT_SECONDS = 2.0


def _perform(task: Task, problem: Problem) -> Reply:
    return perform(task, problem, may_exit=True)


class RayPool:
    """Plain tasks that Ray never retries: the sweep decides what a dead worker means."""

    def __init__(self, limit: int | None, patience: float, can_recover: Callable[[], bool] = lambda: True) -> None:
        import ray

        self._ray: Any = ray
        self._remote: Any = ray.remote(num_cpus=1, max_retries=0)(_perform)
        self._limit, self._patience, self._can_recover = limit, patience, can_recover
        self._problems: dict[str, Any] = {}
        self._flying: dict[Any, tuple[Task, float]] = {}
        self._counted = self._last_seen = time.monotonic()
        self.workers = self._cpus = 0
        self._recount()

    def _recount(self) -> None:
        cpus = int(self._ray.cluster_resources().get("CPU", 0))
        if cpus < self._cpus:
            log.warning("A node was lost; %d of %d CPUs are left.", cpus, self._cpus)
        self._cpus, self.workers = cpus, max(1, min(cpus, self._limit or cpus))
        self._counted = time.monotonic()
        self._last_seen = self._counted if cpus else self._last_seen
        if not self._can_recover() or self._counted - self._last_seen > self._patience:
            raise WorkersLost("the Ray cluster has no CPUs left. Finished runs are saved; run again to go on.")

    def has_room(self) -> bool:
        # A few tasks in reserve hide the round trip, unless they would exceed the user's limit.
        reserve = 1 + self.workers // 4 if self.workers == self._cpus else 0
        return len(self._flying) < self.workers + reserve

    def submit(self, task: Task, problem: Problem) -> None:
        if task.problem_id not in self._problems:
            self._problems[task.problem_id] = self._ray.put(problem)
        self._flying[self._remote.remote(task, self._problems[task.problem_id])] = (task, time.monotonic())

    def collect(self) -> list[tuple[Task, Reply]]:
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            self._recount()
        pending = list(self._flying)
        ready, _ = self._ray.wait(pending, timeout=_POLL_SECONDS)
        if ready:
            ready, _ = self._ray.wait(pending, num_returns=len(pending), timeout=0)
        return [self._outcome(reference) for reference in ready]

    def _outcome(self, reference: Any) -> tuple[Task, Reply]:
        errors = self._ray.exceptions
        task, sent = self._flying.pop(reference)
        try:
            return task, self._ray.get(reference)
        except errors.RayError as error:
            if isinstance(error, errors.RayTaskError):
                cause = f"its worker could not start it (is hstl installed there?): {error.cause!r}"
            elif isinstance(error, errors.OutOfMemoryError):
                cause = "its worker ran out of memory"
            else:
                cause = f"its worker crashed or was killed ({type(error).__name__})"
            lost = isinstance(error, errors.NodeDiedError | errors.ObjectLostError)
            return task, Crash(cause, time.monotonic() - sent, lost)

    def cancel(self) -> None:
        for reference in self._flying:
            self._ray.cancel(reference, force=True)


@contextlib.contextmanager
def ray_pool(execution: Execution) -> Iterator[RayPool]:
    with contextlib.ExitStack() as stack:
        limit, patience = execution.workers, execution.start_timeout
        if "ray" in sys.modules and sys.modules["ray"].is_initialized():
            pool = RayPool(limit, patience)  # The caller's own connection, which outlives the sweep.
            stack.callback(pool.cancel)
        elif execution.address:
            try:
                allocation.check_reachable(execution.address)
                stack.enter_context(existing_cluster(execution.address))
            except Exception as error:
                reason = str(error).strip().partition("\n")[0]
                raise HstlError(
                    f"runner.address: cannot join Ray at {execution.address}: {reason} Run this on one of the "
                    "cluster's nodes, with RAY_AUTH_MODE and RAY_AUTH_TOKEN set as they are there."
                ) from None
            pool = RayPool(limit, patience)
        elif (nodes := allocation.current()) and not allocation.is_only_this_host(nodes):
            head = stack.enter_context(own_head(0, allocation.own_address(nodes)))
            steps = stack.enter_context(allocation.ray_nodes(nodes, head, execution.start_timeout))
            pool = RayPool(limit, patience, can_recover=lambda: any(step.poll() is None for step in steps))
        else:
            granted = sum(nodes.values())
            stack.enter_context(own_head(min(limit or granted, granted) if granted else execution.local_workers()))
            pool = RayPool(limit, patience)
        yield pool
