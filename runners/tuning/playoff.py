"""The end of a race that has tried every setting: the rest of its runs go to the leader and its closest challengers."""

import math
from collections.abc import Hashable, Mapping

import numpy as np

_GROWTH = 8  # A turn adds one run for every so many that a setting has.


class Playoff:
    """`losses` are each setting's so far, and grow as results come. All n-th runs share a problem and a seed."""

    def __init__(self, losses: Mapping[Hashable, list[float]], leader: Hashable, least_turn: int) -> None:
        self._losses, self.leader, self._least_turn = losses, leader, least_turn
        self._begun = {setting: len(own) for setting, own in losses.items()}

    def next_turn(self) -> tuple[Hashable, range]:
        setting = min((each for each in self._losses if each != self.leader), key=self._doubt_removed)
        if self._begun[self.leader] <= self._begun[setting]:
            setting = self.leader
        first = self._begun[setting]
        self._begun[setting] += max(self._least_turn, first // _GROWTH)
        return setting, range(first, self._begun[setting])

    def note_result(self, setting: Hashable) -> None:
        """A setting takes the lead if it is better on their common runs, and has at least half as many."""
        for each in self._losses if setting == self.leader else [setting]:
            if 2 * len(self._losses[each]) >= len(self._losses[self.leader]) and self._deficits(each).mean() < 0:
                self.leader = each

    def _deficits(self, setting: Hashable) -> np.ndarray:
        own, leaders = self._losses[setting], self._losses[self.leader]
        return np.subtract(own[: len(leaders)], leaders[: len(own)])

    def _doubt_removed(self, setting: Hashable) -> tuple[float, int]:
        """The log-likelihood ratio that it is worse than the leader, plus the log of its runs, so that none starves."""
        begun, deficits = self._begun[setting], self._deficits(setting)
        if begun**2 < self._begun[self.leader]:  # A few runs can agree by chance.
            return -math.inf, begun
        behind, variance = max(float(deficits.mean()), 0.0), float(deficits.var())
        ratio = behind**2 / variance if variance else math.inf if behind else 0.0
        return begun / 2 * math.log1p(ratio) + math.log(begun), begun
