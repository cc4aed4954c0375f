"""Layouts for other kinds, such as `n m [profit] capacity [weight] (pair pair)*`. The words name the kind's data."""

import math
import re
import warnings
from collections import defaultdict
from typing import Any

import numpy as np

from hstl.arrays import Ints
from hstl.errors import HstlError, unknown
from hstl.kinds.reading import ShippedKind, check_lines, has_rows, whole_numbers
from hstl.problems.formats.catalogue import ROWS
from hstl.problems.formats.words import Part, groups_of, parts_in, spell, words_of
from hstl.problems.kind import Kind, data_names
from hstl.problems.shipped import name_of_kind

_LABEL = re.compile(r"^[ \t]*[^\W\d][\w ]{0,40}[:=](?=[\d \t,-]*$)", re.MULTILINE)
_SIZES = ("n", "m")
Sizes = dict[str, int]


def read_by_layout(kind: type[Kind], layout: str, text: str) -> Kind:
    text = _LABEL.sub("", text)
    instance, ends = _fitted(kind, layout, whole_numbers(text))
    try:
        check_lines(text, ends)
    except ValueError as fault:
        warnings.warn(f"it is read as the layout says, though {fault}", stacklevel=1)
    return instance


def offer(kind: type[Kind], text: str) -> str:
    """Those of a kind's other layouts that fit a file which it has refused."""
    if not issubclass(kind, ShippedKind):
        return ""
    try:
        numbers = whole_numbers(text)
    except ValueError:
        return ""
    fitting = []
    for layout in kind.other_layouts:
        try:
            with warnings.catch_warnings(action="ignore"):
                instance, ends = _fitted(kind, layout, numbers)
            check_lines(text, ends, strictly=True)
        except ValueError:
            continue
        if ROWS in ends and not has_rows(text, ends[ROWS] - 2 * instance.items, instance.items, 2):
            continue
        fitting.append(f'\n  --kind {name_of_kind(kind)} --layout "{layout}"')
    return f"If one of these says what its numbers are, give it:{''.join(fitting)}" if fitting else ""


def _fitted(kind: type[Kind], layout: str, numbers: Ints) -> tuple[Kind, dict[str, int]]:
    """With the position at which each part ends."""
    names, groups = _names_by_word(kind), groups_of(parts := parts_in(layout))
    _check_words(words_of(parts), names, groups)
    sizes: Sizes = {}
    pieces, ends, position = defaultdict[str, list[Any]](list), dict[str, int](), 0
    for index, group in enumerate(groups):
        for size in sorted(_sizes_needed(group) - sizes.keys()):
            sizes[size] = _size_that_uses_all(size, groups[index:], sizes, len(numbers) - position)
        title = spell(tuple(group))
        if (length := _length(group, sizes)) > len(numbers) - position:
            raise ValueError(
                f"the data ends early: {title} needs {length:,}, and {len(numbers) - position:,} are left."
            )
        for word, values in _cut(group, numbers[position : position + length], sizes):
            if word in _SIZES and (int(values) < 0 or sizes.setdefault(word, int(values)) != values):
                raise ValueError(f"{word} cannot be {values}.")
            if word in names:
                pieces[names[word]].append(values)
        position += length
        ends[title if title not in ends else f"{title} again ({index + 1})"] = position
    if position < len(numbers):
        raise ValueError(f'"{layout}" takes {position:,} numbers, but the file has {len(numbers):,}.')
    data: dict[str, Any] = {
        name: each[0] if len(each) == 1 else np.stack(each, axis=-1) for name, each in pieces.items()
    }
    return kind.from_layout(**data) if issubclass(kind, ShippedKind) else kind(**data), ends


def _names_by_word(kind: type[Kind]) -> dict[str, str]:
    """`profit` stands for `profits` too."""
    names = [*data_names(kind), *(kind.other_words if issubclass(kind, ShippedKind) else ())]
    return {name.lower().removesuffix("s"): name for name in names} | {name.lower(): name for name in names}


def _check_words(words: list[str], names: dict[str, str], groups: list[list[Part]]) -> None:
    if strays := [word for word in words if word not in (*_SIZES, "_", *names)]:
        singulars = {name: word for word, name in reversed(names.items())}.values()
        raise HstlError(f"layout: {unknown('word', strays[0], [*_SIZES, *singulars, '_'])}")
    for group in groups:
        if _sizes_needed(group) and set(_SIZES).intersection(words_of(tuple(group))):
            raise HstlError("layout: n and m stand alone, outside brackets and without a *.")


def _sizes_needed(group: list[Part]) -> set[str]:
    needed = {"n"} if any(part.for_each_item for part in group) else set()
    return needed | {"m"} if "*" in spell(tuple(group)) else needed


def _shape(part: Part, sizes: Sizes) -> tuple[int, ...]:
    """Of one of its turns."""
    width = sum(sizes["m"] if word.endswith("*") else 1 for word in part.words)
    return (sizes["n"], width) if part.for_each_item else (width,)


def _length(group: list[Part], sizes: Sizes) -> int:
    turns = sizes["m"] if group[0].for_each_constraint else 1
    return turns * sum(math.prod(_shape(part, sizes)) for part in group)


def _size_that_uses_all(size: str, groups: list[list[Part]], sizes: Sizes, left: int) -> int:
    if len(set().union(*map(_sizes_needed, groups)) - sizes.keys()) > 1:
        raise HstlError("layout: n or m must stand before what it counts.")
    without, with_one = (sum(_length(group, sizes | {size: count}) for group in groups) for count in (0, 1))
    if with_one == without or left < without or (left - without) % (with_one - without):
        raise ValueError(f"its numbers do not come out even for any {size}.")
    return (left - without) // (with_one - without)


def _cut(group: list[Part], numbers: Ints, sizes: Sizes) -> list[tuple[str, Any]]:
    """Each word's values. A matrix has a row for each item, whichever way the file has it."""
    lengths = [math.prod(_shape(part, sizes)) for part in group]
    turns = numbers.reshape((sizes["m"], sum(lengths)) if group[0].for_each_constraint else (sum(lengths),))
    found = []
    for part, own in zip(group, np.split(turns, np.cumsum(lengths)[:-1], axis=-1), strict=True):
        cells, column = own.reshape(*turns.shape[:-1], *_shape(part, sizes)), 0
        for word in part.words:
            is_starred = word.endswith("*")
            values = cells[..., column : column + sizes["m"]] if is_starred else cells[..., column]
            has_turns_first = group[0].for_each_constraint and part.for_each_item
            found.append((word.removesuffix("*"), values.swapaxes(0, 1) if has_turns_first else values))
            column += sizes["m"] if is_starred else 1
    return found
