"""hstl_plus against the GA at the paper's budget.

python benchmarks/quality.py INSTANCES

INSTANCES holds largescale/*, orlib/mknapcb{1,3,4}.txt and optima.tsv (file, position, best_value).
"""

import csv
import sys
from pathlib import Path

import numpy as np
from common import show, sized
from joblib import Parallel, delayed

import hstl

NAMES, SEEDS = ("hstl_plus", "ga"), sized(5, 1)


def gaps(problem, known):
    """In percent, one row an algorithm. Without a known value, to the best run of either."""
    profits = np.array([[hstl.solve(problem, name, seed=seed).profit for seed in range(SEEDS)] for name in NAMES])
    return 100 * (1 - profits / (known or profits.max()))


def row(name, instances):
    found = np.hstack(Parallel(-1)(delayed(gaps)(*each) for each in instances))
    return [name, *(f"{each.mean():.4f} ({(each <= 0).mean():.0%})" for each in found)]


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
    for problem in map(hstl.load, sized(("kp6-like", "kp7-like", "kp8-like"), ["kp3"])):
        sets[problem.name] = [(problem, hstl.solve(problem).profit)]
    for items in sized((100, 250, 500), [10]):
        sets[f"generated, 30 x {items}"] = [
            (hstl.generate("chu_beasley", items, constraints=30, tightness=tightness, seed=seed), None)
            for tightness in (0.25, 0.5, 0.75)
            for seed in (0, 1)
        ]
    show("Mean gap in percent (and share of runs at the value)", ["set", *NAMES], [row(*each) for each in sets.items()])


if __name__ == "__main__":
    main(Path(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__)
