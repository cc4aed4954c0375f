"""Layouts to offer for a file that was not understood. Each reads all of it into a sensible problem."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from hstl.arrays import Floats
from hstl.problems.decimals import as_decimal
from hstl.problems.formats.catalogue import offered
from hstl.problems.formats.frames import frame_in
from hstl.problems.formats.layout import Instance, fit, fit_as_told
from hstl.problems.formats.numbers import Numbers
from hstl.problems.formats.options import FileFault, ReadOptions
from hstl.problems.formats.order import swapped, weight_is_first
from hstl.problems.formats.splitting import split_at_spaces, without_labels
from hstl.problems.formats.words import Layout, as_option, own_layout, spell, words_of
from hstl.problems.problem import several_knapsacks
from hstl.text.display import listed

_MOST_OFFERED, _INSTANCES_JUDGED = 4, 20
_LEAST_SHARE_FITTING = 0.75  # Of the items, each on its own.
_NO_CAPACITY = re.compile(r"(optim|best|seed).*[:=]", re.IGNORECASE)
_LABELLED = re.compile(r"^[^\d\n]{1,80}[:=][ \t\[({]*\d", re.MULTILINE)


class Doubts(NamedTuple):
    """About a reading that makes a sensible problem. Of two readings, the lesser is the likelier."""

    breaks_within_lines: int
    lacks_count: bool
    has_oversized_items: bool
    lacks_evidence: bool


def doubts_about(instance: Instance, numbers: Numbers) -> Doubts | None:
    """None if it is senseless: few items fit, or all together, or the file's own evidence is against it."""

    def read(word: str) -> Floats:
        return np.array([numbers.floats(span) for span in instance.positions(word)])

    [profits], weights, capacities = read("profit"), read("weight"), _capacities(instance, numbers)
    has_texts = len(numbers.texts) > sum(map(len, instance.positions("name")))
    if has_texts or len(weights) != len(capacities) or min(profits.min(), weights.min()) < 0:
        return None
    fitting = (weights <= capacities[:, None]).all(axis=0)
    best_item, is_binding = profits[fitting].max(initial=0), (weights[:, fitting].sum(axis=1) > capacities).any()
    is_reachable = all(each == 0 or best_item <= each <= profits.sum() for each in read("optimum"))
    is_swapped = weight_is_first(instance, numbers) if len(weights) == 1 else None
    if fitting.mean() < _LEAST_SHARE_FITTING or not (best_item and is_binding and is_reachable) or is_swapped:
        return None
    return Doubts(
        _breaks_within_lines(instance, numbers), not instance.positions("n"), not fitting.all(), is_swapped is None
    )


def _capacities(instance: Instance, numbers: Numbers) -> Floats:
    """The file's, or else the user's."""
    if spans := instance.positions("capacity"):
        return np.concatenate([numbers.floats(span) for span in spans])
    return np.array([float(as_decimal(each)) for each in numbers.options.capacities])


def _breaks_within_lines(instance: Instance, numbers: Numbers) -> int:
    """How often the layout goes against the file's lines: each vector, and each row, should have lines of its own.

    A vector on one line may share it with one value, such as its capacity.
    """
    if numbers.is_one_column:
        return 0
    breaks, last_line, widths = 0, -1, set()
    for part, span in instance.spans:
        if not part.for_each_item:
            continue
        first, last = numbers.line_at(span.start), numbers.line_at(span.stop - 1)
        fills_lines = numbers.starts_line(span.start) and numbers.starts_line(span.stop)
        shares_line = not part.is_rows and last_line < first == last and numbers.width_of(first) == len(span) + 1
        if not (fills_lines or shares_line):
            breaks += 1
        if part.is_rows:
            if numbers.lines_alike(first, len(part.words)) * len(part.words) < len(span):
                breaks += 1
        elif len(span) > 2:
            widths.add(min(len(span), numbers.width_of(first)))
        last_line = last
    if len(widths) > 1:  # Vectors are wrapped alike.
        breaks += 1
    if 2 in widths:  # And not like rows of two.
        breaks += 1
    return breaks


def _beats_its_optimum(instance: Instance, numbers: Numbers) -> bool:
    """With the greedy packing, for one constraint."""
    stated, rows, capacities = (
        instance.positions("optimum"),
        instance.positions("weight"),
        _capacities(instance, numbers),
    )
    if not stated or len(rows) != 1 or len(capacities) != 1:
        return False
    profits, weights = numbers.floats(instance.positions("profit")[0]), numbers.floats(rows[0])
    order = np.argsort(-profits / np.maximum(weights, 1e-300))
    return bool(
        0 < numbers.floats(stated[0])[0] < 0.9999 * profits[order][weights[order].cumsum() <= capacities[0]].sum()
    )


def _is_borne_out(instance: Instance, numbers: Numbers) -> bool:
    """A skipped column must number the items, no packing beats an optimum, and short lines are no wrapped vectors."""
    if _beats_its_optimum(instance, numbers):
        return False
    if any((np.diff(numbers.floats(span)) != 1).any() for span in instance.positions("_")):
        return False
    if instance.positions("n"):
        return numbers.usual_width not in (2, 3) or not _breaks_within_lines(instance, numbers)
    # Almost any file fits a layout without n, so more must speak for it.
    [profits], [weights], limits = map(instance.positions, ("profit", "weight", "capacity"))
    capacity = _capacities(instance, numbers).min(initial=np.inf)
    stands_alone = all(numbers.width_of(numbers.line_at(span.start)) == 1 for span in limits)
    if len(profits) < 3 or np.isnan(capacity) or not stands_alone or _breaks_within_lines(instance, numbers):
        return False
    is_bare = numbers.usual_width <= 2 and not len(numbers.titled)
    if is_bare and (abs(numbers.floats(range(2)) - len(profits)) <= 2).any():
        return False  # It may be a file with a count, and a few numbers too few or too many.
    smaller = (weights, profits) if limits and is_bare and numbers.usual_width == 1 else (weights,)
    return all(numbers.floats(span).max() < capacity for span in smaller)


def _judge(layout: Layout, numbers: Numbers, *, is_known_to_fit: bool) -> Doubts | None:
    """The doubts about its first instance, if it reads the whole file sensibly."""
    found: list[Doubts | None] = []
    has_count = layout[0].words == ("count",)
    if has_count and not is_known_to_fit and (numbers.is_one_column or numbers.width_of(0) > 1):
        return None  # Only a line of its own shows a count of instances.

    def is_sensible(instance: Instance) -> bool:
        is_whole = has_count or instance.spans[-1][1].stop == len(numbers.cells)
        if is_whole and len(found) < _INSTANCES_JUDGED:
            found.append(
                doubts_about(instance, numbers) if is_known_to_fit or _is_borne_out(instance, numbers) else None
            )
        return is_whole and found[-1] is not None

    try:
        instances = fit(layout, numbers, accepts=is_sensible)
        return found[0] if fit_as_told(layout, numbers) == instances else None
    except FileFault:
        return None


def likeliest_layouts(numbers: Numbers, fitting: Sequence[Layout] = ()) -> dict[Layout, Doubts]:
    found: dict[Layout, Doubts] = {}
    if len(numbers.texts):
        return found
    for layout in dict.fromkeys((*fitting, *map(own_layout, offered()))):
        for order in (layout,) if "m" in words_of(layout) else (layout, swapped(layout)):
            if doubts := _judge(order, numbers, is_known_to_fit=layout in fitting):
                found[order] = doubts
    return {layout: doubts for layout, doubts in found.items() if doubts == min(found.values())}


def _as_options(layouts: Iterable[Layout]) -> str:
    return " or ".join(map(as_option, list(layouts)[:_MOST_OFFERED])) + " (in a sweep, layout=)"


def offer(layouts: Collection[Layout], numbers: Numbers) -> str:
    """The sentence with the hints, or the one that says that there are none."""
    if layouts:
        return f"It can be read with {_as_options(layouts)}. Check the result with `hstl inspect`."
    if hint := about_the_frame(numbers):
        return hint
    has_columns = numbers.usual_width > 1 and (numbers.widths == numbers.usual_width).all()
    columns = ", or number its columns with --profit-column and --weight-columns" if has_columns else ""
    return (
        "No layout that we tried makes a sensible problem of it, so it may be another kind of problem. "
        f"If it is not, describe it with --layout{columns}."
    )


def about_the_frame(numbers: Numbers) -> str:
    """A hint for items that have their count among other numbers. It says what its layouts skip."""
    if (frame := frame_in(numbers)) is None:
        return ""
    if count := frame.knapsacks(numbers):
        return several_knapsacks(count)
    if frame.hides_a_row(numbers):
        return ""
    sensible = {
        order: skipped
        for layout, skipped in frame.layouts().items()
        for order in (layout, swapped(layout))
        if doubts_about(fit(order, numbers)[0], numbers)
    }
    choices = [
        as_option(layout) + (f", which skips {listed([numbers.cells[at] for at in skipped])}" if skipped else "")
        for layout, skipped in list(sensible.items())[:_MOST_OFFERED]
    ]
    if not choices:
        return ""
    return (
        f"It can be read with {'; or '.join(choices)} (in a sweep, layout=). That is right only if what it skips is no "
        "part of the problem. Check the result with `hstl inspect`."
    )


def check_labels(text: str, options: ReadOptions) -> None:
    """A layout passes over labels such as `Pesos:`, so it may read a file that was refused for them."""
    if not _LABELLED.search(ends := f"{text[:2000]}\n{text[-2000:]}"):
        return
    numbers = Numbers(without_labels(split_at_spaces(text)), options)
    try:
        layouts = likeliest_layouts(numbers)
    except FileFault:
        return
    names_no_capacity = _NO_CAPACITY.search(ends)
    if fitting := [each for each in layouts if "n" in words_of(each) or not names_no_capacity]:
        raise FileFault(f"hstl does not read labels, so compare them with the layout. {offer(fitting, numbers)}")


def second_thoughts(layout: Layout, instance: Instance, numbers: Numbers) -> list[str]:
    """With several constraints, many layouts hold equally many numbers. Warns if another suits the file as well."""
    own, weights = doubts_about(instance, numbers), instance.positions("weight")
    width = numbers.widths[numbers.line_at(weights[0].start)]
    could_be_rows = width < len(weights[0]) and width - len(weights) in (0, 1)
    if own and not own.breaks_within_lines and not could_be_rows:
        return []
    others = likeliest_layouts(numbers).items()
    better = [each for each, doubts in others if not doubts.breaks_within_lines and each != layout]
    if better and not own:
        raise FileFault(f'read as "{spell(layout)}", it makes no sense. It can be read with {_as_options(better)}.')
    if better:
        return [f'it was read as "{spell(layout)}", but it may need {_as_options(better)}.']
    return [] if own else [f'read as "{spell(layout)}", few items fit, or all do. It may be another kind of problem.']
