"""A folder's latest tuning: how each race went, and what it gained on runs that it never saw."""

import json
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hstl.arrays import Floats
from hstl.display import listed, plural
from hstl.results.grid import Invocation, tuning_seeds
from hstl.results.schema import Variant

from ..curve import Curve
from ..data.earlier_tuning import tuning_record
from ..data.labels import settings_of, value_text
from ..data.loading import Data
from ..statistics.intervals import stratified_interval
from ..statistics.outcomes import with_failures
from ..tables import Table
from .recommendation import recommended_yaml

HELPED, UNCLEAR, WORSE, KEPT, UNTESTED = "helped", "no clear gain", "worse", "kept the defaults", "too few runs"


class Race(NamedTuple):
    runs: int
    settings: int
    leads: list[tuple[int, Variant]]  # The runs spent when each setting took the lead. The defaults come first.

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Race":
        return cls(record["runs"], record["settings"], [(spent, Variant(*each)) for spent, each in record["leads"]])


class Tuning:
    def __init__(self, data: Data, stage: Invocation, test: Invocation | None) -> None:
        assert stage.study is not None
        self._data, self._stage, self._keys, self._test = data, stage, stage.study, test
        records = test.study["races"] if test and test.study else {}
        self._races = {name: Race.from_record(record) for name, record in records.items()}

    @classmethod
    def latest(cls, data: Data) -> "Tuning | None":
        found = [at for at, invocation in enumerate(data.invocations) if invocation.is_tuning]
        if not found:
            return None
        following = data.invocations[found[-1] + 1 : found[-1] + 2]
        return cls(
            data, data.invocations[found[-1]], next((each for each in following if each.is_test_of_tuning), None)
        )

    def _test_gaps(self, variant: Variant, runs: pd.DataFrame) -> list[Floats]:
        """One array for each test problem."""
        assert self._test is not None
        grid = self._test.grid
        cells = [key for key, cell in grid.cells.items() if cell.variant == variant]
        own = runs[runs["cell"].isin(cells) & runs["seed"].isin(grid.seeds)]
        return [own.loc[own["cell"] == key, "gap"].to_numpy() for key in cells]

    def _row(self, name: str, race: Race) -> dict[str, Any]:
        defaults, tuned = race.leads[0][1], race.leads[-1][1]
        before, after = (self._test_gaps(each, self._data.runs) for each in (defaults, tuned))
        row: dict[str, Any] = {"algorithm": name, "tuning_runs": race.runs, "settings": race.settings}
        fewest = min(map(len, before + after))
        for key, gaps in (("gap_defaults", before), ("gap_tuned", after)):
            row[key] = np.mean([each.mean() for each in gaps]) if fewest else np.nan
        row |= {"gain": row["gap_defaults"] - row["gap_tuned"], "low": np.nan, "high": np.nan}
        if tuned == defaults:
            return row | {"verdict": KEPT}
        if fewest < 2:
            return row | {"verdict": UNTESTED}
        # The interval holds whatever the failed runs would have given.
        best, worst = with_failures(self._data.runs, self._data.failed, ["cell", "seed", "gap"])
        low = stratified_interval(self._test_gaps(defaults, best), self._test_gaps(tuned, worst))[0]
        high = stratified_interval(self._test_gaps(defaults, worst), self._test_gaps(tuned, best))[1]
        return row | {"low": low, "high": high, "verdict": HELPED if low > 0 else WORSE if high < 0 else UNCLEAR}

    @cached_property
    def table(self) -> Table | None:
        if not self._races:
            return None
        frame = pd.DataFrame([self._row(name, race) for name, race in self._races.items()])
        note = (
            f"Mean gaps in percent on {self._unseen}. The gain is their difference, with its 95% interval. "
            "That covers the noise of runs on these problems, not other problems or another tuning."
        )
        formats = dict.fromkeys(("gap_defaults", "gap_tuned", "gain", "low", "high"), ".3g")
        return Table("What tuning gained", frame, note, formats)

    @property
    def _unseen(self) -> str:
        assert self._test is not None
        problems, seeds = self._test.grid.limits, len(self._test.grid.seeds)
        if problems.keys() & self._stage.grid.limits.keys():
            return f"{plural(seeds, 'seed')} that tuning never used, of the problems that it tuned on"
        return f"{plural(len(problems), 'problem')} that tuning never saw, with {plural(seeds, 'seed')}"

    def curves(self) -> dict[str, Curve]:
        """The mean gap of the leading setting over all its runs in tuning, against the runs spent."""
        runs, seeds = self._data.tuning_runs, tuning_seeds(self._keys["seed"])
        runs = runs[runs["seed"].between(seeds[0], seeds[-1]) & runs["problem_id"].isin(self._stage.grid.limits)]
        means = runs.groupby([*Variant._fields, "problem_id"])["gap"].mean().groupby(list(Variant._fields)).mean()
        curves = {}
        for name, race in self._races.items():
            spent, leaders = zip(*race.leads, (race.runs, race.leads[-1][1]), strict=True)
            curves[name] = Curve(np.array(spent, float), np.array([means.get(tuple(each), np.nan) for each in leaders]))
        return curves

    def set_up(self) -> str:
        sampler = "Optuna's TPE" if self._keys["sampler"] == "tpe" else "random search"
        names = list(self._keys["ranges"])
        return (
            f"We tuned {listed(names)} with {self._keys['runs']:,} runs{' each' * (len(names) > 1)} on "
            f"{plural(len(self._stage.grid.limits), 'problem')}, by {sampler} with racing. "
            "The comparison leaves those runs out."
        )

    def findings(self) -> list[str]:
        if self.table is None:
            return [self.set_up(), "The tuning is unfinished; the same command goes on from where it was."]
        return [self.set_up(), f"It was tested on {self._unseen}.", *self._verdicts()]

    def _verdicts(self) -> list[str]:
        assert self.table is not None
        sentences = []
        for row in self.table.frame.to_dict("records"):
            name = row["algorithm"]
            change = (
                f"its mean gap went from {row['gap_defaults']:.3g}% to {row['gap_tuned']:.3g}%, a gain of "
                f"{row['gain']:.2g} points (95% interval {row['low']:.2g} to {row['high']:.2g})"
            )
            by_verdict = {
                HELPED: f"Tuning helped {name}: {change}.",
                UNCLEAR: f"Tuning did not help {name} beyond the noise, so keep its defaults: {change}.",
                WORSE: f"Tuning did not help {name}, so keep its defaults: {change}.",
                KEPT: f"Tuning did not help {name}: no setting beat its defaults.",
                UNTESTED: f"{name} has too few test runs to tell whether tuning helped.",
            }
            sentences.append(by_verdict[row["verdict"]])
        return sentences

    def range_table(self) -> Table:
        rows = []
        for name, race in self._races.items():
            defaults, tuned = settings_of(race.leads[place][1].params for place in (0, -1))
            for factor in self._keys["ranges"][name]:
                span = f"{factor['low']:g} to {factor['high']:g}" + (", log" if factor["log"] else "")
                values = (value_text(each.get(factor["name"], "its default")) for each in (defaults, tuned))
                rows.append((name, factor["name"], ", ".join(map(value_text, factor["choices"])) or span, *values))
        return Table(
            "What was tuned", pd.DataFrame(rows, columns=["algorithm", "parameter", "range", "default", "tuned"])
        )

    def recommended_config(self) -> str | None:
        if self._test is None or self.table is None:
            return None
        advised = self.table.frame.loc[self.table.frame["verdict"].isin([HELPED, UNTESTED]), "algorithm"]
        variants = [*self._stage.grid.variants, *(self._races[name].leads[-1][1] for name in advised)]
        settings = {variant.algorithm: json.loads(variant.params) for variant in variants}
        config = self._test.config
        problems = config["tune"]["test_problems"] or config["problems"]
        runs = self._data.tuning_runs
        seen = runs.loc[runs["problem_id"].isin(self._stage.grid.limits), "problem"]
        tuned = {
            name: tuning_record(race.runs, seen, settings[name] if name in set(advised) else {})
            for name, race in self._races.items()
        }
        return recommended_yaml(config | {"problems": problems}, settings, self._verdicts(), tuned)
