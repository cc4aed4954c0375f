"""A sweep as plain data: all that workers and the result folder need, and nothing of Hydra."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from hstl.algorithms.base import defaults_of
from hstl.problems.problem import Problem
from hstl.results.folder import MARKER, Folder
from hstl.results.grid import Grid
from hstl.results.schema import Variant
from hstl.system import system

from ..plugins.code import Code
from .limits import LimitFormulas

if TYPE_CHECKING:  # These read the configuration, and so import Hydra.
    from hstl.studies.factors import Factor

    from .design import Design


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
    pilot: bool
    physical_cores: bool
    node_python: list[str]  # The words that start Python on a job's nodes, if not ours.
    working_folder: Path  # When it was planned. A plug-in may change it.

    @property
    def place(self) -> Path:
        return self.working_folder / self.out

    def existing_folder(self) -> Folder | None:
        return Folder(self.place) if (self.place / MARKER).exists() else None

    def local_workers(self) -> int:
        if self.runner == "serial":
            return 1
        workers = self.workers or system.usable_cpus()
        return min(workers, system.physical_cores()) if self.physical_cores else workers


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
    designs: "dict[str, Design]"  # By algorithm.


@dataclass(frozen=True)
class Plan:
    variants: list[Variant]
    codes: dict[str, Code]
    problems: list[Problem]
    limits: list[LimitFormulas]
    seeds: Sequence[int]
    execution: Execution
    config: dict[str, Any]
    command: str
    study: dict[str, Any] | None = None
    share: Share = Share()  # noqa: RUF009 (it is a tuple)
    tuning: Tuning | None = None
    kinds: tuple[Code, ...] = ()  # Users' own.
    skipped: frozenset[str] = frozenset()  # Cells that the design leaves out.
    given_up: dict[str, frozenset[int]] = field(default_factory=dict)  # Seeds, by cell.
    designs: "dict[str, Design] | None" = None  # A study's, by algorithm, from which it makes further settings.

    @cached_property
    def grid(self) -> Grid:
        limits = {each.id: [formulas.on(each) for formulas in self.limits] for each in self.problems}
        return Grid(
            self.variants,
            {key: list(dict.fromkeys(own)) for key, own in limits.items()},
            self.seeds,
            self.skipped,
            self.given_up,
        )

    def settings_of(self, variant: Variant) -> dict[str, Any]:
        """Also those that are not stored at their default."""
        return defaults_of(self.codes[variant.algorithm].load()) | dict(json.loads(variant.params))
