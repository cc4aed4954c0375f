"""An import as the user asked for it, which can be spelt again with the options that a refusal advises."""

import contextlib
import shlex
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

from hstl.errors import HstlError, unknown
from hstl.importing.bad_rows import BadRows
from hstl.importing.headers import Told
from hstl.problems.formats import faults_in
from hstl.problems.formats.options import FileFault, ReadOptions
from hstl.problems.formats.rows import cell_text

_SCALED = ("profit", "seconds", "evaluations", "violation")
_IN_UNITS_OF_PROFIT = ("mean", "best", "worst")


class NeedsOptions(FileFault):
    """A refusal that these keywords of `import_runs` would lift."""

    def __init__(self, message: str, place: int | str | None = None, **keywords: Any) -> None:
        super().__init__(message, place)
        self.keywords = keywords


@dataclass
class Request:
    """`file` is None for a DataFrame. The fields after `keywords` are filled as the table is read."""

    file: str | None
    out: Path
    keywords: dict[str, Any]
    bad_rows: BadRows = field(default_factory=BadRows)
    unchosen_rows: int = 0
    empty_cells: int = 0  # In a table with several runs in a row.
    text_rows: int = 0  # Below a header. Each may be a caption, or the last words of a crashed run.
    values_seen: defaultdict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))  # For `where`.

    def __post_init__(self) -> None:
        given = self.keywords
        self.told = Told.of(given["algorithm"], given["problem"], given["columns"])
        self.read_options = ReadOptions(decimal=given["decimal"], encoding=given["encoding"])
        self.parameters = None if given["parameters"] is None else _as_list(given["parameters"])
        self.where = _checked_choices(given["where"])
        self.scale = _checked_factors(given["scale"])

    def scaled(self, name: str, number: Decimal) -> Decimal:
        if name == "std":
            return number * abs(self.scale["profit"]) if "profit" in self.scale else number
        factor = self.scale.get("profit" if name in _IN_UNITS_OF_PROFIT else name)
        return number if factor is None else (number * factor or abs(number))  # Never -0.

    def fixes(self, title: str) -> bool:
        """Whether `where` leaves this column only one value."""
        return len(self.where.get(title.casefold(), ())) == 1

    def command(self, **more: Any) -> str:
        keywords = dict(self.keywords)
        for key, value in more.items():
            keywords[key] = {**(keywords[key] or {}), **value} if isinstance(value, dict) else value
        keywords = {key: value for key, value in keywords.items() if value not in (None, False, {})}
        if self.file is None:
            arguments = ["DataFrame", repr(str(self.out)), *(f"{key}={value!r}" for key, value in keywords.items())]
            return f"hstl.import_runs({', '.join(arguments)})"
        options = [word for key, value in keywords.items() for word in _as_option(key, value)]
        return shlex.join(["hstl", "import", self.file, "--out", str(self.out), *options])

    @contextlib.contextmanager
    def explaining(self) -> Iterator[None]:
        """Name the table in a fault, and show the command that would mend it."""
        with faults_in(self.file or "the DataFrame"):
            try:
                yield
            except NeedsOptions as fault:
                raise FileFault(f"{fault}\n  {self.command(**fault.keywords)}") from None

    def check_rows(self, *, any_is_good: bool) -> None:
        if self.bad_rows and not any_is_good:
            raise FileFault(self.bad_rows.summary())
        if self.bad_rows and not self.keywords["skip_bad_rows"]:
            advice = "Nothing was added. Mend the table, or import the other rows with:"
            raise NeedsOptions(f"{self.bad_rows.summary()}\n{advice}", skip_bad_rows=True)


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Sequence | set) and not isinstance(value, str) else [value]


def _as_option(keyword: str, value: Any) -> list[str]:
    option = "--column" if keyword == "columns" else f"--{keyword.replace('_', '-')}"
    if value is True:
        return [option]
    if isinstance(value, Mapping):
        return [option, *(f"{key}={each}" for key, values in value.items() for each in _as_list(values))]
    if keyword == "algorithm":
        return [word for name in _as_list(value) for word in (option, name)]
    return [option, *_as_list(value)]


def _checked_choices(where: Any) -> dict[str, list[str]]:
    """By header, in small letters."""
    if not isinstance(where := {} if where is None else where, Mapping):
        raise HstlError("where takes a dict, such as {'status': 'ok'}.")
    choices: dict[str, list[str]] = {}
    for title, values in where.items():
        choices.setdefault(cell_text(title).casefold(), []).extend(map(cell_text, _as_list(values)))
    return choices


def _checked_factors(scale: Any) -> dict[str, Decimal]:
    if not isinstance(scale := {} if scale is None else scale, Mapping):
        raise HstlError("scale takes a dict, such as {'seconds': 0.001}.")
    factors = {}
    for name, typed in scale.items():
        if name not in _SCALED:
            raise HstlError(f"--scale takes our name for a column. {unknown('name', name, _SCALED)}")
        try:
            factor = Decimal(str(typed)).normalize()  # So that 1.23 times 1000 keeps its three digits.
        except ArithmeticError:
            factor = Decimal(0)
        if not factor.is_finite() or not 1e-30 < abs(factor) < 1e30 or (factor < 0 and name != "profit"):
            raise HstlError(f"--scale {name}={typed}: give a number above 0. Only that of profit may be negative.")
        factors[name] = factor
    return factors
