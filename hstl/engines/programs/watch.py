"""One run of a program, from its start until nothing of it is left."""

import contextlib
import math
import os
import re
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from io import FileIO
from pathlib import Path

from hstl.algorithms.program import Program
from hstl.engines.programs.output import Reader
from hstl.system import system
from hstl.system.awake import AwakeClock

MOST_BYTES = 2**30  # Of all output, and of the files in its working folder.
_MOST_OTHER_BYTES, _CHUNK_BYTES, _ERRORS_KEPT = 64 * 2**20, 2**16, 2000
_MOST_START_UP_SECONDS = 120
_SHORTEST_WAIT, _LONGEST_WAIT = 0.001, 0.02
_LAST_WORDS_SECONDS, _FILES_SECONDS = 0.5, 0.2  # On the clock.
# What it leaves is watched so often, each time for so long, until it has ended or rests.
_LOOKS_AT_LEFTOVERS, _LEFTOVERS_SECONDS, _RESTING_SHARE = 5, 0.2, 0.05
_IDLE_SHARE = 0.01
# How far past its limit it is asked to stop, and is killed: as a share of the limit, or else in seconds.
_ASKED, _KILLED = (0.015, 0.006), (0.03, 0.012)
_LEAST_LAST_WORDS = 0.004  # CPU seconds.


class Fault(Exception):
    """The program's."""


class Watch:
    """`seconds` is the tree's CPU time since its search began. `start_up` is that before, once it is known.

    If it was killed, `silence` is the part of `seconds` since it last gave a line. `left` names the idle processes that
    outlived it.
    """

    def __init__(self, program: Program, reader: Reader, folder: Path, limit: float | None) -> None:
        self._program, self._reader, self._folder, self._limit = program, reader, folder, limit or math.inf
        self._begins = re.compile(program.begins.encode()) if program.begins else None
        self.start_up = None if self._begins else 0.0
        self._result_file = folder / program.result_file if program.result_file else None
        self.errors, self.seconds, self.was_stopped = b"", 0.0, False
        self._unfinished_line, self._bytes, self._error_bytes = b"", 0, 0
        self.silence: float | None = None
        self._looked = self._total = self._last_line = 0.0
        self._seconds_when_asked = math.inf
        self.left: list[str] = []
        self._awake, self._asked_at, self._weighed_at = AwakeClock(), math.inf, 0.0
        self._at_work, self._reading = (0.0, 0.0), 0.0  # The clock and its CPU time then, and our time to read since.
        self._streams: dict[FileIO, Callable[[bytes], None]] = {}

    def run(self, words: list[str]) -> None:
        with self._started(words):
            while self._tree.root.returncode is None and not self._is_over():
                self._listen(self._time_to_wait())
            if self._tree.root.returncode is None:
                self.was_stopped = True
                self._tree.end()
                self.seconds = self._tree.seconds() - (self.start_up or 0)
                self._note_silence()
                return
            is_at_rest = any(self._rests() for _ in range(_LOOKS_AT_LEFTOVERS))
            left = self._tree.names()
            self._tree.end()
            while self._listen(0):
                self._check_output()
        if self._reader.has_enough:  # What it did after that is no part of the run.
            return
        self.was_stopped = self._asked_at < math.inf
        if self.was_stopped:  # Whatever its status: a launcher may end well while its child is killed.
            self._note_silence()
            return
        self._take_output(b"\n")  # Its last line may lack one.
        self._check_status()
        if not is_at_rest:
            raise Fault(f"it ended, but left {', '.join(left)} at work")
        self.left = left

    def _rests(self) -> bool:
        """Whether all that it left has ended, or was idle for a moment, as a service is."""
        before, deadline = self._tree.seconds(), self._awake.seconds() + _LEFTOVERS_SECONDS
        while self._tree.names() and not self._is_over():
            if self._awake.seconds() > deadline:
                has_worked = self._tree.seconds() - before > _RESTING_SHARE * _LEFTOVERS_SECONDS
                return not (has_worked or self._tree.is_waiting_for_a_core())
            self._listen(_SHORTEST_WAIT)
        return True

    def _check_status(self) -> None:
        if (status := self._tree.root.returncode) in self._program.exit_statuses:
            return
        if status == -signal.SIGTERM:  # It cannot count: `scancel` sends the same to a search that is under way.
            raise Fault("SIGTERM ended it. If that was its own `kill 0`, write `trap '' TERM` just before that")
        if crash := self._tree.crash():
            raise Fault(f"it crashed: {crash}")
        hint = ". If that means success, list it in `exit_statuses`" if self._reader.has_result and status != 1 else ""
        raise Fault(f"it ended with the status {status}{hint}")

    def _note_silence(self) -> None:
        """Its time after it was asked to stop does not count, since even dying takes some."""
        self.silence = max(0.0, min(self.seconds, self._seconds_when_asked) - self._last_line)
        if self._result_file and self._result_file.is_file():
            self.silence = min(self.seconds, max(0.0, time.time() - self._result_file.stat().st_mtime))

    @contextlib.contextmanager
    def _started(self, words: list[str]) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            # We keep its end of the terminal open too. Once that is closed, macOS drops what we have not read.
            output, their_output = map(stack.enter_context, system.terminal())
            errors, their_errors = map(stack.enter_context, system.pipe())
            self._streams = {output: self._take_output, errors: self._take_errors}
            self._tree = stack.enter_context(contextlib.closing(system.tree()))
            environment = os.environ | {"TERM": "dumb"} | dict.fromkeys(("TMPDIR", "TMP", "TEMP"), str(self._folder))
            streams = {"stdin": subprocess.DEVNULL, "stdout": their_output, "stderr": their_errors}
            try:
                self._tree.start(words, environment, cwd=self._folder, **streams)
            except OSError as error:
                hint = "If it is a script, put its interpreter before it, or check its first line and its line ends"
                raise Fault(f"it cannot be started: {error.strerror}. {hint}") from None
            their_errors.close()
            if self._tree.ending:
                self._streams[self._tree.ending] = lambda _: None
            most = self._limit + self._program.grace + (_MOST_START_UP_SECONDS if self._begins else 0)
            self._tree.limit(1.1 * most + 2)
            yield

    def _time_to_wait(self) -> float:
        """It may use every core."""
        return min(max((self._limit - self.seconds) / (os.cpu_count() or 1), _SHORTEST_WAIT), _LONGEST_WAIT)

    def _listen(self, seconds: float) -> bool:
        """Returns whether anything came."""
        chunks = []
        for stream in system.ready(self._streams, seconds):
            try:
                chunk = stream.read(_CHUNK_BYTES)
            except OSError:
                chunk = b""
            if chunk:
                chunks.append((self._streams[stream], chunk))
            else:
                del self._streams[stream]
        started = self._awake.seconds()
        if not chunks or time.monotonic() - self._looked > _SHORTEST_WAIT:  # A terminal gives small chunks.
            self._tree.look()
            self._looked, self._total = time.monotonic(), self._tree.seconds()
            self.seconds = 0.0 if self.start_up is None else max(0.0, self._total - self.start_up)
        for take, chunk in chunks:
            take(chunk)
        if chunks:
            self._reading += self._awake.seconds() - started
        return bool(chunks)

    def _take_errors(self, chunk: bytes) -> None:
        self.errors, self._error_bytes = (self.errors + chunk)[-_ERRORS_KEPT:], self._error_bytes + len(chunk)
        if self.start_up is None and self._begins and self._begins.search(self.errors):
            self.start_up = self._tree.seconds()

    def _take_output(self, chunk: bytes) -> None:
        self._bytes += len(chunk)
        if b"\n" not in chunk:
            self._unfinished_line += chunk
            return
        self._last_line = self.seconds
        *lines, self._unfinished_line = (self._unfinished_line + chunk).split(b"\n")
        for line in lines:
            if self._is_taken(line):
                self._reader.take(line, self.seconds)

    def _is_taken(self, line: bytes) -> bool:
        """Notes a line that cannot hold a result."""
        if self.start_up is None:
            if self._begins and self._begins.search(line):
                self.start_up = self._tree.seconds()
                return False
        elif not self._result_file:
            return bool(line.strip())
        self._reader.note(line)
        return False

    def _check_output(self) -> None:
        longest_line = 2**20 + 32 * self._reader.items
        if self._reader.other_bytes + self._error_bytes > _MOST_OTHER_BYTES:
            raise Fault("it printed too much: over 64 MB of lines that are no results")
        if self._bytes > MOST_BYTES:
            raise Fault("it printed too much: over 1 GB")
        if len(self._unfinished_line) > longest_line:
            raise Fault(f"it printed too much: a line of over {longest_line:,} bytes")

    def _check_files(self, now: float) -> None:
        """A limit of the system's on a file's size would also hit the memory of Java's ZGC and of .NET."""
        if now - self._weighed_at > _FILES_SECONDS:
            if _bytes_in(self._folder) > MOST_BYTES:
                raise Fault("it wrote over 1 GB into its working folder")
            self._weighed_at = self._awake.seconds()

    def _check_progress(self, now: float) -> None:
        since, total = self._at_work
        if self._total - total > _IDLE_SHARE * self._program.idle:
            self._at_work, self._reading = (now, self._total), 0.0
        elif now - since > self._program.idle:
            if self._reading > (now - since) / 2:
                raise Fault("it printed too much: it mostly waits for hstl to read. Have it print only better results")
            raise Fault(f"it hangs: it hardly worked for {self._program.idle:g} s")

    def _is_over(self) -> bool:
        """Raises a Fault where that is the cause."""
        if self._reader.has_enough:
            return True
        self._check_output()
        program, now, total = self._program, self._awake.seconds(), self._total
        self._check_files(now)
        if program.memory and self._tree.megabytes() > program.memory:
            raise Fault(f"it passed its memory limit of {program.memory:g} MB")
        if self._tree.root.returncode is None:
            self._check_progress(now)
        if self.start_up is None and total > _MOST_START_UP_SECONDS:
            raise Fault(f"it never printed the line that `begins` gives, in {_MOST_START_UP_SECONDS} CPU seconds")
        if self.seconds < self._past_the_limit(*_ASKED):
            return False
        if self._asked_at == math.inf:
            if not self._has_result():  # It may print only when its own clock has run out.
                if self.seconds < self._limit + program.grace:
                    return False
                self._limit += program.grace
            self._asked_at, self._seconds_when_asked = now, self.seconds
            self._tree.ask_to_stop()
        # On a busy machine we may have asked late. It still gets a moment for its last words.
        last = max(self._past_the_limit(*_KILLED), self._seconds_when_asked + _LEAST_LAST_WORDS)
        return self.seconds > last or now - self._asked_at > _LAST_WORDS_SECONDS

    def _past_the_limit(self, share: float, seconds: float) -> float:
        return self._limit + max(share * self._limit, seconds)

    def _has_result(self) -> bool:
        """A result file may be half written, so it gets the grace too, unless it ends in a whole line."""
        if not self._result_file:
            return self._reader.has_result
        return self.result_text().endswith(b"\n")

    def result_text(self) -> bytes:
        if not self._result_file or not self._result_file.is_file():
            return b""
        with self._result_file.open("rb") as file:
            file.seek(max(0, self._result_file.stat().st_size - _MOST_OTHER_BYTES))
            return file.read()


def _bytes_in(folder: Path) -> int:
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with contextlib.suppress(OSError):
                total += os.lstat(os.path.join(parent, name)).st_size
    return total
