"""An exact method for choosing one option in each group, within a capacity.

Give a unit of weight a price. An option's *loss* is how far its profit, less its priced weight, is behind the best of
its group. No choice earns more than a ceiling less its losses. So dynamic programming need only follow choices with
little loss, and allows more until the best that it finds is close enough to the ceiling to be proven.
"""

import time

import numpy as np

from hstl.arrays import Floats, Ints

_MOST_STATES = 50_000_000  # Four bytes each.
_FIRST_ALLOWANCE, _GROWTH = 1e-7, 2.0  # The first is a share of the ceiling.


def best_choices(profits: Ints, weights: Ints, capacity: int, seconds: float) -> Ints | None:
    """Both have a row a group, whose first option weighs nothing. None if time or memory ran out."""
    deadline, price = time.monotonic() + seconds, _price(profits, weights, capacity)
    worths = profits - price * weights
    losses, ceiling = worths.max(axis=1, keepdims=True) - worths, worths.max(axis=1).sum() + price * capacity
    # Far more than all rounding errors together.
    margin = 4e-16 * (len(profits) + 10) * float(profits.sum() + price * (weights.sum() + capacity)) + 1e-9
    allowance = 1 + _FIRST_ALLOWANCE * ceiling
    while True:
        try:
            choices = _best_within(profits, weights, capacity, losses, allowance + margin, deadline)
        except TimeoutError:
            return None
        if choices is None:
            allowance *= _GROWTH
            continue
        needed = ceiling - int(profits[np.arange(len(choices)), choices].sum()) - 1  # A better one has no more loss.
        if needed <= allowance:
            return choices
        allowance = min(needed, _GROWTH * allowance)


def _price(profits: Ints, weights: Ints, capacity: int) -> float:
    """The lowest at which each group's favourite options fit together. Any price would give a true proof."""
    low, high = 0.0, float(profits.max()) + 1
    for _ in range(120):
        middle = (low + high) / 2
        favourites = (profits - middle * weights).argmax(axis=1)
        fits = weights[np.arange(len(weights)), favourites].sum() <= capacity
        low, high = (low, middle) if fits else (middle, high)
    return high


def _best_within(
    profits: Ints, weights: Ints, capacity: int, losses: Floats, allowance: float, deadline: float
) -> Ints | None:
    """Of the choices that fit, and whose losses add up to no more than the allowance."""
    is_open, choices = losses <= allowance, losses.argmin(axis=1)
    doubtful = np.flatnonzero(is_open.sum(axis=1) > 1)
    doubtful = doubtful[np.argsort(-np.sort(losses[doubtful], axis=1)[:, 1])]  # The lists stay short for longer.
    settled = np.flatnonzero(is_open.sum(axis=1) == 1)
    load, profit, loss = np.array([weights[settled, choices[settled]].sum()]), np.zeros(1, np.int64), np.zeros(1)
    origins, states = [], 0
    for group in doubtful:
        if time.monotonic() > deadline or states > _MOST_STATES:
            raise TimeoutError
        count = len(load)
        load, profit = (load + weights[group][:, None]).ravel(), (profit + profits[group][:, None]).ravel()
        loss = (loss + losses[group][:, None]).ravel()
        kept = np.flatnonzero((loss <= allowance) & (load <= capacity))
        kept = kept[np.argsort(load[kept], kind="stable")]
        # A state goes if a lighter one, or an equal one before it, earns as much.
        kept = kept[profit[kept] > np.maximum.accumulate(np.append(-1, profit[kept]))[:-1]]
        kept = kept[np.append(load[kept][1:] != load[kept][:-1], True)[: len(kept)]]
        load, profit, loss, states = load[kept], profit[kept], loss[kept], states + len(kept)
        origins.append((count, kept.astype(np.int32)))
    if not len(load) or load[-1] > capacity:
        return None
    state = len(load) - 1
    for group, (count, kept) in zip(doubtful[::-1], origins[::-1], strict=True):
        choices[group], state = divmod(int(kept[state]), count)
    return np.asarray(choices)
