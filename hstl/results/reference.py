"""The value that a problem's runs are measured against, from the literature, the file, the solver and the runs."""

import math
from fractions import Fraction
from typing import Any

from hstl.problems.problem import Problem
from hstl.results.literature import Published
from hstl.results.schema import StoredReference

PROVEN, BY_HIGHS, STATED, BEST_KNOWN = "proven optimum", "optimal by HiGHS", "stated", "best known"
PUBLISHED_PROVEN, PUBLISHED = "published, proven", "published, unproven"
GIVEN = "best known, given"
BY_ITS_KIND, NONE_FEASIBLE = "optimal by its kind's code", "no feasible packing known"
OPTIMAL_BASES = (PROVEN, PUBLISHED_PROVEN)
_NOTHING = -(2**63)  # Below every profit.


def within(reference: int, percent: float) -> int:
    """The least scaled profit whose gap is at most this."""
    return reference - math.floor(max(abs(reference), 1) * Fraction(str(percent)) / 100)


def reference_row(
    problem: Problem,
    published: Published | None,
    solved: list[StoredReference],
    found: int | None,
    best_run: int | None,
) -> tuple[dict[str, Any], str]:
    """The reference and its bound, and a warning if a value that was given cannot be right.

    `found` and `best_run` are profits of feasible packings. One that was imported without its packing has no say here.
    """
    value, real, doubts = _NOTHING if found is None else found, problem.real_profit, []
    bounds = [(not each.is_sure, each.scaled_bound) for each in solved if each.scaled_bound is not None]
    is_unsure, bound = min(bounds, default=(False, None))
    if is_unsure and bound is not None and value > bound:
        doubts.append(f"a packing beats the bound {real(bound)} that its kind gives, so that bound is false.")
        bound = None
    is_by_highs = any(record.optimal_by_highs and record.scaled_value == value for record in solved)
    basis = (BY_ITS_KIND if is_unsure else PROVEN) if value == bound else BY_HIGHS if is_by_highs else BEST_KNOWN
    if published and published.source is not None:
        if bound is not None and published.profit > bound:
            given = f"the best known value {problem.best_known}"
            doubts.append(f"{given} is above the bound {real(bound)}, and is not used.")
        elif published.profit > value or (published.profit == value and basis == BEST_KNOWN):
            value, basis = published.profit, GIVEN
    elif published and published.profit >= value:
        value, is_proven = published.profit, published.proven or published.profit == bound
        basis, bound = (PUBLISHED_PROVEN, value) if is_proven else (PUBLISHED, bound)

    if problem.optimum is not None:
        stated = round(problem.optimum.scaleb(problem.places[0]))
        if stated < value:
            finder = "the exact solver" if found is not None and found > stated else "a published value"
            finder = "a run" if best_run is not None and best_run > stated else finder
            doubts.append(f"{finder} beats the stated optimum {problem.optimum}; the reference is {real(value)}.")
        elif bound is not None and stated > bound:
            doubts.append(f"the stated optimum {problem.optimum} is above the bound {real(bound)}, and is not used.")
        elif basis == BEST_KNOWN or stated > value:
            value, basis = stated, STATED
    basis = NONE_FEASIBLE if value == _NOTHING else basis
    row = {
        "scaled_reference": 0 if basis == NONE_FEASIBLE else value,
        "reference": math.nan if basis == NONE_FEASIBLE else real(value),
        "reference_kind": basis,
        "scaled_bound": bound,
        "bound": None if bound is None else real(bound),
    }
    return row, " ".join(doubts)
