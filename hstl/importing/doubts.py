"""Signs that a whole table means something else than it was taken for."""

import logging
import re
import statistics
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from hstl.importing.columns import Table
from hstl.importing.problems import Known
from hstl.importing.request import NeedsOptions, Request
from hstl.problems.formats.options import describe_place
from hstl.problems.formats.rows import Place
from hstl.results.folder import Folder
from hstl.results.quoted import Quote
from hstl.results.schema import RunRow
from hstl.text.display import listed, plural

log = logging.getLogger("hstl")

_BY_FAR = 10
_FIGURES = ("profit", "mean", "std", "best", "worst", "evaluations")
_A_FACTOR = re.compile(r"[(\[].*[\d%]")  # As in `evaluations (x1000)` and `std (%)`.


def check_signs(profits: list[tuple[Known, Decimal]], request: Request) -> None:
    """A minimiser reports minus the profit. Only with other kinds can a profit really be negative."""
    negative = [known for known, profit in profits if profit < 0 and (known.reference.value or 0) > 0]
    if 2 * len(negative) <= len(profits):
        return
    factor = f"{-request.scale.get('profit', Decimal(1)):f}"
    advice = "most profits are negative. To turn their sign, as for a minimiser, give:"
    if any(known.problem.is_plain for known in negative):
        raise NeedsOptions(advice, scale={"profit": factor})
    log.warning("%s\n  %s", advice.capitalize(), request.command(scale={"profit": factor}, replace=True))


def check_scaled_columns(tables: list[Table], request: Request) -> None:
    for name in sorted(request.scale.keys() - {"profit"}):
        if tables and not any(name in table.titles for table in tables):
            raise NeedsOptions(f"--scale: no column was taken as {name}. Name it, as in:", columns={name: "COLUMN"})


def warn_of_units(tables: list[Table]) -> None:
    for titles in (table.titles for table in tables):
        if units := [repr(title) for name, title in titles.items() if name in _FIGURES and _A_FACTOR.search(title)]:
            log.warning("The figures under %s are taken as they stand, whatever unit the title names.", listed(units))


def warn_of_odd_figures(
    rows: list[tuple[Place, RunRow]], quotes: list[tuple[Place, Quote]], problems: dict[str, Known]
) -> None:
    """Gaps, times or deviations may have been taken for profits. `problems` are by id."""
    figures = [(place, row.problem_id, row.profit) for place, row in rows if row.feasible]
    figures += [(place, quote.problem, float(quote.mean)) for place, quote in quotes]
    low = [place for place, key, profit in figures if 0 <= profit < (problems[key].reference.value or 0) / _BY_FAR]
    if low and len(low) >= len(figures) / 4:
        message = "%s of %s are below a tenth of the problem's reference, the first at %s. Are they really profits?"
        log.warning(message, f"{len(low):,}", plural(len(figures), "figure"), describe_place(low[0]))
    if wide := [place for place, quote in quotes if quote.std and float(quote.std) > abs(float(quote.mean)) / 2 > 0]:
        log.warning("At %s, the std is more than half of the mean. Is it really one?", describe_place(wide[0]))


def warn_of_near_namesakes(names: Iterable[str]) -> None:
    """A slip in a name would split one algorithm's runs in two."""
    firsts: dict[str, str] = {}
    for name in names:
        first = firsts.setdefault(unicodedata.normalize("NFKC", name).casefold().strip(" .,;"), name)
        if first != name:
            log.warning("%a and %a are spelt differently, so they count as two algorithms.", first, name)


def warn_of_odd_times(rows: list[RunRow], folder: Folder, request: Request) -> None:
    times = [row.seconds for row in rows if row.seconds]
    if not times:
        return
    grids, problems = [each.grid for each in folder.invocations()], {row.problem_id for row in rows}
    limits = [each.time_limit for grid in grids for key in problems for each in grid.limits.get(key, ())]
    usual, timed = statistics.median(times), [each for each in limits if each]
    if timed and not min(timed) / _BY_FAR <= usual <= max(timed) * _BY_FAR:
        unit, factor = ("milliseconds", "0.001") if usual > max(timed) else ("minutes", "60")
        log.warning(
            "The median run took %s seconds, but the folder's time limit is %s. If the times are in %s, give:\n  %s",
            *(f"{usual:,g}", f"{max(timed) if usual > max(timed) else min(timed):,g}", unit),
            request.command(scale={"seconds": factor}, replace=True),
        )
