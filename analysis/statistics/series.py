"""The series that runs recorded, as one median curve for each variant."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from hstl.arrays import Ints
from hstl.evaluation.result import checkpoints

from ..curve import Curve
from ..data.loading import Data


class Recordings:
    def __init__(self, data: Data) -> None:
        names, evaluations, values = (
            pc.list_flatten(data.traces[f"series_{column}"]) for column in ("name", "evaluation", "value")
        )
        lengths = pc.list_value_length(data.traces["series_name"]).fill_null(0).to_numpy()
        runs = np.repeat(np.arange(len(lengths)), lengths)
        self._evaluations, self._values = evaluations.to_numpy(), values.to_numpy()
        self._entries: dict[str, dict[int, Ints]] = {}  # By name and run.
        if len(runs):
            points = pd.DataFrame({"name": names.to_pandas(), "run": runs})
            for name, group in points.groupby("name"):
                places = group.groupby("run").indices
                self._entries[str(name)] = {int(str(run)): group.index.to_numpy()[own] for run, own in places.items()}

    def names_in(self, runs: Ints) -> list[str]:
        return [name for name, entries in self._entries.items() if not entries.keys().isdisjoint(runs.tolist())]

    def curve(self, name: str, runs: Ints, *, as_share: bool = False) -> Curve | None:
        """A value holds until the next. `as_share` gives each in percent of its own run's largest."""
        entries = [self._entries[name][run] for run in runs.tolist() if run in self._entries[name]]
        if not entries:
            return None
        marks = checkpoints(max(1, *(int(self._evaluations[own[-1]]) for own in entries)))
        rows = []
        for own in entries:
            values = np.where(np.isfinite(self._values[own]), self._values[own], np.nan)
            if as_share:
                values = 100 * values / (np.fmax.reduce(values) or 1)
            rows.append(np.append(np.nan, values)[np.searchsorted(self._evaluations[own], marks, side="right")])
        return Curve(marks.astype(float), pd.DataFrame(rows).median().to_numpy())
