"""Whether a number in compiled code would be Python's or NumPy's in the interpreter. Numba has one type for both."""

import operator
from collections import defaultdict
from typing import Any

import numpy as np
from numba.core import ir, types

Origin = frozenset[str]
PYTHON, NUMPY = frozenset({"python"}), frozenset({"numpy"})
EITHER = PYTHON | NUMPY

_BUILT_IN_CONVERSIONS = ("all", "any", "bool", "float", "int", "isinstance", "len")
_DRAWS = {"integers": NUMPY, "random": PYTHON, "uniform": PYTHON, "normal": PYTHON}
_TRUTH_TESTS = (operator.not_, operator.is_, operator.is_not, operator.contains)


class Origins:
    """Follows the assignments of one function. What comes from another function may be either."""

    def __init__(self, function: Any, numba_types: dict[str, Any]) -> None:
        self._types, self._assigned = numba_types, defaultdict(list)
        self._open: set[str] = set()
        for block in function.blocks.values():
            for statement in block.find_insts(ir.Assign):
                self._assigned[statement.target.name].append(statement.value)

    def of(self, variable: Any, places: tuple[int, ...] = ()) -> Origin:
        """Of the variable, or of its entry at `places` if it is a tuple."""
        if variable.name in self._open:  # Going round a loop adds nothing.
            return frozenset()
        self._open.add(variable.name)
        found = [self._of_value(value, places) for value in self._assigned[variable.name]]
        self._open.remove(variable.name)
        return frozenset().union(*found)

    def _of_value(self, value: Any, places: tuple[int, ...]) -> Origin:
        if isinstance(value, ir.Var):
            return self.of(value, places)
        if isinstance(value, ir.Const | ir.Global | ir.FreeVar) and not places:
            return NUMPY if isinstance(value.value, np.generic) else PYTHON
        match getattr(value, "op", None):
            case "phi":
                return frozenset().union(*(self.of(each, places) for each in value.list_vars()))
            case "exhaust_iter" | "pair_first":
                return self.of(value.value, places)
            case "iternext":
                return _of_entries(self._types[value.value.name], places)
            case "getitem" | "static_getitem" if isinstance(self._types[value.value.name], types.Array):
                return NUMPY
            case "static_getitem" if isinstance(value.index, int):
                return self.of(value.value, (value.index, *places))
            case "getattr":  # A parameter, a field of a score or a problem, or a shape.
                return PYTHON if not places or value.attr == "shape" else EITHER
            case "unary" | "binop" | "inplace_binop":
                return PYTHON if value.fn in _TRUTH_TESTS else self._of_arithmetic(value.list_vars())
            case "call" if not places:
                return self._of_call(value)
        return EITHER

    def _of_arithmetic(self, operands: list[Any]) -> Origin:
        """One number of NumPy's makes the result NumPy's."""
        origins = [self.of(operand) for operand in operands]
        return NUMPY if NUMPY in origins else frozenset().union(*origins)

    def _of_call(self, call: Any) -> Origin:
        [callee, *others] = self._assigned[call.func.name]
        if others or isinstance(self._types[call.func.name], types.Dispatcher):
            return EITHER
        if isinstance(callee, ir.Global):
            if callee.name == "abs":
                return self._of_arithmetic(call.args)
            return PYTHON if callee.name in _BUILT_IN_CONVERSIONS else EITHER
        if getattr(callee, "op", None) != "getattr":
            return EITHER
        owner = self._types[callee.value.name]
        if isinstance(owner, types.Module):
            return {"numpy": NUMPY, "math": PYTHON}.get(owner.pymod.__name__, EITHER)
        if isinstance(owner, types.Array):
            return PYTHON if callee.attr == "item" else NUMPY
        if isinstance(owner, types.NumPyRandomGeneratorType):
            return _DRAWS.get(callee.attr, EITHER)
        return EITHER


def _of_entries(iterator: Any, places: tuple[int, ...]) -> Origin:
    if isinstance(iterator, types.EnumerateType) and places:
        return _of_entries(iterator.source_type, places[1:]) if places[0] else PYTHON
    if isinstance(iterator, types.ZipType) and places:
        return _of_entries(iterator.source_types[places[0]], places[1:])
    if isinstance(iterator, types.RangeIteratorType):
        return PYTHON
    return NUMPY if isinstance(iterator, types.ArrayIterator) else EITHER
