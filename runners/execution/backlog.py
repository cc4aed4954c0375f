"""The runs still to do: longest first, in batches sized by what runs have cost so far."""

import itertools
from collections import deque
from collections.abc import Iterator

from hstl.results.grid import Cell

from ..planning.plan import Plan
from .costs import Costs
from .tasks import Batch, Job, ReferenceTask, Task

_BATCH_SECONDS = 0.25
_BATCH_RUNS = 1_000


class Backlog:
    def __init__(self, plan: Plan, done: dict[str, set[int]], unreferenced: list[str]) -> None:
        self._plan, self._done = plan, done
        self.costs = Costs(plan)
        self.total = 0
        cells = []
        for cell in plan.grid.cells.values():
            if count := len(plan.seeds) - len(done[cell.id].intersection(plan.seeds) if cell.id in done else ()):
                cells.append(cell)
                self.costs.expect(cell, count)
                self.total += count
        self._jobs = self._in_order(cells)
        self._returned: deque[Job] = deque()
        self._retries: deque[Task] = deque()
        self._unreferenced = deque(unreferenced)

    def _in_order(self, cells: list[Cell]) -> Iterator[Job]:
        cells = sorted(cells, key=lambda cell: (-self.costs.rough(cell), cell.problem_id))
        jobs = {cell.id: self._jobs_of(cell) for cell in cells}
        # One run of each algorithm goes ahead, so that workers compile different ones at the same time.
        for cell in {cell.variant.algorithm: cell for cell in reversed(cells)}.values():
            yield next(jobs[cell.id])
        yield from itertools.chain.from_iterable(jobs.values())

    def _jobs_of(self, cell: Cell) -> Iterator[Job]:
        finished = self._done.get(cell.id, ())
        return (Job(cell, seed) for seed in self._plan.seeds if seed not in finished)

    def next_task(self) -> Task | None:
        """References come last, when they fill the cores that the runs leave idle."""
        if self._retries:
            return self._retries.popleft()
        if jobs := self._next_jobs():
            names = {job.cell.variant.algorithm for job in jobs}
            codes = {name: self._plan.codes[name] for name in names}
            return Batch(jobs[0].cell.problem_id, jobs, codes, self._plan.execution.timeout)
        if self._unreferenced:
            return ReferenceTask(self._unreferenced.popleft(), self._plan.execution.reference_time_limit)
        return None

    def _next_jobs(self) -> list[Job]:
        jobs: list[Job] = []
        seconds = 0.0
        while len(jobs) < _BATCH_RUNS:
            job = self._returned.popleft() if self._returned else next(self._jobs, None)
            if job is None:
                break
            # A run of an algorithm that has not been measured yet goes alone.
            seconds += self.costs.estimate(job.cell) if self.costs.is_measured(job.cell) else _BATCH_SECONDS
            if jobs and (seconds > _BATCH_SECONDS or job.cell.problem_id != jobs[0].cell.problem_id):
                self._returned.appendleft(job)
                break
            jobs.append(job)
        return jobs

    def give_back(self, jobs: list[Job]) -> None:
        self._returned.extendleft(reversed(jobs))

    def retry(self, task: Task) -> None:
        self._retries.append(task)
