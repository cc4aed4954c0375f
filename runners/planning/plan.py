"""A sweep as plain data: all that workers and the result folder need, and nothing of Hydra."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from hstl.algorithms.base import defaults_of
from hstl.engines.run import paper_budget
from hstl.problems.problem import Problem
from hstl.processes import usable_cpus
from hstl.results.folder import MARKER, Folder
from hstl.results.grid import Grid
from hstl.results.growing import Growing
from hstl.results.schema import Limit, Variant

from ..plugins.shipping import Code

if TYPE_CHECKING:  # That module reads the configuration, and so imports Hydra.
    from .factors import Factor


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
    diversity: bool
    working_folder: Path  # When it was planned. A plug-in may change it.

    @property
    def place(self) -> Path:
        return self.working_folder / self.out

    def existing_folder(self) -> Folder | None:
        return Folder(self.place) if (self.place / MARKER).exists() else None

    def local_workers(self) -> int:
        if self.runner == "serial":
            return 1
        return self.workers or usable_cpus()


class Share(NamedTuple):
    """The part of a grid that one task of a job array does."""

    place: int = 0
    of: int = 1


class Tuning(NamedTuple):
    """What comes before a plan's own runs, and adds a tuned variant for each algorithm that has factors."""

    problems: list[Problem]
    factors: "dict[str, list[Factor]]"  # By algorithm.
    runs: int
    sampler: str
    seed: int
    parallel: int


@dataclass(frozen=True)
class Plan:
    variants: list[Variant]
    codes: dict[str, Code]
    problems: list[Problem]
    budgets: list[int | Growing | None]
    time_limits: list[float | Growing | None]
    seeds: Sequence[int]
    execution: Execution
    config: dict[str, Any]
    command: str
    study: dict[str, Any] | None = None
    share: Share = Share()  # noqa: RUF009 (it is a tuple)
    tuning: Tuning | None = None
    kinds: tuple[Code, ...] = ()  # Users' own.

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.variants, {problem.id: self._limits_for(problem) for problem in self.problems}, self.seeds)

    def settings_of(self, variant: Variant) -> dict[str, Any]:
        """Also those that are not stored at their default."""
        return defaults_of(self.codes[variant.algorithm].load()) | dict(json.loads(variant.params))

    def _limits_for(self, problem: Problem) -> list[Limit]:
        usual = Limit(paper_budget(problem.items))
        size = problem.items, problem.constraints
        budgets = [each.evaluations(*size) if isinstance(each, Growing) else each for each in self.budgets]
        times = [each.seconds(*size) if isinstance(each, Growing) else each for each in self.time_limits]
        limits = (Limit(budget, seconds) for budget in budgets for seconds in times)
        return list(dict.fromkeys(usual if limit == Limit(None) else limit for limit in limits))
