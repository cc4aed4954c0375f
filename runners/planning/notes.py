"""What a plan notes for its report, and what it says of the sweeps that the report will also cover."""

import logging
from collections.abc import Mapping

from hstl.algorithms.conditions import condition_text
from hstl.results.folder import Folder
from hstl.results.grid import id_of_any_version

from .algorithm_list import Entry
from .config import Config
from .crossing import Crossing
from .design import Design, Values
from .plan import Plan
from .setting_list import NAME
from .values import CONDITIONS_OF_A_RUN, LogRange, Tie, axis, ties_in

log = logging.getLogger("hstl")


def notes_for_the_report(
    config: Config, entries: dict[str, Entry], designs: dict[str, Design], crossing: Crossing
) -> Config:
    """Further keys for the record of the configuration."""
    names: dict[str, dict[str, str]] = {name: {} for name in entries}
    for setting, variant, *_ in crossing.rows:
        if (
            setting.name
            and (first := names[variant.algorithm].setdefault(variant.params, setting.name)) != setting.name
        ):
            log.warning("%s: the setting %r is the same as %r, and runs once.", variant.algorithm, setting.name, first)
    records = {name: _record_of(designs[name], entry, names[name]) for name, entry in entries.items()}
    notes: Config = {
        "rivals": [name for name, entry in entries.items() if entry.is_rival],
        "designs": {name: record for name, record in records.items() if record},
        "excluded": [{"values": each.values, "cells": cells} for each, cells in crossing.excluded.items()],
    }
    notes = {key: note for key, note in notes.items() if note}
    for key in CONDITIONS_OF_A_RUN:
        if isinstance(config[key], LogRange) or any(ties_in(config[key])):
            notes[key] = list(dict.fromkeys(getattr(row.setting, key) for row in crossing.rows))
    return notes


def _record_of(design: Design, entry: Entry, names: Mapping[str, str]) -> Values:
    """What a report or a repetition needs to know, and the runs do not show. `names` are by stored parameters."""
    given = [pair for each in (entry.given, *entry.instances) for pair in each.items()]
    own = {name: value for name, value in design.drafts[0].own.items() if isinstance(value, Tie)}
    in_rows = [pair for each in entry.instances if NAME in each for pair in each.items()]
    axes = {name for name, value in in_rows if len(axis(name, value)) > 1}
    record = {
        "ties": {name: value.keys for name, value in given if isinstance(value, Tie)},
        "followers": {name: str(own[name]) for name in own if design.leaders_of(design.key_of(name))},
        "logs": sorted({name for name, value in given if isinstance(value, LogRange)}),
        "when": design.conditions,
        "ranges": design.ranges,
        "names": dict(names),
        "named_by": sorted({name for name, _ in in_rows} - axes - {NAME}),
    }
    return {key: value for key, value in record.items() if value}


def tell_of_idle_values(designs: dict[str, Design], crossing: Crossing) -> None:
    for name, design in designs.items():
        for parameter in (each for each in design.conditions if any(each in draft.own for draft in design.drafts)):
            rows = [row for row in crossing.rows if row.variant.algorithm == name]
            if rows and all(parameter in row.setting.idle for row in rows):
                needs = condition_text(design.conditions[parameter])
                log.warning(
                    "%s is set, but has no effect here: it counts only with %s.", design.key_of(parameter), needs
                )


def tell_of_other_sweeps(plan: Plan, folder: Folder) -> None:
    """Those that this one neither repeats nor extends."""
    asked = {id_of_any_version(*cell[1:]) for cell in plan.grid.cells.values()}
    for sweep in reversed(folder.invocations()):
        is_a_like_stage = sweep.is_confirmation or sweep.is_check or (sweep.is_tuning and plan.tuning)
        cells = [] if is_a_like_stage else list(sweep.grid.cells.values())
        if sweep.is_test_of_tuning and plan.tuning:
            cells = [cell for cell in cells if cell.variant.algorithm not in plan.codes]
        if any(id_of_any_version(*cell[1:]) not in asked for cell in cells):
            log.warning(
                "%s also holds the runs of `%s`, and one report will cover both. To keep them apart, give out=DIR.",
                plan.execution.out,
                sweep.command,
            )
            return
