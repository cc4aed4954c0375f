"""What `@hstl.compiled` gains: the same source in the interpreter and compiled, in turns on one core.

python benchmarks/plugins.py
"""

import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import ROOT, compiled_copy_of_hstl, show, sized

import hstl

SIZES, SEEDS, BUDGET = sized(((100, 1000, 10_000), range(3), 20_000), ([20], [0], 50))


class ArraySwarm(hstl.Algorithm):
    """A particle swarm as most people write it: whole arrays, and NumPy's own exp."""

    @hstl.compiled
    def search(self, evaluate, rng):
        bits = rng.random((30, evaluate.problem.items)) < 0.5
        speeds, bests, scores = np.zeros(bits.shape), bits * 1.0, evaluate.many(bits)
        while evaluate.remaining:
            for k in range(len(bits)):
                leader, own = bests[np.argmax(scores)], bits[k] * 1.0
                pull = rng.random(len(own)) * (bests[k] - own) + rng.random(len(own)) * (leader - own)
                speeds[k] = np.clip(0.9 * speeds[k] + 2 * pull, -6, 6)
                bits[k] = rng.random(len(own)) < 1 / (1 + np.exp(-speeds[k]))
                score = evaluate(bits[k])
                if score > scores[k]:
                    bests[k], scores[k] = bits[k] * 1.0, score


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
        algorithms |= {"woa": "woa", "a swarm in whole arrays": ArraySwarm}
        rows = [[name, *(cell(algorithm, items) for items in SIZES)] for name, algorithm in algorithms.items()]
    show("Microseconds an evaluation, and the interpreter's time over that", ["", *(f"{n:,}" for n in SIZES)], rows)
