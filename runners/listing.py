"""`hstl list`: all that can be named, or one of those in detail."""

import math
from argparse import Namespace
from pathlib import Path
from typing import Any

import hstl
from hstl.algorithms.base import (
    Algorithm,
    allows_none,
    defaults_of,
    parameters_of,
    summary_of,
    takes_any_repair,
    takes_start,
    type_name_of,
)
from hstl.algorithms.conditions import condition_text, conditions_of
from hstl.algorithms.program import Program
from hstl.algorithms.values import value_text
from hstl.cli.source_text import parameters_in_source
from hstl.cli.terminal import print_wrapped
from hstl.engines.choice import engines_of
from hstl.errors import HstlError, unknown
from hstl.problems.builtin import BUILT_IN_PROBLEMS
from hstl.problems.generators import GENERATORS, keys_of_generator, summary_of_generator
from hstl.problems.problem import Problem
from hstl.problems.sets.downloads import DOWNLOADS, folder_of, members
from hstl.problems.shipped import SHIPPED_KINDS
from hstl.text.display import listed, plural

from .planning.algorithm_list import Entry, chosen_algorithms
from .planning.config import SearchPath, compose
from .planning.factors import usual_factor
from .planning.own_parts import OwnParts
from .planning.problem_list import planned_problems
from .planning.values import as_list
from .planning.yaml_files import read_yaml

_NAME_WIDTH, _MOST_PROBLEMS = 18, 40


def list_all(options: Namespace) -> int:
    search = SearchPath.of(options.config_dir)
    defined = compose([], search)["algorithm"]
    algorithms = [name for name, given in defined.items() if "_target_" in given or "_like_" in given]
    if options.name is None:
        _overview(algorithms, search)
        return 0
    subjects = {
        _algorithm: algorithms,
        _experiment: list(search.options("experiment")),
        _problems: [*search.options("suite"), *BUILT_IN_PROBLEMS, *DOWNLOADS],
        _generator: [*GENERATORS, *SHIPPED_KINDS],
    }
    if not (describers := [describe for describe, names in subjects.items() if options.name in names]):
        names = [name for each in subjects.values() for name in each]
        raise HstlError(f"{unknown('name', options.name, names)} `hstl list` shows all. Your own need --config-dir.")
    for describe in describers:  # `paper` is an experiment and a suite.
        describe(options.name, search)
        print()
    return 0


def _overview(algorithms: list[str], search: SearchPath) -> None:
    print("Algorithms (algorithms=[NAME], algorithm.NAME.PARAMETER=VALUE)")
    for name, entry in chosen_algorithms(compose([], search, values={"algorithms": algorithms}), search).items():
        _entry(name, f"{summary_of(entry.algorithm_class)} [{', '.join(engines_of(entry.algorithm_class))}]")
        if values := _values(entry):
            _entry("", " ".join(f"{key}={text}" for key, text in values.items()))
    print("\nProblems (problems=[NAME]; one named -like is a stand-in for the paper's)")
    for problem in map(hstl.load, BUILT_IN_PROBLEMS):
        _entry(problem.name, _size(problem))
    print("\nPublished sets (problems=[NAME])")
    _entry("knapPI_...", "Pisinger's, by name, range or pattern: knapPI_1_100_1000_1, knapPI_1-3_*_1000_1")
    _entry("f1 to f10", "Zou, Gao, Li and Wu's")
    for name in DOWNLOADS:
        _entry(name, _about_a_set(name))
    print("\nGenerators (problems=[{generator:NAME,items:1000,seed:0}])")
    print_wrapped(", ".join((*GENERATORS, *SHIPPED_KINDS)), "  ", "  ")
    for group, heading in (("suite", "Suites (problems=[NAME])"), ("experiment", "Experiments (experiment=NAME)")):
        print(f"\n{heading}")
        for name, file in search.options(group).items():
            _entry(name, _first_comment(file))
    print("\n`hstl list NAME` describes one of these.")


def _entry(name: str, text: str) -> None:
    print_wrapped(text, f"  {name} ".ljust(_NAME_WIDTH), " " * _NAME_WIDTH)


def _first_comment(file: Path) -> str:
    lines = file.read_text("utf-8-sig", errors="replace").splitlines()
    return next((line[2:] for line in lines if line.startswith("# ") and "@package" not in line), "")


def _size(problem: Problem) -> str:
    return f"{plural(problem.items, 'item')}, {plural(problem.constraints, 'constraint')}"


def _about_a_set(name: str) -> str:
    state = "fetched" if folder_of(name).is_dir() else f"needs `hstl fetch {name}`"
    return f"{len(members(name))} instances: {DOWNLOADS[name].summary} [{state}]"


def _text(value: Any) -> str:
    try:
        return value_text(value)
    except TypeError:  # A tie, or a user's object.
        return str(value)


def _values(entry: Entry) -> dict[str, str]:
    """The defaults, or what its file sets."""
    given = {key: ",".join(map(_text, as_list(value))) for key, value in entry.given.items()}
    return {key: _text(value) for key, value in defaults_of(entry.algorithm_class).items()} | given


def _algorithm(name: str, search: SearchPath) -> None:
    entry = chosen_algorithms(compose([], search, values={"algorithms": [name]}), search)[name]
    algorithm_class, values, conditions = entry.algorithm_class, _values(entry), conditions_of(entry.algorithm_class)
    summary = (
        f"It runs `{algorithm_class.command}`." if issubclass(algorithm_class, Program) else summary_of(algorithm_class)
    )
    print_wrapped(f"{name}: {summary} Engines: {', '.join(engines_of(algorithm_class))}.")
    if not parameters_of(algorithm_class):
        print("It has no parameters.")
        return
    meanings = parameters_in_source(f"{algorithm_class.__module__}.{algorithm_class.__name__}", search.plugin_folders)
    print_wrapped(f"Set a parameter as algorithm.{name}.PARAMETER=VALUE.")
    print()
    for key in sorted(parameters_of(algorithm_class), key=lambda key: key in ("repair", "start")):
        only = f"It counts only with {condition_text(conditions[key])}." if key in conditions else ""
        facts = f"default: {values.get(key, 'none')}; allowed: {_allowed(algorithm_class, key)}"
        lines = [
            f"{meanings.get(key, '')} {only}".strip(),
            f"{facts}; studies: {usual_factor(algorithm_class, key) or 'held'}",
        ]
        for title, line in zip((key, ""), filter(None, lines), strict=False):
            _entry(title, line)


def _allowed(algorithm_class: type[Algorithm], name: str) -> str:
    field = parameters_of(algorithm_class)[name]
    if name == "start" and takes_start(algorithm_class):
        return "coins, empty, greedy, a file"
    if choices := field.metadata.get("choices"):
        others = ["penalty:N", "yours"] if name == "repair" and takes_any_repair(algorithm_class) else []
        return ", ".join([*map(_text, choices), *others])
    low, high = field.metadata.get("low", -math.inf), field.metadata.get("high", math.inf)
    text = {"int": "whole", "float": "number", "bool": "true, false", "str": "text"}.get(type_name_of(field), "any")
    if math.isfinite(low) or math.isfinite(high):
        low, high = _text(low), _text(high)
        span = f"from {low}" if high == "inf" else f"up to {high}" if low == "-inf" else f"{low} to {high}"
        text = f"whole, {span}" if type_name_of(field) == "int" else span
    return f"{text}, null" if allows_none(field) else text


def _experiment(name: str, search: SearchPath) -> None:
    file, config = search.options("experiment")[name], compose([f"experiment={name}"], search)
    print_wrapped(f"experiment={name}: {_first_comment(file)}")
    for key in dict.fromkeys(["algorithms", "problems", "seeds", *read_yaml(file)]):
        if key in config:  # Of a group of keys, only those that the file sets.
            written = read_yaml(file).get(key)
            _entry(key, _as_typed(written if isinstance(written, dict) else config[key]))
    print_wrapped(f"For its size and time: hstl run experiment={name} dry_run=true")


def _as_typed(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key}: {_as_typed(each)}' for key, each in value.items())}}}"
    return f"[{', '.join(map(_as_typed, value))}]" if isinstance(value, list) else _text(value)


def _problems(name: str, search: SearchPath) -> None:
    suites = search.options("suite")
    about = _about_a_set(name) if name in DOWNLOADS else _first_comment(suites[name]) if name in suites else ""
    print_wrapped(f"problems=[{name}]: {about or 'A built-in problem.'}")
    if name in DOWNLOADS and not folder_of(name).is_dir():
        return
    problems = planned_problems(compose([], search, values={"problems": [name]}), search, OwnParts(search))[0]
    for problem in problems[:_MOST_PROBLEMS]:
        print_wrapped(f"{problem.name}: {_size(problem)}", "  ", "    ")
    if len(problems) > _MOST_PROBLEMS:
        print(f"  ... and {len(problems) - _MOST_PROBLEMS:,} more")


def _generator(name: str, search: SearchPath) -> None:
    print_wrapped(f"The generator {name}: {summary_of_generator(name)}")
    keys = [f"{key}={_text(value)}" for key, value in keys_of_generator(name).items()]
    print_wrapped(
        f"It needs items, and also takes {listed(keys, len(keys))}. A list of values makes a problem of each."
    )
    print(f"  'problems=[{{generator:{name},items:300,seed:[0,1,2]}}]'")
