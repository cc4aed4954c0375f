"""What the terminal shows of a report: the few columns that people read, and the answer."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from hstl.cli.terminal import print_table, print_wrapped
from hstl.text.display import plural

from .report.contents import Contents
from .report.findings import Findings
from .report.narrative import what_won
from .tables import Table

_MOST_ROWS, _MOST_RANKED = 30, 15
_COLUMNS = {
    "summary": ("problem", "algorithm", "failed_runs", "feasible_runs", "mean", "std", "gap_percent", "success_rate"),
    "sensitivity": (
        *("algorithm", "problem", "parameter"),
        *("first_order", "total_order", "mu_star", "spread", "change", "significant"),
    ),
    "tuning": ("algorithm", "gap_defaults", "gap_tuned", "verdict"),
    "ablation": ("part", "gap_without", "change", "helps_on", "hurts_on", "overall"),
}
_SHORT_HEADINGS = {"success rate": "success", "feasible runs": "feasible", "failed runs": "failed"}


def print_tables(contents: Contents) -> None:
    for part in contents.parts:
        if part.limit:
            print_wrapped(f"With {part.limit}:")
        summary = part.compared_summary.in_natural_order()
        if len(summary.frame) <= _MOST_ROWS:
            _print(_narrow(summary, "summary"), len(summary.frame))
        else:
            if part.comparison.ranking and (common := len(part.comparison.common)) < len(part.comparison.gaps):
                print_wrapped(f"On the {plural(common, 'problem')} that every variant has:")
            _print(_standings(part), part.comparison.total)
    for name in ("sensitivity", "tuning", "ablation"):
        if table := contents.tables.get(name):
            _print(_narrow(table, name), len(table.frame))


def print_answer(contents: Contents, page: Path) -> None:
    """What makes a comparison unequal is never left to the report."""
    main = contents.main
    sentences = contents.answer or what_won(main.comparison)[:1]
    if main.study and not main.is_a_comparison:
        sentences = main.study.headline()
    if main.tuning:
        sentences = main.tuning.findings()[1:]
    for sentence in (*contents.records, *sentences, *contents.said_once(lambda part: part.data.fairness.caveats)):
        print_wrapped(sentence)
    print_where(contents, page)


def print_where(contents: Contents, page: Path) -> None:
    if count := len(contents.concerns):
        print(f"To mend before you submit: {plural(count, 'point')}, in {page.with_name('checklist.md')}")
    print(f"Report: {page}")


def _narrow(table: Table, name: str) -> Table:
    return replace(table, shown=[each for each in table.columns if each in _COLUMNS[name]])


def _standings(part: Findings) -> Table:
    """A row a variant, where a row for each problem too would not fit on a screen."""
    comparison = part.comparison
    names = comparison.by_rank[:_MOST_RANKED]
    gaps = comparison.common if comparison.ranking else comparison.gaps
    frame = pd.DataFrame({"algorithm": names, "problems": gaps[names].count().tolist()})
    if comparison.ranking:
        frame["mean_rank"] = pd.Series(comparison.ranking.mean_ranks, comparison.variants)[names].tolist()
    frame["mean_gap_percent"] = gaps[names].mean().tolist()
    return Table("", frame, formats={"mean_rank": ".2f", "mean_gap_percent": ".3g"})


def _print(table: Table, rows_in_the_report: int) -> None:
    if not len(table.frame):
        return
    headings = [_SHORT_HEADINGS.get(heading, heading) for heading in table.headings]
    print_table(headings, table.text_columns, [row for row, _ in zip(table.cells(), range(_MOST_ROWS), strict=False)])
    if (more := rows_in_the_report - min(len(table.frame), _MOST_ROWS)) > 0:
        print(f"... and {more:,} more rows in the report.")
    print()
