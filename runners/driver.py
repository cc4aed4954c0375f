"""Carries out one plan: hands tasks to a pool, and what comes back to the folder."""

import functools
import logging
import platform
import socket
import time
from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

import hstl
from hstl.problems.problem import Problem
from hstl.results.schema import run_id
from hstl.results.status import Status, duration
from hstl.results.writer import Writer, stamp

from .backlog import Backlog
from .plan import Plan
from .pools import Crash, Pool
from .progress import progress_display
from .work import KILL_GRACE_SECONDS, Answer, Failed, Finished, Job, Task, timed_out

log = logging.getLogger("hstl")

_LIBRARIES = ("numpy", "numba", "llvmlite", "pyarrow", "ray", "hydra-core", "highspy", "scipy", "salib")
_CRASHES_FORGIVEN = 1  # A run is blamed only when it has also crashed a second worker, all on its own.
_LOST_NODES_FORGIVEN = 10
_CAUSES_LOGGED = 10


def unreferenced(plan: Plan, references: dict[str, dict[str, Any]]) -> list[str]:
    """Problems with no reference yet, or with an unproven one that had less time than now."""
    return [
        problem._id
        for problem in plan.problems
        if not (known := references.get(problem._id))
        or (known["scaled_value"] < known["scaled_bound"] and known["time_limit"] < plan.execution.reference_time_limit)
    ]


class Driver:
    def __init__(self, plan: Plan, writer: Writer) -> None:
        self._plan, self._writer = plan, writer
        done = writer.recover()
        self._problems = self._store_problems()
        self._references = writer.folder.references()
        self._backlog = Backlog(plan, done, unreferenced(plan, self._references))
        writer.save_json(f"invocations/{stamp()}.json", _invocation(plan))
        self._causes: Counter[str] = Counter()
        self._finished = self._workers = 0
        self.new_results = 0

    def _store_problems(self) -> dict[str, Problem]:
        """Within a folder, one problem has one name, and one name one problem."""
        stored = {problem._id: (problem.name, problem.optimum) for problem in self._writer.folder.problems()}
        self._writer.set_damaged_aside()
        taken, problems = {name for name, _ in stored.values()}, {}
        for problem in self._plan.problems:
            name, optimum = stored.get(problem._id, (problem.name, None))
            if problem._id not in stored and name in taken:
                name = f"{name}~{problem._id[:6]}"
                log.warning("This folder has another problem called %s, so this one is %s.", problem.name, name)
            elif name != problem.name:
                log.info("%s is called %s in this folder.", problem.name, name)
            problem = problem._with(name=name, optimum=optimum if problem.optimum is None else None)
            if stored.get(problem._id) != (name, problem.optimum):
                self._writer.save_problem(problem)
            problem.item_names = None  # Workers have no use for them.
            problems[problem._id] = problem
        return problems

    @property
    def status(self) -> Status:
        failed, missing = self._causes.total(), self._backlog.total - self._ended
        done = self._plan.runs - failed - missing
        return Status(self._writer.path, done, failed, missing, causes=dict(self._causes.most_common()))

    @property
    def _ended(self) -> int:
        return self._finished + self._causes.total()

    def _seconds_left(self) -> float | None:
        if not self._finished:
            return None
        return self._backlog.core_seconds_left() / max(1, min(self._workers, self._backlog.total - self._ended))

    def run(self, open_pool: Callable[[], Pool]) -> None:
        total, started = self._backlog.total, time.monotonic()
        log.info("%d runs: %d already done, %d to do.", self._plan.runs, self._plan.runs - total, total)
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
                for task, outcome in pool.collect():
                    flying -= 1
                    self._take_crash(task, outcome) if isinstance(outcome, Crash) else self._take(task, outcome)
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

    def _take(self, task: Task, answers: list[Answer]) -> None:
        for position, answer in enumerate(answers):
            if isinstance(answer, Finished):
                self._writer.add(answer.run, answer.trace)
                self._backlog.settle(task.jobs[position], answer.seconds)
                self._finished += 1
            elif isinstance(answer, dict):
                self._save_reference(task.problem_id, answer)
            elif task.jobs:
                self._record_failure(task, task.jobs[position], answer)
            else:
                log.warning("No reference for %s: %s", self._problems[task.problem_id].name, answer.cause)
            self.new_results += not isinstance(answer, Failed)
        self._backlog.give_back(task.jobs[len(answers) :])

    def _take_crash(self, task: Task, crash: Crash) -> None:
        if len(task.jobs) > 1 and not crash.node_lost:
            for job in task.jobs:
                self._backlog.retry(task._replace(jobs=[job]))
        elif crash.node_lost and task.nodes_lost < _LOST_NODES_FORGIVEN:
            self._backlog.retry(task._replace(nodes_lost=task.nodes_lost + 1))
        elif not crash.node_lost and task.crashes < _CRASHES_FORGIVEN:
            self._backlog.retry(task._replace(crashes=task.crashes + 1))
        else:
            overdue = task.jobs and task.time_limit and crash.seconds > task.time_limit + KILL_GRACE_SECONDS
            cause = f"{timed_out(task)}, and its worker was ended" if overdue else crash.cause
            self._take(task, [Failed(cause)] * max(1, len(task.jobs)))

    def _save_reference(self, problem_id: str, reference: dict[str, Any]) -> None:
        earlier = self._references.get(problem_id, reference)  # More time does not promise a better answer.
        if earlier["scaled_value"] > reference["scaled_value"]:
            reference |= {key: earlier[key] for key in ("value", "scaled_value", "solution")}
        if earlier["scaled_bound"] < reference["scaled_bound"]:
            reference |= {key: earlier[key] for key in ("bound", "scaled_bound")}
        reference["proven"] = reference["scaled_value"] == reference["scaled_bound"]
        self._writer.save_json(f"references/{problem_id}.json", reference)

    def _record_failure(self, task: Task, job: Job, failure: Failed) -> None:
        algorithm, problem = job.variant.algorithm, self._problems[task.problem_id].name
        where = {"run_id": run_id(job.cell, job.seed), "problem": problem, "seed": job.seed}
        self._writer.add_failure(where | job.variant._asdict() | failure._asdict())
        self._backlog.settle(job, None)
        kind = f"{algorithm}: {failure.cause}"
        if kind not in self._causes and len(self._causes) < _CAUSES_LOGGED:
            text = f"{algorithm} failed on {problem}, seed {job.seed}: {failure.cause}\n{failure.traceback}"
            log.error("%s", text.rstrip())
        self._causes[kind] += 1


def _invocation(plan: Plan) -> dict[str, Any]:
    return {
        "started": datetime.now(UTC).isoformat(timespec="microseconds"),
        "command": plan.command,
        "host": socket.gethostname(),
        "versions": _versions(),
        "config": plan.config,
        "variants": plan.variants,
        "problems": {problem._id: plan.budgets_for(problem) for problem in plan.problems},
        "seeds": len(plan.seeds) if plan.seeds == range(len(plan.seeds)) else list(plan.seeds),
        "study": plan.study,
    }


@functools.cache
def _versions() -> dict[str, str]:
    own = {
        "hstl": hstl.__version__,
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.machine()}",
    }
    return own | {name: metadata.version(name) for name in _LIBRARIES}
