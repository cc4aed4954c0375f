"""How many cores one driver feeds. The driver, Ray and the writer are real; the nodes are a SIMULATION.

A simulated node is one Ray actor that answers for 128 cores with copies of real rows, when those cores would have.
Its workers and its own work cost what those of a real node were just measured to. To check it, real workers that
sleep do the same sweep.

python benchmarks/scale.py [curve] [check]
"""

import heapq
import os
import random
import shutil
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from common import show, sized
from hstl.runners.cluster.ray_pool import RayPool
from hstl.runners.cluster.ray_setup import own_head
from hstl.runners.execution.driver import Driver
from hstl.runners.execution.messages import Batch, Finished, Load, Order, Report, Rows
from hstl.runners.execution.node_manager import NodeManager
from hstl.runners.execution.stage import Stage
from hstl.runners.planning.config import SearchPath, compose
from hstl.runners.planning.planner import make_plan

import hstl
from hstl.results.schema import RUNS, TRACES, run_id
from hstl.results.writer import Writer

NODE_CORES, IDEAL_SECONDS = 128, sized(15, 0.5)
PROBLEMS = ["kp1", "kp2", "kp3", "kp4-like", "kp9-like"]
TASK_SECONDS, PERIOD_SECONDS, SHORTEST_SECONDS = 0.25, 0.25, 0.01  # As in a real manager.


class Sleeper(hstl.Algorithm):
    seconds: float = 0.25
    setting: int = 0

    def search(self, evaluate, rng):
        time.sleep(self.seconds * rng.uniform(0.8, 1.2))
        evaluate(np.zeros(evaluate.problem.items, bool))


class Overheads(NamedTuple):
    """CPU seconds beyond a run's search: its worker's for each run, and the node's actor's for each task."""

    worker: float
    actor: float


def real_overheads():
    """Of a real manager with one worker, in this process, on runs of about a millisecond."""
    search, values = SearchPath.of([]), {"algorithms": ["hstl"], "problems": ["kp3"], "budget": 5000}
    plan = make_plan(compose([], search, values=values), search, "")
    [cell], [problem], manager = plan.grid.cells.values(), plan.problems, NodeManager(1)

    def work_off(runs, each):
        batch = Batch([Order(cell, range(runs), each)], [], {problem.id: problem}, plan.codes, None, True)
        started, cpu, searching = time.perf_counter(), time.process_time(), []
        while len(searching) < runs:
            report = manager.exchange(batch)
            batch = batch._replace(orders=report.returned)
            for rows in report.rows:
                searching += pa.ipc.read_record_batch(rows.runs, RUNS)["seconds"].to_pylist()
        return (time.perf_counter() - started - sum(searching)) / runs, (time.process_time() - cpu) / runs

    work_off(10, 1.0)  # It loads the code.
    found = Overheads(
        worker=work_off(sized(5000, 20), 0.001)[0], actor=work_off(sized(2000, 20), 1.0)[1]
    )  # The second has a task a run.
    print(
        f"A real worker adds {1e3 * found.worker:.2f} ms to a run, and an actor {1e3 * found.actor:.2f} ms to a task."
    )
    return found


def simulated_manager(seconds, samples, overheads):
    class SimulatedManager:
        def __init__(self, cores):
            self.free_at = [0.0] * cores
            self.actor_free_at = 0.0
            self.tasks = []  # A heap of their ends, starts, cells and seeds.
            self.rows({"": [0]})  # Its imports would take the driver's two cores during the sweep.

        def exchange(self, batch):
            now = time.monotonic()
            self.schedule(batch.orders, now)
            # It answers after its period, or sooner if it has both news and an idle core.
            hungry_at = max(self.free_at[0], self.tasks[0][0], now + SHORTEST_SECONDS) if self.tasks else now
            time.sleep(max(0.0, min(hungry_at, now + PERIOD_SECONDS) - time.monotonic()))
            return self.report(time.monotonic())

        def schedule(self, orders, now):
            evenly = sum(len(order.seeds) for order in orders) // len(self.free_at)
            for cell, seeds, each, *_ in orders:
                size = max(1, min(int(TASK_SECONDS / each), evenly))
                for first in range(0, len(seeds), size):
                    self.actor_free_at = max(now, self.actor_free_at) + overheads.actor
                    some, start = (
                        seeds[first : first + size],
                        max(self.actor_free_at, self.free_at[0] + overheads.actor),
                    )
                    end = start + len(some) * (seconds * random.uniform(0.8, 1.2) + overheads.worker)
                    heapq.heapreplace(self.free_at, end)
                    heapq.heappush(self.tasks, (end, start, cell.id, list(some)))

        def report(self, now):
            seeds, spent = defaultdict(list), defaultdict(float)
            while self.tasks and self.tasks[0][0] <= now:
                end, start, cell, some = heapq.heappop(self.tasks)
                seeds[cell] += some
                spent[cell] += end - start
            queued = sum(end - start for end, start, *_ in self.tasks if start > now)
            load = Load(len(self.free_at), sum(moment <= now for moment in self.free_at), queued)
            finished = [Finished(cell, some, spent[cell]) for cell, some in seeds.items()]
            return Report(finished, [self.rows(seeds)] if seeds else [], load=load)

        def rows(self, seeds):
            names = pa.array([run_id(cell, seed) for cell, some in seeds.items() for seed in some])
            picks = np.random.randint(len(samples[0]), size=len(names))
            batches = (each.take(picks).set_column(0, each.schema.field(0), names) for each in samples)
            return Rows(*(each.serialize().to_pybytes() for each in batches))

    return SimulatedManager


def simulated_pool(cores, seconds, samples, overheads):
    class SimulatedPool(RayPool):
        manager_class = simulated_manager(seconds, samples, overheads)

        def vacancies(self):
            [(node, _)] = super().vacancies()
            return [] if self._posts else [(node, min(NODE_CORES, cores - at)) for at in range(0, cores, NODE_CORES)]

    return SimulatedPool


def real_rows():
    """Those of 5,000 different runs, so that the writer has as much to compress as in earnest."""
    hstl.sweep(algorithms=["hs", "hstl"], problems=PROBLEMS, seeds=sized(500, 2), budget=5000, out="real", report=False)
    tables = (pq.read_table(f"real/{kind}", schema=schema) for kind, schema in (("runs", RUNS), ("traces", TRACES)))
    return [table.combine_chunks().to_batches()[0] for table in tables]


def measure(cores, seconds, pool_class):
    """A table's row, for a sweep of 50 cells that ideal cores would do in IDEAL_SECONDS."""
    with tempfile.TemporaryDirectory(dir=".") as out, own_head(cores, patience=300):
        # With the problems' references already there, only runs are left to do.
        shutil.copytree("real", out, dirs_exist_ok=True, ignore=shutil.ignore_patterns("runs", "traces"))
        search, seeds = SearchPath.of([]), round(IDEAL_SECONDS * cores / seconds / 50)
        sleepers = [Sleeper(seconds=seconds, setting=setting) for setting in range(10)]
        values = {"algorithms": sleepers, "problems": PROBLEMS, "seeds": seeds, "out": out}
        plan = make_plan(compose([], search, values=values), search, "")
        pool = pool_class(None, 300, shared=False)
        while len(pool.waiting()) < -(-cores // NODE_CORES):
            pool.collect()
        with Writer(Path(out)) as writer:
            started, cpu = time.perf_counter(), time.process_time()
            Driver(Stage(plan), writer).run(lambda core_seconds: pool)
            wall, cpu = time.perf_counter() - started, time.process_time() - cpu
        runs = sum(pq.read_metadata(part).num_rows for part in Path(out, "runs").iterdir())
        assert runs == plan.grid.runs
    use = runs * seconds / (cores * wall)
    return [f"{1000 * seconds:g}", f"{cores:,}", f"{runs:,}", f"{use:.0%}", f"{1e6 * cpu / runs:.1f}"]


HEADINGS = ["ms a run", "cores", "runs", "use", "driver µs a run"]


def curve(samples, overheads):
    cases = [(cores, 0.25) for cores in (128, 1024, 2048, 4096)] + [(1024, 0.01), (100, 0.001), (200, 0.001)]
    rows = [
        measure(cores, seconds, simulated_pool(cores, seconds, samples, overheads))
        for cores, seconds in cases[: sized(None, 1)]
    ]
    show("Simulated nodes", HEADINGS, rows)


def check(samples, overheads):
    pools = {"simulated": simulated_pool(32, 0.25, samples, overheads), "real, asleep": RayPool}
    show("The check", ["workers", *HEADINGS], [[name, *measure(32, 0.25, pool)] for name, pool in pools.items()])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (curve, check)}
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        samples, overheads = real_rows(), real_overheads()
        for name in sys.argv[1:] or parts:
            parts[name](samples, overheads)
