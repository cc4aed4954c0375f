"""hstl_plus against the GA, and the exact solver in equal time, on instances with known values.

python benchmarks/quality.py INSTANCES

INSTANCES holds largescale/*, orlib/mknapcb{1,3,4}.txt and optima.tsv (file, position, best_value).
"""

import csv
import sys
from pathlib import Path

import numpy as np
from common import show
from joblib import Parallel, delayed

import hstl
from hstl.exact.reference import find_reference

SEEDS = 5


def measure(problem, known):
    """Gaps in percent and mean seconds of hstl_plus and the GA, and the exact solver's gap."""
    plus, ga = ([hstl.solve(problem, name, seed=seed) for seed in range(SEEDS)] for name in ("hstl_plus", "ga"))
    seconds = [np.mean([run.seconds for run in runs]) for runs in (plus, ga)]
    exact = problem.scaled.real_profit(find_reference(problem.scaled, seconds[0]).value)
    profits = np.array([[run.profit for run in plus], [run.profit for run in ga], [exact] * SEEDS])
    return 100 * (1 - profits / (known or hstl.solve(problem).profit)), seconds


def row(name, instances):
    gaps, seconds = map(np.array, zip(*Parallel(-1)(delayed(measure)(*each) for each in instances), strict=True))
    cells = [f"{gaps[:, at].mean():.4f} ({(gaps[:, at] <= 0).mean():.0%})" for at in range(3)]
    return [name, *cells, *(f"{each:.2f}" for each in seconds.mean(axis=0))]


def main(folder):
    listed = list(csv.DictReader((folder / "optima.tsv").read_text().splitlines(), delimiter="\t"))
    sets = {
        name: [
            (hstl.load(f"{folder / entry['file']}:{entry['position']}"), float(entry["best_value"]))
            for entry in listed
            if name in entry["file"]
        ]
        for name in ("largescale", "mknapcb1", "mknapcb4", "mknapcb3")
    }
    sets |= {name: [(hstl.load(name), None)] for name in ("kp6-like", "kp7-like", "kp8-like")}
    headings = ["set", "hstl_plus", "ga", "exact, in hstl_plus's time", "hstl_plus s", "ga s"]
    show("Mean gap in percent (and share of runs at the known value)", headings, [row(*each) for each in sets.items()])


if __name__ == "__main__":
    main(Path(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__)
