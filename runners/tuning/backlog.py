"""The runs that tuning wants next."""

import functools
import logging
import statistics
from typing import Any

import numpy as np
import pyarrow as pa

from hstl.results.folder import Folder
from hstl.results.grid import Cell, tuning_seeds
from hstl.results.schema import Variant, cell_id, run_id
from hstl.results.timings import Timings
from hstl.solving.references import loss_of

from ..execution.backlog import Backlog
from ..planning.plan import Plan, Tuning
from ..plugins.watchdog import watched
from .race import Promotion, Race

log = logging.getLogger("hstl")

_COLUMNS = ["run_id", "problem_id", "seed", "profit", "violation"]
_FAILED = 3.0  # A loss above any packing's: a feasible one has at most 1, and an infeasible one at most 2.


class TuningBacklog(Backlog):
    """It holds nothing that the folder lacks: a run that is stored there counts as soon as a race asks for it."""

    def __init__(self, plan: Plan, tuning: Tuning, folder: Folder | None, timings: Timings) -> None:
        self._plan, self._tuning = plan, tuning
        super().__init__(plan, {}, folder.references() if folder else {}, timings)
        self._limits, self._seeds = plan.grid.limits, tuning_seeds(tuning.seed)
        self._defaults = list(plan.grid.cells.values())
        for cell in self._defaults:
            self.costs.expect(cell, 0)
        with watched(plan.execution.timeout):
            self._loss_on = {problem.id: loss_of(problem) for problem in plan.problems}
        # Mixed, so that a setting's first few runs are not all on the smallest problems.
        mixed = np.random.default_rng(tuning.seed).permutation(len(plan.problems))
        self._problem_ids = [plan.problems[place].id for place in mixed]
        self._losses: dict[str, float] = {}
        if folder:
            for _, runs, _ in folder.parts(_COLUMNS, traces=True):
                self.note_finished(runs)
        self.races = {base: self._race(base) for base in plan.variants if base.algorithm in tuning.factors}
        self.planned = self.total = tuning.runs * len(self.races)
        self.refill()

    def _race(self, base: Variant) -> Race:
        design, algorithm_class = self._tuning.designs[base.algorithm], self._plan.codes[base.algorithm].load()
        # A parameter comes after those on which it depends, so that Optuna is not asked for an idle one.
        places = {name: place for place, name in enumerate(design.conditions)}
        factors = sorted(self._tuning.factors[base.algorithm], key=lambda factor: places.get(factor.name, -1))

        def is_idle(name: str, values: dict[str, Any]) -> bool:
            return name in places and name in design.varied(algorithm_class, values).idle

        return Race(self._tuning, factors, functools.partial(design.variant_at, base, algorithm_class), is_idle)

    def _runs_of(self, promotion: Promotion) -> list[tuple[Cell, int]]:
        variant, runs = promotion.candidate.setting, []
        assert isinstance(variant, Variant)
        for number in promotion.runs:
            problem_id = self._problem_ids[number % len(self._problem_ids)]
            [limit] = self._limits[problem_id]
            runs.append((Cell(cell_id(variant, problem_id, limit), variant, problem_id, limit), self._seeds[number]))
        return runs

    def note_failed(self, run_id: str) -> None:
        self._losses[run_id] = _FAILED

    def note_finished(self, runs: pa.RecordBatch) -> None:
        columns = runs.select(_COLUMNS).to_pydict().values()
        for identifier, problem_id, seed, profit, violation in zip(*columns, strict=True):
            if seed in self._seeds and problem_id in self._loss_on:
                self._losses[identifier] = self._loss_on[problem_id](profit, violation or 0)

    def refill(self) -> None:
        for race in self.races.values():
            while self._begin_promotion(race) or self._settle_promotion(race):
                pass
        if not any(race.oldest_promotion for race in self.races.values()):  # A space may be used up early.
            unspent = self.planned - sum(race.begun for race in self.races.values())
            self.planned, self.total = self.planned - unspent, self.total - unspent

    def _begin_promotion(self, race: Race) -> bool:
        if (promotion := race.next_promotion()) is None:
            return False
        for cell, seed in self._runs_of(promotion):
            if run_id(cell.id, seed) in self._losses:
                self.total -= 1
            else:
                self.add(cell, [seed])
        return True

    def _settle_promotion(self, race: Race) -> bool:
        if (promotion := race.oldest_promotion) is None:
            return False
        identifiers = [run_id(cell.id, seed) for cell, seed in self._runs_of(promotion)]
        if not all(identifier in self._losses for identifier in identifiers):
            return False
        race.settle([self._losses[identifier] for identifier in identifiers])
        return True

    def core_seconds_to_come(self) -> float:
        seconds = 0.0
        for base, race in self.races.items():
            known = [cell for cell in self._defaults if cell.variant == base]
            seconds += (self._tuning.runs - race.begun) * statistics.fmean(map(self.costs.estimate, known))
        return seconds

    def note_workers(self, workers: int) -> None:
        if workers > self._tuning.parallel * len(self.races) / 2:
            log.warning("tune.parallel=%d is too low to keep %d workers busy.", self._tuning.parallel, workers)
