"""What differs between problems: the ways in which a report can group them."""

import itertools
import math
from typing import Any

import numpy as np
import pandas as pd

from hstl.problems.general import GeneralProblem
from hstl.problems.problem import Problem
from hstl.results.grid import Invocation

from ..tables import natural_key

_TOTALS = ("capacity", "total_profit", "total_weight")
_NO_GROUP = "(none)"
_CHANCE_CORRELATION = 0.35
_WEAK_CORRELATIONS = 0.95, 0.995  # What the field calls weak is close to 1, and must not be taken for strong.


def features_of(problems: pd.DataFrame, stored: dict[str, Problem], invocations: list[Invocation]) -> pd.DataFrame:
    """A column for each feature that all have, and in which they differ."""
    groups = {key: group for each in invocations for key, group in each.config.get("groups", {}).items()}
    rows = [
        {"group": str(groups.get(key, _NO_GROUP)), "kind": kind} | _numbers(stored[key])
        for key, kind in zip(problems["id"], problems["kind"], strict=True)
    ]
    features = pd.DataFrame(rows, problems.index).dropna(axis=1)
    return features.loc[:, features.nunique() > 1]


def without_twins(features: pd.DataFrame) -> pd.DataFrame:
    """Of two that say the same, the first stays."""
    kept: dict[tuple[int, ...], Any] = {}
    for name, values in features.items():
        # Numbers that are all different still differ in their order.
        is_ordered = is_numeric(values) and values.nunique() > 2
        kept.setdefault(tuple(pd.factorize(values, sort=is_ordered)[0].tolist()), name)
    return features[list(kept.values())]


def separates(values: pd.Series, is_first: pd.Series) -> bool:
    """Whether this feature alone tells on which side a problem is. One that never repeats must do so by a cut."""
    first, second = values[is_first], values[~is_first]
    if is_numeric(values) and (first.max() < second.min() or second.max() < first.min()):
        return True
    return not first.isin(second).any() and 2 * values.nunique() <= len(values)


def _numbers(problem: Problem) -> dict[str, float]:
    """Rounded, so that problems which were made alike are alike."""
    numbers: dict[str, float] = {"items": problem.items, "constraints": problem.constraints}
    if isinstance(problem, GeneralProblem):
        own = problem.facts.features
        tightness = own.get("capacity", math.nan) / (own.get("total_weight") or math.nan)
        others = {name: float(f"{value:.2g}") for name, value in own.items() if name not in (*_TOTALS, "group", "kind")}
        return {**numbers, "tightness": round(tightness, 2)} | others | numbers
    totals = np.maximum(problem.weights.sum(axis=1), 1e-300)
    tightness = float(np.minimum(problem.capacities / totals, 1).mean())
    weights = (1 / totals) @ problem.weights
    varies = np.ptp(weights) > 0 and np.ptp(problem.profits) > 0
    correlation = float(np.corrcoef(problem.profits, weights)[0, 1]) if varies else 0.0
    is_weak = _WEAK_CORRELATIONS[0] < correlation < _WEAK_CORRELATIONS[1]
    rounded = round(correlation, 1) if abs(correlation) > _CHANCE_CORRELATION else 0.0
    correlation = 0.98 if is_weak else rounded
    return numbers | {"tightness": round(tightness, 2), "correlation": correlation + 0.0}


def is_numeric(values: pd.Series) -> bool:
    return bool(pd.api.types.is_numeric_dtype(values))


def span_of(values: pd.Series) -> str:
    return " to ".join(dict.fromkeys(f"{end:,.10g}" for end in (values.min(), values.max())))


def levels_of(values: pd.Series, most: int) -> dict[str, list[str]]:
    """The problems of each level. Numbers are joined into at most so many spans, with about as many problems each."""
    if not is_numeric(values):
        return {level: list(values.index[values == level]) for level in sorted(values.unique(), key=natural_key)}
    tops = np.unique(values if values.nunique() <= most else values.quantile(np.arange(1, most + 1) / most, "lower"))
    spans = (values[(values > low) & (values <= high)] for low, high in itertools.pairwise([-math.inf, *tops]))
    return {span_of(each): list(each.index) for each in spans}
