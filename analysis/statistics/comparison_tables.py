"""The tables for all pairs, and the words for the tests behind them."""

import itertools

import numpy as np
import pandas as pd

from hstl.text.display import plural

from ..tables import Table
from .across import THESE_SEEDS_ONLY, UNTESTED, WITH_QUOTED, WITH_SEEDS
from .comparison import ACROSS_COLUMNS, PAIR_COLUMNS, TEST_COLUMNS, Comparison, Tally
from .disagreement import Standing, about_disagreement, about_intervals
from .inference import RANK_SUM


def about_quoted(comparison: Comparison) -> str:
    if not len(comparison.quoted):
        return ""
    return (
        " Quoted figures get a two-sided t-test, Welch's or Student's, whichever gives the larger p; without a "
        "standard deviation and a number of runs they get none."
    )


def correction(comparison: Comparison) -> str:
    if len(comparison.variants) - len(comparison.candidates) < 2:  # Every pair has a candidate.
        return "Holm's correction over all pairs"
    if len(comparison.candidates) == 1:
        [subject] = comparison.candidates
        return f"Holm's correction over the rivals of {subject}, and for other pairs over all pairs"
    return "Holm's correction over the pairs that could have been the subject's, and for others over all pairs"


def across_method(comparison: Comparison) -> str:
    """Sentences on exactly the tests that some pair had."""
    used, sentences = set(comparison.across["test"]), []
    signed_rank = "Wilcoxon's signed-rank test on each problem's difference in mean gap"
    if WITH_SEEDS in used:
        sentences.append(
            f"Across problems, two two-sided tests must agree in direction, and we give the larger p: {signed_rank}, "
            "and his rank-sum test on each seed's mean rank over the problems (or Brunner and Munzel's form of it, "
            "for unequal spreads, if that gives a larger p)."
        )
        if comparison.without_seeds:
            sentences.append("Where seeds are unknown, the k-th best runs on all problems count as one seed's.")
    if WITH_QUOTED in used:
        sentences.append(
            f"Against quoted figures, {signed_rank} must agree with the t-test on at least one problem, with "
            "Bonferroni's correction for the problems; we give the larger p."
        )
    if THESE_SEEDS_ONLY in used:
        which = "Where the seeds are" if len(used) > 1 else "The seeds are"
        sentences.append(
            f"{which} too few for a test over seeds{',' if len(used) > 1 else ', so'} the verdict across problems is "
            f"that of {signed_rank}, and holds for these seeds only."
        )
    if UNTESTED in used:
        sentences.append("Quoted figures that allow no t-test get no test across problems.")
    return " ".join(sentences)


def rank_disagreement(comparison: Comparison) -> list[str]:
    if comparison.ranking is None:
        return []
    ranks = dict(zip(comparison.variants, comparison.ranking.mean_ranks, strict=True))
    gaps, least, most = (
        frame.loc[comparison.common.index].mean() for frame in (comparison.gaps, *comparison.gap_bounds)
    )
    return about_disagreement(
        [Standing(name, ranks[name], gaps[name], least[name], most[name]) for name in comparison.by_rank]
    )


def pair_table(comparison: Comparison) -> Table:
    method, needs = "signed-rank tests on runs paired by seed", "A test needs two seeds in common."
    if comparison.test == RANK_SUM:
        method, needs = "rank-sum tests", "Pairs is the smaller number of runs, and a test needs two."
    note = (
        f"Two-sided Wilcoxon {method}, within each problem, with {correction(comparison)}. {needs} Gap difference is "
        "first minus second in percentage points, with its 95% interval, unless each one's runs are all equal. A12 is "
        "the chance that the first beats the second. Better is filled in where Holm's p is below "
        f"{comparison.alpha:g}.{about_quoted(comparison)}"
    )
    note += about_intervals(comparison.pairs["low"], comparison.pairs["high"], comparison.pairs["better"].notna())
    formats = dict.fromkeys(("gap_difference", "low", "high", "p", "p_holm"), ".3g") | {"A12": ".2f"}
    return Table("Pairwise tests", comparison.pairs[PAIR_COLUMNS], note, formats)


def tally_table(comparison: Comparison) -> Table:
    rows = [(a, b, *comparison.tallies[a, b]) for a, b in itertools.combinations(comparison.by_rank, 2)]
    frame = pd.DataFrame(rows, columns=["algorithm", "against", *Tally._fields])
    note = (
        f"Counts of problems, by the pairwise tests with {correction(comparison)}. A tie means no significant "
        "difference, not equality."
    )
    return Table("Wins, ties and losses", frame, note)


def across_table(comparison: Comparison) -> Table:
    note = (
        f"Over the problems that both have. {across_method(comparison)} Better is filled in where p is below "
        f"{comparison.alpha:g} after {correction(comparison)}."
    )
    rows = comparison.across
    frame = rows[ACROSS_COLUMNS].assign(reference_kind=comparison.reference_bases).join(rows[["test", *TEST_COLUMNS]])
    shown = ACROSS_COLUMNS + (["test"] if frame["test"].nunique() > 1 else [])
    formats = dict.fromkeys(("p", "p_holm", *TEST_COLUMNS), ".3g")
    return Table("Tests across problems", frame, note, formats, shown=shown)


def rank_table(comparison: Comparison) -> Table:
    ranking, variants = comparison.ranking, comparison.variants
    assert ranking is not None
    totals = np.zeros((len(variants), len(Tally._fields)), dtype=int)
    for (name, _), tally in comparison.tallies.items():
        totals[variants.index(name)] += tally
    frame = pd.DataFrame(
        {"mean_rank": ranking.mean_ranks, "gap_percent": comparison.common.mean().to_numpy()}
        | dict(zip(Tally._fields, totals.T, strict=True)),
        index=pd.Index(variants, name="algorithm"),
    )
    if comparison.runs["time_limit"].notna().any():
        frame["evaluations"] = comparison.mean_evaluations
    frame = frame.loc[comparison.by_rank].reset_index()
    notes = [
        f"Ranked by mean gap, then by violation, on the {plural(len(comparison.common), 'problem')} that all have "
        "results for; 1 is best. Wins, ties and losses sum the pairwise tests against all the others.",
    ]
    if not ranking.reason:
        notes.append(
            f"Friedman's statistic is {ranking.statistic:.3g} (p = {ranking.p:.2g}), and Nemenyi's critical difference "
            f"{ranking.critical_difference:.2f}; the conclusions do not rest on them."
        )
    formats = {"mean_rank": ".2f", "gap_percent": ".3g", "evaluations": ",.0f"}
    whole = frame.assign(reference_kind=comparison.reference_bases)
    return Table("Mean ranks", whole, " ".join(notes), formats, shown=list(frame.columns), has_ranks=True)
