"""Time an evaluation against pygmo's, and against problem size. Needs `pip install '.[peers]'`.

python benchmarks/speed.py [against_pygmo] [against_size] [memory]
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import multiprocessing
import statistics
import sys
import time

import numpy as np
from common import kilobytes, show, sized

import hstl

ALGORITHMS = ("hs", "nghs", "ehs", "iths", "hstl")
REPEATS = sized(3, 1)


class Knapsack:
    """For pygmo: the lightest objective that ranks packings as ours does."""

    def __init__(self, problem):
        self.rows, self.capacity = np.vstack([problem.profits, problem.weights]), problem.capacities[0]

    def fitness(self, x):
        profit, load = self.rows @ x
        return [load - self.capacity if load > self.capacity else -profit]

    def get_bounds(self):
        return [0] * self.get_nix(), [1] * self.get_nix()

    def get_nix(self):
        return self.rows.shape[1]


def pygmo_microseconds(problem, seed):
    import pygmo

    # Its cost is the same at every step, and a whole run at 10,000 items would take minutes.
    evaluations = min(500 * problem.items, 50_000_000 // problem.items)
    population = pygmo.population(Knapsack(problem), 10, seed=seed)
    started = time.perf_counter()
    pygmo.algorithm(pygmo.ihs(gen=evaluations, phmcr=0.99, seed=seed)).evolve(population)
    return 1e6 * (time.perf_counter() - started) / evaluations


def microseconds(problem, algorithm, seed=0, **options):
    result = hstl.solve(problem, algorithm, seed=seed, **options)
    return 1e6 * result.seconds / result.evaluations


def against_pygmo():
    rows = []
    numpy_engine = {"engine": "numpy", "budget": 10_000}
    for items, options in ((100, {}), (1000, {}), (10_000, {}), (10_000, numpy_engine)):
        problem = hstl.generate("uncorrelated", items)
        # Taking turns keeps the ratios fair on a machine whose speed drifts.
        rounds = [
            [pygmo_microseconds(problem, seed), *(microseconds(problem, name, seed, **options) for name in ALGORITHMS)]
            for seed in range(REPEATS)
        ]
        peer, *ours = map(statistics.median, zip(*rounds, strict=True))
        cells = [f"{each:.3g} ({peer / each:,.{1 if options else 0}f}x)" for each in ours]
        rows.append([f"{items:,}", options.get("engine", "compiled"), f"{peer:.3g}", *cells])
    show("Microseconds an evaluation, and pygmo's time over ours", ["items", "engine", "pygmo", *ALGORITHMS], rows)


def against_size():
    sizes = sized(((10_000, 1), (100_000, 1), (1_000_000, 1), (10_000, 30), (100_000, 30)), [(100, 1)])
    problems = [hstl.generate("uncorrelated" if m == 1 else "chu_beasley", n, constraints=m) for n, m in sizes]
    rounds = [
        [[1000 * microseconds(p, name, seed, budget=10_000) / p.weights.size for name in ALGORITHMS] for p in problems]
        for seed in range(REPEATS)
    ]
    rows = [
        [f"{items:,}", constraints, *(f"{cost:.3f}" for cost in costs)]
        for (items, constraints), costs in zip(sizes, np.median(rounds, axis=0), strict=True)
    ]
    show("Nanoseconds an evaluation, for each item and constraint", ["items", "constraints", *ALGORITHMS], rows)


def added_megabytes(budget):
    for name in ALGORITHMS:
        hstl.solve(hstl.load("kp1"), name)
    idle = kilobytes("VmRSS")
    for name in ALGORITHMS:
        hstl.solve(hstl.generate("uncorrelated", 100_000), name, budget=budget)
    return (kilobytes("VmHWM") - idle) / 1024


def memory():
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as fresh:
        rows = [
            [f"{budget:,}", f"{fresh.apply(added_megabytes, [budget]):.0f}"] for budget in sized((1000, 500_000), [10])
        ]
    show("Peak memory that runs on 100,000 items add to an idle process", ["budget", "MB"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (against_pygmo, against_size, memory)}
    for name in sys.argv[1:] or parts:
        parts[name]()
