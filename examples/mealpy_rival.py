"""Any of mealpy's optimisers as a rival. Needs `pip install --no-deps mealpy`; see the manual on its NumPy pin."""

import contextlib
import inspect
import logging
import math
from typing import NamedTuple

import mealpy
import numpy as np

import hstl

FEWEST_EPOCHS, MOST_EPOCHS = 25, 100_000  # Some optimisers need so many, and mealpy allows no more.
TOY_ITEMS, TOY_EPOCHS = 7, 5

known_habits = {}


class Stop(Exception):
    pass


class Habits(NamedTuple):
    """What an optimiser does on a toy function."""

    evaluations_an_epoch: float
    members: int
    draws_in_advance: bool  # A table of random numbers, with an entry for each item and epoch.


def positive_cost(score, ceiling):
    """It falls as the score rises, also where a kind's profits go above the ceiling or below 0."""
    if score.fitness == -math.inf:
        return ceiling + score.violation if score.rank > -(2**52) else float(-score.rank)
    return ceiling - score.fitness if ceiling - score.fitness >= 1 else 1 / (2 - ceiling + score.fitness)


class Mealpy(hstl.ContinuousSearch):
    """mealpy moves the positions. hstl makes them binary, repairs, scores and ends the run."""

    optimiser: str = "OriginalWOA"
    options: dict = hstl.parameter({})
    # The library does not say which member a position is, so no rule can use a member's old bits.
    rule: str = hstl.parameter("standard", choices=["standard", "elitist", "threshold"])
    keeps: str = hstl.parameter("position", choices=["position"])

    def __post_init__(self):
        """mealpy itself would ignore what it does not know."""
        self.kind = mealpy.get_all_optimizers(verbose=False).get(self.optimiser)
        if self.kind is None:
            raise hstl.HstlError(f"mealpy has no optimiser {self.optimiser!r}; its names are like OriginalGWO.")
        names = {name for kind in self.kind.__mro__ for name in inspect.signature(kind.__init__).parameters}
        names -= {"self", "args", "kwargs", "epoch", "pop_size"}
        if unknown := sorted(self.options.keys() - names):
            raise hstl.HstlError(f"{self.optimiser} has no option {unknown[0]!r}; it has {sorted(names)}.")
        key = self.optimiser, self.population, repr(self.options)
        if key not in known_habits:
            known_habits[key] = self.checked_habits()
        self.habits = known_habits[key]

    def new_optimiser(self, epochs, population):
        optimiser = self.kind(epoch=MOST_EPOCHS, pop_size=population, **self.options)
        optimiser.epoch = epochs  # Only now, since some refuse their own defaults beside few epochs.
        return optimiser

    def checked_habits(self):
        habits = self.on_a_toy(self.population)
        if not habits.evaluations_an_epoch:
            raise hstl.HstlError(f"mealpy's {self.optimiser} has no search: it only scores a first population.")
        with contextlib.suppress(Exception):
            if self.on_a_toy(2 * self.population).members == habits.members:
                message = "%s has a population of %d, whatever `population` says."
                logging.getLogger("hstl").warning(message, self.optimiser, habits.members)
        return habits

    def on_a_toy(self, population):
        optimiser = self.new_optimiser(FEWEST_EPOCHS, population)
        scored, counts = [], []

        def cost(position):
            scored.append(None)
            return 1 + float(position @ position)

        def next_epoch(epoch):
            counts.append(len(scored))
            if epoch > TOY_EPOCHS:
                raise Stop
            return epoch

        self.solve(optimiser, cost, next_epoch, TOY_ITEMS, seed=0)
        has_table = any(getattr(each, "shape", ()) == (TOY_ITEMS, FEWEST_EPOCHS) for each in vars(optimiser).values())
        return Habits((counts[-1] - counts[0]) / TOY_EPOCHS, len(optimiser.pop), has_table)

    def solve(self, optimiser, cost, next_epoch, items, seed):
        """Goes on until `Stop` or the end of the run. `next_epoch` turns a count into the epoch that mealpy sees."""
        epochs, evolve, prepare = optimiser.epoch, optimiser.evolve, optimiser.before_main_loop

        def before_main_loop():
            prepare()
            optimiser.epoch = 10**15  # The loop reads this once.

        def paced(count):
            optimiser.epoch = epochs
            evolve(next_epoch(count))

        optimiser.before_main_loop, optimiser.evolve = before_main_loop, paced
        optimiser.track_optimize_step = lambda *_: None
        bounds = mealpy.FloatVar([self.lower] * items, [self.upper] * items)
        np.random.seed(seed)  # A few optimisers draw from NumPy's global generator.
        with contextlib.suppress(Stop):
            optimiser.solve({"obj_func": cost, "bounds": bounds, "minmax": "min", "log_to": None}, seed=seed)

    def search(self, evaluate, rng):
        """Some optimisers read the number of epochs at their start. So a first population shows how many will fit."""
        ceiling, first_costs = 1 + float(np.abs(evaluate.problem.profits).sum()), {}
        setting = evaluate.problem.items, int(rng.integers(2**31))

        def cost(position):
            """Positive, and to be minimised: several optimisers go wrong with anything else."""
            if first_costs and position.tobytes() in first_costs:
                return first_costs.pop(position.tobytes())
            _, score = self.score_of(evaluate, position)
            return positive_cost(score, ceiling)

        def remembered_cost(position):
            first_costs[position.tobytes()] = value = cost(position)
            return value

        def stop(_):
            raise Stop

        def next_epoch(count):
            """The count itself, unless that would end the schedules before the run or after it."""
            evaluate.observe([each.solution for each in optimiser.pop])
            if self.habits.draws_in_advance:
                if count % epochs == 1 < count:
                    optimiser.initialization()  # It keeps its population, and draws a new table.
                return (count - 1) % epochs + 1
            due = 1 + int((evaluate.progress - begun) / (1 - begun) * epochs) if begun < 1 else epochs
            return min(max(count, due - 1), due + 1, epochs)

        self.solve(self.new_optimiser(FEWEST_EPOCHS, self.population), remembered_cost, stop, *setting)
        begun = max(evaluate.progress, 1e-9)
        epochs = math.ceil(evaluate.used * (1 - begun) / begun / self.habits.evaluations_an_epoch)
        epochs = FEWEST_EPOCHS if self.habits.draws_in_advance else min(max(epochs, FEWEST_EPOCHS), MOST_EPOCHS)
        # With the same seed it makes the same first population, whose costs are known.
        optimiser = self.new_optimiser(epochs, self.population)
        self.solve(optimiser, cost, next_epoch, *setting)
