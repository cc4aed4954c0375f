"""Result folders with made-up runs, for what a report concludes."""

from pathlib import Path

from hstl.analysis.data.choices import Choices
from hstl.analysis.report.assembly import assemble
from hstl.analysis.report.findings import Options

import hstl
from hstl.results.grid import Grid, Invocation
from hstl.results.schema import RUNS, TRACES, Limit, RunRow, TraceRow, Variant, record_batch, run_id
from hstl.results.writer import Writer
from hstl.solving.references import stored_reference

PROBLEMS = [hstl.Problem([100 + number, 1], [50, 50], 50, name=f"p{number}") for number in range(30)]
FAILED, MISSING = "failed", "missing"
USUAL_LIMIT = Limit(1000)


def write_runs(
    out,
    name,
    results,
    limit=USUAL_LIMIT,
    engine="compiled",
    host="a",
    seeds=None,
    version="Made/1",
    params="{}",
    problems=PROBLEMS,
):
    """Made-up runs: for each problem, a profit for each seed. A negative one is a violation."""
    variant, problems = Variant(name, version, params, engine), problems[: len(results)]
    grid = Grid([variant], {problem.id: [limit] for problem in problems}, seeds or range(len(results[0])))
    with Writer(Path(out)) as writer:
        writer.save_invocation(Invocation.now("", {"budget": limit.budget}, grid))
        for problem, cell, values in zip(problems, grid.cells, results, strict=True):
            if not Path(out, "problems", f"{problem.id}.parquet").exists():
                writer.save_problem(problem)
                writer.save_reference(problem.id, stored_reference(problem, 1))
            for seed, value in zip(grid.seeds, values, strict=True):
                key = run_id(cell, seed)
                if value == FAILED:
                    failure = {"run_id": key, "seed": seed, "cause": "", "problem": problem.name}
                    writer.add_failure(failure | variant._asdict())
                elif value != MISSING:
                    profit, violation = max(value, 0), max(-value, 0)
                    where = (problem.name, problem.id, limit.budget, seed)
                    found = (float(profit), profit, value >= 0, violation, limit.budget or 99, 1)
                    row = RunRow(key, *variant, *where, *found, 1.0, b"", host, limit.time_limit, 1.0)
                    trace = TraceRow(key, [1], [float(profit)], [violation], [0.5])
                    writer.add(record_batch([row], RUNS), record_batch([trace], TRACES))


def contents(**choices):
    return assemble(["out"], Choices.of(**choices), Options(), old_code=True, each_limit=False)


def text(folder="out", **options):
    return " ".join(hstl.analyze(folder, **options).findings)
