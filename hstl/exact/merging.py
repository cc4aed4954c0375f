"""The dynamic programme's inner loops. They are interpreted at first, so that an easy problem needs no compiler."""

import logging
import time
from collections.abc import Callable
from typing import Any

from hstl.arrays import Floats, Ints

log = logging.getLogger("hstl")

_MOST_STATES_INTERPRETED = 20_000  # About as long as importing the compiler takes.
_LOWEST = -(2**63)
_compiled: dict[Callable[..., Any], Callable[..., Any]] = {}


def merge(
    states: Ints, out: Ints, load: int, gain: int, flag: int, loads: Ints, gains: Ints, rates: Floats, floor: float
) -> tuple[int, int, float]:
    """Write the states with and without one more change into `out`, but none that is dominated or without promise.

    States are in order of load. A promise is a state's gain plus that of the `Completion` in the three arrays.
    Returns the number of states written, how many of them fit, and the highest promise.
    """
    count, step = len(states), len(loads) - 1
    kept = changed = written = fitting = 0
    top, highest = _LOWEST, floor
    step_load, step_gain, rate = loads[step], float(gains[step]), rates[step]
    last_load = _LOWEST
    while kept < count or changed < count:
        if changed == count or (kept < count and states[kept, 0] <= states[changed, 0] + load):
            its_load, its_gain, trail = states[kept, 0], states[kept, 1], states[kept, 2]
            kept += 1
        else:
            its_load, its_gain, trail = states[changed, 0] + load, states[changed, 1] + gain, states[changed, 2] | flag
            changed += 1
        if its_gain <= top:
            continue
        top = its_gain

        while step_load > -its_load:
            step -= 1
            if step < 0:  # Nothing can make this state fit, or any after it.
                return written, fitting, highest
            step_load, step_gain, rate = loads[step], float(gains[step]), rates[step]
        promise = float(its_gain) + step_gain + float(-its_load - step_load) * rate
        if promise >= floor:
            if promise > highest:
                highest = promise
            written = max(0, written - int(its_load == last_load))  # The one before has less gain for this load.
            last_load = its_load
            out[written, 0], out[written, 1], out[written, 2] = its_load, its_gain, trail
            written += 1
            if its_load <= 0:
                fitting = written
    return written, fitting, highest


def thin(states: Ints, width: int, rate: float) -> int:
    """Of the states within `width` in load, keep the one that is best at this price a unit. Returns how many stay."""
    written, start = 0, states[0, 0]
    for place in range(1, len(states)):
        load, gain = states[place, 0], states[place, 1]
        if load - start >= width or start <= 0 < load:
            written, start = written + 1, load
        elif float(gain - states[written, 1]) <= rate * float(load - states[written, 0]):
            continue
        states[written, 0], states[written, 1], states[written, 2] = load, gain, states[place, 2]
    return written + 1


def best_pair(first: Ints, second: Ints, slack: int) -> tuple[int, int, int]:
    """The highest gain of a state from each list that fit together, and their places. Both loads include `slack`."""
    best, best_one, best_other = _LOWEST, -1, -1
    other = len(second) - 1
    for one in range(len(first)):
        while other >= 0 and first[one, 0] + (second[other, 0] + slack) > 0:
            other -= 1
        if other >= 0 and first[one, 1] + second[other, 1] > best:
            best, best_one, best_other = first[one, 1] + second[other, 1], one, other
    return best, best_one, best_other


class Loops:
    """Calls the functions above. Compiling them, or loading them once, moves the deadline on."""

    def __init__(self, deadline: float) -> None:
        self.deadline = deadline
        self._states = 0

    def __call__(self, function: Callable[..., Any], states: Ints, *arguments: Any) -> Any:
        self._states += len(states)
        if function not in _compiled and (_compiled or self._states > _MOST_STATES_INTERPRETED):
            _compiled[function] = self._compile(function, (states, *arguments))
        return _compiled.get(function, function)(states, *arguments)

    def _compile(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Callable[..., Any]:
        name, started = f"exact_{function.__name__}", time.monotonic()
        from hstl.compiler import cache

        if not _compiled and not cache.is_compiled(name):
            log.info("Compiling the exact solver, once for this machine. The time limit does not cover that.")
        compiled = cache.for_arguments(name, function, arguments)
        self.deadline += time.monotonic() - started
        return compiled
