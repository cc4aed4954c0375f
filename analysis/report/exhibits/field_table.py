"""The table that this field's papers print: the optimum, and each one's best, mean, deviation and success rate."""

from collections.abc import Iterator

import pandas as pd

from ...statistics import summary
from ...tables import Table
from ..exhibit import OVERVIEW, Exhibit
from ..findings import Findings

PLACE = 15
_FIGURES = ["best", "mean", "std", "success_rate"]


def exhibits(findings: Findings) -> Iterator[Exhibit]:
    comparison, whole = findings.comparison, findings.compared_summary()
    if not comparison.variants:
        return
    frame = whole.frame[whole.frame["algorithm"].isin(comparison.variants)].rename(columns={"algorithm": "variant"})
    if len(comparison.quoted):
        references = findings.data.problems[["reference", "reference_kind"]]
        quoted = comparison.quoted[["problem", "variant", "best", "mean", "std"]].join(references, on="problem")
        frame = pd.concat([frame, quoted])
    frame = summary.in_report_order(frame, findings.data).rename(columns={"variant": "algorithm"})
    is_best = [comparison.are_best[name][problem] for problem, name in frame[["problem", "algorithm"]].to_numpy()]
    note = "The best mean of each problem is bold. The success rate is the share of runs that reach the reference."
    columns = ["problem", "reference", "reference_kind", "algorithm", *_FIGURES]
    if (frame["feasible_runs"] < frame["runs"]).any():
        columns.append("feasible_runs")
        note += " Profits are of feasible runs only."
    formats = {"reference": ".15g", "best": ".15g", "mean": ".2f", "std": ".2f", "success_rate": ".0%"}
    table = Table("Profits and success rates", frame[columns], note, formats, pd.DataFrame({"mean": is_best}))
    yield Exhibit("field", table, OVERVIEW, compares=True, is_folded=True)
