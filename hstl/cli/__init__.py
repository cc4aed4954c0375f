"""The command line. A command's module is imported only when it is called, which keeps `--help` quick."""

import atexit
import gc
import logging
import os
import signal
import sys
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module

from hstl.cli.parser import parse
from hstl.errors import HstlError, Interrupted
from hstl.process import working_folder
from hstl.process.own_modules import exit_as_error
from hstl.text.display import printable

FAILED_RUNS, BAD_INPUT = 1, 2
_BROKEN_PIPE = 141  # As after SIGPIPE.


def main(arguments: Sequence[str] | None = None) -> int:
    options = parse(sys.argv[1:] if arguments is None else arguments)
    if arguments is not None or not options.handler.startswith("hstl.runners."):
        return _carry_out(options)
    from hstl.system.processes import Leftovers

    leftovers = Leftovers()
    status = _carry_out(options)
    leftovers.exit_soon(status)
    return status


def _carry_out(options: Namespace) -> int:
    working_folder.hide_from(working_folder.MATPLOTLIB)  # Only here: in a script, the user's own plots may need it.
    # One run is one core. Left alone, NumPy's BLAS starts a thread for every core of the machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")
    # Imports make many long-lived objects, and collecting among them takes a quarter of a short command.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    log_to_standard_error()
    module, _, function = options.handler.partition(":")
    try:
        with exit_as_error():
            status: int = getattr(import_module(module), function)(options)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except (HstlError, OSError) as error:
        print(printable(f"hstl: error: {error}", "\n\t"), file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print("hstl: error: there is too little memory for this command.", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt as stop:
        return 128 + (stop.signal if isinstance(stop, Interrupted) else signal.SIGINT)
    return status


def log_to_standard_error() -> None:
    log = logging.getLogger("hstl")
    if not log.handlers:
        log.addHandler(_StandardError())
        log.setLevel(logging.INFO)
        log.propagate = False
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")


class _StandardError(logging.Handler):
    """Looks the stream up each time, because a progress bar redirects it."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno == logging.WARNING else ""
        try:
            print(printable(prefix + record.getMessage(), "\n\t"), file=sys.stderr, flush=True)
        except OSError:
            return  # A closed terminal or a full log must not stop a sweep.
