"""Our results beside the paper's, and its two illustrations that need no runs."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from hstl.algorithms import BUILT_IN_ALGORITHMS
from hstl.algorithms.base import as_stored, complete_parameters
from hstl.algorithms.hstl import HSTL
from hstl.problems.builtin import built_in_problem
from hstl.results.schema import is_users, params_json

from ..concerns import Concern, anew
from ..curve import Curve
from ..data.labels import PAPER_RULE
from ..data.loading import Data
from ..tables import Table
from . import published
from .comparison import Comparison
from .summary import STAND_IN_NOTE

_BY_CLASS = {BUILT_IN_ALGORITHMS[name].__name__: name for name in published.ALGORITHMS}
_TRIALS = 1_000_000
_ITHS_SECOND = ("kp7-like", "kp8-like", "kp12-like")
_CLAIMS = {
    "NGHS and HSTL do best on the small problems, KP1 to KP5": (range(1, 6), ("nghs", "hstl")),
    "HSTL does best on the large problems, KP6 to KP8": (range(6, 9), ("hstl",)),
    "HSTL does best on the problems with two constraints, KP9 to KP13": (range(9, 14), ("hstl",)),
}


class PaperCheck:
    """The runs that repeat the paper's set-up: its five algorithms, at its defaults and budget, on its problems."""

    def __init__(self, data: Data, summary: Table, comparison: Comparison) -> None:
        self._comparison = comparison
        self._labels: dict[str, str] = {}
        for label, row in data.variants.loc[comparison.variants].iterrows():
            name = _BY_CLASS.get(row["version"].partition("/")[0])  # The author may have renamed it.
            if name and not is_users(row["version"]) and row["budget_rule"] == PAPER_RULE:
                algorithm_class = BUILT_IN_ALGORITHMS[name]
                defaults = params_json(as_stored(algorithm_class, complete_parameters(algorithm_class, {}, name)))
                if row["params"] == defaults:
                    self._labels.setdefault(name, str(label))
        self._rows = summary.values.set_index(["problem", "algorithm"])
        self._titles = dict(zip(data.problems["stored_name"], data.problems.index, strict=True))
        self.problems = [
            name
            for name in (*published.ROWS, *published.MEANS)
            if (title := self._titles.get(name))
            and all((title, self._labels.get(algorithm)) in self._rows.index for algorithm in published.ALGORITHMS)
            and data.problems["id"][title] == built_in_problem(name).id
        ]

    def _ours(self, problem: str, column: str) -> list[float]:
        return [self._rows[column][self._titles[problem], self._labels[name]] for name in published.ALGORITHMS]

    def row_table(self) -> Table:
        measures = ("worst", "mean", "best", "std")
        rows = []
        for problem in self.problems:
            for index, theirs in enumerate(published.ROWS.get(problem, ())):
                ours = [self._ours(problem, measure)[index] for measure in measures]
                side_by_side = itertools.chain.from_iterable(zip(theirs, ours, strict=True))
                rows.append((problem, published.ALGORITHMS[index], *side_by_side))
        columns = ["problem", "algorithm", *(f"{m}_{who}" for m in measures for who in ("paper", "ours"))]
        note = "Some published rows fit fewer than the stated 30 runs, so their means are rough."
        return Table(
            "KP1 to KP3 beside the paper",
            pd.DataFrame(rows, columns=columns),
            note,
            {"std_paper": ".4g", "std_ours": ".4g"},
        )

    def ranking_table(self) -> Table:
        rows = [
            (name, _ranking(published.MEANS[name]), _ranking([-gap for gap in self._ours(name, "gap_percent")]))
            for name in self.problems
            if name in published.MEANS
        ]
        frame = pd.DataFrame(rows, columns=["stand-in", "paper_on_its_own_problem", "ours_on_the_stand-in"])
        note = " ".join([f"By mean profit. {STAND_IN_NOTE} Profits are not comparable.", *self._about_iths()])
        return Table("Rankings on the stand-ins", frame, note)

    def _about_iths(self) -> list[str]:
        """The largest difference from the paper, wherever these runs show it."""
        place, behind = published.ALGORITHMS.index("iths"), []
        for name in (name for name in _ITHS_SECOND if name in self.problems):
            gaps = self._ours(name, "gap_percent")
            if (rank := 1 + sum(gap < gaps[place] for gap in gaps)) > 2:
                behind.append(f"{rank} of 5 on {name}, with a mean gap of {gaps[place]:.3g}%")
        if not behind:
            return []
        return [
            f"The paper's ITHS is second on KP7, KP8 and KP12, but ours ranks {'; '.join(behind)}. No reading of "
            "Algorithm 3 that we tried mends this at Table 2's constant PAR. A falling one, as equation 9 suggests, "
            "mends most of it on kp12-like: try algorithm.iths.par_min=0."
        ]

    def concerns(self) -> list[str]:
        if not self._about_iths():
            return []
        fault = (
            f"On large problems, our {self._labels['iths']} ranks lower than in the published comparison, whose "
            "parameters it has, so its place here should be read with care."
        )
        advice = "A falling PAR, as the paper's equation 9 suggests, mends much of that."
        return [Concern(fault, advice, anew(**{"algorithm.iths.par_min": 0}))]

    def verdicts(self) -> list[str]:
        sentences = []
        for claim, (numbers, champions) in _CLAIMS.items():
            covered = [name for name in self.problems if int(name[2:].removesuffix("-like")) in numbers]
            upsets = {name: self._upset(name, champions) for name in covered}
            holds = [name for name, upset in upsets.items() if not upset]
            parts = [f"It holds, ties included, on {', '.join(holds)}."] if holds else []
            parts += [f"It does not hold on {name}: {upset}." for name, upset in upsets.items() if upset]
            if covered:
                sentences.append(f"The paper finds that {claim}. {' '.join(parts)}")
        return sentences + self._about_iths()

    def _upset(self, problem: str, champions: Sequence[str]) -> str:
        gaps = dict(zip(published.ALGORITHMS, self._ours(problem, "gap_percent"), strict=True))
        weakest = max(champions, key=gaps.__getitem__)
        rival = min((name for name in gaps if name not in champions), key=gaps.__getitem__)
        if gaps[rival] >= gaps[weakest] - 1e-11:
            return ""
        pairs, labels = self._comparison.pairs, [self._labels[rival], self._labels[weakest]]
        row = pairs[
            (pairs["problem"] == self._titles[problem]) & pairs["first"].isin(labels) & pairs["second"].isin(labels)
        ]
        verdict = "significant" if (row["better"] == labels[0]).any() else "not significant"
        return f"{rival} has a mean gap of {gaps[rival]:.3g}% and {weakest} {gaps[weakest]:.3g}% ({verdict})"


def _ranking(means: Sequence[float]) -> str:
    ordered = sorted(zip(published.ALGORITHMS, means, strict=True), key=lambda entry: -entry[1])
    tiers = itertools.groupby(ordered, key=lambda entry: round(entry[1], 11))
    return " > ".join(" = ".join(name for name, _ in tier) for _, tier in tiers)


def success_rate_table(hms: int = 10) -> Table:
    """Table 1. Each column of memory has one wrong value, and the worst harmony has one in its first column."""
    rng = np.random.default_rng(0)
    rows, intact, drawn = [], _TRIALS, 0
    places = rng.random(_TRIALS)  # Of the variable that method 2 redraws, as a share of all. Each size uses them.
    for items in (*range(10, 201, 10), *range(300, 1001, 100)):
        # Method 1 draws every variable from memory. A trial ends at its first wrong draw.
        for column in range(drawn, items):
            intact = int(np.count_nonzero(rng.integers(hms, size=intact, dtype=np.int16) != column % hms))
        drawn = items
        # Method 2 redraws one variable of the worst harmony.
        on_the_wrong_one = np.count_nonzero(places < 1 / items)
        mended = np.count_nonzero(rng.integers(hms, size=on_the_wrong_one)) / _TRIALS
        rows.append((items, ((hms - 1) / hms) ** items, intact / _TRIALS, (hms - 1) / (hms * items), mended))
    columns = ["D", "method_1", "method_1_simulated", "method_2", "method_2_simulated"]
    note = (
        f"Section 3.1: the chance of reaching the optimum in one step, with {hms} "
        "harmonies, by redrawing all variables "
        f"(method 1) or one (method 2). Simulated with {_TRIALS:,} trials, which cannot show much smaller rates."
    )
    return Table(
        "Success rates of the two methods", pd.DataFrame(rows, columns=columns), note, dict.fromkeys(columns[1:], ".3e")
    )


def schedules(settings: dict[str, object], items: int) -> dict[str, Curve]:
    progress = np.linspace(0, 1, 201)
    rules = {name: value for name, value in settings.items() if name != "repair"}  # That may need a user's code.
    algorithm = HSTL(**complete_parameters(HSTL, rules, "hstl"))
    rates = np.array([algorithm.rates_at(float(share), items) for share in progress])
    return {
        name: Curve(progress, rates[:, at]) for at, name in enumerate(("TP", "HMCR", "TLP", "PAR", "BW", "mutation"))
    }
