"""What the columns of an item table mean, from their headers."""

import functools
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

from hstl.errors import unknown
from hstl.problems.formats.options import FileFault, ReadOptions
from hstl.problems.formats.spelling import is_number

# Each tuple is tried in order, so `price` is a profit only when nothing better is there.
_PROFIT = ({"profit", "value", "benefit", "utility", "reward", "revenue", "gain", "worth"}, {"p"}, {"v", "val"},
           {"price", "score", "point"})  # fmt: skip
_WEIGHT = ({"weight", "volume", "mass", "size", "resource", "constraint", "w", "wt", "vol"}, {"cost"})
_NAME = ({"name"}, {"item", "product", "label", "title"}, {"description"}, {"id"})
_CAPACITY = {"capacity", "capacitie", "cap", "limit", "budget", "max", "maximum"}
_DERIVED = {"per", "ratio", "density", "total", "cumulative", "optimal", "best"}
MOST_HEADERS, _LONGEST_HEADER = 5_000, 300
_ONE_GOAL = "A multi-objective problem is another one, which hstl does not solve."


class Columns(NamedTuple):
    profit: int
    weights: list[int]
    name: int | None
    capacities: list[int]


def words(header: Any) -> list[str]:
    """`Item Weights (kg)` and `itemWeight` both give item, weight."""
    return list(_words(str(header or "")[:_LONGEST_HEADER]))


@functools.lru_cache(maxsize=10_000)
def _words(header: str) -> tuple[str, ...]:
    text = re.sub(r"\(.*?\)|\[.*?\]", " ", unicodedata.normalize("NFKC", header))
    found = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text).casefold())
    return tuple(word[:-1] if word.endswith("s") and word not in ("mass", "s") else word for word in found)


def units_in(titles: Sequence[str]) -> set[str]:
    """`Weight (KG)` gives kg."""
    return {unit.lower() for title in titles for unit in re.findall(r"\((.+?)\)", title)}


def names_capacity(header: Any) -> bool:
    return bool(_CAPACITY.intersection(words(header)))


def labels_capacity(cell: Any) -> bool:
    """Stricter, for a cell among the items, where a `baseball cap` or a `budget phone` is no capacity."""
    found = {word for word in words(cell) if not word.isdigit()}
    return bool(found & _CAPACITY - {"cap"}) and found <= _CAPACITY | _WEIGHT[0] | {"knapsack", "total", "allowed"}


def names_profit(header: Any) -> bool:
    return bool(_matching([header], _PROFIT, _WEIGHT[0]))


def names_weight(header: Any) -> bool:
    return bool(_matching([header], _WEIGHT, _PROFIT[0]))


def _matching(header: Sequence[Any], tiers: Sequence[set[str]], unless: set[str]) -> list[int]:
    titles = [set(words(title)) for title in header]
    excluded = unless | _CAPACITY | _DERIVED
    for tier in tiers:
        if found := [index for index, title in enumerate(titles) if title & tier and not title & excluded]:
            return found
    return []


def _named(header: Sequence[Any], name: str) -> list[int]:
    wanted = str(name).strip().casefold()
    found = [index for index, title in enumerate(header) if str(title).strip().casefold() == wanted]
    if found or not wanted.isdecimal() or len(wanted) > 9 or not 1 <= int(wanted) <= len(header):
        return found
    title = header[int(wanted) - 1]  # By its number, from 1.
    return [] if title in (None, "") or is_number(title) else [int(wanted) - 1]


def _profits(header: Sequence[Any], options: ReadOptions) -> list[int]:
    if options.profit_column is not None:
        return _named(header, options.profit_column)
    found = _matching(header, _PROFIT, _WEIGHT[0])
    return [index for index in found if len(words(header[index])) == 1] or found


def _weights(header: Sequence[Any], options: ReadOptions) -> list[int]:
    if options.weight_columns:
        found = [_named(header, name) for name in options.weight_columns]
        return [index for indices in found for index in indices] if all(found) else []
    return _matching(header, _WEIGHT, _PROFIT[0])


def is_header(row: Sequence[Any], options: ReadOptions) -> bool:
    return len(row) <= MOST_HEADERS and bool(_profits(row, options) and _weights(row, options))


def find_columns(header: Sequence[Any], options: ReadOptions, place: int | str) -> Columns:
    profits, weights = _profits(header, options), _weights(header, options)
    if len(profits) > 1:
        choices = " and ".join(repr(header[index]) for index in profits)
        raise FileFault(f"{choices} could each be the profit; choose with --profit-column. {_ONE_GOAL}", place)
    if not options.weight_columns:
        weights = [index for index in weights if index != profits[0]]
    if not weights or len({str(header[index]).casefold() for index in weights}) < len(weights):
        raise FileFault("the weight columns need distinct headers of their own.", place)
    taken = {*profits, *weights}
    if options.name_column is None:
        others = ["" if index in taken else title for index, title in enumerate(header)]
        names = _matching(others, _NAME, set())
    elif not (names := _named(header, options.name_column)):
        raise FileFault(f"name_column: {unknown('column', options.name_column, map(str, header))}", place)
    capacities = [index for index, title in enumerate(header) if names_capacity(title) and index not in taken]
    return Columns(profits[0], weights, names[0] if names else None, capacities)


def no_header(row: Sequence[Any], options: ReadOptions, place: int | str | None) -> FileFault:
    titles = [str(title)[:40] for title in row[:30] if title not in (None, "")]
    for name in (options.profit_column, *(options.weight_columns or ())):
        if name is not None and not _named(row, name):
            if str(name).isdecimal():
                return FileFault(f"there is no column {name}: the rows have {len(row)}, counted from 1.", place)
            return FileFault(str(unknown("column", name, titles)), place)
    return FileFault(
        f"found neither a known layout nor a header with a profit and a weight column, only {titles}. "
        "Name or number the columns with --profit-column and --weight-columns "
        "(in a sweep, profit_column= and weight_columns=).",
        place,
    )
