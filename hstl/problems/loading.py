"""From what a user types, a name or a path, to problems."""

import glob
import logging
import os
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hstl.errors import HstlError, unknown
from hstl.problems.builtin import BUILT_IN_PROBLEMS, built_in_problem
from hstl.problems.formats import faults_in, in_sheets, read_file, triples
from hstl.problems.formats.containers import frame_sheet
from hstl.problems.formats.options import COLUMN_OPTIONS, ReadOptions
from hstl.problems.problem import Problem
from hstl.problems.sets.names import SET_NAMES, published_problems
from hstl.text.display import plural

log = logging.getLogger("hstl")

Found = tuple[Problem, Path | None]
_FRAME = "the DataFrame"


def load(source: Any, **options: Any) -> Problem:
    """One problem: a built-in or published name, a file with one instance, `FILE:3` for a file's third, or a DataFrame.

    Options: `format`, `layout`, `capacity`, `profit_column`, `weight_columns`, `name_column`, `decimal`, `encoding`,
    `kind`.
    """
    problems = load_all(source, **options)
    if len(problems) > 1 and hasattr(source, "columns"):
        raise HstlError(f"the DataFrame holds {len(problems)} instances; hstl.load_all reads them all.")
    if len(problems) > 1:
        raise HstlError(f"{source} holds {len(problems)} instances; choose one, as in {source}:1.")
    return problems[0]


def load_all(source: Any, **options: Any) -> list[Problem]:
    """Every instance of a built-in name, file, folder, glob or DataFrame. The options are those of `load`."""
    reading = ReadOptions(**options)
    if hasattr(source, "columns"):
        with faults_in(_FRAME):
            problems = in_sheets([frame_sheet(source)], reading)
        found: list[Found] = [(problem.relabelled(name="problem"), Path(_FRAME)) for problem in problems]
    elif isinstance(source, str | os.PathLike):
        found = find(os.fspath(source), reading)
    else:
        raise HstlError(f"cannot load a {type(source).__name__}; give a name, a path or a DataFrame.")
    check_options_apply(found, reading.given())
    say_what_was_assumed(found)
    return name_apart(found)


def check_options_apply(found: list[Found], given: Iterable[str]) -> None:
    """An option that is meant for some of these files may pass over the others, but not in silence."""
    for option in given:
        passed = [file for problem, file in found if file is None or option in problem.reading.ignored]
        if not any(file for _, file in found):
            raise HstlError(f"{option} applies to files, and none is named; a built-in problem has its own numbers.")
        if len(passed) == len(found):
            reading = next(problem.reading for problem, file in found if file)
            advice = " Number the columns from 1, or use layout." if option in COLUMN_OPTIONS else ""
            raise HstlError(f"{option} cannot apply to {_some(passed)}, which is read as: {reading}.{advice}")
        if any(passed):
            log.warning("%s does not apply to %s.", option, _some(passed))


def say_what_was_assumed(found: list[Found]) -> None:
    files: defaultdict[str, list[Path | None]] = defaultdict(list)
    for problem, file in found:
        if file:
            for note in problem.reading.notes:
                files[note].append(file)
    for note, concerned in files.items():
        log.warning("%s: %s", _some(concerned), note)


def _some(files: list[Path | None]) -> str:
    first, *others = dict.fromkeys(filter(None, files))
    return f"{first} and {plural(len(others), 'more file')}" if others else str(first)


def find(source: str, options: ReadOptions, other_names: Iterable[str] = ()) -> list[Found]:
    if source in BUILT_IN_PROBLEMS:
        return [(built_in_problem(source), None)]
    text = os.path.expanduser(source)
    if source and os.path.exists(text):
        return _read_all([text], options)
    if numbered := re.fullmatch(r"(.+):(\d{1,20})(?:(?:-|\.\.)(\d{1,20}))?", source):
        found, first, last = find(numbered[1], options), int(numbered[2]), int(numbered[3] or numbered[2])
        if not 1 <= first <= last <= len(found):
            raise HstlError(f"{source}: it has {plural(len(found), 'instance')}, counted from 1.")
        return found[first - 1 : last]
    if matches := sorted(glob.glob(text, recursive=True)):
        return _read_all(matches, options)
    if published := published_problems(source):  # Last, so that a file of the same name keeps its meaning.
        return [(problem, None) for problem in published]
    folder = os.path.dirname(text)
    nearby = glob.glob(os.path.join(glob.escape(folder), "*"))[:2000]
    names = nearby if folder else [*BUILT_IN_PROBLEMS, *SET_NAMES, *other_names, *nearby]
    raise HstlError(f"{unknown('problem or file', source, names, listed=False)} `hstl list` shows the built-in ones.")


def _read_all(paths: list[str], options: ReadOptions) -> list[Found]:
    """A problem in three files is read once."""
    files = dict.fromkeys([*triples.members(file), file][0] for path in paths for file in _files(Path(path)))
    return [(problem, file) for file in files for problem in read_file(file, options)]


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = [
        file
        for file in sorted(path.rglob("*"))
        if file.is_file()
        and not any(part.startswith((".", "~$")) for part in file.relative_to(path).parts)
        and not re.match(r"readme|licen[cs]e|.*\.md$", file.name, re.IGNORECASE)
    ]
    if not files:
        raise HstlError(f"{path} holds no problem files.")
    return files


def name_apart(found: list[Found]) -> list[Problem]:
    """Tell different problems of one name apart by their folders, or failing that by their content."""
    namesakes: defaultdict[str, dict[str, Path | None]] = defaultdict(dict)
    for problem, file in found:
        namesakes[problem.name].setdefault(problem.id, file)
    return [problem.relabelled(name=_distinct(problem, namesakes[problem.name])) for problem, _ in found]


def _distinct(problem: Problem, files: dict[str, Path | None]) -> str:
    if len(files) == 1 or files[problem.id] is None:
        return problem.name
    folders = {key: file.absolute().parent.parts[1:] if file else () for key, file in files.items()}
    folders = {key: parts[:-1] if parts[-1:] == (problem.name,) else parts for key, parts in folders.items()}
    for depth in range(1, len(folders[problem.id]) + 1):
        if len({parts[-depth:] for parts in folders.values()}) == len(folders):
            return "/".join((*folders[problem.id][-depth:], problem.name))
    return f"{problem.name}~{problem.id[:6]}"
