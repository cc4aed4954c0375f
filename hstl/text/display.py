"""Counts and lists in sentences, and how our objects show themselves in a notebook. Users' text stays text."""

import re
from collections.abc import Iterable, Sequence
from html import escape

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 8) -> str:
    shown = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, (", ".join(shown[:-1]), *shown[-1:])))


def printable(text: str, keeping: str = "") -> str:
    """No escape code reaches the terminal. The control characters in `keeping` stay."""
    return "".join(each if each.isprintable() or each in keeping else repr(each)[1:-1] for each in text)


def on_one_line(text: str) -> str:
    """For a cell. What a terminal or XML would choke on becomes a space."""
    return _CONTROL.sub(" ", text)


def has_control_codes(text: str) -> bool:
    return _CONTROL.search(text) is not None


def say(line: str) -> None:
    """Prints text that may come from someone else's folder."""
    print(printable(line), flush=True)


def as_html(sentences: Iterable[str], rows: Sequence[Sequence[object]], note: str = "") -> str:
    """The first row holds the headings."""
    lines = [
        "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in row)
        for tag, row in zip(["th", *["td"] * len(rows)], rows, strict=False)
    ]
    opening = "".join(f"<p>{escape(sentence)}</p>" for sentence in sentences)
    table = "".join(f"<tr>{line}</tr>" for line in lines)
    # These classes keep MathJax from taking dollar signs for formulas.
    return f'<div class="tex2jax_ignore mathjax_ignore">{opening}<table>{table}</table><p>{escape(note)}</p></div>'
