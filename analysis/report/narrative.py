"""The report's opening, in plain words. Every sentence comes from the numbers."""

from hstl.results.reference import (
    BEST_KNOWN,
    BY_HIGHS,
    BY_ITS_KIND,
    GIVEN,
    NONE_FEASIBLE,
    OPTIMAL_BASES,
    PUBLISHED,
    PUBLISHED_PROVEN,
)
from hstl.text.display import listed, plural

from ..concerns import FOLDER, RESUMING, Concern
from ..data.loading import Data
from ..data.repairs import GREEDY_GAPS
from ..statistics.comparison import Comparison
from ..statistics.comparison_tables import rank_disagreement
from ..statistics.known_values import sentence_on
from ..statistics.summary import gap_of_infeasible
from .findings import Findings
from .verdicts import about_the_subject, against_each


def opening(findings: Findings) -> list[str]:
    data, versus, sentences = findings.data, findings.versus, [each.sentence for each in findings.data.records]
    if findings.is_a_comparison:
        sentences += findings.hits.sentences()
        sentences += about_the_subject(versus, findings.naming) if versus else []
        sentences += data.fairness.caveats + findings.factors.sentences
    sentences += what_ran(data, findings.limit) + (findings.study.findings() if findings.study else [])
    sentences += findings.tuning.findings() if findings.tuning else []
    if findings.is_a_comparison:
        sentences += what_won(findings.comparison) + greedy_alone(data)
        sentences += sentence_on(findings.against_known, versus.subject) if versus else []
    if findings.is_a_comparison and versus and (dependences := findings.dependences):
        sentences += [*map(dependences.sentence, dependences.found), *versus.about_equivalence()]
    return sentences


def conditions(findings: Findings) -> list[str]:
    """What a reader must know of the runs, beyond their plan."""
    tuning = findings.tuning.findings() if findings.tuning and findings.tuning.table is None else []
    return [*findings.data.fairness.caveats, *about_the_runs(findings.data), *tuning, *findings.paper_check.concerns()]


def details(findings: Findings) -> list[str]:
    """The sentences of the opening that only repeat the answer or the tables."""
    versus, comparison = findings.versus, findings.comparison
    if not findings.is_a_comparison or versus is None or not len(versus.across):
        return []
    return [
        *against_each(versus),
        *([_leaders(comparison)] if comparison.ranking else []),
        what_ran(findings.data, findings.limit)[0],
    ]


def what_ran(data: Data, limit: str) -> list[str]:
    runs = data.runs
    seeds = runs.loc[runs["seed"] >= 0, "seed"].nunique()
    this = f"The comparison with {limit}" if limit else "This report"
    return [
        f"{this} covers {plural(len(runs), 'run')}: {plural(runs['variant'].nunique(), 'algorithm variant')} on "
        f"{plural(runs['problem'].nunique(), 'problem')}" + (f", with {plural(seeds, 'seed')}." if seeds else "."),
        *about_the_runs(data),
        *about_references(data),
    ]


def about_the_runs(data: Data) -> list[str]:
    runs, unfinished, failed = data.runs, int(data.missing["missing"].sum()), len(data.failures)
    sentences: list[str] = []
    if data.running:
        sentences.append(Concern("A sweep is still running, so these results are partial.", "", ("status", FOLDER)))
    if unfinished:
        fault = f"Of the planned runs, {failed:,} failed and {unfinished - failed:,} are missing; they are left out."
        is_told = unfinished == failed == len(data.failed)  # Among what makes the comparison unequal.
        sentences.append(Concern(fault, is_for_readers=False) if is_told else Concern(fault, "", RESUMING))
    if imported := int(runs["imported"].sum()):
        unverified = int((~runs["verified"] & runs["imported"]).sum())
        sentences.append(
            f"Of the runs, {imported:,} were imported, and have no curves; {unverified:,} of those came without a "
            "solution, so their profits could not be verified."
        )
    if timed := int(runs["time_limit"].notna().sum()):
        which = "Our runs" if timed == len(runs) - imported else plural(timed, "run")
        sentences.append(f"{which} had a time limit; such runs cannot be repeated bit for bit.")
    if len(runs) and not data.runs.duplicated(["problem", "variant"]).any() and not data.variants["sampled"].any():
        sentences.append(
            Concern("One run of each says little.", "Use more seeds.", {"seeds": 30}, is_for_readers=False)
        )
    if infeasible := int((~runs["feasible"]).sum()):
        sentences.append(
            f"{plural(infeasible, 'run')} ended without a feasible packing; each counts as a gap of "
            f"{gap_of_infeasible(data)}, and among them the less "
            f"{'overweight' if data.problems['is_plain'].all() else 'violation'} is better."
        )
    return sentences


def about_references(data: Data, *, names_the_bases: bool = True) -> list[str]:
    bases, sentences = data.problems["reference_kind"], list[str]()
    if unproven := int((~bases.isin(OPTIMAL_BASES)).sum()):
        fault = f"The reference of {plural(unproven, 'problem')} is not a proven optimum, so true gaps may be larger."
        fault = fault if names_the_bases else "Where the reference is not a proven optimum, true gaps may be larger."
        may_be_proven = (bases.isin((BEST_KNOWN, BY_HIGHS)) & data.problems["is_plain"].astype(bool)).any()
        advice = "With more time, the solver may prove it."
        sentences.append(Concern(fault, advice, {"reference.time_limit": 600}) if may_be_proven else fault)
    if by_highs := int((bases == BY_HIGHS).sum()):
        sentences.append(f"For {by_highs:,} of them HiGHS says that it is optimal, but in floats, which can err.")
    if by_its_kind := int((bases == BY_ITS_KIND).sum()):
        which = plural(by_its_kind, "problem")
        sentences.append(f"For {which} the kind's own code says that it is optimal, which hstl cannot check.")
    if lacking := int((bases == NONE_FEASIBLE).sum()):
        sentences.append(f"For {lacking:,} no feasible packing is known, so runs differ only by their violation.")
    if names_the_bases and (ours := int((bases == BEST_KNOWN).sum())):
        sentences.append(f"For {ours:,} it is only the best found here, so there is no success rate.")
    if names_the_bases and (given := int((bases == GIVEN).sum())):
        sentences.append(f"The reference of {plural(given, 'problem')} is the best known value that was given.")
    if names_the_bases and (published := int(bases.isin((PUBLISHED, PUBLISHED_PROVEN)).sum())):
        proven = int((bases == PUBLISHED_PROVEN).sum())
        which = "a published, proven optimum" if proven == published else "the best published value"
        some = f", which is proven optimal for {proven:,}" if 0 < proven < published else ""
        sentences.append(f"The reference of {plural(published, 'problem')} is {which}{some}.")
    if near_zero := int((data.runs["gap"] > 100).groupby(data.runs["problem"]).any().sum()):
        sentences.append(
            f"On {plural(near_zero, 'problem')} some gaps are above 100%, since profits can be negative. Those "
            "problems weigh much in a mean gap, so prefer the ranks."
        )
    if (zeros := int((data.problems["reference"] == 0).sum())) and (data.runs["gap"] > 100).any():
        sentences.append(f"The reference of {plural(zeros, 'problem')} is 0, so there a unit of profit counts as 100%.")
    return sentences


def greedy_alone(data: Data) -> list[str]:
    """Over the same problems as the mean gaps beside it: those that every variant has."""
    runs = data.runs[~data.runs["sampled"]]
    counts = runs.groupby("problem")["variant"].nunique()
    problems = data.problems.loc[counts.index[counts == runs["variant"].nunique()]]
    gaps = [f"{problems[name].mean():.3g}%" for name in GREEDY_GAPS.values() if name in problems and len(problems)]
    where = (
        f" on {plural(len(problems), 'problem')}" if len(problems) < len(data.problems) or len(data.quoted) > 0 else ""
    )
    by_prices = (
        f" Packed in the order of the LP's prices, it has {gaps[1]}." if len(gaps) > 1 and gaps[0] != gaps[1] else ""
    )
    return [f"The greedy packing alone, with no search, has a mean gap of {gaps[0]}{where}.{by_prices}"] if gaps else []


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
        return limits_of_the_ranks(comparison)
    sentences = [_leaders(comparison), *rank_disagreement(comparison), *limits_of_the_ranks(comparison)]
    counts = comparison.mean_evaluations.reindex(names).dropna()
    if comparison.runs["time_limit"].notna().any() and len(counts):
        made = listed([f"{count:,.0f} for {name}" for name, count in counts.items()])
        sentences.append(f"The mean number of evaluations in a run was {made}.")
    return sentences


def limits_of_the_ranks(comparison: Comparison) -> list[str]:
    names, common, sentences = comparison.by_rank, comparison.common, []
    if comparison.ranking is None:
        return ["No problem has results for every variant, so they cannot be ranked together."]
    if len(common) < len(comparison.problems):
        sentences.append(
            f"The ranks cover only {len(common)} of the {len(comparison.problems)} problems, since some variant has no "
            "result on the others."
        )
    if comparison.failed["variant"].eq(names[0]).any():
        sentences.append(f"The first place is no win for {names[0]}, since its rank leaves out its failed runs.")
    if comparison.total > len(names):
        sentences.append(
            f"Tests and figures cover the best {len(names)} of {comparison.total} variants, so their p-values flatter."
        )
    return sentences


def _leaders(comparison: Comparison) -> str:
    assert comparison.ranking is not None
    names, common, pairs = comparison.by_rank, comparison.common, comparison.pairs
    first, second = names[:2]
    ranks = dict(zip(comparison.variants, comparison.ranking.mean_ranks, strict=True))
    gaps = {name: f"{common[name].mean():.3g}%" for name in names}
    are_level = comparison.are_best.loc[common.index].all(axis=None)
    if are_level and pairs.loc[pairs["problem"].isin(common.index), "better"].isna().all():
        where = "every problem" if len(common) == len(comparison.problems) else "those"
        return f"All variants tie on {where}, at a mean gap of {gaps[first]} to the reference."
    if len(leaders := [name for name in names if ranks[name] == ranks[first]]) > 1:
        tied = ", ".join(f"{name} (mean gap {gaps[name]})" for name in leaders[:6])
        if len(leaders) > 6:
            tied += " and others"
        return f"{len(leaders)} variants share the best mean rank, {ranks[first]:.2f}: {tied}."
    return (
        f"{first} ranks first, with a mean rank of {ranks[first]:.2f} and a mean gap of {gaps[first]} to the "
        f"reference. Next is {second}, with {ranks[second]:.2f} and {gaps[second]}."
    )
