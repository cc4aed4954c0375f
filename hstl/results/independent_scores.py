"""Scores for `verify`, from a problem's data alone. They share no code with the engines or the kinds."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from hstl.arrays import Bits
from hstl.problems.general import GeneralProblem
from hstl.problems.problem import Problem


class Totals(NamedTuple):
    profit: int
    violation: int


class Scorer:
    """A user's kind is scored by its own code if `has_code`, and otherwise not at all."""

    def __init__(self, problem: Problem, *, has_code: bool = False) -> None:
        self.name, self.items = problem.name, problem.items
        self._units = [10**places for places in problem.places]
        self._padding = -self.items % 8
        self._score: Callable[[bytes], tuple[int, int]] | None = None
        if not isinstance(problem, GeneralProblem):
            self._score = _plain(problem, self._padding)
        elif formula := _FORMULAS.get(problem.facts.version):
            self._score = lambda solution: formula(self._bits(solution), **problem.data)
        elif has_code:
            self._score = lambda solution: problem.totals(self._bits(solution))

    def _bits(self, solution: bytes) -> Bits:
        return np.unpackbits(np.frombuffer(solution, np.uint8), count=self.items).view(np.bool_)

    def totals(self, solution: bytes) -> Totals | None:
        if 8 * len(solution) != self.items + self._padding or solution[-1] % 2**self._padding:
            raise ValueError(f"its solution is not one of {self.items} items")
        return None if self._score is None else Totals(*map(int, self._score(solution)))

    def profit(self, scaled: int) -> float:
        return float(Fraction(scaled, self._units[0]))

    def weight(self, scaled: int) -> float:
        return float(Fraction(scaled, self._units[1]))


def _plain(problem: Problem, padding: int) -> Callable[[bytes], tuple[int, int]]:
    """A packing is one long integer, and so is each binary digit of a row's values. A total is then a few counts."""
    scaled, capacities = problem.scaled, problem.scaled.capacities.tolist()
    digits = [_digits_of(row) for row in (scaled.profits.tolist(), *scaled.weights.tolist())]

    def score(solution: bytes) -> tuple[int, int]:
        packing = int.from_bytes(solution) >> padding
        profit, *loads = (
            sum((packing & digit).bit_count() << place for place, digit in enumerate(row)) for row in digits
        )
        return profit, sum(max(0, load - limit) for load, limit in zip(loads, capacities, strict=True))

    return score


def _digits_of(values: list[int]) -> list[int]:
    places = range(max(values).bit_length())
    return [int("".join(["01"[value >> place & 1] for value in values]), 2) for place in places]


def _both_packed(packed: Bits, pairs: Any, columns: int) -> Any:
    rows = pairs.astype(np.int64, copy=False).reshape(-1, columns)
    return rows[packed[rows[:, 0]] & packed[rows[:, 1]]]


def _set_union(packed: Bits, profits: Any, weights: Any, capacity: Any, uses: Any) -> tuple[int, int]:
    return profits[packed].sum(), max(0, weights[uses[packed].any(axis=0)].sum() - capacity)


def _quadratic(packed: Bits, profits: Any, weights: Any, capacity: Any, pairs: Any) -> tuple[int, int]:
    return profits[packed].sum() + _both_packed(packed, pairs, 3)[:, 2].sum(), max(0, weights[packed].sum() - capacity)


def _conflicts(packed: Bits, profits: Any, weights: Any, capacity: Any, pairs: Any) -> tuple[int, int]:
    clashes = set(map(frozenset, _both_packed(packed, pairs, 2).tolist()))
    return profits[packed].sum(), max(0, weights[packed].sum() - capacity) + len(clashes)


def _discounted(packed: Bits, profits: Any, weights: Any, capacity: Any) -> tuple[int, int]:
    counts = packed.reshape(-1, 3).sum(axis=1)
    return profits[packed].sum(), max(0, weights[packed].sum() - capacity) + (counts * (counts - 1) // 2).sum()


_FORMULAS: dict[str, Callable[..., tuple[int, int]]] = {
    "SetUnion/1": _set_union,
    "Quadratic/1": _quadratic,
    "Conflicts/1": _conflicts,
    "Discounted/1": _discounted,
}
