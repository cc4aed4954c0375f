"""`problems/`: a problem as a Parquet table. Reading one never needs or runs a user's code."""

import functools
import json
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from hstl.errors import HstlError
from hstl.problems.general import Facts, GeneralProblem
from hstl.problems.kind import Kind, version_of_kind
from hstl.problems.problem import Problem, Scaled
from hstl.problems.shipped import SHIPPED_KINDS
from hstl.results.reading import parse_json
from hstl.results.shapes import ProblemDetails


def problem_table(problem: Problem) -> Any:
    details: dict[str, Any] = {
        "name": problem.name,
        "optimum": None if problem.optimum is None else str(problem.optimum),
    }
    if problem.best_known is not None:
        details |= {"best_known": str(problem.best_known), "source": problem.source}
    details["profit_decimals"], details["weight_decimals"] = problem.places
    if isinstance(problem, GeneralProblem):  # One row, with each part of its data as a flat list.
        facts = problem.facts
        details |= {"kind": facts.version, "is_users": facts.is_users, "items": facts.items}
        details |= {"constraints": facts.constraints, "features": facts.features}
        details["shapes"] = {name: np.shape(value) for name, value in problem.data.items()}
        flat = {name: np.ravel(value) for name, value in problem.data.items()}
        columns = {name: pa.LargeListArray.from_arrays([0, len(each)], each) for name, each in flat.items()}
    else:
        scaled = problem.scaled
        details["capacities"] = scaled.capacities.tolist()
        rows = {"profit": scaled.profits} | {f"weight_{n}": row for n, row in enumerate(scaled.weights, 1)}
        columns = {name: pa.array(values, pa.int64()) for name, values in rows.items()}
    return pa.Table.from_arrays(list(columns.values()), list(columns), metadata={"hstl": json.dumps(details)})


def problem_in(table: Any) -> Problem:
    details = parse_json(table.schema.metadata[b"hstl"], ProblemDetails)
    best_known = Decimal(details["best_known"]) if "best_known" in details else None
    return _numbers_in(table, details).with_best_known(best_known, details.get("source"))


def _numbers_in(table: Any, details: dict[str, Any]) -> Problem:
    name, places = details["name"], (details["profit_decimals"], details["weight_decimals"])
    optimum = None if details["optimum"] is None else Decimal(details["optimum"])
    if "kind" not in details:
        profits, *weights = (np.asarray(np.from_dlpack(values.combine_chunks()), np.int64) for values in table.columns)
        return Problem.from_scaled(
            Scaled(profits, np.array(weights), np.array(details["capacities"]), *places), name, optimum
        )
    data = {}
    for key, shape in details["shapes"].items():
        values = table[key].combine_chunks().flatten()
        is_bits = values.type == pa.bool_()
        array = np.from_dlpack(values.cast(pa.uint8()) if is_bits else values).reshape(shape)
        data[key] = array.astype(np.bool_) if is_bits else array
    version = details["kind"]
    is_users = bool(details["is_users"]) or len(version.partition("/")[2]) > 4
    facts = Facts(version, is_users, details["items"], details["constraints"], places, dict(details["features"]))
    return GeneralProblem(facts, data, functools.partial(_shipped_kind, version), name, optimum)


def shipped_kind(version: str) -> type[Kind] | None:
    return next((kind for kind in SHIPPED_KINDS.values() if version_of_kind(kind) == version), None)


def can_be_scored(problem: Problem) -> bool:
    """Of one from a folder: whether this release has the code."""
    return not isinstance(problem, GeneralProblem) or shipped_kind(problem.facts.version) is not None


def _shipped_kind(version: str) -> type[Kind]:
    if (kind := shipped_kind(version)) is None:
        raise HstlError(f"that needs the code of the kind {version}, and hstl runs a folder's code only when asked.")
    return kind
