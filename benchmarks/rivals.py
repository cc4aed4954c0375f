"""Time an evaluation of the rivals, and of mealpy's forms of them with a transfer function.

pip install --no-deps mealpy==3.0.3 tqdm    (it asks for NumPy 1, but runs on NumPy 2)
python benchmarks/rivals.py
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import statistics
import time

import numpy as np
from common import show, sized
from mealpy import GWO, PSO, SCA, WOA, TransferBinaryVar

import hstl

# With mealpy's name for the transfer function, and our parameters.
S2 = {"transfer": "s2", "rule": "standard", "repair": "none"}
PEERS = {
    "bpso": (PSO.OriginalPSO, "vstf_04", {}),
    "bgwo": (GWO.OriginalGWO, "vstf_04", {}),
    "woa": (WOA.OriginalWOA, "sstf_02", S2),
    "sca": (SCA.DevSCA, "sstf_02", S2),
}
POPULATION, EVALUATIONS, REPEATS = sized((30, 3000, 5), (30, 60, 1))


def peer_microseconds(optimiser, transfer, problem, seed):
    rows, calls = np.vstack([problem.profits, problem.weights]), 0

    def objective(x):
        nonlocal calls
        calls += 1
        profit, load = rows @ x
        return problem.capacities[0] - load if load > problem.capacities[0] else profit

    bounds = TransferBinaryVar(n_vars=problem.items, tf_func=transfer)
    task = {"obj_func": objective, "bounds": bounds, "minmax": "max", "log_to": None}
    started = time.perf_counter()
    optimiser(epoch=EVALUATIONS // POPULATION, pop_size=POPULATION).solve(task, seed=seed)
    return 1e6 * (time.perf_counter() - started) / calls


def microseconds(name, params, problem, seed):
    result = hstl.solve(problem, name, seed=seed, budget=EVALUATIONS, **params)
    return 1e6 * result.seconds / result.evaluations


def main():
    problems, rows = [hstl.generate("uncorrelated", items) for items in sized((100, 1000, 10_000), [20])], []
    for name, (optimiser, transfer, params) in PEERS.items():
        rows.append([name, optimiser.__name__])
        for problem in problems:
            turns = [
                (peer_microseconds(optimiser, transfer, problem, seed), microseconds(name, params, problem, seed))
                for seed in range(REPEATS)
            ]
            peer, ours = map(statistics.median, zip(*turns, strict=True))
            rows[-1].append(f"{ours:.3g} ({peer / ours:.0f}x)")
    show(
        "Microseconds an evaluation, and mealpy's time over that", ["ours", "mealpy's", "100", "1,000", "10,000"], rows
    )


if __name__ == "__main__":
    main()
