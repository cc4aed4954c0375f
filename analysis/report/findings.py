"""All that was found in one comparison, from which its sentences and exhibits are made."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from hstl.errors import HstlError, check_choice

from ..data.loading import Data
from ..statistics import summary
from ..statistics.anytime import CurveStyle, Traces
from ..statistics.comparison import Comparison
from ..statistics.dependence import Dependences
from ..statistics.factors import Factors
from ..statistics.hits import Hits
from ..statistics.inference import ALPHA, RANK_SUM, TESTS
from ..statistics.known_values import counts_of
from ..statistics.main_table import MainTable
from ..statistics.paper import PaperCheck
from ..statistics.subject import Naming
from ..statistics.versus import Versus
from ..studies.sensitivity import Study
from ..studies.tuning import Tuning
from ..tables import Table
from .palette import Palette
from .problem_plots import ProblemPlots


@dataclass(frozen=True)
class Options:
    style: CurveStyle = CurveStyle()  # noqa: RUF009 (it is a tuple)
    test: str = RANK_SUM
    alpha: float = ALPHA
    naming: Naming = Naming()  # noqa: RUF009
    margin: float | None = None

    def __post_init__(self) -> None:
        check_choice("test", self.test, TESTS)
        if not isinstance(self.alpha, float) or not 0 < self.alpha < 1:
            raise HstlError(f"alpha must be a number between 0 and 1, such as 0.05, not {self.alpha!r}.")


class Part(NamedTuple):
    """`limit` names its budget or time limit, if the report has several. `studied` has all runs of a study."""

    limit: str
    data: Data
    studied: Data


class Findings:
    def __init__(self, part: Part, options: Options, palette: Palette) -> None:
        self.limit, self.data, self.naming = part.limit, (data := part.data), options.naming
        self.comparison = Comparison(data, options.test, options.alpha, options.naming.asked)
        self.study, self.tuning = Study.latest(part.studied, options.test), Tuning.latest(part.studied)
        self.traces, self.factors = Traces(data), Factors(data, self.comparison)
        self.hits, self.against_known = Hits(data, self.comparison, self.traces), counts_of(data, self.comparison)
        self.versus = Versus(self.comparison, options.margin) if self.comparison.variants else None
        self.dependences = Dependences(self.versus, data.features) if self.versus else None
        self.is_a_comparison = not data.variants["in_study"].all()
        self.is_timed = bool(self.comparison.runs["time_limit"].notna().any())
        self.summary = summary.summary_table(data)
        self.pens = palette.for_variants(data.variants.loc[self.comparison.variants])
        self.drawer = ProblemPlots(data, self.traces, options.style, self.pens)
        self.main_table = MainTable(data, self.versus, self.compared_summary) if self.versus else None
        self.paper_check = PaperCheck(data, self.summary, self.comparison)
        self._slugs: dict[str, str] = {}
        self._stored_names = {**part.studied.problems["stored_name"], **data.problems["stored_name"]}

    def slug_of_problem(self, name: str) -> str:
        """Its files keep their names when the author renames it."""
        return self.slug(self._stored_names.get(name, name))

    def slug(self, name: str) -> str:
        """A file name for the user's text: safe, short, and distinct also where case does not count."""
        if name not in self._slugs:
            slug = re.sub(r"[^a-z0-9_.]+", "-", name.lower()).strip("-.")[:80] or "x"
            self._slugs[name] = f"{slug}--{len(self._slugs)}" if slug in self._slugs.values() else slug
        return self._slugs[name]

    @cached_property
    def compared_summary(self) -> Table:
        """The summary without the settings that a study sampled."""
        frame = self.summary.frame
        frame = frame[frame["algorithm"].isin(self.data.variants.index[~self.data.variants["sampled"]])]
        return replace(self.summary, frame=frame, bold=summary.best_cells(frame))
