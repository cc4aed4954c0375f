"""All the rows of a table that cannot be imported, so that one message can name them."""

import contextlib
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from hstl.problems.formats.options import FileFault, describe_place
from hstl.problems.formats.rows import Place
from hstl.problems.formats.spelling import Cells, not_a_number, parse_numbers

MOST_CAUSES, _MOST_PLACES = 30, 200
_A_FIGURE = re.compile(r"(?<![\w:.])-?\d[\d.]*")  # But not the digits in a name.


class BadRows:
    """Each row is kept with its first fault."""

    def __init__(self) -> None:
        self._faults: dict[Place, str] = {}
        self._places: set[Place] = set()

    def __len__(self) -> int:
        return len(self._places)

    def __contains__(self, place: Place) -> bool:
        return place in self._places

    def add(self, place: Place, cause: str, *, contradicts: Place | None = None) -> None:
        """Of two rows that contradict each other, either could be the wrong one, so both are bad."""
        self._faults.setdefault(place, cause)
        self._places.update([place, contradicts or place])

    @contextlib.contextmanager
    def noting(self, place: Place) -> Iterator[None]:
        """A fault within ends only the work on this row."""
        try:
            yield
        except FileFault as fault:
            self.add(place, fault.cause)

    def parse(self, cells: list[tuple[Place, dict[str, Any], str]], decimal: str | None, usually_point: bool) -> None:
        """Put a Decimal in place of each named entry of a record. Where it is text, the row is bad."""
        numeric = []
        for cell, is_text in zip(cells, Cells([record[name] for _, record, name in cells]).are_text, strict=True):
            place, record, name = cell
            if is_text:
                self.add(place, not_a_number(record[name], place).cause)
            else:
                numeric.append(cell)
        written = [record[name] for _, record, name in numeric]
        numbers = parse_numbers(written, lambda index: numeric[index][0], decimal, usually_point=usually_point)
        for (_, record, name), number in zip(numeric, numbers, strict=True):
            record[name] = Decimal(str(number))

    def summary(self) -> str:
        """Faults that differ only in their figures have one cause."""
        by_cause = defaultdict[str, list[Place]](list)
        for place in sorted(self._faults, key=_in_natural_order):
            by_cause[_A_FIGURE.sub("0", self._faults[place])].append(place)
        groups, lines = list(by_cause.values()), []
        for first, *others in groups[:MOST_CAUSES]:
            likewise = f" Likewise {_spelt(others)}." if others else ""
            lines.append(f"{describe_place(first)}: {self._faults[first]}{likewise}")
        if rest := [place for places in groups[MOST_CAUSES:] for place in places]:
            lines.append(f"For other causes: {_spelt(sorted(rest, key=_in_natural_order))}.")
        return lines[0] if len(self._faults) == 1 else "\n  ".join([f"{len(self):,} rows are bad.", *lines])


def _in_natural_order(place: Place) -> list[str]:
    return [part.zfill(12) for part in re.split(r"(\d+)", describe_place(place))]


def _spelt(places: Sequence[Place]) -> str:
    """As in `line 3, line 7 to 90`."""
    spans: list[list[Any]] = []  # The words before the number, and the first and last number.
    for place in map(describe_place, places):
        words, _, number = place.rpartition(" ")
        if number.isdecimal() and spans and spans[-1][0] == words and spans[-1][2] == str(int(number) - 1):
            spans[-1][2] = number
        else:
            spans.append([words, number, number])
    texts = [f"{words} {first}" if first == last else f"{words} {first} to {last}" for words, first, last in spans]
    if len(texts) > _MOST_PLACES:
        texts[_MOST_PLACES:] = [f"and more, {len(places):,} in all"]
    return ", ".join(texts)
