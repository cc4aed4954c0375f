"""How a problem was read from its file, for `hstl inspect` and for saying what had to be assumed."""

from typing import NamedTuple


class Reading(NamedTuple):
    layout: str = ""  # In the language of the option, so that it can be typed back.
    left_out: tuple[str, ...] = ()  # Columns.
    notes: tuple[str, ...] = ()  # The same words for every file of a kind, so that a sweep says them once.
    ignored: tuple[str, ...] = ()  # Options that this kind of file has no use for.
    format: str = ""
    source: str = ""  # Where a table, or several files, had what.
    is_counted: bool = False  # Whether the file says how many numbers it has.

    def __str__(self) -> str:
        return self.source or self.layout or f"format {self.format}"

    def noting(self, *notes: str) -> "Reading":
        return self._replace(notes=(*self.notes, *filter(None, notes)))
