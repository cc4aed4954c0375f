"""The experimental set-up, from what the folders store."""

import math
import re

import pandas as pd

from hstl.algorithms.values import value_text
from hstl.results.reference import (
    BEST_KNOWN,
    BY_HIGHS,
    BY_ITS_KIND,
    GIVEN,
    NONE_FEASIBLE,
    PROVEN,
    PUBLISHED,
    PUBLISHED_PROVEN,
    STATED,
)
from hstl.text.display import listed, plural

from ...data.loading import Data
from ...statistics.summary import parameter_table
from ...tables import Table
from ..contents import Contents
from ..findings import Findings
from ..narrative import about_references
from .credits import about_origins, about_published_values, introduced
from .prose import spelled, table

_MOST_VARIANTS_LISTED, _MOST_SETTINGS_LISTED = 3, 12  # Of a full grid, and of any other design.
_MOST_ALGORITHMS = 30
_REFERENCES = {
    PROVEN: "the proven optimum",
    BY_HIGHS: "the value that HiGHS calls optimal",
    BY_ITS_KIND: "the value that its kind's own code calls optimal",
    NONE_FEASIBLE: "unknown for lack of a feasible packing",
    STATED: "a stated optimum",
    BEST_KNOWN: "the best value found here",
    GIVEN: "a given best known value",
    PUBLISHED_PROVEN: "a published, proven optimum",
    PUBLISHED: "the best published value",
}


def set_up(contents: Contents) -> list[list[str]]:
    """Paragraphs of sentences: the problems, the algorithms, and the machines."""
    algorithms = contents.said_once(lambda part: _algorithms(part, contents.parts))
    if len(short_parameters(contents.main).frame):
        algorithms.append(f"{table('parameters')} gives the parameters.")
    return [contents.said_once(lambda part: _problems(part.data)), algorithms, _machines(contents)]


def _span(values: pd.Series, noun: str) -> str:
    low, high = int(values.min()), int(values.max())
    return (
        spelled(high, noun)
        if low == high
        else f"{spelled(low)} {'or' if high == low + 1 else 'to'} {spelled(high, noun)}"
    )


def _problems(data: Data) -> list[str]:
    kinds_of_problem = list(data.problems["kind"].unique())
    sizes = _span(data.problems["items"], "item")
    if data.problems["is_plain"].all():
        sizes += f" and {_span(data.problems['constraints'], 'constraint')}"
    else:
        sizes += f", of the kind{'s' if len(kinds_of_problem) > 1 else ''} {listed(kinds_of_problem)}"
    counted = data.problems["reference_kind"].value_counts()
    references = [
        _REFERENCES[str(kind)] + (f" on {spelled(count, 'problem')}" if len(counted) > 1 else "")
        for kind, count in counted.items()
    ]
    return [
        f"We use {spelled(len(data.problems), 'knapsack problem')}, with {sizes}.",
        *about_origins(data),
        f"We measure a run by its gap: its shortfall in percent from a reference, which is {listed(references)}.",
        *about_published_values(data),
        *about_references(data, names_the_bases=False),
    ]


def _algorithms(findings: Findings, parts: list[Findings]) -> list[str]:
    data, comparison, sentences = findings.data, findings.comparison, []
    if findings.study and not findings.is_a_comparison:
        names = [each.algorithm for each in findings.study.subjects]
        studied = data.variants[data.variants["algorithm"].isin(names)].drop_duplicates("algorithm")
        return [f"We study {listed(introduced(studied), _MOST_ALGORITHMS)}.", *data.fairness.set_up]
    if comparison.variants:
        ran = data.variants.loc[[name for name in comparison.variants if not data.variants["quoted"][name]]]
        field = introduced(ran)
        sentences.append(f"We {'compare' if len(ran) > 1 else 'study'} {listed(field, _MOST_ALGORITHMS)}.")
        sentences.append(data.fairness.runs_made)
    if len(parts) > 1:
        limits = [text for part in parts for text in part.data.fairness.limits]
        sentences.append(f"There is one comparison for each limit of a run: {'; '.join(limits)}.")
    elif data.fairness.limit_sentence:
        sentences.append(data.fairness.limit_sentence)
    if quoted := list(comparison.quoted["algorithm"].unique()):
        counts = comparison.quoted["runs"]
        over = f", over {_span(counts, 'run')}" if counts.notna().all() else ""
        sentences.append(f"Beside our results we set the published ones of {listed(quoted)}{over}.")
    if (sampled := int(data.runs["sampled"].sum())) and findings.is_a_comparison:
        sentences.append(f"A sensitivity study made {plural(sampled, 'run')}, which the comparison leaves out.")
    if findings.tuning:
        sentences.append(findings.tuning.set_up())
    return sentences + data.fairness.set_up


def _machines(contents: Contents) -> list[str]:
    def seen(key: str) -> str:
        return " or ".join(
            dict.fromkeys(each.versions[key] for each in contents.whole.invocations if key in each.versions)
        )

    names = {"python": "Python", "numpy": "NumPy", "numba": "Numba", "highspy": "HiGHS"}
    if contents.main.tuning:
        names["optuna"] = "Optuna"
    hosts = set(contents.whole.runs.loc[~contents.whole.runs["imported"], "host"])
    if not hosts:
        return []
    libraries = listed([f"{name} {seen(key)}" for key, name in names.items() if seen(key)])
    processor = re.sub(r"\((R|TM)\)", "", seen("processor"))
    # Only the processor of the machine that started a sweep is recorded.
    is_known = hosts <= {each.host for each in contents.whole.invocations}
    which = f" ({processor})" if is_known else f", started from one with the processor {processor}"
    which = which if processor else ", whose processor was not recorded"
    return [
        f"We used version {seen('hstl')} of the hstl package, with {libraries}, under {seen('system')}.",
        f"The runs were made on {spelled(len(hosts), 'machine')}{which}.",
        _about_cores(hosts, contents.whole.shared_cores),
    ]


def _about_cores(hosts: set[str], is_shared: dict[str, bool]) -> str:
    if shared := sum(is_shared.get(host, False) for host in hosts):
        where = "" if shared == len(hosts) else f" on {plural(shared, 'host')}"
        return f"More runs went on at a time than there were physical cores{where}, so their seconds are longer."
    if hosts <= is_shared.keys():
        return "No more runs went on at a time than there were physical cores."
    return "It was not recorded whether runs shared a physical core."


def short_parameters(findings: Findings) -> Table:
    """A grid takes one row, with the levels of its axes. The set-up gives the limits."""
    whole, rows = parameter_table(findings.data), {}
    variants = findings.data.variants.loc[whole.frame["algorithm"]]
    for (name, _), family in variants.groupby(["algorithm", "version"], sort=False):
        is_one_row = len(family) > (_MOST_VARIANTS_LISTED if _is_full(family) else _MOST_SETTINGS_LISTED)
        grids = {name: family} if is_one_row else dict(list(family.groupby(level=0, sort=False)))
        for label, grid in grids.items():
            texts = (
                f"{key}={each[0]}" if len(each) == 1 else f"{key} in ({', '.join(each)})"
                for key, each in _levels(grid).items()
                if each != [value_text(None)]
            )
            some = "" if _is_full(grid) else f"; {len(grid):,} of these combinations"
            rows[f"{label} {grid['version'].iloc[0]}" if label in rows else label] = ", ".join(texts) + some
    rows = {label: text for label, text in rows.items() if text}
    return Table("Parameter values", pd.DataFrame(rows.items(), columns=["algorithm", "parameters"]))


def _levels(variants: pd.DataFrame) -> dict[str, list[str]]:
    """Of each parameter, where it counts."""
    levels: dict[str, dict[str, None]] = {}
    for settings, note in zip(variants["settings"], variants["note"], strict=True):
        for key in (key for key in settings if key not in note.idle):
            levels.setdefault(key, {})[value_text(settings[key])] = None
    return {key: list(texts) for key, texts in levels.items()}


def _is_full(variants: pd.DataFrame) -> bool:
    return variants["params"].nunique() >= math.prod(map(len, _levels(variants).values()))
