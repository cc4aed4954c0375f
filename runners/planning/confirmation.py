"""A study's second stage: its best setting against the defaults, on seeds that it has not used."""

import dataclasses

import numpy as np

from hstl.results.folder import Folder

from .plan import Plan, Share

_FIRST_FRESH_SEED = 1_000_000


def confirmation_plan(plan: Plan, folder: Folder) -> Plan | None:
    assert plan.study is not None
    if not plan.study["confirm_seeds"]:
        return None
    default, best = plan.variants[0], plan.variants[_best_setting(plan, folder)]
    used = set(plan.seeds)
    fresh = (seed for seed in range(_FIRST_FRESH_SEED, 2**62) if seed not in used)
    return dataclasses.replace(
        plan,
        variants=list(dict.fromkeys([default, best])),
        seeds=[next(fresh) for _ in range(plan.study["confirm_seeds"])],
        study={"method": "confirmation"},
        share=Share(),
    )


def _best_setting(plan: Plan, folder: Folder) -> int:
    """The setting with the best mean, where each problem's best mean counts as 1. Ties go to the defaults."""
    rows = {variant: row for row, variant in enumerate(plan.variants)}
    columns = {problem.id: column for column, problem in enumerate(plan.problems)}
    places = {key: (rows[cell.variant], columns[cell.problem_id]) for key, cell in plan.grid.cells.items()}
    totals, seeds = np.zeros((len(plan.variants), len(plan.problems))), set(plan.seeds)
    for _, runs, _ in folder.parts(["run_id", "seed", "scaled_profit", "feasible"]):
        for identifier, seed, profit, feasible in zip(*runs.to_pydict().values(), strict=True):
            if feasible and seed in seeds and (place := places.get(identifier.partition("-")[0])):
                totals[place] += profit
    return int((totals / np.maximum(totals.max(axis=0), 1)).mean(axis=1).argmax())
