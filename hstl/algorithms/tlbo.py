"""Teaching-learning-based optimisation (Rao and others, 2011), as in the paper's section 3.2."""

from typing import TYPE_CHECKING

import numpy as np

from hstl.algorithms.base import parameter
from hstl.algorithms.harmony import MAX_HMS, HarmonySearch, Memory
from hstl.arrays import Floats
from hstl.problems.problem import Scaled

if TYPE_CHECKING:
    from hstl.engines.compiled.setup import Setup


class TLBO(HarmonySearch):
    """Learners take turns: a round of steps towards the teacher, then a round of steps among themselves."""

    hms: int = parameter(20, 2, MAX_HMS)

    def _challenge(self, memory: Memory, rng: np.random.Generator, step: int, budget: int) -> tuple[int, Floats]:
        round_number, learner = divmod(step, memory.size)
        own = memory.harmonies[learner]
        if round_number % 2 == 0:  # Equation 16
            direction = memory.best - rng.integers(1, 3) * memory.mean
        else:  # Algorithm 6
            other = (learner + int(rng.integers(1, memory.size))) % memory.size
            sign = 1 if memory.scores[learner] > memory.scores[other] else -1
            direction = sign * (own - memory.harmonies[other])
        return learner, own + rng.random(memory.items) * direction

    def _compiled(self, problem: Scaled, budget: int) -> "Setup":
        from hstl.engines.compiled import tlbo

        return tlbo.setup(problem, self.hms, self.repair)
