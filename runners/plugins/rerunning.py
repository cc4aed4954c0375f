"""Repeating stored runs from their folder alone, with the code that it holds."""

import functools
import itertools
import json
import logging
import random
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hstl.algorithms import BUILT_IN_ALGORITHMS
from hstl.algorithms.base import Algorithm
from hstl.algorithms.program import Program
from hstl.engines.run import prepare, repair_and_start
from hstl.errors import HstlError
from hstl.evaluation.repair_names import Spelling, register
from hstl.evaluation.result import to_result
from hstl.problems.general import GeneralProblem
from hstl.problems.problem import Problem
from hstl.results.code import folder_for
from hstl.results.folder import Folder, Record
from hstl.results.problem_files import can_be_scored
from hstl.results.schema import IMPORTED, PROGRAM, Limit
from hstl.results.verification import describe
from hstl.solving.allowances import allowance_for
from hstl.solving.api import resolve_algorithm

from .programs import located
from .user_files import as_imported, import_named
from .versions import built_in_version

log = logging.getLogger("hstl")

_BUILT_IN = {built_in_version(algorithm_class): algorithm_class for algorithm_class in BUILT_IN_ALGORITHMS.values()}


class Repetition(NamedTuple):
    run: str
    difference: str


def stored_plugin(folder: Folder, version: str) -> Any:
    """This imports the folder's code."""
    source = folder.sources().get(version)
    if source is None or source.lack:
        raise HstlError(source.lack if source else f"the folder lacks the source of {version}")
    return import_named(source.target, [(folder.path / folder_for(version)).absolute()], version)


def problems_with_code(folder: Folder) -> dict[str, Problem]:
    """Those of users' kinds whose stored code loads, by id."""
    load, found = functools.cache(functools.partial(stored_plugin, folder)), dict[str, Problem]()
    for problem in folder.problems():
        if isinstance(problem, GeneralProblem) and problem.facts.is_users:
            with_code = problem.with_code(functools.partial(load, problem.kind_version))
            try:
                with_code.totals(np.zeros(problem.items, np.bool_))
                found[problem.id] = with_code
            except Exception as error:
                log.warning("The stored code of %s does not work here: %s.", problem.kind_version, _last_line(error))
    return found


def _last_line(error: Exception) -> str:
    return str(error).rpartition("\n")[2].rstrip(".")


class Rerun:
    """`obstacles` counts the runs that cannot be repeated, by algorithm and cause."""

    def __init__(self, folder: Folder, with_code: dict[str, Problem], *, programs: bool) -> None:
        self._may_run_programs = programs
        self._folder, self._sources = folder, folder.sources()
        self._problems = {problem.id: problem for problem in folder.problems() if can_be_scored(problem)} | with_code
        self._classes, self._repairs = dict(_BUILT_IN), dict[str, str]()
        self.obstacles: Counter[tuple[str, str]] = Counter()
        self._waiting: dict[tuple[str, str], list[tuple[Record, Any, int]]] = defaultdict(list)
        for _, runs, traces in folder.parts(traces=True):
            for place, row in enumerate(runs.to_pylist()):
                if obstacle := self._obstacle(row):
                    self.obstacles[row["algorithm"], obstacle] += 1
                else:
                    self._waiting[row["algorithm"], row["version"]].append((row, traces, place))

    def _obstacle(self, row: Record) -> str:
        source = self._sources.get(row["version"])
        if row["engine"] == IMPORTED:
            return "another program made them"
        if row["engine"] == PROGRAM and row["time_limit"] is None and not self._may_run_programs:
            return "that would start another program, which needs --programs"
        if row["time_limit"] is not None and (row["budget"] is None or row["evaluations"] != row["budget"]):
            return "a time limit ended them"
        if row["problem_id"] not in self._problems:
            return "their problem, or its kind's code, is missing"
        if lack := self._lack_of_repair(json.loads(row["params"]).get("repair")):
            return lack
        if row["version"] in _BUILT_IN:
            return ""
        if source is None:
            return f"neither the folder nor this release has the code {row['version']}"
        return source.lack

    def _lack_of_repair(self, text: object) -> str:
        """Loads a user's repair, or says why it cannot."""
        spelling = Spelling.of(str(text))
        if spelling.digest and spelling.version not in self._repairs:
            try:
                register(stored_plugin(self._folder, spelling.version), spelling.digest)
                self._repairs[spelling.version] = ""
            except HstlError as error:
                self._repairs[spelling.version] = f"their repair does not load here ({_last_line(error)})"
        return self._repairs.get(spelling.version, "")

    def repeat(self, count: int, seed: int) -> Iterator[Repetition]:
        """One of each algorithm in turn, chosen at random."""
        rng = random.Random(seed)
        for (algorithm, version), runs in sorted(self._waiting.items()):
            runs.sort(key=lambda entry: entry[0]["run_id"])
            rng.shuffle(runs)
            try:
                self._load(version)
            except HstlError as error:
                self.obstacles[algorithm, f"their stored code does not load here ({_last_line(error)})"] += len(runs)
                del self._waiting[algorithm, version]
        turns = itertools.zip_longest(
            *(self._waiting[key] for key in rng.sample(sorted(self._waiting), len(self._waiting)))
        )
        for row, traces, place in itertools.islice(filter(None, itertools.chain.from_iterable(turns)), count):
            yield Repetition(describe(row), self._difference(row, traces.slice(place, 1).to_pylist()[0]))

    def _load(self, version: str) -> type[Algorithm]:
        if version not in self._classes:
            algorithm_class = resolve_algorithm(stored_plugin(self._folder, version))[0]
            if issubclass(algorithm_class, Program) and located(algorithm_class)[1] != version:
                raise HstlError("the program here is not the one that made them")
            self._classes[version] = algorithm_class
        return self._classes[version]

    def _difference(self, row: Record, trace: Record) -> str:
        problem = self._problems[row["problem_id"]]
        try:
            algorithm = self._load(row["version"])(**json.loads(row["params"]))
            engine = prepare(algorithm, row["engine"], problem)
            with as_imported(type(algorithm)):
                limit = Limit.of_row(row)._replace(time_limit=None)
                outcome = engine(algorithm, problem, allowance_for(limit, row["scaled_target"]), row["seed"])
        except (Exception, SystemExit) as error:
            return f"it now fails with {type(error).__name__}: {error}"
        result = to_result(problem, outcome, row["engine"])
        for key, used in repair_and_start(outcome).items():
            if row[key] not in (None, used):
                return f"its {key} is {used}, but is stored as {row[key]!r}"
        packing = np.packbits(result.solution).tobytes() if outcome.is_checked else None
        if packing != row["solution"] or outcome.improvements[-1, 1] != row["scaled_profit"]:
            return f"it now finds another packing, of profit {result.profit}; the stored profit is {row['profit']}"
        if not outcome.is_counted:
            return ""
        found = {key: values.tolist() for key, values in result.trace._asdict().items()}
        # Under a time limit, a trace is thinned in another way.
        is_same_way = row["time_limit"] is not None or all(trace[key] == found[key] for key in found)
        if not is_same_way or (result.evaluations, result.best_at) != (row["evaluations"], row["best_at"]):
            return "it finds the same packing, but by another way"
        return ""
