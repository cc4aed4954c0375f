"""`Score` in compiled code. Scores compare by their rank alone, as in Python."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic, make_attribute_wrapper, models, overload, overload_attribute, register_model

from hstl.compiler.jit import ALLOCATING_OPTIONS, KERNEL_OPTIONS, allocating

_FIELDS = {"rank": types.int64, "profit": types.float64, "violation": types.float64, "scaled_profit": types.int64}
_FIELDS["fitness"] = types.float64


class _ScoreType(types.Type):  # type: ignore[misc]
    is_lasting = True


SCORE = _ScoreType("Score")
register_model(_ScoreType)(lambda manager, numba_type: models.StructModel(manager, numba_type, list(_FIELDS.items())))
for _name in _FIELDS:
    make_attribute_wrapper(_ScoreType, _name, _name)
overload_attribute(_ScoreType, "feasible", jit_options=KERNEL_OPTIONS)(lambda score: lambda score: score.violation == 0)


def _make_score(typing_context: Any, rank: Any, profit: Any, violation: Any, scaled_profit: Any, fitness: Any) -> Any:
    return SCORE(*_FIELDS.values()), lambda context, builder, signature, values: cgutils.pack_struct(builder, values)


make_score = intrinsic(_make_score)


def _are_scores(*numba_types: Any) -> bool:
    """A variable that starts as None counts too."""
    return all(numba_type in (SCORE, types.Optional(SCORE)) for numba_type in numba_types)


def _is_list_of_scores(numba_type: Any) -> bool:
    return isinstance(numba_type, types.List | types.UniTuple) and _are_scores(numba_type.dtype)


def _define(function: Callable[..., Any], applies: Callable[..., bool], code: Callable[..., Any], options: Any) -> None:
    def choose(*numba_types: Any, **named: Any) -> Any:
        return code if len(numba_types) <= code.__code__.co_argcount and applies(*numba_types) else None

    overload(function, jit_options=options, strict=False)(choose)


@allocating
def _ranks(scores: Any) -> np.ndarray:
    return np.array([score.rank for score in scores])


def _order(scores: Any, kind: str = "stable") -> np.ndarray:
    return np.argsort(_ranks(scores), kind="mergesort")


def _comparing(compare: Callable[[int, int], bool]) -> Callable[[Any, Any], bool]:
    return lambda a, b: compare(a.rank, b.rank)


for _compare in (operator.lt, operator.le, operator.eq, operator.ne, operator.ge, operator.gt):
    _define(_compare, _are_scores, _comparing(_compare), KERNEL_OPTIONS)
_define(
    max,
    lambda *numba_types: len(numba_types) == 2 and _are_scores(*numba_types),
    lambda a, b: b if b > a else a,
    KERNEL_OPTIONS,
)
_define(
    min,
    lambda *numba_types: len(numba_types) == 2 and _are_scores(*numba_types),
    lambda a, b: b if b < a else a,
    KERNEL_OPTIONS,
)
_OF_LISTS: dict[Any, Callable[..., Any]] = {
    max: lambda scores: scores[_ranks(scores).argmax()],
    min: lambda scores: scores[_ranks(scores).argmin()],
    np.argmax: lambda scores: _ranks(scores).argmax(),
    np.argmin: lambda scores: _ranks(scores).argmin(),
    np.argsort: _order,
}
for _function, _code in _OF_LISTS.items():
    _define(
        _function,
        lambda *numba_types: bool(numba_types) and _is_list_of_scores(numba_types[0]),
        _code,
        ALLOCATING_OPTIONS,
    )
