"""Plain sentences that may cite a paper, or point to a table or a figure."""

import re
from collections.abc import Iterable

from ...concerns import fault_in
from ..typesetting import paragraph

# Unicode keeps these two out of all real text.
_MARK = re.compile("\ufdd0(cite|tab|fig):([\\w.,-]+)\ufdd1")
_NOUNS = {"tab": "Table", "fig": "Figure"}
_WORDS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")


def cite(*keys: str) -> str:
    """It follows a word directly."""
    return f"\ufdd0cite:{','.join(keys)}\ufdd1" if keys else ""


def table(name: str) -> str:
    return f"\ufdd0tab:{name}\ufdd1"


def figure(name: str) -> str:
    return f"\ufdd0fig:{name}\ufdd1"


def spelled(count: int, noun: str = "") -> str:
    number = _WORDS[count] if count < len(_WORDS) else f"{count:,}"
    return f"{number} {noun}{'s' if count != 1 else ''}" if noun else number


def joined(sentences: Iterable[str]) -> str:
    """As a paragraph for readers, without the advice to the author."""
    return " ".join(filter(None, map(fault_in, sentences)))


def marks_in(text: str) -> list[tuple[str, str]]:
    return [(mark_type, name) for mark_type, names in _MARK.findall(text) for name in names.split(",")]


def as_latex(text: str) -> str:
    pieces = _MARK.split(text)
    latex = [paragraph(pieces[0])]
    for mark_type, name, rest in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        latex += [
            rf"~\cite{{{name}}}" if mark_type == "cite" else rf"{_NOUNS[mark_type]}~\ref{{{mark_type}:{name}}}",
            paragraph(rest),
        ]
    return "".join(latex)


def as_plain(text: str) -> str:
    """With the keys of references.bib."""
    return _MARK.sub(
        lambda mark: f" [{mark[2]}]" if mark[1] == "cite" else f"{_NOUNS[mark[1]]} \u201c{mark[2]}\u201d", text
    )
