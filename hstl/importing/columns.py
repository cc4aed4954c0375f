"""Which further columns of an outside table are an algorithm's parameters. The others describe or measure a run."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from typing import Any, NamedTuple

from hstl.algorithms import BUILT_IN_ALGORITHMS
from hstl.problems.formats.headers import names_profit, words
from hstl.problems.formats.rows import Place, cell_text
from hstl.problems.formats.spelling import is_number

Record = dict[str, Any]

_NEVER = {"run", "trial", "rep", "repetition", "replicate", "id", "index", "unnamed", "note", "comment", "remark"}
_NEVER |= {"date", "time", "timestamp", "runtime", "cpu", "host", "machine", "gap", "success", "optimum", "optimal"}
_NEVER |= {"best", "worst", "median", "mean", "rank", "weight", "violation", *words("status")}
_SIZES = {"n", "m", "d", "item", "size", "dim", "dimension", "constraint", "capacity", "bound", "reference", "known"}
_SIZES |= {"no", "opt", "ub", "lb", "sr", *words("BKS"), "bkv", "cap"}
_MEASURES = set(words("iterations iter generations evaluations evals tries steps clock seconds sec ms duration memory"))
_MEASURES |= set(words("fitness objective result cost count error selected population"))
_ALGORITHMS = set(words("greedy genetic tabu annealing swarm firefly cuckoo whale wolf harmony random exact dynamic"))
_ALGORITHMS |= set(words(f"ours theirs proposed baseline search algorithm hybrid {' '.join(BUILT_IN_ALGORITHMS)}"))
_MOST_TEXTS_USED_ONCE = 24


class Table(NamedTuple):
    """`titles` are the headers as typed, by our names or their small letters."""

    titles: dict[str, str]
    records: list[tuple[Place, Record]]
    usually_point: bool  # As for its sheet.


def columns_named(titles: dict[str, str], names: list[str]) -> str:
    return f"the column{'s' if len(names) > 1 else ''} {', '.join(repr(titles[name]) for name in names)}"


def is_bookkeeping(column: str) -> bool:
    return not column or not _NEVER.isdisjoint(words(column))


def may_be_an_algorithm(column: str) -> bool:
    return not is_bookkeeping(column) and not _SIZES.issuperset(words(column))


def looks_like_an_algorithm(header: str) -> bool:
    """A few letters, several capitals, or a name that the field uses. A plain word could be anything."""
    is_short = sum(map(str.isalpha, header)) <= 3
    return is_short or bool(re.search(r"\S[A-Z]", header)) or not _ALGORITHMS.isdisjoint(words(header))


def names_a_measure(column: str) -> bool:
    return names_profit(column) or not _MEASURES.isdisjoint(words(column))


def parameter_columns(records: list[Record], columns: list[str], usual: Collection[str]) -> list[str]:
    """`usual` are the names of the built-in algorithms' parameters."""
    chosen = [column for column in columns if column in usual]
    candidates = [column for column in columns if column not in usual and not is_bookkeeping(column)]
    # Those with few values first: within each setting, a counter of runs then never repeats.
    candidates.sort(key=lambda column: len({cell_text(each.get(column)) for each in records}))
    candidates.sort(key=lambda column: not _has_every_seed(records, column))
    for column in candidates:
        given = [record for record in records if column in record]
        is_other = not given or _goes_with_the_problem(given, column) or _varies_with_the_seed(given, column, chosen)
        if not is_other and _looks_chosen(given, column, chosen):
            chosen.append(column)
    return [column for column in columns if column in chosen]


def _tallies(records: list[Record], column: str, keys: list[str]) -> list[Counter[str]]:
    """How often each value of the column comes, among the records that agree in `keys`."""
    tallies: defaultdict[tuple[str, ...], Counter[str]] = defaultdict(Counter)
    for record in records:
        tallies[tuple(cell_text(record.get(key)) for key in keys)][cell_text(record[column])] += 1
    return list(tallies.values())


def _goes_with_the_problem(records: list[Record], column: str) -> bool:
    by_algorithm, by_problem = (_tallies(records, column, keys) for keys in (["algorithm"], ["algorithm", "problem"]))
    return max(map(len, by_problem)) == 1 < max(map(len, by_algorithm))


def _seed_column(records: list[Record]) -> str | None:
    return next((name for name in ("seed", "run", "trial") if name in records[0]), None)


def _has_every_seed(records: list[Record], column: str) -> bool:
    """Whether each of its values comes with each seed, as a setting's would."""
    tallies = _tallies([each for each in records if column in each], column, ["problem", _seed_column(records) or ""])
    return len({frozenset(tally) for tally in tallies}) == 1


def _varies_with_the_seed(records: list[Record], column: str, chosen: list[str]) -> bool:
    """It has several values, but never two for one seed."""
    if (seed := _seed_column(records)) is None:
        return False
    keys = ["algorithm", "problem", *chosen]
    in_all, for_a_seed = (max(map(len, _tallies(records, column, each))) for each in (keys, [*keys, seed]))
    return for_a_seed == 1 < in_all


def _looks_chosen(records: list[Record], column: str, chosen: list[str]) -> bool:
    """Text with few values, or numbers of which each has the same number of runs, and more than one."""
    if not all(is_number(record[column]) for record in records):
        count = len({cell_text(record[column]) for record in records})
        return count <= max(_MOST_TEXTS_USED_ONCE, len(records) // 2)
    runs = [set(tally.values()) for tally in _tallies(records, column, ["algorithm", "problem", *chosen])]
    return all(len(each) == 1 and each != {1} for each in runs)
