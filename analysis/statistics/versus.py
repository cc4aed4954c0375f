"""One variant, the subject, against all the others."""

from functools import cached_property

import pandas as pd

from hstl.text.display import listed

from ..tables import Table
from .comparison import TEST_COLUMNS, WORKING_COLUMNS, Comparison, Tally
from .comparison_tables import across_method, correction
from .disagreement import about_intervals
from .equivalence import interval_across, is_equivalent

_COLUMNS = ["algorithm", "against", "wins", "ties", "losses", "ahead_on", "level_on", "behind_on"]
_COLUMNS += ["gap_percent", "their_gap_percent", "gap_difference", "p", "p_holm", "better", "test"]
_COLUMNS += ["low", "high", *TEST_COLUMNS]
_SHOWN = ["against", "wins", "ties", "losses", "gap_percent", "their_gap_percent"]
_SHOWN += ["gap_difference", "low", "high", "p_holm"]


class Versus:
    def __init__(self, comparison: Comparison, margin: float | None = None) -> None:
        self.comparison, self.margin = comparison, margin
        self.subject = next(name for name in comparison.by_rank if name in comparison.candidates)

    @cached_property
    def on_problems(self) -> pd.DataFrame:
        """The pairwise tests of the subject, each with its `rival`."""
        pairs = self.comparison.pairs
        own = pairs[(pairs["first"].eq(self.subject) | pairs["second"].eq(self.subject)) & (pairs["pairs"] >= 2)]
        return own.assign(rival=own["second"].where(own["first"] == self.subject, own["first"]))

    @cached_property
    def across(self) -> pd.DataFrame:
        """Each rival that shares a problem with the subject, over all that the two have."""
        rows, rivals = [], self.comparison.across_for(self.subject)
        for row in rivals.to_dict("records"):
            pair = self.subject, row["against"]
            row["low"], row["high"] = interval_across(self.comparison, *pair)
            if self.margin:
                row["equivalent"] = is_equivalent(self.comparison, *pair, self.margin, self._claims)
            own, theirs = self.comparison.gaps[[self.subject, row["against"]]].dropna().mean()
            rows.append(
                row
                | dict(zip(Tally._fields, self.comparison.tallies[self.subject, row["against"]], strict=True))
                | {"gap_percent": own, "their_gap_percent": theirs, "gap_difference": own - theirs}
            )
        return pd.DataFrame(rows, columns=[*_COLUMNS, "equivalent", *WORKING_COLUMNS])

    @property
    def _claims(self) -> int:
        """The pairs that could have been the subject's."""
        across, candidates = self.comparison.across, self.comparison.candidates
        return int((across["algorithm"].isin(candidates) | across["against"].isin(candidates)).sum())

    def table(self) -> Table:
        note = (
            "Wins, ties and losses count problems, by the pairwise tests; a tie means no significant difference. The "
            "gaps are means over the problems that both have. Low and high are the 95% interval of the difference in "
            "mean gap, which needs runs that vary and none that failed."
        )
        level = f"All tests are at the {self.comparison.alpha:g} level, with {correction(self.comparison)}."
        note += about_intervals(self.across["low"], self.across["high"], self.across["better"].notna())
        extra = ["equivalent"] if self.margin else []
        note += f" Equivalent means that the difference is shown to be within {self.margin:g}." if self.margin else ""
        formats = dict.fromkeys(("gap_percent", "their_gap_percent", "gap_difference", "low", "high", "p"), ".3g")
        formats |= dict.fromkeys(("p_holm", *TEST_COLUMNS), ".3g")
        title, titles = f"{self.subject} against each rival", {"p_holm": "p across", "gap_difference": "difference"}
        frame, method = self.across[_COLUMNS + extra], [across_method(self.comparison), level]
        return Table(title, frame, note, formats, shown=_SHOWN + extra, titles=titles, caveats=method)

    def about_equivalence(self) -> list[str]:
        if not self.margin:
            return []
        rows, margin, sentences = self.across, f"a margin of {self.margin:g} points of mean gap", []
        counts, names = rows["shared"], rows["against"].astype(object)
        names = names.where(
            counts == len(self.comparison.problems), names + counts.map(" (on the {} shared problems)".format)
        )
        shown, doubtful = (list(names[rows["equivalent"].eq(side)]) for side in (True, False))
        if shown:
            sentences.append(f"Within {margin}, {self.subject} is equivalent to {listed(shown)}.")
            seeds = min(
                self.comparison.samples[name].seed_count
                for name in (self.subject, *rows["against"][rows["equivalent"].eq(True)])
            )
            sentences.append(
                f"With {seeds:,} seeds, that can overlook bad runs that come with up to "
                f"{100 * (1 - self.comparison.alpha ** (1 / seeds)):.2g}% of all seeds."
            )
        if doubtful:
            rivals = ("any of " if len(doubtful) > 1 else "") + listed(doubtful)
            sentences.append(f"Within {margin}, it is not shown that {self.subject} is equivalent to {rivals}.")
        if untested := list(rows["against"][rows["equivalent"].isna()]):
            sentences.append(
                f"Equivalence to {listed(untested)} cannot be tested. That needs single runs that vary, and none "
                "that failed."
            )
        return sentences
