"""Carries out one stage: keeps a pool's managers supplied, and hands what comes back to the folder."""

import copy
import logging
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import pyarrow as pa

from hstl.engines.repeatability import HOW_TO_REPEAT
from hstl.errors import HstlError
from hstl.problems.problem import Problem
from hstl.results.code import folder_for
from hstl.results.grid import Invocation
from hstl.results.schema import RUNS, TRACES, Variant, is_users, run_id
from hstl.results.status import Status, duration
from hstl.results.writer import Writer
from hstl.text.display import plural

from ..plugins.code import Code
from .messages import RESERVE_SECONDS, Batch, Crash, Failed, Load, Order, Referenced, ReferenceOrder, Report
from .pools import Pool
from .progress import progress_display
from .stage import Stage
from .targets import Targets, scaled_targets

log = logging.getLogger("hstl")

_CAUSES_LOGGED = 10
_SETTINGS_REPEATED = 4  # Of each algorithm of a user's.
_WORTH_SAVING = 1.2  # The factor by which a peak of memory has grown.
_ESTIMATE_SECONDS = 0.1  # How long an estimate of the work left is kept.


class Overtaken(Exception):
    """Another sweep had the folder while this one was silent, so what is left to do must be worked out again."""


@dataclass
class _Account:
    """What one manager has been given. If it is lost, its open orders go to the others."""

    seeds: dict[str, set[int]] = field(default_factory=dict)  # By cell.
    references: dict[str, ReferenceOrder] = field(default_factory=dict)
    problems: set[str] = field(default_factory=set)
    algorithms: set[str] = field(default_factory=set)

    @property
    def is_open(self) -> bool:
        return bool(self.seeds or self.references)

    def close(self, cell_id: str, seeds: Iterable[int]) -> None:
        self.seeds[cell_id].difference_update(seeds)
        if not self.seeds[cell_id]:
            del self.seeds[cell_id]


class Driver:
    def __init__(self, stage: Stage, writer: Writer) -> None:
        self._plan = plan = stage.plan
        self._writer = writer
        done, self._takeovers = writer.recover(), writer.takeovers
        self._problems = self._store_problems(stage.later_problems)
        self._store_sources()
        self._references = writer.folder.references()
        self._backlog = stage.backlog(writer.folder, done)
        writer.save_invocation(Invocation.now(plan.command, plan.config, plan.grid, plan.study))
        self._targets = self._await_references(done)
        self._accounts: defaultdict[Hashable, _Account] = defaultdict(_Account)
        self._causes: Counter[str] = Counter()
        self._repeated: defaultdict[str, set[Variant]] = defaultdict(set)
        self._unrepeatable: set[str] = set()
        self.finished = self._workers = self.new_results = 0
        self._saved_peaks: dict[str, int] = {}
        self._warned: set[str] = set()
        self._work_left = self._estimated = 0.0

    def _await_references(self, done: dict[str, set[int]]) -> Targets | None:
        """None if some run has a target. Then all references come first, also those of other tasks of an array."""
        grid, limit = self._plan.grid, self._plan.execution.reference_time_limit
        self._wanted_targets = {
            (cell.problem_id, cell.limit.target)
            for key, cell in grid.cells.items()
            if cell.limit.target is not None and not done.get(key, set()).issuperset(grid.seeds_of(key))
        }
        lacking = {key for key, _ in self._wanted_targets} - self._references.keys()
        lacking -= {order.problem_id for order in self._backlog.references}
        self._backlog.references.extend(ReferenceOrder(key, limit) for key in sorted(lacking))
        return None if self._wanted_targets else {}

    def _take_work(self, idle: int, seconds: float) -> tuple[list[Order], list[ReferenceOrder]]:
        backlog = self._backlog
        if self._targets is None:
            if backlog.references or any(account.references for account in self._accounts.values()):
                return [], backlog.take_references(idle)
            self._writer.flush()
            self._targets = scaled_targets(self._writer.folder, self._problems, self._wanted_targets)
        orders, references = backlog.take(idle, seconds)
        for place, order in enumerate(orders):
            if (percent := order.cell.limit.target) is not None:
                orders[place] = order._replace(scaled_target=self._targets[order.cell.problem_id, percent])
        return orders, references

    def _store_problems(self, later: list[Problem]) -> dict[str, Problem]:
        wanted = {problem.id: problem for problem in (*self._plan.problems, *later)}
        problems = {problem.id: problem for problem in self._writer.store_problems(wanted.values())}
        for problem in problems.values():
            problem.item_names = None  # Workers have no use for them.
        return problems

    def _store_sources(self) -> None:
        stored = self._writer.folder.sources()
        codes = self._plan.codes
        parts = (*self._plan.kinds, *(repair for code in codes.values() for repair in code.repairs))
        for name, code in (codes | {part.version: part for part in parts}).items():
            if code.kept and (code.version not in stored or stored[code.version].lack):
                self._writer.save_source(code.version, code.kept)
                if code.kept.lack:
                    log.info("`hstl verify` will not be able to repeat the runs of %s: %s.", name, code.kept.lack)

    @property
    def status(self) -> Status:
        failed, missing = self._causes.total(), self._backlog.total - self._ended
        done = self._backlog.planned - failed - missing
        return Status(self._writer.path, done, failed, missing, causes=dict(self._causes.most_common()))

    @property
    def _ended(self) -> int:
        return self.finished + self._causes.total()

    def _seconds_left(self) -> float | None:
        if not self.finished:
            return None
        return (self._work_left + self._backlog.core_seconds_to_come()) / max(
            1, min(self._workers, self._backlog.total - self._ended)
        )

    def run(self, open_pool: Callable[[float], Pool]) -> None:
        """`open_pool` is told how many core seconds of runs there are, roughly."""
        backlog, started = self._backlog, time.monotonic()
        planned = plural(backlog.planned, "run")
        log.info("%s: %d already done, %d to do.", planned, backlog.planned - backlog.total, backlog.total)
        if self._plan.execution.diversity and backlog.total < backlog.planned:
            log.info("Runs that are done keep what they recorded. To record them all anew, choose another `out`.")
        self._writer.seconds_left = self._seconds_left
        if backlog.is_empty:
            return
        pool = open_pool(backlog.costs.core_seconds_left() + backlog.core_seconds_to_come())
        backlog.note_workers(pool.workers)
        with progress_display(backlog.total) as show:
            while self._has_work():
                self._workers = pool.workers
                if time.monotonic() - self._estimated > _ESTIMATE_SECONDS:
                    self._work_left, self._estimated = backlog.costs.core_seconds_left(), time.monotonic()
                for manager, load in sorted(pool.waiting().items(), key=lambda entry: -entry[1].idle):
                    self._supply(pool, manager, load)
                for manager, report in pool.collect().items():
                    if report is None:
                        self._reclaim(self._accounts.pop(manager, _Account()))
                    else:
                        self._take(self._accounts[manager], report)
                backlog.refill()
                self._writer.check()
                show(self._ended, self._seconds_left)
                if self._causes and self._plan.execution.fail_fast:
                    break
        self._writer.flush()
        if self._is_overtaken:
            raise Overtaken
        log.info(
            "%s finished in %s on %s.",
            plural(self.finished, "run"),
            duration(time.monotonic() - started),
            plural(pool.workers, "worker"),
        )

    @property
    def _is_overtaken(self) -> bool:
        return self._writer.takeovers != self._takeovers

    def _has_work(self) -> bool:
        is_under_way = any(account.is_open for account in self._accounts.values())
        return is_under_way or not (self._backlog.is_empty or self._is_overtaken)

    def _supply(self, pool: Pool, manager: Hashable, load: Load) -> None:
        # Towards the end the reserve shrinks, so that the last runs are spread over all the managers.
        reserve = min(RESERVE_SECONDS, self._work_left / self._workers)
        wanted = load.idle, max(0.0, reserve * load.workers - load.queued_seconds)
        orders, references = ([], []) if self._is_overtaken else self._take_work(*wanted)
        account = self._accounts[manager]
        for order in orders:
            account.seeds.setdefault(order.cell.id, set()).update(order.seeds)
        account.references |= {order.problem_id: order for order in references}
        if not account.is_open:
            return
        problems = {*(order.cell.problem_id for order in orders), *account.references} - account.problems
        programs = {
            name for name, code in self._plan.codes.items() if code.needs
        }  # A node must say early if it lacks one.
        algorithms = {*(order.cell.variant.algorithm for order in orders), *programs} - account.algorithms
        account.problems |= problems
        account.algorithms |= algorithms
        batch = Batch(
            [self._with_repetition(order) for order in orders],
            references,
            problems={key: _without_best_known(self._problems[key]) for key in problems},
            codes={name: self._for_workers(self._plan.codes[name]) for name in algorithms},
            timeout=self._plan.execution.timeout,
            keeps_prints=self._writer.keeps_prints,
            diversity=self._plan.execution.diversity,
            physical_cores=self._plan.execution.physical_cores,
        )
        pool.send(manager, batch)

    def _with_repetition(self, order: Order) -> Order:
        variant = order.cell.variant
        repeated = self._repeated[variant.algorithm]
        is_plug_in = is_users(variant.version) and not self._plan.codes[variant.algorithm].needs
        if not is_plug_in or variant in repeated or len(repeated) >= _SETTINGS_REPEATED:
            return order
        repeated.add(variant)
        return order._replace(is_repeated=True)

    def _for_workers(self, code: Code) -> Code:
        folders = (self._writer.path.absolute() / folder_for(code.version), Path.cwd()) if code.kept else ()
        return replace(code, kept=None, folders=folders)

    def _reclaim(self, account: _Account) -> None:
        for cell_id, seeds in account.seeds.items():
            self._backlog.give_back(self._backlog.cells[cell_id], sorted(seeds))
        self._backlog.references.extend(account.references.values())

    def _take(self, account: _Account, report: Report) -> None:
        if report.refusal:
            raise HstlError(report.refusal)
        for warning in [each for each in dict.fromkeys(report.warnings) if each not in self._warned]:
            self._warned.add(warning)
            log.warning("%s", warning)
        for rows in report.rows:
            runs = pa.ipc.read_record_batch(rows.runs, RUNS)
            self._writer.add(runs, pa.ipc.read_record_batch(rows.traces, TRACES))
            self._backlog.note_finished(runs)
        for cell_id, seeds, seconds in report.finished:
            account.close(cell_id, seeds)
            self._backlog.costs.settle(self._backlog.cells[cell_id], len(seeds), seconds)
            self.finished += len(seeds)
            self.new_results += len(seeds)
        for failure in report.failed:
            account.close(failure.cell_id, [failure.seed])
            self._record_failure(failure)
        for order in reversed(report.returned):
            account.close(order.cell.id, order.seeds)
            self._backlog.give_back(order.cell, order.seeds)
            if order.is_repeated:
                self._repeated[order.cell.variant.algorithm].discard(order.cell.variant)
        for cell_id, seed in report.unrepeatable:
            self._record_unrepeatable(cell_id, seed)
        for referenced in report.referenced:
            del account.references[referenced.problem_id]
            self._save_reference(referenced)
        for crash in report.crashes:
            self._record_crash(crash)
        if report.prints:
            self._writer.add_prints(b"".join(report.prints))
        self._note_use(report)

    def _note_use(self, report: Report) -> None:
        """Saved as it changes, so that a kill does not lose it."""
        entry, is_news = self._writer.entry, False
        for name, size in report.peak_bytes.items():
            is_news |= size > _WORTH_SAVING * self._saved_peaks.get(name, 0)
            entry.peak_bytes[name] = max(size, entry.peak_bytes.get(name, 0))
        for host, is_shared in report.shared_cores.items():
            if not entry.shared_cores.get(host) and entry.shared_cores.get(host) != is_shared:
                entry.shared_cores[host], is_news = is_shared, True
        if is_news and entry.command:
            self._saved_peaks = dict(entry.peak_bytes)
            self._writer.save_entry()

    def _save_reference(self, referenced: Referenced) -> None:
        problem_id, found, cause = referenced
        if found is None:
            log.warning("No reference for %s: %s", self._problems[problem_id].name, cause)
            return
        self._writer.save_reference(problem_id, found.joined(self._references.get(problem_id, found)))
        self.new_results += 1

    def _record_crash(self, crash: Crash) -> None:
        cell = crash.order.cell
        problem, seeds = self._problems[cell.problem_id].name, list(crash.order.seeds)
        self._writer.add_crash(cell.variant._asdict() | {"problem": problem, "seeds": seeds, "host": crash.host})
        which = f"seed {seeds[0]}" if len(seeds) == 1 else f"one of {len(seeds)} runs from seed {seeds[0]} on"
        log.warning(
            "A worker on %s crashed or was killed %s %s on %s, %s.",
            *(
                crash.host,
                "after running" if crash.was_idle else "while running",
                cell.variant.algorithm,
                problem,
                which,
            ),
        )

    def _record_unrepeatable(self, cell_id: str, seed: int) -> None:
        cell = self._backlog.cells[cell_id]
        name, problem = cell.variant.algorithm, self._problems[cell.problem_id].name
        if name not in self._unrepeatable:
            self._unrepeatable.add(name)
            self._writer.add_unrepeatable(cell.variant._asdict() | {"problem": problem, "seed": seed})
            message = "The runs of %s cannot be repeated: seed %d ran differently twice on %s. %s"
            log.warning(message, name, seed, problem, HOW_TO_REPEAT)

    def _record_failure(self, failure: Failed) -> None:
        cell = self._backlog.cells[failure.cell_id]
        algorithm, problem = cell.variant.algorithm, self._problems[cell.problem_id].name
        where = {"run_id": run_id(cell.id, failure.seed), "problem": problem, "seed": failure.seed}
        why = {"cause": failure.cause, "traceback": failure.traceback, "host": failure.host}
        self._writer.add_failure(where | cell.variant._asdict() | why)
        self._backlog.costs.settle(cell, 1, None)
        self._backlog.note_failed(run_id(cell.id, failure.seed))
        title = f"{algorithm}: {failure.cause}"
        if title not in self._causes and len(self._causes) < _CAUSES_LOGGED:
            text = f"{algorithm} failed on {problem}, seed {failure.seed}: {failure.cause}\n{failure.traceback}"
            log.error("%s", text.rstrip())
        self._causes[title] += 1


def _without_best_known(problem: Problem) -> Problem:
    """So that an algorithm cannot read its target from it."""
    other = copy.copy(problem)
    other.best_known = other.source = None
    return other
