"""What a sweep set out to do: its grid of runs, and the record of the command that asked for it."""

import contextlib
import hashlib
import itertools
import json
import platform
import socket
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib import metadata
from typing import Any, NamedTuple, Self

from hstl import __version__
from hstl.results.history import now
from hstl.results.schema import Limit, Variant, cell_id, check_params
from hstl.results.shapes import MAX_CELLS, MAX_RUNS
from hstl.system import system

_LIBRARIES = (
    "numpy",
    "numba",
    "llvmlite",
    "pyarrow",
    "ray",
    "hydra-core",
    "highspy",
    "scipy",
    "salib",
    "optuna",
    "pydoe",
)
MOST_TUNING_RUNS = 10**6
RANDOM_OPENING = 20  # A tuning's TPE proposes nothing of its own until it has the results of so many settings.
_FIRST_TUNING_SEED = 10**12
CHECK, CONFIRMATION = "check", "confirmation"  # As the `method` of a study's later stages.


def tuning_seeds(seed: int) -> range:
    """Set aside for the runs of one `tune.seed`, which is how they are told from those that are compared."""
    return range(_FIRST_TUNING_SEED + seed * MOST_TUNING_RUNS, _FIRST_TUNING_SEED + (seed + 1) * MOST_TUNING_RUNS)


class Cell(NamedTuple):
    """The runs that differ only in their seed."""

    id: str
    variant: Variant
    problem_id: str
    limit: Limit


def id_of_any_version(variant: Variant, problem_id: str, limit: Limit) -> str:
    """Names a cell whatever its code, so that it is still known after an edit."""
    return cell_id(variant._replace(version=""), problem_id, limit)


@dataclass(frozen=True)
class Grid:
    variants: list[Variant]
    limits: dict[str, list[Limit]]  # By problem id.
    seeds: Sequence[int]
    skipped: frozenset[str] = frozenset()  # The ids of cells that its design leaves out.
    given_up: Mapping[str, frozenset[int]] = field(default_factory=dict)  # Seeds, by cell.

    def seeds_of(self, cell_id: str) -> Sequence[int]:
        unwanted = self.given_up.get(cell_id)
        return [seed for seed in self.seeds if seed not in unwanted] if unwanted else self.seeds

    @cached_property
    def cells(self) -> dict[str, Cell]:
        """By id, in the order that the user asked for them."""
        cells = (
            Cell(cell_id(variant, problem_id, limit), variant, problem_id, limit)
            for variant in self.variants
            for problem_id, limits in self.limits.items()
            for limit in limits
        )
        return {cell.id: cell for cell in cells if cell.id not in self.skipped}

    def with_cells(self, cells: dict[str, Cell]) -> Self:
        """For a report that shows only some, or under other names: they keep the ids of their runs."""
        vars(self)["cells"] = cells
        return self

    @property
    def runs(self) -> int:
        return (len(self.variants) * sum(map(len, self.limits.values())) - len(self.skipped)) * len(self.seeds)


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
    is_given_up: bool = False

    @classmethod
    def now(cls, command: str, config: dict[str, Any], grid: Grid, study: dict[str, Any] | None = None) -> Self:
        return cls(now(), command, socket.gethostname(), _versions(), config, grid, study)

    @property
    def is_design(self) -> bool:
        """Whether this was a study's first stage."""
        return self.is_sampling and not self.is_check

    @property
    def designs(self) -> dict[str, dict[str, Any]]:
        """Of a study's first stage or its checks, by algorithm."""
        return dict((self.study or {}).get("designs", {}))

    @property
    def is_sampling(self) -> bool:
        """Whether its runs served to learn about parameters, and not to compare settings."""
        return self.study is not None and "designs" in self.study

    @property
    def is_check(self) -> bool:
        return self.study is not None and self.study["method"] == CHECK

    @property
    def is_later_stage(self) -> bool:
        return self.is_check or self.is_confirmation or self.is_test_of_tuning

    @property
    def is_confirmation(self) -> bool:
        return self.study is not None and self.study["method"] == CONFIRMATION

    @property
    def is_tuning(self) -> bool:
        """Its grid has the defaults and the problems to tune on, but no seeds: the runs were chosen as it went."""
        return self.study is not None and self.study["method"] == "tuning"

    @property
    def is_test_of_tuning(self) -> bool:
        return self.study is not None and self.study["method"] == "tuned"

    def to_record(self) -> dict[str, Any]:
        seeds = self.grid.seeds
        record = {
            "started": self.started,
            "command": self.command,
            "host": self.host,
            "versions": self.versions,
            "config": self.config,
            "variants": self.grid.variants,
            "problems": {key: [limit.to_record() for limit in limits] for key, limits in self.grid.limits.items()},
            "seeds": len(seeds) if seeds == range(len(seeds)) else list(seeds),
            "skipped": sorted(self.grid.skipped),
            "study": self.study,
            "given_up": {key: sorted(own) for key, own in self.grid.given_up.items()},
            "is_given_up": self.is_given_up,
        }
        return sealed(record)

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        seeds = range(record["seeds"]) if isinstance(record["seeds"], int) else record["seeds"]
        limits = {key: list(map(Limit.from_record, listed)) for key, listed in dict(record["problems"]).items()}
        variants = [Variant._make(variant) for variant in record["variants"]]
        given_up = {key: frozenset(own) for key, own in dict(record.get("given_up", {})).items()}
        grid = Grid(variants, limits, seeds, frozenset(record.get("skipped", ())), given_up)
        _check_plan(record, grid)
        facts = {key: record[key] for key in ("started", "command", "host", "versions", "config", "study")}
        if facts["study"] and "factors" in facts["study"]:
            facts["study"] = _as_one_of_several(facts["study"], variants, facts["config"], list(limits))
        return cls(grid=grid, is_given_up=bool(record.get("is_given_up")), **facts)


def sealed(record: dict[str, Any]) -> dict[str, Any]:
    """A study's parts refer to each other and to its grid in many ways. One digest shows that all of those hold."""
    if not record["study"]:
        return record
    parts = json.dumps([record[key] for key in ("study", "variants", "problems", "seeds")], default=str)
    return record | {"study_digest": hashlib.sha256(parts.encode()).hexdigest()[:20]}


def _check_plan(record: dict[str, Any], grid: Grid) -> None:
    """Before anything spells its runs out."""
    # A problem without a limit, as an import's is, has no run, yet each variant is paired with it.
    cells = len(grid.variants) * sum(max(len(limits), 1) for limits in grid.limits.values())
    if cells > 2 * MAX_CELLS or max(cells, 1) * len(grid.seeds) > 2 * MAX_RUNS:
        raise ValueError(f"it plans {cells:,} cells of {len(grid.seeds):,} seeds, far more than a sweep may have")
    if "study_digest" in record and (not record["study"] or sealed(record) != record):
        raise ValueError("its study is not as it was written")
    for params in {variant.params for variant in grid.variants}:
        check_params(params)


def _as_one_of_several(
    study: dict[str, Any], variants: list[Variant], config: dict[str, Any], problems: list[str]
) -> dict[str, Any]:
    """Up to format 4, a study had one algorithm and one limit, and only its variants held its settings."""
    design = {key: value for key, value in study.items() if key not in ("method", "confirm_seeds")}
    stored = [json.loads(variant.params) for variant in variants]
    # A parameter that was added later is not stored at its default, which is then one of its choices.
    columns = [(each["name"], _default_among(each, stored)) for each in study["factors"]]
    design["settings"] = [[stored[point].get(*column) for column in columns] for point in study["points"]]
    limit = {"keys": {key: config.get(key) for key in ("budget", "time_limit")}, "places": dict.fromkeys(problems, 0)}
    return {
        "method": study["method"],
        "designs": {variants[0].algorithm: design},
        "limits": [limit],
        "confirm_seeds": study["confirm_seeds"],
    }


def _default_among(factor: dict[str, Any], stored: list[dict[str, Any]]) -> Any:
    values = [each.get(factor["name"]) for each in stored]
    return next((choice for choice in factor["choices"] if choice not in values), None)


def later_stages(invocations: Sequence[Invocation], place: int) -> list[Invocation]:
    """Of the study or tuning that begins at this place."""
    return list(itertools.takewhile(lambda each: each.is_later_stage, invocations[place + 1 :]))


@cache
def _versions() -> dict[str, str]:
    own = {
        "hstl": __version__,
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.machine()}",
        "processor": system.processor(),
    }
    for name in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):  # Some systems have no Ray.
            own[name] = metadata.version(name)
    return own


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
            if seeds and latest[cell.variant.algorithm] == cell.variant.version:
                own = seeds - grid.given_up[key] if key in grid.given_up else seeds
                planned[key] = PlannedCell(cell, own | planned[key].seeds if key in planned else own)
    return planned


def is_tuning_run(invocations: Iterable[Invocation], planned: dict[str, PlannedCell]) -> Callable[[str, int], bool]:
    """A test of a cell and a seed."""
    spans = {tuning_seeds(each.study["seed"]) for each in invocations if each.is_tuning and each.study}
    return lambda cell, seed: (
        any(seed in span for span in spans) and not (cell in planned and seed in planned[cell].seeds)
    )


def named_by_sweeps(invocations: Sequence[Invocation]) -> str | None:
    """The report's subject, by the latest sweep that names one."""
    return next((name for each in reversed(invocations) if (name := each.config.get("against"))), None)


def was_named_in_advance(name: str, invocations: Sequence[Invocation]) -> bool:
    """By the sweep that first planned its runs. A repetition notes if its original did not."""
    first = next((each for each in invocations if name in (v.algorithm for v in each.grid.variants)), None)
    return first is not None and first.config.get("against") == name and not first.config.get("named_late")
