"""A writer's right to change a folder, and the scratch folder in which it drafts its files."""

import contextlib
import json
import logging
import random
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hstl.errors import HstlError
from hstl.results.heartbeat import HEARTBEAT, SCRATCH, SILENCE_SECONDS, Heartbeat, writers_of
from hstl.system.files import Busy, remove_file, replace_file

log = logging.getLogger("hstl")

_TRIES = 5


class WriteAccess:
    """Whoever finds a writer silent removes its scratch folder.

    Runs are drafted in a part of it that only `begin` makes, so a writer that wakes up cannot commit one before it has
    looked at the folder again.
    """

    def __init__(self, path: Path, name: str, job: str, seconds_left: Callable[[], float | None]) -> None:
        self._path, self._name, self._job, self._seconds_left = path, name, job, seconds_left
        self._scratch = path / SCRATCH / name
        self._drafts = self._scratch / "runs"
        self._last_heartbeat = 0.0

    def take(self, *, waits: bool) -> None:
        """Send a heartbeat first and look then, so that of two who come at once, at least one sees the other."""
        seen: dict[str, float] = {}
        has_said = False
        while True:
            if not (rivals := self._rivals()):
                self.send_heartbeat()
                if not (rivals := self._rivals()):
                    return
                self.leave()
            # A heartbeat from another machine may be a dead writer's. That shows when it is renewed, or is not.
            elif not waits and any(
                rival.is_certainly_alive or rival.updated > seen.setdefault(rival.name, rival.updated)
                for rival in rivals
            ):
                raise HstlError(
                    f"another sweep is writing to {self._path}. Follow it with `hstl status`, and wait for its end. "
                    "A new sweep can also take another `out`."
                )
            if not has_said:
                log.info("Waiting for a sweep on %s to leave %s.", rivals[0].machine.partition(" ")[0], self._path)
                has_said = True
            time.sleep(random.uniform(0.1, 1))

    def begin(self) -> None:
        self._drafts.mkdir(parents=True)

    def leave(self) -> None:
        with contextlib.suppress(OSError):
            remove_file(self._scratch / HEARTBEAT)
        shutil.rmtree(self._scratch, ignore_errors=True)

    @property
    def was_lost(self) -> bool:
        return not self._drafts.exists()

    @property
    def is_in_doubt(self) -> bool:
        return time.time() - self._last_heartbeat > SILENCE_SECONDS / 2 or self.was_lost

    def _rivals(self) -> list[Heartbeat]:
        return [writer for writer in writers_of(self._path) if writer.job != self._job]

    def send_heartbeat(self) -> None:
        self._last_heartbeat = time.time()
        heartbeat = json.dumps(Heartbeat.own(self._name, self._job, self._seconds_left())._asdict()).encode()
        # If another writer has cleared it away meanwhile, the next look finds that its access was lost.
        with contextlib.suppress(FileNotFoundError, Busy):
            self._scratch.mkdir(parents=True, exist_ok=True)
            replace_file(self._scratch / HEARTBEAT, heartbeat, self._scratch)

    def clear_the_deads_scratch(self) -> None:
        alive = {writer.name for writer in writers_of(self._path)}
        for folder in (self._path / SCRATCH).iterdir():
            with contextlib.suppress(OSError):  # One that is new and has no heartbeat yet is on its way in.
                is_arriving = (
                    not (folder / HEARTBEAT).exists() and time.time() - folder.stat().st_mtime < SILENCE_SECONDS
                )
                if folder.name not in alive and not is_arriving:
                    shutil.rmtree(folder)

    def save(self, name: str, data: Any) -> None:
        """For runs and traces, it raises FileNotFoundError if its access was lost."""
        (self._path / name).parent.mkdir(parents=True, exist_ok=True)
        if name.startswith(("runs/", "traces/")):
            replace_file(self._path / name, data, self._drafts)
            return
        for tries_left in reversed(range(_TRIES)):
            try:
                self._scratch.mkdir(parents=True, exist_ok=True)
                replace_file(self._path / name, data, self._scratch)
                return
            except FileNotFoundError:
                if not tries_left:
                    raise
