"""What was given and what ran: problems, parameters, quoted figures, and runs that are lacking."""

from collections.abc import Iterator

from ...statistics import summary
from ..exhibit import OVERVIEW, SET_UP, Exhibit
from ..findings import Findings
from .results import MOST_UNFOLDED_ROWS

PLACE = 35


def exhibits(findings: Findings) -> Iterator[Exhibit]:
    data = findings.data
    for name, rows, make in (
        ("problems", data.problems, summary.problem_table),
        ("quoted", data.quoted, summary.quoted_table),
        ("unfinished", data.missing, summary.unfinished_table),
        ("failures", data.failures, summary.failure_table),
    ):
        if len(rows):
            yield Exhibit(name, make(data), OVERVIEW, is_folded=len(rows) > MOST_UNFOLDED_ROWS)
    yield Exhibit("parameters", summary.parameter_table(data), SET_UP)
