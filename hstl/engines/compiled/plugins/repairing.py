"""`evaluate.repair` in compiled code: the named repairs' twins, a kind's repair, or the user's own."""

from typing import Any

import numpy as np
from numba.core import types

from hstl.arrays import Bits, Ints, Words
from hstl.compiler.jit import kernel
from hstl.compiler.linking import separately_compiled
from hstl.engines.compiled import repair
from hstl.engines.compiled.bits import copy_row
from hstl.engines.compiled.knapsack import Knapsack, add_if_fits, drop, list_packed, weigh
from hstl.engines.compiled.plugins import state as places
from hstl.engines.compiled.plugins.evaluator import Evaluator, ask, read_solution, serve
from hstl.engines.compiled.plugins.generator import generator_of, shuffle_first
from hstl.engines.compiled.plugins.handles import contents_of
from hstl.engines.compiled.plugins.host import call_machine_code
from hstl.engines.compiled.plugins.names import address_of, digests_of, place_in
from hstl.engines.compiled.plugins.packing import copy_changes, pack_flags, unpack_into
from hstl.engines.compiled.plugins.state import Request
from hstl.evaluation import kind_requests
from hstl.evaluation.repair import AT_RANDOM, BY_ITS_OWN_CODE, NAMED, REPAIRS, Method, filling
from hstl.evaluation.scorers import BY_PRICES

_REPAIRS = digests_of(REPAIRS)
_METHODS = np.array([each.method for each in NAMED.values()])
_FILLING = np.array([REPAIRS.index(filling(name)) for name in REPAIRS])


@kernel
def _as_method(row: Ints) -> Method:
    return Method(row[0], row[1] == 1, row[2] == 1, row[3] == 1)


@kernel
def method_named(evaluate: Evaluator, how: str, fill: bool) -> Method:
    """And note that the run uses it."""
    state, number = contents_of(evaluate), place_in(_REPAIRS, how)
    if number < 0:
        if place_in(state.own_repair.digests, how) < 0:
            ask(state.host, Request.NOT_A_REPAIR)
        state.counts[places.REPAIRS_USED] |= 1 << len(_REPAIRS)
        return _as_method(state.own_repair.method)
    number = _FILLING[number] if fill else number
    state.counts[places.REPAIRS_USED] |= 1 << number
    return _as_method(_METHODS[number])


@kernel
def is_due(evaluate: Evaluator, method: Method) -> bool:
    state = contents_of(evaluate)
    return repair.is_due(method, state.record.state[0] >= state.infeasible_rank)


@repair.drops_with(lambda rng_type: isinstance(rng_type, types.NumPyRandomGeneratorType))
def _drop_in_shuffled_order(knapsack: Knapsack, packing: Words, overweight: bool, rng: Any) -> None:
    count = list_packed(knapsack, packing)
    shuffle_first(rng, knapsack.packed, count)
    for place in range(count if overweight else 0):
        if drop(knapsack, packing, knapsack.packed[place]):
            break


@kernel
@separately_compiled
def repair_words(evaluate: Evaluator, words: Words, method: Method) -> None:
    state = contents_of(evaluate)
    if method.order == BY_ITS_OWN_CODE or not state.is_plain:
        is_own = method.order == BY_ITS_OWN_CODE
        packing = state.own_repair.packing if is_own else state.counter.packing
        unpack_into(words, packing)
        if not is_own:
            _repair_by_the_kind(evaluate, method)
        elif state.own_repair.addresses[0]:
            call_machine_code(state.own_repair.addresses[0], state.own_repair.addresses[1], address_of(evaluate), 0)
        else:
            ask(state.host, Request.OWN_REPAIR)
        pack_flags(packing, words)
        return
    if method.order != AT_RANDOM and not state.counts[places.RANKED] >> method.order & 1:
        state.counts[places.DETAIL] = method.order
        ask(state.host, Request.RANK_ITEMS)
    ranking, overweight = state.rankings[max(method.order, 0)], weigh(state.knapsack, words, False) > 0
    repair.repair(method, state.knapsack, ranking, words, overweight, generator_of(state.bits))


@kernel
def _repair_by_the_kind(evaluate: Evaluator, method: Method) -> None:
    state = contents_of(evaluate)
    counter = state.counter
    if method.order == BY_PRICES:
        ask(state.host, Request.NO_PRICES)
    if not method.fills:
        serve(evaluate, kind_requests.SCORE)
        if not counter.numbers[kind_requests.VIOLATION]:
            return
    if method.order == AT_RANDOM:
        for item in range(len(counter.shuffled)):
            counter.shuffled[item] = item
        shuffle_first(generator_of(state.bits), counter.shuffled, len(counter.shuffled))
    serve(evaluate, kind_requests.MAKE_FIT if method.order == AT_RANDOM else kind_requests.FILL)


def repair_in_place(evaluate: Evaluator, solution: Any, how: str = "greedy", fill: bool = True) -> None:
    method = method_named(evaluate, how, fill)
    if is_due(evaluate, method):
        _repair_vector(evaluate, solution, method)


@kernel
@separately_compiled
def _repair_vector(evaluate: Evaluator, solution: Any, method: Method) -> None:
    scratch = contents_of(evaluate).scratch
    read_solution(evaluate, solution, False, scratch.before)
    copy_row(scratch.before, scratch.after)
    repair_words(evaluate, scratch.after, method)
    copy_changes(scratch.before, scratch.after, solution)


def pack_while_fit(evaluate: Evaluator, order: Ints) -> Bits:
    state, packing = contents_of(evaluate), np.zeros(len(order), np.bool_)
    if not state.is_plain:
        for place, item in enumerate(order):
            state.counter.shuffled[place], state.counter.packing[place] = item, False
        serve(evaluate, kind_requests.PACK_WHILE_FIT)
        return np.copy(state.counter.packing)
    words = state.scratch.after
    pack_flags(packing, words)
    weigh(state.knapsack, words, False)
    for item in order:
        if not add_if_fits(state.knapsack, words, item):
            break
        packing[item] = True
    return packing
