"""Intelligent tuned harmony search (Yadav and others, 2012): the paper's Algorithm 3."""

from typing import TYPE_CHECKING

import numpy as np

from hstl.algorithms.base import probability
from hstl.algorithms.draws import chosen, indices, redraw, split
from hstl.algorithms.harmony import HarmonySearch, Memory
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
        best = memory.best

        sources = indices(rng, memory.size, memory.items)
        new = memory._pick(sources, memory._columns)
        pitched = chosen(rng, memory.items, par)
        from_a = in_group_a.take(sources.take(pitched))
        a, b = pitched.compress(from_a), pitched.compress(~from_a)
        first, second = split(rng, a, 0.5)

        top = best.take(first)
        new[first] = top - rng.random(len(first)) * (top - new.take(first))
        new[second] = best.take(second) - rng.random(len(second)) * (memory.worst.take(second) + new.take(second))
        own = new.take(b)
        new[b] = own + rng.random(len(b)) * (best.take(indices(rng, memory.items, len(b))) - own)
        return redraw(new, rng, 1 - self.hmcr)

    def _compiled(self, problem: Scaled, budget: int) -> "Setup":
        from hstl.engines.compiled import iths

        return iths.setup(problem, budget, self.hms, self.repair, self.hmcr, self.par_max, self.par_min)
