"""Which layout a file of numbers has. The published formats come first; of the others, exactly one must fit."""

import contextlib
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hstl.problems.formats.catalogue import ONE_INSTANCE_A_LINE, PUBLISHED, ROWS, common, counted
from hstl.problems.formats.foreign import check_not_quadratic
from hstl.problems.formats.frames import frame_in
from hstl.problems.formats.hints import about_the_frame, doubts_about, likeliest_layouts, offer, second_thoughts
from hstl.problems.formats.layout import Instance, check_numeric, fit, to_problem
from hstl.problems.formats.numbers import Numbers, Refusals
from hstl.problems.formats.options import COLUMN_OPTIONS, LAYOUTS, FileFault, ReadOptions
from hstl.problems.formats.order import agreements, named_columns, order_matters, swapped, weight_is_first
from hstl.problems.formats.spelling import LABEL_ENDS, not_a_number
from hstl.problems.formats.splitting import Split, opening_comments
from hstl.problems.formats.words import Layout, Part, as_option, own_layout, spell, words_of
from hstl.problems.problem import Problem
from hstl.problems.reading import Reading

_ONLY_A_DECIMAL = re.compile(r"\.(\d\d?|\d{4,})\b|\b(0|\d{4,})\.")
_OF_ROWS = ("plain", "kplib", "jooken")


class Fit(NamedTuple):
    layout: Layout
    instances: list[Instance]
    format: str = ""


def _likely_formats(numbers: Numbers) -> list[str]:
    """Those that open with lines of these widths, the likeliest first.

    Counts alone cannot decide: `mkp` and `mknap2` always hold equally many numbers, and a truncated
    file may happen to hold as many as another format.
    """
    widths = numbers.widths[:22].tolist()
    body = widths[1:-1]
    match widths:
        case [1, 1, *rest] if set(rest[:20]) != {1}:
            return ["kplib"]
        case [1, 3, *_]:
            return ["jooken", "orlib"] if set(body) <= {3} else ["orlib", "jooken"]
        case [2, *_]:
            return ["plain", "mknap2"] if 2 * body.count(2) >= len(body) else ["mknap2", "plain"]
        case [3, *_]:
            return ["mkp"]
    return ["mkp", "mknap2", "orlib"]


def _fit_format(name: str, numbers: Numbers) -> Fit:
    faults = []
    for layout in map(own_layout, PUBLISHED[name]):
        try:
            return Fit(layout, fit(layout, numbers, one_item_a_line=True), name)
        except FileFault as fault:
            faults.append(fault)
    raise faults[0]


def _published_fits(numbers: Numbers) -> Iterator[Fit]:
    for name in _likely_formats(numbers):
        try:
            yield _fit_format(name, numbers)
        except FileFault:
            continue


def _usual_rows(numbers: Numbers, comments: Sequence[list[str]]) -> Part | None:
    """What the commonest kind of line would be, if it is an item."""
    width = numbers.usual_width
    if width < 2:
        return None
    first = int((numbers.widths == width).argmax())
    start = numbers.start_of(first + 1)  # The first such line may be the count and the capacity.
    if named := named_columns(numbers, start if numbers.title_before(start)[1] else start - width, width, comments):
        return named
    starts = [numbers.start_of(line) for line, found in enumerate(numbers.widths[:50]) if found == width][1:]
    if width == 3 and np.isin(starts, numbers.texts[:200]).any():
        return own_layout("[name profit weight]")[0]
    if width == 3 and [numbers.at(range(at, at + 1))[0] for at in starts] in [
        [*range(at, at + len(starts))] for at in (1, 2)
    ]:
        return own_layout("[_ profit weight]")[0]
    return own_layout(ROWS)[0] if width == 2 else None


def _keeps_to_lines(instance: Instance, numbers: Numbers) -> bool:
    """Each vector has lines of its own: one, or if `n` says how long it is, several that are not rows of items."""
    has_count = bool(instance.positions("n"))
    for span in instance.vectors:
        width = numbers.width_of(numbers.line_at(span.start))
        if len(span) < 3 and not has_count:
            return False
        may_wrap = has_count and (
            width > 2 or (numbers.is_one_column and len(span) > 3) or span in instance.positions("solution")
        )
        if not (
            numbers.starts_line(span.start) and numbers.starts_line(span.stop) and (width == len(span) or may_wrap)
        ):
            return False
    rows_start_lines = all(numbers.starts_line(span.start) for part, span in instance.spans if part.is_rows)
    return rows_start_lines and (has_count or len(instance.positions("profit")[0]) > 1)


def _fills_a_line(instance: Instance, numbers: Numbers) -> bool:
    start, stop = instance.spans[0][1].start, instance.spans[-1][1].stop
    return numbers.starts_line(start) and numbers.width_of(numbers.line_at(start)) == stop - start


def _common_fits(numbers: Numbers, comments: Sequence[list[str]]) -> list[Fit]:
    fits, keeps_to_lines = [], partial(_keeps_to_lines, numbers=numbers)
    rows = _usual_rows(numbers, comments)
    for layout in map(own_layout, common(str(rows) if rows else None)):
        words = words_of(layout)
        try:
            repeats = words[:2] == ["n", "capacity"] and not numbers.is_one_column
            instances = fit(layout, numbers, repeats=repeats, one_item_a_line=True, accepts=keeps_to_lines)
        except FileFault:
            continue
        if "m" in words or "optimum" not in words or any(agreements(instances[0], numbers)):
            fits.append(Fit(layout, instances))
    if not fits:
        for layout in map(own_layout, ONE_INSTANCE_A_LINE):
            with contextlib.suppress(FileFault):
                fits.append(
                    Fit(layout, fit(layout, numbers, repeats=True, accepts=partial(_fills_a_line, numbers=numbers)))
                )
    if numbers.is_one_column:
        for layout in map(own_layout, counted(ROWS)):
            with contextlib.suppress(FileFault):  # Pairs, one number a line, only if the file shows it.
                instances = fit(layout, numbers)
                fits += [Fit(layout, instances)] if weight_is_first(instances[0], numbers) is not None else []
    with_n = [each for each in fits if "n" in words_of(each.layout)]  # A count that is right is no coincidence.
    distinct = {tuple(map(tuple, map(each.instances[0].positions, ("profit", "capacity")))): each for each in fits}
    return [each for each in distinct.values() if each in with_n or not with_n]


def detect(splits: Iterable[Split], options: ReadOptions, text: str = "") -> list[Problem]:
    """`text` is the file, if it is one of text."""
    comments, refusals = opening_comments(text), Refusals()
    for split in splits:
        numbers = Numbers(split, options)
        try:
            if options.format in LAYOUTS:
                fits = [_fit_format(options.format, numbers)]
            else:
                numbers.check_spelling()
                fits = list(_published_fits(numbers)) or _common_fits(numbers, comments)
            found = _the_one(fits, numbers)
            problems = _problems(found, numbers, comments, _doubts(found, numbers, text))
        except FileFault as fault:
            refusals.add(fault, numbers)
        else:
            return problems
    raise refusals.likeliest()


def _the_one(fits: list[Fit], numbers: Numbers) -> Fit:
    has_capacity = numbers.options.capacity is not None or any("capacity" in words_of(each.layout) for each in fits)
    if not (fits and has_capacity) and len(numbers.texts) and numbers.texts[-1] < numbers.widths[0]:
        fault = not_a_number(cell := numbers.cells[numbers.texts[0]], numbers.place_of(0))
        advice = "" if cell.endswith(LABEL_ENDS) else " If this line is a title, delete it, or put # before it."
        raise FileFault(f"{fault}{advice}")
    if not fits:
        check_not_quadratic(numbers.widths)
        hints = likeliest_layouts(numbers)
        is_plain = not numbers.is_one_column and any(not doubts.breaks_within_lines for doubts in hints.values())
        near_miss = "" if is_plain else _near_miss(numbers)
        raise FileFault(
            f"no known layout fits this file, which has {numbers.shape()}.{near_miss} {offer(hints, numbers)}"
        )
    if "n" not in words_of(fits[0].layout) and (frame := frame_in(numbers)):
        # A list of items may hold its length by chance, but hardly with such a second sign.
        is_sure = frame.knapsacks(numbers) or len(numbers.texts)
        if is_sure or (not has_capacity and about_the_frame(numbers)):
            as_items = "" if is_sure else " Only if its first line is an item too, give --capacity."
            opening = f"this file has {numbers.shape()}, and opens with the count of its items."
            raise FileFault(f"{opening} {offer([], numbers)}{as_items}")
    if not has_capacity:
        check_numeric(fits[0].instances, numbers)
        raise _no_capacity(fits[0], numbers)
    if len(fits) > 1 and numbers.is_one_column:  # Here the lines do not show which number is the capacity.
        fits = _likeliest(fits, numbers)
    if len(fits) > 1:
        names = " and ".join(each.format for each in fits) if fits[0].format else "several layouts"
        raise FileFault(
            f"this fits {names}. {offer(likeliest_layouts(numbers, [each.layout for each in fits]), numbers)}"
        )
    return fits[0]


def _no_capacity(found: Fit, numbers: Numbers) -> FileFault:
    """A file that is an item short, or has one too many, also looks like a list of items."""
    opening, advice = f"this file has {numbers.shape()}", "--capacity (in a sweep, capacity=)"
    if "n" in words_of(found.layout):
        doubt = ", unless the file is cut short" if numbers.is_one_column else ""
        return FileFault(f"{opening}: a list of items, but no capacity. Give {advice}{doubt}.{_near_miss(numbers)}")
    first, *others = numbers.at(found.instances[0].positions("weight")[0][:1000])
    if numbers.usual_width == 2 and first >= max(others, default=0):
        return FileFault(f"{opening}.{_near_miss(numbers)} Only if the first line is an item too, give {advice}.")
    return FileFault(
        f"{opening}: a list of items, but no capacity. Give {advice} if all of its numbers are profits and weights. "
        f"If not, say what they are with --layout.{_near_miss(numbers)}"
    )


def _likeliest(fits: list[Fit], numbers: Numbers) -> list[Fit]:
    """With the profit and the weight in either order."""
    judged = [
        (doubts, each)
        for each in fits
        for instances in (each.instances, _relabelled(each, swapped(each.layout)))
        if (doubts := doubts_about(instances[0], numbers))
    ]
    least = min((doubts for doubts, _ in judged), default=None)
    return list({each.layout: each for doubts, each in judged if doubts == least}.values()) or fits


def _relabelled(found: Fit, layout: Layout) -> list[Instance]:
    """The same cells, under the words of a layout of the same shape."""
    changed = dict(zip(found.layout, layout, strict=True))
    return [Instance([(changed.get(part, part), span) for part, span in each.spans]) for each in found.instances]


def _near_miss(numbers: Numbers) -> str:
    """What is wrong with it as the format that it resembles."""
    name = _likely_formats(numbers)[0]
    is_a_list = len(numbers.widths) > 2 and 10 * (numbers.widths == numbers.usual_width).sum() > 7 * len(numbers.widths)
    try:
        if name in _OF_ROWS or not (is_a_list and numbers.usual_width < 5):
            _fit_format(name, numbers)
    except FileFault as fault:
        return f" If it is meant as format {name}: {fault}"
    return ""


def _doubts(found: Fit, numbers: Numbers, text: str) -> list[str]:
    options, doubts = numbers.options, []
    if "m" in words_of(found.layout) and options.format == "auto" and options.capacity is None:
        doubts += second_thoughts(found.layout, found.instances[0], numbers)
    if numbers.is_one_column and any(part.is_rows for part in found.layout):
        doubts.append(f'its numbers were taken in pairs, as in "{spell(found.layout)}", since the capacity fits that.')
    could_be_a_list = options.capacity is not None and (numbers.widths == 2).all() and not len(numbers.titled)
    if could_be_a_list and options.format == "auto" and "n" in words_of(found.layout):
        doubts.append(f'the first row was taken as count and capacity. If it is an item, give --layout "{ROWS}".')
    if "n" not in words_of(found.layout) and (frame := frame_in(numbers)):
        doubts.append(
            f"it opens with {numbers.cells[frame.n]}, which may be the count of its items, but was not read so. If "
            "it is, describe the file with --layout."
        )
    if options.capacity is not None and found.layout[0].words == ("capacity",) and "n" not in words_of(found.layout):
        doubts.append("the first line was taken as the file's own capacity, and not as an item.")
    is_from_a_spreadsheet = ";" in text[:2000] and re.search(r"\d\.\d", text) and not re.search(r"\d,\d", text)
    if is_from_a_spreadsheet and options.decimal is None and not _ONLY_A_DECIMAL.search(text):
        doubts.append("its points were taken as decimal marks. If they part thousands, give --decimal comma.")
    return doubts


def _problems(found: Fit, numbers: Numbers, comments: Sequence[list[str]], notes: list[str]) -> list[Problem]:
    layout, instances, name = found
    rows = next(((part, span) for part, span in instances[0].spans if part.is_rows), None)
    named = rows and named_columns(numbers, rows[1].start, len(rows[0].words), comments)
    if rows and named:
        layout = tuple(named if part.is_rows else part for part in layout)
    elif numbers.options.format not in LAYOUTS and "m" not in words_of(layout) and order_matters(instances, numbers):
        if (is_swapped := weight_is_first(instances[0], numbers)) is None:
            notes.append(
                f'the profit was taken to come first, as in "{spell(layout)}". '
                f"If the weight does, give {as_option(swapped(layout))} (in a sweep, layout=)."
            )
            if numbers.is_one_column:
                notes.append(f"its numbers were taken as two vectors. If they come in pairs, put {ROWS} in the layout.")
        elif is_swapped:
            layout = swapped(layout)
            notes.append(
                "the weight was taken to come first, by the file's titles, its solution, its optimum, or a capacity "
                "that is half of the total. If that is wrong, say so with --layout."
            )
    ignored = () if named else numbers.options.given(*COLUMN_OPTIONS)
    reading = Reading(spell(layout), notes=tuple(notes), ignored=ignored, format=name)
    return [to_problem(each, numbers, reading) for each in _relabelled(found, layout)]
