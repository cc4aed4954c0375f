"""Which published instance a problem is, by its numbers. Neither its name nor its layout matters."""

import csv
import functools
import hashlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hstl.problems.general import GeneralProblem
from hstl.problems.problem import Problem

_MOST_WEIGHTS = 250_000  # Of any instance listed; larger problems are not worth a digest.
_DENSITY_TOLERANCE = 0.025


class Known(NamedTuple):
    """A row of instances.csv. Without a `digest`, not all of its numbers can be compared."""

    set: str
    instance: str
    digest: str
    totals: str
    density: str


def rows_of(file: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(line for line in file.read_text().splitlines() if not line.startswith("#")))


@functools.cache
def catalogue() -> list[Known]:
    return [Known(**row) for row in rows_of(Path(__file__).with_name("instances.csv"))]


@functools.cache
def _by_key() -> dict[str, Known]:
    return {each.totals or each.digest: each for each in catalogue()}


def digest_of(problem: Problem) -> str:
    """Of the profits, the weights row by row and the capacities."""
    scaled = problem.scaled
    numbers = np.concatenate([scaled.profits, scaled.weights.ravel(), scaled.capacities])
    text = " ".join(map(str, numbers.tolist())) + (f" {problem.places}" if any(problem.places) else "")
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def recognise(problem: Problem) -> Known | None:
    if not isinstance(problem, GeneralProblem):
        return _by_key().get(digest_of(problem)) if problem.scaled.weights.size <= _MOST_WEIGHTS else None
    features = problem.facts.features
    totals = (features.get(name) for name in ("capacity", "total_profit", "total_weight"))
    known = _by_key().get(" ".join(map(str, (problem.kind_version, problem.items, *totals))))
    if known is None or known.digest not in ("", problem.id):
        return None
    is_too_far = known.density and abs(features.get("density", -1) - float(known.density)) > _DENSITY_TOLERANCE
    return None if is_too_far else known
