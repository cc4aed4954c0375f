"""`quoted/`: the figures that a paper prints of an algorithm's runs on a problem."""

from decimal import Decimal
from typing import NamedTuple

COUNTS = ("runs", "evaluations")
FIGURES = ("mean", "std", "best", "worst", *COUNTS)


class Quote(NamedTuple):
    """The figures are text, with the digits that were typed."""

    algorithm: str
    problem: str  # In a folder, its id.
    mean: str
    std: str | None
    best: str | None
    worst: str | None
    runs: str | None
    evaluations: str | None
    source: str


def rounding_of(figure: str) -> Decimal:
    """How far the true value may be from the one printed."""
    return Decimal(5).scaleb(int(Decimal(figure).as_tuple().exponent) - 1)


def above_bound(quote: Quote, bound: Decimal) -> str | None:
    """The figure that no packing can reach, if it has one."""
    figures = {"mean": quote.mean, "best": quote.best}
    beyond = (f"{name} {text}" for name, text in figures.items() if text and Decimal(text) - rounding_of(text) > bound)
    return next(beyond, None)
