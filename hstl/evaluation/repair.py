"""The contract of a repair or a penalty, and those that hstl ships."""

import dataclasses
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple, dataclass_transform

import numpy as np

from hstl.arrays import Bits
from hstl.errors import HstlError, check_real
from hstl.evaluation.scorers import BY_PRICES, BY_SHARES, NO_PRICES, Scorer
from hstl.problems.problem import Problem
from hstl.process.own_modules import note_own_files

AT_RANDOM, BY_ITS_OWN_CODE = -1, 2  # Beside the orders of efficiency.
LARGEST_PENALTY = 2**62


class Method(NamedTuple):
    """When a repair is called, and which compiled twin may stand in for it."""

    order: int
    fills: bool = False  # It also adds to a packing that fits already.
    while_none_fits: bool = True
    once_one_fits: bool = True


@dataclass_transform()
class Repair:
    """Subclass this for a repair or a penalty with parameters. Those are annotated class attributes, and numbers."""

    method: ClassVar[Method] = Method(BY_ITS_OWN_CODE, fills=True)

    def __init_subclass__(cls) -> None:
        if "__init__" in vars(cls):
            raise HstlError(f"{cls.__name__}: declare parameters as `name: type = default`, not in __init__.")
        if not cls.__module__.startswith("hstl."):
            note_own_files()
        dataclasses.dataclass(cls, eq=False)

    def prepare(self, problem: Any) -> None:
        """Called once before each run. Keep in `self` whatever `repair` will use."""

    def repair(self, problem: Any, packing: Bits, rng: np.random.Generator) -> None:
        """Change the packing in place. It may fit already."""

    def penalty(self, problem: Any) -> float | None:
        """With a number, the search ranks packings by their profit less this multiple of their violation."""
        return None

    def why_unfit(self, problem: Problem) -> str:
        """Why it cannot run on this problem, and what to use. Empty if it can."""
        return ""


class Random(Repair):
    """Drop items at random until the packing fits."""

    method = Method(AT_RANDOM)

    def repair(self, problem: Scorer, packing: Bits, rng: np.random.Generator) -> None:
        problem.drop_at_random(packing, rng)


class Rescue(Random):
    """The same, but only until the run has a packing that fits."""

    method = Method(AT_RANDOM, once_one_fits=False)


class NoRepair(Repair):
    method = Method(AT_RANDOM, while_none_fits=False, once_one_fits=False)


class Penalty(NoRepair):
    """No repair. The search ranks by profit less `multiple` times the violation."""

    multiple: float

    def __post_init__(self) -> None:
        check_real("multiple", self.multiple, 0)

    def penalty(self, problem: Scorer) -> float:
        return self.multiple


class Fill(Repair):
    """Drop the least efficient items until the packing fits, and add the most efficient that still fit."""

    method = Method(BY_SHARES, fills=True)

    def repair(self, problem: Scorer, packing: Bits, rng: np.random.Generator) -> None:
        problem.fill(packing)


class Greedy(Repair):
    """The same, but only for a packing that does not fit."""

    method = Method(BY_SHARES)

    def repair(self, problem: Scorer, packing: Bits, rng: np.random.Generator) -> None:
        if problem.totals(packing)[1]:
            problem.fill(packing)


class Priced(Repair):
    """As `Fill`, with the weights at the LP's prices."""

    method = Method(BY_PRICES, fills=True)

    def repair(self, problem: Scorer, packing: Bits, rng: np.random.Generator) -> None:
        problem.fill(packing, BY_PRICES)

    def why_unfit(self, problem: Problem) -> str:
        return "" if problem.is_plain else NO_PRICES


# Any search may ask for these by name, and the compiled engine has a twin of each.
NAMED: dict[str, Repair] = {
    "rescue": Rescue(),
    "random": Random(),
    "none": NoRepair(),
    "greedy": Greedy(),
    "fill": Fill(),
    "priced": Priced(),
}
REPAIRS = tuple(NAMED)
RETURNS_A_VALUE = "must change the packing in place, as in `packing[:] = new`, and return nothing."
OWN = "own"  # What a run records if it used no repair through the evaluator.
NOT_A_REPAIR = f"a repair is one of {', '.join(REPAIRS)}, or the algorithm's own `self.repair`."


def filling(name: str) -> str:
    """What `evaluate.repair` takes a name for, with `fill=True`."""
    return "fill" if name == "greedy" else name


def is_due(method: Method, has_one_that_fits: bool) -> bool:
    return method.once_one_fits if has_one_that_fits else method.while_none_fits


def apply_repair(repair: Repair, scorer: Scorer, packing: Bits, rng: np.random.Generator) -> None:
    returned: Any = repair.repair(scorer, packing, rng)  # type: ignore[func-returns-value]
    if returned is not None and returned is not packing:  # Its work would be lost without a word.
        raise ValueError(f"{type(repair).__name__} {RETURNS_A_VALUE}")


def scaled_penalty(repair: Repair, scorer: Scorer) -> tuple[int, int]:
    """Its multiple as a fraction, in the problem's smallest decimals. The denominator is 0 if it has none."""
    if (multiple := repair.penalty(scorer)) is None:
        return 0, 0
    profit_places, violation_places = scorer.problem.places
    exact = Fraction(str(check_real(f"{type(repair).__name__}.penalty", multiple, 0)))
    exact = min(exact * Fraction(10) ** (profit_places - violation_places), Fraction(LARGEST_PENALTY))
    return exact.limit_denominator(max(1, 10**9 // max(1, int(exact)))).as_integer_ratio()


def penalised(profit: int, violation: int, penalty: tuple[int, int]) -> int:
    """Rounded down, and never beyond 64 bits. Compiled code uses this too."""
    if penalty[0] and violation > LARGEST_PENALTY // penalty[0]:
        return profit - int(min(float(violation) * penalty[0] / penalty[1], float(LARGEST_PENALTY)))
    return profit + (-violation * penalty[0]) // penalty[1]
