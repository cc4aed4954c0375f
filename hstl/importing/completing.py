"""A table with all that an import needs, or a refusal that shows which options would supply it."""

import logging
import re
import shlex
from collections.abc import Sequence
from typing import Any, NamedTuple

from hstl.display import listed
from hstl.errors import unknown
from hstl.importing.columns import Record, is_bookkeeping, looks_like_an_algorithm, may_be_an_algorithm, names_a_measure
from hstl.importing.headers import OUR_NAMES, OUR_NAMES_OF_MEANS, SPELLINGS, Told, column_option
from hstl.problems.formats.headers import names_profit, words
from hstl.problems.formats.options import FileFault
from hstl.problems.formats.rows import Place, cell_text

log = logging.getLogger("hstl")

NAMES = ("algorithm", "problem")
_LEAST_SHARE = 0.1


class Table(NamedTuple):
    """`titles` are the headers as typed, by our names or their small letters."""

    titles: dict[str, str]
    records: list[tuple[Place, Record]]


def completed(table: Table, told: Told) -> Table:
    """With the names that the user gives. Without `algorithm`, it has a column of figures for each."""
    titles, records = _without_wrong_guesses(table, told)
    if guessed := [f"{title!r} as {name}" for name, title in titles.items() if _was_guessed(name, title, told)]:
        log.info("Took the column %s. `--column` chooses another.", listed(guessed))
    has_figures = not titles.keys().isdisjoint(("profit", "mean"))
    columns = {name for name, title in titles.items() if _owner(title).casefold() in map(str.casefold, told.algorithms)}
    is_wide = "algorithm" not in titles and not has_figures and (bool(columns) or not told.algorithms)
    if len(told.algorithms) > 1 or (is_wide and columns):
        for name in told.algorithms:
            if not is_wide or name.casefold() not in (_owner(titles[each]).casefold() for each in columns):
                fault = unknown("algorithm", name, dict.fromkeys(map(_owner, titles.values())))
                raise FileFault(f"several algorithms must each name columns, without `mean` or `best`. {fault}")
    given = {"algorithm": None if is_wide else next(iter(told.algorithms), None), "problem": told.problem}
    for name, value in given.items():
        if value is not None:
            if len(values := {cell_text(record[name]) for _, record in records if name in record}) > 1:
                raise FileFault(f"--{name} gives one name, but the column {titles[name]!r} has {len(values)}.")
            titles, records = {name: name} | titles, [(place, record | {name: value}) for place, record in records]
    table = Table(titles, records)
    if is_wide and columns:
        others = [name for name in _of_figures(table) if name not in columns]
        table = Table({name: title for name, title in titles.items() if name not in others}, records)
    elif is_wide and ("problem" not in titles or _is_doubtful(table)):
        raise _refusal(table, ["algorithm", "profit"], may_be_wide=True)
    missing = [name for name in NAMES[is_wide:] if name not in titles] + ["profit"] * (not has_figures and not is_wide)
    if missing:
        raise _refusal(table, missing)
    return table


def _owner(title: str) -> str:
    parts = re.fullmatch(rf"(.+?)[ _.(-]+({'|'.join(SPELLINGS)})\)?", title, re.IGNORECASE)
    return parts[1] if parts else title


def _sizes(table: Table, name: str) -> list[float]:
    """Roughly, the number with which each cell begins."""
    found = (
        re.match(r"[-+]?(\d+(?:\.\d+)?(?:[eE][-+]?\d{1,2})?)", cell_text(record.get(name)))
        for _, record in table.records
    )
    return [float(each[1][:30]) for each in found if each]


def _of_figures(table: Table) -> list[str]:
    ours = (*OUR_NAMES, "solution", *OUR_NAMES_OF_MEANS)
    return [
        name
        for name, title in table.titles.items()
        if name not in ours and may_be_an_algorithm(_owner(title)) and _sizes(table, name)
    ]


def _is_doubtful(table: Table) -> bool:
    """Columns of algorithms have names that mean nothing else, and profits of one size."""
    means = [name for name in _of_figures(table) if not re.search(r"(std|sd|dev)\)?$", name)]
    if not means or any(names_a_measure(_owner(table.titles[name])) for name in means):
        return True
    if not any(looks_like_an_algorithm(_owner(table.titles[name])) for name in means):
        return True
    largest = [max(_sizes(table, name)) for name in means]
    has_separators = any(
        re.search(r"\d[,. ']\d{3}\b", cell_text(each.get(name))) for _, each in table.records for name in means
    )
    return not has_separators and any(0 < each < _LEAST_SHARE * max(largest) for each in largest)


def _refusal(table: Table, missing: list[str], *, may_be_wide: bool = False) -> FileFault:
    titles = table.titles
    missing = list(dict.fromkeys([*missing, *(["problem"] if "problem" not in titles else [])]))
    free = [name for name in titles if name and name not in OUR_NAMES]
    numeric = [name for name in free if _sizes(table, name)]
    texts = [name for name in free if name not in numeric and not is_bookkeeping(name)]
    options = [f"--{name} NAME" for name in NAMES if name in missing]
    advice = []
    if "profit" in missing:
        likely = [name for name in numeric if names_profit(titles[name]) or "best" in words(name)]
        choices = (
            likely or [name for name in numeric if not is_bookkeeping(name) and not names_a_measure(name)] or numeric
        )
        options.append(column_option("profit", titles[choices[0]] if len(choices) == 1 else "COLUMN"))
        advice.append("If that column holds means of runs, write mean= for profit=.")
    for name in (name for name in NAMES if name in missing and texts):
        header = titles[texts[0]] if len(texts) == 1 else "COLUMN"
        advice.append(f"If a column names the {name}, give {column_option(name, header)}.")
    if may_be_wide and (columns := list(dict.fromkeys(_owner(titles[name]) for name in _of_figures(table)))):
        each = " ".join(f"--algorithm {shlex.quote(name)}" for name in columns[:2])
        advice.append(f"If columns are algorithms, name each, as in {each}.")
    found = [title[:40] for title in titles.values()][:20]
    return FileFault(
        f"no column holds the {' or the '.join(missing)}; found {found}. To read it, give: {' '.join(options)}"
        + "".join(f"\n  {each}" for each in advice)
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
            table = Table(
                _renamed(table.titles, name, typed), [(at, _renamed(each, name, typed)) for at, each in table.records]
            )
    return table


def _renamed(entries: dict[str, Any], old: str, new: str) -> dict[str, Any]:
    return {new if key == old else key: value for key, value in entries.items()}


def check_apart(tables: Sequence[Table], told: Told) -> None:
    """Only a heading or a sheet's name may tell two tables' figures apart, and neither is read."""
    seen: dict[tuple[str, str], Table] = {}
    for table in (each for each in tables if "algorithm" not in each.titles or told.algorithms or told.problem):
        for place, record in table.records:
            for algorithm in [record["algorithm"]] if "algorithm" in record else _of_figures(table):
                if seen.setdefault((cell_text(algorithm), cell_text(record.get("problem"))), table) is not table:
                    raise FileFault(
                        f"this table and an earlier one would both be {algorithm} on {record.get('problem')}. "
                        "Put each in a file of its own, or give them a column `algorithm`.",
                        place,
                    )
