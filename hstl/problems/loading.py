"""From what a user types, a name or a path, to problems."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hstl.errors import HstlError, unknown
from hstl.problems.builtin import BUILT_IN_PROBLEMS, built_in_problem
from hstl.problems.formats import read_file
from hstl.problems.formats.options import ReadOptions
from hstl.problems.problem import Problem

Found = tuple[Problem, Path | None]


def load(source: str | os.PathLike[str], **options: Any) -> Problem:
    """One problem: a built-in name, a file with one instance, or `FILE:3` for a file's third.

    Options: `format`, `capacity`, `profit_column`, `weight_columns`, `name_column`, `decimal`, `encoding`.
    """
    problems = load_all(source, **options)
    if len(problems) > 1:
        raise HstlError(f"{source} holds {len(problems)} instances; choose one, as in {source}:1.")
    return problems[0]


def load_all(source: str | os.PathLike[str], **options: Any) -> list[Problem]:
    """Every instance of a built-in name, file, folder or glob. The options are those of `load`."""
    if options.get("capacity") is not None and source in BUILT_IN_PROBLEMS:
        raise HstlError(f"capacity applies to files; {source} is built in, and has its own.")
    return name_apart(find(os.fspath(source), ReadOptions(**options)))


def find(source: str, options: ReadOptions, other_names: Iterable[str] = ()) -> list[Found]:
    if source in BUILT_IN_PROBLEMS:
        return [(built_in_problem(source), None)]
    text = os.path.expanduser(source)
    if source and os.path.exists(text):
        return [(problem, file) for file in _files(Path(text)) for problem in read_file(file, options)]
    if numbered := re.fullmatch(r"(.+):(\d+)", source):
        found, position = find(numbered[1], options), int(numbered[2])
        if not 1 <= position <= len(found):
            raise HstlError(f"{source}: there are {len(found)} instance(s), counted from 1.")
        return [found[position - 1]]
    if matches := sorted(glob.glob(text, recursive=True)):
        files = dict.fromkeys(file for match in matches for file in _files(Path(match)))
        return [(problem, file) for file in files for problem in read_file(file, options)]
    folder = os.path.dirname(text)
    nearby = glob.glob(os.path.join(glob.escape(folder), "*"))[:2000]
    names = nearby if folder else [*BUILT_IN_PROBLEMS, *other_names, *nearby]
    raise HstlError(f"{unknown('problem or file', source, names, listed=False)} `hstl list` shows the built-in ones.")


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
