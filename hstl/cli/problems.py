"""`hstl inspect`, `solve` and `fetch`."""

import dataclasses
import json
import math
from argparse import Namespace
from importlib import import_module
from typing import Any

from hstl.evaluation.result import Result
from hstl.problems.formats.options import ReadOptions
from hstl.problems.loading import load, load_all
from hstl.problems.problem import Problem
from hstl.solving import api as solving
from hstl.text.display import printable

_ITEMS_SHOWN, _ITEMS_INSPECTED, _WEIGHTS_INSPECTED = 200, 3, 10


def _reading(options: Namespace) -> dict[str, Any]:
    reading = {field.name: getattr(options, field.name) for field in dataclasses.fields(ReadOptions)}
    if "." in (options.kind or ""):
        reading["kind"] = import_module("hstl.runners.commands").own_kind(options.kind, options.config_dir)
    return reading


def fetch(options: Namespace) -> int:
    from hstl.problems.sets.fetching import fetch as fetch_sets

    fetch_sets(options.sets, options.source)
    return 0


def inspect(options: Namespace) -> int:
    problems = load_all(options.source, **_reading(options))
    if options.json:
        print(json.dumps([problem.describe() for problem in problems]))
        return 0
    for problem in problems:
        facts = problem.describe()
        stated = "" if problem.optimum is None else f", stated optimum {problem.optimum}"
        if not problem.is_plain:
            print(f"{printable(problem.name)}: {facts['kind']}, {problem.items} items{stated}")
            for name, value in facts["features"].items():
                print(f"  {printable(name.replace('_', ' '))}: {value}")
            continue
        print(f"{printable(problem.name)}: {problem.items} items, total profit {facts['total_profit']}{stated}")
        for number, (capacity, total) in enumerate(zip(facts["capacities"], facts["total_weights"], strict=True), 1):
            print(f"  constraint {number}: capacity {capacity}, total weight {total}")
        reading = problem.reading
        for label, text in (("format", reading.format), ("layout", reading.layout), ("read from", reading.source)):
            if text:
                print(f"  {label}: {printable(text)}")
        for item in range(min(problem.items, _ITEMS_INSPECTED)):
            print(f"  {_describe_item(problem, item)}")
        if problem.reading.left_out:
            print(f"  left out: {printable(', '.join(problem.reading.left_out))}")
    return 0


def _describe_item(problem: Problem, item: int) -> str:
    scaled, label = problem.scaled, f" ({printable(problem.item_names[item])})" if problem.item_names else ""
    weights = ", ".join(str(scaled.real_weight(weight)) for weight in scaled.weights[:_WEIGHTS_INSPECTED, item])
    more = ", ..." if problem.constraints > _WEIGHTS_INSPECTED else ""
    return f"item {item}{label}: profit {scaled.real_profit(scaled.profits[item])}, weight {weights}{more}"


def solve(options: Namespace) -> int:
    problem = load(options.source, **_reading(options))
    algorithm, params = options.algorithm, {}
    if algorithm and options.config_dir:
        algorithm, params = import_module("hstl.runners.commands").configured(algorithm, [], options.config_dir)
    limits = {"seed": options.seed, "budget": options.budget, "time_limit": options.time_limit}
    result = solving.solve(problem, algorithm, **limits, **params)
    if options.json:
        keys = ("profit", "selected", "loads", "feasible", "bound", "proven_optimal")
        answer = {key: getattr(result, key) for key in keys}
        answer["bound"] = None if result.bound == math.inf else result.bound
        answer |= {"optimal_by_highs": True} if result.optimal_by_highs else {}
        print(json.dumps(answer | ({"names": _names(problem, result)} if problem.item_names else {})))
    else:
        _describe(problem, result)
    return 0


def _names(problem: Problem, result: Result) -> list[str]:
    labels = problem.item_names
    return [labels[item] if labels and labels[item] else f"#{item}" for item in result.selected]


def _describe(problem: Problem, result: Result) -> None:
    if not result.feasible:
        verdict = (
            f"INFEASIBLE, {result.violation} above capacity in all"
            if problem.is_plain
            else f"INFEASIBLE by {result.violation}"
        )
    elif result.proven_optimal:
        verdict = "proven optimal"
    elif result.bound == math.inf:
        verdict = "not proven optimal, and no bound is known"
    elif result.bound == result.profit and not problem.is_plain:
        verdict = "optimal, if its kind's own code is right to say so"
    else:
        gap = (result.bound - result.profit) / (abs(result.bound) or abs(result.profit) or 1)
        verdict = f"not proven optimal: the optimum is at most {result.bound}, so this is within {100 * gap:.3g}%"
        verdict = f"optimal by HiGHS, but {verdict}" if result.optimal_by_highs else verdict
    print(f"{printable(problem.name)}: profit {result.profit}, {verdict}")
    capacities = problem.describe().get("capacities", [])
    for number, (load_, capacity) in enumerate(zip(result.loads, capacities, strict=True), 1):
        share = f" ({load_ / capacity:.1%})" if capacity else ""
        print(f"constraint {number}: {load_} of {capacity}{share}")
    names = _names(problem, result)
    shown = printable(", ".join(names[:_ITEMS_SHOWN]))
    more = f", and {len(names) - _ITEMS_SHOWN} more (--json lists all)" if len(names) > _ITEMS_SHOWN else ""
    counted = "" if problem.item_names else ", counted from 0"
    print(f"{len(names)} of {problem.items} items packed{counted}: {shown or 'none'}{more}")
