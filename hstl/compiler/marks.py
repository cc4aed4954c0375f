"""`@hstl.compiled`. It only leaves a mark, so it needs no Numba."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from hstl.errors import HstlError

_MARK = "hstl_compiled"

Method = TypeVar("Method", bound=Callable[..., Any])


def compiled(method: Method) -> Method:
    """Put this above `search`, `improvise`, `score` or a repair, to compile it with all that it calls."""
    if not inspect.isfunction(method):
        raise HstlError(f"@hstl.compiled goes above a search or improvise method, not above {method!r:.60}.")
    vars(method)[_MARK] = True
    return method


def is_marked(method: object) -> bool:
    return getattr(method, _MARK, False)
