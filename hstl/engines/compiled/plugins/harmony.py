"""`HarmonySearch.search` and its `Memory` in compiled code, step for step as in `hstl.algorithms.harmony`."""

from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import types

from hstl.arrays import Floats, Ints, Words
from hstl.compiler.jit import ALLOCATING_OPTIONS, kernel
from hstl.compiler.linking import separately_compiled
from hstl.engines.compiled.bits import bit, copy_row, without_lowest
from hstl.engines.compiled.plugins import evaluator, repairing
from hstl.engines.compiled.plugins.evaluator_type import STATE
from hstl.engines.compiled.plugins.handles import Handle, contents_of, maker
from hstl.engines.compiled.plugins.lowering import compile_along
from hstl.engines.compiled.plugins.scores import SCORE
from hstl.engines.compiled.plugins.state import USED, ProblemView
from hstl.engines.compiled.simd import lowest_one
from hstl.evaluation.repair import AT_RANDOM, Method
from hstl.evaluation.streams import starting_words

Memory = Any


class Rows(NamedTuple):
    """A memory's arrays, which Python allocates."""

    founders: Words
    words: Words  # What `harmonies` holds, as bits.
    harmonies: np.ndarray
    read_only: np.ndarray
    ranks: Ints
    ones: np.ndarray


def empty_rows(size: int, items: int, words: int, seed: int) -> Rows:
    founders, held = np.zeros((2, size, words), np.uint64)
    founders[:, : -(-items // 64)] = starting_words(seed, size, items)
    harmonies = np.zeros((size, items), np.int8)
    read_only = harmonies.view()
    read_only.flags.writeable = False
    return Rows(founders, held, harmonies, read_only, np.zeros(size, np.int64), np.zeros(items, np.int32))


ROWS = numba.typeof(empty_rows(1, 1, 1, 0))


def _best(memory: Memory) -> Any:
    return _as_floats(memory.harmonies[memory.ranks.argmax()])


def _worst(memory: Memory) -> Any:
    return _as_floats(memory.harmonies[memory.ranks.argmin()])


def _mean(memory: Memory) -> Floats:
    return np.asarray(contents_of(memory)[-1] / memory.size)


@separately_compiled
def _pick(memory: Memory, rows: Ints, columns: Ints) -> Floats:
    row_step, column_step = int(len(rows) != 1), int(len(columns) != 1)  # NumPy repeats an array of one.
    if row_step and column_step and len(rows) != len(columns):
        raise IndexError("memory.pick needs as many rows as columns.")
    harmonies, picked = memory.harmonies, np.empty(len(rows) if row_step else len(columns))
    for place in range(len(picked)):
        picked[place] = harmonies[rows[place * row_step], columns[place * column_step]]
    return picked


@separately_compiled
def _floats(row: np.ndarray) -> Floats:
    values = np.empty(len(row))
    for item in range(len(row)):
        values[item] = row[item]
    return values


_allocating = numba.njit(**ALLOCATING_OPTIONS)
_as_floats = _allocating(_floats)
_FIELDS = {
    "problem": STATE[0],
    "size": types.int64,
    "items": types.int64,
    "harmonies": ROWS[Rows._fields.index("read_only")],
    "scores": types.List(SCORE),
    "ranks": types.int64[::1],
}
_MEMORY = Handle(
    "memory",
    types.Tuple([*_FIELDS.values(), types.int32[::1]]),  # Last come the ones in each column.
    fields={name: index for index, name in enumerate(_FIELDS)},
    members={
        "best": property(_allocating(_best)),
        "worst": property(_allocating(_worst)),
        "mean": property(_allocating(_mean)),
        "pick": _allocating(_pick),
    },
)
_MEMORY.is_lasting = True
_make_memory = maker(_MEMORY)


@kernel
def _replace(evaluate: Any, rows: Rows, slot: int, rank: int) -> None:
    """With the packing that was scored last."""
    new = contents_of(evaluate).walk.trial_words
    for word in range(len(new)):
        changed = rows.words[slot, word] ^ new[word]
        while changed:
            item = 64 * word + lowest_one(changed)
            rows.harmonies[slot, item] = bit(new, item)
            rows.ones[item] += 2 * bit(new, item) - 1
            changed = without_lowest(changed)
        rows.words[slot, word] = new[word]
    rows.ranks[slot] = rank


@compile_along
@separately_compiled
def _first_scores(evaluate: Any, rows: Rows, method: Method) -> list[Any]:
    new, scores = contents_of(evaluate).walk.trial_words, []
    evaluator.start_words(evaluate, rows.founders[0])
    for slot in range(len(rows.ranks)):
        copy_row(rows.founders[slot], new)
        if method.order != AT_RANDOM:
            repairing.repair_words(evaluate, new, method)
        scores.append(evaluator.score_whole(evaluate))
        _replace(evaluate, rows, slot, scores[slot].rank)
    return scores


@kernel
@separately_compiled
def _score_rounded(evaluate: Any, values: Any, method: Method) -> Any:
    state = contents_of(evaluate)
    evaluator.read_solution(evaluate, values, True, state.walk.trial_words)
    if repairing.is_due(evaluate, method):
        repairing.repair_words(evaluate, state.walk.trial_words, method)
    evaluator.check_allowance(evaluate)
    state.counts[USED] += 1
    return evaluator.score_whole(evaluate)


def _search(self: Any, evaluate: Any, rng: Any, rows: Rows) -> None:
    """This is compiled again with each edit, and so leaves what it can to the functions above."""
    method = repairing.method_named(evaluate, self.repair, False)
    scores = _first_scores(evaluate, rows, method)
    problem: ProblemView = evaluate.problem
    memory = _make_memory((problem, self.hms, problem.items, rows.read_only, scores, rows.ranks, rows.ones))

    for step in range(evaluate.budget):
        evaluate.observe(rows.harmonies)
        slot, values = self.next_contest(memory, rng, step, evaluate.progress)
        score = _score_rounded(evaluate, values, method)
        if self.always_replaces or score > scores[slot]:
            scores[slot] = score
            _replace(evaluate, rows, slot, score.rank)


search = compile_along(_search)
