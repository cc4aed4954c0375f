"""The runs still to do: longest first, in batches sized by what runs have cost so far."""

from collections import defaultdict, deque
from collections.abc import Iterator

from .plan import Cell, Plan
from .work import Job, Task

_BATCH_SECONDS = 0.25
_BATCH_RUNS = 1_000

Group = tuple[str, str, str]  # Algorithm, engine and problem: runs whose cost is learnt together.


def rough_seconds(cell: Cell) -> float:
    """A run's time on the machine of docs/benchmarks.md. Measured runs replace this as they come in."""
    items, rows = cell.problem.items, cell.problem.constraints
    if cell.variant.algorithm == "greedy":
        return 2e-4 + 2e-7 * items * rows
    if cell.variant.engine != "compiled":
        each = 6e-5 + 2e-8 * items
    elif cell.variant.algorithm in ("ga", "random", "hstl_plus"):  # These repair every candidate, item by item.
        each = 2e-7 + 1e-9 * (rows + 2) * (min(items, 150) if cell.variant.algorithm == "hstl_plus" else items)
    else:
        each = 5e-8 + 1e-10 * items * (1 + rows / 10)
    return 3e-4 + each * cell.budget


def _group(cell: Cell) -> Group:
    return cell.variant.algorithm, cell.variant.engine, cell.problem._id


class Backlog:
    def __init__(self, plan: Plan, done: dict[str, set[int]], unreferenced: list[str]) -> None:
        self._plan, self._done = plan, done
        self._cells: dict[str, Cell] = {}
        self._rough_left: defaultdict[Group, float] = defaultdict(float)
        self.total = 0
        for cell in plan.cells():
            finished = done.get(cell.id, ())
            if count := len(plan.seeds) - sum(seed in finished for seed in (plan.seeds if finished else ())):
                self._cells[cell.id] = cell
                self._rough_left[_group(cell)] += count * rough_seconds(cell)
                self.total += count
        self._jobs = self._in_order()
        self._returned: deque[Job] = deque()
        self._retries: deque[Task] = deque()
        self._unreferenced = deque(unreferenced)
        self._measured: dict[tuple[str, ...], tuple[float, float]] = {}

    def _in_order(self) -> Iterator[Job]:
        for cell in sorted(self._cells.values(), key=rough_seconds, reverse=True):
            finished = self._done.get(cell.id, ())
            yield from (
                Job(cell.id, cell.variant, cell.budget, seed) for seed in self._plan.seeds if seed not in finished
            )

    def next_task(self) -> Task | None:
        """References come last, when they fill the cores that the runs leave idle."""
        if self._retries:
            return self._retries.popleft()
        jobs: list[Job] = []
        seconds = 0.0
        while len(jobs) < _BATCH_RUNS and (
            job := self._returned.popleft() if self._returned else next(self._jobs, None)
        ):
            cell = self._cells[job.cell]
            group = _group(cell)
            seconds += rough_seconds(cell) * self._ratio(group) if group[:2] in self._measured else _BATCH_SECONDS
            if jobs and (seconds > _BATCH_SECONDS or cell.problem is not self._cells[jobs[0].cell].problem):
                self._returned.appendleft(job)
                break
            jobs.append(job)
        if jobs:
            codes = {job.variant.algorithm: self._plan.codes[job.variant.algorithm] for job in jobs}
            return Task(self._cells[jobs[0].cell].problem._id, jobs, codes, self._plan.execution.timeout)
        if self._unreferenced:
            return Task(self._unreferenced.popleft(), [], {}, self._plan.execution.reference_time_limit)
        return None

    def give_back(self, jobs: list[Job]) -> None:
        self._returned.extendleft(reversed(jobs))

    def retry(self, task: Task) -> None:
        self._retries.append(task)

    def settle(self, job: Job, seconds: float | None) -> None:
        """Note that a run has ended, and if it finished, what it cost."""
        cell = self._cells[job.cell]
        group, rough = _group(cell), rough_seconds(cell)
        self._rough_left[group] -= rough
        for key in (group, group[:2], ()) if seconds is not None else ():
            actual, expected = self._measured.get(key, (0.0, 0.0))
            self._measured[key] = (actual + (seconds or 0.0), expected + rough)

    def _ratio(self, group: Group) -> float:
        known = self._measured
        actual, expected = known.get(group) or known.get(group[:2]) or known.get(()) or (1.0, 1.0)
        return actual / expected

    def core_seconds_left(self) -> float:
        return max(0.0, sum(rough * self._ratio(group) for group, rough in list(self._rough_left.items())))
