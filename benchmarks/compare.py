"""The table of `experiment=compare`, with the exact solver in hstl_plus's time; and 30 constraints.

python benchmarks/compare.py results/compare
"""

import sys

import numpy as np
from common import show
from joblib import Parallel, delayed

import hstl
from hstl.exact.reference import find_reference
from hstl.results.folder import Folder


def experiment(folder):
    summary = hstl.analyze(folder).tables["summary"].set_index(["problem", "algorithm"])
    problems, rows = {problem.name: problem for problem in Folder(folder).problems()}, []
    for name, results in summary.groupby("problem", sort=False):
        plus, problem = summary.loc[name, "hstl_plus"], problems[name]
        exact = problem.scaled.real_profit(find_reference(problem.scaled, plus["seconds"]).value)
        gaps = [*results["gap_percent"], 100 * (1 - exact / plus["reference"])]
        rows.append([name + "*" * (plus["reference"] != plus["bound"]), *(f"{gap:.3f}" for gap in gaps)])
    show("Mean gap in percent; * marks a best known reference", ["problem", *summary.index.unique(1), "exact"], rows)


def gaps_to_best(problem):
    profits = np.array(
        [[hstl.solve(problem, name, seed=seed).profit for seed in range(5)] for name in ("hstl_plus", "ga")]
    )
    return 100 * (1 - profits.mean(axis=1) / profits.max())


def thirty_constraints():
    rows = []
    for items in (100, 250, 500):
        problems = [
            hstl.generate("chu_beasley", items, constraints=30, tightness=t, seed=s)
            for t in (0.25, 0.5, 0.75)
            for s in (0, 1)
        ]
        gaps = np.mean(Parallel(-1)(map(delayed(gaps_to_best), problems)), axis=0)
        rows.append([items, *(f"{gap:.3f}" for gap in gaps)])
    show("30 constraints: mean gap in percent to the best run of either", ["items", "hstl_plus", "ga"], rows)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    experiment(sys.argv[1])
    thirty_constraints()
