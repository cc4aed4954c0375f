"""A problem of any other kind than the plain knapsack: its data, and a way to get its code when that is needed."""

import contextlib
import functools
import hashlib
import traceback
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple, Self

import numpy as np

from hstl.arrays import Bits, Floats
from hstl.errors import HstlError, check_real, check_whole
from hstl.problems.kind import LARGEST_TOTAL, Kind, Margins, empty_margins, is_shipped, version_of_kind
from hstl.problems.problem import MAX_ITEMS, Problem, Scaled, read_only
from hstl.text.display import as_html

BAD_SCORE = (
    "a kind's score must return two whole numbers below 2^52 in size: the profit, and a violation of 0 or more. "
    "For decimals, count in hundredths, say, and set profit_decimals = 2."
)


class Facts(NamedTuple):
    """All that a report needs to know without the kind's code."""

    version: str
    is_users: bool
    items: int
    constraints: int
    places: tuple[int, int]
    features: dict[str, float]


class GeneralProblem(Problem):
    """`load` gives the kind's class. It is called only when a packing must be scored."""

    is_plain = False

    def __init__(
        self,
        facts: Facts,
        data: dict[str, Any],
        load: Callable[[], type[Kind]],
        name: str,
        optimum: Decimal | None = None,
    ) -> None:
        self.facts, self.data, self._load = facts, data, load
        self.name, self.optimum, self.item_names = name, optimum, None
        self._outline: Margins | None = None

    @classmethod
    def of(cls, kind: Kind) -> Self:
        title = type(kind).__name__
        if not hasattr(kind, "items"):
            raise HstlError(f"{title} needs `items`, their number. Set self.items in __post_init__.")
        items, margins = check_whole(f"{title}.items", kind.items, 1, MAX_ITEMS), empty_margins(kind)
        decimals = [
            check_whole(f"{title}.{key}", getattr(kind, key), 0, 15)
            for key in ("profit_decimals", "violation_decimals")
        ]
        facts = Facts(
            version=version_of_kind(type(kind)),
            is_users=not is_shipped(type(kind)),
            items=items,
            constraints=len(margins.room) if margins else 1,
            places=(decimals[0], decimals[1]),
            features={str(key): check_real(f"{title}: {key}", each, -1e300) for key, each in kind.features().items()},
        )
        problem = cls(facts, kind.given, functools.partial(_itself, type(kind)), title)
        vars(problem).update(kind=kind, margins=margins)
        problem.totals(np.zeros(items, np.bool_))
        return problem.relabelled(None if kind.name is None else str(kind.name), kind.optimum)

    def with_code(self, load: Callable[[], type[Kind]], version: str | None = None) -> Self:
        other = self.relabelled()
        other.facts, other._load = self.facts._replace(version=version or self.facts.version), load
        vars(other).pop("id", None)
        return other

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def __reduce__(self) -> tuple[Any, ...]:
        """Only the data travels, and no code runs where it is only passed on."""
        others = {"original": self.original, "best_known": self.best_known, "source": self.source}
        return type(self), (self.facts, self.data, self._load, self.name, self.optimum), others

    @functools.cached_property
    def kind(self) -> Kind:
        kind = self._load()(**self.data)
        self.data = kind.given  # One copy is enough.
        return kind

    @functools.cached_property
    def margins(self) -> Margins | None:
        """Those of the empty packing, if the kind has any."""
        return empty_margins(self.kind)

    @functools.cached_property
    def scaled(self) -> Scaled:  # type: ignore[override]
        raise HstlError(f"{self.name} is a {self.title} problem, and this needs a plain knapsack.")

    @property
    def kind_version(self) -> str:
        return self.facts.version

    @property
    def title(self) -> str:
        return self.facts.version.partition("/")[0]

    @property
    def items(self) -> int:
        return self.facts.items

    @property
    def constraints(self) -> int:
        return self.facts.constraints

    @property
    def places(self) -> tuple[int, int]:
        return self.facts.places

    @property
    def infeasible_rank(self) -> int:
        return -LARGEST_TOTAL

    def totals(self, packing: Bits) -> tuple[int, int]:
        answer = self.kind.score(packing)
        if np.shape(answer) != (2,):
            raise HstlError(f"{self.title} scored a packing as {answer!r:.60}, but {BAD_SCORE}")
        try:
            return checked_score(*answer)
        except (ValueError, TypeError):
            raise HstlError(f"{self.title} scored a packing as {answer!r:.60}, but {BAD_SCORE}") from None

    def loads(self, packing: Bits) -> list[float]:
        return []

    def outline(self, totals: Callable[[Bits], tuple[int, int]] | None = None) -> Margins:
        """A plain knapsack that is like this problem: each item by itself. `totals` may be faster than ours."""
        if self._outline is None:
            self._outline = self.margins or _estimated_outline(self.items, totals or self.totals)
        return self._outline

    @functools.cached_property
    def profits(self) -> Floats:
        return read_only(self.outline().gains / 10 ** self.places[0])

    @functools.cached_property
    def weights(self) -> Floats:
        return read_only(self.outline().loads / 10 ** self.places[1])

    @functools.cached_property
    def capacities(self) -> Floats:
        return read_only(self.outline().room / 10 ** self.places[1])

    @functools.cached_property
    def id(self) -> str:
        """A digest of the kind's version and the data."""
        digest = hashlib.sha256(repr((self.facts.version, self.items, self.places)).encode())
        for key, value in self.data.items():
            array = np.asarray(value)
            is_float = array.dtype.kind == "f" and (array != np.round(array)).any()
            digest.update(repr((key, array.shape, bool(is_float))).encode())
            digest.update(np.ascontiguousarray(array, "<f8" if is_float else "<i8").data)
        return digest.hexdigest()[:16]

    def describe(self) -> dict[str, Any]:
        return {"name": self.name, "items": self.items, "constraints": self.constraints} | {
            "kind": self.title,
            "features": self.facts.features,
        }

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {self.title}, {self.items} items>"

    def _repr_html_(self) -> str:
        features = self.facts.features
        return as_html([f"{self.name}: {self.title}, {self.items:,} items"], [list(features), list(features.values())])


def as_problem(given: Problem | Kind) -> Problem:
    return GeneralProblem.of(given) if isinstance(given, Kind) else given


def users_kind(problem: Problem) -> bool:
    return isinstance(problem, GeneralProblem) and problem.facts.is_users


@contextlib.contextmanager
def users_faults(doing: str) -> Iterator[None]:
    """A reader or a generator says what is wrong with a ValueError. Other errors also get their line."""
    try:
        yield
    except HstlError as fault:
        raise HstlError(f"{doing}: {fault}") from None
    except Exception as fault:
        place = traceback.extract_tb(fault.__traceback__)[-1]
        cause = str(fault) if type(fault) is ValueError else f"{fault!r}, in line {place.lineno} of {place.filename}."
        raise HstlError(f"{doing}: {cause}") from None


def checked_score(profit: Any, violation: Any) -> tuple[int, int]:
    """Compiled kinds use this too."""
    is_in_range = -LARGEST_TOTAL < profit < LARGEST_TOTAL and 0 <= violation < LARGEST_TOTAL
    if not is_in_range or profit != int(profit) or violation != int(violation):
        raise ValueError(BAD_SCORE)
    return int(profit), int(violation)


def _itself(kind: type[Kind]) -> type[Kind]:
    return kind


def _estimated_outline(items: int, totals: Callable[[Bits], tuple[int, int]]) -> Margins:
    """An item's weight is what it adds to the violation of the full packing. For one budget, that is its cost."""
    gains, loads = np.zeros(items, np.int64), np.zeros((1, items), np.int64)
    empty, full = np.zeros(items, np.bool_), np.ones(items, np.bool_)
    base, excess = totals(empty)[0], totals(full)[1]
    for item in range(items):
        empty[item], full[item] = True, False
        gains[item], loads[0, item] = totals(empty)[0] - base, excess - totals(full)[1]
        empty[item], full[item] = False, True
    return Margins(gains, loads, np.maximum(loads.sum(axis=1) - excess, 0), np.zeros(0, np.int64))
