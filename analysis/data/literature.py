"""Published values of standard instances. They live in the analysis, where no search or solver can import them."""

import csv
import functools
import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hstl.problems.general import GeneralProblem
from hstl.problems.problem import Problem

_MOST_WEIGHTS = 250_000  # Of any instance listed; larger problems are not worth a digest.
_DENSITY_TOLERANCE = 0.025


class Published(NamedTuple):
    instance: str
    profit: int
    proven: bool
    is_certain: bool = True  # Whether all of its numbers were compared.


def digest_of(problem: Problem) -> str:
    """Of the profits, the weights row by row and the capacities, so that neither name nor layout matters."""
    scaled = problem.scaled
    numbers = np.concatenate([scaled.profits, scaled.weights.ravel(), scaled.capacities])
    return hashlib.sha256(" ".join(map(str, numbers.tolist())).encode()).hexdigest()[:16]


def published_for(problem: Problem) -> Published | None:
    if isinstance(problem, GeneralProblem):
        return _of_another_kind(problem)
    scaled = problem.scaled
    if scaled.profit_places or scaled.weights.size > _MOST_WEIGHTS:
        return None
    return by_digest().get(digest_of(problem))


def _of_another_kind(problem: GeneralProblem) -> Published | None:
    """By its id where we had the file. Otherwise by four totals, and by the density that its name gives."""
    features = problem.facts.features
    totals = (features.get(name) for name in ("capacity", "total_profit", "total_weight"))
    row = _by_totals().get((problem.kind_version, *map(str, (problem.items, *totals))))
    if row is None or row["id"] not in ("", problem.id):
        return None
    if row["density"] and abs(features.get("density", -1) - float(row["density"])) > _DENSITY_TOLERANCE:
        return None
    return Published(row["instance"], int(row["profit"]), row["proven"] == "yes", is_certain=bool(row["id"]))


def _rows(name: str) -> Iterable[dict[str, str]]:
    lines = Path(__file__).with_name(name).read_text().splitlines()
    return csv.DictReader(line for line in lines if not line.startswith("#"))


@functools.cache
def by_digest() -> dict[str, Published]:
    rows = _rows("literature.csv")
    return {row["digest"]: Published(row["instance"], int(row["profit"]), row["proven"] == "yes") for row in rows}


@functools.cache
def _by_totals() -> dict[tuple[str, ...], dict[str, str]]:
    keys = ("kind", "items", "capacity", "total_profit", "total_weight")
    return {tuple(row[key] for key in keys): row for row in _rows("literature_of_kinds.csv")}
