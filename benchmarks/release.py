"""This checkout against an earlier release, in turns on one core: the examples, the greedy repair, and a cold start.

python benchmarks/release.py REVISION [evaluations] [cold]
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from common import show

ROOT = Path(__file__).resolve().parents[1]
REPEATS = 3

MICROSECONDS = """
import json, sys, hstl
from annealing import Annealing
from swap_rule import SwapRule
name, params, items, budget = json.loads(sys.argv[1])
algorithm = {"Annealing": Annealing, "SwapRule": SwapRule}.get(name, name)
problem = hstl.generate("uncorrelated", items)
hstl.solve(problem, algorithm, budget=1, **params)
result = hstl.solve(problem, algorithm, budget=budget, **params)
print(json.dumps([1e6 * result.seconds / result.evaluations, result.selected]))
"""


class Version(NamedTuple):
    import_path: str

    def python(self, *arguments, **environment):
        environment = os.environ | {"PYTHONPATH": self.import_path, "OPENBLAS_NUM_THREADS": "1"} | environment
        return subprocess.run(
            [sys.executable, "-P", *arguments], env=environment, capture_output=True, check=True
        ).stdout

    def microseconds(self, *case):
        return json.loads(self.python("-c", MICROSECONDS, json.dumps(case)))


def install(revision):
    Path("source").mkdir()
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", revision])
    subprocess.run(["tar", "-x", "-C", "source"], input=archive, check=True)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target=installed", "./source"]
    subprocess.run(pip, check=True, capture_output=True)
    return Version(f"{Path('installed').absolute()}:{Path('source/examples').absolute()}")


def evaluations(old, new):
    # Each runs the same budget in both, but for `sa`, which is set against the annealing example.
    sizes = (100, 1000, 10_000)
    cases = [(name, name, {}, items, 20_000) for name in ("Annealing", "SwapRule") for items in sizes]
    cases += [("Annealing", "sa", {}, items, 50_000) for items in sizes]
    cases += [("ga", "ga", {}, 10_000, 100_000), ("hstl", "hstl", {"repair": "greedy"}, 10_000, None)]
    rows = []
    for before, after, params, items, budget in cases:
        turns = [
            (old.microseconds(before, params, items, budget), new.microseconds(after, params, items, budget))
            for _ in range(REPEATS)
        ]
        slow, fast = (statistics.median(cost for cost, _ in side) for side in zip(*turns, strict=True))
        same = "" if before != after else "yes" if all(a[1] == b[1] for a, b in turns) else "NO"
        label = " ".join([after, *(f"{key}={value}" for key, value in params.items())])
        rows.append([label, f"{items:,}", f"{slow:.3g}", f"{fast:.3g}", f"{slow / fast:.1f}", same])
    show("Microseconds an evaluation", ["algorithm", "items", "release", "now", "ratio", "same solution"], rows)


def cold(old, new):
    def seconds(version):
        with tempfile.TemporaryDirectory() as folder:
            started = time.perf_counter()
            version.python("-m", "hstl", "run", f"out={folder}/out", HSTL_CACHE_DIR=folder)
            return time.perf_counter() - started

    slow, fast = map(statistics.median, zip(*((seconds(old), seconds(new)) for _ in range(REPEATS)), strict=True))
    row = [f"{slow:.1f}", f"{fast:.1f}", f"{slow / fast:.2f}"]
    show("Seconds for `hstl run` with an empty cache, on all cores", ["release", "now", "ratio"], [row])


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    parts = {part.__name__: part for part in (evaluations, cold)}
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        release = install(sys.argv[1])
        for name in sys.argv[2:] or parts:
            parts[name](release, Version(str(ROOT / "examples")))
