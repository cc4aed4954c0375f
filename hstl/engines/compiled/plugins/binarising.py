"""`evaluate.binarise` in compiled code.

A table gives a 16-bit bracket around the chance of any value. That settles nearly every draw, and the rare one inside
its bracket meets the exact chance. So the bits are the interpreter's.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numba.core import types

from hstl import draws
from hstl.arrays import Bits
from hstl.compiler.jit import ALLOCATING_OPTIONS, by_type, kernel
from hstl.compiler.linking import apart
from hstl.engines.compiled.bits import without_lowest
from hstl.engines.compiled.plugins.evaluator import Evaluator, ask, check_length, read_solution
from hstl.engines.compiled.plugins.generator import generator_of, is_absent
from hstl.engines.compiled.plugins.handles import contents_of
from hstl.engines.compiled.plugins.masks import mask_word
from hstl.engines.compiled.plugins.names import digests_of, place_in
from hstl.engines.compiled.plugins.packing import unpack_into
from hstl.engines.compiled.plugins.state import Request, Scratch
from hstl.engines.compiled.simd import lowest_one
from hstl.evaluation.binarisation import BEST, CELLS, CELLS_A_UNIT, OLD, RULES, TRANSFERS, Rule


def _one_of(shapes: Sequence[Any]) -> Any:
    """A kernel that calls the shape of the given number."""
    first = kernel(shapes[0])
    if len(shapes) == 1:
        return kernel(lambda number, x, constant: first(x, constant))
    others = _one_of(shapes[1:])
    return kernel(lambda number, x, constant: others(number - 1, x, constant) if number else first(x, constant))


_SHAPES = list(dict.fromkeys(shape for shape, _ in TRANSFERS.values()))
_SHAPE_NUMBERS = np.array([_SHAPES.index(shape) for shape, _ in TRANSFERS.values()])
_CONSTANTS = np.array([constant for _, constant in TRANSFERS.values()])
_exact_chance = _one_of(_SHAPES)
_TRANSFER_NAMES, _RULE_NAMES, _RULES = digests_of(TRANSFERS), digests_of(RULES), tuple(RULES.values())


@by_type
def _read_old(evaluate: Any, old: Any) -> Any:
    def read(evaluate: Evaluator, old: Any) -> None:
        scratch = contents_of(evaluate).scratch
        read_solution(evaluate, old, False, scratch.before)  # This checks them.
        for item in range(len(scratch.kept)):
            scratch.kept[item] = old[item] != 0

    return (lambda evaluate, old: ask(contents_of(evaluate).host, Request.NO_OLD_BITS)) if is_absent(old) else read


@kernel
def _look_up(values: Any, table: np.ndarray, brackets: np.ndarray) -> None:
    """The first loop becomes vector instructions, and the second cannot."""
    for item in range(len(brackets)):
        cell: Any = np.float64(values[item]) * CELLS_A_UNIT + CELLS // 2
        cell = 1.0 if cell < 1 else cell
        cell = cell if cell > 0 else 0.0  # Only NaN gets here.
        brackets[item] = np.int32(cell if cell < CELLS - 1 else CELLS - 1.0)
    for item in range(len(brackets)):
        brackets[item] = table[brackets[item]]


@kernel
def _bit(rule: Rule, is_above: Any, kept: Any) -> Any:
    if_above = (kept & rule.if_above[1]) | ((kept ^ True) & rule.if_above[0])
    return (is_above & if_above) | ((is_above ^ True) & kept & rule.otherwise_keeps)


@kernel
def _verdict(level: Any, bracket: Any) -> Any:
    """2 if the chance is surely above the level, 0 if it is surely not, and otherwise 1."""
    return (np.int32(level) < np.int32(bracket & 0xFFFF)) * 1 + (np.int32(level) <= np.int32(bracket >> 16))


def _choose_source(evaluate: Any, shares: Any) -> Any:
    """The caller's draws, or the key to ours."""

    def given(evaluate: Evaluator, shares: Any) -> Any:
        check_length(evaluate, shares)
        return shares

    return (
        (lambda evaluate, shares: generator_of(contents_of(evaluate).bits).integers(draws.KEYS))
        if is_absent(shares)
        else given
    )


_source_of = by_type(_choose_source, ALLOCATING_OPTIONS)  # It returns an array, whose references must be counted.


@by_type
def _share(source: Any, item: Any) -> Any:
    if isinstance(source, types.Integer):
        return lambda source, item: draws.share_at(source, np.uint32(item))
    return lambda source, item: np.float64(source[item])


@by_type
def _level(source: Any, item: Any) -> Any:
    """The first 16 bits of that share."""

    def of_given(source: Any, item: int) -> Any:
        level: Any = np.float64(source[item]) * 2**16
        level = level if level < 2**16 - 1 else 2.0**16 - 1
        return np.int32(level if level > 0 else 0.0)

    return (
        (lambda source, item: draws.word_at(source, np.uint32(item)) >> 16)
        if isinstance(source, types.Integer)
        else of_given
    )


@kernel
def _settle_roughly(rule: Rule, source: Any, scratch: Scratch, bits: Bits) -> None:
    """And flag the items whose bracket does not settle them."""
    brackets, kept, flags, verdicts = scratch.brackets, scratch.kept, scratch.flags, scratch.verdicts
    if rule.levels[0] < 0:
        for item in range(len(verdicts)):
            verdicts[item] = _verdict(_level(source, item), brackets[item])
    else:
        if_kept, if_not = np.int32(rule.levels[1] * 2**16), np.int32(rule.levels[0] * 2**16)
        for item in range(len(verdicts)):
            verdicts[item] = _verdict(if_kept if kept[item] else if_not, brackets[item])
    for item in range(len(verdicts)):
        bits[item], flags[item] = _bit(rule, verdicts[item] == 2, kept[item]), verdicts[item] == 1


@apart
def binarise(
    evaluate: Evaluator, values: Any, transfer: str = "s2", rule: str = "standard", old: Any = None, shares: Any = None
) -> Bits:
    state, function, number = contents_of(evaluate), place_in(_TRANSFER_NAMES, transfer), place_in(_RULE_NAMES, rule)
    if function < 0 or number < 0:
        ask(state.host, Request.NOT_A_BINARISATION)
    chosen, scratch = _RULES[number], state.scratch
    check_length(evaluate, values)
    _look_up(values, state.bracket_tables[function], scratch.brackets)
    if chosen.keeps == OLD:
        _read_old(evaluate, old)
    elif chosen.keeps == BEST:
        unpack_into(state.record.solution, scratch.kept)

    source, bits = _source_of(evaluate, shares), np.empty(len(values), np.bool_)
    _settle_roughly(chosen, source, scratch, bits)
    for word in range((len(bits) + 63) // 64):
        unsettled = mask_word(scratch.flags, word)
        while unsettled:
            item = 64 * word + lowest_one(unsettled)
            if values[item] != values[item]:
                ask(state.host, Request.HOLDS_NAN)
            kept = scratch.kept[item]
            level = _share(source, item) if chosen.levels[0] < 0 else chosen.levels[int(kept)]
            chance = _exact_chance(_SHAPE_NUMBERS[function], np.float64(values[item]), _CONSTANTS[function])
            bits[item] = _bit(chosen, level < chance, kept)
            unsettled = without_lowest(unsettled)
    return bits
