"""Novel global harmony search (Zou and others, 2010): the paper's Algorithm 2."""

from typing import TYPE_CHECKING

import numpy as np

from hstl.algorithms.base import parameter
from hstl.algorithms.draws import redraw
from hstl.algorithms.harmony import MAX_HMS, HarmonySearch, Memory
from hstl.arrays import Floats
from hstl.engines.evaluator import Score
from hstl.problems.problem import Scaled

if TYPE_CHECKING:
    from hstl.engines.compiled.setup import Setup


class NGHS(HarmonySearch):
    """Move the worst harmony towards the best, mutate it, and keep it even if it is worse."""

    hms: int = parameter(5, 1, MAX_HMS)
    mutations: float = parameter(2.0, 0)

    def improvise(self, memory: Memory, rng: np.random.Generator, progress: float) -> Floats:
        worst = memory.worst
        reflection = np.clip(2 * memory.best - worst, 0, 1)
        new = worst + rng.random(memory.items) * (reflection - worst)
        return redraw(new, rng, self.mutations / memory.items)

    def _replaces(self, new: Score, old: Score) -> bool:
        return True

    def _compiled(self, problem: Scaled, budget: int) -> "Setup":
        from hstl.engines.compiled import nghs

        return nghs.setup(problem, self.hms, self.repair, self.mutations)
