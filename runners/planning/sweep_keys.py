"""The keys of a configuration that can be checked on their own."""

import os
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hstl.engines.run import MAX_SEED
from hstl.errors import HstlError, check_choice, check_real, check_whole, unknown
from hstl.evaluation.series import wants_diversity
from hstl.results.folder import Folder
from hstl.results.shapes import MAX_CELLS, MAX_RUNS
from hstl.results.writer import check_usable

from .config import Config
from .plan import Execution
from .values import LogRange, axis


def check_size(settings: int, problems: int, seeds: int) -> None:
    runs = settings * problems * seeds
    if runs > MAX_RUNS or settings * problems > MAX_CELLS:
        raise HstlError(
            f"this grid has {runs:,} runs ({settings:,} settings x {problems:,} problems x {seeds:,} seeds). "
            f"The limits are {MAX_RUNS:,} runs and {MAX_CELLS:,} settings x problems; split it up."
        )


def checked_seeds(value: Any) -> Sequence[int]:
    listed = axis("seeds", value.whole() if isinstance(value, LogRange) else value)
    if not isinstance(value, list | tuple | range) and not getattr(value, "ndim", 0):
        return range(check_whole("seeds", value, 1, MAX_SEED))
    if isinstance(listed, range):
        for end in (listed[0], listed[-1]):
            check_whole("seeds", end, 0, MAX_SEED)
        return listed
    return list(dict.fromkeys(check_whole("seeds", seed, 0, MAX_SEED) for seed in listed))


def execution_of(config: Config) -> Execution:
    runner = config["runner"]
    switches = {key: config[key] for key in ("report", "dry_run", "fail_fast", "pilot")}
    for key, value in (switches | {"runner.physical_cores": runner["physical_cores"]}).items():
        if not isinstance(value, bool):
            raise HstlError(f"{key} must be true or false, not {value!r}.")
    if config["pilot"] and config["tune"]["runs"] is not None:
        raise HstlError(
            "a tuning chooses its runs as it goes, so it has no pilot. Give the same algorithms and problems as a "
            "grid, with seeds=1. Then dry_run=true estimates the tuning from those runs."
        )
    if not isinstance(config["out"], str | os.PathLike) or not str(config["out"]):
        raise HstlError(f'out must be a path, not {config["out"]!r}. In YAML, put it in quotes: out: "2024_01".')
    out = Path(os.path.expanduser(config["out"]))
    check_usable(out)
    return Execution(
        out=out,
        runner=check_choice("runner", runner["kind"], ("auto", "ray", "serial")),
        workers=None if runner["workers"] is None else check_whole("runner.workers", runner["workers"], 1, 100_000),
        address=runner["address"],
        start_timeout=check_real("runner.start_timeout", runner["start_timeout"], 0),
        timeout=None if config["timeout"] is None else check_real("timeout", config["timeout"], 0.001, 10**8),
        reference_time_limit=check_real("reference.time_limit", config["reference"]["time_limit"], 0),
        fail_fast=config["fail_fast"],
        report=config["report"],
        dry_run=config["dry_run"],
        max_requeues=check_whole("slurm.max_requeues", config["slurm"]["max_requeues"], 0),
        diversity=wants_diversity(config["record"]),
        pilot=config["pilot"],
        physical_cores=runner["physical_cores"],
        node_python=_words_of(config["slurm"]["python"]),
        working_folder=Path.cwd(),
    )


def _words_of(python: Any) -> list[str]:
    """A path may have spaces, so text is split only if no such file is here."""
    if isinstance(python, list | tuple):
        return list(map(str, python))
    try:
        return [] if not python else [str(python)] if os.path.exists(str(python)) else shlex.split(str(python))
    except ValueError as error:
        raise HstlError(f"slurm.python: {error}.") from None


def check_against(name: Any, algorithms: list[str], folder: Folder | None) -> None:
    if name is None or name in algorithms:
        return
    earlier = (
        [each for _, runs, _ in folder.parts(["algorithm"]) for each in runs[0].unique().to_pylist()] if folder else []
    )
    if name not in earlier:
        raise HstlError(f"against: {unknown('algorithm', name, dict.fromkeys([*algorithms, *earlier]))}")


def check_tuned(records: Config) -> None:
    for name, record in records.items():
        value_types = {key: type(value) for key, value in record.items()} if isinstance(record, dict) else {}
        value_types.pop("version", None)
        if value_types != {"runs": int, "problems": list, "adopted": dict} or set(map(type, record["problems"])) != {
            str
        }:
            raise HstlError(f"tuned.{name} must be like {{runs: 500, problems: [kp1, kp2], adopted: {{hms: 5}}}}.")
