"""Where in the ranges some settings lie, such as those that fail. It describes them, and tests nothing."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from hstl.algorithms.values import value_text
from hstl.studies.factors import Values
from hstl.text.display import listed

_MOST_TRIED, _MOST_SAID = 16, 3
_NEARLY_ALL = 0.9


def where(settings: list[Values], are_marked: np.ndarray) -> str:
    """By the fewest bounds that hold all the marked settings, and nearly no others."""
    distinct = list({repr(setting): place for place, setting in enumerate(settings)}.values())
    columns = {name: [settings[place][name] for place in distinct] for name in settings[0]}
    marked = are_marked[distinct]
    bounds = [each for name, values in columns.items() for each in _bounds(name, values, marked) if not each[1].all()]
    bounds = sorted(bounds, key=lambda bound: bound[1].sum())[:_MOST_TRIED]
    words, inside = list[str](), len(marked)
    for count in range(1, min(_MOST_SAID, len(bounds)) + 1):
        for chosen in itertools.combinations(bounds, count):
            if (size := int(np.all([holds for _, holds in chosen], axis=0).sum())) < inside:
                words, inside = [text for text, _ in chosen], size
        if marked.sum() >= _NEARLY_ALL * inside:
            break
    if not words or marked.sum() / inside < min(_NEARLY_ALL, max(0.5, 2 * marked.mean())):
        return "They lie in no one corner of the ranges."
    others = inside - int(marked.sum())
    rest = f"as {'does one other' if others == 1 else f'do {others:,} others'}" if others else "and no other has"
    return f"Each of them has {listed(words)}, {rest}."


def _bounds(name: str, values: list[Any], marked: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    if all(type(value) in (int, float) for value in values):
        numbers = np.array(values)
        low, high = numbers[marked].min().item(), numbers[marked].max().item()
        yield f"{name}{'=' if low == numbers.max() else ' at least '}{value_text(low)}", numbers >= low
        yield f"{name}{'=' if high == numbers.min() else ' at most '}{value_text(high)}", numbers <= high
    else:
        texts = np.array(list(map(value_text, values)))
        choices = sorted(set(texts[marked].tolist()))
        yield f"{name}={' or '.join(choices)}", np.isin(texts, choices)
