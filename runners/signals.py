"""The signals that ask a sweep to stop."""

import os
import signal
import threading
from types import FrameType
from typing import Any, Self

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1)
_REPORT_GRACE_SECONDS = 10

_replaced: dict[int, Any] = {}  # The handlers that ours stand in for.
_forking = threading.local()


def _before_a_fork() -> None:
    """Python drops the signals that reach a new process before it is ready, so they must wait."""
    _forking.mask = signal.pthread_sigmask(signal.SIG_BLOCK, _replaced)


def _after_a_fork() -> None:
    signal.pthread_sigmask(signal.SIG_SETMASK, _forking.mask)


def _restore_handlers() -> None:
    while _replaced:
        signal.signal(*_replaced.popitem())


def _in_a_forked_process() -> None:
    """A plug-in's pool ends its processes with SIGTERM, which they must not take as the sweep would."""
    _restore_handlers()
    _after_a_fork()


os.register_at_fork(before=_before_a_fork, after_in_parent=_after_a_fork, after_in_child=_in_a_forked_process)


class StopSignals:
    """Turns the signals that ask a sweep to stop into KeyboardInterrupt, the one exception that Ray passes on."""

    def __init__(self) -> None:
        self.received: int = signal.SIGINT
        self._listening, self._is_patient, self._was_warned = True, False, False
        self._reminder = threading.Timer(_REPORT_GRACE_SECONDS, os.kill, (os.getpid(), signal.SIGUSR1))

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            # Under nohup, a hang-up stays ignored.
            wanted = [n for n in _STOP_SIGNALS if n != signal.SIGHUP or signal.getsignal(n) != signal.SIG_IGN]
            _replaced.update({number: signal.signal(number, self._stop) for number in wanted})
        return self

    def __exit__(self, *exception: object) -> None:
        self._reminder.cancel()
        if threading.current_thread() is threading.main_thread():
            _restore_handlers()

    def ignore(self) -> None:
        """From here on, nothing may cut the saving short."""
        self._listening = False

    def listen_during_report(self) -> None:
        """The time warning now leaves the report a moment to finish. If it does not, the next job writes it."""
        self._listening = self._is_patient = True
        if self._was_warned:
            self._stop(signal.SIGUSR1, None)

    def _stop(self, number: int, frame: FrameType | None) -> None:
        self._was_warned |= number == signal.SIGUSR1
        if self._is_patient and number == signal.SIGUSR1:
            self._is_patient = False
            self._reminder.start()
        elif self._listening:
            self.received = number
            raise KeyboardInterrupt
