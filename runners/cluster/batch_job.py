"""A submitted job from within: its frozen plan, its share of an array, and the word that it leaves behind."""

import contextlib
import dataclasses
import json
import os
import pickle
from collections.abc import Iterator
from pathlib import Path

import hstl
from hstl.errors import HstlError
from hstl.results.jobs import ending_file
from hstl.results.reading import Form, read

from ..planning.plan import Plan, Share


def thawed(frozen: Path) -> tuple[Plan, list[int] | None]:
    """A job's plan, and the tasks of its array."""
    try:
        version, content = pickle.loads(read(frozen, Form(bytes)))
    except (OSError, pickle.UnpicklingError, EOFError) as error:
        raise HstlError(f"{frozen} cannot be read: {error}.") from None
    if version != hstl.__version__:
        raise HstlError(f"this job was submitted with hstl {version}, but this is {hstl.__version__}. Submit it again.")
    plan, tasks = pickle.loads(content)
    return plan, tasks


class SubmittedJob:
    def __init__(self, frozen: Path) -> None:
        self._folder = frozen.parent
        self.plan, self._tasks = thawed(frozen)
        self._task = int(os.environ["SLURM_ARRAY_TASK_ID"]) if self._tasks else None
        if self._tasks and self._task is not None:
            self.plan = dataclasses.replace(self.plan, share=Share(self._tasks.index(self._task), len(self._tasks)))
        self.name = self._folder.name

    def finishes_last(self) -> bool:
        """Call it when this task's share is saved. It is true for one task of an array, which does what is left."""
        if not self._tasks:
            return True
        (self._folder / f"share-{self._task}.done").touch()
        if len(list(self._folder.glob("share-*.done"))) < len(self._tasks):
            return False
        with contextlib.suppress(FileExistsError):  # Making a link is atomic on any file system.
            (self._folder / "last-task").symlink_to(f"share-{self._task}.done")
        return os.readlink(self._folder / "last-task") == f"share-{self._task}.done"

    def leave_word(self, status: int, cause: str = "") -> None:
        with contextlib.suppress(OSError):
            ending_file(self._folder, self._task).write_text(json.dumps({"status": status, "cause": cause}))

    @contextlib.contextmanager
    def attempt(self) -> Iterator[None]:
        ending_file(self._folder, self._task).unlink(missing_ok=True)
        try:
            yield
        except (Exception, KeyboardInterrupt) as error:
            is_stop = isinstance(error, KeyboardInterrupt)
            self.leave_word(1, "it was cancelled, or ran out of time" if is_stop else str(error).partition("\n")[0])
            raise
