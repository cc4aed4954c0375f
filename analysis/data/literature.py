"""Published values of standard instances. They live in the analysis, where no search or solver can import them."""

import csv
import functools
import hashlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hstl.problems.problem import Problem

_MOST_WEIGHTS = 250_000  # Of any instance listed; larger problems are not worth a digest.


class Published(NamedTuple):
    instance: str
    profit: int
    proven: bool


def digest_of(problem: Problem) -> str:
    """Of the profits, the weights row by row and the capacities, so that neither name nor layout matters."""
    scaled = problem.scaled
    numbers = np.concatenate([scaled.profits, scaled.weights.ravel(), scaled.capacities])
    return hashlib.sha256(" ".join(map(str, numbers.tolist())).encode()).hexdigest()[:16]


def published_for(problem: Problem) -> Published | None:
    scaled = problem.scaled
    if scaled.profit_places or scaled.weights.size > _MOST_WEIGHTS:
        return None
    return by_digest().get(digest_of(problem))


@functools.cache
def by_digest() -> dict[str, Published]:
    lines = Path(__file__).with_suffix(".csv").read_text().splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    return {row["digest"]: Published(row["instance"], int(row["profit"]), row["proven"] == "yes") for row in rows}
