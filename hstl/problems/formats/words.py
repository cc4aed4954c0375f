"""The language of layouts, such as `n capacity [weight profit]`.

Our own layouts have four more words: `m`, the number of constraints; `*`, once for each of them; `count`, of
instances; and `solution`.
"""

import re
from typing import NamedTuple

from hstl.errors import HstlError, unknown

_ONCE, _FOR_EACH_ITEM = ("n", "capacity", "optimum", "name", "_"), ("profit", "weight", "name", "_")
_PART = re.compile(r"(?:\[([^\[\]]*)\]|([^\s,\[\]*]+))(\*?)")


class Part(NamedTuple):
    words: tuple[str, ...]
    for_each_item: bool = False
    for_each_constraint: bool = False

    @property
    def is_rows(self) -> bool:
        return len(self.words) > 1

    def __str__(self) -> str:
        text = " ".join(self.words)
        return (f"[{text}]" if self.for_each_item else text) + "*" * self.for_each_constraint


Layout = tuple[Part, ...]


def own_layout(text: str) -> Layout:
    return tuple(
        Part(tuple((inside or word).replace(",", " ").split()), not word, bool(star))
        for inside, word, star in _PART.findall(text)
    )


def words_of(layout: Layout) -> list[str]:
    return [word for part in layout for word in part.words]


def spell(layout: Layout) -> str:
    return " ".join(map(str, layout))


def as_option(layout: Layout) -> str:
    """As a user would give it."""
    return '--layout "{}"'.format(spell(layout).replace("solution", "_"))


def parse_layout(text: object) -> Layout:
    if not isinstance(text, str):
        raise HstlError(f'layout must be text, not {text!r}. In YAML, put it in quotes: layout: "[profit weight]".')
    layout = own_layout(text.lower())
    if "*" in text or _PART.sub("", text).strip(" \t\n,") or not all(part.words for part in layout):
        raise HstlError(f'layout: cannot read {text!r}. It should look like "n capacity [weight profit]".')
    for part in layout:
        for word in part.words:
            if word not in _ONCE + _FOR_EACH_ITEM:
                raise HstlError(f"layout: {unknown('word', word, dict.fromkeys(_ONCE + _FOR_EACH_ITEM))}")
            if word not in (_FOR_EACH_ITEM if part.for_each_item else _ONCE):
                raise HstlError(f"layout: {word} belongs {'outside' if part.for_each_item else 'inside'} brackets.")
    words = words_of(layout)
    if words.count("profit") > 1:
        raise HstlError("layout: several profits make a multi-objective problem. Keep one, and skip the others with _.")
    if "profit" not in words or "weight" not in words:
        raise HstlError('layout needs a profit and a weight, as in "[profit weight]" or "[profit] [weight]".')
    if repeated := next((word for word in ("n", "optimum") if words.count(word) > 1), None):
        raise HstlError(f"layout: {repeated} may stand only once. Skip a value with _.")
    return layout
