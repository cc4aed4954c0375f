"""From result folders and the author's choices to a report's contents."""

import dataclasses
import os
from collections.abc import Sequence

from ..data.choices import Choices, with_name
from ..data.loading import load
from ..data.records import Records, read
from ..data.selection import by_limit, select
from ..studies.sensitivity import Study
from ..studies.tuning import Tuning
from .contents import Contents
from .findings import Findings, Options, Part


def assemble(
    folders: Sequence[str | os.PathLike[str]], choices: Choices, options: Options, *, old_code: bool, each_limit: bool
) -> Contents:
    selection = select(read(folders), choices, old_code=old_code)
    order = tuple(with_name(name, choices.rename) for name in choices.order)
    whole = load(selection.shown, order)
    studied = whole if selection.studied is selection.shown else load(selection.studied)
    limits = by_limit(selection.shown) if each_limit else {}
    parts = [Part(limit, load(records, order), studied) for limit, records in limits.items()]

    against = choices.against and with_name(choices.against, choices.rename)
    options = dataclasses.replace(options, margin=choices.margin)
    findings = []
    for part in parts or [Part("", whole, studied)]:
        ran = {*part.data.runs["variant"].unique(), *part.data.runs["algorithm"].unique(), *part.data.quoted["variant"]}
        subject = against or _subject_of_the_sweeps(selection.shown)
        # One limit may lack the subject, and a sweep's may have been dropped since, or have no runs yet.
        is_missed = against is not None and (
            not parts or against not in {*whole.variants.index, *whole.runs["algorithm"]}
        )
        findings.append(
            Findings(part, dataclasses.replace(options, against=subject if subject in ran or is_missed else None))
        )
    contents = Contents(findings, whole, selection.left_out, choices.include)
    if choices.rename and (contents.main.study or contents.main.tuning):
        stored = load(selection.under_stored_names)  # What is recommended must run.
        contents.advisers = [Study.latest(stored, options.test), Tuning.latest(stored)]
    return contents


def _subject_of_the_sweeps(records: Records) -> str | None:
    return next((name for each in reversed(records.invocations) if (name := each.config.get("against"))), None)
