"""Carries out one plan: hands tasks to a pool, and what comes back to the folder."""

import logging
import time
from collections import Counter
from collections.abc import Callable

from hstl.problems.problem import Problem
from hstl.results.grid import Invocation
from hstl.results.schema import StoredReference, run_id
from hstl.results.status import Status, duration
from hstl.results.writer import Writer

from ..planning.plan import Plan
from .backlog import Backlog
from .pools import Pool
from .progress import progress_display
from .tasks import KILL_GRACE_SECONDS, Answers, Batch, Crash, Failed, Job, Reply, Task

log = logging.getLogger("hstl")

_CRASHES_FORGIVEN = 1  # A run is blamed only when it has also crashed a second worker, all on its own.
_LOST_NODES_FORGIVEN = 10
_CAUSES_LOGGED = 10


def unreferenced(plan: Plan, references: dict[str, StoredReference]) -> list[str]:
    """Problems with no reference yet, or with an unproven one that had less time than now."""

    def is_settled(known: StoredReference | None) -> bool:
        return known is not None and (known.proven or known.time_limit >= plan.execution.reference_time_limit)

    return [problem.id for problem in plan.problems if not is_settled(references.get(problem.id))]


class Driver:
    def __init__(self, plan: Plan, writer: Writer) -> None:
        self._plan, self._writer = plan, writer
        done = writer.recover()
        self._problems = self._store_problems()
        self._references = writer.folder.references()
        self._backlog = Backlog(plan, done, unreferenced(plan, self._references))
        writer.save_invocation(Invocation.now(plan.command, plan.config, plan.grid, plan.study))
        self._causes: Counter[str] = Counter()
        self._finished = self._workers = 0
        self.new_results = 0

    def _store_problems(self) -> dict[str, Problem]:
        """Within a folder, one problem has one name, and one name one problem."""
        stored = {problem.id: (problem.name, problem.optimum) for problem in self._writer.folder.problems()}
        self._writer.set_damaged_aside()
        taken, problems = {name for name, _ in stored.values()}, {}
        for problem in self._plan.problems:
            name, optimum = stored.get(problem.id, (problem.name, None))
            if problem.id not in stored and name in taken:
                name = f"{name}~{problem.id[:6]}"
                log.warning("This folder has another problem called %s, so this one is %s.", problem.name, name)
            elif name != problem.name:
                log.info("%s is called %s in this folder.", problem.name, name)
            problem = problem.relabelled(name=name, optimum=optimum if problem.optimum is None else None)
            if stored.get(problem.id) != (name, problem.optimum):
                self._writer.save_problem(problem)
            problem.item_names = None  # Workers have no use for them.
            problems[problem.id] = problem
        return problems

    @property
    def status(self) -> Status:
        failed, missing = self._causes.total(), self._backlog.total - self._ended
        done = self._plan.grid.runs - failed - missing
        return Status(self._writer.path, done, failed, missing, causes=dict(self._causes.most_common()))

    @property
    def _ended(self) -> int:
        return self._finished + self._causes.total()

    def _seconds_left(self) -> float | None:
        if not self._finished:
            return None
        return self._backlog.costs.core_seconds_left() / max(1, min(self._workers, self._backlog.total - self._ended))

    def run(self, open_pool: Callable[[], Pool]) -> None:
        total, started = self._backlog.total, time.monotonic()
        log.info("%d runs: %d already done, %d to do.", self._plan.grid.runs, self._plan.grid.runs - total, total)
        self._writer.progress = lambda: {"seconds_left": self._seconds_left()}
        if (task := self._backlog.next_task()) is None:
            return
        self._backlog.retry(task)
        pool, flying = open_pool(), 0
        with progress_display(total) as show:
            while not (self._causes and self._plan.execution.fail_fast):
                while pool.has_room() and (task := self._backlog.next_task()):
                    pool.submit(task, self._problems[task.problem_id])
                    flying += 1
                if not flying:
                    break
                for task, reply in pool.collect():
                    flying -= 1
                    self._take(task, reply)
                self._workers = pool.workers
                self._writer.check()
                show(self._ended, self._seconds_left)
        self._writer.flush()
        log.info(
            "%d runs finished in %s on %d worker(s).",
            self._finished,
            duration(time.monotonic() - started),
            pool.workers,
        )

    def _take(self, task: Task, reply: Reply) -> None:
        if isinstance(reply, Crash):
            self._take_crash(task, reply)
        elif isinstance(reply, StoredReference):
            self._save_reference(task.problem_id, reply)
        elif isinstance(reply, Failed):
            log.warning("No reference for %s: %s", self._problems[task.problem_id].name, reply.cause)
        else:
            assert isinstance(task, Batch)
            self._take_answers(task, reply)

    def _take_answers(self, batch: Batch, answers: Answers) -> None:
        for job, answer in zip(batch.jobs, answers.runs, strict=False):
            if isinstance(answer, Failed):
                self._record_failure(job, answer)
            else:
                self._writer.add(answer.run, answer.trace)
                self._backlog.costs.settle(job.cell, answer.seconds)
                self._finished += 1
                self.new_results += 1
        self._backlog.give_back(batch.jobs[len(answers.runs) :])

    def _take_crash(self, task: Task, crash: Crash) -> None:
        if isinstance(task, Batch) and len(task.jobs) > 1 and not crash.node_lost:
            for job in task.jobs:
                self._backlog.retry(task._replace(jobs=[job]))
        elif crash.node_lost and task.nodes_lost < _LOST_NODES_FORGIVEN:
            self._backlog.retry(task._replace(nodes_lost=task.nodes_lost + 1))
        elif not crash.node_lost and task.crashes < _CRASHES_FORGIVEN:
            self._backlog.retry(task._replace(crashes=task.crashes + 1))
        elif isinstance(task, Batch):
            overdue = task.timeout and crash.seconds > task.timeout + KILL_GRACE_SECONDS
            cause = f"{task.timed_out}, and its worker was ended" if overdue else crash.cause
            for job in task.jobs:
                self._record_failure(job, Failed(cause))
        else:
            self._take(task, Failed(crash.cause))

    def _save_reference(self, problem_id: str, found: StoredReference) -> None:
        earlier = self._references.get(problem_id, found)  # More time does not promise a better answer.
        if earlier.scaled_value > found.scaled_value:
            found = found._replace(value=earlier.value, scaled_value=earlier.scaled_value, solution=earlier.solution)
        if earlier.scaled_bound < found.scaled_bound:
            found = found._replace(bound=earlier.bound, scaled_bound=earlier.scaled_bound)
        found = found._replace(proven=found.scaled_value == found.scaled_bound)
        self._writer.save_reference(problem_id, found)
        self.new_results += 1

    def _record_failure(self, job: Job, failure: Failed) -> None:
        variant, problem = job.cell.variant, self._problems[job.cell.problem_id].name
        where = {"run_id": run_id(job.cell.id, job.seed), "problem": problem, "seed": job.seed}
        self._writer.add_failure(where | variant._asdict() | failure._asdict())
        self._backlog.costs.settle(job.cell, None)
        kind = f"{variant.algorithm}: {failure.cause}"
        if kind not in self._causes and len(self._causes) < _CAUSES_LOGGED:
            text = f"{variant.algorithm} failed on {problem}, seed {job.seed}: {failure.cause}\n{failure.traceback}"
            log.error("%s", text.rstrip())
        self._causes[kind] += 1
