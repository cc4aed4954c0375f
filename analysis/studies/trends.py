"""How each parameter's importance and best value change with the limit of a run, and with the problem's size."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hstl.algorithms.values import value_text
from hstl.text.display import listed

from .reading import Reading
from .subject import Subject

LIMIT, SIZE = "limit", "items"
_MOST_SIZES = 6
_COLUMNS = ["algorithm", "along", "at", "parameter", "importance", "relative_percent", "best_value", "significant"]


def name_of_limit(limits: list[dict[str, Any]], place: int) -> str:
    """By what tells it from the others."""
    differing = [key for key in limits[0]["keys"] if len({str(each["keys"][key]) for each in limits}) > 1]
    return ", ".join(f"{key}={value_text(limits[place]['keys'][key])}" for key in differing)


def _steps(subject: Subject, items: pd.Series) -> Iterator[tuple[str, str, Reading | None]]:
    if len(subject.limits) > 1:
        for place in range(len(subject.limits)):
            yield LIMIT, name_of_limit(subject.limits, place), subject.reading(subject.problems, place)
    if len(sizes := np.unique(items[subject.problems])) > 1:
        for own in np.array_split(sizes, min(len(sizes), _MOST_SIZES)):
            name = f"{own[0]:,}" if len(own) == 1 else f"{own[0]:,} to {own[-1]:,}"
            yield SIZE, name, subject.reading([each for each in subject.problems if items[each] in own])


def trends_of(subject: Subject, items: pd.Series) -> pd.DataFrame:
    """A parameter that is not shown to matter gets no best value, since that would be chosen by noise."""
    rows = []
    for along, at, reading in _steps(subject, items):
        if reading is None:
            continue
        importance = reading.importance
        shares = 100 * importance / (importance.sum() or np.nan)
        for name, own, share, verdict in zip(
            reading.frame["parameter"], importance, shares, reading.frame["significant"], strict=True
        ):
            best = reading.best_value(name) if verdict and name not in reading.contradicted else None
            rows.append((subject.algorithm, along, at, name, own, share, best or None, verdict))
    return pd.DataFrame(rows, columns=_COLUMNS)


def about_trends(trends: pd.DataFrame) -> list[str]:
    """The leading parameter at each step."""
    sentences = []
    for along, rows in trends[trends["significant"].eq(True)].dropna(subset="importance").groupby("along", sort=False):
        leaders = rows.loc[rows.groupby("at", sort=False)["importance"].idxmax()]
        cases = [
            f"{name} {f'with {at}' if along == LIMIT else f'on {at} items'}"
            for name, at in leaders[["parameter", "at"]].itertuples(index=False)
        ]
        if len(cases) == trends.loc[trends["along"] == along, "at"].nunique() and leaders["parameter"].nunique() == 1:
            cases = [f"{leaders['parameter'].iloc[0]} at every {'limit' if along == LIMIT else 'size'} that we tried"]
        sentences.append(f"The leading parameter is {listed(cases)}.")
    return sentences
