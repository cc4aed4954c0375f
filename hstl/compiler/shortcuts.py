"""Whether `parts.py` and `linking.py` are used. They reach deep into Numba, and only shorten the wait for code."""

import contextlib
import logging
import os
from collections.abc import Iterator

log = logging.getLogger("hstl")

SWITCH = "HSTL_PLAIN_NUMBA"
_faults: list[Exception] = []


def are_on() -> bool:
    return not _faults and os.environ.get(SWITCH, "0") in ("", "0")


@contextlib.contextmanager
def given_up_on_a_fault() -> Iterator[None]:
    """Around each use of Numba's insides. The fault is passed on, so that the caller can begin again without them."""
    try:
        yield
    except Exception as fault:
        if not _faults:
            message = "Compiling goes on with plain Numba, which is slower, after %r. %s=1 does so without a warning."
            log.warning(message, fault, SWITCH)
        _faults.append(fault)
        raise
