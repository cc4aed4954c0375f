"""The `tune` keys, checked: what is varied, on which problems, and for how long."""

import dataclasses
import logging
from collections.abc import Mapping
from typing import Any

from hstl.algorithms.base import check_fit
from hstl.errors import HstlError, check_choice, check_whole
from hstl.problems.problem import Problem
from hstl.results.grid import MOST_TUNING_RUNS, tuning_seeds
from hstl.studies.factors import Factor

from .config import Config
from .design import Design
from .factors import keys_of_each, read_factors
from .plan import Plan, Tuning

log = logging.getLogger("hstl")


def with_tuning(plan: Plan, config: Config, held_out: list[Problem], designs: dict[str, Design]) -> Plan:
    """`plan` has the default settings, on the problems to tune on."""
    keys = config["tune"]
    tuning = Tuning(
        plan.problems,
        _factors(plan, designs, config["study"], max((*plan.problems, *held_out), key=lambda problem: problem.items)),
        runs=check_whole("tune.runs", keys["runs"], 1, MOST_TUNING_RUNS),
        sampler=check_choice("tune.sampler", keys["sampler"], ("tpe", "random")),
        seed=check_whole("tune.seed", keys["seed"], 0, 10**6),
        parallel=check_whole("tune.parallel", keys["parallel"], 1, MOST_TUNING_RUNS),
        designs=designs,
    )
    seen = {problem.id for problem in plan.problems}
    if shared := [problem.name for problem in held_out if problem.id in seen]:
        raise HstlError(f"tune.test_problems: {shared[0]} is also in problems, so tuning would see it.")
    own_seeds = tuning_seeds(tuning.seed)
    if any(seed in own_seeds for seed in plan.seeds):
        raise HstlError(f"seeds: tuning uses those from {own_seeds.start}, so they would not be fresh.")
    if config["slurm"]["options"].get("array") is not None:
        raise HstlError("slurm.options.array: tuning has one driver, and cannot be split. Use slurm.nodes instead.")
    return dataclasses.replace(plan, problems=held_out or plan.problems, tuning=tuning)


def _factors(
    plan: Plan, designs: dict[str, Design], study: Mapping[str, Any], largest: Problem
) -> dict[str, list[Factor]]:
    classes, factors = {name: code.load() for name, code in plan.codes.items()}, {}
    own_keys = keys_of_each(study, classes)
    for name in (variant.algorithm for variant in plan.variants):
        # A range with both its ends is on a log scale only if it says so.
        ranges = {
            key: {"log": False, **spec} if isinstance(spec, Mapping) and {"low", "high"} <= spec.keys() else spec
            for key, spec in own_keys[name]["ranges"].items()
        }
        if found := read_factors(own_keys[name] | {"ranges": ranges}, classes[name], designs[name]):
            check_fit(classes[name], {factor.name: factor.at(1) for factor in found}, largest, "study.ranges")
            factors[name] = found
        else:
            log.warning("%s has no parameter with a range, so it runs only at its defaults.", name)
    if not factors:
        raise HstlError("there is nothing to tune: give study.ranges.NAME=[low,high] for some parameter.")
    return factors
