"""The discounted knapsack problem (Guldan, 2007)."""

import re
import warnings
from typing import Any, Self

import numpy as np

from hstl.arrays import Bits, Ints
from hstl.kinds import helpers, reading
from hstl.kinds.conflicts import WithRivals
from hstl.kinds.one_of_each import best_choices

_SENTENCE = re.compile(r"^.*\bd\s*=\s*3\s*\*\s*(\d{1,9})\b[^\d\n]+(\d{1,15})[ \t.]*$", re.IGNORECASE | re.MULTILINE)
_SUMS = "each third profit should be the sum of the two before it."
CORRELATIONS = ("uncorrelated", "weak", "strong", "inverse")


def _thirds_are_sums(values: Ints) -> bool:
    return bool((values[0::3] + values[1::3] == values[2::3]).all())


def _check_order(numbers: Ints) -> None:
    """The sums show where the profits stand, even if the file has no captions."""
    first, second = np.split(numbers, 2)
    if _thirds_are_sums(first):
        return
    by_group = numbers.reshape(-1, 2, 3)
    others = {
        "[weight] [profit]": second,
        "(profit profit profit weight weight weight)*": by_group[:, 0].ravel(),
        "(weight weight weight profit profit profit)*": by_group[:, 1].ravel(),
    }
    for layout, profits in others.items():
        if _thirds_are_sums(profits):
            raise ValueError(f'{_SUMS} That holds only with: --kind discounted --layout "_ capacity {layout}"')


class Discounted(WithRivals):
    """Of each three items in a row, at most one is packed. The third is the other two together, at less weight."""

    other_layouts = ("_ capacity [profit weight]", "_ [profit] capacity [weight]", "_ [profit] [weight] capacity")

    def pairs_of_rivals(self) -> Ints:
        if self.items % 3:
            raise ValueError(f"its items come in groups of three, so there cannot be {self.items:,}.")
        return np.arange(self.items).reshape(-1, 3)[:, [0, 1, 0, 2, 1, 2]].reshape(-1, 2)

    def optimal_packing(self, seconds: float) -> Bits | None:
        # The first choice of each group is to pack nothing.
        profits, weights = (np.pad(each.reshape(-1, 3), ((0, 0), (1, 0))) for each in (self.profits, self.weights))
        choices = best_choices(profits, weights, self.capacity, seconds)
        return None if choices is None else np.asarray(choices[:, None] == [1, 2, 3]).ravel()

    @staticmethod
    def recognises(text: str) -> bool:
        return "*" in text[:2000] and bool(_SENTENCE.search(text[:2000]))

    @staticmethod
    def fits_bare_numbers(text: str) -> bool:
        """Each third profit is the sum of the two before it."""
        if not re.match(r"\s*\d{1,9}\s+\d{1,15}\s*\n[ \t]*\d+[ \t]+\d+[ \t]+\d+[ \t]*\n", text[:1000]):
            return False
        first = reading.numbers_if_any(" ".join(text[:1000].split()[:5]))
        numbers = reading.numbers_if_any(text) if len(first) == 5 and first[2] + first[3] == first[4] else first
        if len(numbers) < 14 or len(numbers) != 2 + 6 * numbers[0]:
            return False
        return _thirds_are_sums(numbers[2 : 2 + 3 * numbers[0]])

    @classmethod
    def read(cls, text: str) -> list[Self]:
        """Each instance has a name, a sentence with 3*groups and the capacity, the profits and the weights.

        Or there is one, in bare numbers: groups, capacity, profits and weights.
        """
        text = re.sub(r"(?m)(?<=\d)\.[ \t]*$", "", text)
        sentences = list(_SENTENCE.finditer(text))
        if not sentences:
            return [cls._of(text, None)]
        problems, ends = [], [each.start() for each in sentences[1:]] + [len(text)]
        for sentence, end in zip(sentences, ends, strict=True):
            line_before = text[: sentence.start()].rstrip().rpartition("\n")[2]
            name = found[1] if (found := re.fullmatch(r"\s*([^\W\d][\w.-]*)\s*:?", line_before)) else None
            lines_above = "\n" * text.count("\n", 0, sentence.start())
            bare = f"{lines_above}{sentence[1]} {sentence[2]}{text[sentence.end() : end]}"
            try:
                problems.append(cls._of(bare, name))
            except ValueError as fault:
                raise ValueError(f"{name or f'instance {len(problems) + 1}'}: {fault}") from None
        return problems

    @classmethod
    def _of(cls, text: str, name: str | None) -> Self:
        numbers = reading.whole_numbers(text)
        groups, capacity = reading.first_numbers(numbers, "groups", "capacity")
        sizes = {"the count": 1, "the capacity": 1, "profits": 3 * groups, "weights": 3 * groups}
        *_, profits, weights = reading.in_parts(numbers, sizes, text)
        reading.check_not_rows(text, 2, 3 * groups)
        _check_order(numbers[2:])
        return cls.from_layout(profits=profits, weights=weights, capacity=capacity, name=name)

    @classmethod
    def from_layout(cls, **data: Any) -> Self:
        """A layout may give a row for each group."""
        data |= {name: np.ravel(each) for name, each in data.items() if np.ndim(each) > 1}
        instance = cls(**data)
        if not _thirds_are_sums(instance.profits):
            warnings.warn(f"{_SUMS} It is not, so check the order of its numbers.", stacklevel=1)
        return instance

    def write(self) -> str:
        rows = *self.profits.reshape(-1, 3), *self.weights.reshape(-1, 3)
        return reading.as_lines([self.items // 3], [self.capacity], *rows)

    @classmethod
    def generate(cls, items: int, draw: Any, correlation: str = "uncorrelated", tightness: float = 0.5) -> Self:
        """The capacity is a share of the third items' weights."""
        if items % 3 or correlation not in CORRELATIONS:
            raise ValueError(f"items must be a multiple of 3, and correlation one of {', '.join(CORRELATIONS)}.")
        count = 2 * items // 3
        weights = draw(2 if correlation in ("uncorrelated", "strong") else 102, 1000, count)
        profits = {
            "uncorrelated": draw(2, 1000, count),
            "weak": weights + draw(-100, 100, count),
            "strong": weights + 100,
            "inverse": weights - 100,
        }[correlation].reshape(-1, 2)
        weights = weights.reshape(-1, 2)
        together = draw(weights.max(axis=1) + 1, weights.sum(axis=1) - 1, items // 3)
        profits, weights = np.column_stack([profits, profits.sum(axis=1)]), np.column_stack([weights, together])
        return cls(profits.ravel(), weights.ravel(), helpers.share_of(together.sum(), tightness))
