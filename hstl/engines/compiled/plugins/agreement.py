"""Where Numba would give other values than the interpreter, this pass makes it agree, or refuses the line."""

import operator
from typing import Any

import numba
import numpy as np
from numba.core import compiler_machinery, errors, ir, types

from hstl.compiler.jit import ALLOCATING_OPTIONS
from hstl.engines.compiled.plugins.faults import place_in_source
from hstl.engines.compiled.plugins.masks import without_overlap
from hstl.engines.compiled.plugins.origins import NUMPY, PYTHON, Origins
from hstl.errors import HstlError

# Within a longer expression, Numba would count with the booleans of arrays.
_ON_BOOLEAN_ARRAYS = {operator.add: operator.or_, operator.mul: operator.and_}
# For single booleans: whose they must be for Numba to be right, and what to say otherwise.
_ON_BOOLEANS = {
    operator.invert: (NUMPY, "`~True` is -2 in Python, but False in NumPy; write `not`"),
    operator.add: (PYTHON, "`True + True` is 2 in Python, but True in NumPy; write `int(a) + int(b)`, or `a or b`"),
    operator.is_: (PYTHON, "NumPy's True is not Python's; write `==`"),
    operator.is_not: (PYTHON, "NumPy's True is not Python's; write `!=`"),
}


_compiled = numba.njit(**ALLOCATING_OPTIONS)


def _exponent_check(place: Any) -> Any:
    message = "\n".join(
        [
            "in compiled code, an integer to a negative power would be 0; make the base a float, as in `2.0 ** -n`.",
            *place_in_source(place.filename, place.line),
        ]
    )

    def checked(exponent: int) -> int:
        if exponent < 0:
            raise HstlError(message)
        return exponent

    return _compiled(checked)


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class Agreement(compiler_machinery.FunctionPass):  # type: ignore[misc]
    _name = "hstl_agreement"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        _Rewriter(state).rewrite()
        return True


class _Rewriter:
    def __init__(self, state: Any) -> None:
        self._state, self._types = state, state.typemap
        self._origins = Origins(state.func_ir, state.typemap)

    def rewrite(self) -> None:
        for block in self._state.func_ir.blocks.values():
            statements, block.body, self._block = block.body, [], block
            for statement in statements:
                if isinstance(statement, ir.SetItem):
                    statement.index = self._read_before(statement.index, statement.target)
                elif isinstance(statement, ir.Assign) and isinstance(statement.value, ir.Expr):
                    self._expression(statement.value)
                block.body.append(statement)

    def _expression(self, expression: Any) -> None:
        if expression.op == "unary":
            self._booleans(expression, expression.fn)
        elif expression.op in ("binop", "inplace_binop"):
            operation = expression.fn if expression.op == "binop" else expression.immutable_fn
            self._booleans(expression, operation)
            if operation is operator.pow:
                expression.rhs = self._exponent(expression.lhs, expression.rhs)
            if expression.op == "inplace_binop":
                expression.rhs = self._read_before(expression.rhs, expression.lhs)
        elif expression.op == "call":
            function, arguments = getattr(self._types[expression.func.name], "typing_key", None), expression.args
            if function is pow and len(arguments) == 2:
                expression.args = [arguments[0], self._exponent(*arguments)]
            elif isinstance(function, np.ufunc) and len(arguments) == function.nin + 1:  # The last is the output.
                expression.args = [*(self._read_before(each, arguments[-1]) for each in arguments[:-1]), arguments[-1]]

    def _booleans(self, expression: Any, operation: Any) -> None:
        operands = expression.list_vars()
        numba_types = [self._types[operand.name] for operand in operands]
        if not all(isinstance(getattr(numba_type, "dtype", numba_type), types.Boolean) for numba_type in numba_types):
            return
        if any(isinstance(numba_type, types.Array) for numba_type in numba_types):
            expression.fn = _ON_BOOLEAN_ARRAYS.get(expression.fn, expression.fn)
        elif operation in _ON_BOOLEANS and all(isinstance(numba_type, types.Boolean) for numba_type in numba_types):
            needed, advice = _ON_BOOLEANS[operation]
            if not all(self._origins.of(operand) <= needed for operand in operands):
                raise errors.TypingError(advice, loc=expression.loc)

    def _exponent(self, base: Any, exponent: Any) -> Any:
        numba_types = self._types[base.name], self._types[exponent.name]
        if (
            not all(isinstance(numba_type, types.Integer) for numba_type in numba_types)
            or getattr(numba_types[1], "literal_value", -1) >= 0
        ):
            return exponent
        return self._through(_exponent_check(exponent.loc), exponent)

    def _read_before(self, source: Any, target: Any) -> Any:
        read, written = self._types[source.name], self._types[target.name]
        may_overlap = (
            all(isinstance(numba_type, types.Array) for numba_type in (read, written)) and read.dtype == written.dtype
        )
        return self._through(without_overlap, source, target) if may_overlap else source

    def _through(self, function: Any, value: Any, *others: Any) -> Any:
        """A variable of `value`'s type that holds `function(value, *others)`."""
        callee, result = (self._block.scope.redefine(f"$agreed_{name}", value.loc) for name in ("function", "value"))
        numba_type, call = types.Dispatcher(function), ir.Expr.call(callee, [value, *others], (), value.loc)
        arguments = tuple(types.unliteral(self._types[each.name]) for each in call.args)
        self._types[callee.name], self._types[result.name] = numba_type, arguments[0]
        self._state.calltypes[call] = numba_type.get_call_type(self._state.typingctx, arguments, {})
        for variable, assigned in ((callee, ir.Global("agreed", function, value.loc)), (result, call)):
            self._block.body.append(ir.Assign(assigned, variable, value.loc))
        return result
