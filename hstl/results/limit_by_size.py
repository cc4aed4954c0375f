"""A limit that grows with the problem, as in `budget=100*items`."""

import math
import re
from decimal import Decimal
from typing import NamedTuple, Self

_SIZES = ("items", "constraints")
_NUMBER = re.compile(r"(\d{1,15}\.?\d{0,15}|\.\d{1,15})(e[+-]?\d{1,2})?", re.ASCII | re.IGNORECASE)


class LimitBySize(NamedTuple):
    factor: Decimal
    sizes: tuple[str, ...]

    @classmethod
    def of(cls, text: object) -> Self | None:
        """None unless it is a product of numbers and at least one size."""
        if not isinstance(text, str):
            return None
        words = [word.strip() for word in text.split("*")]
        sizes, numbers = [word for word in words if word in _SIZES], [word for word in words if word not in _SIZES]
        if not sizes or len(words) > 6 or not all(map(_NUMBER.fullmatch, numbers)):
            return None
        return cls(math.prod(map(Decimal, numbers), start=Decimal(1)), tuple(sorted(sizes, key=_SIZES.index)))

    def __str__(self) -> str:
        return "*".join([f"{self.factor.normalize():f}", *self.sizes])

    def _at(self, items: int, constraints: int) -> Decimal:
        return self.factor * math.prod(items if size == "items" else constraints for size in self.sizes)

    def evaluations(self, items: int, constraints: int) -> int:
        return math.ceil(self._at(items, constraints))

    def seconds(self, items: int, constraints: int) -> float:
        return float(self._at(items, constraints))
