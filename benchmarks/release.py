"""This checkout against an earlier release, in turns on one core.

python benchmarks/release.py REVISION [evaluations] [paper] [copy] [cold] [rivals] [report] [edit]
"""

import contextlib
import ctypes
import functools
import itertools
import json
import os
import re
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from common import ROOT, compiled_copy_of_hstl, show, sized

REPEATS = sized(3, 1)
PR_SET_CHILD_SUBREAPER = 36
RELEASED = Path("source")  # Its plug-ins run on both.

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


PAPER = """
import json, sys, hstl
from hstl.problems.builtin import BUILT_IN_PROBLEMS
results = [hstl.solve(hstl.load(problem), name) for name in sys.argv[1:] for problem in BUILT_IN_PROBLEMS]
print(json.dumps([sum(result.seconds for result in results), [result.selected for result in results]]))
"""
COPY = """
import json, sys, hstl
sys.path.append(".")
from copy_of_hstl import HSTL
result = hstl.solve(hstl.generate("uncorrelated", int(sys.argv[1])), HSTL, budget=int(sys.argv[2]))
print(json.dumps([1e6 * result.seconds / result.evaluations, result.selected]))
"""
COMPILING = """
import json, sys, time, hstl
sys.path.append(".")
import mine
problem = hstl.generate("uncorrelated", 50)
hstl.solve(problem, "hs", budget=1)
started = time.process_time()
result = hstl.solve(problem, getattr(mine, sys.argv[1]), budget=100)
print(json.dumps([time.process_time() - started, result.selected]))
"""
TRIVIAL = """
import hstl
class Trivial(hstl.Algorithm):
    @hstl.compiled
    def search(self, evaluate, rng):
        while evaluate.remaining:
            evaluate(rng.random(evaluate.problem.items) < 0.5)
"""
SMALL_SWEEP = [
    "+algorithm.mine._target_=mine.WOA",
    "algorithms=[mine,hstl,ga]",
    "problems=[kp11-like,kp12-like,kp13-like]",
]
SMALL_SWEEP += ["seeds=10", "budget=5000"]
HEADINGS = ["release", "now", "ratio", "same solution"]


class Version(NamedTuple):
    import_path: str

    def python(self, *arguments, **environment):
        environment = os.environ | {"PYTHONPATH": self.import_path, "OPENBLAS_NUM_THREADS": "1"} | environment
        return subprocess.run(
            [sys.executable, "-P", *arguments], env=environment, capture_output=True, check=True
        ).stdout

    def microseconds(self, *case):
        return json.loads(self.python("-c", MICROSECONDS, json.dumps(case)))


def install(source, target):
    """Both versions come from pip, so that both have their bytecode."""
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", f"--target={target}", source.absolute()]
    subprocess.run(pip, check=True, capture_output=True)
    return Version(f"{Path(target).absolute()}:{(source / 'examples').absolute()}")


def both_versions(revision):
    RELEASED.mkdir()
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", revision])
    subprocess.run(["tar", "-x", "-C", RELEASED], input=archive, check=True)
    shutil.copytree(ROOT, "checkout", ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "tests"))
    return install(RELEASED, "old"), install(Path("checkout"), "new")


def evaluations(old, new):
    cases = [(name, {}, items, 20_000) for name in ("Annealing", "SwapRule", "sa") for items in (100, 1000, 10_000)]
    cases += [("ga", {}, 10_000, 100_000), ("hstl", {"repair": "greedy"}, 10_000, None)]
    rows = []
    for case in cases:
        name, params, items, _ = case
        label = " ".join([name, *(f"{key}={value}" for key, value in params.items())])
        rows.append([label, f"{items:,}", *in_turns(old, new, lambda version, case=case: version.microseconds(*case))])
    show("Microseconds an evaluation", ["algorithm", "items", *HEADINGS], rows)


def in_turns(old, new, measure):
    """`measure` gives a cost and a result. Returns the cells of both costs, their ratio, and whether results agree."""
    turns = [(measure(old), measure(new)) for _ in range(REPEATS)]
    slow, fast = (statistics.median(cost for cost, _ in side) for side in zip(*turns, strict=True))
    agree = "" if turns[0][0][1] is None else "yes" if all(a[1] == b[1] for a, b in turns) else "NO"
    return [f"{slow:.3g}", f"{fast:.3g}", f"{slow / fast:.2f}", agree]


def paper(old, new):
    """The searches of `experiment=paper`, for one seed of its 30."""
    names = sized(["hs", "nghs", "ehs", "iths", "hstl"], ["nghs"])
    rows = [
        [" ".join(some), *in_turns(old, new, lambda version, some=some: json.loads(version.python("-c", PAPER, *some)))]
        for some in (*([name] for name in names), names)
    ]
    show("Seconds of search on the paper's 13 problems", ["algorithms", *HEADINGS], rows)


def copy(old, new):
    Path("copy_of_hstl.py").write_text(compiled_copy_of_hstl(RELEASED))

    def compiling(version):
        with tempfile.TemporaryDirectory() as cache:
            started = time.perf_counter()
            _, packing = json.loads(version.python("-c", COPY, "10", "1", HSTL_CACHE_DIR=cache))
            return time.perf_counter() - started, packing

    rows = [["seconds to start and compile", *in_turns(old, new, compiling)]]
    for size in (("100", "50000"), ("1000", "50000"), ("10000", "10000")):
        cells = in_turns(old, new, lambda version, size=size: json.loads(version.python("-c", COPY, *size)))
        rows.append([f"µs an evaluation, {int(size[0]):,} items", *cells])
    show("A compiled copy of hstl.py", ["", *HEADINGS], rows)


def cold(old, new):
    def seconds(version):
        with tempfile.TemporaryDirectory() as folder:
            started = time.perf_counter()
            version.python("-m", "hstl", "run", f"out={folder}/out", HSTL_CACHE_DIR=folder)
            return time.perf_counter() - started

    slow, fast = map(statistics.median, zip(*((seconds(old), seconds(new)) for _ in range(REPEATS)), strict=True))
    row = [f"{slow:.1f}", f"{fast:.1f}", f"{slow / fast:.2f}"]
    show("Seconds for `hstl run` with an empty cache, on all cores", ["release", "now", "ratio"], [row])


def rivals(old, new):
    rows = []
    for name, items in ((name, items) for name in ("bpso", "bgwo", "woa") for items in (1000, 10_000)):
        cells = in_turns(old, new, lambda version, case=(name, {}, items, 10_000): version.microseconds(*case))
        rows.append([name, f"{items:,}", *cells])
    show("Microseconds an evaluation", ["algorithm", "items", *HEADINGS], rows)


def edit(old, new):
    """CPU seconds of a whole command, on one core. All the processes that it starts count."""
    ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1)  # Workers that outlive their parent become ours.
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    sources = {
        "trivial": (TRIVIAL, "Trivial"),
        "swarm": ((RELEASED / "hstl/algorithms/woa.py").read_text(), "WOA"),
        "copy of HSTL": (compiled_copy_of_hstl(RELEASED), "HSTL"),
    }
    edits = itertools.count()

    def cpu_seconds(version, *arguments):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        answer = version.python(*arguments, HSTL_CACHE_DIR=str(Path("cache").absolute()))
        with contextlib.suppress(ChildProcessError):
            while True:
                os.wait()
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, answer

    def edited(source):
        """With a new constant in its compiled method."""
        changed, count = re.subn(r"(compiled\n    def .*\n)", rf"\1        edit = {next(edits)}.5\n", source)
        assert count
        Path("mine.py").write_text(changed)

    def compiling(version, source, name):
        edited(source)
        return json.loads(cpu_seconds(version, "-B", "-c", COMPILING, name)[1])

    def sweep(version, is_new):
        edited(sources["swarm"][0])
        folder = f"out-{version is old}"
        if is_new:
            shutil.rmtree(folder, ignore_errors=True)
        return cpu_seconds(version, "-B", "-m", "hstl", "run", *SMALL_SWEEP, f"out={folder}")[0], None

    def report(version):
        folder = f"quick-{version is old}"
        if not Path(folder).exists():
            version.python("-m", "hstl", "run", "experiment=quick", f"out={folder}", "report=false")
        shutil.rmtree(f"{folder}/report", ignore_errors=True)
        return cpu_seconds(version, "-m", "hstl", "report", folder)[0], None

    tasks = {
        f"compile again: {label}": functools.partial(compiling, source=s, name=n) for label, (s, n) in sources.items()
    }
    tasks["edit the swarm, sweep into a new folder, and report"] = functools.partial(sweep, is_new=True)
    tasks["the same, into the folder of the last edit"] = functools.partial(sweep, is_new=False)
    tasks["`hstl report` on experiment=quick"] = report
    rows = []
    for label, task in tasks.items():
        task(old), task(new)  # Before the edit.
        rows.append([label, *in_turns(old, new, task)])
    show("CPU seconds", ["", *HEADINGS], rows)


def report(old, new):
    """What the report adds to a small sweep, with all cores."""

    def added(version):
        grid = ["-m", "hstl", "run", "experiment=quick", f"out=reported-{version is old}"]
        shutil.rmtree(f"reported-{version is old}/report", ignore_errors=True)
        moments = [time.perf_counter()]
        for is_wanted in (False, True):
            version.python(*grid, f"report={is_wanted}")
            moments.append(time.perf_counter())
        return (moments[2] - moments[1]) - (moments[1] - moments[0]), None

    added(old), added(new)  # These make the runs.
    show("Seconds", ["", *HEADINGS], [["the report after experiment=quick", *in_turns(old, new, added)]])


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    parts = {part.__name__: part for part in (evaluations, paper, copy, cold, rivals, report, edit)}
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        versions = both_versions(sys.argv[1])
        for name in sys.argv[2:] or parts:
            parts[name](*versions)
