"""What the author wants a report to show, and the file in which a folder remembers it."""

import logging
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import yaml

from hstl.errors import HstlError, unknown
from hstl.files import replace_file
from hstl.yaml_limits import checked_events

FILE = "report.yaml"
_HEADING = "# What the report shows. Edit this, or delete it; no run depends on it.\n"
_MOST_BYTES = 1_000_000


log = logging.getLogger("hstl")

KEYS = ("drop", "rename", "problems", "order", "include", "against", "margin")


@dataclass(frozen=True)
class Choices:
    drop: tuple[str, ...] = ()
    rename: dict[str, str] = field(default_factory=dict)
    problems: tuple[str, ...] = ()
    order: tuple[str, ...] = ()
    include: tuple[str, ...] = ()
    against: str | None = None
    margin: float | None = None
    from_the_file: frozenset[str] = field(default=frozenset(), compare=False)  # The names that it had.

    @classmethod
    def of(cls, **given: Any) -> Self:
        """Checked. None stands for no choice."""
        if strays := [key for key in given if key not in KEYS]:
            raise unknown("key", strays[0], KEYS)
        readers = dict.fromkeys(KEYS, _names) | {"rename": _renamings, "against": _name, "margin": _margin}
        checked: dict[str, Any] = {key: readers[key](key, value) for key, value in given.items() if value is not None}
        return cls(**checked)

    def followed_by(self, later: "Choices") -> "Choices":
        """Drops, renamings and exhibits add up. Any other choice replaces the earlier one.

        The later ones may use either name of an algorithm. The result has the stored names.
        """
        stored = {new: old for old, new in self.rename.items()}
        rename = self.rename | {stored.get(old, old): new for old, new in later.rename.items()}
        stored |= {new: old for old, new in rename.items() if new not in rename}
        drop, order = (tuple(with_name(name, stored) for name in names) for names in (later.drop, later.order))
        return Choices(
            drop=tuple(dict.fromkeys(self.drop + drop)),
            rename={old: new for old, new in rename.items() if old != new},
            problems=later.problems or self.problems,
            order=order or self.order,
            include=tuple(dict.fromkeys(self.include + later.include)),
            against=with_name(later.against, stored) if later.against else self.against,
            margin=later.margin or self.margin,
            from_the_file=frozenset(
                [*self.drop, *self.rename, *self.problems, *self.order, *self.include, self.against or ""]
            ),
        )

    def refuse(self, key: str, name: str, error: HstlError) -> None:
        """What a folder remembers may have been withdrawn since, and must not cost a sweep its report."""
        if name not in self.from_the_file:
            raise HstlError(f"{key}: {error}")
        log.warning("In %s, %s is passed over: %s", FILE, key, error)


def with_name(label: str, names: Mapping[str, str]) -> str:
    """A name or a variant's label, with another name for its algorithm."""
    name, bracket, facts = label.rpartition(" (")
    return names.get(label, f"{names.get(name, name)}{bracket}{facts}")


def _name(key: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip() or re.search(r"[\x00-\x1f\x7f\ud800-\udfff]", value):
        raise HstlError(f"{key} takes names, as text on one line that is not empty.")
    return value.replace("\N{NO-BREAK SPACE}", " ").strip()


def _names(key: str, value: Any) -> tuple[str, ...]:
    is_list = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    return tuple(dict.fromkeys(_name(key, each) for each in (value if is_list else [value])))


def _renamings(key: str, value: Any) -> dict[str, str]:
    if isinstance(value, Mapping):
        return {_name(key, old): _name(key, new) for old, new in value.items()}
    if odd := [text for text in _names(key, value) if "=" not in text]:
        raise HstlError(f"{key} takes OLD=NEW, not {odd[0]!r}.")
    return _renamings(key, dict(text.split("=", 1) for text in _names(key, value)))


def _margin(key: str, value: Any) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not 0 < number < math.inf:
        raise HstlError(f"{key} must be a number above 0, in percent of the reference, such as 0.1.")
    return number


def remembered(folder: Path) -> Choices:
    file = folder / FILE
    if not file.is_file():
        return Choices()
    try:
        if file.stat().st_size > _MOST_BYTES:
            raise HstlError("it is too large.")
        text = file.read_bytes()
        list(checked_events(text))
        # The base loader leaves all values as text, so that a name such as 1E3 or `no` stays one.
        content = yaml.load(text, yaml.BaseLoader) or {}
        if not isinstance(content, dict):
            raise HstlError("it must hold keys and values.")
        return Choices.of(**{key: value for key, value in content.items() if value != ""})
    except (HstlError, yaml.YAMLError, OSError) as fault:
        cause = " ".join(str(fault).split()).rstrip(".")
        raise HstlError(f"{file}: {cause}. Mend it, or give `hstl report` the option --forget.") from None


def remember(folder: Path, choices: Choices) -> None:
    values = {key: value for key in KEYS if (value := getattr(choices, key))}
    content = {key: list(value) if isinstance(value, tuple) else value for key, value in values.items()}
    if not content:
        (folder / FILE).unlink(missing_ok=True)
        return
    replace_file(folder / FILE, (_HEADING + yaml.safe_dump(content, sort_keys=False, allow_unicode=True)).encode())
