"""What `@hstl.compiled` gains: the same source in the interpreter and compiled, in turns on one core.

python benchmarks/plugins.py
"""

import statistics
import sys
import tempfile
from pathlib import Path

from common import ROOT, compiled_copy_of_hstl, show

import hstl

SIZES, SEEDS, BUDGET = (100, 1000, 10_000), range(3), 20_000


def cell(algorithm, items):
    problem, times = hstl.generate("uncorrelated", items), {"compiled": [], "numpy": []}
    for seed in SEEDS:
        results = [hstl.solve(problem, algorithm, seed=seed, budget=BUDGET, engine=engine) for engine in times]
        assert results[0].selected == results[1].selected
        for result in results:
            times[result.engine].append(1e6 * result.seconds / result.evaluations)
    fast, slow = map(statistics.median, times.values())
    return f"{fast:.3g} ({slow / fast:.0f}x)"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "copy_of_hstl.py").write_text(compiled_copy_of_hstl())
        sys.path += [folder, str(ROOT / "examples")]
        from annealing import Annealing
        from copy_of_hstl import HSTL
        from swap_rule import SwapRule

        algorithms = {"a copy of hstl.py": HSTL, "swap_rule.py": SwapRule, "annealing.py": Annealing, "sa": "sa"}
        rows = [[name, *(cell(algorithm, items) for items in SIZES)] for name, algorithm in algorithms.items()]
    show("Microseconds an evaluation, and the interpreter's time over that", ["", *(f"{n:,}" for n in SIZES)], rows)
