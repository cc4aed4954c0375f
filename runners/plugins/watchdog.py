"""A deadline for each call of a user's kind or repair outside a run, and an error for code that ends the process."""

import contextlib
import logging
import threading
import traceback
from collections.abc import Iterator
from types import FrameType

from hstl.errors import HstlError
from hstl.evaluation.repair import Repair
from hstl.problems.kind import Kind
from hstl.process.own_modules import exit_as_error, is_users_frame, place_in_words
from hstl.system import system

log = logging.getLogger("hstl")

_TICK_SECONDS = 0.25
_LEAST_SECONDS, _USUAL_SECONDS = 10.0, 300.0  # With a shorter timeout, and with none.
_RUNS_MACHINE_CODE = ("in_machine_code", "run_plugin")  # Compiled code has no frame, so its caller's stands for it.


class _Overdue(BaseException):
    """Users' code must not catch it."""


@contextlib.contextmanager
def watched(timeout: float | None, more_seconds: float = 0.0, *, in_machine_code: bool = False) -> Iterator[None]:
    """Raises HstlError if one call takes too long. Our own work and compiling are not limited.

    Machine code that is not ours hears no signal. With `in_machine_code`, a loop there ends hstl, with its place.
    """
    if threading.current_thread() is not threading.main_thread():
        with exit_as_error():
            yield
        return
    allowed = more_seconds + (_USUAL_SECONDS if timeout is None else max(timeout, _LEAST_SECONDS))
    outside = {frame for frame, _ in traceback.walk_stack(None)}
    current: FrameType | None = None
    seconds = 0.0  # Counted in ticks, which stop while the process does.

    def tick(number: int, frame: FrameType | None) -> None:
        nonlocal current, seconds
        if in_machine_code:
            system.end_if_stuck(allowed + _LEAST_SECONDS)
        calls = [each for each, _ in traceback.walk_stack(frame) if each not in outside and _is_a_call(each)]
        if not calls or calls[-1] is not current:
            current, seconds = calls[-1] if calls else None, 0.0
            return
        seconds += _TICK_SECONDS
        if calls[-1].f_code.co_name == "<module>" and seconds < _USUAL_SECONDS:  # It may load large libraries.
            return
        if seconds >= allowed:
            raise _Overdue(
                f"{_title(calls[0])} did not return within {allowed:g} s. If it needs more, raise `timeout`."
            )
        if seconds - _TICK_SECONDS < more_seconds + _LEAST_SECONDS <= seconds:
            log.warning("%s has not returned for %d s. It gets %g s.", _title(calls[0]), seconds, allowed)

    if in_machine_code:
        system.end_if_stuck(allowed + _LEAST_SECONDS)
    try:
        with system.ringing(tick, _TICK_SECONDS, _TICK_SECONDS), exit_as_error():
            yield
    except _Overdue as overdue:
        raise HstlError(str(overdue)) from None
    finally:
        if in_machine_code:
            system.end_if_stuck(0)


def _is_a_call(frame: FrameType) -> bool:
    if frame.f_globals.get("__name__", "").startswith("hstl."):
        return frame.f_code.co_name in _RUNS_MACHINE_CODE
    # An installed kind or repair is known by its class.
    return is_users_frame(frame) or isinstance(frame.f_locals.get("self"), Kind | Repair)


def _title(frame: FrameType) -> str:
    code = frame.f_code
    if code.co_name == "in_machine_code":
        return f"The compiled code of {type(frame.f_locals['kind']).__name__}"
    if code.co_name == "run_plugin":
        return f"The compiled code of {frame.f_locals['problem'].title}"
    return place_in_words(frame, frame.f_lineno)
