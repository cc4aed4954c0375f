"""The columns of the result files, and how a run is identified."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import pyarrow as pa

RUNS = pa.schema(
    {
        "run_id": pa.string(),
        "algorithm": pa.string(),
        "version": pa.string(),
        "params": pa.string(),
        "engine": pa.string(),
        "problem": pa.string(),
        "problem_id": pa.string(),
        "budget": pa.int64(),
        "seed": pa.int64(),
        "profit": pa.float64(),
        "scaled_profit": pa.int64(),
        "feasible": pa.bool_(),
        "violation": pa.float64(),
        "evaluations": pa.int64(),
        "best_at": pa.int64(),
        "seconds": pa.float64(),
        "solution": pa.binary(),
        "host": pa.string(),
    }
)
TRACES = pa.schema(
    {
        "run_id": pa.string(),
        "evaluation": pa.list_(pa.int64()),
        "profit": pa.list_(pa.float64()),
        "violation": pa.list_(pa.float64()),
    }
)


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
