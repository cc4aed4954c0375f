"""One variant, the subject, against all the others. The corrections count its own pairs alone."""

from functools import cached_property
from typing import Any

import pandas as pd

from hstl.errors import unknown

from ..data.loading import Data
from ..tables import Table
from .comparison import Comparison, may_be_the_subject

_COLUMNS = ["algorithm", "against", "wins", "ties", "losses", "ahead_on", "level_on", "behind_on"]
_COLUMNS += ["gap_percent", "their_gap_percent", "gap_difference", "p", "p_holm", "better"]


class Versus:
    """The subject is the one asked for, or the user's, or any that ran. Of several `candidates`, it is the best."""

    def __init__(self, data: Data, comparison: Comparison, asked: str | None) -> None:
        self.comparison, names = comparison, comparison.by_rank
        self.candidates = may_be_the_subject(data, names, asked)
        if asked is not None and not self.candidates:
            raise unknown("algorithm", asked, names)
        self.is_anyones = not self.candidates
        self.candidates = self.candidates or [name for name in names if not data.variants["quoted"][name]]
        self.subject = self.candidates[0]
        self.rivals = [name for name in names if name != self.subject]

    @cached_property
    def on_problems(self) -> pd.DataFrame:
        """The pairwise tests of the subject, each with its `rival`."""
        pairs = self.comparison.pairs
        own = pairs[pairs["first"].eq(self.subject) | pairs["second"].eq(self.subject)]
        rows: list[dict[str, Any]] = []
        for _, group in own[own["pairs"] >= 2].groupby("problem"):
            tests: list[Any] = group.to_dict("records")
            self.comparison.decide(tests, "first", "second")
            rows += [test | {"rival": test["second" if test["first"] == self.subject else "first"]} for test in tests]
        return pd.DataFrame(rows, columns=[*pairs.columns, "rival"])

    @cached_property
    def across(self) -> pd.DataFrame:
        """Each rival that shares a problem with the subject, over all that the two have."""
        rows = []
        for rival in self.rivals:
            gaps = self.comparison.gaps[[self.subject, rival]].dropna()
            better = self.on_problems.loc[self.on_problems["rival"] == rival, "better"]
            wins, losses = (int((better == name).sum()) for name in (self.subject, rival))
            if len(gaps):
                own, theirs = gaps.mean()
                rows.append(
                    self.comparison.across_test(self.subject, rival, gaps.index)
                    | {"wins": wins, "ties": len(better) - wins - losses, "losses": losses}
                    | {"gap_percent": own, "their_gap_percent": theirs, "gap_difference": own - theirs}
                )
        self.comparison.decide(rows, "algorithm", "against")
        return pd.DataFrame(rows, columns=[*_COLUMNS, "can_tell"])

    def table(self) -> Table:
        note = (
            "Wins, ties and losses count problems, by the pairwise tests; a tie means no significant difference. Ahead "
            "and behind go by mean gaps, over the problems that both have, and p across is of a signed-rank test "
            f"on those. All are at the {self.comparison.alpha:g} level, with Holm's correction over these rivals alone."
        )
        formats = dict.fromkeys(("gap_percent", "their_gap_percent", "gap_difference", "p", "p_holm"), ".3g")
        shown = [name for name in _COLUMNS if name not in ("algorithm", "level_on", "gap_difference", "p", "better")]
        title, titles = f"{self.subject} against each rival", {"p_holm": "p across"}
        return Table(title, self.across[_COLUMNS], note, formats, shown=shown, titles=titles)
