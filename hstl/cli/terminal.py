"""Tables and sentences that fit the terminal. They may hold text from someone else's folder."""

import shutil
import textwrap
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from hstl.text.display import printable

_LEAST_WIDTH = 40


def width() -> int:
    return max(shutil.get_terminal_size().columns, _LEAST_WIDTH)


def print_wrapped(text: str, first: str = "", later: str = "") -> None:
    """`first` and `later` open its lines. A long word, such as a path, stays whole."""
    lines = textwrap.wrap(
        printable(text, "\n\t"),
        width(),
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    )
    print("\n".join(lines or [first.rstrip()]))


def print_table(headings: Sequence[str], is_text: Sequence[bool], rows: Iterable[Sequence[tuple[str, bool]]]) -> None:
    """A cell is its text and whether it is bold. Text goes on in the next line, and a number is never cut."""
    columns = (
        Column(Text(printable(heading)), overflow="fold")
        if text
        else Column(Text(printable(heading)), justify="right", no_wrap=True)
        for heading, text in zip(headings, is_text, strict=True)
    )
    table = Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 0, 0, 1), show_edge=False)
    for row in rows:
        table.add_row(*(Text(printable(text), style="bold" if is_bold else "") for text, is_bold in row))
    console = Console(width=width(), highlight=False)
    with console.capture() as captured:  # Rich would turn a closed pipe into an exit with an error.
        console.print(table)
    print(captured.get(), end="")
