"""What a key can hold besides plain values: a tie, a range of values, a pattern of names, or its default."""

import enum
import fnmatch
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hstl.errors import HstlError

CONDITIONS_OF_A_RUN = ("engine", "budget", "time_limit", "target")
SETTINGS = "_settings_"
REFERENCE = re.compile(r"(?<!\\)\$\{\s*([\w.\-]+)\s*\}")


class Mark(enum.Enum):
    DEFAULT = "the default"  # Of a parameter, whose class is not known yet.


@dataclass(frozen=True)
class Tie:
    """Text with `${...}`, which is resolved for each setting. Its keys are written in full."""

    text: str

    def __str__(self) -> str:
        return self.text

    @cached_property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(REFERENCE.findall(self.text)))

    def renamed(self, new_key: Callable[[str], str]) -> "Tie":
        return Tie(REFERENCE.sub(lambda found: f"${{{new_key(found[1])}}}", self.text))


def ties_in(value: Any) -> Iterator[Tie]:
    if isinstance(value, Tie):
        yield value
    elif type(value) in (list, dict):
        for each in value.values() if type(value) is dict else value:
            yield from ties_in(each)


def with_each_tie(value: Any, change: Callable[[Tie], Any]) -> Any:
    if isinstance(value, Tie):
        return change(value)
    if type(value) is dict:
        return {key: with_each_tie(each, change) for key, each in value.items()}
    return [with_each_tie(each, change) for each in value] if type(value) is list else value


@dataclass(frozen=True)
class Interval:
    """A parameter's range in a study or a tuning. It keeps the value that it replaced, which the defaults have."""

    low: float
    high: float
    log: bool
    replaced: Any = Mark.DEFAULT

    def __str__(self) -> str:
        text = f"interval({self.low},{self.high})"
        return f"tag(log,{text})" if self.log else text

    def as_range(self) -> dict[str, Any]:
        return {"low": self.low, "high": self.high, "log": self.log}


class LogRange(list[float]):
    """Values that are evenly spaced on a log scale."""

    def whole(self) -> "LogRange":
        return LogRange(dict.fromkeys(map(round, self)))


@dataclass(frozen=True)
class Glob:
    include: Sequence[str]
    exclude: Sequence[str]

    def __str__(self) -> str:
        unless = f",exclude=[{','.join(self.exclude)}]" if self.exclude else ""
        return f"glob([{','.join(self.include)}]{unless})"

    def excludes(self, name: str) -> bool:
        return any(fnmatch.fnmatchcase(name, pattern) for pattern in self.exclude)

    def among(self, names: Iterable[str]) -> list[str]:
        fitting = [name for name in names if any(fnmatch.fnmatchcase(name, pattern) for pattern in self.include)]
        return [name for name in fitting if not self.excludes(name)]


def as_list(value: Any) -> Any:
    """A list or range as it is, and anything else as a list of one."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    return value if isinstance(value, list | tuple | range) else [value]


def axis(key: str, value: Any) -> Sequence[Any]:
    values: Sequence[Any] = as_list(value)
    if not len(values):
        raise HstlError(f"{key} is empty; give at least one value.")
    return values


def not_axes(values: dict[str, Any]) -> dict[str, Any]:
    return {key: [value] if isinstance(value, list | tuple) else value for key, value in values.items()}
