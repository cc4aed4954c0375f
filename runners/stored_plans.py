"""Plans made from a folder's record of a sweep, with its own problems and code, and no other file."""

import functools
import itertools
import json
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hstl.algorithms import BUILT_IN_ALGORITHMS
from hstl.algorithms.base import Algorithm
from hstl.algorithms.program import Program
from hstl.errors import HstlError
from hstl.evaluation.repair_names import Spelling, register
from hstl.problems.general import GeneralProblem
from hstl.problems.problem import Problem
from hstl.results.folder import Folder
from hstl.results.grid import Grid, Invocation, id_of_any_version, named_by_sweeps, was_named_in_advance
from hstl.results.schema import Variant, is_users
from hstl.solving.api import resolve_algorithm

from .planning.algorithm_list import Entry
from .planning.config import SearchPath, compose
from .planning.inputs import Stored
from .planning.overrides import parse_value
from .planning.own_parts import OwnParts
from .planning.plan import Plan
from .planning.planner import make_plan
from .planning.values import CONDITIONS_OF_A_RUN, Tie, not_axes
from .plugins.programs import located
from .plugins.rerunning import stored_plugin
from .plugins.shipping import keep_version
from .plugins.versions import built_in_version

log = logging.getLogger("hstl")

_OF_THE_EXPERIMENT = (*CONDITIONS_OF_A_RUN, "record", "tuned", "reference", "study", "tune", "exclude")
_FOR_THE_REPORT = ("groups", "ablated", "rivals", "designs", "excluded")
_BUILT_IN = {algorithm_class.__name__: algorithm_class for algorithm_class in BUILT_IN_ALGORITHMS.values()}


def check_keys(overrides: Sequence[str], allowed: Sequence[str], task: str) -> None:
    for override in overrides:
        if override.lstrip("+").partition("=")[0].partition(".")[0] not in allowed:
            raise HstlError(f"{override}: {task} takes only the keys {', '.join(allowed)}.")


class StoredPlans:
    """With `keeps_versions`, the stored code runs under the version that it has in the folder."""

    def __init__(self, folder: Folder, command: str, search: SearchPath, *, keeps_versions: bool) -> None:
        self._folder, self._command, self._search, self._keeps_versions = folder, command, search, keeps_versions
        self._subject = named_by_sweeps(invocations := folder.invocations())
        self._was_named_late = bool(self._subject and not was_named_in_advance(self._subject, invocations))
        self._problems = {problem.id: problem for problem in folder.problems()}
        self._plugin = functools.cache(self._load)

    def _load(self, version: str) -> Any:
        plugin = stored_plugin(self._folder, version)
        if self._keeps_versions:
            keep_version(plugin, version)
            if self._folder.sources()[version].fingerprint:
                log.warning(
                    "%s came from a script or a notebook. An object that was changed there is stored as it was made. "
                    "`hstl verify --rerun` shows whether the stored code gives the same runs.",
                    version.partition("/")[0],
                )
        return plugin

    def plan(self, sweep: Invocation, compared: Invocation | None, overrides: Sequence[str], **values: Any) -> Plan:
        """`compared` is the test that followed a tuning, if one did. `values` are further keys of the configuration."""
        if lacking := {"algorithm", "algorithms", "problems", "seeds"} - sweep.config.keys():
            raise HstlError(f"in invocations/, the record of `{sweep.command}` lacks the key {min(lacking)}.")
        parts, variants = OwnParts(self._search), sweep.grid.variants
        if sweep.is_design:  # Each algorithm's first is the one that its design starts from.
            variants = [next(own) for _, own in itertools.groupby(variants, lambda variant: variant.algorithm)]
        values |= {key: _as_given(key, sweep.config[key]) for key in _OF_THE_EXPERIMENT if key in sweep.config}
        seeds, tested = (compared or sweep).grid.seeds, list((compared or sweep).grid.limits)
        if sweep.is_tuning and not compared:
            seeds, tested = _as_given("seeds", sweep.config["seeds"]), (sweep.study or {}).get("test_problems", [])
        config = compose(overrides, self._search, values=values | {"seeds": seeds})
        config |= {key: sweep.config[key] for key in _FOR_THE_REPORT if key in sweep.config}
        config["against"] = self._subject if any(each.algorithm == self._subject for each in variants) else None
        config["named_late"] = self._was_named_late

        entries: dict[str, Entry] = {}
        for variant in variants:
            entry = entries.setdefault(variant.algorithm, Entry(self.class_of(variant, sweep), {}, []))
            settings = not_axes(self._settings(variant, parts))
            if sweep.study:  # Its other settings are chosen anew.
                design = sweep.config.get("designs", {}).get(variant.algorithm, {})
                settings |= {name: Tie(text) for name, text in design.get("followers", {}).items()}
                entry.ranges = design.get("ranges", {})
            entry.instances.append(settings)
        config["algorithm"] = {name: (sweep.config["algorithm"].get(name) or {}) for name in entries}
        config |= {key: sweep.config[key] for key in ("algorithms", "problems")}
        problems, held_out = [self._problem(key, parts) for key in sweep.grid.limits], []
        if config["tune"]["test_problems"] is not None and not (
            held_out := [self._problem(key, parts) for key in tested]
        ):
            raise HstlError("an earlier release did not store the problems that it was to be tested on.")
        whole = Grid(variants, sweep.grid.limits, []).cells
        skipped = {id_of_any_version(*whole[key][1:]) for key in sweep.grid.skipped & whole.keys()}
        given_up = {
            id_of_any_version(*cell[1:]): sweep.grid.given_up[key]
            for key, cell in sweep.grid.cells.items()
            if key in sweep.grid.given_up
        }
        return make_plan(
            config, self._search, self._command, Stored(entries, problems, held_out, parts, skipped, given_up, sweep)
        )

    def class_of(self, variant: Variant, sweep: Invocation) -> type[Algorithm]:
        name = variant.version.partition("/")[0]
        if is_users(variant.version) or name not in _BUILT_IN:
            try:
                algorithm_class = resolve_algorithm(self._plugin(variant.version))[0]
                if issubclass(algorithm_class, Program) and self._keeps_versions:
                    recorded = map(Path, sweep.config.get("program_folders", {}).get(variant.algorithm, ()))
                    algorithm_class.folders = [*recorded, *self._search.plugin_folders]
                if issubclass(algorithm_class, Program) and located(algorithm_class)[1] != variant.version:
                    self._differs(f"The program here is not the one that made the runs of {variant.algorithm}.")
                return algorithm_class
            except HstlError as error:
                raise HstlError(
                    f"{variant.algorithm} cannot be {'resumed' if self._keeps_versions else 'repeated'}: {error}"
                ) from None
        if built_in_version(_BUILT_IN[name]) != variant.version:
            self._differs(f"{variant.algorithm} has been corrected since, so its runs will differ.")
        return _BUILT_IN[name]

    def _differs(self, sentence: str) -> None:
        if self._keeps_versions:
            raise HstlError(sentence)
        log.warning("%s", sentence)

    def _settings(self, variant: Variant, parts: OwnParts) -> dict[str, Any]:
        settings: dict[str, Any] = json.loads(variant.params)
        if (repair := Spelling.of(str(settings.get("repair")))).digest:
            register(self._plugin(repair.version), repair.digest)
            settings["repair"] = parts.repair("repair", settings["repair"])
        return settings

    def _problem(self, key: str, parts: OwnParts) -> Problem:
        if (problem := self._problems.get(key)) is None:
            raise HstlError(f"problems/{key}.parquet is missing or damaged.")
        if isinstance(problem, GeneralProblem) and problem.facts.is_users:
            return parts.with_its_code(problem.with_code(functools.partial(self._plugin, problem.kind_version)))
        return problem


def _as_given(key: str, value: Any) -> Any:
    """A range is recorded as text."""
    return parse_value(key, value) if isinstance(value, str) and value.startswith("range(") else value
