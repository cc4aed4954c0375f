"""How a user's function becomes machine code: as under Numba, but it can be stopped, and then frees its arrays."""

import dis
from functools import cached_property
from types import FunctionType
from typing import Any

import numba
from llvmlite import ir
from numba.core import (
    analysis,
    callconv,
    cgutils,
    compiler_machinery,
    errors,
    lowering,
    typed_passes,
    types,
    untyped_passes,
)

from hstl.compiler.jit import PartLowering, Pipeline
from hstl.engines.compiled.plugins import masks
from hstl.engines.compiled.plugins.agreement import Agreement
from hstl.engines.compiled.plugins.everyday import Respelling
from hstl.engines.compiled.plugins.faults import watched
from hstl.engines.compiled.plugins.handles import handle_behind
from hstl.engines.compiled.plugins.host import emit_signal_check

EVALUATOR_NAME = "evaluate"

_LONG = ir.IntType(64)
_TURNS_A_CHECK = 1024
_LONG_RANGE = 2**24


class _Lower(lowering.Lower):  # type: ignore[misc]
    # Every variable has a slot, which is zero while the variable is dead.
    _disable_sroa_like_opt = True

    def pre_lower(self) -> None:
        super().pre_lower()
        self._way_out: Any = None  # One block frees the variables, wherever the budget ends.

    @cached_property
    def _loops(self) -> dict[int, Any]:
        return dict(analysis.compute_cfg_from_blocks(self.blocks).loops())

    def pre_block(self, block: Any) -> None:
        super().pre_block(block)
        for header, loop in self._loops.items():
            if self.blocks[header] is block:
                with self.builder.if_then(self._may_run_long(block, loop)):
                    self._check_signals_now_and_then()

    def _may_run_long(self, header: Any, loop: Any) -> Any:
        """An innermost `for` over an array or a modest range ends soon, and a check would stop it being vectorised."""
        step = next(header.find_exprs("iternext"), None)
        if step is None or len(loop.body & self._loops.keys()) > 1:
            return cgutils.true_bit
        numba_type = self.typeof(step.value.name)
        if not isinstance(numba_type, types.RangeIteratorType) or self._walks_an_array(header, loop):
            return cgutils.false_bit
        stop = self.context.make_helper(
            self.builder, numba_type, self.loadvar(self._origin(header, step.value.name))
        ).stop
        return self.builder.icmp_signed(">", stop, stop.type(_LONG_RANGE))

    def _walks_an_array(self, header: Any, loop: Any) -> bool:
        """Whether each turn begins by indexing an array with the loop's own number, which bounds the turns."""
        numbers: set[str] = set()
        first = (self.blocks[label] for label in header.terminator.get_targets() if label in loop.body)
        for step in (each for block in (header, *first) for each in block.find_insts(numba.core.ir.Assign)):
            value = step.value
            operation = getattr(value, "op", None)
            if operation == "pair_first" or (isinstance(value, numba.core.ir.Var) and value.name in numbers):
                numbers.add(step.target.name)
            elif operation == "getitem" and value.index.name in numbers:
                return isinstance(self.typeof(value.value.name), types.Array)
        return False

    @staticmethod
    def _origin(block: Any, name: str) -> str:
        """The variable that holds this one's value when the block begins."""
        assignment = block.find_variable_assignment(name)
        return name if assignment is None else _Lower._origin(block, assignment.value.name)

    def _check_signals_now_and_then(self) -> None:
        counter = cgutils.alloca_once(self.builder, _LONG)
        turns = self.builder.add(self.builder.load(counter), _LONG(1))
        self.builder.store(turns, counter)
        with cgutils.if_unlikely(
            self.builder, cgutils.is_null(self.builder, self.builder.urem(turns, _LONG(_TURNS_A_CHECK)))
        ):
            emit_signal_check(self.context, self.builder)

    def lower_inst(self, statement: Any) -> None:
        try:
            super().lower_inst(statement)
        except Exception as error:
            vars(error).setdefault("loc", statement.loc)  # So that the user can be shown the line.
            raise

    def lower_call(self, result: Any, call: Any) -> Any:
        """The end of the budget is an exception, and Numba leaks whatever is alive when one passes."""
        first = len(self.function.blocks)
        value = super().lower_call(result, call)
        handles = (handle_behind(self.typeof(variable.name)) for variable in call.list_vars())
        if any(handle and handle.name == EVALUATOR_NAME for handle in handles):
            resume = self.builder.block
            for block in self.function.blocks[first:]:
                if isinstance(block.terminator, ir.Ret):
                    self._free_variables_before_leaving(block)
            self.builder.position_at_end(resume)
        return value

    def _lower_call_RecursiveCall(self, numba_type: Any, call: Any, signature: Any) -> Any:
        """Numba would look other functions up when they are first called, which cached code cannot do."""
        callee = numba_type.dispatcher_type
        if signature.args in callee.dispatcher.overloads:
            return self._lower_call_normal(callee, call, signature)
        if callee.dispatcher.py_func is not self.func_ir.func_id.func or signature.args != self.fndesc.argtypes:
            raise errors.TypingError("a function may call itself, but not by way of another", loc=self.loc)
        return super()._lower_call_RecursiveCall(numba_type, call, signature)

    def _free_variables_before_leaving(self, block: Any) -> None:
        status, block.terminator = block.instructions.pop().return_value, None
        self.builder.position_at_end(block)
        self._way_out = self._way_out or self.function.append_basic_block("way_out")
        # Only for Python's exceptions: on the way to a compiled `raise`, Numba may have dropped references.
        with self.builder.if_then(self.builder.icmp_signed("==", status, callconv.RETCODE_EXC)):
            self.builder.branch(self._way_out)
        self.builder.ret(status)

    def lower_function_body(self) -> Any:
        entry = super().lower_function_body()
        if self._way_out:
            self.builder.position_at_end(self._way_out)
            for name, slot in self.varmap.items():
                if self.context.data_model_manager[self.typeof(name)].contains_nrt_meminfo():
                    self.decref(self.typeof(name), self.builder.load(slot))
            self.builder.ret(callconv.RETCODE_EXC)
        return entry

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if not (ours := masks.reader(self.typeof(array.name), self.typeof(index.name))):
            return super().lower_getitem(result, expression, array, index, signature)
        return self._call_instead(ours, array, index)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if not (ours := masks.writer(*(self.typeof(variable.name) for variable in (array, index, value)))):
            return super().lower_setitem(array, index, value, signature)
        return self._call_instead(ours, array, index, value)

    def _call_instead(self, function: Any, *variables: Any) -> Any:
        numba_type = types.Dispatcher(function)
        signature = numba_type.get_call_type(
            self.context.typing_context, [self.typeof(each.name) for each in variables], {}
        )
        return self.context.get_function(numba_type, signature)(
            self.builder, [self.loadvar(each.name) for each in variables]
        )


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _PluginLowering(PartLowering):
    _name = "hstl_plugin_lowering"
    lowering_class = _Lower


class _PluginPipeline(Pipeline):
    lowering = _PluginLowering

    def define_pipelines(self) -> list[Any]:
        [passes] = super().define_pipelines()
        for earlier in (untyped_passes.IRProcessing, untyped_passes.LiteralUnroll):  # Inner functions join in between.
            passes.add_pass_after(Respelling, earlier)
        passes.add_pass_after(Agreement, typed_passes.NopythonTypeInference)
        passes.finalize()
        return [passes]

    def compile_extra(self, function: FunctionType) -> Any:
        with watched(function):
            steps = list(dis.get_instructions(function))
            for position, step in enumerate(steps):
                if step.opname == "PUSH_EXC_INFO":
                    line = next(
                        each.positions.lineno for each in steps[position:] if each.positions and each.positions.lineno
                    )
                    place = numba.core.ir.Loc(function.__code__.co_filename, line)
                    raise errors.TypingError("`try` and `with` would also catch the end of the budget", loc=place)
            return super().compile_extra(function)


def compile_along(function: Any) -> Any:
    """A function that may allocate, and may call `evaluate`."""
    return numba.njit(pipeline_class=_PluginPipeline, error_model="numpy", _nrt=True)(function)
