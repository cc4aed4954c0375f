"""Both engines against a table of means from an independent model of the algorithms.

python benchmarks/fidelity.py TABLE INSTANCES

TABLE is tab-separated, with the columns problem, algorithm, params (JSON), budget, runs, mean and std.
"""

import csv
import json
import math
import statistics
import sys
from pathlib import Path

from common import show, sized
from joblib import Parallel, delayed

import hstl
from hstl.algorithms import BUILT_IN_ALGORITHMS
from hstl.engines.run import run
from hstl.evaluation.clock import Allowance

RUNS = sized({"compiled": 1000, "numpy": 100}, {"compiled": 2, "numpy": 2})


def share_of_tolerance(row, engine, instances):
    """The means' difference over four standard errors plus 0.01%. Below 1 agrees."""
    problem = hstl.load(instances / row["problem"] if "/" in row["problem"] else row["problem"])
    algorithm = BUILT_IN_ALGORITHMS[row["algorithm"]](**json.loads(row["params"]))
    ours = statistics.fmean(
        run(problem, algorithm, engine, Allowance(int(row["budget"])), seed).profit for seed in range(RUNS[engine])
    )
    mean, error = float(row["mean"]), float(row["std"]) * math.sqrt(1 / RUNS[engine] + 1 / int(row["runs"]))
    return abs(ours - mean) / (4 * error + 1e-4 * mean)


def main(table, instances):
    rows = list(csv.DictReader(table.read_text().splitlines(), delimiter="\t", quoting=csv.QUOTE_NONE))
    found = {
        engine: Parallel(-1)(delayed(share_of_tolerance)(row, engine, instances) for row in rows) for engine in RUNS
    }
    lines = [
        [row["problem"], row["algorithm"], row["params"], *(f"{share:.2f}" for share in shares)]
        for row, *shares in zip(rows, *found.values(), strict=True)
    ]
    show("Share of the tolerance used", ["problem", "algorithm", "params", *RUNS], lines)
    return int(max(map(max, found.values())) > 1)


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:])) if len(sys.argv) == 3 else __doc__)
