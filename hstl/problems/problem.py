"""The 0-1 knapsack problem, with any number of constraints."""

import copy
import hashlib
import logging
from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from hstl.arrays import Bits, Floats, Ints
from hstl.errors import HstlError
from hstl.problems.decimals import CAPACITIES, PROFITS, as_decimal, check_total, scale_together, unscale
from hstl.problems.kind import Kind
from hstl.problems.knapsack import Knapsack
from hstl.problems.original import Original
from hstl.problems.reading import Reading
from hstl.text.display import as_html, plural

log = logging.getLogger("hstl")

MAX_ITEMS = 10_000_000
MAX_CONSTRAINTS = 1_000
MAX_WEIGHTS = 50_000_000
_SHOWN = 8


class Scaled(NamedTuple):
    """A problem in whole numbers. All constraints share one scale, since violations are summed."""

    profits: Ints
    weights: Ints
    capacities: Ints
    profit_places: int = 0
    weight_places: int = 0

    def fits(self, packed: Bits) -> bool:
        return bool((self.weights @ packed <= self.capacities).all())

    def all_gains(self) -> int:
        """A bound that ignores the constraints."""
        return int(np.maximum(self.profits, 0).sum())

    def packable(self) -> Bits:
        """The items that fit on their own."""
        return np.asarray((self.weights <= self.capacities[:, None]).all(axis=0))

    def real_profit(self, profit: int) -> float:
        """A scaled profit in the problem's own units."""
        return unscale(profit, self.profit_places)

    def real_weight(self, weight: int) -> float:
        return unscale(weight, self.weight_places)

    def real_loads(self, packed: Bits) -> list[float]:
        return [self.real_weight(load) for load in self.weights @ packed]

    def restrict(self, free: Ints, packed: Bits) -> "Scaled":
        """The problem left for the `free` items once the `packed` ones are in."""
        return self._replace(
            profits=self.profits[free],
            weights=np.ascontiguousarray(self.weights[:, free]),
            capacities=self.capacities - self.weights @ packed,
        )


def check_size(items: int, constraints: int) -> None:
    if not 1 <= items <= MAX_ITEMS:
        raise HstlError(f"a problem has 1 to {MAX_ITEMS:,} items, not {items:,}.")
    if not 1 <= constraints <= MAX_CONSTRAINTS:
        raise HstlError(f"a problem has 1 to {MAX_CONSTRAINTS:,} constraints, not {constraints:,}.")
    if items * constraints > MAX_WEIGHTS:
        raise HstlError(f"{items:,} items x {constraints} constraints is above the limit of {MAX_WEIGHTS:,}.")


class Problem:
    """Choose items to maximise their profit, keeping each row of `weights` within its capacity.

    `weights` is one list, or one list a constraint or an item; `capacities` is one number, or one a constraint.
    Decimals are taken as written, so 0.1 + 0.2 fits a capacity of 0.3, and floats as they were meant.
    `optimum` is a value you know from elsewhere; results are checked against it. `best_known` is the best profit
    that anyone has found, and `source` says who. A report counts who matches it, and who beats it.

    This is the plain knapsack. A problem of another `Kind` is a `Problem` too, once it is loaded or generated.
    """

    reading = Reading()
    best_known: Decimal | None = None
    source: str | None = None
    group: str | None = None  # The user's, for the report.
    original: Original | None = None  # If a file held just this problem.
    is_plain = True  # Whether it has `scaled`, on which the kernels and the exact solvers work.

    def __init__(
        self,
        profits: Any,
        weights: Any,
        capacities: Any,
        *,
        name: str = "problem",
        optimum: float | Decimal | None = None,
        item_names: Sequence[str] | None = None,
        best_known: float | Decimal | None = None,
        source: str | None = None,
    ) -> None:
        self.scaled, rounding = scale(profits, weights, capacities)
        if item_names is not None and len(item_names) != self.items:
            raise HstlError(f"there are {self.items} items but {len(item_names)} item names.")
        self.name = name
        self.optimum = self._stated(optimum)
        self.best_known, self.source = self._known(best_known, source)
        self.item_names = None if item_names is None else [str(label) for label in item_names]
        if rounding:
            log.warning("%s: %s", name, rounding)

    @classmethod
    def from_scaled(cls, scaled: Scaled, name: str, optimum: Decimal | None = None) -> Self:
        problem = cls.__new__(cls)
        problem.scaled, problem.name, problem.optimum, problem.item_names = scaled, name, optimum, None
        return problem

    def relabelled(self, name: str | None = None, optimum: object = None) -> Self:
        other = copy.copy(self)
        other.name = name or self.name
        other.optimum = self.optimum if optimum is None else self._stated(optimum)
        return other

    def with_best_known(self, best_known: object, source: object = None) -> Self:
        """A copy that has this value, if one is given."""
        other = copy.copy(self)
        if best_known is not None or source is not None:
            other.best_known, other.source = self._known(best_known, source)
        return other

    def _known(self, best_known: object, source: object) -> tuple[Decimal | None, str | None]:
        if best_known is None and source is not None:
            raise HstlError("source says where a best_known value is from, so it needs one.")
        return self._stated(best_known, "best_known"), None if source is None else " ".join(str(source).split())

    def _stated(self, optimum: object, key: str = "optimum") -> Decimal | None:
        if optimum is None:
            return None
        value = as_decimal(optimum)
        if not value.is_finite() or not self.infeasible_rank <= value < 2**63:
            raise HstlError(
                f"{key} must be a number {'from 0 to' if self.is_plain else 'below'} 2^63, not {optimum!r}."
            )
        return Decimal(f"{value:f}") if value.adjusted() > -30 else Decimal(0)

    @cached_property
    def kind(self) -> Kind:
        return Knapsack(*self.scaled[:3])

    @property
    def items(self) -> int:
        return len(self.scaled.profits)

    @property
    def constraints(self) -> int:
        return len(self.scaled.capacities)

    @property
    def places(self) -> tuple[int, int]:
        """The decimals of a profit, and of a violation. Exact values are whole numbers of the last decimal."""
        return self.scaled.profit_places, self.scaled.weight_places

    @property
    def infeasible_rank(self) -> int:
        """An infeasible packing's rank is this less its violation. No feasible profit is below it."""
        return 0

    @property
    def kind_version(self) -> str:
        """Problems that share it are scored by the same code."""
        return "Knapsack/1"

    def real_profit(self, profit: int) -> float:
        return unscale(profit, self.places[0])

    def real_violation(self, violation: int) -> float:
        return unscale(violation, self.places[1])

    def totals(self, packing: Bits) -> tuple[int, int]:
        """The exact profit and violation."""
        scaled = self.scaled
        return int(scaled.profits @ packing), int(np.maximum(scaled.weights @ packing - scaled.capacities, 0).sum())

    def score(self, packing: Any) -> tuple[float, float]:
        """The profit and the violation of a 0/1 vector. It is feasible if the violation is 0."""
        if np.shape(packing) != (self.items,) or not np.isin(packing, (0, 1)).all():
            raise HstlError(f"a packing of {self.name} has one 0 or 1 for each of its {self.items} items.")
        profit, violation = self.totals(np.array(packing, np.bool_))
        return self.real_profit(profit), self.real_violation(violation)

    def loads(self, packing: Bits) -> list[float]:
        return self.scaled.real_loads(packing)

    @cached_property
    def profits(self) -> Floats:
        return read_only(self.scaled.profits / 10**self.scaled.profit_places)

    @cached_property
    def weights(self) -> Floats:
        """One row a constraint, one column an item."""
        return read_only(self.scaled.weights / 10**self.scaled.weight_places)

    @cached_property
    def capacities(self) -> Floats:
        return read_only(self.scaled.capacities / 10**self.scaled.weight_places)

    @cached_property
    def id(self) -> str:
        """A digest of the numbers alone: the same problem has the same id under any name or layout."""
        scaled = self.scaled
        digest = hashlib.sha256(repr((scaled.weights.shape, *scaled[3:])).encode())
        for array in scaled[:3]:
            digest.update(array.astype("<i8").tobytes())
        return digest.hexdigest()[:16]

    def describe(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "items": self.items,
            "constraints": self.constraints,
            "capacities": [self.scaled.real_weight(capacity) for capacity in self.scaled.capacities],
            "total_profit": self.scaled.real_profit(self.scaled.profits.sum()),
            "total_weights": [self.scaled.real_weight(total) for total in self.scaled.weights.sum(axis=1)],
        }

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {self.items} items, {plural(self.constraints, 'constraint')}>"

    def _repr_html_(self) -> str:
        scaled, shown = self.scaled, slice(_SHOWN)
        rows: list[list[object]] = [["item", "profit", *(f"weight {n + 1}" for n in range(self.constraints)[shown])]]
        for item in range(self.items)[shown]:
            weights = map(scaled.real_weight, scaled.weights[shown, item])
            rows.append(
                [self.item_names[item] if self.item_names else item, scaled.real_profit(scaled.profits[item]), *weights]
            )
        rows.append(["capacity", "", *map(scaled.real_weight, scaled.capacities[shown])])
        note = f"Up to {_SHOWN} items and constraints are shown." if max(scaled.weights.shape) > _SHOWN else ""
        return as_html([f"{self.name}: {self.items:,} items, {plural(self.constraints, 'constraint')}"], rows, note)


def scale(profits: Any, weights: Any, capacities: Any) -> tuple[Scaled, str]:
    """The whole numbers, and a sentence on what was done to floats, if anything."""
    profit_row, weight_rows, capacity_row = _shape(profits, weights, capacities)
    labelled = {f"weights of constraint {number}": row for number, row in enumerate(weight_rows, 1)}
    gains, loads = scale_together({PROFITS: profit_row}), scale_together({**labelled, CAPACITIES: capacity_row})
    [whole_profits], [*whole_weights, limits] = gains.rows, loads.rows
    check_total({PROFITS: whole_profits}, gains.places)
    check_total(dict(zip(labelled, whole_weights, strict=True)), loads.places)
    done = {
        "floats within rounding error of a short decimal were taken as it": gains.was_noisy or loads.was_noisy,
        f"profits were rounded to {gains.places} decimals": gains.was_rounded,
        f"weights were rounded to {loads.places} decimals, on the safe side": loads.was_rounded,
    }
    sentence = "; ".join(step for step, was_done in done.items() if was_done)
    scaled = Scaled(whole_profits, np.array(whole_weights), limits, gains.places, loads.places)
    return scaled, sentence and f"{sentence}."


def several_knapsacks(count: int) -> str:
    return (
        f"One row of weights with {count} capacities is the multiple knapsack problem. "
        "That is another kind of problem: hstl packs one knapsack."
    )


def _shape(profits: Any, weights: Any, capacities: Any) -> tuple[Any, list[Any], Any]:
    if not _is_row(profits) or not _is_row(weights):
        raise HstlError("profits and weights must be lists or arrays of numbers.")
    weights = weights.to_numpy() if hasattr(weights, "to_numpy") else weights
    rows = list(weights) if len(weights) and all(map(_is_row, weights)) else [weights]
    limits = capacities if _is_row(capacities) else [capacities]
    if len(rows) == len(profits) != len(limits) and all(len(row) == len(limits) for row in rows):  # One row an item.
        rows = list(weights.T) if isinstance(weights, np.ndarray) and weights.ndim == 2 else [*zip(*rows, strict=True)]
    if any(len(row) != len(profits) for row in rows):
        raise HstlError(
            f"there are {len(profits)} profits, so weights needs {len(profits)} values for each constraint "
            f"(one row a constraint), but its rows have {sorted({len(row) for row in rows})}."
        )
    check_size(len(profits), len(rows))
    if len(limits) != len(rows):
        other = f" {several_knapsacks(len(limits))}" if len(rows) == 1 < len(limits) else ""
        raise HstlError(f"it has {plural(len(rows), 'constraint')} but {len(limits)} capacities.{other}")
    return profits, rows, limits


def _is_row(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | dict | set) and getattr(value, "ndim", 1) > 0


def read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view
