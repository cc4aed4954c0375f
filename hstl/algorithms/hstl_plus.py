"""This project's own variant of HSTL. It is not the paper's algorithm."""

from typing import TYPE_CHECKING

import numpy as np

from hstl.algorithms.base import Algorithm, parameter, probability
from hstl.algorithms.focus import Focus, find_focus
from hstl.algorithms.harmony import MAX_HMS
from hstl.arrays import Bits
from hstl.engines.evaluator import Evaluator, Score
from hstl.problems.efficiency import drop_and_add
from hstl.problems.problem import Scaled

if TYPE_CHECKING:
    from hstl.engines.compiled.setup import Setup

ATTEMPTS = 6  # Improvisations tried, unscored, for one that has not been heard before.
HEARD = 2**19  # How many are remembered, at most.


class HSTLPlus(Algorithm):
    """Ours, not the paper's: HSTL on the doubtful items, with LP-priced repair and a shrinking memory."""

    hms: int = parameter(300, 1, MAX_HMS)
    hms_final: int = parameter(20, 1, MAX_HMS)
    core: int = parameter(100, 1, 4096)
    tlp: float = probability(0.3)
    hmcr: float = probability(0.6)
    pitches: float = parameter(1.1, 0, 100)
    swap: float = probability(0.4)
    blur: float = parameter(2.5, 0, 1000)

    def search(self, evaluate: Evaluator, rng: np.random.Generator) -> None:
        focus = find_focus(evaluate.problem._scaled, self.core, self.blur)
        core, whole = evaluate.problem._scaled.restrict(focus.free, focus.packed), focus.packed.copy()
        harmonies: list[Bits] = []
        scores: list[Score] = []
        heard: set[bytes] = set()

        for step in range(evaluate.budget):
            size = self.hms - int(max(0, self.hms - self.hms_final) * step / evaluate.budget)
            if len(harmonies) > size:
                del harmonies[worst := scores.index(min(scores))], scores[worst]
            for attempt in range(ATTEMPTS):
                if step < self.hms:
                    new = rng.random(len(focus.free)) < focus.start_chances
                else:
                    new = self._improvise(harmonies, scores, focus, rng, must_pitch=attempt > 0)
                if new.tobytes() not in heard:
                    break
            heard = heard if len(heard) < HEARD else set()
            heard.add(new.tobytes())
            drop_and_add(core, new, focus.orders[rng.integers(len(focus.orders))])
            heard.add(new.tobytes())

            whole[focus.free] = new
            score = evaluate(whole)
            if any(score == other and (new == held).all() for held, other in zip(harmonies, scores, strict=True)):
                continue
            if len(harmonies) < size:
                harmonies.append(new)
                scores.append(score)
            elif score > scores[worst := scores.index(min(scores))]:
                harmonies[worst], scores[worst] = new, score

    def _improvise(
        self, harmonies: list[Bits], scores: list[Score], focus: Focus, rng: np.random.Generator, *, must_pitch: bool
    ) -> Bits:
        first, second, better, worse = (int(rng.integers(len(harmonies))) for _ in range(4))
        base = harmonies[first if scores[first] >= scores[second] else second]
        heads = rng.random(len(base)) < 0.5
        if rng.random() < self.tlp:  # The learner step: where two harmonies differ, follow the better.
            better, worse = (better, worse) if scores[better] >= scores[worse] else (worse, better)
            new = np.where(heads & (harmonies[better] != harmonies[worse]), harmonies[better], base)
        elif rng.random() < self.hmcr:  # Memory consideration, from one other harmony.
            new = np.where(heads, harmonies[better], base)
        else:
            new, must_pitch = base.copy(), True

        # Pitch adjustment: flip a doubtful item, and perhaps another in the opposite direction.
        for _ in range(max(int(self.pitches + rng.random()), must_pitch)):
            item = rng.choice(focus.picks)
            new[item] ^= True
            partners = rng.choice(focus.picks, ATTEMPTS * (rng.random() < self.swap))
            new[partners[(new[partners] == new[item]) & (partners != item)][:1]] ^= True
        return new

    def _compiled(self, problem: Scaled, budget: int) -> "Setup":
        from hstl.engines.compiled import hstl_plus

        return hstl_plus.setup(self, find_focus(problem, self.core, self.blur), budget)
