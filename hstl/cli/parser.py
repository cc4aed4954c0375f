"""The commands, their flags and their help."""

import argparse
import os
from collections.abc import Sequence

from hstl import __version__
from hstl.errors import unknown

_OVERVIEW = """\
examples:
  hstl run                     a small sweep and its report
  hstl run experiment=paper    the paper's 1,950 runs
  hstl solve items.csv --capacity 50
"""

_SWEEP_KEYS = """\
main keys (`--cfg job` shows all, with their values):
  experiment                a ready grid; `hstl list` names them
  algorithms, problems      names; problems also take suites, files, folders, globs and FILE:3
  seeds                     a count, or the seeds themselves: [7]  5,10  range(5,10)
  budget                    evaluations a run; min(500 x items, 500000) by default
  time_limit                CPU seconds a run, in place of a budget or beside one
  algorithm.NAME.PARAMETER  one value, or several for a grid axis
  repair, start             for all algorithms at once, such as repair=priced start=greedy
  engine, runner            compiled or numpy; ray or serial
  out                       the result folder; running into it again does only what is missing
  dry_run, fail_fast, report, timeout, runner.workers, reference.time_limit
"""


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        "hstl",
        description="Experiments with harmony search and its rivals on 0-1 knapsack problems.",
        epilog=_OVERVIEW,
        formatter_class=layout,
    )
    parser.add_argument("--version", action="version", version=f"hstl {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)

    def command(name: str, handler: str, summary: str, *examples: str, notes: str = "") -> argparse.ArgumentParser:
        epilog = notes + "\nexamples:\n" + "\n".join(f"  hstl {name} {line}".rstrip() for line in examples)
        child = commands.add_parser(
            name, help=summary, description=summary, epilog=epilog, formatter_class=layout, allow_abbrev=False
        )
        child.set_defaults(handler=f"hstl.{handler}", command=["hstl", *arguments])
        return child

    run = command(
        "run",
        "runners.commands:run",
        "run an algorithm x problem x seed grid, and report on it",
        "experiment=paper out=results/paper",
        "'algorithms=[hs,hstl]' 'problems=[kp1,data/mknap1.txt:3]' seeds=10 budget=20000",
        "'algorithms=[hstl]' algorithm.hstl.hms=5,10,20",
        "experiment=sensitivity 'problems=[kp13-like]' study.method=morris",
        notes=_SWEEP_KEYS,
    )
    submit = command(
        "submit",
        "runners.commands:submit",
        "run the same as a SLURM job",
        "experiment=paper slurm.nodes=4 slurm.cpus_per_node=32 slurm.time=02:00:00",
        "--config-dir site slurm=my_cluster dry_run=true",
        notes=_SWEEP_KEYS,
    )
    for sweep in (run, submit):
        _add_overrides(sweep)
        sweep.add_argument("--config-name", "-cn", default="config", metavar="NAME", help="your main YAML file")
        sweep.add_argument("--cfg", "-c", choices=["job"], help="print the configuration and stop")
        sweep.add_argument("--multirun", "-m", "--resolve", action="store_true", help="accepted, not needed")
    run.add_argument("--frozen", help=argparse.SUPPRESS)  # How a submitted job finds its plan.

    status = command("status", "cli.folders:status", "count done, failed and missing runs", "results/paper")
    status.add_argument("folder", metavar="DIR")

    verify = command(
        "verify",
        "runners.verifying:verify",
        "score every stored packing again, prove the optima again, and check a folder against itself",
        "results/paper",
        "results/paper --rerun 20",
    )
    verify.add_argument("folder", metavar="DIR")
    verify.add_argument("--rerun", type=int, metavar="N", help="also repeat N runs; this runs the folder's code")
    verify.add_argument("--programs", action="store_true", help="let --rerun start other programs too")
    verify.add_argument("--seed", type=int, help="draw the same runs as an earlier --rerun that printed this seed")
    verify.add_argument(
        "--proof-time", type=float, default=30.0, metavar="SECONDS", help="to prove each optimum again (default: 30)"
    )

    repeat = command(
        "repeat",
        "runners.commands:repeat",
        "do a folder's experiment again from the folder alone; this runs its code",
        "results/paper --out again",
        "results/paper --out again runner=serial",
    )
    repeat.add_argument("folder", metavar="DIR")
    repeat.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="runner and its keys, or timeout")
    repeat.add_argument("--out", required=True, metavar="DIR", help="the new result folder")

    report = command(
        "report",
        "analysis.commands:report",
        "write tables, statistics and figures for result folders",
        "results/paper",
        "results/laptop results/cluster --out combined --bands",
    )
    report.add_argument("folders", nargs="+", metavar="DIR")
    report.add_argument("--out", metavar="DIR", help="where to write; DIR/report by default, needed for several")
    report.add_argument("--bands", action="store_true", help="add the quartile band to convergence figures")
    report.add_argument(
        "--median-run", action="store_true", help="draw the paper's median run, not the pointwise median"
    )
    report.add_argument(
        "--test", choices=["rank-sum", "signed-rank"], default="rank-sum", help="signed-rank pairs runs by seed"
    )
    report.add_argument("--against", metavar="ALGORITHM", help="the report's subject; yours, or else the best")
    report.add_argument("--alpha", type=float, default=0.05, help="the level of the tests between algorithms (0.05)")
    report.add_argument("--old-code", action="store_true", help="also show the runs of code that has changed since")
    choices = report.add_argument_group("choices that the folder remembers, in report.yaml")
    for option, metavar, meaning in (
        ("--drop", "NAME", "leave out an algorithm, or a variant such as 'hstl (hms=5)'"),
        ("--rename", "OLD=NEW", "show an algorithm under another name"),
        ("--problems", "GLOB", "show only the problems whose names fit"),
        ("--order", "NAME", "put these algorithms first, in this order"),
        ("--include", "NAME", "add this table or figure to document.tex"),
    ):
        choices.add_argument(option, nargs="+", action="extend", metavar=metavar, help=meaning)
    choices.add_argument("--margin", type=float, metavar="PERCENT", help="test whether mean gaps are this close")
    choices.add_argument("--forget", action="store_true", help="forget the earlier choices")
    report.add_argument("--all-figures", action="store_true", help="also with more than 60 problems")
    report.add_argument("--ioh", action="store_true", help="also export the traces for IOHanalyzer")

    importing = command(
        "import",
        "cli.folders:import_runs",
        "add another program's runs, or a paper's means, to a result folder",
        "theirs.csv --out results/paper",
        notes="runs: algorithm, problem, profit; and if known seed, seconds, evaluations, feasible, solution\n"
        "means: algorithm, problem, mean; and if known std, best, worst, runs, evaluations, source\n",
    )
    importing.add_argument("source", metavar="FILE", help="a table: CSV, Markdown, xlsx, Parquet or JSON")
    importing.add_argument("--out", required=True, metavar="DIR", help="the result folder")
    importing.add_argument("--replace", action="store_true", help="first withdraw earlier imports of these algorithms")
    importing.add_argument(
        "--algorithm", action="append", metavar="NAME", help="if no column names it; or a column of its profits"
    )
    importing.add_argument("--problem", metavar="NAME", help="if no column names it")
    importing.add_argument(
        "--column", nargs="+", action="extend", metavar="OURS=YOURS", help="what a column holds, as in profit=gain"
    )
    importing.add_argument("--parameters", nargs="*", metavar="COLUMN", help="exactly these columns are parameters")
    _add_spelling(importing)

    withdraw = command(
        "withdraw", "cli.folders:withdraw", "take imported runs or means out of a folder", "theirs --out results/paper"
    )
    withdraw.add_argument("algorithms", nargs="+", metavar="ALGORITHM")
    withdraw.add_argument("--out", required=True, metavar="DIR", help="the result folder")

    fetch = command(
        "fetch",
        "cli.problems:fetch",
        "download published sets of instances, and check them",
        "mknapcb1 mknapcb4",
        "mknapcb1 --from Downloads/mknapcb1.txt",
    )
    fetch.add_argument("sets", nargs="+", metavar="SET", help="`hstl list` names them")
    fetch.add_argument("--from", dest="source", metavar="FILE", help="a file that you have, or another address")

    inspect = command("inspect", "cli.problems:inspect", "show how a problem file is read", "items.csv --json")
    _add_reading(inspect)
    _add_config_dir(inspect)

    solve = command(
        "solve",
        "cli.problems:solve",
        "find the best packing of one problem",
        "items.csv --capacity 50",
        "data/mknap1.txt:3 --algorithm hstl --seed 1 --budget 20000 --json",
    )
    _add_reading(solve)
    solve.add_argument("--algorithm", metavar="NAME", help="one run of this, in place of the exact solver")
    solve.add_argument("--seed", type=int, default=0, metavar="S")
    solve.add_argument("--budget", type=int, metavar="N", help="evaluations a run; the exact solver has none")
    solve.add_argument("--time-limit", type=float, metavar="SECONDS", help="10 by default for the exact solver")
    _add_config_dir(solve)

    check = command(
        "check",
        "runners.commands:check",
        "check that your algorithm is repeatable and well formed, or that your kind agrees with itself",
        "my_rule --config-dir my_folder",
        "hstl repair=my_file.my_repair",
        "problem.txt --kind my_file.MyKind",
    )
    check.add_argument("algorithm", metavar="NAME", help="an algorithm; or with --kind, a problem file")
    check.add_argument("--kind", help="check this kind, on the problems in the file")
    _add_overrides(check)

    _add_config_dir(command("list", "runners.commands:list_all", "list algorithms, problems and experiments", ""))

    if not arguments or arguments[0].startswith("-"):
        return parser.parse_args(arguments or ["--help"])
    if arguments[0] not in commands.choices:
        parser.exit(2, f"hstl: error: {unknown('command', arguments[0], commands.choices)}\n")
    return commands.choices[arguments[0]].parse_intermixed_args(_file_first(arguments))


def _file_first(arguments: Sequence[str]) -> Sequence[str]:
    """In `solve --capacity 10 items.csv`, the flag would swallow the file."""
    swallowed = arguments[0] in ("solve", "inspect") and len(arguments) > 3 and arguments[1].startswith("-")
    if swallowed and os.path.exists(arguments[-1].partition(":")[0]) and arguments[-2] not in ("--config-dir", "-cd"):
        return [arguments[-1], *arguments[1:-1]]
    return arguments[1:]


def _add_config_dir(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config-dir", "-cd", action="append", default=[], metavar="DIR", help="your own YAML files; they win"
    )


def _add_overrides(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("overrides", nargs="*", default=[], metavar="KEY=VALUE")
    _add_config_dir(parser)


def _add_reading(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="FILE", help="a file, FILE:3 for its third instance, or a built-in name")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument(
        "--capacity", nargs="+", action="extend", metavar="C", help="one a resource; replaces the file's"
    )
    parser.add_argument("--kind", help="set_union, quadratic, conflicts, discounted, knapsack, or my_file.MyKind")
    parser.add_argument("--format", default="auto", help="detected from the content by default")
    parser.add_argument("--layout", help="what a file's numbers are, such as 'n capacity [weight profit]'")
    parser.add_argument("--profit-column", metavar="COLUMN", help="its header, or its number from 1")
    parser.add_argument("--weight-columns", nargs="+", metavar="COLUMN")
    parser.add_argument("--name-column", metavar="COLUMN")
    _add_spelling(parser)


def _add_spelling(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--decimal", choices=["point", "comma"], help="the decimal mark, where it is ambiguous")
    parser.add_argument("--encoding", help="the code page of a file that is not Unicode, such as cp1250")
