"""What each JSON file of a folder must hold, in every format. Keys that are not named here may hold anything."""

from typing import Annotated, Any, NotRequired, TypedDict

from msgspec import Meta

from hstl.problems.problem import MAX_ITEMS

MAX_RUNS, MAX_CELLS = 10_000_000, 500_000  # Of one sweep.

Int64 = Annotated[int, Meta(ge=-(2**63), le=2**63 - 1)]
Count = Annotated[int, Meta(ge=0, le=2**63 - 1)]
Real = Annotated[float, Meta(ge=-1e300, le=1e300)]
Amount = Annotated[float, Meta(ge=0, le=1e300)]
Figure = Annotated[str, Meta(pattern=r"^-?[0-9]+(\.[0-9]*)?([eE][-+]?[0-9]{1,3})?$", max_length=400)]
Tally = Annotated[str, Meta(pattern=r"^[1-9][0-9]{0,18}$")]
Places = Annotated[int, Meta(ge=0, le=400)]
ProcessId = Annotated[int, Meta(ge=1, lt=2**31)]
Unicode = Annotated[str, Meta(pattern=r"^[^\ud800-\udfff]*$")]
Name = Annotated[str, Meta(min_length=1)]
StoredVariant = tuple[Name, str, str, str]


class Marker(TypedDict):
    format: int


class Reference(TypedDict):
    value: Real | None
    bound: Real | None
    proven: bool
    scaled_value: Int64 | None
    scaled_bound: Int64 | None
    solution: Annotated[str, Meta(pattern=r"^[0-9a-f]*$")]
    time_limit: float
    seconds: float
    optimal_by_highs: NotRequired[bool]
    is_sure: NotRequired[bool]


class ProblemDetails(TypedDict):
    name: str
    optimum: Figure | None
    best_known: NotRequired[Figure]
    source: NotRequired[str | None]
    profit_decimals: Places
    weight_decimals: Places
    capacities: NotRequired[list[Count]]
    kind: NotRequired[str]
    items: NotRequired[Annotated[int, Meta(ge=1, le=MAX_ITEMS)]]
    constraints: NotRequired[Annotated[int, Meta(ge=0, le=MAX_ITEMS)]]
    features: NotRequired[dict[str, float]]
    shapes: NotRequired[dict[str, list[Count]]]


class Source(TypedDict):
    version: str
    target: str
    files: dict[str, str]
    fingerprint: str
    lack: str
    essence: NotRequired[str]


class Quote(TypedDict):
    algorithm: Unicode
    problem: str
    mean: Figure
    std: Figure | None
    best: Figure | None
    worst: Figure | None
    runs: Tally | None
    evaluations: Tally | None
    source: Unicode


class Quotes(TypedDict):
    results: list[Quote]


class Import(TypedDict):
    command: str
    results: dict[str, list[str]]
    bad_rows: NotRequired[Count]
    unchosen_rows: NotRequired[Count]
    empty_cells: NotRequired[Count]
    text_rows: NotRequired[Count]


class AboutARun(TypedDict):
    algorithm: str
    version: str
    params: str
    engine: str
    problem: str


class Failure(AboutARun):
    run_id: str
    seed: Int64
    cause: str
    host: NotRequired[str]


class Crash(AboutARun):
    seeds: list[Int64]


class Ending(TypedDict):
    status: int
    cause: str


class Design(TypedDict, total=False):
    ties: dict[str, list[str]]
    followers: dict[str, str]
    logs: list[str]
    when: dict[str, dict[str, list[Any]]]
    ranges: dict[str, Any]
    names: dict[str, str]
    named_by: list[str]


class Exclusion(TypedDict):
    values: dict[str, Any]
    cells: list[str]


class EarlierTuning(TypedDict):
    runs: Count
    problems: list[str]
    adopted: dict[str, Any]


class Ablation(TypedDict):
    part: str
    values: dict[str, Any]


class Config(TypedDict, total=False):
    """The keys that are read from a folder. The planner checks the others, if a sweep is resumed."""

    algorithm: dict[str, dict[str, Any] | None]
    against: str | None
    rivals: list[str]
    designs: dict[str, Design]
    excluded: list[Exclusion]
    tuned: dict[str, EarlierTuning] | None
    groups: dict[str, Any]
    ablated: dict[str, Ablation]
    frozen_schedules: list[tuple[str, str]]
    program_folders: dict[str, list[str]]
    shared: dict[str, Any] | None
    slurm: dict[str, Any]


class Factor(TypedDict):
    name: str
    low: Real
    high: Real
    log: bool
    whole: bool
    choices: list[Any]


class Race(TypedDict):
    runs: Count
    settings: Count
    leads: Annotated[list[tuple[Count, StoredVariant]], Meta(min_length=1)]


class Study(TypedDict):
    """Or a tuning, or a later stage of either."""

    method: str
    confirm_seeds: NotRequired[Annotated[int, Meta(ge=0, le=MAX_RUNS)]]
    designs: NotRequired[dict[str, dict[str, Any]]]
    factors: NotRequired[list[Factor]]
    points: NotRequired[list[Count]]
    runs: NotRequired[Annotated[int, Meta(ge=0, le=MAX_RUNS)]]
    seed: NotRequired[Annotated[int, Meta(ge=0, le=10**6)]]
    ranges: NotRequired[dict[str, list[Factor]]]
    races: NotRequired[dict[str, Race]]


class Plan(TypedDict):
    started: str
    command: str
    host: str
    versions: dict[str, str]
    config: Config
    variants: list[StoredVariant]
    problems: dict[str, list[Count | Annotated[list[Amount | None], Meta(min_length=1, max_length=3)] | None]]
    seeds: Count | list[Count]
    study: Study | None
    skipped: NotRequired[list[str]]
    given_up: NotRequired[dict[str, list[Count]]]
    study_digest: NotRequired[str]


class Job(TypedDict):
    number: str | int
    tasks: Annotated[list[Count], Meta(max_length=100_000)] | None
    cluster: NotRequired[str | None]
    invocation: Plan
