"""A pilot: one seed of each cell, or of a sample of them, and then what the rest will need."""

import itertools
import math
import shlex
from collections.abc import Iterator

from hstl.results.folder import Folder
from hstl.results.grid import Cell
from hstl.results.status import duration
from hstl.results.timings import timings_of
from hstl.text.display import listed, plural

from ..planning.plan import Plan
from .backlog import Backlog
from .stage import Stage

_MOST_CELLS, _LEAST_OF_AN_ALGORITHM = 200, 10
_MARGIN, _STARTING_SECONDS, _AIMED_SECONDS, _MOST_NODES = 1.5, 300, 4 * 3600, 16
_NODE_BYTES, _LEAST_WORKER_BYTES = 2.5e9, 300e6  # A node holds Ray, and perhaps a hard exact solve.


class PilotStage(Stage):
    """The folder learns of the whole plan, so that `hstl resume` can do the rest."""

    def backlog(self, folder: Folder | None, done: dict[str, set[int]]) -> Backlog:
        sample = {cell.id for cell in _sample(self.plan)}
        timings = timings_of(folder, self.plan.problems)
        return Backlog(self.plan, done, None, timings, lambda cell: self.plan.seeds[:1] if cell in sample else [])

    def describe(self) -> str:
        return f"a pilot of {super().describe()}"


def _sample(plan: Plan) -> Iterator[Cell]:
    """Each algorithm's cells, evenly from its largest run to its smallest."""
    items = {problem.id: problem.items for problem in plan.problems}
    cells = sorted(
        plan.grid.cells.values(),
        key=lambda cell: (cell.variant.algorithm, -items[cell.problem_id], -(cell.limit.budget or 0)),
    )
    most = len(cells) if len(cells) <= _MOST_CELLS else max(_MOST_CELLS // len(plan.codes), _LEAST_OF_AN_ALGORITHM)
    for _, group in itertools.groupby(cells, lambda cell: cell.variant.algorithm):
        own = list(group)
        count = min(most, len(own))
        yield from (own[round(step * (len(own) - 1) / max(1, count - 1))] for step in range(count))


def advice(plan: Plan, folder: Folder) -> str:
    timings = timings_of(folder, plan.problems)
    left = {cell: len(timings.lacking(cell, plan.grid.seeds_of(cell.id))) for cell in plan.grid.cells.values()}
    estimates = {cell: timings.estimate(cell) for cell, count in left.items() if count}
    if unknown := sorted({cell.variant.algorithm for cell, seconds in estimates.items() if seconds is None}):
        return f"No run of {listed(unknown)} finished, so the pilot cannot say what the rest needs."
    if not (seconds := {cell: each or 0.0 for cell, each in estimates.items()}):
        return "The pilot did all of the runs."
    runs, total, longest = (
        sum(left.values()),
        sum(left[cell] * each for cell, each in seconds.items()),
        max(seconds.values()),
    )
    cpus = min(plan.config["slurm"]["cpus_per_node"], runs)
    nodes = max(1, min(math.ceil(_MARGIN * total / cpus / _AIMED_SECONDS), runs // cpus, _MOST_NODES))
    minutes = math.ceil((_MARGIN * (total / (nodes * cpus) + longest) + _STARTING_SECONDS) / 60)
    peaks = [
        size for entry in folder.history().values() for name, size in entry.peak_bytes.items() if name in plan.codes
    ]
    gigabytes = math.ceil((_NODE_BYTES + cpus * max(_MARGIN * max(peaks, default=0), _LEAST_WORKER_BYTES)) / 2**30)
    failed = {key.partition("-")[0] for key in folder.failures()}
    unmeasured = sum(cell.id in failed and timings.measured(cell) is None for cell in seconds)
    doubt = f"In {plural(unmeasured, 'cell')} no run finished, so this may be far too low. " if unmeasured else ""
    return (
        f"{doubt}By the pilot, the other {plural(runs, 'run')} need about {duration(total)} of one core, "
        f"and the longest {duration(longest)}. With half as much again, for cores like these:\n"
        f"  hstl resume {shlex.quote(str(plan.execution.out))} slurm.nodes={nodes} slurm.cpus_per_node={cpus} "
        f"slurm.time={minutes // 60:02}:{minutes % 60:02}:00 slurm.memory={gigabytes}G"
    )
