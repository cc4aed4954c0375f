"""Sobol and Morris measures of a noisy response. Rows are a design's settings, columns replicate seeds.

Noise makes any two settings differ, which inflates both measures. The scatter of a difference between
seeds shows by how much: that is the noise floor. It also holds when settings share their seeds.
"""

import math
import warnings

import numpy as np
import pandas as pd
from SALib.analyze import morris, sobol
from scipy import stats

from hstl.arrays import Floats

from ..statistics.inference import ALPHA

_RESAMPLES = 1000
_LEAST_SOBOL, _USUAL_SOBOL = 32, 256
_LEAST_MORRIS, _USUAL_MORRIS = 10, 40
_TOLERATED_ERROR, _USEFUL_WIDTH = 0.15, 0.4


def _cube(names: list[str]) -> dict[str, object]:
    return {"num_vars": len(names), "names": names, "bounds": [[0, 1]] * len(names)}


def _noise_of_mean(replicates: Floats) -> Floats:
    """The variance that noise leaves in a mean over the last axis. One seed cannot show it."""
    seeds = replicates.shape[-1]
    return np.asarray(replicates.var(axis=-1, ddof=1) / seeds if seeds > 1 else np.zeros(replicates.shape[:-1]))


def _above_noise(differences: Floats) -> list[bool | None]:
    """Whether each factor's squared differences exceed their noise, by a t-test with Bonferroni's correction."""
    count, factors, seeds = differences.shape
    if seeds < 2:
        return [None] * factors
    excess = differences.mean(axis=2) ** 2 - _noise_of_mean(differences)
    margin = stats.t.ppf(1 - ALPHA / factors, count - 1) * excess.std(axis=0, ddof=1) / math.sqrt(count)
    return [bool(above) for above in excess.mean(axis=0) > margin + 1e-12 * np.abs(excess).max()]


def sobol_indices(names: list[str], responses: Floats) -> pd.DataFrame:
    """Indices of the noise-free response, with 95% bootstrap intervals, and SALib's plain ones beside them."""
    # A seed that is lucky at every setting is not noise between settings.
    responses = responses - responses.mean(axis=0)
    blocks = responses.reshape(-1, len(names) + 2, responses.shape[1])  # A, A with each column of B, then B.
    differences = blocks[:, 1:-1] - blocks[:, :1]
    means, noise, difference_noise = (
        blocks.mean(axis=2),
        _noise_of_mean(blocks[:, [0, -1]]),
        _noise_of_mean(differences),
    )

    def estimate(rows: np.ndarray) -> tuple[Floats, ...]:
        a, mixed, b = means[rows, 0], means[rows, 1:-1], means[rows, -1]
        variance = np.concatenate([a, b]).var()
        if variance == 0:
            return (np.zeros(len(names)),) * 5
        first, total = (
            np.array([f(a, column, b) for column in mixed.T]).ravel() for f in (sobol.first_order, sobol.total_order)
        )
        floor = difference_noise[rows].mean(axis=0) / (2 * variance)
        signal = max(1 - noise[rows].mean() / variance, 0.05)  # Nearly pure noise must not be magnified.
        return first / signal, (total - floor) / signal, first, total, floor

    first, total, raw_first, raw_total, floor = estimate(np.arange(len(blocks)))
    draws = np.random.default_rng(0).integers(len(blocks), size=(_RESAMPLES, len(blocks)))
    low, high = np.quantile([estimate(rows)[:2] for rows in draws], [ALPHA / 2, 1 - ALPHA / 2], axis=0)
    return pd.DataFrame(
        {
            "parameter": names,
            "first_order": first,
            "total_order": total,
            "significant": _above_noise(differences),
            "first_low": low[0],
            "first_high": high[0],
            "total_low": low[1],
            "total_high": high[1],
            "raw_first_order": raw_first,
            "raw_total_order": raw_total,
            "noise_floor": floor if responses.shape[1] > 1 else math.nan,
        }
    )


def sobol_samples_needed(found: pd.DataFrame, samples: int) -> int | None:
    """None if there are enough: no interval is wider than all that a share can be, and no estimate far outside it."""
    widest = max((found[f"{order}_high"] - found[f"{order}_low"]).max() for order in ("first", "total"))
    estimates = found[["first_order", "total_order"]].to_numpy()
    if samples >= _LEAST_SOBOL and widest <= 1 and np.abs(estimates - 0.5).max() <= 0.5 + _TOLERATED_ERROR:
        return None
    # A small study's intervals are swollen by its rare bad settings, and narrow about in proportion to its size.
    return int(2 ** math.ceil(math.log2(max(_USUAL_SOBOL, 2 * samples, samples * widest / _USEFUL_WIDTH))))


def morris_samples_needed(trajectories: int) -> int | None:
    return _USUAL_MORRIS if trajectories < _LEAST_MORRIS else None


def morris_measures(names: list[str], shares: Floats, levels: int, responses: Floats) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore"):  # A flat response divides by zero, and is reported as flat.
        found = morris.analyze(_cube(names), shares, responses.mean(axis=1), num_levels=levels, seed=1)
    paths = responses.reshape(-1, len(names) + 1, responses.shape[1])
    moved = np.abs(np.diff(shares.reshape(len(paths), -1, len(names)), axis=1)).argmax(axis=2)
    differences = np.take_along_axis(np.diff(paths, axis=1), moved.argsort(axis=1)[:, :, None], axis=1)
    # The mean absolute effect that noise alone would give, if it were normal.
    floor = np.sqrt(2 / math.pi * _noise_of_mean(differences)).mean(axis=0) / (levels / (2 * (levels - 1)))
    mu_star, margin = np.asarray(found["mu_star"]), np.asarray(found["mu_star_conf"])
    return pd.DataFrame(
        {
            "parameter": names,
            "significant": _above_noise(differences),
            "mu_star": mu_star,
            "mu_star_low": np.maximum(mu_star - margin, 0),
            "mu_star_high": mu_star + margin,
            "sigma": np.asarray(found["sigma"]),
            "noise_floor": floor if responses.shape[1] > 1 else math.nan,
        }
    )


def level_effect(by_level: Floats) -> dict[str, float]:
    """For a grid or one-at-a-time study. Rows are a factor's values, averaged over the other factors."""
    spread = float(np.ptp(by_level.mean(axis=1)))
    levels, seeds = by_level.shape
    if seeds < 2 or levels < 2:
        return {"spread": spread, "noise_floor": math.nan, "p": math.nan}
    # Two-way analysis of variance, with seeds as blocks.
    effects = by_level.mean(axis=1) - by_level.mean()
    freedom = (levels - 1) * (seeds - 1)
    noise = float(((by_level - by_level.mean(axis=0) - effects[:, None]) ** 2).sum() / freedom)
    if spread < 1e-11 or noise == 0:
        return {"spread": spread, "noise_floor": 0.0, "p": float(spread < 1e-11)}
    floor = stats.studentized_range.ppf(1 - ALPHA, levels, freedom) * math.sqrt(noise / seeds)
    p = stats.f.sf(seeds * (effects**2).sum() / (levels - 1) / noise, levels - 1, freedom)
    return {"spread": spread, "noise_floor": float(floor), "p": float(p)}
