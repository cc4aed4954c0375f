"""Any of NiaPy's optimisers as a rival. Needs `pip install niapy`."""

import inspect
import logging
import math

import numpy as np
from niapy.problems import Problem
from niapy.task import Task
from niapy.util.factory import get_algorithm

import hstl

warned_of = set()


def positive_cost(score, ceiling):
    """It falls as the score rises, also where a kind's profits go above the ceiling or below 0."""
    if score.fitness == -math.inf:
        return ceiling + score.violation if score.rank > -(2**52) else float(-score.rank)
    return ceiling - score.fitness if ceiling - score.fitness >= 1 else 1 / (2 - ceiling + score.fitness)


class NiaPy(hstl.ContinuousSearch):
    """NiaPy moves the positions. hstl makes them binary, repairs, scores and ends the run."""

    optimiser: str = "GreyWolfOptimizer"
    options: dict = hstl.parameter({})
    # The library does not say which member a position is, so no rule can use a member's old bits.
    rule: str = hstl.parameter("standard", choices=["standard", "elitist", "threshold"])
    keeps: str = hstl.parameter("position", choices=["position"])

    def __post_init__(self):
        """NiaPy itself would ignore what it does not know."""
        try:
            kind = type(get_algorithm(self.optimiser))
        except KeyError:
            message = f"NiaPy has no optimiser {self.optimiser!r}; its names are like BatAlgorithm."
            raise hstl.HstlError(message) from None
        names = {name for base in kind.__mro__ for name in inspect.signature(base.__init__).parameters}
        names -= {"self", "args", "kwargs", "seed", "population_size"}
        if unknown := sorted(self.options.keys() - names):
            raise hstl.HstlError(f"{self.optimiser} has no option {unknown[0]!r}; it has {sorted(names)}.")
        members = self.new_optimiser(0).population_size
        if members != self.population and self.optimiser not in warned_of:
            warned_of.add(self.optimiser)
            logging.getLogger("hstl").warning(
                "%s has a population of %d, whatever `population` says.", self.optimiser, members
            )

    def new_optimiser(self, seed):
        try:
            return get_algorithm(self.optimiser, population_size=self.population, seed=seed, **self.options)
        except TypeError:  # It sets its own.
            return get_algorithm(self.optimiser, seed=seed, **self.options)

    def search(self, evaluate, rng):
        ceiling = 1 + float(np.abs(evaluate.problem.profits).sum())

        def loss(position):
            """Positive, as many optimisers expect."""
            _, score = self.score_of(evaluate, position)
            # The totals are estimated anew, so that NiaPy's schedules end when the budget or the time does.
            share = max(evaluate.progress, 1e-4)
            task.max_evals, task.max_iters = (math.ceil((done + 1) / share) + 1 for done in (task.evals, task.iters))
            return positive_cost(score, ceiling)

        knapsack = type("Knapsack", (Problem,), {"_evaluate": staticmethod(loss)})
        task = Task(knapsack(evaluate.problem.items, self.lower, self.upper), max_evals=10**6, max_iters=10**4)
        optimiser = self.new_optimiser(int(rng.integers(2**31)))
        members, losses, state = optimiser.init_population(task)
        best = optimiser.get_best(members, losses)
        while evaluate.remaining:
            evaluate.observe(np.atleast_2d([getattr(each, "x", each) for each in members]))
            members, losses, *best, state = optimiser.run_iteration(task, members, losses, *best, **state)
            task.next_iter()
