"""The exact solver for one constraint, against an earlier release, in turns on one core with ten seconds a problem.

python benchmarks/exact.py REVISION [pisinger] [generated] [published]

`published` needs Jooken's instances and `hard.tsv` in HSTL_TEST_DATA/instances.
"""

import csv
import itertools
import json
import os
import random
import statistics
import sys
import tempfile
from pathlib import Path

from common import show, sized
from release import both_versions

import hstl
from hstl.problems.generators import GENERATORS

SOLVE = """
import json, resource, sys, time, hstl
from hstl.exact.reference import find_reference
warm_up, problem = (hstl.Problem(*numbers).scaled for numbers in json.load(open(sys.argv[1])))
find_reference(warm_up, 0.5)  # So that compiled code is loaded.
started = time.perf_counter()
found = find_reference(problem, 10)
seconds, peak = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
print(json.dumps({"seconds": seconds, "proven": found.proven, "value": found.value, "bound": found.bound, "GB": peak}))
"""
HEADINGS = ["problems", "count", "proven, release", "proven, now", "median s, release", "median s, now"]
HEADINGS += ["most s, release", "most s, now", "most GB, now"]


def row(title, problems, versions):
    def numbers(problem):
        return [each.tolist() for each in (problem.scaled.profits, problem.scaled.weights, problem.scaled.capacities)]

    turns = []
    for problem in problems:
        Path("problems.json").write_text(json.dumps([numbers(hstl.generate("jooken", 400)), numbers(problem)]))
        turns.append([json.loads(version.python("-c", SOLVE, "problems.json")) for version in versions])
        assert max(each["value"] for each in turns[-1]) <= min(each["bound"] for each in turns[-1]), problem.name
    sides = list(zip(*turns, strict=True))
    cells = [title, len(turns), *(sum(each["proven"] for each in side) for side in sides)]
    for summary in (statistics.median, max):
        cells += [f"{summary([each['seconds'] for each in side]):.2f}" for side in sides]
    return [*cells, f"{max(each['GB'] for each in sides[-1]):.2f}"]


def pisinger(versions):
    def problems(name):
        return [hstl.generate(name, 10_000, max_weight=10_000, tightness=share) for share in (0.2, 0.5, 0.8)]

    return [row(name, problems(name), versions) for name in GENERATORS if name not in ("jooken", "chu_beasley")]


def generated(versions):
    """60 settings of the 3,240 in Jooken's set."""
    axes = {"items": sized(range(400, 1201, 200), [40]), "capacity": (10**6, 10**8, 10**10), "groups": (2, 6, 10, 14)}
    axes |= {"small_share": (0.1, 0.2, 0.3), "epsilon": (0, 1e-5, 1e-4, 1e-3, 0.01, 0.1), "noise": (100, 200, 300)}
    settings = random.Random(0).sample(list(itertools.product(*axes.values())), sized(60, 1))
    return [
        row("jooken", [hstl.generate("jooken", **dict(zip(axes, each, strict=True))) for each in settings], versions)
    ]


def published(versions):
    folder = Path(os.environ["HSTL_TEST_DATA"], "instances")
    listed = csv.DictReader((folder / "hard.tsv").read_text().splitlines(), delimiter="\t")
    problems = [hstl.load(folder / each["file"], layout="n [_ profit weight] capacity") for each in listed]
    return [row("Jooken's own files", problems, versions)]


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    parts = {part.__name__: part for part in (pisinger, generated, published)}
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        both = both_versions(sys.argv[1])
        for name in sys.argv[2:] or parts:
            show(name, HEADINGS, parts[name](both))
