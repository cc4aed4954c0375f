"""The other kinds: `solve` against published values and HiGHS, and the cost of a run, of a flip and of pairs.

python benchmarks/kinds.py FOLDER [values] [conflicts] [demands] [numpy] [flips] [memory]

The folder has published files, in set_union/, quadratic/, conflicts*/, discounted/ and multi_demand/.
"""

import multiprocessing
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import highspy
import numpy as np
from common import ROOT, show, sized

import hstl
from hstl.results.literature import published_for

SECONDS = {"set_union": 5, "quadratic": 2, "discounted": 10, "conflicts": 10}
SEEDS = 3

MEMORY = """
import sys, hstl
from common import kilobytes
for problem in map(hstl.load, sys.argv[1:]):
    hstl.solve(problem, time_limit=1), hstl.solve(problem, "hstl", repair="fill", budget=500)
    print(kilobytes("VmRSS"), kilobytes("VmHWM"))
"""


class InNumPy(hstl.Kind):
    """Set-union's score and repair, as a user would write them without compiling."""

    profits: np.ndarray
    weights: np.ndarray
    capacity: int
    uses: np.ndarray

    def __post_init__(self):
        self.items, self.elements = len(self.profits), [np.flatnonzero(row) for row in self.uses]
        shares = self.uses @ (self.weights / np.maximum(self.uses.sum(axis=0), 1))
        self.order = np.argsort(-self.profits / shares, kind="stable")

    def score(self, packing):
        return self.profits @ packing, max(0, self.weights @ self.uses[packing].any(axis=0) - self.capacity)

    def repair(self, packing):
        unpaid, room, was_packed = self.weights.copy(), self.capacity, packing[self.order]
        for item in np.append(self.order[was_packed], self.order[~was_packed]).tolist():
            load = unpaid[self.elements[item]].sum()
            packing[item] = load <= room
            if packing[item]:
                room, unpaid[self.elements[item]] = room - load, 0


def values(folder):
    rows = []
    for kind in ("set_union", "quadratic", "discounted"):
        problems, seconds, reached, proven = hstl.load_all(folder / kind), [], 0, 0
        for problem in problems:
            for seed in range(SEEDS):
                result = hstl.solve(problem, time_limit=SECONDS[kind], seed=seed)
                if result.profit < (published := published_for(problem).profit):
                    print(f"{problem.name}, seed {seed}: {result.profit}, not {published}", flush=True)
                reached, proven = reached + (result.profit >= published), proven + result.proven_optimal
                seconds.append(result.trace_seconds[-1])
        median = f"{statistics.median(seconds):.3f}"
        rows.append([kind, SECONDS[kind], len(problems), f"{reached} of {len(seconds)}", proven, median])
    headings = ["kind", "seconds", "instances", "runs that reach it", "proven", "median seconds to the result"]
    show("Published values", headings, rows)


def by_highs(profits, rows, limits, pairs, seconds):
    solver, count = highspy.Highs(), len(pairs)
    for key, value in {"output_flag": False, "threads": 1, "time_limit": float(seconds), "mip_rel_gap": 0.0}.items():
        solver.setOptionValue(key, value)
    packed = solver.addBinaries(len(profits), obj=(-profits).tolist())
    for row, limit in zip(rows, limits, strict=True):
        solver.addConstr((packed * row).sum() <= int(limit))
    starts, ones = np.arange(0, 2 * count, 2), np.ones(2 * count)
    solver.addRows(count, np.zeros(count), np.ones(count), 2 * count, starts, np.ravel(pairs), ones)
    solver.run()
    profit = -solver.getInfo().objective_function_value
    return round(profit) if np.isfinite(profit) else None


def side_by_side(function, cases):
    """One at a time on each core."""
    with multiprocessing.get_context("fork").Pool() as pool:
        return pool.map(function, cases, 1)


def one_with_conflicts(file):
    problem, seconds = hstl.load(file), SECONDS["conflicts"]
    kind, ours = problem.kind, [hstl.solve(problem, time_limit=seconds, seed=seed).profit for seed in range(2)]
    theirs = by_highs(kind.profits, [kind.weights], [kind.capacity], kind.pairs, seconds)
    return [problem.name, problem.items, published_for(problem).profit, ours, theirs]


def conflicts(folder):
    hstl.solve(hstl.generate("conflicts", 50), time_limit=0.1)
    rows = side_by_side(one_with_conflicts, sorted(folder.glob("conflicts*/[0-9]*I*")))
    show("Conflicts", ["file", "items", "published", "hstl solve", "HiGHS"], rows)
    gaps = np.array([[100 - 100 * profit / row[2] for profit in (*row[3], row[4] or 0)] for row in rows])
    print(f"Reached {(gaps[:, :2] <= 0).sum()} of {gaps[:, :2].size}, with a mean gap of {gaps[:, :2].mean():.3f}%.")
    print(f"HiGHS reached {(gaps[:, 2] <= 0).sum()} of {len(gaps)}, with {gaps[:, 2].mean():.1f}%.")


class Demands(hstl.Kind):
    """A demand is a row of negative weights."""

    profits: np.ndarray
    rows: np.ndarray
    limits: np.ndarray

    def __post_init__(self):
        self.items = len(self.profits)

    def score(self, packing):
        return self.profits @ packing, np.maximum(self.rows @ packing - self.limits, 0).sum()

    def margins(self):
        return hstl.Margins(self.profits, self.rows, self.limits)

    @classmethod
    def read(cls, text):
        items, limited, demanded, _, *numbers = map(int, text.split())
        ends = np.cumsum([items, limited * items, limited, demanded * items])
        profits, weights, capacities, supplies, demands = np.split(np.array(numbers), ends)
        return cls(profits, np.append(weights, -supplies).reshape(-1, items), np.append(capacities, -demands))

    @classmethod
    def generate(cls, items, draw, limited=5, demanded=5):
        weights, supplies = np.split(draw(1, 1000, (limited + demanded) * items).reshape(-1, items), [limited])
        rows = np.vstack([weights, -supplies])
        return cls(
            weights.sum(axis=0) // limited - supplies.sum(axis=0) // demanded + draw(0, 500, items),
            rows,
            rows.sum(axis=1) // 2,
        )


def one_with_demands(problem):
    kind, ours = problem.kind, hstl.solve(problem, time_limit=10)
    theirs = by_highs(kind.profits, kind.rows, kind.limits, np.zeros((0, 2), int), 10)
    return [problem.name, ours.profit if ours.feasible else None, theirs, ours.bound]


def demands(folder):
    problems = hstl.load_all(folder / "multi_demand", kind=Demands)
    for items, limited, demanded in ((100, 5, 5), (100, 30, 15), (250, 10, 10), (500, 5, 2), (500, 30, 30)):
        problems.append(hstl.generate(Demands, items, limited=limited, demanded=demanded, seed=7))
    hstl.solve(problems[0], time_limit=0.1)
    show("Demands", ["problem", "hstl solve", "HiGHS", "bound"], side_by_side(one_with_demands, problems))


def microseconds(problem, algorithm, budget, **options):
    hstl.solve(problem, algorithm, budget=1, **options)
    runs = [hstl.solve(problem, algorithm, budget=budget, seed=seed, **options) for seed in range(SEEDS)]
    return statistics.median(1e6 * run.seconds / run.evaluations for run in runs), [run.selected for run in runs]


def numpy(folder):
    rows = []
    for problem in hstl.load_all(folder / "set_union" / "sukp_500_500_*"):
        for name in ("hstl", "woa"):
            fast, packings = microseconds(problem, name, 3000, repair="fill")
            slow, others = microseconds(InNumPy(**problem.data), name, 3000, repair="fill", engine="numpy")
            rows.append([problem.name, name, f"{fast:.1f}", f"{slow:.0f}", f"{slow / fast:.0f}x", packings == others])
    show("Microseconds an evaluation", ["file", "algorithm", "compiled", "NumPy", "ratio", "same runs"], rows)


def flips(_):
    rows = []
    for kind in sized(SECONDS, ["conflicts"]):
        sizes = sized((300, 3000, 9000), (30,))
        keys = [{} if kind == "discounted" else {"density": 10 / items} for items in sizes]
        problems = [hstl.generate(kind, items, **each) for items, each in zip(sizes, keys, strict=True)]
        rows.append(
            [kind, *(f"{microseconds(each, 'sa', sized(2_000_000, 100), start='greedy')[0]:.3f}" for each in problems)]
        )
    show("Microseconds an evaluation of sa, where an item touches ten others", ["kind", *sizes], rows)


def memory(_):
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("small", "large")]
        for file, items in zip(files, (100, sized(10_000, 200)), strict=True):
            kind = hstl.generate("conflicts", items, density=0.02).kind
            rows = [[items, len(kind.pairs), kind.capacity], kind.profits, kind.weights, *(kind.pairs + 1).tolist()]
            file.write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))
        for _ in ("to compile", "to measure"):
            printed = subprocess.check_output([sys.executable, "-c", MEMORY, *files], cwd=ROOT / "benchmarks")
    idle, _, held, peak = (int(each) / 1024 for each in printed.split())
    row = [len(kind.pairs), f"{idle:.0f}", f"{held - idle:.0f}", f"{peak - idle:.0f}"]
    show("MB to read and solve 10,000 items", ["pairs", "idle", "more, at the end", "more, at the peak"], [row])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (values, conflicts, demands, numpy, flips, memory)}
    for name in sys.argv[2:] or parts:
        parts[name](Path(sys.argv[1]))
