"""From a configuration to a plan. Every mistake that can be found without running is found here."""

import dataclasses
import itertools
import json
import logging
import math
import os
from collections.abc import Sequence, Sized
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple

from hstl.algorithms.base import Algorithm, as_stored, check_fit, check_repair, complete_parameters, why_ruled_out
from hstl.algorithms.program import Program
from hstl.engines.choice import engine_for
from hstl.engines.run import MAX_SEED
from hstl.errors import HstlError, check_choice, check_real, check_whole, unknown
from hstl.evaluation.series import wants_diversity
from hstl.problems.problem import Problem
from hstl.results.code import StoredSource
from hstl.results.folder import Folder
from hstl.results.schema import Variant, params_json
from hstl.results.writer import check_usable

from ..plugins.shipping import Code, package
from .algorithm_list import Entry, axis, chosen_algorithms
from .config import Config, SearchPath
from .limits import checked_budgets, checked_time_limits
from .overrides import MAX_VALUES as MAX_RUNS
from .own_parts import OwnParts
from .plan import Execution, Plan
from .problem_list import as_list, planned_problems
from .trials import check_programs, try_own_code, try_own_kinds
from .tuning import with_tuning

log = logging.getLogger("hstl")

MAX_CELLS = 500_000


class Stored(NamedTuple):
    """What a folder gives in place of the keys `algorithms`, `problems` and `tune.test_problems`."""

    entries: dict[str, Entry]
    problems: list[Problem]
    held_out: list[Problem]
    parts: OwnParts


def make_plan(config: Config, search: SearchPath, command: str, given: Stored | None = None) -> Plan:
    execution = _execution(config)
    _check_tuned(config["tuned"])
    folder = execution.existing_folder()
    stored = folder.sources() if folder else {}
    parts = given.parts if given else OwnParts(search, stored)
    entries = given.entries if given else chosen_algorithms(config, search, parts)
    _check_against(config["against"], list(entries), folder)
    seeds = _seeds(config["seeds"])
    engines, budgets = axis("engine", config["engine"]), axis("budget", config["budget"])
    time_limits = axis("time_limit", config["time_limit"])
    grids = [(name, axes) for name, entry in entries.items() for axes in entry.grids(name)]
    settings = sum(math.prod(map(len, axes.values())) for _, axes in grids) * len(engines)
    check_size(settings * len(budgets) * len(time_limits), len(as_list(config["problems"])), len(seeds))
    problems, held_out = (given.problems, given.held_out) if given else planned_problems(config, search, parts)
    check_size(settings * len(budgets) * len(time_limits), len(problems), len(seeds))

    planned = {each.version for sweep in folder.invocations() for each in sweep.grid.variants} if folder else set()
    codes = {name: _packaged(name, entry.kind, stored, planned) for name, entry in entries.items()}
    codes = {name: dataclasses.replace(code, repairs=tuple(parts.repairs.values())) for name, code in codes.items()}
    by_size = sorted([*problems, *held_out], key=lambda problem: problem.items)
    extremes = [by_size[-1], by_size[0], *{problem.kind_version: problem for problem in by_size}.values()]

    def variant(name: str, values: dict[str, Any], engine: str) -> Variant:
        kind = entries[name].kind
        params = complete_parameters(kind, values, f"algorithm.{name}")
        for problem in extremes:
            check_fit(kind, params, problem, f"algorithm.{name}")
            # Only a default may give way to another repair.
            check_repair(entries[name].given.get("repair") and params["repair"], problem, f"algorithm.{name}.repair")
        return Variant(name, codes[name].version, params_json(as_stored(kind, params)), engine_for(kind, engine))

    variants = [
        variant(name, dict(zip(axes, values, strict=True)), engine)
        for name, axes in grids
        for values in itertools.product(*axes.values())
        for engine in engines
    ]
    plan = Plan(
        [each for name in entries for each in _allowed(name, entries[name].kind, variants)],
        codes,
        problems,
        checked_budgets(budgets, by_size),
        checked_time_limits(time_limits, by_size),
        seeds,
        execution,
        json.loads(json.dumps(config | {"algorithm": {n: config["algorithm"].get(n) for n in entries}}, default=_text)),
        command,
        kinds=tuple(parts.kinds.values()),
    )
    longest = max(limit.time_limit or 0 for limits in plan.grid.limits.values() for limit in limits)
    if execution.timeout is not None and execution.timeout <= longest:
        raise HstlError(
            f"timeout={execution.timeout:g} would fail the runs of time_limit={longest:g}; raise it, or leave it out."
        )
    check_programs(plan, [*problems, *held_out])
    try_own_kinds([*problems, *held_out], folder)
    try_own_code(plan, folder)
    lists: dict[str, Sized] = {"engine": engines, "budget": budgets, "time_limit": time_limits}
    lists |= {f"algorithm.{name}.{key}": values for name, axes in grids for key, values in axes.items()}
    varied_key = next((key for key, values in lists.items() if len(values) > 1), "algorithms")
    is_study, has_several_limits = config["study"]["method"] is not None, len(budgets) * len(time_limits) > 1
    if config["tune"]["runs"] is not None:
        if is_study:
            raise HstlError("study.method and tune.runs are both set; do one, and then the other.")
        if len(plan.variants) > len(codes) or has_several_limits:
            raise HstlError(f"{varied_key} has several values, but tuning takes one. Ranges go in study.ranges.")
        return with_tuning(plan, config, held_out)
    if held_out:
        raise HstlError("tune.test_problems needs tune.runs. Start from experiment=tune.")
    if not is_study:
        return plan

    from .study import design_study

    if len(plan.variants) > 1 or has_several_limits:
        key = "algorithms" if len(grids) > 1 else varied_key
        raise HstlError(f"{key} has several values, but a study takes one. Start from experiment=sensitivity.")
    [base] = plan.variants
    study, points = design_study(config["study"], entries[base.algorithm].kind, plan.settings_of(base))
    check_size(len(points), len(problems), len(seeds))
    varied = [variant(base.algorithm, point, base.engine) for point in points]
    numbers = {each: number for number, each in enumerate(dict.fromkeys([base, *varied]))}
    return dataclasses.replace(plan, variants=list(numbers), study=study | {"points": [numbers[v] for v in varied]})


def _packaged(name: str, kind: type[Algorithm], stored: dict[str, StoredSource], planned: set[str]) -> Code:
    try:
        return package(kind, stored, planned)
    except HstlError as error:
        raise HstlError(f"{name}: {error}" if issubclass(kind, Program) else str(error)) from None


def _allowed(name: str, kind: type[Algorithm], variants: list[Variant]) -> list[Variant]:
    """Of one algorithm, once each, and without those that it rules out."""
    reasons = {each: why_ruled_out(kind, json.loads(each.params)) for each in variants if each.algorithm == name}
    if ruled_out := [reason for reason in reasons.values() if reason]:
        if len(ruled_out) == len(reasons):
            raise HstlError(f"algorithm.{name} rules out every setting that was asked for: {ruled_out[0]}.")
        log.warning(
            "%s rules out %d of %d settings, which will not run: %s.", name, len(ruled_out), len(reasons), ruled_out[0]
        )
    return [each for each, reason in reasons.items() if not reason]


def check_size(settings: int, problems: int, seeds: int) -> None:
    runs = settings * problems * seeds
    if runs > MAX_RUNS or settings * problems > MAX_CELLS:
        raise HstlError(
            f"this grid has {runs:,} runs ({settings:,} settings x {problems:,} problems x {seeds:,} seeds). "
            f"The limits are {MAX_RUNS:,} runs and {MAX_CELLS:,} settings x problems; split it up."
        )


def _seeds(value: Any) -> Sequence[int]:
    listed = axis("seeds", value)
    if not isinstance(value, list | tuple | range) and not getattr(value, "ndim", 0):
        return range(check_whole("seeds", value, 1, MAX_SEED))
    if isinstance(listed, range):
        for end in (listed[0], listed[-1]):
            check_whole("seeds", end, 0, MAX_SEED)
        return listed
    return list(dict.fromkeys(check_whole("seeds", seed, 0, MAX_SEED) for seed in listed))


def _execution(config: Config) -> Execution:
    runner = config["runner"]
    for key in ("report", "dry_run", "fail_fast"):
        if not isinstance(config[key], bool):
            raise HstlError(f"{key} must be true or false, not {config[key]!r}.")
    if not isinstance(config["out"], str | os.PathLike) or not str(config["out"]):
        raise HstlError(f'out must be a path, not {config["out"]!r}. In YAML, put it in quotes: out: "2024_01".')
    out = Path(os.path.expanduser(config["out"]))
    check_usable(out)
    return Execution(
        out=out,
        runner=check_choice("runner", runner["kind"], ("ray", "serial")),
        workers=None if runner["workers"] is None else check_whole("runner.workers", runner["workers"], 1, 100_000),
        address=runner["address"],
        start_timeout=check_real("runner.start_timeout", runner["start_timeout"], 0),
        timeout=None if config["timeout"] is None else check_real("timeout", config["timeout"], 0.001, 10**8),
        reference_time_limit=check_real("reference.time_limit", config["reference"]["time_limit"], 0),
        fail_fast=config["fail_fast"],
        report=config["report"],
        dry_run=config["dry_run"],
        max_requeues=check_whole("slurm.max_requeues", config["slurm"]["max_requeues"], 0),
        diversity=wants_diversity(config["record"]),
    )


def _text(value: Any) -> Any:
    """What JSON cannot hold, for the record of the configuration."""
    if isinstance(value, range):
        return f"range({value.start},{value.stop},{value.step})"
    if isinstance(value, type | FunctionType):
        return f"{value.__module__}.{value.__qualname__}"
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _check_against(name: Any, algorithms: list[str], folder: Folder | None) -> None:
    if name is None or name in algorithms:
        return
    earlier = (
        [each for _, runs, _ in folder.parts(["algorithm"]) for each in runs[0].unique().to_pylist()] if folder else []
    )
    if name not in earlier:
        raise HstlError(f"against: {unknown('algorithm', name, dict.fromkeys([*algorithms, *earlier]))}")


def _check_tuned(records: Config) -> None:
    for name, record in records.items():
        kinds = {key: type(value) for key, value in record.items()} if isinstance(record, dict) else {}
        if kinds != {"runs": int, "problems": list, "adopted": dict} or set(map(type, record["problems"])) != {str}:
            raise HstlError(f"tuned.{name} must be like {{runs: 500, problems: [kp1, kp2], adopted: {{hms: 5}}}}.")
