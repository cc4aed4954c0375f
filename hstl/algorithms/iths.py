"""Intelligent tuned harmony search (Yadav and others, 2012): the paper's Algorithm 3."""

from typing import TYPE_CHECKING

import numpy as np

from hstl.algorithms.base import probability
from hstl.algorithms.harmony import HarmonySearch, Memory, chosen, redraw
from hstl.arrays import Floats
from hstl.problems.problem import Scaled

if TYPE_CHECKING:
    from hstl.engines.compiled.setup import Setup


class ITHS(HarmonySearch):
    """Harmony search that pitches values from its better and its worse half differently."""

    hmcr: float = probability(0.99)
    par_max: float = probability(0.33)
    par_min: float = probability(0.33)

    def improvise(self, memory: Memory, rng: np.random.Generator, progress: float) -> Floats:
        par = self.par_max - (self.par_max - self.par_min) * progress  # Equation 9
        profits = [score._scaled_profit for score in memory.scores]
        total = sum(profits)
        in_group_a = np.array([profit * memory.size >= total for profit in profits])
        best, worst = memory.best, memory.worst

        sources = rng.integers(memory.size, size=memory.items)
        new = memory._pick(sources, np.arange(memory.items))
        pitched = chosen(rng, memory.items, par)
        from_a = in_group_a[sources[pitched]]
        a, b = pitched.compress(from_a), pitched.compress(~from_a)

        heads = rng.random(len(a)) < 0.5
        new[a] = best[a] - rng.random(len(a)) * (heads * (best[a] - new[a]) + ~heads * (worst[a] + new[a]))
        new[b] += rng.random(len(b)) * (best[rng.integers(memory.items, size=len(b))] - new[b])
        return redraw(new, rng, 1 - self.hmcr)

    def _compiled(self, problem: Scaled, budget: int) -> "Setup":
        from hstl.engines.compiled import iths

        return iths.setup(problem, budget, self.hms, self.repair, self.hmcr, self.par_max, self.par_min)
