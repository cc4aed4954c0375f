"""core_tabu, HiGHS, CP-SAT and `solve` against the published values, with one thread each.

python benchmarks/multidimensional.py [--every N] FILE ...

The files are Chu and Beasley's or Glover and Kochenberger's. The solvers take every N-th instance of a file.
CP-SAT needs `pip install '.[peers]'`.
"""

import argparse
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from common import known_value, show, sized
from joblib import Parallel, delayed

import hstl
from hstl.algorithms import CoreTabu
from hstl.engines.run import run
from hstl.evaluation.clock import Allowance
from hstl.exact.highs import highs_model, run_highs

SECONDS, SMALL_SECONDS, SMALL_WEIGHTS = 10, sized(1, 0.1), 1000

# In a process of its own, because OR-Tools carries another HiGHS, which clashes with highspy's.
CP_SAT = """
import ast, sys
from ortools.sat.python import cp_model
profits, weights, capacities, seconds = ast.literal_eval(sys.stdin.read())
model, solver = cp_model.CpModel(), cp_model.CpSolver()
packed = [model.new_bool_var("") for _ in profits]
for row, capacity in zip(weights, capacities):
    model.add(cp_model.LinearExpr.weighted_sum(packed, row) <= capacity)
model.maximize(cp_model.LinearExpr.weighted_sum(packed, profits))
solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, seconds
print(round(solver.objective_value) if solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE) else 0)
"""


def seconds_for(problem):
    return SMALL_SECONDS if problem.weights.size <= SMALL_WEIGHTS else SECONDS


def core_tabu(problem):
    return run(problem, CoreTabu(), "compiled", Allowance(None, seconds_for(problem)), 0).profit


def highs(problem):
    options = {"time_limit": float(seconds_for(problem)), "mip_rel_gap": 0.0, "presolve": "choose"}
    solver = highs_model(problem.profits, problem.weights, problem.capacities, whole=True, **options)
    run_highs(solver)
    return round(solver.getInfo().objective_function_value)


def cp_sat(problem):
    given = repr([*(each.tolist() for each in problem.scaled[:3]), seconds_for(problem)])
    return int(subprocess.check_output([sys.executable, "-c", CP_SAT], input=given, text=True))


def each_of(solver, problems):
    return Parallel(-1)(map(delayed(solver), problems))


def summary(problems, profits):
    gaps = 100 * (1 - np.array(profits) / [known_value(problem) for problem in problems])
    return f"{gaps.mean():.4f} ({(gaps <= 0).sum()} of {len(gaps)})"


def row(file, every):
    problems = hstl.load_all(file)
    ours, sample = each_of(core_tabu, problems), problems[::every]
    cells = [summary(problems, ours), summary(sample, ours[::every])]
    cells.append(summary(sample, each_of(highs, sample)))
    cells.append(summary(sample, each_of(cp_sat, sample)) if find_spec("ortools") else "not installed")
    if seconds_for(problems[0]) == SMALL_SECONDS:
        solved = each_of(hstl.solve, problems)
        proven = [each for each in solved if each.proven_optimal]
        assert all(r.bound >= known_value(p) for p, r in zip(problems, solved, strict=True))
        cells.append(f"{len(proven)} in a median of {np.median([each.seconds for each in proven]):.1f} s")
    else:
        cells.append("")
    print(file.stem, cells, file=sys.stderr, flush=True)
    return [file.stem, seconds_for(problems[0]), *cells]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("files", nargs="+", type=Path)
    given = parser.parse_args()
    headings = ["set", "seconds", "core_tabu", "on the sample", "HiGHS", "CP-SAT", "solve proves"]
    show("Mean gap in percent (and how many were reached)", headings, [row(file, given.every) for file in given.files])
