"""`evaluate.record` and `evaluate.observe` in compiled code. Python reads a name or a population from its address."""

from typing import Any

import numpy as np

from hstl.compiler.linking import separately_compiled
from hstl.engines.compiled.plugins.evaluator import Evaluator, ask
from hstl.engines.compiled.plugins.handles import contents_of
from hstl.engines.compiled.plugins.lowering import compile_along
from hstl.engines.compiled.plugins.names import address_of, digest_of, letters_of, place_in
from hstl.engines.compiled.plugins.state import DETAIL, POPULATION_DUE, USED, Request


def record(evaluate: Evaluator, name: str, value: float) -> None:
    state = contents_of(evaluate)
    counts, recorded, marks = state.counts, state.recorded, state.record.checkpoints
    series = place_in(recorded.digests, name)
    if series < 0:
        letters, counts[DETAIL + 1], counts[DETAIL + 2] = letters_of(name)
        counts[DETAIL] = address_of(letters)
        ask(state.host, Request.NEW_SERIES)
        series = 0
        while recorded.digests[series]:
            series += 1
        recorded.digests[series] = digest_of(name)
    low, high = 0, len(marks) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if marks[middle] < counts[USED] else (low, middle)
    recorded.evaluations[series, low], recorded.values[series, low] = counts[USED], value


def observe(evaluate: Evaluator, population: Any) -> None:
    state = contents_of(evaluate)
    if state.counts[USED] >= state.counts[POPULATION_DUE] and len(population):
        _show(evaluate, population)


@compile_along
@separately_compiled
def _show(evaluate: Evaluator, population: Any) -> None:
    state = contents_of(evaluate)
    members = np.empty((len(population), len(population[0])))
    for member in range(len(members)):
        for item in range(members.shape[1]):
            members[member, item] = population[member][item]
    state.counts[DETAIL] = members.ctypes.data
    state.counts[DETAIL + 1], state.counts[DETAIL + 2] = members.shape
    ask(state.host, Request.OBSERVE)
    state.counts[DETAIL] = len(members)  # Numba frees an array after its last use, which must not come earlier.
