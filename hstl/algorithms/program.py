"""An algorithm that is another program: its command, and how its output is read."""

import hashlib
import os
import re
import shlex
import shutil
import string
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from hstl.algorithms.base import Algorithm, parameters_of
from hstl.errors import HstlError, check_choice, check_real, unknown
from hstl.problems.formats.writing import FORMATS, why_unwritable
from hstl.problems.problem import Problem
from hstl.system import system

ENGINE = "program"
OUTPUTS = ("bits", "from_0", "from_1", "profit")
SETTINGS = (
    "command",
    "files",
    "format",
    "output",
    "pattern",
    "result_file",
    "begins",
    "memory",
    "grace",
    "idle",
    "exit_statuses",
)
OUR_PLACEHOLDERS = ("problem", "seed", "seconds", "budget")
LONG_SILENCE = 0.05  # Of its limit. A program that is killed after that may have held its output back.


class Found(NamedTuple):
    """Where a program's files are. `digests` has each file's, by its path."""

    words: list[str]
    files: list[str]
    digests: dict[str, str]
    file_words: list[str]


class Program(Algorithm):
    """Another program. Its parameters fill the placeholders of its command."""

    command: ClassVar[str] = ""
    files: ClassVar[Sequence[str]] = ()  # They appear in its working folder, and count in its version.
    format: ClassVar[str] = "auto"
    output: ClassVar[str] = "bits"
    pattern: ClassVar[str | None] = None  # Its first group holds a result.
    result_file: ClassVar[str | None] = None
    begins: ClassVar[str | None] = None  # Its time counts from the first line with this pattern.
    memory: ClassVar[float | None] = None  # In MB.
    grace: ClassVar[float] = 1.0  # More CPU seconds, if it has no result at its limit.
    idle: ClassVar[float] = 10.0  # It hangs if it hardly works for so many seconds.
    exit_statuses: ClassVar[Sequence[int]] = (0,)  # Those that mean success.

    folders: ClassVar[Sequence[Path]] = ()  # Where its files are looked for, before the working folder.
    found: ClassVar[Found | None] = None
    file_words: ClassVar[Sequence[str]] = ()  # In a folder's copy, the words of its command that named files.

    @classmethod
    def why_unfit(cls, problem: Problem) -> str:
        return why_unwritable(problem, cls.format)


def placeholders(program_class: type[Program]) -> set[str]:
    try:
        parts = [
            part for word in system.split_command(program_class.command) for part in string.Formatter().parse(word)
        ]
    except ValueError as error:
        raise HstlError(f"its command cannot be read: {error}. For a brace itself, write two.") from None
    for _, name, form, conversion in parts:
        if form or conversion:
            raise HstlError(f"a placeholder takes no format, so write {{{name}}}. For a brace itself, write two.")
    return {name for _, name, _, _ in parts if name is not None}


def check_settings(program_class: type[Program], key: str) -> None:
    try:
        _check_settings(program_class)
    except HstlError as error:
        raise HstlError(f"{key}: {error}") from None


def _check_settings(program_class: type[Program]) -> None:
    if not isinstance(program_class.command, str) or not program_class.command.strip() or "\0" in program_class.command:
        raise HstlError("a program needs a command, as one text, such as `./climb {problem} {seed} {seconds}`.")
    used, parameters = placeholders(program_class), parameters_of(program_class)
    for name in used - {*OUR_PLACEHOLDERS, *parameters}:
        raise HstlError(
            f"{unknown('placeholder', name, [*OUR_PLACEHOLDERS, *parameters])} For a brace itself, write two."
        )
    for name in parameters.keys() - used:
        raise HstlError(f"its command has no {{{name}}}. {unknown('setting', name, SETTINGS)}")
    for name in parameters.keys() & OUR_PLACEHOLDERS:
        raise HstlError(f"hstl fills {{{name}}} itself, so call that parameter something else.")
    if "problem" not in used:
        raise HstlError("its command needs {problem}, the file that it must read.")
    if operators := {"|", ">", ">>", "<", "&&", ";", "2>&1"} & set(shlex.split(program_class.command, posix=False)):
        raise HstlError(f"no shell runs the command, so {operators.pop()} would do nothing. Put it in a script.")
    check_choice("format", program_class.format, FORMATS)
    check_choice("output", program_class.output, OUTPUTS)
    check_real("grace", program_class.grace, 0), check_real("idle", program_class.idle, 0.01)
    statuses = program_class.exit_statuses
    if not (isinstance(statuses, list | tuple) and statuses and all(type(each) is int for each in statuses)):
        raise HstlError(f"exit_statuses must be a list of whole numbers, such as [0, 10, 20], not {statuses!r:.60}.")
    if program_class.memory is not None:
        check_real("memory", program_class.memory, 1)
    if program_class.result_file is not None and Path(str(program_class.result_file)).parts != (
        program_class.result_file,
    ):
        raise HstlError("result_file must be a file's name, with no folder.")
    for name, text in (("pattern", program_class.pattern), ("begins", program_class.begins)):
        try:
            re.compile(b"" if text is None else text.encode())
        except (re.error, AttributeError) as error:
            raise HstlError(f"{name} must be a regular expression, as text: {error}.") from None


def why_unlimited(program_class: type[Program], budget: int | None, seconds: float | None) -> str:
    used = placeholders(program_class)
    if "seconds" in used and seconds is None:
        return "its command has {seconds}, so it needs a time_limit."
    return "its command has {budget}, so it needs a budget." if "budget" in used and budget is None else ""


def find_files(program_class: type[Program]) -> Found:
    """A word of the command that names a file becomes its whole path, since the program runs in a folder of its own."""
    folders = [*program_class.folders, Path.cwd()]

    def path_of(name: str) -> str | None:
        paths = (os.path.abspath(folder / os.path.expanduser(name)) for folder in folders)
        return next(filter(os.path.isfile, paths), None)

    first, *others = system.split_command(program_class.command)
    places = ", ".join(map(str, dict.fromkeys(folders)))
    nearby = (shutil.which(os.path.abspath(folder / first)) for folder in folders)  # On Windows, it adds `.exe`.
    if not (program := path_of(first) or next(filter(None, nearby), None) or shutil.which(first)):
        raise HstlError(f"there is no program {first} in {places}, or on the path.")
    if not os.access(program, os.X_OK):
        raise HstlError(f"{program} may not be run. Use `chmod +x` on it, or put its interpreter before it.")
    named = [program_class.files] if isinstance(program_class.files, str) else list(map(str, program_class.files))
    if missing := [name for name in named if not path_of(name)]:
        raise HstlError(f"files: there is no file {missing[0]} in {places}.")
    if missing := [word for word in program_class.file_words if not path_of(word)]:
        raise HstlError(f"there is no file {missing[0]}, which its command needs, in {places}.")
    files = [str(path_of(name)) for name in named]
    # The result file is the program's to write, even if an earlier run by hand left one.
    paths = [
        os.path.abspath(program),
        *(None if word == program_class.result_file else path_of(word) for word in others),
    ]
    words = [
        path.replace("{", "{{").replace("}", "}}") if path else word
        for path, word in zip(paths, [first, *others], strict=True)
    ]
    digests = {path: digest_of(path) for path in (*filter(None, paths), *files)}
    return Found(words, files, digests, [word for word, path in zip(others, paths[1:], strict=True) if path])


def digest_of(path: str) -> str:
    """Empty if it cannot be read."""
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


def why_lacking(digests: Mapping[str, str]) -> str:
    """Of this machine."""
    for path, digest in digests.items():
        if not os.path.isfile(path):
            return f"it lacks {path}"
        if digest_of(path) != digest:
            return f"its {path} is not the one with which the sweep began"
    return ""


def as_argument(value: Any) -> str:
    return (
        str(value).lower()
        if isinstance(value, bool)
        else str(value).removesuffix(".0" if isinstance(value, float) else "")
    )


def idle_leftovers(name: str, processes: Collection[str]) -> str:
    return f"{name} left {', '.join(processes)} running, but idle. hstl ends such processes, and counts the run."
