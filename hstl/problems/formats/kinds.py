"""Files of other kinds: which kind one is, and reading it with that kind's own reader, or by a layout."""

import warnings
from typing import Any

from hstl.errors import HstlError
from hstl.kinds import SetUnion
from hstl.problems.formats.kind_layouts import offer, read_by_layout
from hstl.problems.formats.options import FileFault, ReadOptions
from hstl.problems.formats.words import parse_layout, parts_in, words_of
from hstl.problems.general import GeneralProblem, users_faults
from hstl.problems.kind import Kind, data_names
from hstl.problems.problem import Problem
from hstl.problems.reading import Reading
from hstl.problems.shipped import PLAIN, SHIPPED_KINDS, kind_named, name_of_kind

_FROM_BARE_NUMBERS = "its numbers fit the kind {0}, and are read as that. If they are not, set kind=knapsack."


def read_other_kind(text: str, options: ReadOptions) -> list[Problem] | None:
    """None if it is a plain knapsack's file, for all that we can tell."""
    if options.kind == PLAIN and SetUnion.recognises(text):  # Its titled vectors could pass for a plain problem's.
        raise FileFault("this is a set-union problem, so leave out kind=knapsack.")
    if options.kind == PLAIN or (options.kind is None and options.given("format", "layout")):
        return None
    if options.kind is not None:
        return _read(kind_named(options.kind), text, options)
    for kind in SHIPPED_KINDS.values():
        if kind.recognises(text):
            return _read(kind, text, options)
    for name, kind in SHIPPED_KINDS.items():
        if kind.fits_bare_numbers(text):
            return _read(kind, text, options, _FROM_BARE_NUMBERS.format(name))
    return None


def _read(kind: type[Kind], text: str, options: ReadOptions, note: str = "") -> list[Problem]:
    """What the kind warns of becomes a note on the file."""
    layout = None if _is_for_plain_files(kind, options.layout) else options.layout
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as warned:
        instances = _instances(kind, text, layout)
    with users_faults(f"as {name_of_kind(kind)}"):
        problems: list[Problem] = [GeneralProblem.of(each) for each in instances]
    used = ("kind", "encoding", "layout") if layout else ("kind", "encoding")
    reading = Reading(
        layout=layout or "",
        ignored=tuple(name for name in options.given() if name not in used),
        source=f"a file of the kind {name_of_kind(kind)}",
        is_counted=_is_counted(kind, layout),
    )
    for problem, instance in zip(problems, instances, strict=True):
        problem.name = problem.name if instance.name else ""
        problem.reading = reading.noting(note, *dict.fromkeys(str(each.message) for each in warned))
    return problems


def _is_for_plain_files(kind: type[Kind], layout: str | None) -> bool:
    """A sweep's layout may be meant for its other files."""
    try:
        parse_layout(layout)
    except HstlError:
        return False
    return not {"profits", "weights", "capacity"}.issuperset(data_names(kind))


def _instances(kind: type[Kind], text: str, layout: str | None) -> list[Kind]:
    with users_faults(f"as {name_of_kind(kind)}"):
        if layout is not None:
            return [read_by_layout(kind, layout, text)]
        try:
            found: Any = kind.read(text)
        except ValueError as fault:
            if advice := offer(kind, text):
                raise ValueError(f"{fault} {advice}") from None
            raise
        instances = found if isinstance(found, list | tuple) else [found]
        if not instances or not all(isinstance(each, Kind) for each in instances):
            raise FileFault(f"{kind.__name__}.read must return a problem, or a list of them, not {found!r:.60}.")
        return list(instances)


def _is_counted(kind: type[Kind], layout: str | None) -> bool:
    if layout is None:
        return kind in SHIPPED_KINDS.values()
    words = words_of(parts_in(layout))
    return "n" in words and ("m" in words or "*" not in layout)
