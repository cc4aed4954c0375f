"""Analysis from Python."""

import os
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from hstl.errors import HstlError, unknown

from .data.loading import load
from .report.contents import Contents
from .report.page import write_report

Place = str | os.PathLike[str]


class Analysis:
    """A report's contents. Tables and figures have the names of their files."""

    def __init__(self, contents: Contents) -> None:
        self._contents = contents

    @property
    def runs(self) -> pd.DataFrame:
        """One row a run: the stored columns but `solution`, with `variant`, `gap` and `success`."""
        return self._contents.data.runs.drop(columns=["cell", "quality", "sampled"])

    @property
    def findings(self) -> list[str]:
        """The report's opening sentences and warnings."""
        return [*self._contents.opening, *self._contents.data.warnings]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: table.frame.copy() for name, table in self._contents.tables.items()}

    @property
    def figure_names(self) -> list[str]:
        return list(self._contents.plots)

    def figure(self, name: str) -> Figure:
        """Draw one Matplotlib figure."""
        if name not in self._contents.plots:
            raise unknown("figure", name, self._contents.plots)
        return self._contents.plots[name].figure()


def analyze(*folders: Place, bands: bool = False) -> Analysis:
    """The tables and figures of one or more result folders, without writing anything."""
    return Analysis(Contents(load(folders), bands=bands))


def report(*folders: Place, out: Place | None = None, bands: bool = False, ioh: bool = False) -> Path:
    """Write the report, to `report/` inside a single folder unless `out` is given. Returns its page."""
    target = report_folder(folders, out)
    return write_report(Contents(load(folders), bands=bands), target, export_ioh=ioh)


def report_folder(folders: tuple[Place, ...], out: Place | None) -> Path:
    if out is None and len(folders) != 1:
        raise HstlError("a report on several folders needs a place of its own: give --out DIR.")
    return (Path(folders[0], "report") if out is None else Path(out)).expanduser()
