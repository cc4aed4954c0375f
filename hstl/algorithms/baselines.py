"""The two floors that any search should clear."""

from typing import TYPE_CHECKING

import numpy as np

from hstl.algorithms.base import Algorithm, parameter
from hstl.algorithms.harmony import MAX_HMS, REPAIRS, HarmonySearch, Memory
from hstl.arrays import Floats
from hstl.engines.evaluator import Evaluator
from hstl.problems.efficiency import add_while_fit, efficiency_order
from hstl.problems.problem import Scaled

if TYPE_CHECKING:
    from hstl.engines.compiled.setup import Setup


class Greedy(Algorithm):
    """Pack items from most to least efficient. One evaluation, the same for every seed."""

    def search(self, evaluate: Evaluator, rng: np.random.Generator) -> None:
        problem = evaluate.problem._scaled
        packed = np.zeros(len(problem.profits), dtype=np.bool_)
        add_while_fit(problem, packed, efficiency_order(problem))
        evaluate(packed)


class RandomSearch(HarmonySearch):
    """Independent random packings, each cut down at random until it fits."""

    hms: int = parameter(1, 1, MAX_HMS)
    repair: str = parameter("random", choices=REPAIRS)

    def improvise(self, memory: Memory, rng: np.random.Generator, progress: float) -> Floats:
        return rng.random(memory.items)

    def _compiled(self, problem: Scaled, budget: int) -> "Setup":
        from hstl.engines.compiled import hs

        return hs.setup(problem, self.hms, self.repair, hmcr=0.0, par=0.0, bandwidths=np.zeros(self.hms + 1))
