"""A program as an engine."""

import functools
import math
import os
import shutil
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from hstl.algorithms.base import parameters_of
from hstl.algorithms.program import Found, Program, as_argument, check_settings, find_files, why_lacking, why_unlimited
from hstl.engines.choice import Engine
from hstl.engines.programs.output import Reader
from hstl.engines.programs.watch import Fault, Watch
from hstl.engines.servers import fastest_scorer
from hstl.errors import HstlError
from hstl.evaluation.clock import Allowance
from hstl.evaluation.result import TRACE_POINTS, Outcome
from hstl.problems.formats.writing import ORIGINAL, as_file
from hstl.problems.problem import Problem
from hstl.system.workers import new_working_folder
from hstl.text.display import printable

_SEEDS = 2**31  # Most programs read a seed into 32 bits.
_checked: dict[str, tuple[Any, ...]] = {}  # Each file's digest, with its size and times when that was taken.


class ProgramFailed(HstlError):
    """Its first line is the cause, and the others are what the program said."""


def prepare(program: Program) -> Engine:
    check_settings(type(program), type(program).__name__)
    found = program.found or find_files(type(program))
    return lambda given, problem, allowance, seed: run_program(given, found, problem, allowance, seed)[0]  # type: ignore[arg-type]


@functools.lru_cache(maxsize=1)
def _prepared(problem: Problem, form: str) -> tuple[bytes, Any]:
    """A worker does many runs on one problem."""
    return as_file(problem, form), fastest_scorer(problem)


def _check_unchanged(found: Found) -> None:
    for path, digest in found.digests.items():
        facts = os.stat(path) if os.path.exists(path) else None
        stamp = digest, facts and (facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns)
        if _checked.get(path) != stamp and (lack := why_lacking({path: digest})):
            raise ProgramFailed(f"this machine cannot run it: {lack}")
        _checked[path] = stamp


def run_program(
    program: Program, found: Found, problem: Problem, allowance: Allowance, seed: int
) -> tuple[Outcome, Reader]:
    limit = allowance.cpu_seconds or (allowance.wall_seconds if 0 < allowance.wall_seconds < math.inf else None)
    if reason := why_unlimited(type(program), allowance.budget, limit):
        raise HstlError(f"{type(program).__name__}: {reason}")
    _check_unchanged(found)
    content, scorer = _prepared(problem, program.format)
    reader, folder = Reader(program, scorer, allowance.target), new_working_folder()
    watch, started = Watch(program, reader, folder, limit), time.perf_counter()
    try:
        file = folder / (problem.original.name if program.format == ORIGINAL and problem.original else "problem.txt")
        file.write_bytes(content)
        for path in found.files:
            shutil.copy(path, folder)
        values = {name: getattr(program, name) for name in parameters_of(type(program))}
        values |= {"problem": file, "seed": seed % _SEEDS, "seconds": limit, "budget": allowance.budget}
        arguments = {name: as_argument(value) for name, value in values.items()}
        watch.run([word.format_map(arguments) for word in found.words])
        _finish(program, watch, reader)
    except (Fault, ValueError) as fault:
        raise ProgramFailed(_with_last_words(str(fault), watch, reader)) from None
    finally:
        _remove(folder)
    sys.stdout.write(reader.log.decode(errors="replace"))
    outcome = _outcome(reader, problem, time.perf_counter() - started, watch.seconds)
    start_up = watch.start_up if program.begins else None
    silence = None if reader.has_enough else watch.silence
    return outcome._replace(start_up_seconds=start_up, silent_seconds=silence, left_idle=watch.left), reader


def _finish(program: Program, watch: Watch, reader: Reader) -> None:
    for line in watch.result_text().splitlines():
        reader.take(line, watch.seconds)
    reader.finish()
    if watch.start_up is None:
        raise Fault("it never printed the line that `begins` gives")
    if not reader.improvements:
        wanted = {"bits": "one 0 or 1 for each item", "profit": "a profit"}.get(program.output, "a list of positions")
        late = f", even {program.grace:g} s past its limit" if watch.was_stopped else ""
        where = f"its {program.result_file}" if program.result_file else "its output"
        after = " after the line that `begins` gives" if program.begins and not program.result_file else ""
        hint = ". It must end each line, and flush it" if watch.was_stopped else ""
        result = "profit" if program.output == "profit" else "packing"
        raise Fault(f"it gave no {result}{late}: no line of {where}{after} has {wanted}{hint}")


def _with_last_words(cause: str, watch: Watch, reader: Reader) -> str:
    texts = {"Its errors end with": watch.errors, "Its output begins with": reader.log[:500]}
    said = [f"{title}:\n{text.decode(errors='replace').strip()}" for title, text in texts.items() if text.strip()]
    return printable("\n".join([f"{cause}.", *said]).replace("\r\n", "\n"), "\n\t").strip()


def _remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    if folder.exists():  # The program has taken away its own rights to some part.
        folder.chmod(0o700)
        for parent, children, _ in os.walk(folder):
            for child in (Path(parent, name) for name in children if not Path(parent, name).is_symlink()):
                child.chmod(0o700)
        shutil.rmtree(folder, ignore_errors=True)


def _outcome(reader: Reader, problem: Problem, seconds: float, cpu_seconds: float) -> Outcome:
    """In its trace, an "evaluation" is the number of a better result."""
    count = len(reader.improvements)
    kept = np.unique(np.linspace(0, count - 1, min(count, TRACE_POINTS)).round().astype(int))
    improvements = np.array([(place + 1, *reader.improvements[place][:2]) for place in kept], np.int64)
    improved_at = np.array([reader.improvements[place][2] for place in kept])
    solution = np.zeros(problem.items, np.bool_) if reader.solution is None else reader.solution
    outcome = Outcome(solution, improvements, improved_at, reader.results, seconds, cpu_seconds)
    return outcome._replace(is_counted=False, is_checked=reader.solution is not None)
