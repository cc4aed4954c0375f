"""`bde` against the means that its paper gives for Chu and Beasley's mknapcb4.

python benchmarks/nmbde.py TABLE MKNAPCB4 [RUNS]

TABLE is tab-separated, with a row an instance, in the file's order, and the columns mean and evaluations.
"""

import csv
import statistics
import sys
from pathlib import Path

from common import known_value, show
from joblib import Parallel, delayed

import hstl

SETTINGS = {"its paper's": {"population": None, "repair": "priced"}, "our defaults": {}}


def mean_profit(problem, budget, runs, params):
    return statistics.fmean(hstl.solve(problem, "bde", seed=s, budget=budget, **params).profit for s in range(runs))


def main(table, instances, runs="5"):
    rows, problems = (
        list(csv.DictReader(Path(table).read_text().splitlines(), delimiter="\t")),
        hstl.load_all(instances),
    )

    def gaps(means):
        return [100 * (1 - mean / known_value(each)) for mean, each in zip(means, problems, strict=True)]

    theirs = gaps(float(row["mean"]) for row in rows)
    lines = [["published", f"{statistics.fmean(theirs):.3f}", ""]]
    for name, params in SETTINGS.items():
        jobs = zip(problems, (int(row["evaluations"]) for row in rows), strict=True)
        ours = gaps(Parallel(-1)(delayed(mean_profit)(*job, int(runs), params) for job in jobs))
        lines.append([name, f"{statistics.fmean(ours):.3f}", f"{statistics.correlation(ours, theirs):.2f}"])
    show(f"Over {len(problems)} instances, with {runs} runs each", ["setting", "mean gap %", "correlation"], lines)


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) in (3, 4) else sys.exit(__doc__)
