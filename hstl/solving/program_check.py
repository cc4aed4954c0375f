"""A trial of another program, which shows what was understood of its output."""

import contextlib
import io
import logging
from collections.abc import Sequence

from hstl.algorithms.program import LONG_SILENCE, Program, check_settings, find_files, idle_leftovers, placeholders
from hstl.engines.programs.driver import ProgramFailed, run_program
from hstl.evaluation.clock import Allowance
from hstl.problems.generators import generate
from hstl.problems.problem import Problem
from hstl.text.display import plural

log = logging.getLogger("hstl")

_SECONDS, _BUDGET, _EARLY_SHARE, _LATE_SHARE = 0.5, 1000, 0.5, 1.1


def check_program(program: Program, problems: Sequence[Problem] = ()) -> list[str]:
    """What is wrong. By default it gets a small problem with one constraint."""
    program_class = type(program)
    check_settings(program_class, program_class.__name__)
    found, used = find_files(program_class), placeholders(program_class)
    log.info("Command: %s", " ".join(found.words))
    allowance = Allowance(_BUDGET if "budget" in used else None, _SECONDS)
    for problem in problems or [generate("uncorrelated", 30)]:
        if reason := program_class.why_unfit(problem):
            return [f"It cannot run on {problem.name}: {reason}"]
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                outcome, reader = run_program(program, found, problem, allowance, 0)
        except ProgramFailed as fault:
            return [f"On {problem.name}, {fault}"]
        _, profit, violation = outcome.improvements[-1].tolist()
        results = plural(reader.results, "packing" if outcome.is_checked else "unchecked profit")
        log.info("On %s it gave %s in %.3f CPU seconds, of %g.", problem.name, results, outcome.cpu_seconds, _SECONDS)
        log.info(
            "Its result has the profit %s, and came after %.3f s.", problem.real_profit(profit), outcome.improved_at[-1]
        )
        if (start_up := outcome.start_up_seconds) is not None:
            log.info("Before that, %.3f s of start-up were left out.", start_up)
            if outcome.cpu_seconds < _EARLY_SHARE * _SECONDS:
                log.warning("It ended soon after its `begins` line. Flush that line, or its search is not counted.")
        if reader.log and outcome.is_checked:
            shown = reader.log.decode(errors="replace").splitlines()[:5]
            log.info(
                "%s held no packing, such as:\n%s",
                plural(reader.other_lines, "line"),
                "\n".join(f"  {each!r:.100}" for each in shown),
            )
        if outcome.left_idle:
            log.warning("%s", idle_leftovers("It", outcome.left_idle))
        if violation:
            return [f"On {problem.name}, no packing fits. Does it read this `format`, and print this `output`?"]
        if (silence := outcome.silent_seconds or 0.0) > LONG_SILENCE * _SECONDS:
            log.warning(
                "It was killed at its limit, %.2g s after it last gave a result or a line, so output may have been "
                "lost. Have it flush each line, or end by itself in time.",
                silence,
            )
        if outcome.cpu_seconds > _LATE_SHARE * _SECONDS:
            log.warning("Its first result came late. If its start is slow, have it print a line, and set `begins`.")
    return []
