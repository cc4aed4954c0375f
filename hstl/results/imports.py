"""`imports/`: what each import was to add. No sweep can redo that, so its absence must show."""

from collections.abc import Iterable
from typing import NamedTuple

from hstl.results.quoted import Quote
from hstl.text.display import listed, plural, printable


class Import(NamedTuple):
    """By algorithm, the ids of its runs and those of the problems of its quoted figures."""

    command: str
    results: dict[str, list[str]]
    bad_rows: int = 0  # These four were left out.
    unchosen_rows: int = 0
    empty_cells: int = 0
    text_rows: int = 0

    def for_a_referee(self) -> list[str]:
        left_out = {
            "bad row": self.bad_rows,
            "unchosen row": self.unchosen_rows,
            "empty cell": self.empty_cells,
            "text row": self.text_rows,
        }
        counts = [plural(count, noun) for noun, count in left_out.items() if count]
        if not (counts and self.results):
            return []
        return [f"The import of {listed(list(self.results))} left out {listed(counts)} of its table."]


def lost_imports(imports: Iterable[Import], run_ids: Iterable[str], quotes: Iterable[Quote]) -> dict[str, int]:
    """How many results are missing, by the latest command that gave them."""
    wanted = {(name, key): each.command for each in imports for name, keys in each.results.items() for key in keys}
    if not wanted:
        return {}
    runs, quoted, lost = set(run_ids), {quote[:2] for quote in quotes}, dict[str, int]()
    for (name, key), command in wanted.items():
        if key not in runs and (name, key) not in quoted:
            lost[command] = lost.get(command, 0) + 1
    return lost


def about_lost(command: str, count: int) -> str:
    shown = printable(command[:300])
    return f"An import lacks {plural(count, 'result')}: it was cut short, or a file was damaged. It was: {shown}"
