"""Which runs are of code that has been edited since."""

from collections.abc import Collection

import pandas as pd

from hstl.results.grid import Invocation
from hstl.results.old_code import Versions

from .records import Records


def is_old_code(cells: pd.DataFrame, records: Records) -> pd.Series:
    """Whether a later sweep had another version of the cell's algorithm, repair or kind."""
    kinds = {key: problem.kind_version for key, problem in records.stored_problems.items()}
    versions = Versions(records.invocations, records.targets, kinds)
    rows = cells[["algorithm", "version", "params", "problem_id"]].to_numpy().tolist()
    return pd.Series([versions.is_old(*row) for row in rows], cells.index, bool)


def title_in(invocation: Invocation, name: str, old_cells: Collection[str]) -> str:
    """What to call an algorithm when telling of this tuning or study."""
    cells = invocation.grid.cells.items()
    is_old = any(key in old_cells for key, cell in cells if cell.variant.algorithm == name)
    return f"{name} (with code that has changed since)" if is_old else name
