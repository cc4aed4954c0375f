"""One algorithm's race. Optuna proposes settings, and a setting earns more runs by doing well on those that it has.

Each decision uses only the heats that began a fixed number of runs before it, in the order that they began. So the race
does not depend on which worker is fast, nor on its length, and going through stored results again repeats it.
"""

import statistics
import warnings
from collections import defaultdict, deque
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import optuna

from ..planning.factors import Factor
from ..planning.plan import Tuning

_RUNGS = 4
_KEPT_ONE_IN = 3  # At each rung. The next has that many times the runs.
_FIRST_RUNS = 2, 4  # At least and at most; between those, one for each problem.
_RANDOM_SETTINGS = 20
_MOST_REPEATS = 100  # Of known settings in a row, after which the space counts as used up.
_SHARE_DIGITS = 3  # Few enough that the last bits of a processor's arithmetic do not change a setting.


@dataclass
class Entrant:
    setting: Hashable
    trial: optuna.Trial | None
    losses: list[float] = field(default_factory=list)
    rung: int = -1  # The highest that it has finished.
    is_running: bool = False


class Heat(NamedTuple):
    """The runs that take an entrant to its next rung. Every entrant's n-th run has the same problem and seed."""

    entrant: Entrant
    runs: range


class Lead(NamedTuple):
    spent: int
    setting: Hashable


class Race:
    def __init__(self, tuning: Tuning, factors: list[Factor], setting_of: Callable[[dict[str, Any]], Hashable]) -> None:
        """`setting_of` completes the values of some factors. Given none, it gives the defaults."""
        self._tuning, self._factors, self._setting_of = tuning, factors, setting_of
        self._study = _new_study(tuning)
        self._first_runs = min(max(len(tuning.problems), _FIRST_RUNS[0]), _FIRST_RUNS[1])
        defaults = Entrant(setting_of({}), None)
        self._entrants = {defaults.setting: defaults}
        self._due = deque([defaults])
        self._heats: deque[Heat] = deque()
        self._means: defaultdict[int, dict[Hashable, float]] = defaultdict(dict)  # By rung.
        self.begun = self._settled = 0
        self._has_no_ideas = False  # Asking again before a result is in would let timing move the sampler.
        self.leads = [Lead(0, defaults.setting)]

    @property
    def settings_tried(self) -> int:
        return len(self._entrants)

    @property
    def oldest_heat(self) -> Heat | None:
        return self._heats[0] if self._heats else None

    def next_heat(self) -> Heat | None:
        """Unless enough are under way. The last may be cut short, to spend exactly the runs allowed."""
        left = self._tuning.runs - self.begun
        if not left or self._has_no_ideas or self.begun - self._settled >= self._tuning.parallel:
            return None
        if (entrant := self._due.popleft() if self._due else self._propose()) is None:
            self._has_no_ideas = True
            return None
        entrant.is_running = True
        runs = range(len(entrant.losses), self._runs_at(entrant.rung + 1))[:left]
        self._heats.append(Heat(entrant, runs))
        self.begun += len(runs)
        return self._heats[-1]

    def settle(self, losses: list[float]) -> None:
        """Take the results of the oldest heat."""
        entrant, runs = self._heats.popleft()
        self._settled += len(runs)
        self._has_no_ideas = False
        entrant.losses += losses
        if len(entrant.losses) < self._runs_at(entrant.rung + 1):
            return
        entrant.rung += 1
        means = self._means[entrant.rung]
        means[entrant.setting] = mean = statistics.fmean(entrant.losses)
        place = sum(other <= mean for other in means.values())  # A tie goes to the earlier.
        is_last = entrant.rung >= _RUNGS - 1
        entrant.is_running = not is_last and place <= max(1, len(means) // _KEPT_ONE_IN)
        if entrant.is_running:
            self._due.append(entrant)
        if entrant.trial is not None:
            entrant.trial.report(mean, entrant.rung)
            if not entrant.is_running:
                self._tell(entrant.trial, mean if is_last else None)
                entrant.trial = None
        self._note_leader()

    def _runs_at(self, rung: int) -> int:
        return int(self._first_runs * _KEPT_ONE_IN**rung)

    def _propose(self) -> Entrant | None:
        """A new setting. Where few exist, one that comes up again gets more runs instead."""
        for _ in range(_MOST_REPEATS):
            trial = self._study.ask()
            setting = self._setting_of({factor.name: _suggest(trial, factor) for factor in self._factors})
            if (known := self._entrants.get(setting)) is None:
                return self._entrants.setdefault(setting, Entrant(setting, trial))
            self._study.tell(trial, state=optuna.trial.TrialState.FAIL)
            if not known.is_running and known.losses:
                return known
        return None

    def _tell(self, trial: optuna.Trial, final_mean: float | None) -> None:
        """Optuna ranks the dropped by the rung that they reached, and then by their mean there."""
        if final_mean is None:
            self._study.tell(trial, state=optuna.trial.TrialState.PRUNED)
        else:
            self._study.tell(trial, final_mean)

    def _note_leader(self) -> None:
        """The best of the highest rung that is a contest."""
        if contests := [rung for rung, means in self._means.items() if len(means) > 1]:
            means = self._means[max(contests)]
            if (leader := min(means, key=means.__getitem__)) != self.leads[-1].setting:
                self.leads.append(Lead(self._settled, leader))


def _new_study(tuning: Tuning) -> optuna.Study:
    with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
        sampler = (
            optuna.samplers.TPESampler(seed=tuning.seed, multivariate=True, n_startup_trials=_RANDOM_SETTINGS)
            if tuning.sampler == "tpe"
            else optuna.samplers.RandomSampler(tuning.seed)
        )
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        return optuna.create_study(sampler=sampler)
    finally:
        optuna.logging.set_verbosity(verbosity)


def _suggest(trial: optuna.Trial, factor: Factor) -> Any:
    if factor.choices:
        return factor.choices[trial.suggest_categorical(factor.name, range(len(factor.choices)))]
    return factor.at(round(trial.suggest_float(factor.name, 0, 1), _SHARE_DIGITS))
