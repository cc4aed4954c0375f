"""The first step of planning: the classes, problems and seeds that a configuration names."""

import contextlib
import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

from hstl.algorithms.base import Algorithm
from hstl.algorithms.program import Program
from hstl.errors import HstlError
from hstl.problems.problem import Problem
from hstl.results.folder import Folder
from hstl.results.grid import Invocation

from ..plugins.code import Code
from ..plugins.shipping import package
from ..plugins.watchdog import watched
from .algorithm_list import Entry, chosen_algorithms
from .config import Config, SearchPath
from .design import size_of
from .own_parts import OwnParts
from .plan import Execution
from .problem_list import planned_problems
from .sweep_keys import check_against, check_size, check_tuned, checked_seeds
from .values import CONDITIONS_OF_A_RUN, as_list, axis


class Stored(NamedTuple):
    """What a folder gives in place of the keys `algorithms`, `problems` and `tune.test_problems`."""

    entries: dict[str, Entry]
    problems: list[Problem]
    held_out: list[Problem]
    parts: OwnParts
    skipped: set[str]  # Cells that the design left out, by `id_of_any_version`.
    given_up: dict[str, frozenset[int]]  # Seeds, likewise by cell.
    sweep: Invocation


class Inputs(NamedTuple):
    entries: dict[str, Entry]  # These two are by algorithm.
    codes: dict[str, Code]
    problems: list[Problem]
    held_out: list[Problem]  # For the test of a tuning.
    kinds: tuple[Code, ...]  # Users' own.
    seeds: Sequence[int]


def read_inputs(
    config: Config, search: SearchPath, execution: Execution, folder: Folder | None, stored: Stored | None
) -> Inputs:
    """A grid that is too large is refused before its problems are read."""
    check_tuned(config["tuned"])
    parts = stored.parts if stored else OwnParts(search, folder)
    entries = stored.entries if stored else chosen_algorithms(config, search, parts)
    check_against(config["against"], list(entries), folder)
    seeds = checked_seeds(config["seeds"])
    settings = sum(size_of(*each) for each in entries.items())
    settings *= math.prod(len(axis(key, config[key])) for key in CONDITIONS_OF_A_RUN)
    check_size(settings, len(as_list(config["problems"])), len(seeds))
    # A plug-in may have left the working folder, as it was imported. A kind scores a packing as it is made.
    with contextlib.chdir(execution.working_folder), watched(execution.timeout, in_machine_code=True):
        problems, held_out = (stored.problems, stored.held_out) if stored else planned_problems(config, search, parts)
    check_size(settings, len(problems), len(seeds))
    return Inputs(entries, _codes(entries, parts, folder), problems, held_out, tuple(parts.kinds.values()), seeds)


def _codes(entries: dict[str, Entry], parts: OwnParts, folder: Folder | None) -> dict[str, Code]:
    planned = {each.version for sweep in folder.invocations() for each in sweep.grid.variants} if folder else set()
    codes = {name: _packaged(name, entry.algorithm_class, folder, planned) for name, entry in entries.items()}
    return {name: dataclasses.replace(code, repairs=tuple(parts.repairs.values())) for name, code in codes.items()}


def _packaged(name: str, algorithm_class: type[Algorithm], folder: Folder | None, planned: set[str]) -> Code:
    try:
        return package(algorithm_class, folder, planned)
    except HstlError as error:
        raise HstlError(f"{name}: {error}" if issubclass(algorithm_class, Program) else str(error)) from None
