"""Chu and Beasley's genetic algorithm for the multidimensional knapsack problem (1998)."""

import numpy as np

from hstl import Evaluator, Problem, Repairing, Score, parameter
from hstl.algorithms.base import added_later
from hstl.arrays import Bits
from hstl.evaluation.repair import REPAIRS
from hstl.problems.efficiency import fitting_prefix
from hstl.problems.problem import Scaled

# A small problem may not have enough distinct packings, so founding stops after this many tries a member.
FOUNDING_TRIES = 10


class GA(Repairing):
    """Chu and Beasley's steady-state genetic algorithm, with repair by LP-priced efficiency."""

    population: int = parameter(100, 1, 100_000, vary=(10, 400), log=True)
    mutations: int = parameter(2, 0, 1000, vary=(1, 10), log=True)
    repair: str = added_later("priced", choices=REPAIRS, vary=False)

    def search(self, evaluate: Evaluator, rng: np.random.Generator) -> None:
        problem, items = evaluate.problem.scaled, evaluate.problem.items
        members: list[Bits] = []
        scores: list[Score] = []

        def tournament() -> Bits:
            first, second = (int(rng.integers(len(members))) for _ in range(2))
            return members[first if scores[first] >= scores[second] else second]

        for step in range(evaluate.budget):
            if step >= self.population:
                evaluate.observe(members)
            if len(members) < self.population and step < FOUNDING_TRIES * self.population:
                child = _random_packing(problem, rng)
                if step == 0 and evaluate.start(child):
                    evaluate.repair(child, self.repair, fill=False)
            else:
                child = np.where(rng.random(items) < 0.5, tournament(), tournament())
                child[rng.choice(items, min(self.mutations, items), replace=False)] ^= True
                evaluate.repair(child, self.repair, fill=False)
            score = evaluate(child)
            if any(score == other and (child == member).all() for member, other in zip(members, scores, strict=True)):
                continue
            if len(members) < self.population:
                members.append(child)
                scores.append(score)
            else:
                worst = scores.index(min(scores))
                members[worst], scores[worst] = child, score

    @classmethod
    def rough_seconds(cls, problem: Problem, budget: int) -> float:
        return budget * (2e-7 + 1e-9 * problem.items * (problem.constraints + 2))


def _random_packing(problem: Scaled, rng: np.random.Generator) -> Bits:
    """Pack items in a random order, up to the first that does not fit."""
    shuffled = rng.permutation(len(problem.profits))
    packed = np.zeros(len(shuffled), np.bool_)
    packed[shuffled[fitting_prefix(problem, shuffled)]] = True
    return packed
