"""`evaluate` in compiled code, step for step as in `hstl.evaluation.evaluator`."""

from typing import Any

import numpy as np
from numba.core import errors, types

from hstl.arrays import Ints, Words
from hstl.compiler.jit import by_type, kernel
from hstl.compiler.linking import separately_compiled
from hstl.engines.compiled.bits import copy_row, flip
from hstl.engines.compiled.knapsack import row_total
from hstl.engines.compiled.memory import file_improvement
from hstl.engines.compiled.plugins import state as places
from hstl.engines.compiled.plugins.handles import contents_of
from hstl.engines.compiled.plugins.host import call_machine_code, call_python, now
from hstl.engines.compiled.plugins.packing import copy_changes, pack, unpack_into
from hstl.engines.compiled.plugins.scores import make_score
from hstl.engines.compiled.plugins.state import FLIPPED, JOURNALED, USED, WHOLE, Request
from hstl.evaluation import kind_requests
from hstl.evaluation.repair import penalised

Evaluator = Any
Score = Any

# Looking at the time costs as much as a quick evaluation, so quick ones share a look.
_QUICK_EVALUATIONS, _QUICK_NANOSECONDS = 32, 50_000

_penalised = kernel(penalised)


@kernel
def ask(host: int, request: Request) -> None:
    call_python(host, request.value)


@kernel
def serve(evaluate: Evaluator, request: int) -> None:
    """Have the kind answer a request that is in its buffers."""
    state = contents_of(evaluate)
    code, kind, its_buffers = state.counter.addresses
    if code:
        call_machine_code(code, kind, its_buffers, request)
    else:
        state.counts[places.DETAIL] = request
        ask(state.host, Request.SERVE)


@kernel
def check_allowance(evaluate: Evaluator) -> None:
    state = contents_of(evaluate)
    counts = state.counts
    counts[places.COUNTDOWN] -= 1
    if counts[places.COUNTDOWN] <= 0:
        moment = now()
        counts[places.COUNTDOWN] = _QUICK_EVALUATIONS if moment - counts[places.LAST_LOOK] < _QUICK_NANOSECONDS else 1
        counts[places.LAST_LOOK] = moment
        if moment >= counts[places.NEXT_READING]:
            ask(state.host, Request.READ_CLOCK)
    if counts[USED] == state.budget:
        ask(state.host, Request.BUDGET_SPENT)


@kernel
def check_length(evaluate: Evaluator, values: Any) -> None:
    state = contents_of(evaluate)
    if len(values) != state.problem.items:
        state.counts[places.DETAIL] = len(values)
        ask(state.host, Request.WRONG_LENGTH)


@kernel
def read_solution(evaluate: Evaluator, values: Any, rounds: bool, words: Words) -> None:
    state = contents_of(evaluate)
    check_length(evaluate, values)
    if not pack(values, rounds, state.scratch.flags, words):
        ask(state.host, Request.HOLDS_NAN if rounds else Request.NOT_BINARY)


@kernel
def total_up(evaluate: Evaluator, words: Words, totals: Ints) -> None:
    """Fill in the profit, and then the room in each constraint. Another kind has one room: minus its violation."""
    state = contents_of(evaluate)
    if state.is_plain:
        knapsack = state.knapsack
        totals[0] = row_total(knapsack, 0, words)
        for constraint, capacity in enumerate(knapsack.capacities):
            totals[constraint + 1] = capacity - row_total(knapsack, constraint + 1, words)
    else:
        unpack_into(words, state.counter.packing)
        _fetch_totals(evaluate, kind_requests.SCORE, totals)


@kernel
def _fetch_totals(evaluate: Evaluator, request: int, totals: Ints) -> None:
    serve(evaluate, request)
    numbers = contents_of(evaluate).counter.numbers
    totals[0], totals[1] = numbers[kind_requests.PROFIT], -numbers[kind_requests.VIOLATION]


@kernel
def violation_of(totals: Ints) -> int:
    violation = 0
    for constraint in range(1, len(totals)):
        violation += max(0, -totals[constraint])
    return violation


@kernel
@separately_compiled
def score_whole(evaluate: Evaluator) -> Score:
    """Score the walk's `trial_words`."""
    state = contents_of(evaluate)
    total_up(evaluate, state.walk.trial_words, state.walk.trial_totals)
    state.counts[FLIPPED] = WHOLE
    return _score(evaluate)


@kernel
def _score(evaluate: Evaluator) -> Score:
    state = contents_of(evaluate)
    profit, violation = state.walk.trial_totals[0], violation_of(state.walk.trial_totals)
    rank = state.infeasible_rank - violation if violation else profit
    if state.counts[USED] < len(state.log):
        state.log[state.counts[USED], 0], state.log[state.counts[USED], 1] = profit, violation
    if rank > state.record.state[0]:
        _keep(evaluate)
        file_improvement(state.record, state.counts[USED], profit, violation, rank)
        if not violation and profit >= state.enough:  # The next evaluation reads the clock, which then ends the run.
            state.counts[places.HAS_ENOUGH] = True
            state.counts[places.COUNTDOWN] = state.counts[places.NEXT_READING] = 0
    fitness = -np.inf if violation else profit / state.profit_unit
    if state.penalty[1]:
        rank = _penalised(profit, violation, state.penalty)
        fitness = rank / state.profit_unit
    return make_score(rank, profit / state.profit_unit, violation / state.weight_unit, profit, fitness)


@kernel
def _keep(evaluate: Evaluator) -> None:
    state = contents_of(evaluate)
    counts, walk, best = state.counts, state.walk, state.record.solution
    if counts[FLIPPED] == WHOLE or counts[JOURNALED] == WHOLE:
        copy_row(walk.trial_words if counts[FLIPPED] == WHOLE else walk.current_words, best)
    else:
        for place in range(counts[JOURNALED]):
            flip(best, walk.journal[place])
    counts[JOURNALED] = counts[FLIPPED]
    for place in range(counts[FLIPPED]):
        flip(best, walk.flipped[place])
        walk.journal[place] = walk.flipped[place]


def call(evaluate: Evaluator, solution: Any) -> Score:
    state = contents_of(evaluate)
    check_allowance(evaluate)
    read_solution(evaluate, solution, False, state.walk.trial_words)
    state.counts[USED] += 1
    return score_whole(evaluate)


def many(evaluate: Evaluator, population: Any) -> list[Score]:
    return [evaluate(solution) for solution in population]


@by_type
def _as_sequence(items: Any) -> Any:
    if isinstance(items, types.Integer):
        return lambda items: (items,)
    if isinstance(items, types.RangeType | types.BaseTuple) or isinstance(getattr(items, "dtype", None), types.Integer):
        return lambda items: items
    raise errors.TypingError(f"flips takes an item's position, or several, not {items}")


def flips(evaluate: Evaluator, items: Any) -> Score:
    state = contents_of(evaluate)
    check_allowance(evaluate)
    walk, weights, listed = state.walk, state.knapsack.weights, _as_sequence(items)
    for item in listed:
        if not 0 <= item < len(walk.current):
            ask(state.host, Request.NOT_ITEMS)
    state.counts[USED] += 1
    if len(listed) > len(walk.flipped):
        copy_row(walk.current_words, walk.trial_words)
        for item in listed:
            flip(walk.trial_words, item)
        return score_whole(evaluate)
    state.counts[FLIPPED] = len(listed)
    if not state.is_plain:
        for place, item in enumerate(listed):
            walk.flipped[place] = item
        state.counter.numbers[kind_requests.FLIPS] = len(listed)
        _fetch_totals(evaluate, kind_requests.TRY_FLIPS, walk.trial_totals)
        return _score(evaluate)

    # Each flip is made and then undone, so that an item that is named twice ends as it was.
    totals = walk.current_totals
    for place, item in enumerate(listed):
        index = np.uint64(item)
        sign = 1 - 2 * walk.current[index]
        walk.current[index] ^= True
        walk.flipped[place] = item
        walk.trial_totals[0] = totals[0] + sign * state.profits[index]
        for constraint in range(1, len(totals)):
            walk.trial_totals[constraint] = totals[constraint] - sign * weights[index, np.uint64(constraint - 1)]
        totals = walk.trial_totals
    for item in listed:
        walk.current[np.uint64(item)] ^= True
    for place in range(0 if len(listed) else len(totals)):
        walk.trial_totals[place] = totals[place]
    return _score(evaluate)


def accept(evaluate: Evaluator) -> None:
    state = contents_of(evaluate)
    counts, walk = state.counts, state.walk
    if counts[FLIPPED] == WHOLE:
        copy_changes(walk.current_words, walk.trial_words, walk.current)
        copy_row(walk.trial_words, walk.current_words)
    if counts[FLIPPED] == WHOLE or counts[JOURNALED] + counts[FLIPPED] > len(walk.journal):
        counts[JOURNALED] = WHOLE
    for place in range(counts[FLIPPED]):
        item = walk.flipped[place]
        flip(walk.current_words, item)
        walk.current[np.uint64(item)] ^= True
        if counts[JOURNALED] != WHOLE:
            walk.journal[counts[JOURNALED]] = item
            counts[JOURNALED] += 1
    for place in range(len(walk.trial_totals)):
        walk.current_totals[place] = walk.trial_totals[place]
    if not state.is_plain:
        if counts[FLIPPED] == WHOLE:
            state.counter.numbers[kind_requests.IS_STALE] = True
        elif counts[FLIPPED]:
            serve(evaluate, kind_requests.ACCEPT_FLIPS)
    counts[FLIPPED] = 0


def margins(evaluate: Evaluator) -> Any:
    state = contents_of(evaluate)
    state.counts[places.USED_MARGINS] = True
    if not state.is_plain and state.counter.numbers[kind_requests.IS_STALE]:
        serve(evaluate, kind_requests.UPDATE_WALK)
    return state.margins


@kernel
def start_words(evaluate: Evaluator, words: Words) -> None:
    state = contents_of(evaluate)
    state.counts[places.HAS_STARTED] = True
    if state.has_start:
        ask(state.host, Request.START)
        copy_row(state.scratch.after, words)


@separately_compiled
def start(evaluate: Evaluator, solution: Any) -> bool:
    state = contents_of(evaluate)
    read_solution(evaluate, solution, False, state.scratch.before)
    copy_row(state.scratch.before, state.scratch.after)
    start_words(evaluate, state.scratch.after)
    copy_changes(state.scratch.before, state.scratch.after, solution)
    return bool(state.has_start)


def used(evaluate: Evaluator) -> int:
    return int(contents_of(evaluate).counts[USED])


def progress(evaluate: Evaluator) -> float:
    state = contents_of(evaluate)
    return float(state.share[0] if state.by_time else state.counts[USED] / state.budget)


def remaining(evaluate: Evaluator) -> int:
    state = contents_of(evaluate)
    return int(state.budget * (1 - state.share[0])) if state.by_time else int(state.budget - state.counts[USED])
