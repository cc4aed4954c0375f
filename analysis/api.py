"""Analysis from Python."""

import itertools
import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from hstl.errors import HstlError, unknown
from hstl.results.folder import CHOICES
from hstl.text.display import as_html

from .data.choices import Choices, remember, remembered
from .data.targets import STORED
from .report.assembly import assemble
from .report.contents import Contents
from .report.findings import Options
from .report.page import write_report
from .statistics.anytime import CurveStyle
from .statistics.inference import ALPHA, RANK_SUM

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger("hstl")

Names = str | Sequence[str] | None
Place = str | os.PathLike[str]
_ROWS_SHOWN = 60


class Analysis:
    """A report's contents. Tables and figures have the names of their files."""

    def __init__(self, contents: Contents) -> None:
        self._contents = contents

    @property
    def runs(self) -> pd.DataFrame:
        """One row a run: the stored columns but `solution`, with `variant`, `gap`, `success` and more."""
        runs = self._contents.whole.runs
        runs = runs.assign(**{column: runs[copy] for column, copy in STORED.items()})
        ours = ["cell", "loss", "sampled", "verified", "goal", "scaled_goal", "scaled_target", "is_hit"]
        return runs.drop(columns=[*ours, *STORED.values()])

    @property
    def findings(self) -> list[str]:
        """The report's opening sentences and warnings."""
        return [*self._contents.opening, *self._contents.warnings]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: table.values.copy() for name, table in self._contents.tables.items()}

    @property
    def figure_names(self) -> list[str]:
        return list(self._contents.plots)

    def figure(self, name: str) -> "Figure":
        """Draw one Matplotlib figure."""
        if name not in self._contents.plots:
            raise unknown("figure", name, self._contents.plots)
        return self._contents.plots[name].figure(self._contents.look)

    def _repr_html_(self) -> str:
        tables = self._contents.tables
        table = next(
            tables[name].alone() for name in ("sensitivity", "matrix-groups", "matrix", "summary") if name in tables
        )
        rows = [[text for text, _ in row] for row in itertools.islice(table.cells(), _ROWS_SHOWN)]
        cut = f"The first {_ROWS_SHOWN} rows. " if len(table.frame) > _ROWS_SHOWN else ""
        return as_html(self.findings, [table.headings, *rows], f"{cut}{table.note} Tables: {', '.join(tables)}.")


def analyze(
    *folders: Place,
    bands: bool = False,
    median_run: bool = False,
    test: str = RANK_SUM,
    against: str | None = None,
    alpha: float = ALPHA,
    drop: Names = None,
    rename: Mapping[str, str] | Names = None,
    problems: Names = None,
    order: Names = None,
    margin: float | None = None,
    as_reported: bool = False,
    rename_problems: Mapping[str, str] | Names = None,
    width: Names = None,
    font: str | None = None,
    font_size: float | None = None,
    style: Place | None = None,
) -> Analysis:
    """The tables and figures of one or more result folders, without writing anything.

    They cover all runs, in one comparison. `as_reported` goes by the folder's choices, as its report does.
    """
    shown = {"drop": drop, "rename": rename, "problems": problems, "order": order, "rename_problems": rename_problems}
    given = Choices.of(
        **shown, margin=margin, against=against, width=width, font=font, font_size=font_size, style=style
    )
    earlier = remembered(Path(folders[0]).expanduser()) if as_reported and len(folders) == 1 else Choices()
    options = Options(CurveStyle(bands, median_run), test, alpha)
    choices = earlier.followed_by(given)
    return Analysis(assemble(folders, choices, options, old_code=not as_reported, each_limit=as_reported))


def report(
    *folders: Place,
    out: Place | None = None,
    bands: bool = False,
    ioh: bool = False,
    median_run: bool = False,
    test: str = RANK_SUM,
    against: str | None = None,
    all_figures: bool = False,
    alpha: float = ALPHA,
    drop: Names = None,
    rename: Mapping[str, str] | Names = None,
    problems: Names = None,
    order: Names = None,
    margin: float | None = None,
    include: Names = None,
    old_code: bool = False,
    forget: bool = False,
    rename_problems: Mapping[str, str] | Names = None,
    width: Names = None,
    font: str | None = None,
    font_size: float | None = None,
    style: Place | None = None,
    xlsx: bool | None = None,
) -> Path:
    """Write the report, to `report/` inside a single folder unless `out` is given. Returns its page.

    The folder remembers `against`, and the choices from `drop` on but for `old_code`, until you `forget` them.
    """
    shown = {"drop": drop, "rename": rename, "problems": problems, "order": order, "rename_problems": rename_problems}
    look = {"width": width, "font": font, "font_size": font_size, "style": style}
    given = Choices.of(**shown, **look, margin=margin, include=include, against=against, xlsx=xlsx)
    options, target = Options(CurveStyle(bands, median_run), test, alpha), report_folder(folders, out)
    contents = contents_to_write(folders, target, given, options, old_code=old_code, forget=forget)
    return write_report(contents, target, export_ioh=ioh, all_figures=all_figures)


def contents_to_write(
    folders: Sequence[Place], target: Path, given: Choices, options: Options, *, old_code: bool, forget: bool
) -> Contents:
    """Choices are remembered once they have worked. A report on several folders keeps them in its own."""
    home = Path(folders[0]).expanduser() if len(folders) == 1 else target
    earlier = Choices() if forget else remembered(home)
    choices = earlier.followed_by(given)
    try:
        contents = assemble(folders, choices, options, old_code=old_code, each_limit=True)
    except HstlError as error:
        if earlier == Choices():
            raise
        raise HstlError(f"{error} Earlier choices are in {home / CHOICES}; edit that, or give --forget.") from None
    if forget or choices != earlier:
        try:
            home.mkdir(parents=True, exist_ok=True)
            remember(home, choices)
        except OSError as error:
            log.warning("The choices hold for this report only, since %s cannot keep them: %s.", home, error.strerror)
    return contents


def report_folder(folders: Sequence[Place], out: Place | None) -> Path:
    if out is None and len(folders) != 1:
        raise HstlError("a report on several folders needs a place of its own: give --out DIR.")
    target = (Path(folders[0], "report") if out is None else Path(out)).expanduser()
    if out is None and target.is_symlink():
        raise HstlError(f"{target} is a link, and hstl writes through none. Give `hstl report` the option --out DIR.")
    return target
