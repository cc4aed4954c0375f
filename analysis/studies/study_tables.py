"""A study's tables. Each covers all its algorithms."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from hstl.algorithms.values import value_text
from hstl.studies.method import Sheet
from hstl.studies.space import Layout
from hstl.text.display import listed

from ..tables import Table
from .confirmation import COLUMNS
from .reading import REST
from .sensitivity import Study
from .subject import Subject

_MOST_LEVELS_LISTED = 8
_FIRST = ["problem", "parameter", "first_order", "total_order", "significant"]
_TESTED = "The p is for any effect, alone or with another parameter, after Holm's correction."
_CHECKED = (
    "Change is the largest fall of the gap, on fresh seeds, when it alone went from its worst level to its best; a "
    "rise is negative. The verdict and p are for those checks, after Holm's correction."
)


def _table(study: Study, title: str, frame_of: Callable[[Subject], pd.DataFrame], note: str) -> Table:
    """A column that is empty throughout is not shown, nor is that of a single algorithm."""
    frames = [frame_of(each).assign(algorithm=each.algorithm) for each in study.subjects]
    frame = pd.concat([each for each in frames if len(each)] or frames[:1], ignore_index=True)
    shown = [name for name in frame.columns if name != "algorithm" and frame[name].notna().any()]
    return Table(
        title.replace("SUBJECTS", listed([each.title for each in study.subjects])),
        frame,
        note,
        {name: ".3g" for name in frame.columns if frame[name].dtype == float},
        shown=["algorithm", *shown] if len(study.subjects) > 1 else shown,
    )


def sensitivity(study: Study) -> Table:
    def frame_of(subject: Subject) -> pd.DataFrame:
        frames = [reading.frame.assign(problem=name) for name, reading in subject.readings.items()]
        found = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
        return found.reindex(columns=list(dict.fromkeys([*_FIRST, *found.columns])))

    note = f"{study.method.note} {_CHECKED if study.method.needs_checks else _TESTED}"
    table = _table(study, "Sensitivity of SUBJECTS", frame_of, note)
    formats = dict.fromkeys(table.formats, study.method.digits) | {"p": ".2g"}
    return replace(table, formats=formats, shown=[name for name in table.columns if not name.startswith("raw_")])


def anova(study: Study) -> Table:
    """Pairs that are not significant are shown as part of the rest, but stored."""
    columns = ["source", "share", "df", "F", "p", "significant"]

    def frame_of(subject: Subject, *, is_whole: bool) -> pd.DataFrame:
        if not subject.whole:
            return pd.DataFrame(columns=columns)
        rows = subject.whole.anova
        rows = rows[is_whole | rows["pair"].isna() | rows["significant"].eq(True)].astype({"df": object})
        rest = round(100 - rows["share"].sum(), 9) + 0.0
        rest = np.nan if subject.whole.is_flat or rest < 0 else rest
        return pd.DataFrame([*rows.to_dict("records"), {"source": REST, "share": rest}], columns=columns)

    note = (
        "Share is of the variance between the settings' mean gaps, in percent. Seeds and problems are blocks. Each F "
        "is against that effect's own scatter over the seeds, and p has Greenhouse and Geisser's correction, but none "
        "for the number of rows."
    )
    if study.method.layout is Layout.STAR:
        note += " With one parameter at a time, a share is of the sum of the parameters' own variances."
    elif any(each.whole and each.whole.anova["share"].sum() > 100 + 1e-9 for each in study.subjects):
        note += " The settings are not balanced, so the shares overlap, and can add up to more than 100."
    if study.method.layout is Layout.DRAWN or study.method.names_pairs:
        note += " Unless every combination ran, p is that of a score test over the settings where that is larger."
    if study.method.needs_checks:
        note += " A column also holds interactions, so whether a parameter matters is decided by its own check."
    else:
        note += " Whether a parameter matters is decided by the test for any effect, alone or with another."
    if study.method.names_pairs:
        note += " Pairs that are not significant after Holm's correction are part of the rest."
    title = "Analysis of variance for SUBJECTS"
    table = _table(study, title, lambda each: frame_of(each, is_whole=False), note)
    stored = _table(study, title, lambda each: frame_of(each, is_whole=True), note).frame
    formats = table.formats | {"share": ".1f", "df": ".0f", "p": ".2g"}
    return replace(table, stored=stored, formats=formats, titles={"share": "share %", "significant": "matters"})


def confirmation(study: Study) -> Table:
    note = (
        "Mean gaps in percent on seeds that the study did not use, a 95% "
        f"interval of the gain, and the p of Wilcoxon's {study.test} test."
    )
    table = _table(
        study,
        "The best setting against the defaults",
        lambda each: each.confirmation.frame if each.confirmation else pd.DataFrame(columns=COLUMNS),
        note,
    )
    return replace(table, titles={"gap_recommended": "gap of the best setting", "gap_defaults": "gap of the defaults"})


def ranges(study: Study) -> Table:
    def frame_of(subject: Subject) -> pd.DataFrame:
        method, rows = subject.method, []
        chosen = subject.confirmation.advised if subject.confirmation else {}
        for group in method.groups:
            for factor in group.factors:
                name = factor.name
                tried = list(dict.fromkeys(value_text(each[name]) for each in method.settings))
                are_levels = method.layout in (Layout.FACTORIAL, Layout.ORTHOGONAL) and not factor.choices
                if are_levels and len(tried) <= _MOST_LEVELS_LISTED:
                    values = ", ".join(sorted(tried, key=float))
                else:
                    values = str(factor)
                is_chosen = name in chosen and name not in subject.idle_in(chosen)
                default, choice = value_text(subject.defaults.get(name)), value_text(chosen.get(name))
                rows.append(
                    (name, group.name if group.name != name else None, values, default, choice if is_chosen else None)
                )
        return pd.DataFrame(rows, columns=["parameter", "group", "values", "default", "chosen"])

    note = "The best setting of the study is chosen, unless fresh seeds show no gain over the defaults."
    return _table(study, "The parameters of SUBJECTS", frame_of, note)


def confounding(study: Study) -> Table:
    def frame_of(subject: Subject) -> pd.DataFrame:
        rows = [
            (name, ", ".join(map(" with ".join, pairs))) for name, pairs in subject.method.confounded().items() if pairs
        ]
        return pd.DataFrame(rows, columns=["parameter", "interactions"])

    return _table(
        study, "What is confounded", frame_of, "The interactions that fall, wholly or in part, into each column."
    )


def trends(study: Study) -> Table:
    is_checked = any(each.check_seeds for each in study.subjects)
    measure = "size of the change in the checks" if is_checked else study.method.importance.replace("_", " ")
    note = (
        f"Importance is the {measure}, and the relative one its part of the sum. "
        "The best value is where the response curve is lowest, for a parameter that matters there. Changes from one "
        "row to another are not tested."
    )
    table = _table(
        study, "The parameters of SUBJECTS, by limit and size", lambda each: study.trends[each.algorithm], note
    )
    return replace(table, formats=table.formats | {"relative_percent": ".1f"})


def of_a_method(sheet: Sheet, subject: Subject) -> Table:
    frame = pd.DataFrame(sheet.columns)
    formats = {name: "#.3g" for name in frame.columns if frame[name].dtype == float}
    bold = pd.DataFrame(sheet.bold) if sheet.bold else None
    title, stored = f"{sheet.title}, for {subject.title}", pd.DataFrame(sheet.stored) if sheet.stored else None
    return Table(title, frame, sheet.note, formats, bold, titles=sheet.titles, stored=stored)
