"""Classical harmony search (Geem, Kim and Loganathan, 2001): the paper's Algorithm 1."""

from typing import TYPE_CHECKING

import numpy as np

from hstl.algorithms.base import parameter, probability
from hstl.algorithms.draws import chosen, indices, redraw
from hstl.algorithms.harmony import MAX_HMS, HarmonySearch, Memory
from hstl.arrays import Floats
from hstl.problems.problem import Scaled

if TYPE_CHECKING:
    from hstl.engines.compiled.setup import Setup


class Classical(HarmonySearch):
    """Algorithm 1, less the choice of bandwidth."""

    hmcr: float = probability(0.99)
    par: float = probability(0.33)

    def _bandwidths(self) -> Floats:
        """The bandwidth of a variable that is 1 in none, one, ... or all of the harmonies."""
        raise NotImplementedError

    def improvise(self, memory: Memory, rng: np.random.Generator, progress: float) -> Floats:
        new = memory._pick(indices(rng, memory.size, memory.items), memory._columns)
        pitched = chosen(rng, memory.items, self.par)
        bandwidths = self._bandwidths().take(memory._ones.take(pitched))
        new[pitched] += (2 * rng.random(len(pitched)) - 1) * bandwidths
        return redraw(new, rng, 1 - self.hmcr)

    def _compiled(self, problem: Scaled, budget: int) -> "Setup":
        from hstl.engines.compiled import hs

        return hs.setup(problem, self.hms, self.repair, self.hmcr, self.par, self._bandwidths())


class HS(Classical):
    """Classical harmony search."""

    hms: int = parameter(5, 1, MAX_HMS)
    bw: float = parameter(0.001, 0)

    def _bandwidths(self) -> Floats:
        return np.full(self.hms + 1, self.bw)
