"""Classical harmony search (Geem, Kim and Loganathan, 2001): the paper's Algorithm 1."""

from typing import TYPE_CHECKING

import numpy as np

from hstl.algorithms.base import parameter, probability
from hstl.algorithms.harmony import MAX_HMS, HarmonySearch, Memory, chosen, redraw
from hstl.arrays import Floats
from hstl.problems.problem import Scaled

if TYPE_CHECKING:
    from hstl.engines.compiled.setup import Setup


class Classical(HarmonySearch):
    """Algorithm 1, less the choice of bandwidth."""

    hmcr: float = probability(0.99)
    par: float = probability(0.33)

    def _bandwidth(self, mean: Floats) -> Floats:
        """The bandwidth of variables with this mean in memory."""
        raise NotImplementedError

    def improvise(self, memory: Memory, rng: np.random.Generator, progress: float) -> Floats:
        new = memory._pick(rng.integers(memory.size, size=memory.items), np.arange(memory.items))
        pitched = chosen(rng, memory.items, self.par)
        new[pitched] += rng.uniform(-1, 1, len(pitched)) * self._bandwidth(memory.mean[pitched])
        return redraw(new, rng, 1 - self.hmcr)

    def _compiled(self, problem: Scaled, budget: int) -> "Setup":
        from hstl.engines.compiled import hs

        bandwidths = self._bandwidth(np.arange(self.hms + 1) / self.hms)
        return hs.setup(problem, self.hms, self.repair, self.hmcr, self.par, bandwidths)


class HS(Classical):
    """Classical harmony search."""

    hms: int = parameter(5, 1, MAX_HMS)
    bw: float = parameter(0.001, 0)

    def _bandwidth(self, mean: Floats) -> Floats:
        return np.full(len(mean), self.bw)
