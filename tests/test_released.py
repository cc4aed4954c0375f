"""The two promises: seeds keep their results, result folders keep opening, and the API keeps its names."""

import contextlib
import hashlib
import importlib
import inspect
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest
from support import outcomes, posix_only, rows, sweep, write_algorithm

import hstl
from hstl.algorithms import BUILT_IN_ALGORITHMS
from hstl.algorithms.fingerprint import Fingerprint
from hstl.problems.builtin import BUILT_IN_PROBLEMS
from hstl.problems.generators import GENERATORS

DATA = Path(__file__).parent / "data"
# Add entries for a new version; never change one.
GOLDEN = json.loads((DATA / "golden.json").read_text())


def golden_digest(name, engine):
    digest = hashlib.sha256()
    budget = 20_000 if engine == "compiled" else 400
    for problem in (hstl.load("kp13-like"), hstl.generate("weakly_correlated", 3000)):
        result = hstl.solve(problem, name, seed=1, budget=budget, engine=engine)
        digest.update(repr((result.selected, result.trace.evaluation.tolist())).encode())
    return digest.hexdigest()[:16]


@pytest.mark.parametrize("engine", ["compiled", "numpy"])
@pytest.mark.parametrize("name", BUILT_IN_ALGORITHMS)
def test_a_seed_keeps_its_result_until_the_rules_version_changes(name, engine):
    key, found = f"{name}/{BUILT_IN_ALGORITHMS[name]._version}/{engine}", golden_digest(name, engine)
    assert GOLDEN["runs"].get(key) == found, f"raise the class's _version, and add its digest {found}"


def test_built_in_and_generated_problems_never_change():
    problems = [*map(hstl.load, BUILT_IN_PROBLEMS), *(hstl.generate(name, 50, seed=3) for name in GENERATORS)]
    assert {problem.name: problem.id for problem in problems} == GOLDEN["problems"]


@pytest.mark.parametrize("version", range(1, hstl.FORMAT_VERSION + 1))
def test_a_folder_of_each_format_opens_resumes_and_reports(version):
    shutil.copytree(DATA / f"format-{version}", "out")
    stored, traces = rows("out"), pq.read_table("out/traces").to_pylist()
    assert hstl.status("out") == hstl.Status(Path("out"), done=12, failed=0, missing=0)
    assert len(hstl.analyze("out").runs) == 12 and rows("out") == stored

    grid = {"algorithms": ["hs", "hstl"], "problems": ["kp1", "kp9-like"], "budget": 500, "seeds": 4}
    sweep(**grid)
    sweep(**grid, out="fresh")
    assert [{key: row[key] for key in stored[0]} for row in rows("out") if row["seed"] < 3] == stored
    assert pq.read_table("out/traces", columns=list(traces[0])).to_pylist()[:12] == traces
    unrecorded = {key: None for key, since in {"repair": 3, "start": 3, "used_margins": 4}.items() if version < since}
    assert outcomes("out") == [row | unrecorded if row["seed"] < 3 else row for row in outcomes("fresh")]
    assert "covers 16 runs" in hstl.report("out").read_text()
    for read in (pd.read_parquet, pl.read_parquet):
        assert np.isfinite(read("out/runs")["cpu_seconds"].to_numpy()).sum() == (4 if version == 1 else 16)
        assert len(read("out/traces")["seconds"]) == 16


@pytest.mark.usefixtures("without_figures")
def test_a_folder_of_other_kinds_opens_resumes_and_repeats(cli):
    shutil.copytree(DATA / "format-4-kinds", "out")
    stored = rows("out")
    assert "covers 10 runs" in hstl.report("out").read_text()
    assert cli("verify", "out", "--rerun", 10)[1].count("Repeated exactly") == 10
    for file in Path("out/sources").glob("*/*.py"):
        shutil.copy(file, ".")
    problems = [{"generator": ["set_union", "quadratic", "conflicts", "discounted", "cover.Coverage"], "items": 12}]
    repairs = ["mend.last_first", "penalty:2"]
    sweep(algorithms=["hs"], problems=problems, repair=repairs, seeds=1, budget=50, engine="numpy")
    assert rows("out") == [
        row | dict.fromkeys(("silent_seconds", "target", "target_profit", "scaled_target")) for row in stored
    ]  # Format 5 adds those.


@posix_only
def test_a_folder_of_timed_runs_resumes_without_a_new_run(cli):
    shutil.copytree(DATA / "format-4-timed", "out")
    stored = rows("out")
    Path("mine/algorithm").mkdir(parents=True)
    Path("mine/algorithm/empty.yaml").write_text("_target_: hstl.Program\ncommand: ./empty.sh {problem} {seconds}\n")
    script = '#!/bin/sh\nread -r items rest < "$1"\nyes 0 | head -n "$items" | tr "\\n" " "\necho\n'
    Path("mine/empty.sh").write_text(script)
    Path("mine/empty.sh").chmod(0o755)
    statuses = [
        sweep(algorithms=["hs", "hstl"], problems=["kp1", "kp9-like"], seeds=2, time_limit=[0.01, "0.0002*items"]),
        sweep(algorithms=["hs"], problems=["kp1"], seeds=2, time_limit=1, budget=[300, "10*items"]),
        sweep(algorithms=["empty"], problems=["kp1"], seeds=2, time_limit=0.01, config_dir="mine"),
    ]
    assert [status.done for status in statuses] == [16, 4, 2]
    assert [{key: row[key] for key in stored[0]} for row in rows("out")] == stored
    assert len(hstl.analyze("out").runs) == 22 and cli("verify", "out")[0] == 0


STUDIES_OF_A_RELEASE = [
    ["study.method=oat", "study.factors=[hmcr]", "study.levels=3"],
    ["study.method=grid", "study.factors=[hms,par]", "study.levels=2"],
    ["study.factors=[hmcr,par]", "study.samples=2"],
    ["study.method=morris", "study.factors=[hms,hmcr]", "study.ranges.hms=[2,3,4,5,6,7,8,9]", "study.samples=6"],
]


@pytest.mark.slow
@pytest.mark.usefixtures("without_figures")
def test_studies_open_resume_and_repeat_without_a_new_run(cli):
    shutil.copytree(DATA / "format-4-studies", "out")
    stored = [row["run_id"] for row in rows("out")]
    assert "The design never tried hms=3 or 5 or 6 or 8." in hstl.report("out").read_text()
    assert cli("repeat", "out", "--out", "again", "runner=serial")[0] == 0
    assert [row["run_id"] for row in rows("again")] == stored
    shared = ["experiment=sensitivity", "study.algorithm=hs", "study.confirm_seeds=2"]
    for keys in STUDIES_OF_A_RELEASE:
        sweep(*shared, *keys, problems=["kp11-like"], budget=60, seeds=2, engine="numpy")
        assert [row["run_id"] for row in rows("out")] == stored
        assert len(hstl.analyze("out").tables["sensitivity"])


def test_a_conversion_that_a_crash_cut_short_is_finished():
    shutil.copytree(DATA / "format-1", "out")
    Path("out/format.json").write_text(json.dumps({"format": hstl.FORMAT_VERSION}))
    sweep(algorithms=["hs"], problems=["kp1"], budget=500, seeds=4)
    assert pl.read_parquet("out/runs").shape == (13, 28) and not Path("out/damaged").exists()


def test_the_public_api_keeps_its_names_and_arguments():
    functions = {name: item for name in hstl.__all__ if inspect.isfunction(item := getattr(hstl, name))}
    found = {
        name: list(inspect.signature(item).parameters) for name, item in (functions | {"Problem": hstl.Problem}).items()
    }
    assert found == GOLDEN["signatures"]
    assert hstl.__all__ == GOLDEN["names"] and all(hasattr(hstl, name) for name in hstl.__all__)


def test_a_plug_ins_version_does_not_depend_on_its_company_but_an_earlier_one_still_counts(monkeypatch):
    write_algorithm("first", "evaluate(guess)")
    grid = {"config_dir": write_algorithm("last", "evaluate(~guess)"), "problems": ["kp1"], "seeds": 1}
    sweep(algorithms=["first"], **grid)
    sweep(algorithms=["first", "last"], **grid)
    assert len(rows("out")) == 2

    with monkeypatch.context() as release:  # As 1.1 did it, which stored no source either.
        release.setattr("hstl.runners.plugins.shipping.as_imported", lambda kind: contextlib.nullcontext())
        sweep(algorithms=["first", "last"], out="old", **grid)
    shutil.rmtree("old/sources")
    earlier = rows("old")
    assert {row["version"] for row in earlier} != {row["version"] for row in rows("out")}
    for _ in range(2):
        sweep(algorithms=["first", "last"], out="old", **grid)
        assert rows("old") == earlier


def test_a_users_copy_of_a_shipped_algorithm_or_kind_keeps_its_imports():
    for module, names in GOLDEN["imported_by_copies"].items():
        assert [name for name in names if not hasattr(importlib.import_module(module), name)] == []


def test_a_scripts_kind_that_reads_whole_numbers_keeps_its_version():
    """This is the digest that the release of format 4 gives."""
    assert Fingerprint(hstl.kinds.whole_numbers, lambda module: False).digest[:12] == "2eb383e65b6a"
