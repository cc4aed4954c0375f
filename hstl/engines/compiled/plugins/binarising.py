"""`evaluate.binarise` in compiled code.

A rough chance settles nearly every draw, and the rare one that is too close to it meets the exact chance. So the bits
are the interpreter's. A table has a 16-bit bracket for any transfer; a sigmoid is quicker to work out than to look up.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba.core import types

from hstl import draws
from hstl.arrays import Bits
from hstl.compiler.jit import ALLOCATING_OPTIONS, by_type, kernel
from hstl.compiler.linking import separately_compiled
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
_SIGMOID = _SHAPES.index(TRANSFERS["s2"][0])
_TRANSFER_NAMES, _RULE_NAMES, _RULES = digests_of(TRANSFERS), digests_of(RULES), tuple(RULES.values())

Single: Any = np.float32
_FLAT_BEYOND = Single(40)  # No draw of 16 bits tells 2^40 from more.
_ROUNDING = Single(1.5 * 2**23 + 127)  # Adding it leaves a whole number in the last bits, biased as an exponent is.
_CUBIC = tuple(map(Single, (0.0551717, 0.2426111, 0.6932610, 0.9999281)))  # For 2^x from -1/2 to 1/2.
_SURELY_BELOW, _SURELY_ABOVE = Single(2**16 * (1 - 3e-4)), Single(2**16 * (1 + 3e-4))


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
def _judge_by_table(rule: Rule, values: Any, table: np.ndarray, source: Any, scratch: Scratch) -> None:
    brackets, kept, verdicts = scratch.brackets, scratch.kept, scratch.verdicts
    _look_up(values, table, brackets)
    if rule.levels[0] < 0:
        for item in range(len(verdicts)):
            verdicts[item] = _verdict(_level(source, item), brackets[item])
    else:
        if_kept, if_not = np.int32(rule.levels[1] * 2**16), np.int32(rule.levels[0] * 2**16)
        for item in range(len(verdicts)):
            verdicts[item] = _verdict(if_kept if kept[item] else if_not, brackets[item])


@kernel
def _rough_power_of_two(exponent: Any) -> Any:
    """Right to one part in 10,000, for exponents from -100 to 100. NaN stays NaN."""
    shifted = exponent + _ROUNDING
    rest = exponent - (shifted - _ROUNDING)
    whole_power = np.int32(Single(shifted).view(np.int32) << 23).view(Single)
    return whole_power * ((_CUBIC[0] * rest + _CUBIC[1]) * (rest * rest) + (_CUBIC[2] * rest + _CUBIC[3]))


@kernel
def _judge_sigmoid(values: Any, slope: float, source: Any, scratch: Scratch) -> None:
    """As `_verdict`. A share is below 1 / (1 + e) if its product with 1 + e is below 1.

    The last loop has only 32-bit numbers, so that a vector holds twice as many.
    """
    (exponents, levels), verdicts, factor = scratch.singles, scratch.verdicts, Single(-slope / math.log(2))
    for item in range(len(verdicts)):
        exponent = factor * Single(values[item])
        exponents[item] = -_FLAT_BEYOND if exponent < -_FLAT_BEYOND else exponent
    for item in range(len(verdicts)):
        levels[item] = np.int32(_level(source, item))
    for item in range(len(verdicts)):
        divisor = Single(1) + _rough_power_of_two(_FLAT_BEYOND if exponents[item] > _FLAT_BEYOND else exponents[item])
        least = levels[item] * divisor
        verdicts[item] = 1 + (least + divisor < _SURELY_BELOW) - (least > _SURELY_ABOVE)


@separately_compiled
def binarise(
    evaluate: Evaluator, values: Any, transfer: str = "s2", rule: str = "standard", old: Any = None, shares: Any = None
) -> Bits:
    state, function, number = contents_of(evaluate), place_in(_TRANSFER_NAMES, transfer), place_in(_RULE_NAMES, rule)
    if function < 0 or number < 0:
        ask(state.host, Request.NOT_A_BINARISATION)
    chosen, scratch = _RULES[number], state.scratch
    check_length(evaluate, values)
    if chosen.keeps == OLD:
        _read_old(evaluate, old)
    elif chosen.keeps == BEST:
        unpack_into(state.record.solution, scratch.kept)

    source, bits = _source_of(evaluate, shares), np.empty(len(values), np.bool_)
    verdicts, flags, kept_bits = scratch.verdicts, scratch.flags, scratch.kept
    if _SHAPE_NUMBERS[function] == _SIGMOID and chosen.levels[0] < 0:
        _judge_sigmoid(values, _CONSTANTS[function], source, scratch)
    else:
        _judge_by_table(chosen, values, state.bracket_tables[function], source, scratch)
    for item in range(len(verdicts)):
        bits[item], flags[item] = _bit(chosen, verdicts[item] == 2, kept_bits[item]), verdicts[item] == 1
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
