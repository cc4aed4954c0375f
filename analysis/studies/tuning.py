"""A folder's latest tuning: how each race went, and what it gained on runs that it never saw."""

import json
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hstl.algorithms.values import value_text
from hstl.results.grid import RANDOM_OPENING, Invocation, tuning_seeds
from hstl.results.schema import Variant
from hstl.text.display import listed, plural

from ..concerns import RESUMING, Concern
from ..curve import Curve
from ..data.designs import about_followers
from ..data.earlier_tuning import tuning_record
from ..data.labels import settings_of
from ..data.loading import Data
from ..data.old_code import title_in
from ..statistics.outcomes import with_failures
from ..statistics.seeds import Sample, interval_over_seeds
from ..tables import Table
from .recommendation import recommended_yaml

HELPED, UNCLEAR, WORSE, KEPT, UNTESTED = "helped", "no clear gain", "worse", "kept the defaults", "too few runs"


class Race(NamedTuple):
    runs: int
    settings: int
    leads: list[tuple[int, Variant]]  # The runs spent when each setting took the lead. The defaults come first.
    proposed: int | None  # How many of the settings came from TPE's model. Format 4 did not record that.

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Race":
        leads = [(spent, Variant(*each)) for spent, each in record["leads"]]
        is_all_random = record["settings"] <= 1 + RANDOM_OPENING
        return cls(record["runs"], record["settings"], leads, record.get("proposed", 0 if is_all_random else None))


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

    def _test_runs(self, variant: Variant, runs: pd.DataFrame) -> Sample:
        """A block is a test problem."""
        assert self._test is not None
        grid = self._test.grid
        cells = pd.Index([key for key, cell in grid.cells.items() if cell.variant == variant])
        own = runs[runs["cell"].isin(cells) & runs["seed"].isin(grid.seeds)]
        return Sample.of(own, cells.get_indexer(pd.Index(own["cell"])))

    def _row(self, name: str, race: Race) -> dict[str, Any]:
        assert self._test is not None
        defaults, tuned, problems = race.leads[0][1], race.leads[-1][1], len(self._test.grid.limits)
        before, after = (self._test_runs(each, self._data.runs) for each in (defaults, tuned))
        row: dict[str, Any] = {"algorithm": name, "tuning_runs": race.runs, "settings": race.settings}
        fewest = min(np.bincount(each.blocks, minlength=problems).min() for each in (before, after))
        for key, runs in (("gap_defaults", before), ("gap_tuned", after)):
            row[key] = pd.Series(runs.gaps).groupby(runs.blocks).mean().mean() if fewest else np.nan
        row |= {"gain": row["gap_defaults"] - row["gap_tuned"], "low": np.nan, "high": np.nan}
        if tuned == defaults:
            return row | {"verdict": KEPT}
        if fewest < 2:
            return row | {"verdict": UNTESTED}
        # The interval holds whatever the failed runs would have given.
        best, worst = with_failures(self._data.runs, self._data.failed, ["cell", "seed", "gap", "loss"])
        low = interval_over_seeds(self._test_runs(defaults, best), self._test_runs(tuned, worst))[0]
        high = interval_over_seeds(self._test_runs(defaults, worst), self._test_runs(tuned, best))[1]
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
        if edited := [title for name in self._races if (title := self._title(name)) != name]:
            note += f" This is of {listed(edited)}."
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

    def _title(self, name: str) -> str:
        return title_in(self._stage, name, self._data.old_cells)

    def set_up(self) -> str:
        names = list(self._keys["ranges"])
        at_random = [name for name, race in self._races.items() if race.proposed == 0]
        is_all_random = self._keys["sampler"] != "tpe" or len(at_random) == len(names)
        sentence = (
            f"We tuned {listed(list(map(self._title, names)))} with {self._keys['runs']:,} "
            f"runs{' each' if len(names) > 1 else ''} on {plural(len(self._stage.grid.limits), 'problem')}, by "
            + ("random search with racing." if is_all_random else "Optuna's TPE with racing.")
        )
        if self._keys["sampler"] == "tpe" and at_random:
            sentence += f" For {listed(at_random)}, the runs did not reach beyond the sampler's random opening."
        ties = [each for name in names for each in about_followers(self._stage, name)]
        return " ".join([sentence, "The comparison leaves those runs out.", *ties])

    def findings(self) -> list[str]:
        if self.table is None:
            return [self.set_up(), Concern("The tuning is unfinished.", "It goes on from where it was.", RESUMING)]
        return [self.set_up(), f"The tuning was tested on {self._unseen}.", *self._verdicts()]

    def _verdicts(self) -> list[str]:
        assert self.table is not None
        sentences = []
        for row in self.table.frame.to_dict("records"):
            name = self._title(row["algorithm"])
            change = (
                f"its mean gap went from {row['gap_defaults']:.3g}% to {row['gap_tuned']:.3g}%, a gain of "
                f"{row['gain']:.2g} points (95% interval {row['low']:.2g} to {row['high']:.2g})"
            )
            by_verdict = {
                HELPED: f"Tuning helped {name}: {change}.",
                UNCLEAR: Concern(f"Tuning did not help {name} beyond the noise: {change}.", "So keep its defaults."),
                WORSE: Concern(f"Tuning did not help {name}: {change}.", "So keep its defaults."),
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
            name: tuning_record(
                race.runs, seen, settings[name] if name in set(advised) else {}, race.leads[0][1].version
            )
            for name, race in self._races.items()
        }
        return recommended_yaml(config | {"problems": problems}, settings, self._verdicts(), tuned)
