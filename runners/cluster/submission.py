"""A plan as a SLURM job: frozen in the result folder, with a batch script that runs it."""

import contextlib
import dataclasses
import json
import logging
import math
import os
import pickle
import re
import shlex
import shutil
import sys
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

import yaml

import hstl
from hstl.errors import HstlError, check_whole
from hstl.results.folder import MARKER
from hstl.results.grid import Invocation
from hstl.results.jobs import (
    FROZEN_PLAN,
    QUEUED,
    RECORD,
    RUNNING,
    SCRIPT,
    SET_UP_FAILED,
    job_numbers,
    jobs_of,
    log_name,
    on_cluster,
    slurm,
    submissions,
)
from hstl.results.status import duration
from hstl.results.timings import timings_of
from hstl.results.writer import Writer, stamp
from hstl.system.files import replace_file

from ..planning.plan import Plan
from ..planning.values import as_list
from .allocation import clean_environment

log = logging.getLogger("hstl")

_MOST_TASKS = 100_000
_TIME = re.compile(r"(?:(\d+)-)?(\d+)(?::(\d+))?(?::(\d+))?")


class BatchJob(NamedTuple):
    folder: Path
    script: str
    options: dict[str, str | bool]
    tasks: list[int] | None  # Of an array.
    cpus: int


def prepare(plan: Plan) -> BatchJob:
    site = plan.config["slurm"]
    folder = plan.execution.place / "jobs" / stamp()
    if os.sep != "/":
        raise HstlError("Windows has no SLURM. Submit from a cluster's login node, or use `hstl run` here.")
    if "\\" in str(folder):
        raise HstlError("out: SLURM cannot write a log to a path with a backslash in it.")
    nodes, cpus = (check_whole(f"slurm.{key}", site[key], 1) for key in ("nodes", "cpus_per_node"))
    if str(site["memory"]).isdecimal() and int(site["memory"]):
        raise HstlError(f"slurm.memory needs a unit, such as {site['memory']}G or {site['memory']}M.")
    if plan.execution.runner == "serial" and nodes > 1:
        raise HstlError("runner=serial uses one core; leave it out, or set slurm.nodes=1.")
    own = {str(name).lstrip("-").replace("_", "-"): value for name, value in site["options"].items()}
    tasks = None if own.get("array") is None else _array_tasks(str(_as_option("array", own["array"])))
    wanted = {
        "job-name": "hstl",
        "nodes": nodes,
        "ntasks-per-node": 1,
        "cpus-per-task": cpus,
        "mem": site["memory"],
        **_time_options(site),
        **{key: site[key] for key in ("partition", "account", "qos")},
        "output": str(folder).replace("%", "%%") + "/" + log_name(None if tasks is None else "%a"),
        "open-mode": "append",
        "requeue": True,
        "no-kill": True,  # The job goes on when it loses a node.
    }
    options = {name: _as_option(name, value) for name, value in (wanted | own).items() if value is not None}
    _check_that_a_run_fits(plan, options)
    command = [
        *(plan.execution.node_python or [sys.executable]),
        "-P",
        "-m",
        "hstl",
        "run",
        "--frozen",
        str(folder / FROZEN_PLAN),
    ]
    script = Template(resources.files("hstl.slurm").joinpath("submit.sh").read_text("utf-8")).substitute(
        directives="\n".join(_directive(name, value) for name, value in options.items() if value is not False),
        setup="".join(f"{line}\n" for line in as_list(site["setup"] or [])),
        set_up_failed=SET_UP_FAILED,
        command=shlex.join(command),
    )
    workers = 1 if plan.execution.runner == "serial" else nodes * cpus
    return BatchJob(folder, script, options, tasks, workers * len(tasks or [0]))


def _array_tasks(text: str) -> list[int]:
    tasks: set[int] = set()
    for part in re.sub(r"%\d+$", "", text).split(","):
        found = re.fullmatch(r"(\d{1,7})(?:-(\d{1,7})(?::([1-9]\d*))?)?", part)
        if not found or not (span := range(int(found[1]), int(found[2] or found[1]) + 1, int(found[3] or 1))):
            raise HstlError(f"slurm.options.array must look like 0-9, 0-9%4 or 1,3,5, not {text!r}.")
        if len(tasks) + len(span) > _MOST_TASKS:
            raise HstlError(f"slurm.options.array may have at most {_MOST_TASKS:,} tasks. Each does many runs.")
        tasks.update(span)
    return sorted(tasks)


def _seconds_of(limit: Any) -> int:
    """Zero means no limit."""
    if not isinstance(limit, str) or not (parts := _TIME.fullmatch(limit)):
        raise HstlError(f'slurm.time must look like "02:00:00" or "1-12:00:00", in quotes in YAML, not {limit!r}.')
    days, *clock = (int(part) if part else None for part in parts.groups())
    units = (3600, 60, 1) if days is not None or clock[2] is not None else (60, 1, 0)
    return 86400 * (days or 0) + sum(unit * (count or 0) for unit, count in zip(units, clock, strict=True))


def _check_that_a_run_fits(plan: Plan, options: dict[str, str | bool]) -> None:
    """By its time limit, or by the folder's runs of its own cell. A job saves only whole runs."""
    if not _TIME.fullmatch(limit := str(options["time"])) or not (seconds := _seconds_of(limit)):
        return
    allowed = 60 * math.ceil(seconds / 60)  # As SLURM rounds it.
    allowed -= int(warning[1]) if (warning := re.search(r"@(\d+)$", str(options.get("signal")))) else 0
    timings = timings_of(plan.execution.existing_folder(), plan.problems)
    for cell in plan.grid.cells.values():
        measured = timings.measured(cell)
        needed = measured if measured is not None else cell.limit.time_limit
        if needed and needed >= allowed and timings.lacking(cell, plan.grid.seeds_of(cell.id)):
            verb = "may take" if measured is None else "has taken"
            run = f"a run of {cell.variant.algorithm} {verb} {duration(needed)}"
            problem = f"{run}, but the job stops after {duration(allowed)}. Raise slurm.time."
            if measured is not None or cell.limit.budget is None:
                raise HstlError(problem)
            log.warning("Unless its budget ends it first, %s", problem)
            return


def _time_options(site: dict[str, Any]) -> dict[str, Any]:
    limit, warning = site["time"], check_whole("slurm.warning_seconds", site["warning_seconds"], 0, 65535)
    seconds = _seconds_of(limit)
    # SLURM may warn up to a minute early, which in a very short job would be at its start.
    warning = min(warning, seconds // 4) if seconds else warning
    return {"time": limit, "signal": f"B:USR1@{warning}" if warning else None}


def _as_option(name: str, value: Any) -> str | bool:
    """A value as text, or whether a flag is set."""
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    if not re.fullmatch(r"[a-z][a-z0-9-]+", name):
        raise HstlError(f"slurm.options: {name!r} is not the long name of an sbatch option.")
    if not text.isprintable():
        raise HstlError(f"slurm: the value of {name}, {text!r}, holds a line break or another control character.")
    return {"true": True, "false": False}.get(text.lower(), text)


def _directive(name: str, value: str | bool) -> str:
    """sbatch reads these lines itself, without a shell: double quotes group, and a backslash escapes."""
    if isinstance(value, bool):
        return f"#SBATCH --{name}"
    if not re.fullmatch(r"[\w@%+=:,./-]+", value):
        value = '"' + re.sub(r'(["\\])', r"\\\1", value) + '"'
    return f"#SBATCH --{name}={value}"


def submit(plan: Plan, job: BatchJob) -> tuple[str, list[str]]:
    """Freeze the plan, with its problems and the user's code, so that later edits cannot change the job.

    Returns its number, and those of the folder's earlier jobs that it waits for.
    """
    out = plan.execution.place
    if not shutil.which("sbatch"):
        raise HstlError("sbatch was not found. Submit from a cluster's login node, or use `hstl run` here.")
    if not (out / MARKER).exists():
        with Writer(out):
            pass
    # A job can wait only for those on its own cluster.
    site = job.options.get("clusters") or os.environ.get("SBATCH_CLUSTERS") or os.environ.get("SLURM_CLUSTERS")
    earlier = [each for each in submissions(out) if not (site and each.cluster) or each.cluster == site]
    ahead = sorted({each.number.partition("_")[0] for each in jobs_of(earlier) if each.state in (QUEUED, RUNNING)})
    frozen = dataclasses.replace(plan, execution=dataclasses.replace(plan.execution, out=out))
    job.folder.mkdir(parents=True)
    try:
        (job.folder / FROZEN_PLAN).write_bytes(pickle.dumps((hstl.__version__, pickle.dumps((frozen, job.tasks)))))
        (job.folder / "config.yaml").write_text(yaml.safe_dump(plan.config, sort_keys=False), "utf-8")
        (job.folder / SCRIPT).write_bytes(os.fsencode(job.script))
        answer = _sbatch(job, ahead)
    except (HstlError, OSError):
        shutil.rmtree(job.folder)
        raise
    if (number := _own_number(answer, job)) is None:
        raise HstlError(
            f"sbatch gave no clear job number. Look with squeue before you submit again. It said: {answer[-500:]}"
        )
    invocation = Invocation.now(plan.command, plan.config, plan.grid).to_record()
    record = {"number": number, "cluster": job_numbers(answer)[number] if site else None, "tasks": job.tasks}
    replace_file(job.folder / RECORD, json.dumps(record | {"invocation": invocation}).encode())
    return number, ahead


def _own_number(answer: str, job: BatchJob) -> str | None:
    """Of several numbers, SLURM knows which has our script."""
    if len(numbers := job_numbers(answer)) == 1:
        return next(iter(numbers))
    for number, cluster in numbers.items():
        with contextlib.suppress(HstlError):
            asked = ("--noheader", "--states=all", *on_cluster(cluster), f"--jobs={number}", "--format=%o")
            if job.folder.name in slurm("squeue", *asked):
                return number
    return None


def _sbatch(job: BatchJob, ahead: list[str]) -> str:
    """The options are repeated on the command line, because SBATCH_ variables override a script's."""
    options = dict(job.options)
    if ahead and "?" not in (own := str(options.get("dependency") or "")):  # SLURM cannot mix "any" with "all".
        options["dependency"] = ",".join(filter(None, [own, "afterany:" + ":".join(ahead)]))
    unwanted = {"SBATCH_ARRAY_INX", *(f"SBATCH_{name.upper().replace('-', '_')}" for name in options)}
    environment = {key: value for key, value in clean_environment(within_the_job=False).items() if key not in unwanted}
    flags = [
        f"--{name}" if value is True else f"--{name}={value}" for name, value in options.items() if value is not False
    ]
    return slurm("sbatch", "--parsable", *flags, str(job.folder / SCRIPT), environment=environment)
