"""A manager's handles on its worker processes."""

import math
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from io import FileIO
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

import psutil

import hstl
from hstl.problems.problem import Problem
from hstl.system import system
from hstl.system.workers import WorkerStarter

from ..plugins.code import Code
from .messages import Batch, Order, Phase, ReferenceOrder

# One run is one core. On a cluster that was already running, Ray would pass on the whole node's count.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def workers_import_path() -> list[str]:
    """The driver's, but without the working folder that a notebook adds, unless hstl itself is there."""
    is_installed_here = Path(hstl.__file__).parents[1] == Path.cwd()
    return [os.path.abspath(entry) for entry in sys.path if entry or is_installed_here]


class Task(NamedTuple):
    """Runs on one problem, or its reference."""

    problem_id: str
    orders: list[Order]
    references: list[ReferenceOrder]
    is_retry: bool = False  # It has gone wrong once already, and now gets a worker that has done nothing else.

    @property
    def title(self) -> str:
        return self.orders[0].cell.variant.algorithm if self.orders else "the reference"


@dataclass(eq=False)
class Worker:
    line: Connection
    output: FileIO
    process: psutil.Process
    end: Callable[[], None]
    task: Task | None = None
    deadline: float = math.inf
    phase: Phase = Phase.LOADING
    was_overdue: bool = False
    seen_stopped: int = 0  # So many times in a row.
    tasks_done: int = 0
    problem_id: str = ""
    algorithms: set[str] = field(default_factory=set)
    last_orders: list[Order] = field(default_factory=list)

    def send(self, task: Task, problem: Problem, codes: dict[str, Code], terms: Batch) -> None:
        """With only the problem and the code that it lacks."""
        names = {order.cell.variant.algorithm for order in task.orders} - self.algorithms
        problems = {} if task.problem_id == self.problem_id else {task.problem_id: problem}
        self.task, self.deadline, self.problem_id = task, math.inf, task.problem_id
        self.algorithms |= names
        self.last_orders = task.orders
        new = {name: codes[name] for name in names}
        self.line.send(terms._replace(orders=task.orders, references=task.references, problems=problems, codes=new))

    def close(self) -> None:
        self.end()
        self.line.close()
        self.output.close()


def worker_starter() -> WorkerStarter:
    return system.workers(f"{__package__}.worker_loop", ONE_THREAD, workers_import_path())
