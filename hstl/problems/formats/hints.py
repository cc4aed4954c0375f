"""Layouts to offer for a file that was not understood. Each reads all of it into a sensible problem."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hstl.arrays import Floats
from hstl.problems.formats.layout import Instance, fit_as_told
from hstl.problems.formats.numbers import Numbers
from hstl.problems.formats.options import FileFault
from hstl.problems.formats.order import swapped, weight_is_first
from hstl.problems.formats.words import Layout, as_option, own_layout, spell, words_of

_MOST_OFFERED, _INSTANCES_JUDGED = 4, 20
_LEAST_SHARE_FITTING = 0.75  # Of the items, each on its own.
_ONE_CONSTRAINT = ("n capacity {}", "capacity n {}", "n {} capacity")
_SEVERAL = ("{} capacity*", "capacity* {}")
_WEIGHTS = ("[weight]*", "[weight*]")


def _candidates() -> Iterator[str]:
    """None passes over a value, which might be what makes it another kind of problem."""
    bodies = [frame.format(each) for each in ("[profit] [weight]", "[profit weight]") for frame in _ONE_CONSTRAINT]
    several = [f"[profit] capacity* {weights}" for weights in _WEIGHTS] + ["[weight]* capacity* [profit]"]
    several += ["[profit] ([weight] capacity)*", "[profit] (capacity [weight])*"]
    for items in (*(f"[profit] {weights}" for weights in _WEIGHTS), "[profit weight*]", "[weight* profit]"):
        several += [frame.format(items) for frame in _SEVERAL]
    bodies += [f"{sizes} {body}" for sizes in ("n m", "m n", "n m optimum", "m n optimum") for body in several]
    for body in bodies:
        yield from (body, f"count {body}") if "optimum" in body else (body, f"{body} optimum", f"count {body}")


class Doubts(NamedTuple):
    """About a reading that makes a sensible problem. Of two readings, the lesser is the likelier."""

    breaks_within_lines: int
    has_oversized_items: bool
    lacks_evidence: bool


def doubts_about(instance: Instance, numbers: Numbers) -> Doubts | None:
    """None if it is senseless: few items fit, or all together, or the file's own evidence is against it."""

    def read(word: str) -> Floats:
        return np.array([numbers.floats[span.start : span.stop : span.step] for span in instance.positions(word)])

    [profits], weights, capacities = read("profit"), read("weight"), read("capacity")
    if numbers.texts or len(weights) != len(capacities) or min(profits.min(), weights.min()) < 0:
        return None
    fitting = (weights <= capacities).all(axis=0)
    best_item, is_binding = profits[fitting].max(initial=0), (weights @ fitting > capacities[:, 0]).any()
    is_reachable = all(each == 0 or best_item <= each <= profits.sum() for each in read("optimum"))
    is_swapped = weight_is_first(instance, numbers) if len(weights) == 1 else None
    if fitting.mean() < _LEAST_SHARE_FITTING or not (best_item and is_binding and is_reachable) or is_swapped:
        return None
    return Doubts(_breaks_within_lines(instance, numbers), not fitting.all(), is_swapped is None)


def _breaks_within_lines(instance: Instance, numbers: Numbers) -> int:
    """How often the layout goes against the file's lines: each part, and each row, should have lines of its own."""
    if numbers.is_one_column:
        return 0
    breaks = 0
    for part, span in instance.spans:
        if part.for_each_item:
            breaks += not (numbers.starts_line(span.start) and numbers.starts_line(span.stop))
        if part.is_rows:
            breaks += numbers.lines_alike(numbers.line_at(span.start), len(part.words)) * len(part.words) < len(span)
    # Vectors are wrapped alike, and not so that they look like rows of two.
    widths = {numbers.widths[numbers.line_at(span.start)] for span in instance.vectors if len(span) > 2}
    return breaks + (len(widths) > 1) + (2 in widths)


def _likeliest(numbers: Numbers, first: Iterable[Layout] = ()) -> dict[Layout, Doubts]:
    found: dict[Layout, Doubts] = {}
    for layout in dict.fromkeys((*first, *map(own_layout, _candidates()))):
        for order in (layout,) if "m" in words_of(layout) else (layout, swapped(layout)):
            try:
                instances = fit_as_told(order, numbers, repeats=False)
            except FileFault:
                break
            doubts = [doubts_about(each, numbers) for each in instances[:_INSTANCES_JUDGED]]
            if doubts[0] and all(doubts):
                found[order] = doubts[0]
    return {layout: doubts for layout, doubts in found.items() if doubts == min(found.values())}


def _as_options(layouts: Iterable[Layout]) -> str:
    return " or ".join(map(as_option, list(layouts)[:_MOST_OFFERED])) + " (in a sweep, layout=)"


def offer(numbers: Numbers, first: Iterable[Layout] = ()) -> str:
    """The sentence with the hints, or the one that says that there are none."""
    if layouts := _likeliest(numbers, first):
        return f"It can be read with {_as_options(layouts)}. Check the result with `hstl inspect`."
    return (
        "No layout that we tried makes a sensible problem of it, so it may be another kind of problem. "
        "If it is not, describe it with --layout, or number its columns with --profit-column and --weight-columns."
    )


def second_thoughts(layout: Layout, instance: Instance, numbers: Numbers) -> list[str]:
    """With several constraints, many layouts hold equally many numbers. Warns if another suits the file as well."""
    own, weights = doubts_about(instance, numbers), instance.positions("weight")
    width = numbers.widths[numbers.line_at(weights[0].start)]
    could_be_rows = width < len(weights[0]) and width - len(weights) in (0, 1)
    if own and not own.breaks_within_lines and not could_be_rows:
        return []
    others = _likeliest(numbers).items()
    better = [each for each, doubts in others if not doubts.breaks_within_lines and each != layout]
    if better and not own:
        raise FileFault(f'read as "{spell(layout)}", it makes no sense. It can be read with {_as_options(better)}.')
    if better:
        return [f'it was read as "{spell(layout)}", but it may need {_as_options(better)}.']
    return [] if own else [f'read as "{spell(layout)}", few items fit, or all do. It may be another kind of problem.']
