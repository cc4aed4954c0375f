"""Harmony search with teaching-learning (Tuo, Yong and Deng, 2014), and its two presets."""

from typing import TYPE_CHECKING

import numpy as np

from hstl.algorithms.base import parameter, probability
from hstl.algorithms.draws import chosen, indices, redraw, split
from hstl.algorithms.harmony import MAX_HMS, HarmonySearch, Memory
from hstl.algorithms.schedule import Limits, rates_at
from hstl.arrays import Floats
from hstl.problems.problem import Scaled

if TYPE_CHECKING:
    from hstl.engines.compiled.setup import Setup


class HSTL(HarmonySearch):
    """The paper's algorithm: tune a shrinking share of the worst harmony's variables."""

    hms: int = parameter(10, 2, MAX_HMS)
    hmcr_min: float = probability(0.6)
    hmcr_max: float = probability(0.95)
    tlp_min: float = probability(0.15)
    tlp_max: float = probability(0.55)
    tlp_power: float = parameter(5.0, 0)
    par_max: float = probability(0.5)
    par_min: float = probability(0.2)
    bw_max: float = parameter(0.5, 0)
    bw_min: float = parameter(0.1, 0)
    mutations_max: float = parameter(5.0, 0)
    mutations_min: float = parameter(3.0, 0)
    tp_max: float = probability(0.6)
    tp_min: float | None = probability(None)

    def improvise(self, memory: Memory, rng: np.random.Generator, progress: float) -> Floats:
        rates = rates_at(self._limits(memory.items), progress)
        new = memory.worst

        tuned = chosen(rng, memory.items, rates.tp)
        remembered, rest = split(rng, tuned, rates.hmcr)
        educated, rest = split(rng, rest, rates.tlp)
        taught, learning = split(rng, educated, 0.5)
        pitched, _ = split(rng, rest, rates.par)

        # Equation 17
        new[remembered] = memory._pick(indices(rng, memory.size, len(remembered)), remembered)

        # Equation 18. Its M, the mean of the worst and the new value, is the new value: they are still equal.
        factor = 1 + indices(rng, 2, len(taught))
        new[taught] += rng.random(len(taught)) * (memory.best[taught] - factor * new[taught])

        # Equation 19
        first = indices(rng, memory.size, len(learning))
        second = (first + 1 + indices(rng, memory.size - 1, len(learning))) % memory.size
        direction = np.where(memory._ranks[first] > memory._ranks[second], 1, -1)
        difference = memory._pick(first, learning) - memory._pick(second, learning)
        new[learning] += rng.random(len(learning)) * direction * difference

        # Equations 20 and 21
        new[pitched] += (2 * rng.random(len(pitched)) - 1) * rates.bw
        return redraw(new, rng, rates.mutation)

    def _limits(self, items: int) -> Limits:
        return Limits(
            self.tp_max,
            min(self.tp_max, 5 / items) if self.tp_min is None else self.tp_min,
            self.hmcr_min,
            self.hmcr_max,
            self.tlp_min,
            self.tlp_max,
            self.tlp_power,
            self.par_max,
            self.par_min,
            self.bw_max,
            self.bw_min,
            self.mutations_max / items,
            self.mutations_min / items,
        )

    def _compiled(self, problem: Scaled, budget: int) -> "Setup":
        from hstl.engines.compiled import hstl

        return hstl.setup(problem, budget, self.hms, self.repair, self._limits(len(problem.profits)))


class HSTLSection3(HSTL):
    """HSTL with the values of the paper's section 3.3, which differ from its Table 2."""

    hmcr_max: float = probability(0.9)
    par_min: float = probability(0.33)
    bw_max: float = parameter(1.0, 0)
    bw_min: float = parameter(0.001, 0)


class HSTLNoTP(HSTL):
    """HSTL as its Algorithm 7 was published, without dimension selection."""

    tp_max: float = probability(1.0)
    tp_min: float | None = probability(1.0)
