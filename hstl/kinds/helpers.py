"""What kinds have in common: checking data, lists of neighbours, and random data."""

import warnings
from typing import Any, NamedTuple

import numpy as np

import hstl
from hstl.arrays import Ints
from hstl.kinds.reading import as_lines, first_numbers, in_parts, whole_numbers  # noqa: F401 (for copies of our kinds)

MAX_PAIRS = 20_000_000
MAX_GENERATED_ITEMS = 20_000  # Of the kinds that draw for every two items.
_LARGEST_SUM = 2**50


def whole(name: str, values: Any, shape: tuple[int, ...], *, may_be_negative: bool = False) -> Ints:
    """The values as integers, if they have this shape. In it, -1 stands for any length."""
    array = np.asarray(values)
    array = array.reshape(0, shape[1]) if not array.size and shape[0:1] == (-1,) and len(shape) == 2 else array
    if array.ndim != len(shape) or any(wanted not in (-1, got) for wanted, got in zip(shape, array.shape, strict=True)):
        wanted = " x ".join("any number" if length < 0 else f"{length:,}" for length in shape) or "one number"
        wanted = "one list" if shape == (-1,) else wanted
        raise ValueError(f"{name} has the shape {array.shape}, but should be {wanted}.")
    if array.dtype.kind == "f" and (array != np.round(array)).any():
        raise ValueError(f"{name} must be whole numbers. Multiply them by 10 or 100.")
    if not may_be_negative and (array < 0).any():
        raise ValueError(f"{name} must not be negative, but has {array.min()}.")
    if max(
        float(array.sum(dtype=np.float64, where=side)) * sign for side, sign in ((array > 0, 1), (array < 0, -1))
    ) >= (_LARGEST_SUM):
        raise ValueError(f"{name} must add up to less than 2^50.")
    return array.astype(np.int64, copy=False)


def check_pairs(pairs: Ints, items: int, first_item: int = 0) -> None:
    if len(pairs) > MAX_PAIRS:
        raise ValueError(f"it has {len(pairs):,} pairs, and the limit is {MAX_PAIRS:,}.")
    is_outside = ((pairs < first_item) | (pairs >= items + first_item)).any(axis=1)
    faults = {f"names no item: they are numbered from {first_item} to {items + first_item - 1}": is_outside}
    for fault, is_wrong in (faults | {"names one item twice": pairs[:, 0] == pairs[:, 1]}).items():
        if is_wrong.any():
            raise ValueError(f"pair {is_wrong.argmax() + 1:,}, {tuple(pairs[is_wrong.argmax()].tolist())}, {fault}.")


def pairs_from_0(pairs: Any, stated_from_0: Any, items: int, width: int = 2) -> Ints:
    """Of a file, where items are counted from 1 unless a 0 stands among them. Further columns stay as they are."""
    if (pairs is None) == (stated_from_0 is None):
        raise ValueError(
            f"the layout needs ({' '.join(['pair'] * width)})*. If items count from 0, each of those is pair0."
        )
    rows = whole("pairs", stated_from_0 if pairs is None else pairs, (-1, width), may_be_negative=True).copy()
    ends = rows[:, :2]
    first_item = 0 if pairs is None or (0 in ends and items not in ends) else 1
    check_pairs(ends, items, first_item)
    if first_item and len(rows) and items not in ends:
        advice = "If they count from 0, give a layout with pair0 for pair."
        warnings.warn(f"its pairs name neither item 0 nor the last, and were counted from 1. {advice}", stacklevel=1)
    ends -= first_item
    return rows


class Links(NamedTuple):
    """For each source, a list of targets, all in one array."""

    starts: Ints
    targets: np.ndarray


def links(sources: Any, targets: Any, count: int) -> Links:
    """From two arrays with an entry for each link. Sources are below `count`, and a repeated link counts once."""
    keys = np.left_shift(sources, 32, dtype=np.int64)
    keys |= targets
    keys.sort()
    if (is_repeated := keys[1:] == keys[:-1]).any():
        keys = keys[np.append(True, ~is_repeated)]
    return Links(np.searchsorted(keys, np.arange(count + 1) << 32), keys.astype(np.uint32))


def linked(all_links: Links, source: Any) -> np.ndarray:
    """Its targets, in rising order."""
    return all_links.targets[all_links.starts[source] : all_links.starts[source + 1]]


def by_efficiency(profits: Any, weights: Any) -> Ints:
    """The items, from the most profit for their weight to the least."""
    return np.argsort(-(profits / np.maximum(weights, 1e-9)), kind="stable")


def plain_bound(profits: Ints, weights: Ints, capacity: int) -> int:
    """That of a plain knapsack."""
    return int(hstl.solve(hstl.Problem(profits, weights, capacity), time_limit=0).bound)


def share_of(total: int, tightness: float) -> int:
    return int(total) * round(_share("tightness", tightness) * 10**6) // 10**6


def coins(draw: Any, chance: float, count: int) -> np.ndarray:
    return np.asarray(draw(1, 10**6, count) <= round(_share("density", chance) * 10**6))


def random_pairs(draw: Any, items: int, density: float) -> Ints:
    """Each pair of items, with this chance."""
    if items > MAX_GENERATED_ITEMS or _share("density", density) * items * (items - 1) / 2 > MAX_PAIRS:
        raise ValueError(f"the limits are {MAX_GENERATED_ITEMS:,} items and {MAX_PAIRS:,} pairs.")
    later = [item + 1 + np.flatnonzero(coins(draw, density, items - 1 - item)) for item in range(items)]
    return np.column_stack([np.repeat(np.arange(items), list(map(len, later))), np.concatenate(later)])


def _share(name: str, value: float) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1:
        raise ValueError(f"{name} must be from 0 to 1, not {value!r}.")
    return value


def totals(profits: Ints, weights: Ints, capacity: int) -> dict[str, float]:
    return {"capacity": capacity, "total_profit": int(profits.sum()), "total_weight": int(weights.sum())}
