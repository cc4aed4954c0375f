"""Command-line overrides as plain values: lists for sweeps, and paths exactly as typed."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import accumulate
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser, create_functions
from hydra.core.override_parser.types import ChoiceSweep, IntervalSweep, QuotedString, RangeSweep
from hydra.core.override_parser.types import Glob as HydrasGlob
from hydra.errors import HydraException

from hstl.algorithms.values import FOR_ALL_ALGORITHMS
from hstl.errors import HstlError
from hstl.results.shapes import MAX_RUNS
from hstl.text.yaml_limits import MOST_DEPTH

from .values import SETTINGS, Glob, Interval, LogRange, as_list

_DEEPER = dict.fromkeys("[{(", 1) | dict.fromkeys(")}]", -1)
_LOG_RANGE = "logrange"
_TAKES_AN_INTERVAL = re.compile(rf"(algorithm\.[^.]+|shared|study\.ranges)\.[^.]+|{'|'.join(FOR_ALL_ALGORITHMS)}")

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
    if key.endswith(f".{SETTINGS}"):
        return not text.startswith(("[", "{"))  # A path.
    structured = key in _PROBLEM_LISTS and re.search(r"(^|[\[,])\s*(\{\s*\w+\s*:|(glob|choice)\(.*\))", text)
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


def with_globs(key: str, entries: Any) -> list[Any]:
    """YAML and Python give a glob as text."""
    return [
        _parse_with_hydra(key, entry) if isinstance(entry, str) and re.fullmatch(r"glob\(.*\)", entry) else entry
        for entry in as_list(entries)
    ]


def _parse_with_hydra(key: str, text: str) -> Any:
    if max(accumulate(_DEEPER.get(letter, 0) for letter in text), default=0) > MOST_DEPTH:
        raise HstlError(f"{key}: it is nested more than {MOST_DEPTH} deep.")
    if key in _PROBLEM_LISTS:
        text = _NAME.sub(r"\1'\2'", text)
    elif key.endswith((f".{SETTINGS}", "exclude")):
        text = _NAME.sub(lambda found: f"{found[1]}'{found[2]}'" if "name" in found[1] else found[0], text)
    functions = create_functions()
    functions.register(name=_LOG_RANGE, func=_log_range)
    try:
        value = OverridesParser(functions).parse_override(f"key={text}").value()
    except HydraException as error:
        if isinstance(error.__cause__, HstlError):
            raise HstlError(f"{key}: {error.__cause__}") from None
        if re.match(r"\w+\(.*\)$", text) and re.search("Unknown function|while evaluating", str(error)):
            raise HstlError(f"{key}: {' '.join(str(error).split())}") from None
        raise HstlError(
            f"{key}: cannot read {text!r}. Close every bracket, and put text with unusual characters in "
            f"quotes that reach hstl, as in \"{key}='some text'\" or \"{key}=['some text',other]\"."
        ) from None
    if not isinstance(value, IntervalSweep):
        return _plain(key, value)
    if not _TAKES_AN_INTERVAL.fullmatch(key) or value.start is None or value.end is None:
        raise HstlError(f"{key}: only a parameter takes an interval. Give a list, range() or logrange().")
    if value.tags - {"log"}:
        raise HstlError(f"{key}: the only tag of an interval is log.")
    interval = Interval(value.start, value.end, "log" in value.tags)
    return interval.as_range() if key.startswith("study.") else interval


def _log_range(first: Any, last: Any, count: Any) -> ChoiceSweep:
    """Both ends are included. Six digits keep a value, and so a run's id, the same on every processor."""
    if not all(type(end) in (int, float) and 0 < end < 1e300 for end in (first, last)) or first == last:
        raise HstlError("logrange(first,last,count) needs two different ends, both above 0.")
    if type(count) is not int or not 2 <= count <= 10**6:
        raise HstlError("logrange(first,last,count) needs a whole count, from 2 to a million.")
    inner = (
        math.exp(math.log(first) + (math.log(last) - math.log(first)) * at / (count - 1)) for at in range(1, count - 1)
    )
    return ChoiceSweep({_LOG_RANGE}, [first, *(float(f"{each:.6g}") for each in inner), last])


def _range(key: str, *limits: Any) -> Sequence[float]:
    """In decimals. Hydra's own float steps make range(0.1,0.4,0.1) include 0.4."""
    start, stop, step = (Decimal(str(limit)) for limit in limits)
    if not step or not all(map(math.isfinite, limits)):
        raise HstlError(f"{key}: a range needs finite ends, and a step other than 0.")
    if (count := math.ceil((stop - start) / step)) > MAX_RUNS:
        raise HstlError(f"{key}: this range has {count:,} values; a sweep has at most {MAX_RUNS:,} runs.")
    if all(isinstance(limit, int) for limit in limits):
        return range(int(start), int(stop), int(step))
    return [float(start + step * index) for index in range(count)]


def _plain(key: str, value: Any) -> Any:
    if isinstance(value, RangeSweep):
        return _range(key, value.start, value.stop, value.step)
    if isinstance(value, ChoiceSweep):
        values = _plain(key, value.list)
        return LogRange(values) if _LOG_RANGE in value.tags else values
    if isinstance(value, HydrasGlob):
        if key not in ("algorithms", *_PROBLEM_LISTS):
            raise HstlError(f"{key}: glob() chooses among the names of algorithms or problems. List the values.")
        return Glob(value.include, value.exclude)
    if isinstance(value, list):
        return [_plain(key, item) for item in value]
    if isinstance(value, dict):
        return {name: _plain(key, item) for name, item in value.items()}
    if isinstance(value, QuotedString):
        return value.text
    if not isinstance(value, str | int | float | None):
        raise HstlError(f"{key}: give one value, a list such as 1,2,3, or range(start,stop,step).")
    return value
