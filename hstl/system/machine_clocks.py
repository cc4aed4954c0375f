"""Machine code that reads a system's steady clock, in nanoseconds."""

from typing import Any

from llvmlite import ir

_INT, _LONG = ir.IntType(32), ir.IntType(64)
_BILLION = _LONG(10**9)


def _filled_by(builder: Any, name: str, c_type: Any, *arguments: Any) -> Any:
    """What a C function writes to its last argument."""
    with builder.goto_entry_block():
        place = builder.alloca(c_type)
    signature = ir.FunctionType(_INT, [*(each.type for each in arguments), place.type])
    builder.call(builder.module.globals.get(name) or ir.Function(builder.module, signature, name), [*arguments, place])
    return builder.load(place)


def clock_gettime(builder: Any, clock: int) -> Any:
    timespec = _filled_by(builder, "clock_gettime", ir.LiteralStructType([_LONG, _LONG]), _INT(clock))
    return builder.add(builder.mul(builder.extract_value(timespec, 0), _BILLION), builder.extract_value(timespec, 1))


def performance_counter(builder: Any) -> Any:
    count = _filled_by(builder, "QueryPerformanceCounter", _LONG)
    a_second = _filled_by(builder, "QueryPerformanceFrequency", _LONG)
    rest = builder.sdiv(builder.mul(builder.srem(count, a_second), _BILLION), a_second)
    return builder.add(builder.mul(builder.sdiv(count, a_second), _BILLION), rest)
