"""A problem during one run: it scores packings, follows the current one, and makes packings fit."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hstl.arrays import Bits, Ints
from hstl.evaluation import kind_requests as places
from hstl.evaluation.kind_requests import ServerMaker, in_python, new_buffers
from hstl.evaluation.solutions import as_bits
from hstl.exact.relaxation import relax
from hstl.problems.efficiency import drop_and_add, drop_until_fit, efficiency_order, fitting_prefix
from hstl.problems.general import GeneralProblem
from hstl.problems.kind import Margins
from hstl.problems.problem import Problem, Scaled, read_only

Totals = tuple[int, int]  # The profit and the violation, in the problem's smallest decimals.

# Orders of efficiency: profit over weight, with the constraints' weights summed as shares of their capacities, or at
# the LP's prices.
BY_SHARES, BY_PRICES = 0, 1
NO_PRICES = "`priced` needs the LP prices of a plain knapsack. Use `fill`."
_OF_THE_PROBLEM = ("items", "constraints", "profits", "weights", "capacities", "kind")


class Scorer(ABC):
    """It is also the `problem` that a repair gets."""

    current: Bits

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def __getattr__(self, name: str) -> Any:
        if name not in _OF_THE_PROBLEM:
            raise AttributeError(f"a repair's problem has {', '.join(_OF_THE_PROBLEM)} and score, but no {name!r}.")
        return getattr(self.problem, name)

    def score(self, packing: ArrayLike) -> tuple[float, float]:
        """The profit and the violation, free of budget."""
        profit, violation = self.totals(as_bits(packing, self.problem.items))
        return self.problem.real_profit(profit), self.problem.real_violation(violation)

    @abstractmethod
    def totals(self, packing: Bits) -> Totals: ...

    def try_whole(self, packing: Bits) -> Totals:
        """As `totals`, of a packing that may be accepted."""
        return self.totals(packing)

    @abstractmethod
    def try_flips(self, items: Collection[int]) -> Totals:
        """Of the current packing with these distinct items flipped."""

    @abstractmethod
    def accept(self, *, was_whole: bool) -> None:
        """`current` has just become the packing that was tried last."""

    @abstractmethod
    def margins(self) -> Margins:
        """Those of the current packing."""

    @abstractmethod
    def fill(self, packing: Bits, order: int = BY_SHARES) -> None:
        """Make it fit, and add what still fits."""

    @abstractmethod
    def drop_at_random(self, packing: Bits, rng: np.random.Generator) -> None: ...

    @abstractmethod
    def pack_while_fit(self, order: Ints) -> Bits:
        """The items in this order, up to the first that does not fit. Those that would only cost profit stay out."""


def scorer_for(problem: Problem, server: ServerMaker = in_python) -> Scorer:
    return KindScorer(problem, server) if isinstance(problem, GeneralProblem) else PlainScorer(problem)


def ranked_items(problem: Scaled, order: int) -> Ints:
    return efficiency_order(problem, relax(problem).prices if order == BY_PRICES else None)


def greedy_packing(scorer: Scorer, order: int = BY_SHARES) -> Bits:
    packing = np.zeros(scorer.problem.items, np.bool_)
    scorer.fill(packing, order)
    return packing


class PlainScorer(Scorer):
    """The plain knapsack's fast path, in whole-array operations."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._scaled, self._capacities = problem.scaled, problem.scaled.capacities.tolist()
        self.current = np.zeros(problem.items, np.bool_)
        self._current_sums = self._tried_sums = [0] * (1 + problem.constraints)  # The profit, then the loads.
        self._ranked: dict[int, Ints] = {}

    @cached_property
    def _rows(self) -> np.ndarray:
        rows = np.vstack([self._scaled.profits, self._scaled.weights])
        # Floats add faster, and below 2^53 just as exactly.
        return rows.astype(np.float64) if rows.sum(axis=1).max() < 2**53 else rows

    def _sums(self, packing: Bits) -> list[int]:
        return [int(total) for total in (self._rows @ packing.astype(self._rows.dtype)).tolist()]

    def _totals_of(self, sums: list[int]) -> Totals:
        return sums[0], sum(max(0, load - limit) for load, limit in zip(sums[1:], self._capacities, strict=True))

    def totals(self, packing: Bits) -> Totals:
        return self._totals_of(self._sums(packing))

    def try_whole(self, packing: Bits) -> Totals:
        self._tried_sums = self._sums(packing)
        return self._totals_of(self._tried_sums)

    def try_flips(self, items: Collection[int]) -> Totals:
        sums = self._current_sums
        for item in items:
            sign = -1 if self.current[item] else 1
            sums = [total + sign * int(value) for total, value in zip(sums, self._rows[:, item].tolist(), strict=True)]
        self._tried_sums = sums
        return self._totals_of(sums)

    def accept(self, *, was_whole: bool) -> None:
        self._current_sums = self._tried_sums

    def margins(self) -> Margins:
        room = self._scaled.capacities - self._current_sums[1:]
        return Margins(*map(read_only, (self._scaled.profits, self._scaled.weights, room, room[:0])))

    def fill(self, packing: Bits, order: int = BY_SHARES) -> None:
        if order not in self._ranked:
            self._ranked[order] = ranked_items(self._scaled, order)
        drop_and_add(self._scaled, packing, self._ranked[order])

    def drop_at_random(self, packing: Bits, rng: np.random.Generator) -> None:
        drop_until_fit(self._scaled, packing, rng.permutation(np.flatnonzero(packing)))

    def pack_while_fit(self, order: Ints) -> Bits:
        packing = np.zeros(len(order), np.bool_)
        packing[order[fitting_prefix(self._scaled, order)]] = True
        return packing


class KindScorer(Scorer):
    """Any kind, through its contract. The general repair needs its items `is_ordered` by efficiency."""

    def __init__(self, problem: GeneralProblem, server: ServerMaker, *, is_ordered: bool = True) -> None:
        super().__init__(problem)
        self.buffers = buffers = new_buffers(problem)
        self.server, self.current = server(problem.kind, buffers), buffers.current
        for ledger in (buffers.blank, buffers.walk, buffers.work):
            ledger.totals[:] = self.totals(buffers.current)
        if is_ordered:
            self._put_in_order(*problem.outline(self.totals)[:3])

    def _put_in_order(self, gains: Ints, loads: Ints, room: Ints) -> None:
        buffers = self.buffers
        buffers.order[:] = efficiency_order(Scaled(gains, np.maximum(loads, 0), room))
        buffers.order[:] = buffers.order[
            np.argsort(gains[buffers.order] <= 0, kind="stable")
        ]  # Even if they weigh nothing.

    def _answer(self, request: int) -> Totals:
        self.server.call(request)
        return int(self.buffers.numbers[places.PROFIT]), int(self.buffers.numbers[places.VIOLATION])

    def _change(self, request: int, packing: Bits) -> None:
        self.buffers.packing[:] = packing
        self.server.call(request)
        packing[:] = self.buffers.packing

    def totals(self, packing: Bits) -> Totals:
        self.buffers.packing[:] = packing
        return self._answer(places.SCORE)

    def try_flips(self, items: Collection[int]) -> Totals:
        self.buffers.flipped[: len(items)], self.buffers.numbers[places.FLIPS] = list(items), len(items)
        return self._answer(places.TRY_FLIPS)

    def accept(self, *, was_whole: bool) -> None:
        if was_whole:
            self.buffers.numbers[places.IS_STALE] = True
        else:
            self.server.call(places.ACCEPT_FLIPS)
        self.buffers.numbers[places.FLIPS] = 0

    def margins(self) -> Margins:
        if self.buffers.numbers[places.IS_STALE]:
            self.server.call(places.UPDATE_WALK)
        return Margins(*map(read_only, self.buffers.walk.table))

    def fill(self, packing: Bits, order: int = BY_SHARES) -> None:
        if order == BY_PRICES:
            raise ValueError(NO_PRICES)
        self._change(places.FILL, packing)

    def drop_at_random(self, packing: Bits, rng: np.random.Generator) -> None:
        if self.totals(packing)[1]:
            self.buffers.shuffled[:] = rng.permutation(len(packing))
            self._change(places.MAKE_FIT, packing)

    def pack_while_fit(self, order: Ints) -> Bits:
        self.buffers.shuffled[:], packing = order, np.zeros(len(order), np.bool_)
        self._change(places.PACK_WHILE_FIT, packing)
        return packing
