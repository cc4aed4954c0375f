"""Twins of the elementwise functions marked `has_twin`: plain loops, which LLVM turns into vectors."""

from typing import Any

import numpy as np
from numba.core import types
from numba.extending import overload

from hstl import elementary
from hstl.algorithms import continuous
from hstl.arrays import Floats
from hstl.compiler.jit import ALLOCATING_OPTIONS, KERNEL_OPTIONS, kernel, twin_of
from hstl.compiler.linking import separately_compiled
from hstl.engines.compiled.plugins.handles import borrowed
from hstl.engines.compiled.plugins.masks import without_overlap

_INLINED = ALLOCATING_OPTIONS | {"forceinline": True}

for _helper in (elementary.polynomial, elementary.shifted_sine):
    kernel(_helper)


def _define_elementwise(function: Any) -> None:
    formula = kernel(function.__wrapped__)

    def of_array(x: np.ndarray) -> Floats:
        results = np.empty(x.shape)
        source, target = x.ravel(), results.ravel()
        # A formula is one long chain of steps. With two halves in each turn, the processor works on both at once.
        half = len(target) // 2
        sources, targets = source[half:], target[half:]
        for place in range(half):
            target[place], targets[place] = formula(np.float64(source[place])), formula(np.float64(sources[place]))
        for place in range(2 * half, len(target)):
            target[place] = formula(np.float64(source[place]))
        return results

    def of_number(x: Any) -> Any:
        return (lambda x: formula(np.float64(x))) if isinstance(x, types.Number | types.Boolean) else None

    overload(function, jit_options=KERNEL_OPTIONS, strict=False)(of_number)
    overload(function, jit_options=_INLINED, strict=False)(lambda x: of_array if isinstance(x, types.Array) else None)


for _name in elementary.__all__:
    _define_elementwise(getattr(elementary, _name))


@twin_of(continuous.clipped)
@separately_compiled
def _clipped(values: Any, lower: float, upper: float, row: Floats, into_row: bool) -> Floats:
    values = without_overlap(np.asarray(values), row)
    within = row if into_row and len(values) == len(row) else np.empty(len(values))
    for place in range(len(within)):
        value: Any = np.float64(values[place])
        value = lower if value < lower else value  # This is one instruction, and `np.maximum` is several.
        within[place] = upper if value > upper else value
    return within


@twin_of(continuous.copy_into)
@separately_compiled
def _copy_into(target: np.ndarray, source: np.ndarray) -> None:
    for place in range(len(target)):
        target[place] = source[place]


twin_of(continuous.read_only)(lambda swarm: borrowed(swarm))  # The loop uses its own arrays to the end.
