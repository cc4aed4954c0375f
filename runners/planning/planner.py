"""From a configuration to a plan. Every mistake that can be found without running is found here."""

import dataclasses
import itertools
import json
import logging
import math
import os
from collections.abc import Sequence, Sized
from pathlib import Path
from typing import Any

from hstl.algorithms import BUILT_IN_ALGORITHMS
from hstl.algorithms.base import Algorithm, check_fit, complete_parameters
from hstl.engines.choice import engine_for
from hstl.engines.clock import MAX_BUDGET
from hstl.engines.run import MAX_SEED
from hstl.errors import HstlError, check_choice, check_real, check_whole, unknown
from hstl.results.schema import Variant, params_json
from hstl.results.writer import check_usable
from hstl.solving import algorithm_class

from ..plugins.shipping import package
from ..plugins.user_files import import_target
from .config import PACKAGED, Config, SearchPath
from .overrides import MAX_VALUES as MAX_RUNS
from .plan import Execution, Plan
from .problem_list import as_list, planned_problems

log = logging.getLogger("hstl")

MAX_CELLS = 500_000

Entry = tuple[type[Algorithm], dict[str, Any]]


def make_plan(config: Config, search: SearchPath, command: str) -> Plan:
    execution = _execution(config)
    entries = chosen_algorithms(config, search)
    seeds = _seeds(config["seeds"])
    engines, budgets = _axis("engine", config["engine"]), _axis("budget", config["budget"])
    grids = {name: _axes(name, given) for name, (_, given) in entries.items()}
    settings = sum(math.prod(map(len, axes.values())) for axes in grids.values()) * len(engines)
    check_size(settings * len(budgets), len(as_list(config["problems"])), len(seeds))
    problems = planned_problems(config, search)
    check_size(settings * len(budgets), len(problems), len(seeds))

    codes = {name: package(kind) for name, (kind, _) in entries.items()}
    largest = max(problem.items for problem in problems)

    def variant(name: str, given: dict[str, Any], engine: str) -> Variant:
        kind = entries[name][0]
        params = complete_parameters(kind, given, f"algorithm.{name}")
        check_fit(params, largest, f"algorithm.{name}")
        return Variant(name, codes[name].version, params_json(params), engine_for(kind, engine))

    variants = [
        variant(name, dict(zip(axes, values, strict=True)), engine)
        for name, axes in grids.items()
        for values in itertools.product(*axes.values())
        for engine in engines
    ]
    plan = Plan(
        list(dict.fromkeys(variants)),
        codes,
        problems,
        [None if budget is None else check_whole("budget", budget, 1, MAX_BUDGET) for budget in budgets],
        seeds,
        execution,
        json.loads(json.dumps(config | {"algorithm": {n: config["algorithm"].get(n) for n in entries}}, default=_text)),
        command,
    )
    if config["study"]["method"] is None:
        return plan

    from .study import design_study

    if len(plan.variants) > 1 or len(plan.budgets) > 1:
        lists: dict[str, Sized] = {"algorithms": grids, "engine": engines, "budget": budgets}
        lists |= {f"algorithm.{name}.{key}": values for name, axes in grids.items() for key, values in axes.items()}
        key = next(key for key, values in lists.items() if len(values) > 1)
        raise HstlError(f"{key} has several values, but a study takes one. Start from experiment=sensitivity.")
    [base] = plan.variants
    study, points = design_study(config["study"], entries[base.algorithm][0], json.loads(base.params))
    check_size(len(points), len(problems), len(seeds))
    varied = [variant(base.algorithm, point, base.engine) for point in points]
    numbers = {each: number for number, each in enumerate(dict.fromkeys([base, *varied]))}
    return dataclasses.replace(plan, variants=list(numbers), study=study | {"points": [numbers[v] for v in varied]})


def check_size(settings: int, problems: int, seeds: int) -> None:
    runs = settings * problems * seeds
    if runs > MAX_RUNS or settings * problems > MAX_CELLS:
        raise HstlError(
            f"this grid has {runs:,} runs ({settings:,} settings x {problems:,} problems x {seeds:,} seeds). "
            f"The limits are {MAX_RUNS:,} runs and {MAX_CELLS:,} settings x problems; split it up."
        )


def chosen_algorithms(config: Config, search: SearchPath) -> dict[str, Entry]:
    """Each name in `algorithms`, with its class and the parameters given for it."""
    defined, parents = config["algorithm"], set()
    classes: dict[str, type[Algorithm] | None] = {}
    for entry in _axis("algorithms", config["algorithms"]):
        kind = None if isinstance(entry, str) else algorithm_class(entry)
        built_in = {built: name for name, built in BUILT_IN_ALGORITHMS.items()}
        name = entry if kind is None else built_in.get(kind, kind.__name__)
        if classes.setdefault(name, kind) is not kind:
            raise HstlError(f"algorithms: two different algorithms are called {name!r}.")

    for name, given in defined.items():
        if not isinstance(given, dict):
            raise HstlError(f"algorithm.{name} holds parameters; write algorithm.{name}.PARAMETER=VALUE.")
    for name, given in defined.items():
        if (like := given.pop("_like_", None)) is not None:
            defined[name] = defined[check_choice(f"algorithm.{name}._like_", like, defined)] | given
            parents.add(like)
    known = [name for name, given in defined.items() if "_target_" in given or classes.get(name)]
    for name in classes:
        if name not in known and not classes[name]:
            missing = f"algorithm.{name} needs a _target_." if name in search.options("algorithm") else ""
            raise HstlError(missing or f"algorithms: {unknown('algorithm', name, known)} Your own need --config-dir.")
    if strays := sorted(defined.keys() - set(known) - set(search.options("algorithm"))):
        raise HstlError(f"algorithm.{strays[0]}: {unknown('algorithm', strays[0], known)}")

    for name in BUILT_IN_ALGORITHMS.keys() - classes.keys() - parents:
        given = {key: value for key, value in defined[name].items() if key != "_target_"}
        if given and search.options("algorithm")[name].is_relative_to(PACKAGED):
            first = {key: values[0] for key, values in _axes(name, given).items()}
            complete_parameters(BUILT_IN_ALGORITHMS[name], first, f"algorithm.{name}")
            log.warning("algorithm.%s is set, but %s is not in `algorithms`, and will not run.", name, name)

    folders = [folder for own in search.own for folder in (own, own / "algorithm", own.parent)] + [Path.cwd()]
    entries = {}
    for name, kind in classes.items():
        given = dict(defined.get(name, {}))
        target = given.pop("_target_", None)
        if kind is None and isinstance(target, type):
            kind = algorithm_class(target)
        entries[name] = (kind or import_target(target, folders, f"algorithm.{name}._target_"), given)
    return entries


def _axis(key: str, value: Any) -> Sequence[Any]:
    if not len(values := as_list(value)):
        raise HstlError(f"{key} is empty; give at least one value.")
    return values  # type: ignore[no-any-return]


def _axes(name: str, given: dict[str, Any]) -> dict[str, Sequence[Any]]:
    return {key: _axis(f"algorithm.{name}.{key}", value) for key, value in given.items()}


def _seeds(value: Any) -> Sequence[int]:
    listed = _axis("seeds", value)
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
    )


def _text(value: Any) -> Any:
    """What JSON cannot hold, for the record of the configuration."""
    if isinstance(value, range):
        return f"range({value.start},{value.stop},{value.step})"
    return value.tolist() if hasattr(value, "tolist") else str(value)
