"""The third step of planning: the plan of the grid, with the record of its configuration."""

import dataclasses
import json
import math
import os
from types import FunctionType
from typing import Any

from hstl.algorithms.program import Program
from hstl.errors import HstlError
from hstl.results.grid import id_of_any_version

from .algorithm_list import Entry
from .arrangement import Arrangement
from .config import Config
from .inputs import Inputs, Stored
from .limits import warn_if_too_short
from .notes import notes_for_the_report
from .plan import Execution, Plan


def plan_of_the_grid(
    config: Config, command: str, execution: Execution, inputs: Inputs, arrangement: Arrangement, stored: Stored | None
) -> Plan:
    crossing = arrangement.crossing
    running = {variant.algorithm for variant in crossing.variants}
    notes = {} if stored else notes_for_the_report(config, inputs.entries, arrangement.designs, crossing)
    plan = Plan(
        crossing.variants,
        {name: code for name, code in inputs.codes.items() if name in running},
        crossing.problems,
        crossing.limits,
        inputs.seeds,
        execution,
        _as_recorded(config | notes, inputs.entries),
        command,
        kinds=inputs.kinds,
    )
    plan = dataclasses.replace(plan, skipped=crossing.skipped(plan.grid))
    if stored and (stored.skipped or stored.given_up):
        plan = _without_what_was_left_out(plan, stored)
    _check_time_limits(plan)
    return plan


def _as_recorded(config: Config, entries: dict[str, Entry]) -> dict[str, Any]:
    record = config | {"algorithm": {name: config["algorithm"].get(name) for name in entries}}
    for name, entry in entries.items():
        if issubclass(entry.algorithm_class, Program):  # So that `hstl resume` finds its files.
            record.setdefault("program_folders", {})[name] = list(map(os.path.abspath, entry.algorithm_class.folders))
    return dict(json.loads(json.dumps(record, default=_text)))


def _text(value: Any) -> Any:
    """What JSON cannot hold, for the record of the configuration."""
    if isinstance(value, range):
        return f"range({value.start},{value.stop},{value.step})"
    if isinstance(value, type | FunctionType):
        return f"{value.__module__}.{value.__qualname__}"
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _without_what_was_left_out(plan: Plan, stored: Stored) -> Plan:
    whole = dataclasses.replace(plan, skipped=frozenset()).grid
    names = {key: id_of_any_version(*cell[1:]) for key, cell in whole.cells.items()}
    skipped = plan.skipped | {key for key, name in names.items() if name in stored.skipped}
    given_up = {key: stored.given_up[name] for key, name in names.items() if name in stored.given_up}
    return dataclasses.replace(plan, skipped=skipped, given_up=given_up)


def _check_time_limits(plan: Plan) -> None:
    seconds = [limit.time_limit for limits in plan.grid.limits.values() for limit in limits if limit.time_limit]
    warn_if_too_short(min(seconds, default=math.inf))
    timeout, longest = plan.execution.timeout, max(seconds, default=0)
    if timeout is not None and timeout <= longest:
        raise HstlError(
            f"timeout={timeout:g} would fail the runs of time_limit={longest:g}; raise it, or leave it out."
        )
