"""The main table of a paper, in its two forms: a block of rows for each problem, or one row for each."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from hstl.results.reference import OPTIMAL_BASES
from hstl.text.display import plural

from ..data.loading import Data
from ..tables import Table, natural_key
from .digits import PROFITS, printed_times
from .matrix import Matrix
from .summary import best_cells
from .versus import Versus

_MOST_PROBLEMS_IN_BLOCKS = 15
_TITLES = {"problem": "Problem", "items": "D", "algorithm": "Algorithm", "feasible_runs": "Feasible", "sign": ""}
_TITLES |= {"worst": "Worst", "mean": "Mean", "best": "Best", "std": "Std", "seconds": "Time (s)"}
_TITLES |= {"success_rate": "SR", "is_unproven": ""}
_FORMATS = {"success_rate": ".0%"}
_STORED = ["problem", "items", "reference", "reference_kind", "algorithm", *PROFITS, "seconds", "sign"]


class MainTable:
    """`summary` is that of the compared variants, as it is printed."""

    def __init__(self, data: Data, versus: Versus, summary: Table) -> None:
        self._data, self._comparison, self._summary = data, versus.comparison, summary
        self._matrix = Matrix(versus, is_ordered=data.is_ordered)
        self._problems = sorted(self._comparison.problems, key=natural_key)
        self.are_optima = bool(data.problems.loc[self._problems, "reference_kind"].isin(OPTIMAL_BASES).all())
        self.is_in_blocks = len(self._problems) <= _MOST_PROBLEMS_IN_BLOCKS

    @cached_property
    def rows(self) -> pd.DataFrame:
        """One for each problem and variant that has results, quoted ones too."""
        comparison, ours = self._comparison, self._summary.frame
        found = {(row["problem"], row["algorithm"]): row for row in ours.to_dict("records")}
        references = dict(zip(ours["problem"], ours["reference"], strict=True))
        for row in comparison.quoted.to_dict("records"):
            found[row["problem"], row["variant"]] = row["typed"] | {"reference": references[row["problem"]]}
        rows = [
            found[problem, name]
            | {"problem": problem, "algorithm": name, "sign": self._matrix.signs.get((problem, name), "")}
            for problem in self._problems
            for name in comparison.variants
            if (problem, name) in found
        ]
        frame = pd.DataFrame(rows, columns=[*ours.columns, "sign"], dtype=object)
        frame[["items", "reference_kind"]] = self._data.problems.loc[
            frame["problem"], ["items", "reference_kind"]
        ].values
        frame["is_unproven"] = ["" if basis in OPTIMAL_BASES else "*" for basis in frame["reference_kind"]]
        if comparison.runs["time_limit"].notna().any():
            frame["seconds"] = frame["cpu_seconds"].fillna(frame["seconds"])
        times = [printed_times(own) for _, own in frame["seconds"].groupby(frame["problem"])]
        return frame.assign(seconds=pd.concat(times))

    @cached_property
    def _bold(self) -> pd.DataFrame:
        """The means go by the comparison, in which a quoted one ties with all that its digits allow."""
        rows = self.rows
        # Of quoted figures, nothing is known to be left out.
        bold = best_cells(rows.assign(feasible_runs=rows["feasible_runs"].fillna(0), runs=rows["runs"].fillna(0)))
        is_contested = rows.groupby("problem")["algorithm"].transform("size") > 1
        are_best = self._comparison.are_best.to_dict()
        is_best = [are_best[name][problem] for problem, name in rows[["problem", "algorithm"]].to_numpy()]
        return bold.assign(mean=is_contested & pd.Series(is_best))

    @property
    def _has_infeasible(self) -> bool:
        return bool((self.rows["feasible_runs"] < self.rows["runs"]).any())

    def _note(self, *definitions: str) -> str:
        return " ".join(
            [
                *(["The best of each problem is bold."] if len(self._comparison.variants) > 1 else []),
                *definitions,
                *(["* marks a reference that is not a proven optimum."] if not self.are_optima else []),
                *(["Profits are of the feasible runs only."] if self._has_infeasible else []),
                self._matrix.about_signs(),
            ]
        ).strip()

    def _title(self, figures: str) -> str:
        counts = self.rows["runs"].dropna().unique()
        is_one_count = len(counts) == 1 and not len(self._comparison.quoted)
        return figures + (f" over {plural(int(counts[0]), 'run')}" if is_one_count else "")

    def _reference_columns(self) -> list[str]:
        return ["reference"] + (["is_unproven"] if not self.are_optima else [])

    def _stored(self, columns: list[str]) -> pd.DataFrame:
        """For programs: a row for each problem and variant, with all digits."""
        quoted = self._comparison.quoted.drop(columns="algorithm").rename(columns={"variant": "algorithm"})
        keys, ours = ["problem", "algorithm"], self._summary.values
        floats = pd.concat([ours, quoted[[*keys, *PROFITS]]] if len(quoted) else [ours]).set_index(keys)
        frame = self.rows[[*keys, "items", "reference_kind", "sign"]].infer_objects()
        frame = frame.join(floats.drop(columns=["items", "reference_kind", "reference"]), on=keys)
        if self._comparison.runs["time_limit"].notna().any():
            frame["seconds"] = frame["cpu_seconds"].fillna(frame["seconds"])
        frame["reference"] = frame["problem"].map(self._data.problems["reference"])
        return frame[columns + (["feasible_runs"] if self._has_infeasible else [])]

    def table(self) -> Table:
        if not self.is_in_blocks:
            table = self._side_by_side(["best", "mean", "std"], "Best and mean profit and its standard deviation")
            return replace(table, stored=self._stored(_STORED))
        facts = ["problem", "items", *self._reference_columns()]
        shown = [*facts, "algorithm", *(["feasible_runs"] if self._has_infeasible else []), "worst", "mean"]
        shown += (["sign"] if self._matrix.signs else []) + ["best", "std"] + (["seconds"] if self._has_seconds else [])
        clock = "CPU time" if self._comparison.runs["time_limit"].notna().any() else "duration"
        note = self._note(
            "D is the number of items, and Std the standard deviation.",
            *([f"Time is the mean {clock} of a run."] if self._has_seconds else []),
            *(
                ["Times from different engines or hosts are not comparable."]
                if any(self._data.variants["timing"])
                else []
            ),
        )
        return Table(
            self._title("Worst, mean and best profit"),
            self.rows[shown],
            note,
            _FORMATS,
            self._bold,
            titles=self._titles,
            caveats=self._matrix.about_the_test(),
            block_columns=len(facts),
            stored=self._stored(_STORED),
        )

    @property
    def _has_seconds(self) -> bool:
        return bool(self.rows["seconds"].notna().any())

    @property
    def _titles(self) -> dict[str, str]:
        return _TITLES | {"reference": "Opt." if self.are_optima else "Ref."}

    def field_table(self) -> Table:
        """With the success rates, which many of this field's papers print."""
        measures = ["best", "mean", "std", "success_rate"]
        about = "SR is the success rate: the share of runs that reach the reference."
        table = self._side_by_side(measures, "Profits and success rates", about)
        stored = self._stored(["problem", "reference", "reference_kind", "algorithm", *measures])
        places = self._data.problems.index.get_indexer(pd.Index(stored["problem"]))
        return replace(table, stored=stored.iloc[places.argsort(kind="stable")].reset_index(drop=True))

    def _side_by_side(self, measures: list[str], title: str, *definitions: str) -> Table:
        facts = self.rows.drop_duplicates("problem").set_index("problem", drop=False)
        columns: dict[str, Any] = {name: facts[name] for name in ("problem", *self._reference_columns())}
        titles, groups, formats, bold = self._titles, {}, {}, {}
        for number, name in enumerate(self._comparison.variants):
            is_own = self.rows["algorithm"] == name
            own, marks = (each[is_own].set_index(self.rows["problem"][is_own]) for each in (self.rows, self._bold))
            shown = (["feasible_runs"] if (own["feasible_runs"] < own["runs"]).any() else []) + measures
            if own["sign"].any():
                shown.insert(shown.index("mean") + 1, "sign")
            for measure in (each for each in shown if each == "mean" or own[each].notna().any()):
                key = f"{measure} {number}"
                columns[key] = own[measure].reindex(facts.index, fill_value="" if measure == "sign" else None)
                titles[key], groups[key], formats[key] = _TITLES[measure], name, _FORMATS.get(measure, "")
                if measure in marks:
                    bold[key] = marks[measure].reindex(facts.index, fill_value=False)
        frame, marks = (pd.DataFrame(each, facts.index).reset_index(drop=True) for each in (columns, bold))
        note = self._note("Std is the standard deviation.", *definitions)
        caveats = self._matrix.about_the_test()
        return Table(self._title(title), frame, note, formats, marks, titles=titles, caveats=caveats, groups=groups)
