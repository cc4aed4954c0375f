"""The language of layouts, such as `n capacity [weight profit]` or `n m [profit] [weight]* capacity*`."""

import re
from typing import NamedTuple

from hstl.errors import HstlError, unknown

_ONCE = ("n", "m", "count", "capacity", "optimum", "name", "_")
_FOR_EACH_ITEM = ("profit", "weight", "name", "solution", "_")
_FOR_EACH_CONSTRAINT = ("weight", "capacity", "_")
_PART = re.compile(r"(?:\[([^\[\]]*)\]|([^\s,\[\]()*]+))(\*?)")
_GROUP = re.compile(r"\(([^()*]*)\)\*")


class Part(NamedTuple):
    """One word, or those in a pair of brackets, where each may have a star of its own."""

    words: tuple[str, ...]
    for_each_item: bool = False
    for_each_constraint: bool = False
    shares_star: bool = False  # With the part before it, as in `([weight] capacity)*`.

    @property
    def is_rows(self) -> bool:
        return len(self.words) > 1

    def __str__(self) -> str:
        text = " ".join(self.words)
        return (f"[{text}]" if self.for_each_item else text) + ("*" if self.for_each_constraint else "")


Layout = tuple[Part, ...]


def own_layout(text: str) -> Layout:
    parts = []
    for number, piece in enumerate(_GROUP.split(text)):
        is_group = number % 2 == 1
        for place, (inside, word, star) in enumerate(_PART.findall(piece)):
            words = tuple((inside or word).replace(",", " ").split())
            parts.append(Part(words, not word, is_group or bool(star), is_group and place > 0))
    return tuple(parts)


def groups_of(layout: Layout) -> list[list[Part]]:
    groups: list[list[Part]] = []
    for part in layout:
        groups.append([*groups.pop(), part] if part.shares_star else [part])
    return groups


def without_stars(layout: Layout, constraints: int) -> Layout:
    def written_out(part: Part) -> Part:
        words = [word.removesuffix("*") for word in part.words for _ in range(constraints if "*" in word else 1)]
        return Part(tuple(words), part.for_each_item)

    parts: list[Part] = []
    for group in groups_of(layout):
        parts += [*map(written_out, group)] * (constraints if group[0].for_each_constraint else 1)
    return tuple(parts)


def words_of(layout: Layout) -> list[str]:
    return [word.removesuffix("*") for part in layout for word in part.words]


def spell(layout: Layout) -> str:
    texts = [[*map(str, group)] for group in groups_of(layout)]
    return " ".join(f"({' '.join(each).replace('*', '')})*" if len(each) > 1 else each[0] for each in texts)


def as_option(layout: Layout) -> str:
    """As a user would give it."""
    return f'--layout "{spell(layout)}"'


def parts_in(text: object) -> Layout:
    """Whatever its words are."""
    if not isinstance(text, str):
        raise HstlError(f'layout must be text, not {text!r}. In YAML, put it in quotes: layout: "[profit weight]".')
    layout = own_layout(text.lower())
    if _PART.sub("", _GROUP.sub(r" \1 ", text)).strip(" \t\n,") or not all(part.words for part in layout):
        raise HstlError(f'layout: cannot read {text!r}. It should look like "n capacity [weight profit]".')
    return layout


def parse_layout(text: object) -> Layout:
    """That of a plain knapsack."""
    layout = parts_in(text)
    for index, part in enumerate(layout):
        _check_part(part, words_of(layout[:index]))
    words = words_of(layout)
    if words.count("profit") > 1:
        raise HstlError("layout: several profits make a multi-objective problem. Keep one, and skip the others with _.")
    if "profit" not in words or "weight" not in words:
        raise HstlError('layout needs a profit and a weight, as in "[profit weight]" or "[profit] [weight]".')
    if repeated := next((word for word in ("n", "m", "optimum", "solution") if words.count(word) > 1), None):
        raise HstlError(f"layout: {repeated} may stand only once. Skip a value with _.")
    if "m" in words and "*" not in spell(layout):
        raise HstlError("layout: with m, a * must mark what comes once for each constraint, as in [weight]* capacity*.")
    return layout


def _check_part(part: Part, earlier: list[str]) -> None:
    for typed in part.words:
        word, stars = typed.removesuffix("*"), [typed.endswith("*"), part.for_each_constraint].count(True)
        if word in ("value", "values"):
            raise HstlError(f"layout: unknown word {typed!r}. Did you mean 'profit'?")
        if word not in _ONCE + _FOR_EACH_ITEM:
            raise HstlError(f"layout: {unknown('word', typed, dict.fromkeys(_ONCE + _FOR_EACH_ITEM))}")
        if word not in (_FOR_EACH_ITEM if part.for_each_item else _ONCE):
            raise HstlError(f"layout: {word} belongs {'outside' if part.for_each_item else 'inside'} brackets.")
        if stars > 1 or (stars and word not in _FOR_EACH_CONSTRAINT):
            raise HstlError(f"layout: only {', '.join(_FOR_EACH_CONSTRAINT)} can have a *, and only one; see {part}.")
        if stars and "m" not in earlier:
            raise HstlError(f"layout: {part} needs m, the number of constraints, before it.")
        if word == "count" and earlier:
            raise HstlError("layout: count, the number of instances, must come first.")
