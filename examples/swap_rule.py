"""An improvisation rule. hstl supplies the memory, the repair, the update and the budget."""

import hstl


class SwapRule(hstl.HarmonySearch):
    """Cross the best harmony with another, then flip a few bits, fewer as the run goes on."""

    hms: int = 20
    loyalty: float = hstl.parameter(0.5, low=0, high=1)
    flips: float = hstl.parameter(3.0, low=0, high=10)

    @hstl.compiled
    def improvise(self, memory, rng, progress):
        other = memory.harmonies[rng.integers(memory.size)]
        new = memory.best
        copied = rng.random(memory.items) >= self.loyalty
        new[copied] = other[copied]

        flipped = rng.random(memory.items) < self.flips * (1 - progress / 2) / memory.items
        new[flipped] = 1 - new[flipped]
        return new
