"""A sensitivity study's grid, and then its best setting against the defaults, on seeds that it has not used."""

import dataclasses

import numpy as np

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
    """The setting with the best mean, where each problem's best mean counts as 1. Ties go to the defaults."""
    rows = {variant: row for row, variant in enumerate(plan.variants)}
    columns = {problem.id: column for column, problem in enumerate(plan.problems)}
    places = {key: (rows[cell.variant], columns[cell.problem_id]) for key, cell in plan.grid.cells.items()}
    totals, seeds = np.zeros((len(plan.variants), len(plan.problems))), set(plan.seeds)
    counts, lowest = np.zeros_like(totals), np.zeros(len(plan.problems))
    for _, runs, _ in folder.parts(["run_id", "seed", "scaled_profit", "feasible"]):
        for identifier, seed, profit, feasible in zip(*runs.to_pydict().values(), strict=True):
            if feasible and seed in seeds and (place := places.get(identifier.partition("-")[0])):
                totals[place] += profit
                counts[place] += 1
                lowest[place[1]] = min(lowest[place[1]], profit - 1 if profit < 0 else 0)
    totals -= counts * lowest  # A run without a feasible packing counts as 0, which must be the worst.
    return int((totals / np.maximum(totals.max(axis=0), 1)).mean(axis=1).argmax())
