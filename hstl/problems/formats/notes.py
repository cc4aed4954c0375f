"""Notes that follow a file's last number."""

import re
from collections.abc import Iterator

from hstl.problems.formats.spelling import is_number

_LONGEST_NOTES = 20_000
_WORD = re.compile(r"[^\s,;|]+")
NOTED = "the text after its last number was taken for notes."


def without_notes(text: str) -> Iterator[str]:
    """Notes have no line of numbers alone. They may begin on the line of the last numbers."""
    lines = text[-_LONGEST_NOTES:].splitlines(keepends=True)
    notes = ""
    while lines and not _has_only_numbers(lines[-1]):
        notes = lines.pop() + notes
    if not lines or not any(map(str.isalpha, notes)):
        return
    start = len(text) - len(notes)
    yield text[:start]
    first_text = next(word for word in _WORD.finditer(notes) if not is_number(word[0]))
    if notes[: first_text.start()].rstrip(" \t,;|")[-1:].isdigit():  # Not as in a numbered list.
        yield text[: start + first_text.start()]


def _has_only_numbers(line: str) -> bool:
    words = _WORD.findall(line)
    return bool(words) and all(map(is_number, words))
