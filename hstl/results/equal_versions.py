"""Versions of an algorithm that two folders have under other names, though only comments or layout differ."""

import dataclasses
import functools
import json
import re
from typing import Any

import pyarrow as pa

from hstl.results.folder import Folder
from hstl.results.same_code import equal_version_in
from hstl.results.schema import RUNS, Limit, Variant, cell_id, run_id


class EqualVersions:
    """Gives the runs and the records of `source` the versions and the ids that their code has in `held`."""

    def __init__(self, source: Folder, held: Folder) -> None:
        cells = [cell for plan in source.invocations() for cell in plan.grid.cells.values()]
        of_algorithms, known = {cell.variant.version for cell in cells}, held.sources()
        self.versions: dict[str, str] = {}
        for version, stored in source.sources().items():
            code = source.source_of(stored) if version in of_algorithms and version not in known else None
            if code and (equal := equal_version_in(held, code)):
                self.versions[version] = equal
        self._cell_id = functools.lru_cache(10_000)(self._new_cell_id)
        self._names = dict(self.versions)
        if self.versions:
            for plan in source.invocations():
                whole = dataclasses.replace(plan.grid, skipped=frozenset())
                self._names |= {key: self._cell_id(*cell[1:]) for key, cell in whole.cells.items()}

    def _new_cell_id(self, variant: Variant, problem_id: str, limit: Limit) -> str:
        return cell_id(variant._replace(version=self.versions.get(variant.version, variant.version)), problem_id, limit)

    def in_text(self, text: bytes) -> bytes:
        """For JSON."""
        if not self.versions:
            return text
        pattern = "|".join([r"\b[0-9a-f]{20}\b", *(re.escape(json.dumps(each)) for each in self.versions)])

        def renamed(found: re.Match[bytes]) -> bytes:
            name = found[0].decode()
            if name.startswith('"'):
                return json.dumps(self.versions[json.loads(name)]).encode()
            return self._names.get(name, name).encode()

        return re.sub(pattern.encode(), renamed, text)

    def in_tables(self, runs: Any, traces: Any) -> tuple[Any, Any]:
        if self.versions.keys().isdisjoint(runs["version"].unique().to_pylist()):
            return runs, traces
        ids, versions = [], []
        for row in runs.select(["run_id", *Variant._fields, "problem_id", *Limit._fields, "seed"]).to_pylist():
            variant, limit = Variant(*map(row.get, Variant._fields)), Limit.of_row(row)
            is_twin = variant.version in self.versions
            ids.append(
                run_id(self._cell_id(variant, row["problem_id"], limit), row["seed"]) if is_twin else row["run_id"]
            )
            versions.append(self.versions.get(variant.version, variant.version))
        runs = runs.set_column(RUNS.names.index("version"), "version", pa.array(versions, pa.string()))
        return runs.set_column(0, "run_id", pa.array(ids)), traces.set_column(0, "run_id", pa.array(ids))
