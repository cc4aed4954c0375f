"""What a sweep set out to do: its grid of runs, and the record of the command that asked for it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

from hstl.results.schema import Variant, cell_id


class Cell(NamedTuple):
    """The runs that differ only in their seed."""

    id: str
    variant: Variant
    problem_id: str
    budget: int


@dataclass(frozen=True)
class Grid:
    variants: list[Variant]
    budgets: dict[str, list[int]]  # By problem id.
    seeds: Sequence[int]

    @cached_property
    def cells(self) -> dict[str, Cell]:
        """By id, in the order that the user asked for them."""
        cells = (
            Cell(cell_id(variant, problem_id, budget), variant, problem_id, budget)
            for variant in self.variants
            for problem_id, budgets in self.budgets.items()
            for budget in budgets
        )
        return {cell.id: cell for cell in cells}

    @property
    def runs(self) -> int:
        return len(self.variants) * sum(map(len, self.budgets.values())) * len(self.seeds)


@dataclass(frozen=True)
class Invocation:
    """One file of `invocations/`."""

    started: str
    command: str
    host: str
    versions: dict[str, str]
    config: dict[str, Any]
    grid: Grid
    study: dict[str, Any] | None

    @property
    def is_design(self) -> bool:
        """Whether this was a study's first stage."""
        return self.study is not None and "factors" in self.study

    @property
    def is_confirmation(self) -> bool:
        return self.study is not None and self.study["method"] == "confirmation"

    def to_record(self) -> dict[str, Any]:
        seeds = self.grid.seeds
        return {
            "started": self.started,
            "command": self.command,
            "host": self.host,
            "versions": self.versions,
            "config": self.config,
            "variants": self.grid.variants,
            "problems": self.grid.budgets,
            "seeds": len(seeds) if seeds == range(len(seeds)) else list(seeds),
            "study": self.study,
        }

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        seeds = range(record["seeds"]) if isinstance(record["seeds"], int) else record["seeds"]
        grid = Grid([Variant._make(variant) for variant in record["variants"]], record["problems"], seeds)
        return cls(
            grid=grid, **{key: record[key] for key in ("started", "command", "host", "versions", "config", "study")}
        )


class PlannedCell(NamedTuple):
    cell: Cell
    seeds: frozenset[int]


def planned_cells(invocations: Iterable[Invocation]) -> dict[str, PlannedCell]:
    """All that was ever asked for, less the runs of code that has been edited since: those cannot be done."""
    grids = [invocation.grid for invocation in invocations]
    latest = {variant.algorithm: variant.version for grid in grids for variant in grid.variants}
    planned: dict[str, PlannedCell] = {}
    for grid in grids:
        seeds = frozenset(grid.seeds)
        for key, cell in grid.cells.items():
            if latest[cell.variant.algorithm] == cell.variant.version:
                planned[key] = PlannedCell(cell, seeds | planned[key].seeds if key in planned else seeds)
    return planned
