"""Node managers under Ray, one actor a node: on this machine, in a SLURM allocation, or on the user's cluster."""

import contextlib
import logging
import math
import os
import pickle
import sys
import time
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any

from hstl.errors import HstlError
from hstl.text.display import plural

from ..execution.messages import MANAGERS_LOST_A_NODE, ROLL_CALL, Batch, Load, Report
from ..execution.node_manager import NodeManager
from ..execution.pools import WorkersLost
from ..execution.workers import workers_import_path
from ..planning.plan import Execution
from . import allocation
from .ray_setup import existing_cluster, own_head

log = logging.getLogger("hstl")

_POLL_SECONDS = 0.2
_RECOUNT_SECONDS = 2.0
_LEAST_PATIENCE = 10.0


@dataclass(eq=False)
class _Post:
    actor: Any
    node: str
    cpus: int
    load: Load | None = None  # Until it has answered once.


def _with_the_drivers_imports(manager_class: type) -> type:
    """Ray puts the working folder first on its workers' path, where a clone's `hstl/` would hide the package.

    A class made here travels by value, so it can set the path before anything of ours is imported.
    """
    import cloudpickle

    here, path, pickled = os.getcwd(), workers_import_path(), cloudpickle.dumps(manager_class)

    class Node:
        def __init__(self, cpus: int) -> None:
            sys.path[:] = dict.fromkeys([*path, *(entry for entry in sys.path if entry != here)])
            self._cpus = cpus
            self._manager: Any = None

        def exchange(self, batch: object) -> object:
            # Not in the constructor: an error there ends the process, and Ray may report only its end.
            self._manager = self._manager or pickle.loads(pickled)(self._cpus)
            return self._manager.exchange(batch)

    return Node


class RayPool:
    """Ray never restarts or retries anything: the sweep decides what a loss means.

    On a cluster that is `shared`, a manager reserves the free CPUs, and more managers take those that come free.
    """

    manager_class: type = NodeManager

    def __init__(
        self, limit: int | None, patience: float, *, shared: bool, can_recover: Callable[[], bool] = lambda: True
    ) -> None:
        import ray

        self._ray: Any = ray
        self._limit, self._patience = limit or math.inf, max(patience, _LEAST_PATIENCE)
        self._shared, self._can_recover = shared, can_recover
        self._actor_class = ray.remote(_with_the_drivers_imports(self.manager_class))
        self._head = ray.get_runtime_context().gcs_address
        self._posts: list[_Post] = []
        self._calls: dict[Any, _Post] = {}
        self._losses: Counter[str] = Counter()
        self._last_fault = ""
        self._counted = self._last_seen = time.monotonic()
        self._recruit()

    @property
    def workers(self) -> int:
        return max(1, sum(post.load.workers if post.load else post.cpus for post in self._posts))

    def vacancies(self) -> list[tuple[str, int]]:
        """Each node's CPUs that no manager has."""
        nodes = {node["NodeID"]: node["Resources"] for node in self._ray.nodes() if node["Alive"]}
        free = nodes
        if self._shared:
            with contextlib.suppress(Exception):  # A Ray client cannot ask, and waits for whole nodes.
                free = self._ray._private.state.available_resources_per_node()
        taken = {node: sum(post.cpus for post in self._posts if post.node == node) for node in nodes}
        return [
            (node, int(min(nodes[node].get("CPU", 0) - taken[node], free.get(node, {}).get("CPU", 0))))
            for node in nodes
        ]

    def _recruit(self) -> None:
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        for node, free in self.vacancies():
            cpus = int(min(free, self._limit - sum(post.cpus for post in self._posts)))
            if cpus > 0 and self._losses[node] < MANAGERS_LOST_A_NODE:
                place = NodeAffinitySchedulingStrategy(node, soft=False)
                actor = self._actor_class.options(
                    num_cpus=cpus if self._shared else 0, scheduling_strategy=place
                ).remote(cpus)
                self._posts.append(_Post(actor, node, cpus))
                self.send(self._posts[-1], ROLL_CALL)
        self._counted = time.monotonic()
        if any(post.load for post in self._posts):
            self._last_seen = self._counted

    def _check_head(self) -> None:
        """Asked anything while its head is gone, Ray waits for a minute and then ends this process."""
        try:
            allocation.check_reachable(self._head)
        except ConnectionRefusedError:
            raise WorkersLost("Ray's head has died. Finished runs are saved; run again to go on.") from None
        except OSError:
            pass  # Ray is patient with a network that stumbles.

    def _check_hope(self) -> None:
        if not self._can_recover() or (not self._posts and self._last_fault):
            raise WorkersLost(f"no worker is left{self._last_fault}. Finished runs are saved; run again to go on.")
        if self._counted - self._last_seen > self._patience:
            cause = "no worker has started" if self._posts else "the Ray cluster has had no free CPU"
            raise WorkersLost(
                f"{cause} for {self._patience:g} s. If its disk is slow or it is busy, raise runner.start_timeout."
            )

    def waiting(self) -> dict[Hashable, Load]:
        called = set(self._calls.values())
        return {post: post.load for post in self._posts if post.load and post not in called}

    def send(self, manager: Hashable, batch: Batch) -> None:
        assert isinstance(manager, _Post)
        self._calls[manager.actor.exchange.remote(batch)] = manager

    def collect(self) -> dict[Hashable, Report | None]:
        if time.monotonic() - self._counted > _RECOUNT_SECONDS or not self._posts:
            self._check_head()
            self._recruit()
            self._check_hope()
        if not (pending := list(self._calls)):
            time.sleep(_POLL_SECONDS)
            return {}
        ready, _ = self._ray.wait(pending, timeout=_POLL_SECONDS)
        if ready and len(pending) > 1:
            ready, _ = self._ray.wait(pending, num_returns=len(pending), timeout=0)
        posts = [self._calls.pop(call) for call in ready]
        return {post: self._report(post, call) for post, call in zip(posts, ready, strict=True)}

    def _report(self, post: _Post, call: Any) -> Report | None:
        try:
            report: Report = self._ray.get(call)
        except self._ray.exceptions.RayError as error:
            self._dismiss(post, error)
            return None
        post.load = report.load
        return report

    def _dismiss(self, post: _Post, error: Exception) -> None:
        cause = str(error).strip().rpartition("\n")[2].removeprefix("hstl.errors.HstlError: ").rstrip(".")
        if isinstance(error, self._ray.exceptions.ActorDiedError) and "Traceback" not in str(error):
            cause = "its Ray process died"  # Ray's own words are a page of guesses.
        self._posts.remove(post)
        self._ray.kill(post.actor)
        self._last_fault = f": {cause}"
        self._losses[post.node] += 1
        if post.load:
            log.warning("A node was lost, or its %s; their runs go to others.", plural(post.load.workers, "worker"))
        elif self._losses[post.node] == MANAGERS_LOST_A_NODE:
            log.warning("Workers could not start on a node: %s.", cause)

    def close(self) -> None:
        for post in self._posts:
            self._ray.kill(post.actor)


def is_connected() -> bool:
    """Whether the user's program has started Ray, or joined one."""
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()


@contextlib.contextmanager
def ray_pool(execution: Execution) -> Iterator[RayPool]:
    with contextlib.ExitStack() as stack:
        limit, patience = execution.workers, execution.start_timeout
        if is_connected():
            pool = RayPool(limit, patience, shared=True)  # The caller's own connection, which outlives the sweep.
            stack.callback(pool.close)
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
            pool = RayPool(limit, patience, shared=True)
        elif (nodes := allocation.current()) and not allocation.is_only_this_host(nodes):
            head = stack.enter_context(own_head(0, patience, allocation.own_address(nodes)))
            steps = stack.enter_context(allocation.ray_nodes(nodes, head, patience, execution.node_python))
            pool = RayPool(
                limit, patience, shared=False, can_recover=lambda: any(step.poll() is None for step in steps)
            )
        else:
            granted = sum(nodes.values())
            stack.enter_context(
                own_head(min(limit or granted, granted) if granted else execution.local_workers(), patience)
            )
            pool = RayPool(limit, patience, shared=False)
        yield pool
