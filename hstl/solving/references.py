"""A problem's reference in the form that a folder keeps."""

import time

import numpy as np

from hstl.exact.reference import HeadStart, Reference, find_reference
from hstl.problems.problem import Problem
from hstl.results.schema import StoredReference
from hstl.solving.best_effort import best_effort

_HIGHS_SHARE = 0.25


def stored_reference(problem: Problem, time_limit: float) -> StoredReference:
    started = time.perf_counter()
    reference, _ = best_effort(problem, time_limit)
    return StoredReference(
        value=problem.scaled.real_profit(reference.value),
        bound=problem.scaled.real_profit(reference.bound),
        proven=reference.proven,
        scaled_value=reference.value,
        scaled_bound=reference.bound,
        solution=np.packbits(reference.solution).tobytes().hex(),
        time_limit=time_limit,
        seconds=time.perf_counter() - started,
        optimal_by_highs=reference.optimal_by_highs,
    )


def proven_again(problem: Problem, stored: StoredReference, time_limit: float) -> Reference:
    """Of the stored reference it takes only the packing, which must fit."""
    packing = np.unpackbits(np.frombuffer(bytes.fromhex(stored.solution), np.uint8), count=problem.items).astype(bool)
    found = find_reference(problem.scaled, 0)
    if time_limit and found.value <= stored.scaled_bound < found.bound:
        return found.joined(find_reference(problem.scaled, time_limit, HeadStart(packing, _HIGHS_SHARE)))
    return found
