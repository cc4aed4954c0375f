"""From what a table claims of a run to a row of `runs/`, checked against its problem."""

import hashlib
import logging
from collections import Counter
from decimal import Decimal
from typing import Any

import numpy as np

from hstl.importing.bad_rows import BadRows
from hstl.importing.problems import Known
from hstl.importing.runs import Claim, read_solution
from hstl.problems.formats.options import FileFault, describe_place
from hstl.problems.formats.rows import Place
from hstl.problems.problem import Problem
from hstl.results.problem_files import can_be_scored
from hstl.results.schema import IMPORTED, Limit, RunRow, Variant, cell_id, params_json, run_id
from hstl.text.display import plural

log = logging.getLogger("hstl")

_FLOAT_NOISE = Decimal("1e-12")
_COLUMNS_OF_FORMAT_2 = RunRow._fields[:20]


def rows_of(claims: list[Claim], problems: dict[str, Known], bad_rows: BadRows) -> list[tuple[Place, RunRow]]:
    """With their places in the table."""
    rows: dict[str, tuple[Place, RunRow]] = {}
    repeats: Counter[RunRow] = Counter()
    claims = _without_unscorable_solutions([each for each in claims if each.problem in problems], problems, bad_rows)
    for claim in _without_rounding(claims, problems):
        with bad_rows.noting(claim.place):
            row = _row_of(claim, problems[claim.problem])
            if claim.seed is None:
                row = row._replace(seed=_stand_in_for_a_seed(row, claim, repeats))
            row = row._replace(run_id=_id_of(row))
            place, first = rows.setdefault(row.run_id, (claim.place, row))
            if place != claim.place:
                cause = f"{describe_place(place)} has the same algorithm, problem and seed."
                bad_rows.add(claim.place, cause, contradicts=place if first != row else None)
    return list(rows.values())


def _stand_in_for_a_seed(row: RunRow, claim: Claim, repeats: Counter[RunRow]) -> int:
    """A negative number, which is the same for the same row."""
    unread: dict[str, Any] = dict.fromkeys(claim.guessed)  # By earlier releases, whose seeds must stay.
    repeats[bare := row._replace(params="{}", **unread)] += 1
    values = ", ".join(f"{name}={getattr(bare, name)!r}" for name in _COLUMNS_OF_FORMAT_2)
    digest = hashlib.sha256(f"(RunRow({values}), {repeats[bare]})".encode()).digest()
    return -1 - int.from_bytes(digest[:6])


def _id_of(row: RunRow) -> str:
    variant = Variant(row.algorithm, row.version, row.params, row.engine)
    return run_id(cell_id(variant, row.problem_id, Limit(None)), row.seed)


def _without_unscorable_solutions(claims: list[Claim], problems: dict[str, Known], bad_rows: BadRows) -> list[Claim]:
    """A folder's code is not run for an import, so a packing of a user's kind cannot be checked."""
    names = {name for name, known in problems.items() if not can_be_scored(known.problem)}
    concerned = [claim for claim in claims if claim.problem in names and claim.solution is not None]
    for claim in concerned:
        if claim.profit is None:
            bad_rows.add(claim.place, f"{claim.problem} needs its kind's code to be scored, so give the profit too.")
    if concerned:
        log.warning(
            "Scoring %s needs their kind's code. They are left out, and the profits unchecked.",
            plural(len(concerned), "solution"),
        )
    good = (claim for claim in claims if claim.place not in bad_rows)
    return [claim._replace(solution=None) if claim.problem in names else claim for claim in good]


def _without_rounding(claims: list[Claim], problems: dict[str, Known]) -> list[Claim]:
    """A profit that is the bound to the digits typed becomes the bound."""
    finest: dict[str, Decimal] = {}  # A spreadsheet drops last zeros, which the problem's other rows may show.
    for claim in claims:
        if claim.profit is not None:
            finest[claim.problem] = min(finest.get(claim.problem, Decimal(1)), _last_digit(claim.profit))
    mended = []
    for claim in claims:
        reference, bound = problems[claim.problem].reference, problems[claim.problem].bound
        if claim.solution is None and claim.feasible is not False and claim.profit is not None:
            was_rounded_up = 0 < claim.profit - bound <= _last_digit(claim.profit) / 2
            was_rounded_down = reference.proven and 0 < bound - claim.profit < finest[claim.problem] / 2
            if was_rounded_up or was_rounded_down:
                claim = claim._replace(profit=bound)
        mended.append(claim)
    if changed := [(old, new) for old, new in zip(claims, mended, strict=True) if old is not new]:
        old, new = changed[0]
        log.info(
            "In %s, the profit is the bound to the digits typed, and counts as that. The first is %s, for %s.",
            *(plural(len(changed), "run"), old.profit, new.profit),
        )
    return mended


def _row_of(claim: Claim, known: Known) -> RunRow:
    problem = known.problem
    packed, feasible = None, claim.feasible is not False
    violation = 0.0 if feasible else claim.violation
    if claim.solution is None:
        profit = _as_scaled(claim, problem)
    else:
        packed = read_solution(claim, problem.items)
        profit, excess = problem.totals(packed)
        feasible, violation = not excess, float(problem.real_violation(excess))
        if claim.profit is not None and not _is_rounding_of(claim.profit, Decimal(profit).scaleb(-problem.places[0])):
            raise FileFault(
                f"the profit is {claim.profit:f}, but the solution scores {problem.real_profit(profit)}.", claim.place
            )
        if claim.feasible not in (None, feasible):
            verdict = "fits" if feasible else "does not fit"
            raise FileFault(f"feasible is {claim.feasible}, but the solution {verdict}.", claim.place)
    is_above_bound = known.reference.scaled_bound is not None and profit > known.reference.scaled_bound
    if is_above_bound and claim.profit is not None and claim.feasible is not False:
        cause = "if the run was infeasible, say so in a column `feasible`" if feasible else "its solution does not fit"
        raise FileFault(
            f"the profit {problem.real_profit(profit)} is above the bound of {problem.name}, "
            f"{known.reference.bound}; {cause}.",
            claim.place,
        )
    if problem.is_plain and profit > int(problem.scaled.profits.sum()):
        raise FileFault(f"the profit {claim.profit:f} is more than all items of {problem.name} give.", claim.place)
    return RunRow(
        run_id="",
        algorithm=claim.algorithm,
        version=IMPORTED,
        params=params_json(claim.params),
        engine=IMPORTED,
        problem=problem.name,
        problem_id=problem.id,
        budget=None,
        seed=claim.seed or 0,
        profit=float(problem.real_profit(profit)),
        scaled_profit=profit,
        feasible=feasible,
        violation=violation,
        evaluations=claim.evaluations,
        best_at=None,
        seconds=claim.seconds,
        solution=None if packed is None else np.packbits(packed).tobytes(),
        host="",
        time_limit=None,
        cpu_seconds=None,
    )


def _as_scaled(claim: Claim, problem: Problem) -> int:
    assert claim.profit is not None
    exact = claim.profit.scaleb(problem.places[0])
    if exact < problem.infeasible_rank or (exact >= 2**63 and not problem.is_plain):
        allowed = "from 0 to 2^63" if problem.is_plain else "below 2^52 in size"
        raise FileFault(f"profit must be {allowed}, not {claim.profit}.", claim.place)
    if abs(exact - round(exact)) > _FLOAT_NOISE * abs(exact):
        raise FileFault(
            f"no packing of {problem.name} has the profit {claim.profit:f}. "
            "Give each run, not a mean, or call the column `mean`.",
            claim.place,
        )
    return round(exact)


def _last_digit(written: Decimal) -> Decimal:
    return Decimal(1).scaleb(min(0, int(written.as_tuple().exponent)))


def _is_rounding_of(written: Decimal, exact: Decimal) -> bool:
    return abs(written - exact) <= max(_last_digit(written.normalize()) / 2, _FLOAT_NOISE * abs(exact))
