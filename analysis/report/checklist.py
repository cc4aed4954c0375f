"""What the author should mend before submitting, each with its command."""

import itertools
import json
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from hstl.text.display import printable

from ..concerns import ELSEWHERE, FOLDER, REPORT, Remedy
from ..tables import as_markdown
from .contents import Contents

_MOST_SWEEPS = 5
_ALWAYS = (
    "A language model wrote the entries of references.bib, so check them. Cite your own algorithms, and the papers "
    "that you quote, yourself."
)


class Item(NamedTuple):
    text: str
    commands: list[str]


def checklist(contents: Contents, out: Path) -> list[Item]:
    commands = _Commands(contents, out)
    return [Item(each, [printable(line) for line in commands.of(each.remedy)]) for each in contents.concerns]


def as_file(items: list[Item]) -> str:
    lines = ["# Before you submit", "", *(["hstl found nothing to mend.", ""] if not items else [])]
    for text, commands in items:
        lines += [
            f"- [ ] {as_markdown(printable(text.replace('`', '')))}",
            "",
            *(f"      {each}" for each in commands),
            "",
        ]
    return "\n".join([*lines, _ALWAYS, ""])


class _Commands:
    def __init__(self, contents: Contents, out: Path) -> None:
        self._folders = [str(folder.path) for folder in contents.whole.folders]
        is_at_home = len(self._folders) == 1 and out == Path(self._folders[0], "report")
        self._place = [] if is_at_home else ["--out", str(out)]
        self._stored_names = {new: old for old, new in contents.choices.rename.items()}
        sweeps = [each for each in contents.whole.invocations if each.grid.cells]
        self._sweeps = [words for each in dict.fromkeys(each.command for each in sweeps) if (words := _words(each))]
        self._is_a_tuning = contents.main.tuning is not None
        self._is_from_python = any(each.command.startswith("hstl.sweep(") for each in sweeps)

    def of(self, remedy: Remedy) -> list[str]:
        if isinstance(remedy, Mapping):
            new = f"{self._folders[0].rstrip('/.') or 'results'}-equal"
            return self._again({key: new if value == ELSEWHERE else value for key, value in remedy.items()})
        verb, *words = remedy
        if verb == REPORT:
            return [shlex.join(["hstl", verb, *self._folders, *self._place, *words])]
        if verb in ("check", "withdraw"):
            words[0] = self._stored_names.get(words[0], words[0])
        if verb == "check":
            words += self._config_dirs()
        folders = self._folders if FOLDER in words else [""]
        return [shlex.join(["hstl", verb, *(each if word == FOLDER else word for word in words)]) for each in folders]

    def _again(self, keys: dict[str, Any]) -> list[str]:
        """Each sweep as it was given, but for these keys."""
        if self._is_a_tuning and "problems" in keys:  # Its comparison is on those.
            keys = {"tune.test_problems": keys["problems"]}
        overrides, lines = [f"{key}={_as_an_override(value)}" for key, value in keys.items()], []
        for words in self._sweeps[-_MOST_SWEEPS:]:
            lines.append(shlex.join([*(each for each in words if each.partition("=")[0] not in keys), *overrides]))
        if self._is_from_python:
            arguments = ", ".join(_as_an_argument(*pair) for pair in keys.items())
            lines.append(f"hstl.sweep(..., {arguments})")
        return list(dict.fromkeys(lines)) or [shlex.join(["hstl", "run", "...", *overrides])]

    def _config_dirs(self) -> list[str]:
        pairs = (pair for words in self._sweeps for pair in itertools.pairwise(words))
        folders = dict.fromkeys(value for option, value in pairs if option in ("--config-dir", "-cd"))
        return [word for folder in folders for word in ("--config-dir", folder)]


def _words(command: str) -> list[str]:
    """They are quoted anew, since the folder may be someone else's."""
    try:
        words = shlex.split(command)
    except ValueError:
        return []
    return words if words[:2] in (["hstl", "run"], ["hstl", "submit"]) else []


def _as_an_override(value: Any) -> str:
    is_plain = isinstance(value, str) and value.isascii() and value.translate(str.maketrans("/_-.", "aaaa")).isalnum()
    return value if is_plain else json.dumps(value, ensure_ascii=False)


def _as_an_argument(key: str, value: Any) -> str:
    first, *inner = key.split(".")
    for name in reversed(inner):
        value = {name: value}
    return f"{first}={value!r}"
