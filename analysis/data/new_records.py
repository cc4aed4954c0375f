"""Packings that beat a problem's best known value."""

from typing import NamedTuple

import numpy as np

from hstl.problems.problem import Problem
from hstl.results.independent_scores import Scorer
from hstl.results.literature import Published

_MOST_ITEMS_LISTED = 60


class Found(NamedTuple):
    """A packing, as `numpy.packbits` of it."""

    scaled_profit: int
    finder: str
    solution: bytes


class NewRecord(NamedTuple):
    problem_id: str
    sentence: str
    text: str  # Of its file.


def new_record(problem: Problem, known: Published | None, best: Found | None) -> NewRecord | None:
    """It is scored again, by code that shares nothing with the engines. A user's kind has no such code."""
    if known is None or best is None or best.scaled_profit <= known.profit + known.slack:
        return None
    totals = Scorer(problem).totals(best.solution)
    if totals is not None and totals != (best.scaled_profit, 0):
        return None
    packed = np.unpackbits(np.frombuffer(best.solution, np.uint8), count=problem.items)
    profit, earlier = problem.real_profit(best.scaled_profit), problem.real_profit(known.profit)
    if known.source is None:
        status = "which the literature calls optimal" if known.proven else "the best that this release knows of"
        name, beaten = f"{problem.name} ({known.instance})", f"the published {earlier}, {status}"
    else:
        name, beaten = problem.name, f"the best known {earlier}" + (f" ({known.source})" if known.source else "")
    if totals is None:
        opening = "POSSIBLE NEW RECORD"
        check = "Only the code of its own kind has scored the packing, so check it by other means"
    else:
        opening, check = "NEW RECORD", "The packing was checked again"
    claim = f"{opening} on {name}: {best.finder} found {profit}, above {beaten}."
    items = ", ".join(map(str, np.flatnonzero(packed)))
    remarks = [claim, f"{check}.", f"Its items, from 0: {items}", "The next line has a 0 or a 1 for each item."]
    text = "".join(f"# {' '.join(each.split())}\n" for each in remarks) + " ".join(map(str, packed)) + "\n"
    ending = f". It has these items, from 0: {items}." if packed.sum() <= _MOST_ITEMS_LISTED else "."
    return NewRecord(problem.id, f"{claim} {check}{ending}", text)
