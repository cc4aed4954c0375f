"""A plan as a SLURM job: frozen in the result folder, with a batch script that runs it."""

import dataclasses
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
from hstl.results.writer import Writer, stamp

from ..planning.plan import Plan
from ..planning.problem_list import as_list
from .allocation import slurm

_TIME = re.compile(r"(?:(\d+)-)?(\d+)(?::(\d+))?(?::(\d+))?")


class BatchJob(NamedTuple):
    folder: Path
    script: str
    cpus: int


def prepare(plan: Plan) -> BatchJob:
    site = plan.config["slurm"]
    folder = plan.execution.out.absolute() / "jobs" / stamp()
    if "\\" in str(folder):
        raise HstlError("out: SLURM cannot write a log to a path with a backslash in it.")
    nodes, cpus = (check_whole(f"slurm.{key}", site[key], 1) for key in ("nodes", "cpus_per_node"))
    if str(site["memory"]).isdecimal() and int(site["memory"]):
        raise HstlError(f"slurm.memory needs a unit, such as {site['memory']}G or {site['memory']}M.")
    if plan.execution.runner == "serial" and nodes > 1:
        raise HstlError("runner=serial uses one core; leave it out, or set slurm.nodes=1.")
    options = {
        "job-name": "hstl",
        "nodes": nodes,
        "ntasks-per-node": 1,
        "cpus-per-task": cpus,
        "mem": site["memory"],
        **_time_options(site),
        **{key: site[key] for key in ("partition", "account", "qos")},
        "output": str(folder / "log.txt").replace("%", "%%"),
        "open-mode": "append",
        "requeue": True,
        "no-kill": True,  # The job goes on when it loses a node.
    }
    options |= {str(name).lstrip("-").replace("_", "-"): value for name, value in site["options"].items()}
    command = [site["python"] or sys.executable, "-P", "-m", "hstl", "run", "--frozen", str(folder / "plan.pickle")]
    script = Template(resources.files("hstl.slurm").joinpath("submit.sh").read_text()).substitute(
        directives="\n".join(filter(None, (_directive(name, value) for name, value in options.items()))),
        setup="".join(f"{line}\n" for line in as_list(site["setup"] or [])),
        command=shlex.join(command),
    )
    return BatchJob(folder, script, 1 if plan.execution.runner == "serial" else nodes * cpus)


def _time_options(site: dict[str, Any]) -> dict[str, Any]:
    limit, warning = site["time"], check_whole("slurm.warning_seconds", site["warning_seconds"], 0, 65535)
    # YAML reads an unquoted 2:00:00 as 7200, which SLURM would take for minutes.
    if not isinstance(limit, str) or not (parts := _TIME.fullmatch(limit)):
        raise HstlError(f'slurm.time must look like "02:00:00" or "1-12:00:00", in quotes in YAML, not {limit!r}.')
    days, *clock = (int(part) if part else None for part in parts.groups())
    units = (3600, 60, 1) if days is not None or clock[2] is not None else (60, 1, 0)
    seconds = 86400 * (days or 0) + sum(unit * (count or 0) for unit, count in zip(units, clock, strict=True))
    # SLURM may warn up to a minute early, which in a very short job would be at its start.
    warning = min(warning, seconds // 4) if seconds else warning
    return {"time": limit, "signal": f"B:USR1@{warning}" if warning else None}


def _directive(name: str, value: Any) -> str | None:
    """sbatch reads these lines itself, without a shell: double quotes group, and a backslash escapes."""
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    if not re.fullmatch(r"[a-z][a-z0-9-]+", name):
        raise HstlError(f"slurm.options: {name!r} is not the long name of an sbatch option.")
    if not text.isprintable():
        raise HstlError(f"slurm: the value of {name}, {text!r}, holds a line break or another control character.")
    if value is None or text.lower() == "false":
        return None
    if text.lower() == "true":
        return f"#SBATCH --{name}"
    if not re.fullmatch(r"[\w@%+=:,./-]+", text):
        text = '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'
    return f"#SBATCH --{name}={text}"


def submit(plan: Plan, job: BatchJob) -> str:
    """Freeze the plan, with its problems and the user's code, so that later edits cannot change the job."""
    out = plan.execution.out.absolute()
    if not shutil.which("sbatch"):
        raise HstlError("sbatch was not found. Submit from a cluster's login node, or use `hstl run` here.")
    if not (out / MARKER).exists():
        with Writer(out):
            pass
    frozen = dataclasses.replace(plan, execution=dataclasses.replace(plan.execution, out=out))
    job.folder.mkdir(parents=True)
    try:
        (job.folder / "plan.pickle").write_bytes(pickle.dumps((hstl.__version__, pickle.dumps(frozen))))
        (job.folder / "config.yaml").write_text(yaml.safe_dump(plan.config, sort_keys=False))
        (job.folder / "job.sbatch").write_text(job.script)
        number = slurm("sbatch", "--parsable", str(job.folder / "job.sbatch")).strip().partition(";")[0]
    except (HstlError, OSError):
        shutil.rmtree(job.folder)
        raise
    return number


def thaw(path: Path) -> Plan:
    version, frozen = pickle.loads(path.read_bytes())
    if version != hstl.__version__:
        raise HstlError(f"this job was submitted with hstl {version}, but this is {hstl.__version__}. Submit it again.")
    plan: Plan = pickle.loads(frozen)
    return plan
