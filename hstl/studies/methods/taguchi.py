"""Taguchi's method: an orthogonal array, in which any two parameters meet at all their levels.

The interaction of two columns falls into others. So the array only proposes the best levels, and whether a parameter
matters is checked afterwards, by changing it alone.
"""

import itertools
import math
import string
from functools import cached_property
from typing import Any

import numpy as np

from hstl.algorithms.values import value_text
from hstl.arrays import Floats
from hstl.errors import HstlError
from hstl.text.display import listed

from ..factors import Values
from ..levels import spreads
from ..method import Columns, Method, Request, Sheet
from ..space import Layout, Space

_USUAL_LEVELS, _TRIALS_A_CHECK = 3, 2
_NEGLIGIBLE = 1e-9
_LETTERS = [*string.ascii_uppercase, *(f"A{each}" for each in string.ascii_uppercase)]


class Taguchi(Method):
    title, source, layout, importance = "Taguchi", "taguchi1986", Layout.ORTHOGONAL, "spread"
    needs_checks, scales_problems = True, False
    note = (
        "Spread is the range of the mean gap over a parameter's levels in the array, in percentage points. It includes "
        "the interactions that fall into that column."
    )

    @classmethod
    def design(cls, request: Request) -> tuple[list[Values], dict[str, Any]]:
        levels = [group.levels(request.levels or _USUAL_LEVELS) for group in request.groups]
        name, rows = smallest_array([len(each) for each in levels])
        return [_setting(levels, row) for row in rows], {"array": name, "levels": levels, "places": rows.tolist()}

    def describe(self) -> str:
        is_even = all(np.ptp(np.bincount(column)) == 0 for column in self._places.T)
        return f"the orthogonal array {self.record['array']}" + ("" if is_even else ", with dummy levels")

    @cached_property
    def _places(self) -> np.ndarray:
        """The number of each group's level, in each row."""
        return np.array(self.record["places"])

    def measures(self, space: Space, gaps: Floats) -> Columns:
        return {"spread": spreads(space, gaps)["spread"]}

    def _by_level(self, space: Space, values: Floats) -> list[Floats]:
        """For each group, the mean of each level's rows. NaN if it has none."""
        means = []
        for group, places, levels in zip(self.groups, self._places.T, self.record["levels"], strict=True):
            rows = space.rows[space.counts(group.name, space.rows)]
            own = [values[rows[places[rows] == level]] for level in range(len(levels))]
            means.append(np.array([each.mean() if len(each) else math.nan for each in own]))
        return means

    def _ranked(self, space: Space, means: Floats) -> list[np.ndarray]:
        """For each group its levels from the best on, without those that have no result."""
        return [
            np.argsort(each.round(10), kind="stable")[: max(1, np.isfinite(each).sum())]
            for each in self._by_level(space, means)
        ]

    def proposal(self, space: Space, means: Floats) -> Values:
        return _setting(self.record["levels"], [order[0] for order in self._ranked(space, means)])

    def checks(self, space: Space, means: Floats) -> list[Values]:
        """In the worst trials with a group's worst level, where its harm would show, it alone goes to its best."""
        settings = []
        for group, order, places, levels in zip(
            self.groups, self._ranked(space, means), self._places.T, self.record["levels"], strict=True
        ):
            rows = space.rows[space.counts(group.name, space.rows)]
            rows = rows[places[rows] == order[-1]]
            for row in rows[np.argsort(-means[rows], kind="stable")][:_TRIALS_A_CHECK]:
                settings += [self.settings[row], self.settings[row] | levels[order[0]]]
        return settings

    def confounded(self) -> dict[str, list[tuple[str, str]]]:
        names, overlaps = [group.name for group in self.groups], _overlaps(self._places)
        return {
            name: [
                (names[first], names[second])
                for first, second in sorted(itertools.combinations(range(len(names)), 2), key=lambda pair: -own[pair])
                if own[first, second] > _NEGLIGIBLE
            ]
            for name, own in zip(names, overlaps.round(10), strict=True)
        }

    def sheets(self, space: Space, gaps: Floats) -> list[Sheet]:
        means = gaps.mean(axis=1)
        with np.errstate(divide="ignore"):
            ratios = -10 * np.log10((gaps**2).mean(axis=1))
        return [self._array(space, means, ratios), self._levels(space, means, ratios)]

    def _array(self, space: Space, means: Floats, ratios: Floats) -> Sheet:
        """Papers print a letter for each parameter, and the number of its level. The file has their values."""
        trials = np.arange(len(means))
        printed: Columns = {}
        stored: Columns = {}
        for letter, (name, values), places in zip(_LETTERS, space.columns.items(), self._places.T, strict=False):
            counts = space.counts(name, trials)
            printed[letter] = np.where(counts, (places + 1).astype(object), None)
            stored[name] = [value if is_used else None for value, is_used in zip(values, counts, strict=True)]
        # With spaces, so that no parameter has such a name.
        first, last = {"trial number": trials + 1}, {"mean gap": means, "signal to noise": ratios}
        key = ", ".join(f"{letter}: {name}" for letter, name in zip(printed, stored, strict=True))
        note = (
            f"{key}. The signal-to-noise ratio S/N is -10 log10 of the mean squared gap over the seeds, in decibels, "
            "so larger is better. It has no value where every run reaches the reference. With several problems, a "
            "seed's gap is its mean over them."
        )
        titles = {"trial number": "trial", "mean gap": "gap %", "signal to noise": "S/N"}
        title = f"The array {self.record['array']} and its results"
        return Sheet("array", title, first | printed | last, note, titles, stored=first | stored | last)

    def _levels(self, space: Space, means: Floats, ratios: Floats) -> Sheet:
        level_means, level_ratios = self._by_level(space, means), self._by_level(space, ratios)
        rows = [
            (group.name, f"{letter}{number}", ", ".join(map(value_text, level.values())))
            for letter, group, levels in zip(_LETTERS, self.groups, self.record["levels"], strict=False)
            for number, level in enumerate(levels, 1)
        ]
        columns: Columns = dict(zip(("parameter", "code", "level"), zip(*rows, strict=True), strict=True))
        columns |= {"mean_gap": np.concatenate(level_means), "signal_to_noise": np.concatenate(level_ratios)}
        bold = {
            "mean_gap": np.concatenate([each == np.fmin.reduce(each) for each in level_means]),
            "signal_to_noise": np.concatenate([each == np.fmax.reduce(each) for each in level_ratios]),
        }
        note = "Means over each level's trials, with the best in bold. Levels are chosen by the mean gap."
        titles = {"mean_gap": "gap %", "signal_to_noise": "S/N"}
        return Sheet("levels", "The response at each level", columns, note, titles, bold, "signal_to_noise")


def _setting(levels: list[list[Values]], places: Any) -> Values:
    return {key: value for own, place in zip(levels, places, strict=True) for key, value in own[place].items()}


def smallest_array(counts: list[int]) -> tuple[str, np.ndarray]:
    """For parameters with so many levels. Only if no array has them equally often are some repeated as dummy levels."""
    import pydoe

    arrays = [(name, pydoe.get_orthogonal_array(name)) for name in pydoe.list_orthogonal_arrays()]
    arrays.sort(key=lambda pair: (len(pair[1]), pair[1].max()))
    for must_be_even, (name, array) in itertools.product((True, False), arrays):
        if (columns := _columns_for(counts, array, must_be_even=must_be_even)) is not None:
            return name.partition("(")[0], array[:, columns] % counts
    sizes = [f"{counts.count(count)} with {count} levels" for count in sorted(set(counts))]
    raise HstlError(
        f"no orthogonal array holds these parameters: {listed(sizes)}. The largest hold 31 with 2 levels, 40 with 3, "
        "21 with 4, 11 with 5, or one with 6 beside 6 with 3. Use fewer levels or choices, or study.method=morris."
    )


def _columns_for(counts: list[int], array: np.ndarray, *, must_be_even: bool) -> list[int] | None:
    """Each takes the narrowest free column, and of those the one that is least confounded with the ones taken."""
    widths, taken = array.max(axis=0) + 1, dict[int, int]()
    if len(counts) > len(widths) or max(counts) > max(widths):
        return None
    overlaps = _overlaps(array)
    for place in sorted(range(len(counts)), key=lambda place: -counts[place]):
        used = list(taken.values())
        costs = [
            (width, overlaps[column][np.ix_(used, used)].sum().round(6), column)
            for column, width in enumerate(widths)
            if column not in used and width >= counts[place] and not (must_be_even and width % counts[place])
        ]
        if not costs:
            return None
        taken[place] = min(costs)[-1]
    return [taken[place] for place in range(len(counts))]


def _overlaps(array: np.ndarray) -> Floats:
    """For any three columns, how much of the interaction of two falls into the third."""
    contrasts, owners = [], []
    for column, places in enumerate(array.T):
        levels = np.eye(places.max() + 1)[places]
        contrasts.append(np.linalg.qr(levels - levels.mean(axis=0))[0][:, :-1] * math.sqrt(len(array)))
        owners += [column] * places.max()
    everything, belongs = np.hstack(contrasts), np.eye(array.shape[1])[owners]
    squares = (np.einsum("ra,rb,rc->abc", *[everything] * 3, optimize=True) / len(array)) ** 2
    overlaps = np.einsum("abc,ai,bj,ck->ijk", squares, *[belongs] * 3, optimize=True)
    first, second, third = np.indices(overlaps.shape)
    return np.where((first != second) & (second != third) & (first != third), overlaps, 0)


METHOD = Taguchi
