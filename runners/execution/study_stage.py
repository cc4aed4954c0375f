"""A sensitivity study's grid, and then its best setting against the defaults, on seeds that it has not used."""

import dataclasses

import numpy as np

from hstl.evaluation.better import gaps_of
from hstl.results.folder import Folder

from ..planning.plan import Plan, Share
from .backlog import Backlog
from .stage import Stage

_FIRST_FRESH_SEED = 1_000_000


class StudyStage(Stage):
    def __init__(self, plan: Plan, fresh_seeds: int) -> None:
        super().__init__(plan)
        self._fresh_seeds = fresh_seeds

    def following(self, folder: Folder) -> Stage | None:
        whole = dataclasses.replace(self.plan, share=Share())
        if not self._fresh_seeds or Backlog(whole, folder.finished(), {}).total:
            return None
        default, best = whole.variants[0], whole.variants[_best_setting(whole, folder)]
        used = set(whole.seeds)
        fresh = (seed for seed in range(_FIRST_FRESH_SEED, 2**62) if seed not in used)
        confirmation = dataclasses.replace(
            whole,
            variants=list(dict.fromkeys([default, best])),
            seeds=[next(fresh) for _ in range(self._fresh_seeds)],
            study={"method": "confirmation"},
        )
        return Stage(confirmation, "Confirming the best setting on fresh seeds.")

    def describe_following(self) -> str:
        return f"Then {2 * self._fresh_seeds * len(self.plan.problems)} runs to confirm the best setting."


def _best_setting(plan: Plan, folder: Folder) -> int:
    """The setting with the least mean gap to each problem's best mean. Ties go to the defaults."""
    rows = {variant: row for row, variant in enumerate(plan.variants)}
    columns = {problem.id: column for column, problem in enumerate(plan.problems)}
    places = {key: (rows[cell.variant], columns[cell.problem_id]) for key, cell in plan.grid.cells.items()}
    results: list[list[tuple[int, int, float]]] = [[] for _ in plan.problems]
    seeds = set(plan.seeds)
    for _, runs, _ in folder.parts(["run_id", "seed", "scaled_profit", "violation"]):
        for identifier, seed, profit, violation in zip(*runs.to_pydict().values(), strict=True):
            if seed in seeds and (place := places.get(identifier.partition("-")[0])):
                results[place[1]].append((place[0], profit, violation))
    totals = np.zeros(len(plan.variants))
    for settings, profits, violations in (map(np.array, zip(*each, strict=True)) for each in results):
        best_mean = np.bincount(settings, profits * (violations == 0)) / len(seeds)
        if (profits < 0).any() and (violations == 0).any():  # An infeasible run's 0 would flatter.
            best_mean = profits[violations == 0]
        totals += np.bincount(settings, gaps_of(profits, violations, best_mean.max()).gaps)
    return int(totals.round(10).argmin())
