"""The report's opening, in plain words. Every sentence comes from the numbers."""

from ..data.loading import Data
from ..data.references import PROVEN
from ..statistics.comparison import Comparison
from ..statistics.inference import ALPHA


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def what_ran(data: Data) -> list[str]:
    runs, unfinished, failed = data.runs, int(data.missing["missing"].sum()), len(data.failures)
    sentences = [
        f"This report covers {plural(len(runs), 'run')}: {plural(runs['variant'].nunique(), 'algorithm variant')} on "
        f"{plural(runs['problem'].nunique(), 'problem')}, with {plural(runs['seed'].nunique(), 'seed')}."
    ]
    if data.running:
        sentences.append("A sweep is still running, so these results are partial.")
    if unfinished:
        sentences.append(
            f"Of the planned runs, {failed:,} failed and {unfinished - failed:,} are missing; they are left out."
        )
    if infeasible := int((~runs["feasible"]).sum()):
        sentences.append(f"{plural(infeasible, 'run')} ended without a feasible packing; each counts as a gap of 100%.")
    if unproven := int((data.problems["reference_kind"] != PROVEN).sum()):
        sentences.append(
            f"The reference of {plural(unproven, 'problem')} is not a proven optimum, so true gaps may be larger."
        )
    return sentences


def what_won(comparison: Comparison) -> list[str]:
    names, common = comparison.by_rank, comparison.common
    if not names:
        return []
    if len(names) == 1:
        return [
            f"{names[0]} has a mean gap of {common[names[0]].mean():.3g}% to the reference. With "
            "one variant there is nothing to test."
        ]
    if comparison.ranking is None:
        return ["No problem has results for every variant, so they cannot be ranked together."]

    first, second = names[:2]
    ranks = dict(zip(comparison.variants, comparison.ranking.mean_ranks, strict=True))
    leaders = [name for name in names if ranks[name] == ranks[first]]
    gaps = {name: f"{common[name].mean():.3g}%" for name in names}
    if (common.nunique(axis=1) == 1).all():
        sentences = [f"All variants tie on every problem, at a mean gap of {gaps[first]} to the reference."]
    elif len(leaders) > 1:
        listed = ", ".join(f"{name} (mean gap {gaps[name]})" for name in leaders[:6])
        if len(leaders) > 6:
            listed += " and others"
        sentences = [f"{len(leaders)} variants share the best mean rank, {ranks[first]:.2f}: {listed}."]
    else:
        sentences = [
            f"{first} ranks first, with a mean rank of {ranks[first]:.2f} and a mean gap "
            f"of {gaps[first]} to the reference. "
            f"Next is {second}, with {ranks[second]:.2f} and {gaps[second]}."
        ]
    sentences += [_head_to_head(comparison, first, second), _across_problems(comparison, ranks[second] - ranks[first])]
    if len(common) < len(comparison.problems):
        sentences.insert(
            0, f"Ranks use the {len(common)} of {len(comparison.problems)} problems that all variants have results for."
        )
    if comparison.total > len(names):
        sentences.append(
            f"Tests and figures cover the best {len(names)} of {comparison.total} variants, so their p-values flatter."
        )
    return sentences


def _head_to_head(comparison: Comparison, first: str, second: str) -> str:
    wins, ties, losses = comparison.scores[first, second]
    if not wins + ties + losses:
        return "They have fewer than two seeds in common, so no difference can be tested."
    sentence = (
        f"{first} is significantly better than {second} on {plural(wins, 'problem')}, significantly worse on {losses}, "
        f"and not significantly different on {ties}."
    )
    seeds, tests = (int(comparison.pairs["pairs"].max()), int(comparison.pairs.groupby("problem")["p"].count().max()))
    if tests * 2.0 ** (1 - min(seeds, 100)) >= ALPHA:
        sentence += (
            f" With {seeds} seeds and {plural(tests, 'comparison')}, no difference could "
            "be significant: use more seeds."
        )
    return sentence


def _across_problems(comparison: Comparison, lead: float) -> str:
    ranking = comparison.ranking
    assert ranking is not None
    if ranking.reason:
        return f"Friedman's test across problems does not apply: {ranking.reason}."
    if ranking.p >= ALPHA:
        return f"Across problems, Friedman's test finds no significant difference (p = {ranking.p:.2g})."
    apart = "more" if lead > ranking.critical_difference else "less"
    return (
        f"Across problems, Friedman's test finds that the variants differ (p = {ranking.p:.2g}). The first two are "
        f"{apart} than the critical difference of {ranking.critical_difference:.2f} ranks apart, so that lead is "
        f"{'significant' if apart == 'more' else 'not significant'}."
    )
