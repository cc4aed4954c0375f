"""Tuning, and then a test of the tuned and the default settings."""

import dataclasses
from typing import Any

from hstl.results.folder import Folder
from hstl.results.timings import timings_of
from hstl.text.display import plural

from ..execution.backlog import Backlog
from ..execution.stage import Stage
from ..planning.plan import Plan, Tuning
from ..planning.preview import factor_lines
from .backlog import TuningBacklog

# What a run costs the driver, by sampler. More workers do not shorten that.
_CHOOSING_SECONDS = {"random": 0.003, "tpe": 0.006}


class TuningStage(Stage):
    def __init__(self, test: Plan, tuning: Tuning) -> None:
        self._test, self._tuning = test, tuning
        problems, factors, runs, sampler, seed, parallel, _ = tuning
        ranges = {name: [dataclasses.asdict(factor) for factor in each] for name, each in factors.items()}
        study = {"method": "tuning", "runs": runs, "sampler": sampler, "seed": seed, "parallel": parallel}
        opening = [f"Tuning {name}: {', '.join(factor.name for factor in each)}." for name, each in factors.items()]
        plan = dataclasses.replace(
            test,
            problems=problems,
            seeds=[],
            study=study | {"ranges": ranges, "test_problems": [each.id for each in test.problems]},
        )
        super().__init__(plan, "\n".join(opening))
        self.later_problems = test.problems

    def backlog(self, folder: Folder | None, done: dict[str, set[int]]) -> TuningBacklog:
        self._timings = timings_of(folder, [*self.plan.problems, *self.later_problems])
        self._backlog = TuningBacklog(self.plan, self._tuning, folder, self._timings)
        return self._backlog

    def following(self, folder: Folder) -> Stage:
        """Its record has each race's history, for the report."""
        races = self._backlog.races
        variants: list[Any] = []
        for base in self._test.variants:
            variants += [base, races[base].leads[-1].setting] if base in races else [base]
        histories = {
            base.algorithm: {
                "runs": race.begun,
                "settings": race.settings_tried,
                "proposed": race.proposed,
                "leads": race.leads,
            }
            for base, race in races.items()
        }
        study = {"method": "tuned", "seed": self._tuning.seed, "races": histories}
        test = dataclasses.replace(self._test, variants=list(dict.fromkeys(variants)), study=study, tuning=None)
        return Stage(test, "Testing tuned and default settings on runs that tuning has not seen.")

    def describe(self) -> str:
        algorithms = plural(len(self._tuning.factors), "algorithm")
        return f"{self._tuning.runs} each to tune {algorithms} on {plural(len(self.plan.problems), 'problem')}"

    def describe_settings(self) -> list[str]:
        return [line for name, own in self._tuning.factors.items() for line in factor_lines(name, own)]

    def seconds_beyond_its_runs(self, runs_left: int, workers: int) -> float:
        test = 2 * Backlog(self._test, {}, {}, self._timings).costs.core_seconds_left() / workers  # Tuned, and default.
        return runs_left * _CHOOSING_SECONDS[self._tuning.sampler] + test if runs_left else 0

    def describe_following(self) -> str:
        test = self._test
        runs = (len(test.variants) + len(self._tuning.factors)) * len(test.problems) * len(test.seeds)
        return (
            f"Then up to {runs} runs to test tuned and default settings on {plural(len(test.problems), 'problem')}. "
            "The estimate includes them. It is for the default settings, and others can be slower."
        )
