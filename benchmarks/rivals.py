"""Time an evaluation of the rivals, and of mealpy's particle swarm and grey wolf with a transfer function.

pip install --no-deps mealpy==3.0.3 tqdm    (it asks for NumPy 1, but runs on NumPy 2)
python benchmarks/rivals.py
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import statistics
import time

import numpy as np
from common import show
from mealpy import GWO, PSO, TransferBinaryVar

import hstl

PEERS = {"bpso": PSO.OriginalPSO, "bgwo": GWO.OriginalGWO}
POPULATION, EVALUATIONS, REPEATS = 30, 3000, 3


def peer_microseconds(optimiser, problem, seed):
    rows, calls = np.vstack([problem.profits, problem.weights]), 0

    def objective(x):
        nonlocal calls
        calls += 1
        profit, load = rows @ x
        return problem.capacities[0] - load if load > problem.capacities[0] else profit

    bounds = TransferBinaryVar(n_vars=problem.items, tf_func="vstf_04")
    task = {"obj_func": objective, "bounds": bounds, "minmax": "max", "log_to": None}
    started = time.perf_counter()
    optimiser(epoch=EVALUATIONS // POPULATION, pop_size=POPULATION).solve(task, seed=seed)
    return 1e6 * (time.perf_counter() - started) / calls


def microseconds(name, problem, seed):
    result = hstl.solve(problem, name, seed=seed, budget=EVALUATIONS)
    return 1e6 * result.seconds / result.evaluations


def main():
    rows = []
    for items in (100, 1000, 10_000):
        problem, row = hstl.generate("uncorrelated", items), [f"{items:,}"]
        for name, optimiser in PEERS.items():
            turns = [(peer_microseconds(optimiser, problem, s), microseconds(name, problem, s)) for s in range(REPEATS)]
            peer, ours = map(statistics.median, zip(*turns, strict=True))
            row += [f"{peer:,.0f}", f"{ours:.3g} ({peer / ours:.1f}x)"]
        rows.append(row)
    show("Microseconds an evaluation", ["items", "mealpy's PSO", "bpso", "mealpy's GWO", "bgwo"], rows)


if __name__ == "__main__":
    main()
