"""The commands that read or tend a result folder, or add outside results to it."""

import argparse

from hstl.cli.flags import Command, add_spelling


def add(command: Command) -> None:
    status = command(
        "status", "cli.campaigns:status", "count done, failed and missing runs, and their cost", "results/paper"
    )
    status.add_argument("folder", metavar="DIR")
    status.add_argument("--history", action="store_true", help="list the commands, with their dates and outcomes")

    cancel = command(
        "cancel", "cli.campaigns:cancel", "end a folder's SLURM jobs", "results/paper", "results/paper --forget"
    )
    cancel.add_argument("folder", metavar="DIR")
    cancel.add_argument("--forget", action="store_true", help="also give up all runs that it planned and lacks")

    prune = command(
        "prune",
        "cli.campaigns:prune",
        "set runs aside, so that the next sweep does them again",
        "results/paper --host node17",
        "results/paper --algorithm hs --problem 'kp1*' --yes",
    )
    prune.add_argument("folder", metavar="DIR")
    for option in ("--algorithm", "--problem", "--host"):
        prune.add_argument(option, nargs="+", action="extend", default=[], metavar="NAME", help="names or globs")
    prune.add_argument("--old-code", action="store_true", help="runs of code that has changed since")
    prune.add_argument("--failed", action="store_true", help="the records of failures, and no runs")
    prune.add_argument("--restore", metavar="NAME", help="put back what an earlier prune set aside")
    prune.add_argument("--yes", action="store_true", help="do it; without this, it only shows what would go")

    merge = command(
        "merge", "cli.campaigns:merge", "make one folder of several", "results/mine results/hers --out both"
    )
    merge.add_argument("folders", nargs="+", metavar="DIR")
    merge.add_argument("--out", required=True, metavar="DIR", help="a new result folder, or one to add to")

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
    report.add_argument("--alpha", type=float, default=0.05, help="the level of the tests between algorithms (0.05)")
    report.add_argument("--old-code", action="store_true", help="also show the runs of code that has changed since")
    choices = report.add_argument_group("choices that the folder remembers, in report.yaml")
    for option, metavar, meaning in (
        ("--drop", "NAME", "leave out an algorithm, or a variant such as 'hstl (hms=5)'"),
        ("--rename", "OLD=NEW", "show an algorithm under another name"),
        ("--rename-problems", "OLD=NEW", "likewise for problems; stars work, as in 'knapPI_*=P*'"),
        ("--problems", "GLOB", "show only the problems whose names fit"),
        ("--order", "NAME", "put these algorithms first, in this order"),
        ("--include", "NAME", "add this table or figure to document.tex"),
    ):
        choices.add_argument(option, nargs="+", action="extend", metavar=metavar, help=meaning)
    choices.add_argument("--against", metavar="ALGORITHM", help="the report's subject; yours, or else the best")
    choices.add_argument("--margin", type=float, metavar="PERCENT", help="test whether mean gaps are this close")
    choices.add_argument("--width", nargs="+", metavar="LENGTH", help="of a column and the page, as in 8.8cm 18cm")
    choices.add_argument("--font", metavar="FAMILY", help="of the figures, such as STIXGeneral")
    choices.add_argument("--font-size", type=float, metavar="POINTS", help="of the figures (8)")
    choices.add_argument("--style", metavar="FILE", help="a Matplotlib style file")
    choices.add_argument("--xlsx", action=argparse.BooleanOptionalAction, help="also write all tables as a workbook")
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
    importing.add_argument("--best-known", action="store_true", help="its columns are problem, best_known and source")
    importing.add_argument("--problem", metavar="NAME", help="if no column names it")
    for option, metavar, meaning in (
        ("--column", "OURS=YOURS", "what a column holds, as in profit=gain"),
        ("--where", "COLUMN=VALUE", "take only such rows, as in status=ok"),
        ("--scale", "OURS=FACTOR", "multiply a column, as in seconds=0.001 or profit=-1"),
    ):
        importing.add_argument(option, nargs="+", action="extend", metavar=metavar, help=meaning)
    importing.add_argument("--skip-bad-rows", action="store_true", help="import the other rows; the report says so")
    importing.add_argument("--parameters", nargs="*", metavar="COLUMN", help="exactly these columns are parameters")
    add_spelling(importing)

    withdraw = command(
        "withdraw", "cli.folders:withdraw", "take imported runs or means out of a folder", "theirs --out results/paper"
    )
    withdraw.add_argument("algorithms", nargs="+", metavar="ALGORITHM")
    withdraw.add_argument("--out", required=True, metavar="DIR", help="the result folder")
