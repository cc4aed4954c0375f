"""Command-line overrides as plain values: lists for sweeps, and paths exactly as typed."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import accumulate
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, QuotedString, RangeSweep
from hydra.errors import HydraException

from hstl.errors import HstlError
from hstl.yaml_limits import MOST_DEPTH

MAX_VALUES = 10_000_000

# Hydra's grammar would refuse `out=~/résultats`, and read `out=2024_01` and `slurm.time=1:30` its own way.
_TEXT = re.compile(
    r"out|against|layout|profit_column|name_column|runner\.address|slurm\.(memory|time|partition|account|qos|python|options\..+)"
)
_PROBLEM_LISTS = ("problems", "tune.test_problems")
_TEXT_LISTS = (*_PROBLEM_LISTS, "weight_columns", "capacity", "slurm.setup", "start")
_NAME = re.compile(r"([{,]\s*(?:name|path|group)\s*:\s*)((?!null\b)[\w.+-]+)(?=\s*[,}])")  # 1E3 is no number there.
_ITEM = re.compile(r"""\s*(?:'([^']*)'|"([^"]*)"|([^,]*?))\s*(?:,|$)""")


def is_literal(key: str, text: str) -> bool:
    """Whether this value is taken as typed, and not by Hydra's grammar."""
    if key == "start":
        return not re.fullmatch(r"[\[\]\s,01]*,[\[\]\s,01]*", text)  # A packing, or else names and paths.
    structured = key in _PROBLEM_LISTS and re.search(r"(^|[\[,])\s*\{\s*\w+\s*:", text)
    return bool(_TEXT.fullmatch(key)) or (key in _TEXT_LISTS and not structured)


def parse_value(key: str, text: str) -> Any:
    if not is_literal(key, text):
        return _parse_with_hydra(key, text)
    if text == "null":
        return None
    if key not in _TEXT_LISTS:
        return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text
    inner = text[1:-1] if text.startswith("[") and text.endswith("]") else text
    if key == "slurm.setup" and inner is text:
        return [text]
    return [item for match in _ITEM.finditer(inner) if (item := match[1] or match[2] or match[3])]


def _parse_with_hydra(key: str, text: str) -> Any:
    if max(accumulate((letter in "[{(") - (letter in ")}]") for letter in text), default=0) > MOST_DEPTH:
        raise HstlError(f"{key}: it is nested more than {MOST_DEPTH} deep.")
    if key in _PROBLEM_LISTS:
        text = _NAME.sub(r"\1'\2'", text)
    try:
        value = OverridesParser.create().parse_override(f"key={text}").value()
    except HydraException:
        raise HstlError(
            f"{key}: cannot read {text!r}. Close every bracket, and put text with unusual characters in "
            f"quotes that reach hstl, as in \"{key}='some text'\"."
        ) from None
    if isinstance(value, RangeSweep):
        return _range(key, value.start, value.stop, value.step)
    if isinstance(value, ChoiceSweep):
        return _plain(key, value.list)
    return _plain(key, value)


def _range(key: str, *limits: Any) -> Sequence[float]:
    """In decimals. Hydra's own float steps make range(0.1,0.4,0.1) include 0.4."""
    start, stop, step = (Decimal(str(limit)) for limit in limits)
    if not step or not all(map(math.isfinite, limits)):
        raise HstlError(f"{key}: a range needs finite ends, and a step other than 0.")
    if (count := math.ceil((stop - start) / step)) > MAX_VALUES:
        raise HstlError(f"{key}: this range has {count:,} values; a sweep has at most {MAX_VALUES:,} runs.")
    if all(isinstance(limit, int) for limit in limits):
        return range(int(start), int(stop), int(step))
    return [float(start + step * index) for index in range(count)]


def _plain(key: str, value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(key, item) for item in value]
    if isinstance(value, dict):
        return {name: _plain(key, item) for name, item in value.items()}
    if isinstance(value, QuotedString):
        return value.text
    if not isinstance(value, str | int | float | None):
        raise HstlError(f"{key}: give one value, a list such as 1,2,3, or range(start,stop,step).")
    return value
