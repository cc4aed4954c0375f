"""What the author wants a report to show, and the file in which a folder remembers it."""

import logging
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import yaml

from hstl.errors import HstlError, unknown
from hstl.results.folder import CHOICES
from hstl.results.reading import Damaged, Form, read
from hstl.system.files import replace_file
from hstl.text.display import has_control_codes
from hstl.text.yaml_limits import checked_events

_HEADING = "# What the report shows. Edit this, or delete it; no run depends on it.\n"
_MOST_BYTES = 1_000_000


log = logging.getLogger("hstl")

KEYS: tuple[str, ...] = ("drop", "rename", "problems", "order", "include", "against", "margin")
KEYS += ("rename_problems", "width", "font", "font_size", "style", "xlsx")
_UNITS_AN_INCH = {"in": 1, "cm": 2.54, "mm": 25.4, "pt": 72.27}


@dataclass(frozen=True)
class Choices:
    drop: tuple[str, ...] = ()
    rename: dict[str, str] = field(default_factory=dict)
    problems: tuple[str, ...] = ()
    order: tuple[str, ...] = ()
    include: tuple[str, ...] = ()
    against: str | None = None
    margin: float | None = None
    rename_problems: dict[str, str] = field(default_factory=dict)
    width: tuple[str, ...] = ()  # Of a column, and perhaps of the page.
    font: str | None = None
    font_size: float | None = None
    style: str | None = None
    xlsx: bool | None = None
    from_the_file: frozenset[str] = field(default=frozenset(), compare=False)  # The names that it had.

    @classmethod
    def of(cls, **given: Any) -> Self:
        """Checked. None stands for no choice."""
        if strays := [key for key in given if key not in KEYS]:
            raise unknown("key", strays[0], KEYS)
        readers: dict[str, Any] = dict.fromkeys(KEYS, _names)
        readers |= {"rename": _renamings, "against": _name, "margin": _margin}
        readers |= {"rename_problems": _renamings, "width": _widths, "font": _name, "font_size": _font_size}
        readers |= {"style": _file, "xlsx": _switch}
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
        shown = {new: old for old, new in self.rename_problems.items()}
        problems = self.rename_problems | {shown.get(old, old): new for old, new in later.rename_problems.items()}
        names = [*self.drop, *self.rename, *self.problems, *self.order, *self.include, *self.rename_problems]
        names += [self.against or "", self.font or "", self.style or ""]
        return Choices(
            drop=tuple(dict.fromkeys(self.drop + drop)),
            rename={old: new for old, new in rename.items() if old != new},
            problems=later.problems or self.problems,
            order=order or self.order,
            include=tuple(dict.fromkeys(self.include + later.include)),
            against=with_name(later.against, stored) if later.against else self.against,
            margin=later.margin or self.margin,
            rename_problems=problems,
            width=later.width or self.width,
            font=later.font or self.font,
            font_size=later.font_size or self.font_size,
            style=later.style or self.style,
            xlsx=self.xlsx if later.xlsx is None else later.xlsx,
            from_the_file=frozenset(filter(None, names)) - {later.font or "", later.style or ""},
        )

    def refuse(self, key: str, name: str, error: HstlError) -> None:
        """What a folder remembers may have been withdrawn since, and must not cost a sweep its report."""
        if name not in self.from_the_file:
            raise HstlError(f"{key}: {error}")
        log.warning("In %s, %s is passed over: %s", CHOICES, key, error)


def with_name(label: str, names: Mapping[str, str]) -> str:
    """A name or a variant's label, with another name for its algorithm."""
    name, bracket, facts = label.rpartition(" (")
    return names.get(label, f"{names.get(name, name)}{bracket}{facts}")


def _name(key: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip() or has_control_codes(value):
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


def _number(value: Any) -> float:
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        return math.nan


def _margin(key: str, value: Any) -> float:
    if not 0 < _number(value) < math.inf:
        raise HstlError(f"{key} must be a number above 0, in percent of the reference, such as 0.1.")
    return _number(value)


def _font_size(key: str, value: Any) -> float:
    if not 4 <= _number(value) <= 24:
        raise HstlError(f"{key} must be a number of points from 4 to 24, such as 9.")
    return _number(value)


def inches(length: str) -> float:
    return _number(length[:-2]) / _UNITS_AN_INCH.get(length[-2:], math.nan)


def _widths(key: str, value: Any) -> tuple[str, ...]:
    widths = [str(each).strip().lower() for each in (value if isinstance(value, list | tuple) else [value])]
    if not 1 <= len(widths) <= 2 or not all(2 <= inches(each) <= 20 for each in widths):
        raise HstlError(
            f"{key} takes the width of a column, and perhaps that of the page, as in 8.8cm 18cm. Each needs a unit "
            "(in, cm, mm or pt), and must be from 2in to 20in."
        )
    return tuple(sorted(widths, key=inches))


def _file(key: str, value: Any) -> str:
    """The next report may be given from another folder."""
    return os.path.abspath(
        os.path.expanduser(_name(key, os.fspath(value) if isinstance(value, os.PathLike) else value))
    )


def _switch(key: str, value: Any) -> bool:
    if (answer := {"true": True, "yes": True, "false": False, "no": False}.get(str(value).lower())) is None:
        raise HstlError(f"{key} must be true or false.")
    return answer


def remembered(folder: Path) -> Choices:
    file = folder / CHOICES
    if not os.path.lexists(file):
        return Choices()
    try:
        choices: Choices = read(file, Form(_choices_in, _MOST_BYTES))
        return choices
    except (Damaged, yaml.YAMLError, OSError) as fault:
        cause = " ".join((fault.cause if isinstance(fault, Damaged) else str(fault)).split()).rstrip(".")
        raise HstlError(f"{file}: {cause}. Mend it, or give `hstl report` the option --forget.") from None


def _choices_in(text: bytes) -> Choices:
    list(checked_events(text))
    # The base loader leaves all values as text, so that a name such as 1E3 or `no` stays one.
    content = yaml.load(text, yaml.BaseLoader) or {}
    if not isinstance(content, dict):
        raise HstlError("it must hold keys and values.")
    return Choices.of(**{key: value for key, value in content.items() if value != ""})


def remember(folder: Path, choices: Choices) -> None:
    values = {key: value for key in KEYS if (value := getattr(choices, key))}
    content = {key: list(value) if isinstance(value, tuple) else value for key, value in values.items()}
    if not content:
        (folder / CHOICES).unlink(missing_ok=True)
        return
    replace_file(folder / CHOICES, (_HEADING + yaml.safe_dump(content, sort_keys=False, allow_unicode=True)).encode())
