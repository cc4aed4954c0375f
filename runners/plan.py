"""A sweep as plain data: all that workers and the result folder need, and nothing of Hydra."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from hstl.engines.run import paper_budget
from hstl.problems.problem import Problem
from hstl.results.schema import Variant, cell_id

from .shipping import Code


class Cell(NamedTuple):
    """The runs that differ only in their seed."""

    id: str
    variant: Variant
    problem: Problem
    budget: int


@dataclass(frozen=True)
class Execution:
    """How to run, which has no bearing on the results."""

    out: Path
    runner: str
    workers: int | None
    address: str | None
    start_timeout: float
    timeout: float | None
    reference_time_limit: float
    fail_fast: bool
    report: bool
    dry_run: bool
    max_requeues: int

    def local_workers(self) -> int:
        if self.runner == "serial":
            return 1
        return self.workers or usable_cpus()


@dataclass(frozen=True)
class Plan:
    variants: list[Variant]
    codes: dict[str, Code]
    problems: list[Problem]
    budgets: list[int | None]
    seeds: Sequence[int]
    execution: Execution
    config: dict[str, Any]
    command: str
    study: dict[str, Any] | None = None

    def budgets_for(self, problem: Problem) -> list[int]:
        return list(dict.fromkeys(budget or paper_budget(problem.items) for budget in self.budgets))

    def cells(self) -> Iterator[Cell]:
        for problem in self.problems:
            for budget in self.budgets_for(problem):
                for variant in self.variants:
                    yield Cell(cell_id(variant, problem._id, budget), variant, problem, budget)

    @property
    def runs(self) -> int:
        return len(self.variants) * len(self.seeds) * sum(len(self.budgets_for(p)) for p in self.problems)


def usable_cpus() -> int:
    """The CPUs that affinity and a container's quota leave this process. Ray would count the machine's."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return max(1, min(count, int(quota) // int(period)))
    except (OSError, ValueError):
        return count
