"""How a parameter's value is shown, and which parameters a sweep can set for all algorithms at once."""

import json
from typing import Any

from hstl.evaluation.start import short_name

FOR_ALL_ALGORITHMS = ("repair", "start", "transfer", "rule")  # As keys of a sweep, they need no `shared.` before them.


def value_text(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return short_name(value) if isinstance(value, str) else json.dumps(value)
