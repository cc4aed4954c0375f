"""From a configuration to a plan. Every mistake that can be found without running is found here."""

import contextlib
import dataclasses
import functools
import json
import math
import os
from collections.abc import Callable
from types import FunctionType
from typing import Any, NamedTuple

from hstl.algorithms.base import Algorithm, as_stored, check_fit, check_repair, parameters_of
from hstl.algorithms.program import Program
from hstl.errors import HstlError
from hstl.problems.problem import Problem
from hstl.results.folder import Folder
from hstl.results.grid import Invocation, id_of_any_version
from hstl.results.schema import Variant, params_json
from hstl.results.shapes import MAX_CELLS

from ..plugins.shipping import Code, package
from ..plugins.watchdog import watched
from .algorithm_list import Entry, chosen_algorithms
from .config import DEFAULT_OUT, Config, SearchPath
from .crossing import crossed
from .design import Setting, design_of, size_of
from .edits import tell_of_edits
from .exclusion import exclusions_of
from .limits import warn_if_too_short
from .notes import note_for_the_report, tell_of_idle_values, tell_of_other_sweeps
from .own_parts import OwnParts
from .plan import Execution, Plan
from .problem_list import planned_problems
from .settings import check_against, check_size, check_tuned, checked_seeds, execution_of
from .stages import check_exclusions, with_its_stages
from .trials import check_programs, try_own_code, try_own_kinds
from .values import CONDITIONS_OF_A_RUN, as_list, axis


class Stored(NamedTuple):
    """What a folder gives in place of the keys `algorithms`, `problems` and `tune.test_problems`."""

    entries: dict[str, Entry]
    problems: list[Problem]
    held_out: list[Problem]
    parts: OwnParts
    skipped: set[str]  # Cells that the design left out, by `id_of_any_version`.
    given_up: dict[str, frozenset[int]]  # Seeds, likewise by cell.
    sweep: Invocation


def make_plan(config: Config, search: SearchPath, command: str, given: Stored | None = None) -> Plan:
    execution = execution_of(config)
    with watched(execution.timeout):
        return _plan(config, search, command, given, execution)


def _plan(config: Config, search: SearchPath, command: str, given: Stored | None, execution: Execution) -> Plan:
    check_tuned(config["tuned"])
    folder, is_default_out = execution.existing_folder(), config.pop(DEFAULT_OUT, False)
    parts = given.parts if given else OwnParts(search, folder)
    entries = given.entries if given else chosen_algorithms(config, search, parts)
    check_against(config["against"], list(entries), folder)
    seeds = checked_seeds(config["seeds"])
    size = sum(size_of(*each) for each in entries.items())
    size *= math.prod(len(axis(key, config[key])) for key in CONDITIONS_OF_A_RUN)
    check_size(size, len(as_list(config["problems"])), len(seeds))
    # A plug-in may have left the working folder, as it was imported. A kind scores a packing as it is made.
    with contextlib.chdir(execution.working_folder), watched(execution.timeout, in_machine_code=True):
        problems, held_out = (given.problems, given.held_out) if given else planned_problems(config, search, parts)
    check_size(size, len(problems), len(seeds))

    kinds, codes = {name: entry.kind for name, entry in entries.items()}, _codes(entries, parts, folder)
    exclusions = exclusions_of(config["exclude"], [name for kind in kinds.values() for name in parameters_of(kind)])
    designs = {name: design_of(name, entries, config, exclusions, MAX_CELLS) for name in entries}

    def variant_of(name: str, setting: Setting) -> Variant:
        params = params_json(as_stored(kinds[name], setting.params))
        return Variant(name, codes[name].version, params, setting.engine)

    is_a_grid = config["study"]["method"] is None and config["tune"]["runs"] is None
    crossing = crossed(designs.values(), kinds, problems, held_out, variant_of, is_a_grid=is_a_grid)
    variants, problems, held_out = crossing.variants, crossing.problems, crossing.held_out
    check_size(len(variants) * len(crossing.limits), len(problems), len(seeds))
    fits = _check_of_fit(entries, [*problems, *held_out])
    for row in crossing.rows:
        fits(row.variant.algorithm, row.setting, row.without)
    programs = {name: kind for name, kind in kinds.items() if issubclass(kind, Program)}
    if programs:  # So that `hstl resume` finds their files.
        config["program_folders"] = {name: list(map(os.path.abspath, kind.folders)) for name, kind in programs.items()}
    running = {variant.algorithm for variant in variants}
    if not given:
        note_for_the_report(config, entries, designs, crossing)
        if is_a_grid:
            tell_of_idle_values(designs, crossing)
    plan = Plan(
        variants,
        {name: code for name, code in codes.items() if name in running},
        problems,
        crossing.limits,
        seeds,
        execution,
        json.loads(json.dumps(config | {"algorithm": {n: config["algorithm"].get(n) for n in entries}}, default=_text)),
        command,
        kinds=tuple(parts.kinds.values()),
    )
    skipped = crossing.skipped(plan.grid)
    given_up = {}
    if given and (given.skipped or given.given_up):
        names = {key: id_of_any_version(*cell[1:]) for key, cell in plan.grid.cells.items()}
        skipped |= {key for key, name in names.items() if name in given.skipped}
        given_up = {key: given.given_up[name] for key, name in names.items() if name in given.given_up}
    plan = dataclasses.replace(plan, skipped=skipped, given_up=given_up)
    time_limits = [limit.time_limit for limits in plan.grid.limits.values() for limit in limits if limit.time_limit]
    warn_if_too_short(min(time_limits, default=math.inf))
    longest = max(time_limits, default=0)
    if execution.timeout is not None and execution.timeout <= longest:
        raise HstlError(
            f"timeout={execution.timeout:g} would fail the runs of time_limit={longest:g}; raise it, or leave it out."
        )

    def checked_variant(name: str, setting: Setting) -> Variant:
        fits(name, setting, frozenset())
        return variant_of(name, setting)

    def earlier() -> list[Invocation]:
        return [given.sweep] if given else folder.invocations() if folder else []

    staged = with_its_stages(plan, config, entries, designs, crossing, checked_variant, earlier)
    if not given:
        check_exclusions(exclusions, crossing, staged, designs)
    check_programs(plan, held_out)
    with watched(execution.timeout, in_machine_code=True):
        try_own_kinds([*problems, *held_out], folder)
    try_own_code(plan, folder)
    if folder and not given:
        tell_of_edits(staged, folder)
    if folder and is_default_out:
        tell_of_other_sweeps(staged, folder)
    return staged


def _codes(entries: dict[str, Entry], parts: OwnParts, folder: Folder | None) -> dict[str, Code]:
    planned = {each.version for sweep in folder.invocations() for each in sweep.grid.variants} if folder else set()
    codes = {name: _packaged(name, entry.kind, folder, planned) for name, entry in entries.items()}
    return {name: dataclasses.replace(code, repairs=tuple(parts.repairs.values())) for name, code in codes.items()}


def _check_of_fit(entries: dict[str, Entry], problems: list[Problem]) -> Callable[[str, Setting, frozenset[str]], None]:
    """It tries a setting on the largest and the smallest problem that it runs on, and on one of each kind."""

    @functools.cache
    def extremes(without: frozenset[str]) -> list[Problem]:
        by_size = sorted((each for each in problems if each.id not in without), key=lambda problem: problem.items)
        ends = [by_size[-1], by_size[0], *{problem.kind_version: problem for problem in by_size}.values()]
        return list({problem.id: problem for problem in ends}.values())

    def check(name: str, setting: Setting, without: frozenset[str]) -> None:
        for problem in extremes(without):
            check_fit(entries[name].kind, setting.params, problem, f"algorithm.{name}")
            if "repair" in entries[name].given:  # Only a default may give way to another repair.
                check_repair(setting.params["repair"], problem, f"algorithm.{name}.repair")

    return check


def _packaged(name: str, kind: type[Algorithm], folder: Folder | None, planned: set[str]) -> Code:
    try:
        return package(kind, folder, planned)
    except HstlError as error:
        raise HstlError(f"{name}: {error}" if issubclass(kind, Program) else str(error)) from None


def _text(value: Any) -> Any:
    """What JSON cannot hold, for the record of the configuration."""
    if isinstance(value, range):
        return f"range({value.start},{value.stop},{value.step})"
    if isinstance(value, type | FunctionType):
        return f"{value.__module__}.{value.__qualname__}"
    return value.tolist() if hasattr(value, "tolist") else str(value)
