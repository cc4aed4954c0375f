"""What a study found of one algorithm, in words."""

import numpy as np

from hstl.algorithms.conditions import condition_text
from hstl.algorithms.values import value_text
from hstl.studies.effects import ALPHA
from hstl.text.display import listed, plural

from ..concerns import RESUMING, Concern, anew, checking
from ..data.designs import about_followers
from .failing import where
from .reading import Reading
from .subject import Subject

_ENOUGH_SEEDS, _MOST_PAIRS, _MOST_COLUMNS = 16, 4, 3


def size_of(subject: Subject) -> str:
    parameters = plural(len(subject.method.record["factors"]), "parameter")
    return (
        f"A {subject.method.title} study of {subject.title} tried {subject.distinct_settings:,} settings of "
        f"{parameters}, with {plural(subject.seeds, 'seed')} each."
    )


def about_the_design(subject: Subject) -> list[str]:
    """Ties, conditions, groups, and what it lacks."""
    method, sentences = subject.method, about_followers(subject.invocation, subject.algorithm)
    for name, needs in subject.conditions.items():
        if name in method.settings[0]:
            sentences.append(f"{name} counts only with {condition_text(needs)}, and its curve is of those settings.")
    for name, members in method.record.get("groups", {}).items():
        sentences.append(f"The group {name} is {listed(members)}, which are varied and judged as one.")
    for factor in (factor for group in method.groups for factor in group.factors):
        tried = {value_text(each[factor.name]) for each in method.settings}
        if untried := [text for text in map(value_text, factor.choices) if text not in tried]:
            fault = f"The design never tried {factor.name}={' or '.join(untried)}."
            samples = {"study.samples": 2 ** (4 * len(factor.choices)).bit_length()}
            sentences.append(Concern(fault, "A new study with enough samples tries them all.", anew(**samples)))
    return sentences + about_holes(subject)


def _about_general_failures(subject: Subject) -> list[str]:
    """Problems and seeds that failed whatever the setting."""
    sentences, failures = list[str](), subject.failures[subject.failures["is_general"]]
    for problem, own in failures.groupby("problem", sort=False):
        if len(seeds := sorted(own["seed"].unique())) == subject.seeds:
            fault = f"Every run on {problem} failed, so the study leaves that problem out."
        else:
            which = f"seed{'s' if len(seeds) > 1 else ''} {listed(list(map(str, seeds)))}"
            fault = f"On {problem}, every setting failed with {which}, which the study leaves out."
        sentences.append(Concern(fault, f"The cause was: {own['cause'].mode()[0]}", checking(subject.algorithm)))
    return sentences


def about_holes(subject: Subject) -> list[str]:
    """Runs that failed or are still to come, and settings that were ruled out."""
    settings, sentences = subject.method.settings, list[str]()

    def share(flags: np.ndarray) -> str:
        marked = {repr(each) for each, flag in zip(settings, flags, strict=True) if flag}
        return f"Of the design's {len(set(map(repr, settings))):,} settings, {len(marked):,}"

    if (ruled_out := np.array([each is None for each in subject.method.record["points"]])).any():
        reason = subject.method.record["ruled_out"]
        sentences.append(f"{share(ruled_out)} could not run ({reason}). {where(settings, ruled_out)}")
    if len(failures := subject.failures[~subject.failures["is_general"]]):
        failed, names = np.isin(np.arange(len(settings)), failures["setting"]), list(failures["problem"].unique())
        on = f" on {listed(names)}" if len(names) < len(subject.problems) else ""
        advice = f"Mend the code, or narrow study.ranges. The commonest cause was: {failures['cause'].mode()[0]}"
        fault = f"{share(failed)} had runs that failed{on}. {where(settings, failed)}"
        sentences.append(Concern(fault, advice, checking(subject.algorithm)))
    if sentences and subject.readings:
        uneven = " The array is then no longer balanced." if subject.method.needs_checks else ""
        sentences.append(f"The effects are those in the rest of the ranges.{uneven}")
    sentences += _about_general_failures(subject)
    for name in subject.unfinished:
        fault = f"On {name} some of its runs are unfinished, so it cannot be analysed yet."
        sentences.append(Concern(fault, "", RESUMING))
    if not subject.readings and not subject.unfinished:
        sentences.append("Too few settings have all their runs to show any effect.")
    return sentences


def what_matters(subject: Subject, name: str, reading: Reading) -> str:
    """On the problem of that name, or overall."""
    gaps, mattering = reading.sample.gaps[reading.sample.space.rows], ", ".join(reading.mattering)
    advice, keys = "", dict[str, int]()
    if not gaps.any():
        finding = "every setting reaches the reference, so the problem is too easy to tell which parameters matter"
    elif reading.is_flat:
        finding = "every setting gives the same results"
    elif subject.method.needs_checks and reading.frame["p"].isna().all():
        finding = "the parameters were not checked one by one, so none can be called significant"
        keys = {"study.confirm_seeds": 30, "study.check_seeds": 8}
    elif reading.frame["p"].isna().all() and reading.seeds < 2:
        finding, keys = "one seed cannot measure the noise, so no parameter can be called significant", {"seeds": 5}
    elif needed := reading.samples_needed:
        is_unranked = reading.frame[subject.method.importance].isna().all()
        finding = (
            f"the study is too small to tell {'how much each parameter matters' if is_unranked else 'all it measures'}"
        )
        finding += f". Even so, these matter beyond the noise: {mattering}" if mattering else ""
        advice, keys = f"It needs about study.samples={needed}.", {"study.samples": needed}
    elif mattering:
        finding = f"these matter beyond the noise, most important first: {mattering}"
    else:
        finding = "no parameter's effect rises above the noise"
        if (gaps == 0).mean() > 0.95:
            finding += ", and nearly every run reaches the reference: too easy to tell"
        elif (seeds := subject.check_seeds or reading.seeds) < _ENOUGH_SEEDS:
            key = "study.check_seeds" if subject.check_seeds else "seeds"
            advice, keys = "So few seeds can show only a large effect.", {key: max(2 * seeds, _ENOUGH_SEEDS // 2)}
    untested = list(reading.frame.loc[reading.frame["p"].isna(), "parameter"])
    if untested and len(untested) < len(reading.frame):
        finding += f". There was no test of {listed(untested)}, since no two settings that ran differ in that alone"
    sentence = f"{'On ' + name if name in subject.problems else 'Overall'}, {finding}."
    return Concern(sentence, advice, keys) if keys else sentence


def about_pairs(reading: Reading) -> list[str]:
    """Those that act together, or whose interaction may pass for a third one's effect."""
    if reading.is_flat:
        return []
    if reading.pairs:
        return [f"These pairs act together: {listed([' with '.join(pair) for pair in reading.pairs])}."]
    confounded = {name: pairs for name, pairs in reading.method.confounded().items() if pairs}
    if not confounded:
        return []
    which = "every column" if len(confounded) == len(reading.frame) else f"the column of {listed(list(confounded))}"
    sentences = [f"In the array, {which} is confounded with interactions of other parameters."]
    for name in reading.contradicted:
        sentences.append(
            f"The check of {name} contradicts the array: there, the level that the array prefers did worse."
        )
    rows = reading.anova[reading.anova["source"].isin(confounded) & reading.anova["significant"].eq(False)]
    for row in rows[rows["p"] < ALPHA].nlargest(_MOST_COLUMNS, "share").to_dict("records"):
        pairs = confounded[row["source"]]
        pairs = [pair for pair in pairs if set(pair) <= set(reading.mattering)] or pairs
        sentences.append(
            f"The column of {row['source']} has {row['share']:.1f}% of the variance, but no effect was confirmed; that "
            f"column also holds {listed([' with '.join(pair) for pair in pairs], _MOST_PAIRS)}."
        )
    return sentences


def _about_the_proposal(subject: Subject) -> list[str]:
    proposal, finalists = None, subject.finalists()
    if finalists:
        proposal = finalists[0][0]
    elif whole := subject.whole:
        proposal = subject.method.proposal(whole.sample.space, whole.sample.gaps.mean(axis=1))
    if proposal is None or (subject.whole and subject.whole.is_flat):
        return []
    levels = f"The best levels of the array are {subject.in_words(proposal)}."
    if not finalists:
        return [levels]
    own, other = (gap for _, gap in finalists)
    if np.isnan([own, other]).any():
        return [f"{levels} {'That setting' if np.isnan(own) else 'The best of those tried'} failed on fresh seeds."]
    return [
        f"{levels} On {subject.check_seeds} fresh seeds their mean gap is {own:.3g}%, against {other:.3g}% for the "
        "best of the settings that had been tried. The better of the two went on."
    ]


def conclusion(subject: Subject) -> list[str]:
    sentences = _about_the_proposal(subject) + ([subject.confirmation.verdict()] if subject.confirmation else [])
    if subject.title != subject.algorithm:
        sentences.append(f"None of that is shown for the present code of {subject.algorithm}.")
    return sentences
