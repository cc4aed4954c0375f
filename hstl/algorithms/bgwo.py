"""Binary grey wolf optimisation (Emary, Zawbaa and Hassanien, 2016), after Mirjalili, Mirjalili and Lewis (2014)."""

import math

import numpy as np

from hstl import Algorithm, Evaluator, Score, compiled, parameter


class BGWO(Algorithm):
    """Binary grey wolf: every wolf moves to the mean of three points, one near each of the three best packings.

    The point near a leader is leader - A * |C * leader - wolf|, with C drawn from 0 to 2 and A from -a to a. As `a`
    falls to 0, the pack closes in. A sigmoid turns the mean into the chance of a 1. This is bGWO2, from "Binary grey
    wolf optimization approaches for feature selection", Neurocomputing 172, 2016.
    """

    population: int = parameter(30, 3, 100_000)
    a_max: float = parameter(2.0, 0, 5)
    steepness: float = parameter(10.0, 0, 50)
    repair: str = parameter("rescue", choices=("rescue", "random", "none", "greedy"))

    @compiled
    def search(self, evaluate: Evaluator, rng: np.random.Generator) -> None:
        wolves = rng.random((self.population, evaluate.problem.items)) < 0.5
        for wolf in wolves:
            evaluate.repair(wolf, self.repair, fill=False)
        scores = evaluate.many(wolves)
        leaders, leading_scores = wolves[:3].copy(), scores[:3]
        for number in range(3, self.population):
            promote(wolves[number], scores[number], leaders, leading_scores)

        while evaluate.remaining:
            a, followed = self.a_max * (1 - evaluate.progress), leaders.copy()
            for wolf in wolves:
                for item in range(len(wolf)):
                    total, bit = 0.0, wolf[item]
                    for number in range(3):
                        if followed[number, item]:
                            total += 1 - a * (2 * rng.random() - 1) * abs(2 * rng.random() - bit)
                        elif bit:  # With neither bit set, the point is 0 whatever is drawn.
                            total -= a * (2 * rng.random() - 1)
                    wolf[item] = rng.random() < 1 / (1 + math.exp(-self.steepness * (total / 3 - 0.5)))
                evaluate.repair(wolf, self.repair, fill=False)
                promote(wolf, evaluate(wolf), leaders, leading_scores)


def promote(wolf: np.ndarray, score: Score, leaders: np.ndarray, leading_scores: list[Score]) -> None:
    """Keep the three best packings. The update treats them alike, so their order does not matter."""
    weakest = leading_scores.index(min(leading_scores))
    if score > leading_scores[weakest]:
        leaders[weakest], leading_scores[weakest] = wolf, score
