"""A table of runs that another program made, as claims that are yet to be checked."""

import logging
import re
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from hstl.algorithms import BUILT_IN_ALGORITHMS
from hstl.algorithms.base import parameters_of
from hstl.arrays import Bits
from hstl.errors import unknown
from hstl.importing.choosing import offer_to_choose
from hstl.importing.columns import Record, Table, columns_named, may_be_an_algorithm, parameter_columns
from hstl.importing.request import Request
from hstl.problems.formats.options import FileFault
from hstl.problems.formats.rows import Place, cell_text
from hstl.problems.formats.spelling import is_number

log = logging.getLogger("hstl")

_NUMBERS = ("profit", "seed", "seconds", "evaluations", "violation")
_KNOWN = ("algorithm", "problem", *_NUMBERS, "feasible", "solution")
_TRUTHS = dict.fromkeys(("true", "yes", "y", "t", "1", "1.0", "feasible", "ok", "optimal"), True)
_TRUTHS |= dict.fromkeys(("false", "no", "n", "f", "0", "0.0", "infeasible"), False)


class Claim(NamedTuple):
    place: Place
    algorithm: str
    problem: str
    params: dict[str, Any]
    feasible: bool | None
    solution: Any
    profit: Decimal | None  # With the digits that were typed.
    seed: int | None
    seconds: float | None
    evaluations: int | None
    violation: float | None
    guessed: tuple[str, ...]  # Those of the last that came under another header.


def claims_in(table: Table, request: Request) -> list[Claim]:
    """A log says what became of each column."""
    titles, records, _ = table
    numbers_runs = "algorithm" not in titles and "seed" not in titles and "run" in titles
    if "algorithm" not in titles:
        titles, records = _one_run_a_cell(titles, records)
        request.empty_cells += len(table.records) * (len(table.titles) - len(titles)) - len(records)
    if numbers_runs:
        del titles["run"]
        records = [
            (place, record | {"seed": record["run"]} if "run" in record else record) for place, record in records
        ]
    chosen = _parameters(table._replace(titles=titles, records=records), request)

    given = [(place, record, name) for place, record in records for name in (*_NUMBERS, *chosen) if name in record]
    given = [(place, record, name) for place, record, name in given if name in _NUMBERS or is_number(record[name])]
    request.bad_rows.parse(given, request.read_options.decimal, table.usually_point)
    guessed = tuple(name for name in ("seconds", "evaluations") if titles.get(name, name).casefold() != name)
    claims = []
    for place, record in records:
        if place not in request.bad_rows:
            with request.bad_rows.noting(place):
                numbers = {name: request.scaled(name, record[name]) for name in _NUMBERS if name in record}
                record |= {name: _checked(name, number, place) for name, number in numbers.items()}
                claims.append(_claim(place, record, chosen, guessed))
    if numbers_runs:  # A run's number tells it from others, but is no seed. Unknown seeds are negative.
        claims = [each if each.seed is None else each._replace(seed=-1 - each.seed) for each in claims]
    return claims


def _parameters(table: Table, request: Request) -> list[str]:
    """Unless the user names them, the table shows which columns are such."""
    titles, records = table.titles, [record for _, record in table.records]
    others = [name for name in titles if name not in _KNOWN]
    usual = {name for algorithm in BUILT_IN_ALGORITHMS.values() for name in parameters_of(algorithm)}
    free = [name for name in others if name in usual or not request.fixes(titles[name])]
    if request.parameters is None:
        chosen = parameter_columns(records, free, usual) if records else []
    else:
        chosen = [name.strip().casefold() for name in request.parameters]
    if strays := [name for name in chosen if name not in others]:
        raise FileFault(f"parameters: {unknown('column', strays[0], others)}")
    if chosen:
        log.info("Taken as parameters: %s. `--parameters` chooses others, or none.", columns_named(titles, chosen))
    if unused := [name for name in free if name not in chosen]:
        log.warning(
            "Not used: %s. If one is a parameter, name it with `--parameters`.%s",
            columns_named(titles, unused),
            "".join(offer_to_choose(table, name, request) for name in unused),
        )
    return chosen


def _one_run_a_cell(
    titles: dict[str, str], records: list[tuple[Place, Record]]
) -> tuple[dict[str, str], list[tuple[Place, Record]]]:
    """A table with a column of profits for each algorithm."""
    algorithms = [
        name
        for name in titles
        if name not in _KNOWN and may_be_an_algorithm(name) and any(is_number(each.get(name)) for _, each in records)
    ]
    if not algorithms:
        raise FileFault("no column holds an algorithm's profits. Give --algorithm NAME --column profit=COLUMN")
    log.info("Taken as algorithms: %s.", columns_named(titles, algorithms))
    columns = set(algorithms)
    kept, runs = {name: title for name, title in titles.items() if name not in columns}, []
    for place, record in records:
        shared = {name: cell for name, cell in record.items() if name in kept}
        for name in algorithms:
            if name in record and cell_text(record[name]).casefold() != "none":
                runs.append((place, shared | {"algorithm": titles[name], "profit": record[name]}))
    return kept, runs


def _claim(place: Place, record: Record, parameters: list[str], guessed: tuple[str, ...]) -> Claim:
    for name in ("algorithm", "problem", "solution" if "solution" in record else "profit"):
        if name not in record:
            raise FileFault(f"the {name} is missing.", place)
    feasible = None if record.get("violation") is None else not record["violation"]
    if "feasible" in record:
        stated = _TRUTHS.get(cell_text(record["feasible"]).casefold())
        if stated is None:
            raise FileFault(f"feasible must be true or false, not {cell_text(record['feasible'])[:40]!r}.", place)
        if feasible not in (None, stated):
            raise FileFault(f"feasible is {stated}, but the violation is {record['violation']:g}.", place)
        feasible = stated
    names = cell_text(record["algorithm"]), cell_text(record["problem"])
    params = {name: _as_parameter(record[name]) for name in parameters if name in record}
    solution, profit, seed, seconds, evaluations, violation = map(record.get, ("solution", *_NUMBERS))
    return Claim(place, *names, params, feasible, solution, profit, seed, seconds, evaluations, violation, guessed)


def _as_parameter(cell: Any) -> Any:
    """In one spelling, whatever the kind of file."""
    if isinstance(cell, Decimal) and cell.is_finite() and cell.adjusted() < 300:
        return int(cell) if cell == cell.to_integral_value() else float(cell)
    return {"true": True, "false": False}.get(cell_text(cell).casefold(), cell_text(cell))


def _checked(name: str, number: Decimal, place: Place) -> Decimal | float | int:
    if not number.is_finite() or not (-(2**63) if name == "profit" else 0) <= number < 2**63:
        raise FileFault(f"{name} must be from 0 to 2^63, not {number}.", place)
    if name in ("seed", "evaluations"):
        if number != int(number):
            raise FileFault(f"{name} must be a whole number, not {number}.", place)
        return int(number)
    return float(number) if name != "profit" else number


def read_solution(claim: Claim, items: int) -> Bits:
    """One 0 or 1 an item, the packed items' positions from 0, or packed bits as in `runs/`."""
    cell = claim.solution
    if isinstance(cell, bytes) and len(cell) == -(-items // 8):
        return np.unpackbits(np.frombuffer(cell, np.uint8), count=items).astype(np.bool_)
    text = " ".join(map(str, cell)) if isinstance(cell, list | tuple | np.ndarray) else str(cell)
    text = re.sub(r"\.0*\b|\.(?!\d)", "", text.casefold().replace("true", "1").replace("false", "0"))
    words = re.findall(r"[^\s,;|()\[\]{}'\"]+", text)
    if re.fullmatch(rf"[01]{{{items}}}", bits := "".join(words)) and len(words) in (1, items):
        return np.array([digit == "1" for digit in bits])
    positions = {int(word) for word in words if re.fullmatch(r"0|[1-9][0-9]{0,9}", word)}
    if len(positions) == len(words) and max(positions, default=0) < items:
        return np.isin(np.arange(items), list(positions))
    raise FileFault(
        f"the solution {text[:40]!r} is neither {items} zeros and ones, nor distinct positions from 0 to {items - 1}. "
        "If a row of digits was stored as a number, its leading zeros are lost.",
        claim.place,
    )
