"""Everyday NumPy that Numba lacks."""

import functools
import math
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np
from numba.core import compiler_machinery, ir, ir_utils, types
from numba.extending import overload
from numba.np.numpy_support import as_dtype

from hstl.compiler.jit import ALLOCATING_OPTIONS, allocating, by_type
from hstl.engines.compiled.plugins import reductions
from hstl.engines.compiled.plugins.generator import is_absent, method


def _extends(function: Any) -> Callable[[Callable[..., Any]], Any]:
    """The decorated function takes the arguments' types, and returns the code for them, or None."""
    return overload(function, jit_options=ALLOCATING_OPTIONS, strict=False)  # type: ignore[no-any-return]


def _is_list_of_arrays(numba_type: Any) -> bool:
    return isinstance(numba_type, types.List) and isinstance(numba_type.dtype, types.Array)


@allocating
def _stacked(arrays: list[np.ndarray]) -> np.ndarray:
    whole = np.empty((len(arrays), *arrays[0].shape), arrays[0].dtype)
    for place, array in enumerate(arrays):
        if array.shape != arrays[0].shape:
            raise ValueError("the arrays of this list differ in shape")
        whole[place] = array
    return whole


@allocating
def _joined(arrays: list[np.ndarray]) -> np.ndarray:
    whole, filled = np.empty((sum([len(each) for each in arrays]), *arrays[0].shape[1:]), arrays[0].dtype), 0
    for array in arrays:
        if array.shape[1:] != arrays[0].shape[1:]:
            raise ValueError("the arrays of this list differ in shape")
        whole[filled : filled + len(array)] = array
        filled += len(array)
    return whole


@allocating
def _nested(lists: list[Any]) -> np.ndarray:
    return np.array(lists)


def _stack(arrays: Any, dtype: Any = None) -> Any:
    if isinstance(arrays, types.List) and isinstance(arrays.dtype, types.List | types.BaseTuple):
        return (
            (lambda arrays, dtype=None: _nested(arrays))
            if is_absent(dtype)
            else lambda arrays, dtype=None: _nested(arrays).astype(dtype)
        )
    if not _is_list_of_arrays(arrays):
        return None
    if is_absent(dtype):
        return lambda arrays, dtype=None: _stacked(arrays)
    return lambda arrays, dtype=None: _stacked(arrays).astype(dtype)


_extends(np.asarray)(_stack)
for _function in (np.array, np.stack):
    _extends(_function)(lambda arrays, dtype=None: _stack(arrays, dtype) if _is_list_of_arrays(arrays) else None)
_extends(np.concatenate)(lambda arrays: (lambda arrays: _joined(arrays)) if _is_list_of_arrays(arrays) else None)
_extends(abs)(lambda x: (lambda x: np.abs(x)) if isinstance(x, types.Array) else None)


@_extends(np.vstack)
def _vstack(arrays: Any) -> Any:
    if not _is_list_of_arrays(arrays):
        return None
    return (lambda arrays: _stacked(arrays)) if arrays.dtype.ndim == 1 else lambda arrays: _joined(arrays)


@_extends(np.tile)
def _tile(array: Any, counts: Any) -> Any:
    def of_two_counts(array: np.ndarray, counts: tuple[int, int]) -> np.ndarray:
        rows = np.atleast_2d(array)
        tiles = np.empty((counts[0], len(rows), counts[1], rows.shape[1]), array.dtype)
        for down, row, across in np.ndindex(tiles.shape[:3]):
            tiles[down, row, across] = rows[row]
        return tiles.reshape(counts[0] * len(rows), counts[1] * rows.shape[1])

    if not isinstance(array, types.Array) or array.ndim > 2:
        return None
    if isinstance(counts, types.Integer) and array.ndim < 2:
        return lambda array, counts: np.tile(array, (1, counts))[0]
    if isinstance(counts, types.Integer):
        return lambda array, counts: np.tile(array, (1, counts))
    return of_two_counts if isinstance(counts, types.BaseTuple) and len(counts) == 2 else None


def _choose_shape(size: Any, first: Any, second: Any) -> Any:
    if is_absent(size) and any(isinstance(each, types.Array) for each in (first, second)):
        return lambda size, first, second: (first + second).shape
    return lambda size, first, second: size


_shape_of_draws = by_type(_choose_shape, ALLOCATING_OPTIONS)


@method
def normal(rng: Any, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
    return lambda rng, loc=0.0, scale=1.0, size=None: (
        loc + scale * rng.standard_normal(_shape_of_draws(size, loc, scale))
    )


@method
def uniform(rng: Any, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
    return lambda rng, low=0.0, high=1.0, size=None: low + (high - low) * rng.random(_shape_of_draws(size, low, high))


def add_scipy() -> None:
    """Only for a user who has imported it: it is slow to load."""
    if special := sys.modules.get("scipy.special"):
        _define_entry_by_entry(special.erf, math.erf)
        _define_entry_by_entry(special.expit, _expit)


@allocating
def _expit(x: float) -> float:
    return 1 / (1 + math.exp(-x))


@functools.cache
def _define_entry_by_entry(function: Any, formula: Callable[[float], float]) -> None:
    def of_array(x: np.ndarray) -> np.ndarray:
        return np.array([formula(np.float64(each)) for each in x.ravel()]).reshape(x.shape)

    _extends(function)(lambda x: of_array if isinstance(x, types.Array) else lambda x: formula(np.float64(x)))


def _choose_where(condition: Any, first: Any, second: Any) -> Any:
    """`np.where`, for two single numbers without the seconds that Numba takes to compile broadcasting."""
    is_simple = isinstance(condition, types.Array) and all(isinstance(each, types.Number) for each in (first, second))
    if not is_simple or condition.ndim != 1:
        return lambda condition, first, second: np.where(condition, first, second)
    numba_type = np.promote_types(*(as_dtype(types.unliteral(each)) for each in (first, second))).type

    def of_numbers(condition: np.ndarray, first: Any, second: Any) -> np.ndarray:
        chosen = np.empty(len(condition), numba_type)
        for place in range(len(chosen)):
            chosen[place] = first if condition[place] else second
        return chosen

    return of_numbers


_where = by_type(_choose_where, ALLOCATING_OPTIONS)


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class Respelling(compiler_machinery.FunctionPass):  # type: ignore[misc]
    """Numba lets nobody add arguments to a method, or text to `float`. So such calls are spelt in another way."""

    _name = "hstl_respelling"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        function = state.func_ir
        for block in function.blocks.values():
            statements, block.body = block.body, []
            for statement in statements:
                if isinstance(statement, ir.Assign) and getattr(statement.value, "op", None) == "call":
                    self._respell(function, block, statement)
                block.body.append(statement)
        function._definitions = ir_utils.build_definitions(function.blocks)
        return True

    @staticmethod
    def _respell(function: Any, block: Any, statement: Any) -> None:
        def source(variable: Any) -> Any:
            return ir_utils.guard(function.get_definition, variable)

        def is_comprehension(variable: Any) -> bool:
            """A call of an inner function; since Python 3.12, a list that starts empty."""
            made = source(variable)
            if getattr(made, "op", None) == "call":
                return getattr(source(made.func), "op", None) == "make_function"
            return getattr(made, "op", None) == "build_list" and not made.items

        def call_instead(other: Any) -> None:
            call.func = block.scope.redefine("$respelt", call.loc)
            block.body.append(ir.Assign(ir.Global(callee.attr, other, call.loc), call.func, call.loc))

        call, callee = statement.value, source(statement.value.func)
        if isinstance(callee, ir.Global) and callee.value is np.float64 and len(call.args) == 1:
            if isinstance(text := source(call.args[0]), ir.Const) and isinstance(text.value, str):
                statement.value = ir.Const(float(text.value), call.loc)
        elif getattr(callee, "op", None) == "getattr" and (call.args or call.kws):
            owner = source(callee.value)
            module = owner.value if isinstance(owner, ir.Global) and isinstance(owner.value, ModuleType) else None
            # Numba fuses `np.array` with a comprehension, and then takes its entries for numbers.
            if module is np and callee.attr == "array" and call.args and is_comprehension(call.args[0]):
                callee.attr = "asarray"
            elif module is np and callee.attr == "where" and len(call.args) == 3:
                call_instead(_where)
            elif callee.attr in reductions.METHODS and callee.value.name != "self" and module is None:
                call.args = [callee.value, *call.args]
                call_instead(getattr(np, callee.attr))
