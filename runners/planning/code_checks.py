"""The last step of planning: trying users' own code before a sweep, for faults that its runs would not show."""

import contextlib
import io
import json
import logging
from collections.abc import Callable, Iterator

from hstl.algorithms.base import Algorithm, is_built_in
from hstl.algorithms.program import why_unlimited
from hstl.engines.run import prepare
from hstl.engines.schedules import FROZEN_SCHEDULE, has_frozen_schedule
from hstl.errors import HstlError
from hstl.evaluation.repair_names import Spelling
from hstl.problems.general import GeneralProblem
from hstl.problems.problem import Problem
from hstl.results.folder import Folder
from hstl.results.grid import Cell, planned_cells
from hstl.solving.allowances import allowance_for
from hstl.solving.kind_checks import faults_of_kind

from ..plugins.alarm import TimedOut, alarm
from ..plugins.user_files import own_traceback
from ..plugins.watchdog import watched
from .plan import Plan

log = logging.getLogger("hstl")

_INDEX_SECONDS, _SCHEDULE_SECONDS = 1.0, 5.0  # For each algorithm.
_KIND_SECONDS = 0.5


def check_code(plan: Plan, held_out: list[Problem], folder: Folder | None) -> None:
    _check_programs(plan, held_out)
    with watched(plan.execution.timeout, in_machine_code=True):
        _try_own_kinds([*plan.problems, *held_out], folder)
    _try_own_code(plan, folder)


def _try_own_kinds(problems: list[Problem], folder: Folder | None) -> None:
    """Each on its smallest and its largest new problem."""
    known = {key for sweep in folder.invocations() for key in sweep.grid.limits} if folder else set()
    by_kind: dict[str, list[GeneralProblem]] = {}
    for problem in sorted(problems, key=lambda problem: problem.items):
        if isinstance(problem, GeneralProblem) and problem.facts.is_users and problem.id not in known:
            by_kind.setdefault(problem.kind_version, []).append(problem)
    for problem in dict.fromkeys(alike[end] for alike in by_kind.values() for end in (0, -1)):
        try:
            faults = faults_of_kind(problem, _KIND_SECONDS)
        except Exception as error:
            faults = [f"{problem.title} raised an error on {problem.name}.\n{own_traceback(error)}"]
        if faults:
            raise HstlError(faults[0])


def _check_programs(plan: Plan, held_out: list[Problem]) -> None:
    """Each must get what its command asks for."""
    for name, code in plan.codes.items():
        if not code.needs:
            continue
        cells = [cell for cell in plan.grid.cells.values() if cell.variant.algorithm == name]
        used = {cell.problem_id for cell in cells}
        for problem in (*(each for each in plan.problems if each.id in used), *held_out):
            if reason := code.load().why_unfit(problem):
                raise HstlError(f"{name} cannot run on {problem.name}: {reason}")
        for limit in {cell.limit for cell in cells}:
            if reason := why_unlimited(code.load(), limit.budget, limit.time_limit):
                raise HstlError(f"{name}: {reason}")


def _try_own_code(plan: Plan, folder: Folder | None) -> None:
    """Notes in the plan's configuration which schedules would freeze, so that the report can say so."""
    own = {name: code.load() for name, code in plan.codes.items() if code.repairs or not is_built_in(code.load())}
    own = {name: algorithm_class for name, algorithm_class in own.items() if not plan.codes[name].needs}
    known = planned_cells(folder.invocations()) if folder and own else {}
    problems = {problem.id: problem for problem in plan.problems}
    for name, algorithm_class in own.items():
        cells = [cell for cell in plan.grid.cells.values() if cell.variant.algorithm == name]
        if compiled := [cell for cell in cells if cell.variant.engine == "compiled"]:
            # Code that Numba cannot take must stop the sweep now. Workers on this machine will find the result.
            by_repair: dict[str, list[Cell]] = {}
            for cell in compiled:
                repair = Spelling.of(str(json.loads(cell.variant.params).get("repair")))
                by_repair.setdefault(repair.digest, []).append(cell)
            new = []
            for digest, alike in by_repair.items():
                if digest or not is_built_in(algorithm_class):
                    prepare(_maker(algorithm_class, alike[-1])(), "compiled", problems[alike[-1].problem_id])
                    new += _extremes([cell for cell in alike if cell.id not in known], problems)
            _check_indices(
                name,
                [(_maker(algorithm_class, cell)(), problems[cell.problem_id], cell) for cell in new],
                plan.seeds[0],
            )
        timed = [cell for cell in cells if cell.limit.budget is None]
        # Other code is spared a run in this process.
        if (
            timed
            and not is_built_in(algorithm_class)
            and any(word in plan.codes[name].pickled for word in (b"budget", b"remaining"))
        ):
            cell = min(timed, key=lambda cell: abs(problems[cell.problem_id].items - 200))
            with plan.codes[name].importable(), _quietly(_SCHEDULE_SECONDS):
                if has_frozen_schedule(_maker(algorithm_class, cell), problems[cell.problem_id]):
                    log.warning("%s %s", name, FROZEN_SCHEDULE)
                    plan.config.setdefault("frozen_schedules", []).append([name, cell.variant.version])


def _maker(algorithm_class: type[Algorithm], cell: Cell) -> Callable[[], Algorithm]:
    return lambda: algorithm_class(**json.loads(cell.variant.params))


def _extremes(cells: list[Cell], problems: dict[str, Problem]) -> list[Cell]:
    """The first and the last setting, each on the problems with the fewest and the most items and constraints."""
    found = []
    for variant in {cell.variant: None for cell in (*cells[:1], *cells[-1:])}:
        shapes = {cell: _shape(problems[cell.problem_id]) for cell in cells if cell.variant == variant}
        found += [end(shapes, key=lambda cell: shapes[cell][axis]) for axis in (1, 0) for end in (min, max)]
    return list(dict.fromkeys(found))


def _shape(problem: Problem) -> tuple[int, int]:
    return problem.constraints, problem.items


@contextlib.contextmanager
def _quietly(seconds: float) -> Iterator[None]:
    with contextlib.suppress(TimedOut), contextlib.redirect_stdout(io.StringIO()), alarm(seconds):
        yield


def _check_indices(name: str, runs: list[tuple[Algorithm, Problem, Cell]], seed: int) -> None:
    """In the interpreter, and on the opening of real runs: a smaller budget could show faults that none of them has."""
    for algorithm, problem, cell in runs:
        seconds = _INDEX_SECONDS / len(runs)
        try:
            with _quietly(2 * seconds):
                prepare(algorithm, "numpy", problem)(
                    algorithm, problem, allowance_for(cell.limit, None)._replace(wall_seconds=seconds), seed
                )
        except IndexError as error:
            raise HstlError(
                f"{name} uses an index out of range on {problem.name}. Compiled code would not notice, and would "
                f"overwrite other data.\n{own_traceback(error)}"
            ) from None
        except Exception as error:  # Compiled code may go on, as after a division by zero.
            if isinstance(error, ValueError) and "read-only" in str(error):
                raise HstlError(
                    f"{name} changes an array that it may only read. Change a .copy() of it.\n{own_traceback(error)}"
                ) from None
            log.warning("In the interpreter, %s fails on %s with %r. Try `hstl check`.", name, problem.name, error)
            return
