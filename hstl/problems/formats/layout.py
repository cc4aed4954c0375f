"""Fitting a layout to a file's numbers, and making problems of what fits."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from hstl.errors import HstlError
from hstl.problems.formats.numbers import Numbers, Refusals
from hstl.problems.formats.options import FileFault, ReadOptions, build_problem
from hstl.problems.formats.splitting import Split, without_labels
from hstl.problems.formats.words import Layout, Part, parse_layout, spell, without_stars, words_of
from hstl.problems.problem import Problem, check_size
from hstl.problems.reading import Reading
from hstl.text.display import plural

# Without `n`, one of these gives the number of items, from the parts that are left and where they start.
Counter = Callable[[Numbers, Layout, int], float]
_QUICKLY_READ = 10_000  # Cells. So few are read to the end, for a message that says what is missing.


class Instance(NamedTuple):
    """The cells of each part."""

    spans: list[tuple[Part, range]]

    def positions(self, word: str, *, for_each_item: bool | None = None) -> list[range]:
        return [
            span[index :: len(part.words)]
            for part, span in self.spans
            for index, each in enumerate(part.words)
            if each == word and for_each_item in (None, part.for_each_item)
        ]

    @property
    def vectors(self) -> list[range]:
        return [span for part, span in self.spans if part.for_each_item and not part.is_rows]


def _to_the_end(end: int, parts: Layout, position: int) -> float:
    singles = sum(not part.for_each_item for part in parts)
    return (end - position - singles) / sum(len(part.words) for part in parts if part.for_each_item)


def _rows_alike(numbers: Numbers, parts: Layout, position: int) -> float:
    return numbers.lines_alike(numbers.line_at(position), len(parts[0].words)) if parts[0].is_rows else 0


def _part_fills_line(numbers: Numbers, parts: Layout, position: int) -> float:
    return _to_the_end(numbers.start_of(numbers.line_at(position) + 1), parts[:1], position)


def _rest_fills_line(numbers: Numbers, parts: Layout, position: int) -> float:
    return _to_the_end(numbers.start_of(numbers.line_at(position) + 1), parts, position)


def _rest_fills_file(numbers: Numbers, parts: Layout, position: int) -> float:
    return _to_the_end(len(numbers.cells), parts, position)


class _Cursor:
    """A header's claim allocates nothing until it is found true."""

    def __init__(self, numbers: Numbers, counter: Counter, one_item_a_line: bool) -> None:
        self._numbers, self._counter, self._one_item_a_line = numbers, counter, one_item_a_line
        self.position = 0

    def _take(self, count: int, what: str) -> range:
        if (left := len(self._numbers.cells) - self.position) < count:
            message = f"the data ends early: {what} should have {plural(count, 'number')}, and {left:,} are left."
            raise FileFault(message, self._numbers.place_of(len(self._numbers.cells)))
        self.position += count
        return range(self.position - count, self.position)

    def take_count(self, what: str) -> int:
        [value] = self._numbers.at(self._take(1, what))
        if not 1 <= value < 10**30 or value != int(value):
            message = f"{what} must be a whole number above 0, not {value}."
            raise FileFault(message, self._numbers.place_of(self.position - 1))
        return int(value)

    def instance(self, layout: Layout) -> Instance:
        sizes, spans = {"n": 0, "m": 1}, []
        while layout:
            part, layout = layout[0], layout[1:]
            [word, *_], start = part.words, self.position
            if word in sizes:
                stated = self.take_count(f"the number of {'items' if word == 'n' else 'constraints'}")
                if word == "n" and sizes["n"] not in (0, stated):
                    raise FileFault(
                        f"n is {stated:,}, but there are {sizes['n']:,} items.", self._numbers.place_of(start)
                    )
                sizes[word] = stated
                self._check_size(sizes["n"] or 1, sizes["m"])
                spans.append((part, range(start, self.position)))
                layout = without_stars(layout, stated) if word == "m" else layout
                continue
            if part.for_each_item and not sizes["n"]:
                sizes["n"] = self._count_items((part, *layout))
            span = self._take_items(part, sizes["n"]) if part.for_each_item else self._take(1, f"the {word}")
            spans.append((part, span))
        return Instance(spans)

    def _check_size(self, items: int, constraints: int) -> None:
        try:
            check_size(items, constraints)
        except HstlError as error:
            raise FileFault(str(error), self._numbers.place_of(self.position - 1)) from None

    def _count_items(self, parts: Layout) -> int:
        items = self._counter(self._numbers, parts, self.position)
        if items % 1 or items < (1 if self._counter is _rest_fills_file else 2):
            self._check_rows(parts[0], max(1, int(items)))
            raise FileFault(f"its values do not come out even for {spell(parts)}.")
        return int(items)

    def _check_rows(self, part: Part, items: int) -> None:
        if not part.is_rows:
            return
        numbers, width = self._numbers, len(part.words)
        first = numbers.line_at(self.position)
        opens_so = numbers.starts_line(self.position) and numbers.width_of(first) == width
        if not (self._one_item_a_line or opens_so):
            return
        if (row := numbers.lines_alike(first, width)) < items and (found := numbers.width_of(first + row)):
            message = f"item {row + 1} of {items} should have {width} numbers, not {found}."
            raise FileFault(message, numbers.place_of(numbers.start_of(first + row)))

    def _take_items(self, part: Part, items: int) -> range:
        self._check_rows(part, items)
        span = self._take(items * len(part.words), f"the {items:,} items' {part}")
        if (position := self._numbers.first_titled(span.start + 1)) is not None and position <= span.stop:
            place, cells = self._numbers.title_before(position)
            if position < span.stop or (position == len(self._numbers.cells) and len(cells) == len(part.words) > 1):
                raise FileFault(f"expected a number, found {cells[0][:40]!r}.", place)
        if part.words == ("solution",) and not all({*self._numbers.at(each)} <= {0, 1} for each in (span[:99], span)):
            raise FileFault("this is not a solution of zeros and ones.", self._numbers.place_of(span.start))
        return span


def fit(
    layout: Layout,
    numbers: Numbers,
    *,
    repeats: bool = False,
    one_item_a_line: bool = False,
    counter: Counter = _rest_fills_file,
    accepts: Callable[[Instance], bool] = lambda instance: True,
) -> list[Instance]:
    """The instances, which must use every number. Raises FileFault where they do not."""
    cursor, count = _Cursor(numbers, counter, one_item_a_line), 1
    if layout[0].words == ("count",):
        count, layout = cursor.take_count("the number of instances"), layout[1:]
        if count * len(words_of(layout)) > max(len(numbers.cells), _QUICKLY_READ):
            raise FileFault(
                f"the data ends early for {plural(count, 'instance')}.", numbers.place_of(len(numbers.cells))
            )
    instances = [cursor.instance(layout)]
    while accepts(instances[-1]):
        left = len(numbers.cells) - (end := cursor.position)
        if len(instances) < count:
            instances.append(cursor.instance(layout))
            continue
        if not left:
            return instances
        message = f"{plural(left, 'number')} left over; the counts in the header do not match the data."
        if not repeats:
            raise FileFault(message, numbers.place_of(end))
        try:
            instances.append(cursor.instance(layout))
        except FileFault as fault:
            raise FileFault(f"{message} As instance {len(instances) + 1}: {fault}", numbers.place_of(end)) from None
    raise FileFault("the layout goes against the file's lines.")


def fit_as_told(layout: Layout, numbers: Numbers) -> list[Instance]:
    """Without `n`, only the lines can say where an instance ends, or that a word was forgotten."""
    first = next(index for index, part in enumerate(layout) if part.for_each_item)
    if "n" in words_of(layout[:first]):
        return fit(layout, numbers, repeats=True)
    has_frame = not all(part.for_each_item for part in layout)
    if has_frame and (instances := _fit_by_lines(layout, numbers)):
        return instances
    instances = fit(layout, numbers)
    for part, span in instances[0].spans:
        widths = set(
            np.unique(numbers.widths[numbers.line_at(span.start) + 1 : numbers.line_at(span.stop - 1) + 1]).tolist()
        )
        if part.is_rows and len(widths) == 1 and not widths <= {1, len(part.words)}:
            raise FileFault(f"its lines have {widths.pop()} values, but {part} has {len(part.words)}. Skip one with _.")
    return instances


def _fit_by_lines(layout: Layout, numbers: Numbers) -> list[Instance]:
    for counter in (_rows_alike, _part_fills_line, _rest_fills_line):
        try:
            instances = fit(layout, numbers, repeats=True, counter=counter)
        except FileFault:
            continue
        ends = [each.spans[-1][1].stop for each in instances]
        if counter is _part_fills_line:
            ends += [span.stop for each in instances for span in each.vectors]
        if all(map(numbers.starts_line, ends)):
            return instances
    return []


def read_as_told(splits: Iterable[Split], options: ReadOptions) -> list[Problem]:
    layout, refusals = parse_layout(options.layout), Refusals()
    for split in splits:
        for numbers in _readings_of_text(split, options):
            try:
                instances = fit_as_told(layout, numbers)
                check_numeric(instances, numbers)
            except FileFault as fault:
                shape = f'The file has {numbers.shape()}, and the layout is "{spell(layout)}".'
                refusals.add(FileFault(f"{fault} {shape}"), numbers)
            else:
                return [to_problem(each, numbers, Reading(spell(layout))) for each in instances]
    raise refusals.likeliest()


def _readings_of_text(split: Split, options: ReadOptions) -> Iterable[Numbers]:
    """Titles and labels are passed over, unless the layout has words for them."""
    yield (usual := Numbers(split, options))
    if len(usual.titled):
        yield Numbers(split, options, keeps_titles=True)
    if len(usual.texts):
        yield Numbers(without_labels(split), options)


def check_numeric(instances: list[Instance], numbers: Numbers) -> None:
    if not len(numbers.texts):
        return
    for instance in instances:
        for word in ("profit", "weight", "capacity", "optimum"):
            for positions in instance.positions(word):
                numbers.check_numeric(positions)


def to_problem(instance: Instance, numbers: Numbers, reading: Reading, name: str = "") -> Problem:
    [profits], weights = instance.positions("profit"), instance.positions("weight")
    limits = instance.positions("capacity")
    if not limits and numbers.options.capacity is None:
        raise FileFault(
            f'read as "{reading}", it has {len(profits):,} items but no capacity. '
            f"Give --capacity {' '.join('C' * len(weights))} (in a sweep, capacity=)."
        )
    for span in (profits, *weights):
        numbers.check_not_negative(span)
    rows = [profits, *weights, [span.start for span in limits]]
    stated = [numbers.at(span)[0] for span in instance.positions("optimum")]
    titles = [numbers.cells[span.start] for span in instance.positions("name", for_each_item=False)]
    labels = [numbers.cells[s.start : s.stop : s.step] for s in instance.positions("name", for_each_item=True)]
    skipped = [
        f"column {column}"
        for part, _ in instance.spans
        for column, word in enumerate(part.words, 1)
        if word == "_" and part.is_rows
    ]
    return build_problem(
        numbers.at(profits),
        [numbers.at(row) for row in weights],
        [numbers.at(span)[0] for span in limits],
        lambda row, position: numbers.place_of(rows[row][position]),
        numbers.options,
        reading._replace(left_out=tuple(skipped), is_counted=bool(instance.positions("n"))),
        name=" ".join(titles) or name,
        optimum=stated[0] or None if stated else None,
        item_names=[" ".join(words) for words in zip(*labels, strict=True)] or None,
    )
