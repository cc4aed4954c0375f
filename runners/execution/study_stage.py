"""A sensitivity study's stages: its design, any checks that its method asks for, and its best settings against the
defaults. The later ones use seeds that the design has not.
"""

import dataclasses
import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hstl.algorithms.conditions import idle_parameters
from hstl.arrays import Floats
from hstl.evaluation.better import gaps_of
from hstl.results.folder import Folder
from hstl.results.grid import CHECK, CONFIRMATION
from hstl.results.schema import Variant, cell_id, run_id
from hstl.studies.factors import Values
from hstl.studies.method import method_named

from ..planning.plan import Plan, Share
from .stage import Stage

_FIRST_SEEDS = {"confirm_seeds": 1_000_000, "check_seeds": 2_000_000}


class _Leads(NamedTuple):
    """What one algorithm's design suggests."""

    finalists: list[Variant]  # The method's proposal, if it has one, and then the setting that did best.
    checks: list[tuple[Values, Variant]]


class StudyStage(Stage):
    def __init__(self, plan: Plan, study: Mapping[str, Any]) -> None:
        super().__init__(plan)
        self._study, self._whole = study, dataclasses.replace(plan, share=Share())

    def following(self, folder: Folder) -> Stage | None:
        if not self._study["confirm_seeds"] or not _has_been_tried(self._whole, folder):
            return None
        leads = {name: found for name in self._study["designs"] if (found := self._leads(name, folder))}
        if leads and self._study["check_seeds"] and method_named(self._study["method"]).needs_checks:
            return _Checks(self._checks(leads), leads, self)
        return self.confirming([each.finalists[0] for each in leads.values()])

    def confirming(self, winners: list[Variant]) -> Stage | None:
        pairs = [(self._variants_of(best.algorithm)[0], best) for best in winners]
        confirmation = dataclasses.replace(
            self._whole,
            variants=list(dict.fromkeys(itertools.chain(*pairs))),
            limits=self._whole.limits[-1:],
            seeds=self._fresh_seeds("confirm_seeds"),
            study={"method": CONFIRMATION},
        )
        return Stage(confirmation, "Confirming the best setting on fresh seeds.") if winners else None

    def describe_following(self) -> str:
        study, problems = self._study, len(self.plan.problems)
        if not study["confirm_seeds"]:
            return ""
        runs = 2 * len(study["designs"]) * study["confirm_seeds"] * problems
        checks = ""
        if study["check_seeds"] and method_named(study["method"]).needs_checks:
            checks = f"a few settings to check each parameter, with {study['check_seeds']} seeds, and "
        return f"Then {checks}{runs} runs to confirm the best setting."

    def _fresh_seeds(self, key: str) -> list[int]:
        used = set(self.plan.seeds)
        fresh = (seed for seed in itertools.count(_FIRST_SEEDS[key]) if seed not in used)
        return list(itertools.islice(fresh, self._study[key]))

    def _variants_of(self, name: str) -> list[Variant]:
        return [variant for variant in self.plan.variants if variant.algorithm == name]

    def _leads(self, name: str, folder: Folder) -> _Leads | None:
        """None if no setting has all its runs. Ties go to the defaults."""
        variants, method = self._variants_of(name), method_named(self._study["method"]).of(self._study["designs"][name])
        gaps = _mean_gaps(self._whole, variants, folder)
        if np.isnan(gaps).all():
            return None
        assert self.plan.designs
        design, algorithm_class = self.plan.designs[name], self.plan.codes[name].load()
        means = np.array([np.nan if point is None else gaps[point] for point in method.record["points"]])
        start = design.varied(algorithm_class, {}).params
        idle = [idle_parameters(design.conditions, start | each) for each in method.settings]
        space = method.space(method.settings, idle, method.layout).without(np.isnan(means))

        proposal = method.proposal(space, means) if len(space.rows) else None
        proposed = design.variant_at(variants[0], algorithm_class, proposal) if proposal else None
        finalists = [each for each in dict.fromkeys([proposed, _best_of(variants, gaps)]) if each]
        checks = [(each, design.variant_at(variants[0], algorithm_class, each)) for each in method.checks(space, means)]
        return _Leads(finalists, [(values, variant) for values, variant in checks if variant])

    def _checks(self, leads: dict[str, _Leads]) -> Plan:
        records, variants = {}, []
        for name, (finalists, checks) in leads.items():
            own = list(dict.fromkeys([*finalists, *(variant for _, variant in checks)]))
            factors = self._study["designs"][name]["factors"]
            records[name] = {
                "settings": [[values[factor["name"]] for factor in factors] for values, _ in checks],
                "points": [own.index(variant) for _, variant in checks],
                "finalists": len(finalists),  # They are its first variants.
            }
            variants += own
        study = {"method": CHECK, "designs": records}
        return dataclasses.replace(self._whole, variants=variants, seeds=self._fresh_seeds("check_seeds"), study=study)


class _Checks(Stage):
    """Its runs also decide between the finalists."""

    def __init__(self, plan: Plan, leads: dict[str, _Leads], study: StudyStage) -> None:
        super().__init__(plan, "Checking each parameter by itself, on fresh seeds.")
        self._leads, self._study = leads, study

    def following(self, folder: Folder) -> Stage | None:
        if not _has_been_tried(self.plan, folder):
            return None
        races = (each.finalists for each in self._leads.values())
        return self._study.confirming([_best_of(each, _mean_gaps(self.plan, each, folder)) for each in races])


def _best_of(variants: list[Variant], gaps: Floats) -> Variant:
    return variants[int(np.where(np.isnan(gaps), np.inf, gaps.round(10)).argmin())]


def _has_been_tried(plan: Plan, folder: Folder) -> bool:
    done, failures = folder.finished(), folder.failures()
    return all(
        seed in done.get(cell, ()) or run_id(cell, seed) in failures
        for cell in plan.grid.cells
        for seed in plan.grid.seeds_of(cell)
    )


def _mean_gaps(plan: Plan, variants: list[Variant], folder: Folder) -> Floats:
    """To each problem's best mean, at the largest limit. NaN for a setting that lacks a seed that others have."""
    places = {
        cell_id(variant, problem.id, plan.limits[-1].on(problem)): (row, column)
        for row, variant in enumerate(variants)
        for column, problem in enumerate(plan.problems)
    }
    seeds = {seed: place for place, seed in enumerate(plan.seeds)}
    results = np.full((len(plan.problems), 2, len(variants), len(seeds)), np.nan)
    for _, runs, _ in folder.parts(["run_id", "seed", "scaled_profit", "violation"]):
        for identifier, seed, *result in zip(*runs.to_pydict().values(), strict=True):
            if seed in seeds and (place := places.get(identifier.partition("-")[0])):
                results[place[1], :, place[0], seeds[seed]] = result
    by_problem = []
    for own in results:
        profits, violations = own[:, :, ~np.isnan(own[0]).all(axis=0)]
        if not profits.size:  # No setting runs on it.
            continue
        is_feasible = violations == 0
        reference = np.where(is_feasible, profits, 0).mean(axis=1).max()
        if (profits < 0).any() and is_feasible.any():  # An infeasible run's 0 would flatter.
            reference = profits[is_feasible].max()
        gaps = gaps_of(profits, violations, reference).gaps
        by_problem.append(np.where(np.isnan(profits), np.nan, gaps).mean(axis=1))
    return np.mean(by_problem, axis=0) if by_problem else np.full(len(variants), np.nan)
