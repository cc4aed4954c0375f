"""Progress: a bar on a terminal, plain lines in a log."""

import contextlib
import logging
import sys
import time
from collections.abc import Callable, Iterator

from hstl.results.status import duration

log = logging.getLogger("hstl")

_LINE_SECONDS = 15

Show = Callable[[int, Callable[[], float | None]], None]


def _time_left(seconds: float | None) -> str:
    return "starting" if seconds is None else f"about {duration(seconds)} left"


@contextlib.contextmanager
def progress_display(total: int) -> Iterator[Show]:
    """Yields a function to call with the runs ended so far and a way to estimate the time left."""
    last = time.monotonic()

    def is_due(interval: float) -> bool:
        nonlocal last
        if due := time.monotonic() - last >= interval:
            last = time.monotonic()
        return due

    def write_line(ended: int, estimate: Callable[[], float | None]) -> None:
        if is_due(_LINE_SECONDS):
            log.info(
                "%d of %d runs, %s", ended, total, "finding references" if ended == total else _time_left(estimate())
            )

    if not sys.stderr.isatty() or not log.isEnabledFor(logging.INFO):
        yield write_line
        return

    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TextColumn("{task.description}"))
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("starting", total=total)

        def move_bar(ended: int, estimate: Callable[[], float | None]) -> None:
            if is_due(0.2):
                text = "finding references" if ended == total else _time_left(estimate())
                bar.update(task, completed=ended, description=text)

        yield move_bar
