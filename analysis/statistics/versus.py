"""One variant, the subject, against all the others."""

from functools import cached_property

import pandas as pd

from ..tables import Table
from .comparison import Comparison, Tally
from .comparison_tables import across_method, correction

_COLUMNS = ["algorithm", "against", "wins", "ties", "losses", "ahead_on", "level_on", "behind_on"]
_COLUMNS += ["gap_percent", "their_gap_percent", "gap_difference", "p", "p_holm", "better", "test"]
_NOT_SHOWN = ("algorithm", "level_on", "gap_difference", "p", "better", "test")


class Versus:
    def __init__(self, comparison: Comparison) -> None:
        self.comparison = comparison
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
        rows = []
        for row in self.comparison.across_for(self.subject).to_dict("records"):
            own, theirs = self.comparison.gaps[[self.subject, row["against"]]].dropna().mean()
            rows.append(
                row
                | dict(zip(Tally._fields, self.comparison.tallies[self.subject, row["against"]], strict=True))
                | {"gap_percent": own, "their_gap_percent": theirs, "gap_difference": own - theirs}
            )
        return pd.DataFrame(rows, columns=[*_COLUMNS, "can_tell"])

    def table(self) -> Table:
        note = (
            "Wins, ties and losses count problems, by the pairwise tests; a tie means no significant difference. Ahead "
            "and behind go by mean gaps, over the problems that both have, and p across is of "
            f"{across_method(self.comparison)}. All are at the {self.comparison.alpha:g} level, with "
            f"{correction(self.comparison)}."
        )
        formats = dict.fromkeys(("gap_percent", "their_gap_percent", "gap_difference", "p", "p_holm"), ".3g")
        shown = [name for name in _COLUMNS if name not in _NOT_SHOWN]
        title, titles = f"{self.subject} against each rival", {"p_holm": "p across"}
        return Table(title, self.across[_COLUMNS], note, formats, shown=shown, titles=titles)
