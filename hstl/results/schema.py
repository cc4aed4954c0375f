"""The columns of the result files, and how a run is identified."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any, NamedTuple, get_type_hints

import pyarrow as pa


class RunRow(NamedTuple):
    """A row of `runs/`."""

    run_id: str
    algorithm: str
    version: str
    params: str
    engine: str
    problem: str
    problem_id: str
    budget: int
    seed: int
    profit: float
    scaled_profit: int
    feasible: bool
    violation: float
    evaluations: int
    best_at: int
    seconds: float
    solution: bytes
    host: str


class TraceRow(NamedTuple):
    """A row of `traces/`."""

    run_id: str
    evaluation: list[int]
    profit: list[float]
    violation: list[float]


_ARROW_TYPES = {
    str: pa.string(),
    bytes: pa.binary(),
    bool: pa.bool_(),
    int: pa.int64(),
    float: pa.float64(),
    list[int]: pa.list_(pa.int64()),
    list[float]: pa.list_(pa.float64()),
}


def _schema_of(row: type) -> Any:
    return pa.schema({name: _ARROW_TYPES[kind] for name, kind in get_type_hints(row).items()})


RUNS, TRACES = _schema_of(RunRow), _schema_of(TraceRow)


class StoredReference(NamedTuple):
    """What the exact solver found for a problem within `time_limit`. `solution` is packed bits, in hex."""

    value: float
    bound: float
    proven: bool
    scaled_value: int
    scaled_bound: int
    solution: str
    time_limit: float
    seconds: float


class Variant(NamedTuple):
    """An algorithm with everything about it that decides a result. `params` is canonical JSON."""

    algorithm: str
    version: str
    params: str
    engine: str


def params_json(params: Mapping[str, Any]) -> str:
    return json.dumps(params, sort_keys=True)


def cell_id(variant: Variant, problem_id: str, budget: int) -> str:
    """Names the runs that differ only in their seed."""
    return hashlib.sha256(json.dumps([*variant, problem_id, budget]).encode()).hexdigest()[:20]


def run_id(cell: str, seed: int) -> str:
    return f"{cell}-{seed}"
