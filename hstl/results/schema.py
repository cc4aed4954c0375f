"""The columns of the result files, and how a run is identified."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, get_args, get_type_hints

import pyarrow as pa
import pyarrow.compute as pc


class RunRow(NamedTuple):
    """A row of `runs/`. What is not known, as of an imported run, is None."""

    run_id: str
    algorithm: str
    version: str
    params: str
    engine: str
    problem: str
    problem_id: str
    budget: int | None
    seed: int
    profit: float
    scaled_profit: int
    feasible: bool
    violation: float | None
    evaluations: int | None
    best_at: int | None
    seconds: float | None
    solution: bytes | None
    host: str
    time_limit: float | None
    cpu_seconds: float | None
    repair: str | None = None
    start: str | None = None
    other_cpu_seconds: float | None = None
    used_margins: bool | None = None
    silent_seconds: float | None = None
    target: float | None = None
    target_profit: float | None = None
    scaled_target: int | None = None


class TraceRow(NamedTuple):
    """A row of `traces/`."""

    run_id: str
    evaluation: list[int]
    profit: list[float]
    violation: list[float]
    seconds: list[float] | None
    series_name: list[str] | None = None  # These three have an entry for each point of each series.
    series_evaluation: list[int] | None = None
    series_value: list[float] | None = None


_ARROW_TYPES: dict[Any, Any] = {
    str: pa.string(),
    bytes: pa.binary(),
    bool: pa.bool_(),
    int: pa.int64(),
    float: pa.float64(),
    list[str]: pa.list_(pa.string()),
    list[int]: pa.list_(pa.int64()),
    list[float]: pa.list_(pa.float64()),
}


_TYPES = {row: get_type_hints(row) for row in (RunRow, TraceRow)}
_ARROW_TYPES |= {column_type | None: arrow for column_type, arrow in _ARROW_TYPES.items()}

RUNS, TRACES = (
    pa.schema({name: _ARROW_TYPES[column_type] for name, column_type in types.items()}) for types in _TYPES.values()
)
_BOUNDED = {"profit", "violation", "target", "time_limit", "seconds", "cpu_seconds", "other_cpu_seconds"}
_BEYOND_ALL_FIGURES = 1e30
_RUN_ID = r"^[0-9a-f]+--?[0-9]{1,19}$"
IMPORTED = "imported"  # The version and the engine of a run that another program made.
PROGRAM = "program"  # The engine of one that hstl started, and whose evaluations it could not count.


def record_batch(rows: Sequence[Sequence[Any]], schema: Any) -> Any:
    """Arrow's text must be Unicode, which a name taken from a file's may not be."""
    columns = [
        [text and text.encode(errors="replace") for text in values] if column_type == pa.string() else values
        for values, column_type in zip(zip(*rows, strict=True), schema.types, strict=True)
    ]
    return pa.record_batch(columns, schema=schema)


def empty_traces_of(runs: Any) -> Any:
    """For a table of imported runs, which come with none."""
    rows = [TraceRow(key, [], [], [], []) for key in runs["run_id"].to_pylist()]
    return pa.Table.from_batches([record_batch(rows, TRACES)])


def optional_columns(schema: Any) -> list[str]:
    types = _TYPES[RunRow if schema is RUNS else TraceRow]
    return [name for name, column_type in types.items() if type(None) in get_args(column_type)]


def in_current_format(table: Any, schema: Any, columns: Sequence[str] | None = None) -> Any:
    """The columns that later formats added come last, and are null for earlier runs."""
    for name in set(columns or schema.names).intersection(optional_columns(schema)).difference(table.column_names):
        table = table.append_column(schema.field(name), pa.nulls(len(table), schema.field(name).type))
    return table.select(columns or schema.names)


def checked_table(table: Any, schema: Any, columns: Sequence[str] | None = None) -> Any:
    """Of runs or traces, in the current format. Raises ValueError if it is not."""
    table, optional = in_current_format(table, schema, columns), optional_columns(schema)
    names = table.column_names
    has_gaps = any(table[name].null_count for name in names if name not in optional)
    if table.schema.types != [schema.field(name).type for name in names] or has_gaps:
        raise ValueError("its columns are not those of a result file")
    if "run_id" in names and pc.any(pc.invert(pc.match_substring_regex(table["run_id"], _RUN_ID))).as_py():
        raise ValueError("a run_id is not a digest and a seed")
    if {"run_id", "seed"} <= set(names):
        seeds = pc.replace_substring_regex(table["run_id"], "^[0-9a-f]+-", "", max_replacements=1)
        if not seeds.equals(table["seed"].cast(pa.string())):
            raise ValueError("a run_id does not end in its seed")
    for name in sorted(_BOUNDED.intersection(names)):
        values = pc.list_flatten(table[name]) if schema is TRACES else table[name]
        if not pc.all(pc.less(pc.abs(values), _BEYOND_ALL_FIGURES), min_count=0).as_py():
            raise ValueError(f"{name} has a value that no run can give")
    if "params" in names:
        for params in table["params"].unique().to_pylist():
            check_params(params)
    if "evaluation" in names:
        _check_lists(table)
    return table


def _check_lists(traces: Any) -> None:
    for first, *others in (TraceRow._fields[1:5], TraceRow._fields[5:]):
        lengths = pc.list_value_length(traces[first])
        if any(pc.any(pc.not_equal(pc.list_value_length(traces[name]), lengths)).as_py() for name in others):
            raise ValueError("the lists of a trace differ in length")
    if any(pc.list_flatten(traces[name]).null_count for name in TraceRow._fields[1:]):
        raise ValueError("a trace has gaps")


def check_params(text: str) -> None:
    if not isinstance(json.loads(text), dict):
        raise ValueError("the parameters are no JSON object")


class StoredReference(NamedTuple):
    """What the solver found for a problem within `time_limit`. `solution` is packed bits, in hex.

    With other kinds than the plain knapsack, there may be no bound, and no value: no feasible packing was found.
    """

    value: float | None
    bound: float | None
    proven: bool
    scaled_value: int | None
    scaled_bound: int | None
    solution: str
    time_limit: float
    seconds: float
    optimal_by_highs: bool  # HiGHS says that the value is optimal, but it is not proven.
    is_sure: bool = True  # False if the bound is only the word of a user's kind. Then it proves nothing.

    def joined(self, earlier: "StoredReference") -> "StoredReference":
        """The better packing and the tighter bound of the two. More time does not promise a better answer."""
        found = [each for each in (self, earlier) if each.scaled_value is not None]
        bounded = [each for each in (self, earlier) if each.scaled_bound is not None]
        best = max(found, key=lambda each: (each.scaled_value, each.optimal_by_highs), default=self)
        tightest = min(bounded, key=lambda each: (not each.is_sure, each.scaled_bound), default=self)
        proven = bool(found) and tightest.is_sure and best.scaled_value == tightest.scaled_bound
        return best._replace(
            bound=tightest.bound,
            scaled_bound=tightest.scaled_bound,
            is_sure=tightest.is_sure,
            proven=proven,
            optimal_by_highs=best.optimal_by_highs and not proven,
            time_limit=self.time_limit,
            seconds=self.seconds,
        )


class Variant(NamedTuple):
    """An algorithm with everything about it that decides a result. `params` is canonical JSON."""

    algorithm: str
    version: str
    params: str
    engine: str


def is_users(version: str) -> bool:
    """A user's class has a digest after its name, where a built-in one has a small number."""
    return len(version.partition("/")[2]) > 4


def params_json(params: Mapping[str, Any]) -> str:
    return json.dumps(params, sort_keys=True)


class Limit(NamedTuple):
    """All that ends a run, whichever comes first. Its fields are columns of a run. An imported one has none."""

    budget: int | None
    time_limit: float | None = None
    target: float | None = None  # A gap to the reference, in percent.

    @classmethod
    def of_row(cls, row: Mapping[str, Any]) -> "Limit":
        return cls._make(map(row.get, cls._fields))

    def to_record(self) -> Any:
        """A run's id is made from this, so what was added later is left out while it is not set."""
        fields = list(self)
        while len(fields) > 1 and fields[-1] is None:
            fields.pop()
        return fields if len(fields) > 1 else fields[0]

    @classmethod
    def from_record(cls, record: Any) -> "Limit":
        return cls(*record) if isinstance(record, list) else cls(record)


def cell_id(variant: Variant, problem_id: str, limit: Limit) -> str:
    """Names the runs that differ only in their seed."""
    return hashlib.sha256(json.dumps([*variant, problem_id, limit.to_record()]).encode()).hexdigest()[:20]


def run_id(cell: str, seed: int) -> str:
    return f"{cell}-{seed}"
