"""Figures that are quoted from papers. They stand beside the runs, and never become runs or references."""

import math
from decimal import Decimal

import pandas as pd

from hstl.results.quoted import FIGURES, Quote, above_bound, rounding_of
from hstl.text.display import listed

from ..concerns import CHECK_THE_TABLE, IMPORTING_AGAIN, Concern
from .labels import NO_LIMIT, RULES

QUOTED = "quoted"
_COLUMNS = ["problem", "variant", "algorithm", *FIGURES, "source", "gap", "gap_std", "gap_least", "gap_most"]
_COLUMNS += ["typed"]


def load_quoted(quotes: list[Quote], problems: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """A row for each algorithm and problem, and warnings.

    `gap_least` and `gap_most` are what the mean's digits allow, and `gap_std` is the most that its own allow.
    `typed` has the figures as Decimals, with their own digits.
    """
    names, rows, warnings = dict(zip(problems["id"], problems.index, strict=True)), [], list[str]()
    firsts: dict[tuple[str, str], Quote] = {}
    for quote in dict.fromkeys(each for each in quotes if each.problem in names):
        name = names[quote.problem]
        bound, reference = (problems[column][name] for column in ("bound", "reference"))
        if firsts.setdefault((quote.algorithm, name), quote) is not quote:
            fault = f"{name}: the folders quote different figures for {quote.algorithm}; the first count."
        elif math.isnan(reference):
            fault = f"{name}: it has no reference, so the quoted mean of {quote.algorithm} is left out."
        elif bound is not None and (figure := above_bound(quote, Decimal(str(bound)))):
            fault = (
                f"{name}: the quoted {figure} of {quote.algorithm} is above the bound {bound}. That is impossible, so "
                "the report leaves it out."
            )
        else:
            figure = above_bound(quote, Decimal(str(reference)))
            fault = f"{name}: the quoted {figure} of {quote.algorithm} is above the reference {reference}, which stays."
            fault = fault if figure else ""
            rows.append((name, f"{quote.algorithm} ({QUOTED})", quote.algorithm, *_figures(quote, float(reference))))
        if fault:
            warnings.append(Concern(fault, CHECK_THE_TABLE, IMPORTING_AGAIN))
    return pd.DataFrame(rows, columns=_COLUMNS), warnings


def _figures(quote: Quote, reference: float) -> tuple[object, ...]:
    percent, rounding = 100 / (abs(reference) or 1), float(rounding_of(quote.mean))
    shortfall = reference - float(quote.mean)
    spread = float(quote.std) + float(rounding_of(quote.std)) if quote.std else math.nan
    values = (float(getattr(quote, name) or math.nan) for name in FIGURES)
    least, most = shortfall - rounding, shortfall + rounding
    if least <= 0 <= most:  # It is the reference, as printed.
        shortfall = least = 0
    typed = {name: Decimal(text) for name in ("worst", "mean", "best", "std") if (text := getattr(quote, name))}
    return *values, quote.source, *(percent * each for each in (shortfall, spread, least, most)), typed


def with_quoted(variants: pd.DataFrame, quoted: pd.DataFrame) -> pd.DataFrame:
    """Like imported variants, the quoted ones have no curves."""
    variants = variants.assign(quoted=False)
    if not len(quoted):
        return variants
    facts = dict.fromkeys(("version", "engine"), QUOTED) | dict.fromkeys(RULES.values(), NO_LIMIT)
    added = quoted[["variant", "algorithm"]].drop_duplicates().set_index("variant").assign(**facts)
    added = added.assign(params="{}", timing="", imported=True, quoted=True)
    added = added.assign(sampled=False, in_study=False, in_grid=False)
    return pd.concat([variants, added.assign(settings=pd.Series({name: {} for name in added.index}, dtype=object))])


def about_quoted(quoted: pd.DataFrame, runs: pd.DataFrame) -> list[str]:
    alike: dict[tuple[str, str], list[str]] = {}
    for name, rows in quoted.groupby("algorithm", sort=False):
        sources = listed([source or "an unnamed source" for source in rows["source"].unique()], 4)
        theirs, ours = _span(rows["evaluations"]), _span(runs.loc[runs["problem"].isin(rows["problem"]), "evaluations"])
        effort = "It is not known how many evaluations they had."
        if theirs:
            effort = f"They had {theirs} evaluations a run"
            effort += "." if ours in ("", theirs) else f", against {ours} here, so this comparison is not equal."
        alike.setdefault((sources, effort), []).append(str(name))
    return [
        f"The figures of {listed(names)} are quoted from {sources}, and could not be checked. {effort}"
        for (sources, effort), names in alike.items()
    ]


def _span(values: pd.Series) -> str:
    known = values.dropna()
    return " to ".join(dict.fromkeys(f"{end:,.0f}" for end in (known.min(), known.max()))) if len(known) else ""
