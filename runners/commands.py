"""`hstl run`, `submit`, `resume`, `repeat` and `check`."""

import logging
import shlex
import sys
from argparse import Namespace
from importlib import import_module
from pathlib import Path
from typing import Any

import yaml

import hstl
from hstl.algorithms.base import Algorithm, defaults_of
from hstl.algorithms.program import Program
from hstl.cli import FAILED_RUNS
from hstl.engines.choice import engines_of
from hstl.problems.problem import Problem
from hstl.results.jobs import log_name
from hstl.results.shapes import MAX_CELLS
from hstl.solving import speed
from hstl.solving.checking import without_given_start
from hstl.solving.program_check import check_program
from hstl.text.display import plural

from .cluster import submission
from .cluster.batch_job import SubmittedJob
from .planning.algorithm_list import Entry, chosen_algorithms
from .planning.config import DEFAULT_OUT, SearchPath, compose
from .planning.design import design_of
from .planning.own_parts import OwnParts
from .planning.plan import Plan
from .planning.planner import make_plan
from .planning.problem_list import planned_problems
from .planning.values import Interval
from .plugins.user_files import as_imported, own_traceback
from .session import carry_out, dry_run, runs_if_finished

log = logging.getLogger("hstl")


def run(options: Namespace) -> int:
    if options.cfg:
        return _show_config(options)
    if options.frozen:
        job = SubmittedJob(Path(options.frozen))
        with job.attempt():
            failed = carry_out(job.plan, _show_report, job).failed
        job.leave_word(FAILED_RUNS if failed else 0, f"{plural(failed, 'run')} failed" if failed else "")
        return FAILED_RUNS if failed else 0
    plan = _plan(options)
    if plan.execution.dry_run:
        print(dry_run(plan, plan.execution.local_workers())[1])
        return 0
    return FAILED_RUNS if carry_out(plan, _show_report).failed else 0


def repeat(options: Namespace) -> int:
    from .repeating import repeat_folder

    failed = repeat_folder(Path(options.folder), Path(options.out), options.overrides)
    _show_report(Path(options.out))
    return FAILED_RUNS if failed else 0


def resume(options: Namespace) -> int:
    from .resuming import resume_folder

    search = SearchPath.of(options.config_dir)
    failed = resume_folder(Path(options.folder), options.overrides, search, _show_report, here=options.here)
    return FAILED_RUNS if failed else 0


def _show_report(folder: Path, against: str | None = None) -> None:
    import_module("hstl.analysis.commands").show(folder, against)


def submit(options: Namespace) -> int:
    if options.cfg:
        return _show_config(options)
    plan = _plan(options)
    job, out = submission.prepare(plan), shlex.quote(str(plan.execution.out))
    if plan.execution.dry_run:
        print(dry_run(plan, job.cpus)[1], file=sys.stderr)
        print(job.script, end="")
        return 0
    if runs := runs_if_finished(plan):
        print(f"All {runs} runs are done, so nothing was submitted. For their report: hstl report {out}")
        return 0
    number, ahead = submission.submit(plan, job)
    turn = f", to run after {', '.join(ahead)}" if ahead else ""
    print(f"Submitted batch job {number}{turn}. Follow it with:")
    print(f"  squeue --job {number}")
    print(f"  hstl status {out}")
    print(f"  tail -F {shlex.quote(str(job.folder / log_name(job.tasks[0] if job.tasks else None)))}")
    return 0


def _plan(options: Namespace) -> Plan:
    search = SearchPath.of(options.config_dir)
    return make_plan(compose(options.overrides, search, options.config_name), search, shlex.join(options.command))


def _show_config(options: Namespace) -> int:
    search = SearchPath.of(options.config_dir)
    config = compose(options.overrides, search, options.config_name)
    config.pop(DEFAULT_OUT, None)
    entries = chosen_algorithms(config, search)
    config["algorithm"] = {name: _as_written(config["algorithm"][name], entry) for name, entry in entries.items()}
    print(yaml.safe_dump(_plain(config), sort_keys=False, allow_unicode=True), end="")
    return 0


def _as_written(defined: dict[str, Any], entry: Entry) -> dict[str, Any]:
    """With every parameter."""
    ours = {key: value for key, value in defined.items() if key.startswith("_") or isinstance(value, Interval)}
    return {"_target_": defined["_target_"]} | defaults_of(entry.algorithm_class) | entry.given | ours


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return list(map(_plain, value))
    return value if isinstance(value, str | int | float | None) else str(value)


def configured(name: str, overrides: list[str], folders: list[str]) -> tuple[type[Algorithm], dict[str, Any]]:
    """One algorithm's class and first setting, as a sweep with these folders and overrides would have them."""
    search = SearchPath.of(folders)
    config = compose(overrides, search, values={"algorithms": [name]})
    entries = chosen_algorithms(config, search)
    algorithm_class = entries[name].algorithm_class
    return algorithm_class, design_of(name, entries, config, [], MAX_CELLS).varied(algorithm_class, {}).params


def _problems_named(options: Namespace) -> list[Problem]:
    """The first few, if the command names any."""
    if not any(override.startswith("problems=") for override in options.overrides):
        return []
    search = SearchPath.of(options.config_dir)
    return planned_problems(compose(options.overrides, search), search, OwnParts(search))[0][:3]


def own_kind(target: str, folders: list[str]) -> Any:
    return OwnParts(SearchPath.of(folders)).kind("--kind", target)


def check(options: Namespace) -> int:
    subjects: list[Any]
    params: dict[str, Any]
    if options.kind:
        plugin, params, passed = own_kind(options.kind, options.config_dir), {}, "Its methods agree with its score."
        subjects = hstl.load_all(options.algorithm, kind=plugin)
    else:
        plugin, params = configured(options.algorithm, options.overrides, options.config_dir)
        subjects, passed = [plugin], "It is repeatable, and its solutions are well formed."
        if issubclass(plugin, Program):
            faults = check_program(plugin(**params), _problems_named(options))
            print(f"{options.algorithm}:", "\n".join(faults) or "passed. See above whether it was understood rightly.")
            return FAILED_RUNS if faults else 0
    try:
        with as_imported(plugin):
            faults = [fault for subject in subjects for fault in hstl.check(subject, **params)]
            if not faults and not options.kind:
                _tell_speed(plugin, params)
    except (Exception, SystemExit) as error:
        faults = [f"It raised an error.\n{own_traceback(error)}"]
    print(f"{options.algorithm}:", "\n".join(faults) or f"passed. {passed}")
    return FAILED_RUNS if faults else 0


def _tell_speed(algorithm_class: type[Algorithm], params: dict[str, Any]) -> None:
    params = without_given_start(algorithm_class, params)
    costs = {
        engine: speed.microseconds_an_evaluation(algorithm_class(**params), engine)
        for engine in engines_of(algorithm_class)
    }
    times = [f"{cost:{'.3g' if cost < 100 else ',.0f'}} with engine={engine}" for engine, cost in costs.items()]
    log.info("Microseconds an evaluation, at %s items: %s.", f"{speed.ITEMS:,}", "; ".join(times))
    if "compiled" not in engines_of(algorithm_class):
        log.info("`@hstl.compiled` above its method may make it much faster.")
    elif forms := list(speed.faster_forms(algorithm_class(**params))):
        log.info("On arrays, these have a faster form, which gives other runs for a seed:\n  %s", "\n  ".join(forms))
