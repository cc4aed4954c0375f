"""Which part matters: an algorithm without each of its parts in turn."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hstl.text.display import listed

from ...statistics.comparison_tables import across_method, correction
from ...statistics.disagreement import about_intervals
from ...tables import Table
from ..axes import GUIDE, name_rows
from ..exhibit import Exhibit, Section
from ..findings import Findings
from ..style import Pen, Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PLACE = 5


def exhibits(findings: Findings) -> Iterator[Exhibit]:
    if (versus := findings.versus) is None:
        return
    variants, subject = findings.data.variants, versus.subject
    records = {
        name: each for sweep in findings.data.invocations for name, each in sweep.config.get("ablated", {}).items()
    }
    # The others must differ from the subject in their part alone, which a grid or a later sweep can undo.
    parts = {
        rival: record["part"]
        for rival in versus.across["against"]
        if (record := records.get(variants["algorithm"][rival]))
        and variants["version"][rival] == variants["version"][subject]
        and variants["algorithm"][subject] not in records
        and variants["settings"][rival] == variants["settings"][subject] | record["values"]
    }
    if not parts:
        return
    rows = versus.across[versus.across["against"].isin(parts)].sort_values("gap_difference", kind="stable")
    verdicts = {subject: "it helps", None: "not shown"}
    frame = pd.DataFrame(
        {
            "part": rows["against"].map(parts),
            "gap_without": rows["their_gap_percent"],
            "change": -rows["gap_difference"],
            "low": -rows["high"],
            "high": -rows["low"],
            "helps_on": rows["wins"],
            "hurts_on": rows["losses"],
            "p_holm": rows["p_holm"],
            "overall": [verdicts.get(None if pd.isna(name) else name, "it hurts") for name in rows["better"]],
        }
    )
    gaps = listed([f"{gap:.3g}%" for gap in rows["gap_percent"].unique()])
    note = (
        f"With all its parts, {subject} has a mean gap of {gaps}. The change is in percentage points, with its 95% "
        "interval; above zero, the part helps. The counts are of problems on which the test says so. Overall is the "
        f"verdict across problems.{about_intervals(frame['low'], frame['high'], rows['better'].notna())}"
    )
    formats = dict.fromkeys(("gap_without", "change", "low", "high", "p_holm"), ".3g")
    table = Table(f"{subject} without each part", frame, note, formats, titles={"p_holm": "p across"})
    table.caveats = [across_method(findings.comparison), f"The p-values have {correction(findings.comparison)}."]
    section = Section("ablation", "Which part matters", prose=_in_words(subject, frame))
    yield Exhibit("ablation", table, section, in_document=True, compares=True)

    changes = findings.comparison.gaps[list(rows["against"])].sub(findings.comparison.gaps[subject], axis=0)
    caption = f"How much the gap of {subject} rises without each part: on each problem, and the mean with its interval."
    yield Exhibit("ablation", Plot(caption, draw, [(table.title, frame, changes)]), section, in_document=True)


def _in_words(subject: str, rows: pd.DataFrame) -> tuple[str, ...]:
    words = {"it helps": "is significantly worse", "it hurts": "is significantly better"}
    words["not shown"] = "is not significantly different"
    parts = rows["part"].str.replace("_", " ").groupby(rows["overall"]).agg(list)
    return f"We ran {subject} without each of its parts in turn, and compare the results across the problems.", *(
        f"It {text} without {'any one of ' if len(parts[verdict]) > 1 else ''}{listed(parts[verdict], len(rows))}."
        for verdict, text in words.items()
        if verdict in parts
    )


def draw(axes: "Axes", title: str, rows: pd.DataFrame, changes: pd.DataFrame) -> float:
    places, each = np.arange(len(rows)), changes.to_numpy(float).ravel()
    axes.axvline(0, **GUIDE)
    axes.plot(each, np.tile(places + 0.2, len(changes)), "|", color=Pen(1).colour, markersize=5, label="a problem")
    axes.hlines(places - 0.1, rows["low"].to_numpy(float), rows["high"].to_numpy(float), Pen(0).colour)
    axes.plot(rows["change"].to_numpy(float), places - 0.1, label="mean", **Pen(0).marks)
    axes.set(title=title, xlabel="rise in gap (points)")
    return 0.3 + 1.3 * name_rows(axes, [part.replace("_", " ") for part in rows["part"]])
