"""A vector of eight 64-bit lanes for Numba, and bit counting.

These are LLVM's portable vector operations, not a processor's own instructions. LLVM maps them to
AVX-512, AVX2, SSE or NEON, and the results are the same on all.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import DTypeLike

from hstl.compiler.jit import KERNEL_OPTIONS

LANES = 8
SHORT_LANES = 32  # The same 512 bits, seen as 16-bit numbers.

_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_WORD, LANES)
_BYTES = ir.VectorType(ir.IntType(8), 64)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_lanes = _LanesType("hstl.lanes")
register_model(_LanesType)(lambda manager, llvm_type: models.PrimitiveModel(manager, llvm_type, _VECTOR))


def aligned(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Zeros that start on a cache line: a vector that straddles two loads at half the speed."""
    size = np.dtype(dtype).itemsize * int(np.multiply.reduce(shape))
    raw = np.zeros(size + 64, dtype=np.uint8)
    start = -raw.__array_interface__["data"][0] % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def _unary(result: Any, emit: Callable[..., Any]) -> Any:
    def typer(typing_context: Any, a: Any) -> Any:
        return result(a), lambda context, builder, signature, values: emit(builder, *values)

    return intrinsic(typer)


def _binary(result: Any, emit: Callable[..., Any]) -> Any:
    def typer(typing_context: Any, a: Any, b: Any) -> Any:
        return result(a, b), lambda context, builder, signature, values: emit(builder, *values)

    return intrinsic(typer)


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    llvm_type = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, llvm_type, name), values)


def _spread(builder: Any, value: Any) -> Any:
    """A 64-bit number in every lane; a vector as it is."""
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _VECTOR.as_pointer())


def _load(typing_context: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=1, typ=_VECTOR)

    return _lanes(array, types.intp), emit


def _store(typing_context: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=1)

    return types.void(array, types.intp, _lanes), emit


def _narrow(builder: Any, bits: int, *vectors: Any) -> list[Any]:
    return [builder.bitcast(vector, ir.VectorType(ir.IntType(bits), 512 // bits)) for vector in vectors]


def _comparison(relation: str, bits: int) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        answers = builder.icmp_unsigned(relation, *_narrow(builder, bits, a, b))
        return builder.zext(builder.bitcast(answers, ir.IntType(512 // bits)), _WORD)

    return _binary(types.uint64, emit)


def _surplus(bits: int) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        a, b = _narrow(builder, bits, a, b)
        return builder.bitcast(_call(builder, f"llvm.usub.sat.v{512 // bits}i{bits}", a.type, a, b), _VECTOR)

    return _binary(_lanes, emit)


def _nonzero_bytes(typing_context: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = builder.load(_address(context, builder, signature, values), align=1, typ=_VECTOR)
        return builder.bitcast(builder.icmp_unsigned("!=", builder.bitcast(vector, _BYTES), _BYTES(None)), _WORD)

    return types.uint64(array, types.intp), emit


def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        to_read, keep_close, data = map(ir.IntType(32), (0, 3, 1))
        _call(
            builder,
            "llvm.prefetch.p0",
            ir.VoidType(),
            _address(context, builder, signature, values),
            to_read,
            keep_close,
            data,
        )

    return types.void(array, types.intp), emit


def _high_product(builder: Any, a: Any, b: Any) -> Any:
    wide = ir.IntType(128)
    return builder.trunc(builder.lshr(builder.mul(builder.zext(a, wide), builder.zext(b, wide)), wide(64)), _WORD)


def _define_operator(symbol: Callable[..., Any], instruction: str) -> None:
    apply = _binary(_lanes, lambda builder, a, b: getattr(builder, instruction)(a, _spread(builder, b)))
    overload(symbol, jit_options=KERNEL_OPTIONS)(lambda a, b: (lambda a, b: apply(a, b)) if a == _lanes else None)


_define_operator(operator.add, "add")
_define_operator(operator.and_, "and_")
_define_operator(operator.or_, "or_")
_define_operator(operator.xor, "xor")
_define_operator(operator.lshift, "shl")
_define_operator(operator.rshift, "lshr")

# load(array, index) and store(array, index, vector) count `index` in elements of the flattened array.
load = intrinsic(_load)
store = intrinsic(_store)
prefetch = intrinsic(_prefetch)
spread = _unary(_lanes, _spread)
# below(a, b): bit i says whether the i-th 16-bit number of a is less than that of b.
below = _comparison("<", 16)
equal = _comparison("==", 16)
at_most_16, at_most_32 = _comparison("<=", 16), _comparison("<=", 32)
# surplus(a, b): each number of a less that of b, or 0.
surplus_16, surplus_32 = _surplus(16), _surplus(32)
lane_ones = _unary(_lanes, lambda builder, a: _call(builder, "llvm.ctpop.v8i64", _VECTOR, a))
lane_sum = _unary(types.int64, lambda builder, a: _call(builder, "llvm.vector.reduce.add.v8i64", _WORD, a))
count_ones = _unary(types.int64, lambda builder, word: builder.ctpop(word))
lowest_one = _unary(types.int64, lambda builder, word: builder.cttz(word, ir.IntType(1)(0)))
highest_one = _unary(types.int64, lambda builder, word: builder.xor(builder.ctlz(word, ir.IntType(1)(0)), _WORD(63)))
# nonzero_bytes(array, index): bit i says whether byte `index` + i is not zero.
nonzero_bytes = intrinsic(_nonzero_bytes)
high_product = _binary(types.uint64, _high_product)
