"""The table that referees ask for: mean ranks, Friedman's test, and the subject's verdict against each rival."""

import math
from typing import Any

import pandas as pd

from ..tables import Table
from .across import THESE_SEEDS_ONLY
from .comparison_tables import across_method, correction
from .inference import Friedman
from .versus import Versus

BETTER, WORSE, UNCLEAR, UNTESTED = "better", "worse", "not significant", "no test"
CANNOT_TELL = "too few"  # No outcome could have been significant.
P_FORMAT, GAP_FORMAT = ".2g", ".3g"
_COLUMNS = ["algorithm", "mean_rank", "gap_percent", "best_on", "evaluations", "wins", "ties", "losses"]
_COLUMNS += ["p", "p_holm", "verdict"]
_TITLES = {"algorithm": "Algorithm", "mean_rank": "Rank", "gap_percent": "Gap (%)", "best_on": "Best on"}
_TITLES |= {"evaluations": "Evaluations", "wins": "W", "ties": "T", "losses": "L", "p_holm": "Holm's p"}


def verdicts(versus: Versus) -> pd.DataFrame:
    """By rival, those of the whole report: across the problems, or on the only one."""
    rows, has_one_problem = versus.across.set_index("against"), len(versus.comparison.problems) == 1
    if has_one_problem:
        tests = ["p", "p_holm", "better", "can_tell"]
        rows = rows.drop(columns=tests).join(versus.on_problems.set_index("rival")[tests]).assign(test="")
    words = [UNCLEAR if pd.isna(better) else BETTER if better == versus.subject else WORSE for better in rows["better"]]
    rows = rows.assign(verdict=words)
    rows.loc[rows["can_tell"].ne(True), "verdict"] = CANNOT_TELL
    rows.loc[rows["p_holm"].isna(), "verdict"] = UNTESTED
    return rows


def about_friedman(test: Friedman) -> str:
    if test.reason:
        return ""
    first, second = test.freedoms
    text = f"Friedman's \u03c7\u00b2({first}) = {test.statistic:.2f}, p = {test.p:{P_FORMAT}}"
    if math.isnan(test.f):
        return f"{text}. The order is the same on each, so Iman and Davenport's F has no value."
    return (
        f"{text}; with Iman and Davenport's correction, F({first},{second}) = {test.f:.2f}, p = {test.f_p:{P_FORMAT}}."
    )


def rank_test_table(versus: Versus, remarks: list[str]) -> Table:
    """`remarks` end its note."""
    comparison, rivals = versus.comparison, verdicts(versus)
    test = comparison.ranking
    assert test is not None
    frame = pd.DataFrame({"mean_rank": test.mean_ranks}, pd.Index(comparison.variants, name="algorithm"))
    frame["gap_percent"] = comparison.common.mean()
    frame["best_on"] = comparison.are_best.loc[comparison.common.index].sum()
    frame["evaluations"] = comparison.mean_evaluations
    frame = frame.join(rivals[_COLUMNS[5:]].astype(object)).loc[comparison.by_rank].reset_index()
    is_timed = comparison.runs["time_limit"].notna().any() and frame["evaluations"].notna().any()
    shown = [name for name in _COLUMNS if name != "evaluations" or is_timed]
    facts: dict[str, Any] = {"friedman": test.statistic, "p_friedman": test.p}
    facts |= {"iman_davenport": test.f, "p_iman_davenport": test.f_p}
    stored = frame.infer_objects().assign(**facts)

    is_subject = frame["algorithm"] == versus.subject
    frame.loc[is_subject, _COLUMNS[5:]] = ""
    is_limited = frame["algorithm"].map(rivals["test"]).eq(THESE_SEEDS_ONLY) & frame["verdict"].isin((BETTER, WORSE))
    winners = {BETTER: versus.subject, UNCLEAR: "n.s."}
    frame["verdict"] = [
        f"{winners.get(verdict, name)}{'*' if is_marked else ''}" if verdict in (BETTER, WORSE, UNCLEAR) else verdict
        for name, verdict, is_marked in zip(frame["algorithm"], frame["verdict"], is_limited, strict=True)
    ]
    count, is_part = len(comparison.common), len(comparison.common) < len(comparison.problems)
    where = (
        f"over the {count} problems" + (" that all have" if is_part else "")
        if count > 1
        else f"on {comparison.common.index[0]}"
    )
    scope = (" across the problems" if len(comparison.problems) > 1 else "") + (" that both have" if is_part else "")
    note = [
        f"Rank and gap are means {where}; rank 1 is best.",
        f"Best on counts {'those' if is_part else 'the'} problems with the best mean, ties included.",
        *(["Evaluations are those of a mean run."] if is_timed else []),
        f"W, T and L count all problems on which {versus.subject} is significantly better than the rival, not "
        "significantly different, and significantly worse. The p-values are those of "
        f"{versus.subject} against that rival{scope}.",
        "Better names the one that is significantly better, and n.s. means not significant.",
        *(
            ["Too few means that with so little data no result could be significant."]
            if CANNOT_TELL in [*frame["verdict"]]
            else []
        ),
        *(["* marks a verdict that holds for these seeds only."] if is_limited.any() else []),
        about_friedman(test),
        *remarks,
    ]
    method = across_method(comparison) if len(comparison.problems) > 1 else ""
    return Table(
        f"Mean ranks, and {versus.subject} against each rival",
        frame,
        " ".join(filter(None, note)),
        {"mean_rank": ".2f", "gap_percent": GAP_FORMAT, "evaluations": ",.0f", "p": P_FORMAT, "p_holm": P_FORMAT},
        shown=shown,
        titles=_TITLES | {"verdict": "Better"},
        has_ranks=True,
        caveats=[f"{method} The level is {comparison.alpha:g}, with {correction(comparison)}.".strip()],
        stored=stored,
    )
