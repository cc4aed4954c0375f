"""What compiled code needs of the process around it: the time, Python's attention, and its signals."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from hstl.system import system

_INT, _LONG = ir.IntType(32), ir.IntType(64)
_TICK_BITS = 24  # Signals are heard about every 2^24 ns.


def _now(typing_context: Any) -> Any:
    return types.int64(), lambda context, builder, signature, values: system.emit_nanoseconds(builder)


def _call_python(typing_context: Any, address: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        argument = python.long_from_longlong(values[1])
        answer = python.call_function_objargs(builder.inttoptr(values[0], python.pyobj), [argument])
        python.decref(argument)
        python.decref(answer)
        python.gil_release(lock)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, answer)):
            context.call_conv.return_exc(builder)

    return types.void(types.int64, types.int64), emit


def _call_machine_code(typing_context: Any, address: Any, first: Any, second: Any, third: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        numba_types, convention = (types.int64,) * 3, context.call_conv
        function = builder.inttoptr(values[0], convention.get_function_type(types.none, numba_types).as_pointer())
        status, _ = convention.call_function(builder, function, types.none, numba_types, values[1:])
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)

    return types.void(*(types.int64,) * 4), emit


now = intrinsic(_now)  # As `system.nanoseconds`.
# Calls another entry point, which takes three integers, by its address. What that raises passes on.
call_machine_code = intrinsic(_call_machine_code)
# call_python(id(function), number). What the function raises ends the compiled code, and reaches its caller.
call_python = intrinsic(_call_python)


def emit_signal_check(context: Any, builder: Any) -> None:
    """Run Python's signal handlers, which raise for Ctrl-C or a time-out, unless that was done a moment ago."""
    last = cgutils.add_global_variable(builder.module, _LONG, builder.module.get_unique_name("hstl.tick"))
    last.linkage, last.initializer = "internal", _LONG(0)
    tick = builder.lshr(system.emit_nanoseconds(builder), _LONG(_TICK_BITS))
    with builder.if_then(builder.icmp_unsigned("!=", tick, builder.load(last))):
        builder.store(tick, last)
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        check = cgutils.get_or_insert_function(builder.module, ir.FunctionType(_INT, []), "PyErr_CheckSignals")
        raised = cgutils.is_not_null(builder, builder.call(check, []))
        python.gil_release(lock)
        with builder.if_then(raised):
            context.call_conv.return_exc(builder)
