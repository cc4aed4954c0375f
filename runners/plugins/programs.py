"""Other programs in a sweep: a class from a YAML file's keys, and a version from the program's files."""

import dataclasses
import hashlib
import keyword
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hstl.algorithms.base import parameters_of
from hstl.algorithms.program import SETTINGS, Program, check_settings, find_files
from hstl.errors import HstlError
from hstl.results.code import Source

TARGET = "hstl.Program"
_MODULE = "hstl_program"


def program_class(
    key: str, given: dict[str, Any], samples: Mapping[str, tuple[list[Any], list[Any]]], folders: Sequence[Path]
) -> type[Program]:
    """Takes the settings out of `given`. The keys that are left are parameters.

    `samples` has the values of each, of which the first is its default, and the ends of its range.
    """
    members: dict[str, Any] = {name: given.pop(name) for name in SETTINGS if name in given}
    annotations = {}
    for name in given:
        if not str(name).isidentifier() or keyword.iskeyword(name) or hasattr(Program, name):
            raise HstlError(f"{key}.{name}: a parameter cannot have this name.")
        values, ends = samples[name]
        value_types = {type(each) for each in (*values, *ends)}
        annotations[name] = next(
            (each for each in (bool, int) if value_types == {each}), float if value_types <= {int, float} else str
        )
        default = _plain(f"{key}.{name}", values[0]) if values else dataclasses.MISSING
        members[name] = dataclasses.field(default=default, metadata={"check": _plain})
    program = type(
        "Program", (Program,), members | {"__annotations__": annotations, "__module__": _MODULE, "folders": folders}
    )
    check_settings(program, key)
    return program


def _plain(key: str, value: Any) -> Any:
    """1 and 1.0 are one setting."""
    if not isinstance(value, int | float | str) or value != value:
        raise HstlError(f"{key} must be a number or a text, not {value!r:.60}.")
    return int(value) if isinstance(value, float) and value.is_integer() else value


def located(program: type[Program]) -> tuple[type[Program], str, Source]:
    """A class that knows its files, its version, and a source from which its command can be run again."""
    check_settings(program, program.__name__)
    found = find_files(program)
    settings = {name: getattr(program, name) for name in SETTINGS} | {
        "exit_statuses": tuple(sorted(set(program.exit_statuses)))
    }
    lines = [f"{name} = {value!r}" for name, value in settings.items() if value != getattr(Program, name)]
    lines += [f"{name}: object" for name in sorted(parameters_of(program))]
    text = "import hstl\n\n\nclass Program(hstl.Program):\n" + "".join(f"    {line}\n" for line in lines)
    digest = hashlib.sha256(repr((text, list(found.digests.values()))).encode()).hexdigest()
    if found.file_words:  # Not part of the version, which already covers the files.
        text += f"    file_words = {found.file_words!r}\n"
    with_files = type(program.__name__, (program,), {"found": found, "__module__": _MODULE})
    return with_files, f"Program/{digest[:10]}", Source(f"{_MODULE}.Program", {f"{_MODULE}.py": text.encode()})
