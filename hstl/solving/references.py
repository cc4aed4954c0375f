"""A problem's reference in the form that a folder keeps."""

import time

import numpy as np

from hstl.problems.problem import Problem
from hstl.results.schema import StoredReference
from hstl.solving.best_effort import best_effort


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
