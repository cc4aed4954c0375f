"""A table with all that an import needs, or a refusal that shows which options would supply it."""

import logging
import re
import shlex
from collections.abc import Sequence
from typing import Any

from hstl.errors import unknown
from hstl.importing.columns import Table, is_bookkeeping, looks_like_an_algorithm, may_be_an_algorithm, names_a_measure
from hstl.importing.headers import ALL_NAMES, NAMES, OUR_NAMES, SPELLINGS, Told, column_option, owner_and_figure
from hstl.importing.request import NeedsOptions
from hstl.problems.formats.headers import names_profit, words
from hstl.problems.formats.options import FileFault
from hstl.problems.formats.rows import cell_text
from hstl.text.display import listed

log = logging.getLogger("hstl")

_LEAST_SHARE = 0.1


def completed(table: Table, told: Told) -> Table:
    """With the names that the user gives. Without `algorithm`, it has a column of figures for each."""
    titles, records, _ = _without_wrong_guesses(table, told)
    if guessed := [f"{title!r} as {name}" for name, title in titles.items() if _was_guessed(name, title, told)]:
        log.info("Took the column %s. `--column` chooses another.", listed(guessed))
    has_figures = not titles.keys().isdisjoint(("profit", "mean"))
    named = set(map(str.casefold, told.algorithms))
    columns = {name for name, title in titles.items() if _owner_of(title).casefold() in named}
    is_wide = "algorithm" not in titles and not has_figures and (bool(columns) or not told.algorithms)
    if len(told.algorithms) > 1 or (is_wide and columns):
        owners = {_owner_of(titles[each]).casefold() for each in columns}
        for name in told.algorithms:
            if not is_wide or name.casefold() not in owners:
                fault = unknown("algorithm", name, dict.fromkeys(map(_owner_of, titles.values())))
                raise FileFault(f"several algorithms must each name columns, without `mean` or `best`. {fault}")
    given = {"algorithm": None if is_wide else next(iter(told.algorithms), None), "problem": told.problem}
    for name, value in given.items():
        if value is not None:
            if len(values := {cell_text(record[name]) for _, record in records if name in record}) > 1:
                raise FileFault(f"--{name} gives one name, but the column {titles[name]!r} has {len(values)}.")
            titles, records = {name: name} | titles, [(place, record | {name: value}) for place, record in records]
    table = table._replace(titles=titles, records=records)
    if is_wide and columns:
        others = set(_of_figures(table)) - columns
        table = table._replace(titles={name: title for name, title in titles.items() if name not in others})
    elif is_wide and ("problem" not in titles or _is_doubtful(table)):
        raise _refusal(table, ["algorithm", "profit"], may_be_wide=True)
    missing = [name for name in (["problem"] if is_wide else NAMES) if name not in titles]
    if not has_figures and not is_wide:
        missing.append("profit")
    if missing:
        raise _refusal(table, missing)
    return table


def _owner_of(title: str) -> str:
    return owner_and_figure(title)[0]


def _sizes(table: Table, name: str) -> list[float]:
    """Roughly, the number with which each cell begins."""
    found = (
        re.match(r"[-+]?(\d+(?:\.\d+)?(?:[eE][-+]?\d{1,2})?)", cell_text(record.get(name)))
        for _, record in table.records
    )
    return [float(each[1][:30]) for each in found if each]


def _of_figures(table: Table) -> list[str]:
    return [
        name
        for name, title in table.titles.items()
        if name not in ALL_NAMES and may_be_an_algorithm(_owner_of(title)) and _sizes(table, name)
    ]


def _is_doubtful(table: Table) -> bool:
    """Columns of algorithms have names that mean nothing else, and profits of one size."""
    means = [name for name in _of_figures(table) if not re.search(r"(std|sd|dev)\)?$", name)]
    if not means or any(names_a_measure(_owner_of(table.titles[name])) for name in means):
        return True
    if not any(looks_like_an_algorithm(_owner_of(table.titles[name])) for name in means):
        return True
    largest = [max(_sizes(table, name)) for name in means]
    has_separators = any(
        re.search(r"\d[,. ']\d{3}\b", cell_text(each.get(name))) for _, each in table.records for name in means
    )
    return not has_separators and min(filter(None, largest), default=0) < _LEAST_SHARE * max(largest)


def _refusal(table: Table, missing: list[str], *, may_be_wide: bool = False) -> FileFault:
    titles = table.titles
    missing = list(dict.fromkeys([*missing, *(["problem"] if "problem" not in titles else [])]))
    free = [name for name in titles if name and name not in OUR_NAMES]
    numeric = dict.fromkeys(name for name in free if _sizes(table, name))
    texts = [name for name in free if name not in numeric and not is_bookkeeping(name)]
    options = [f"--{name} NAME" for name in NAMES if name in missing]
    keywords: dict[str, Any] = {name: "NAME" for name in NAMES if name in missing}
    advice = []
    if "profit" in missing:
        likely = [name for name in numeric if names_profit(titles[name]) or "best" in words(name)]
        choices = (
            likely
            or [name for name in numeric if not is_bookkeeping(name) and not names_a_measure(name)]
            or list(numeric)
        )
        keywords["columns"] = {"profit": titles[choices[0]] if len(choices) == 1 else "COLUMN"}
        options.append(column_option("profit", keywords["columns"]["profit"]))
        advice.append("If that column holds means of runs, write mean= for profit=.")
        if any("best" in words(name) for name in numeric):
            advice.append("If it holds the best of several runs, give only --best-known, to keep best known values.")
    for name in (name for name in NAMES if name in missing and texts):
        header = titles[texts[0]] if len(texts) == 1 else "COLUMN"
        advice.append(f"If a column names the {name}, give {column_option(name, header)}.")
    if may_be_wide and (columns := list(dict.fromkeys(_owner_of(titles[name]) for name in _of_figures(table)))):
        each = " ".join(f"--algorithm {shlex.quote(name)}" for name in columns[:2])
        advice.append(f"If columns are algorithms, name each, as in {each}.")
    found = [title[:40] for title in titles.values()][:20]
    return NeedsOptions(
        f"no column holds the {' or the '.join(missing)}; found {found}. To read it, give: {' '.join(options)}"
        + "".join(f"\n  {each}" for each in advice),
        **keywords,
    )


def _was_guessed(name: str, title: str, told: Told) -> bool:
    is_plain = title.casefold() in (name, "instance") or SPELLINGS.get(title.casefold()) == name
    return not is_plain and name not in told.columns and not name.startswith("their ")


def _without_wrong_guesses(table: Table, told: Told) -> Table:
    """Beside columns of algorithms, `Heuristic` is one more of them, and `Best value` is the problem's."""
    guessed = [name for name, title in table.titles.items() if _was_guessed(name, title, told)]
    for name in (name for name in ("algorithm", "profit") if name in guessed and _sizes(table, name)):
        size, typed = max(_sizes(table, name)), table.titles[name].casefold()
        others = [each for each in _of_figures(table) if looks_like_an_algorithm(table.titles[each])]
        is_wide = any(size / 2 <= max(_sizes(table, each)) <= 2 * size for each in others)
        if is_wide and (name == "algorithm" or "algorithm" not in table.titles) and len(told.algorithms) != 1:
            records = [(place, _renamed(each, name, typed)) for place, each in table.records]
            table = table._replace(titles=_renamed(table.titles, name, typed), records=records)
    return table


def _renamed(entries: dict[str, Any], old: str, new: str) -> dict[str, Any]:
    return {new if key == old else key: value for key, value in entries.items()}


def check_apart(tables: Sequence[Table], told: Told) -> None:
    """Only a heading or a sheet's name may tell two tables' figures apart, and neither is read."""
    seen: dict[tuple[str, str], Table] = {}
    for table in (each for each in tables if "algorithm" not in each.titles or told.algorithms or told.problem):
        in_columns = _of_figures(table)
        for place, record in table.records:
            for algorithm in [record["algorithm"]] if "algorithm" in record else in_columns:
                if seen.setdefault((cell_text(algorithm), cell_text(record.get("problem"))), table) is not table:
                    raise FileFault(
                        f"this table and an earlier one would both be {algorithm} on {record.get('problem')}. "
                        "Put each in a file of its own, or give them a column `algorithm`.",
                        place,
                    )
