"""Each file of a folder is damaged in many ways, and every command must end soon, and without a traceback."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import HSTL, linux_only, posix_only, sweep, write_algorithm

import hstl
from hstl.results.folder import Folder
from hstl.results.heartbeat import Heartbeat
from hstl.results.reading import Damaged, as_table, read

SMALL = {"algorithms": ["hs"], "problems": ["f3"], "seeds": 2, "budget": 20, "engine": "numpy"}
FILES = [
    "format.json",
    "report.yaml",
    "report/.written.json",
    "runs/*.parquet",
    "traces/*.parquet",
    "problems/*.parquet",
    "references/*.json",
    "invocations/*.json",
    "history/*.json",
    "imports/*.json",
    "quoted/*.json",
    "failures/*.jsonl",
    "crashes/*.jsonl",
    "unrepeatable/*.jsonl",
    "sources/*.source.json",
    "sources/*/*.py",
    "pruned/*/runs/*.parquet",
    "jobs/*/job.json",
    "jobs/*/ended.json",
    "jobs/*/log.txt",
    ".writing/*/alive.json",
]
A_VARIANT = ["a", "A/1", "{}", "numpy"]
ODD = [None, True, -1, 0, 1.5, 10**12, 10**30, float("nan"), float("inf"), "", "x", "1e999999999", [], [[]], [None], {}]
ODD += [{"x": []}, ["x", "y"]]
ODD_CELLS = {"string": ["", "x", "[]", "{}", '{"hms": []}'], "int64": [-1, 0, 2**62], "bool": [True, False]}
ODD_CELLS |= {"double": [-1.0, 0.0, 1e308, float("nan"), float("inf")], "binary": [b"", b"\xff" * 50]}


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """A folder with every kind of file."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("sound"))
        patch.setattr("hstl.analysis.report.drawing.draw", lambda *job: [b"", b""])
        patch.setattr("hstl.analysis.report.drawing._PANELS_WORTH_A_HELPER", 10**9)
        own = write_algorithm("moody", "evaluate(guess)\nassert evaluate.problem.items < 5")
        sweep(**SMALL, study={"method": "oat", "algorithm": "hs", "factors": ["hms"], "levels": 2, "confirm_seeds": 2})
        sweep(**SMALL | {"seeds": 3}, tune={"runs": 6, "sampler": "random"})
        problems = ["f3", {"generator": "conflicts", "items": 6}]
        sweep(**SMALL | {"algorithms": ["nghs", "moody", "iths"], "problems": problems}, config_dir=own)
        hstl.prune("out", algorithm="iths", yes=True)
        hstl.import_runs(pd.DataFrame({"algorithm": "theirs", "problem": "f3", "profit": [28, 33]}), "out")
        hstl.import_runs(
            pd.DataFrame({"algorithm": ["paper"], "problem": "f3", "mean": 30, "std": 1, "runs": 9}), "out"
        )
        hstl.report("out", order="hs")
        plan = Folder("out").invocations()[-1]
        about = plan.grid.variants[0]._asdict() | {"problem": "f3", "host": "node"}
        for name, record in {
            "crashes/a.jsonl": about | {"seeds": [0]},
            "unrepeatable/a.jsonl": about | {"seed": 0},
            "jobs/a/job.json": {"number": "7", "tasks": None, "invocation": plan.to_record()},
            "jobs/a/ended.json": {"status": 1, "cause": "it failed"},
            "jobs/a/log.txt": "its last words",
            ".writing/a/alive.json": Heartbeat("a", "a", "elsewhere", 7, 0.0, 0.0, None)._asdict(),
        }.items():
            Path("out", name).parent.mkdir(parents=True, exist_ok=True)
            Path("out", name).write_text(json.dumps(record) + "\n")
        return Path("out").absolute()


@pytest.fixture(autouse=True)
def without_slurm(monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent))


def with_an_odd_value(value, draw):
    """Somewhere within it, a value is replaced or taken out."""
    keys = list(value) if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    if not keys or not draw(st.integers(0, 5)):
        return draw(st.sampled_from(ODD))
    key, value = draw(st.sampled_from(keys)), value.copy()
    if draw(st.integers(0, 7)):
        value[key] = with_an_odd_value(value[key], draw)
    else:
        del value[key]
    return value


def with_an_odd_column(table, draw):
    name, how = draw(st.sampled_from(table.column_names)), draw(st.sampled_from(["cell", "cell", "gone", "type"]))
    at, field = table.column_names.index(name), table.schema.field(name)
    if how == "gone":
        return table.remove_column(at)
    if how == "type":
        return table.set_column(at, name, pa.array([draw(st.sampled_from(["x", 1.5, [], None]))] * len(table)))
    cells = table[name].to_pylist()
    if str(field.type) in ODD_CELLS:
        cells[0] = draw(st.sampled_from([None, *ODD_CELLS[str(field.type)]]))
    else:
        odd = draw(st.sampled_from([None, *ODD_CELLS[str(field.type.value_type)]]))
        cells[0] = draw(st.sampled_from([None, [], [odd], [odd] * len(cells[0] or ())]))
    return table.set_column(at, field, pa.array(cells, field.type))


def damage(file, draw):
    data, how = file.read_bytes(), draw(st.sampled_from([*["content"] * 6, "cut", "byte", "odd file"]))
    place = draw(st.integers(0, 999)) * len(data) // 1000
    file.unlink()
    if how == "odd file":
        draw(st.sampled_from(list(ODD_FILES.values())))(file)
    elif how == "content" and file.suffix in (".json", ".jsonl"):
        file.write_text(json.dumps(with_an_odd_value(json.loads(data.partition(b"\n")[0]), draw)))
    elif how == "content" and file.suffix == ".parquet":
        table = pq.read_table(pa.BufferReader(data))
        if file.parent.name == "problems" and draw(st.booleans()):
            details = with_an_odd_value(json.loads(table.schema.metadata[b"hstl"]), draw)
            pq.write_table(table.replace_schema_metadata({"hstl": json.dumps(details)}), file)
        else:
            pq.write_table(with_an_odd_column(table, draw), file)
    else:
        file.write_bytes(data[:place] + (b"" if how == "cut" else draw(st.binary(max_size=2)) + data[place + 1 :]))


def of_a_terabyte(file):
    with file.open("wb") as hole:
        hole.truncate(2**40)


ODD_FILES = {
    "pipe": lambda file: os.mkfifo(file),
    "endless device": lambda file: file.symlink_to("/dev/zero"),
    "link to itself": lambda file: file.symlink_to(file.name),
    "link to nothing": lambda file: file.symlink_to("gone"),
    "folder": Path.mkdir,
    "huge": of_a_terabyte,
}


def every_command(sound):
    yield from (["status", "out"], ["status", "out", "--history"], ["report", "out"], ["verify", "out"])
    yield from (["verify", "out", "--rerun", "2"], ["merge", "out", "--out", "merged"])
    yield ["repeat", "out", "--out", "again", "runner=serial"]
    yield ["prune", "out", "--restore", next(sound.glob("pruned/*")).name, "--yes"]
    yield from (["prune", "out", "--failed", "--yes"], ["resume", "out", "--here", "runner=serial", "report=false"])
    yield from (["import", "more.csv", "--out", "out"], ["withdraw", "paper", "--out", "out"])
    yield ["run", "algorithms=[hs]", "problems=[f3]", "budget=9", "engine=numpy", "runner=serial", "out=out"]
    yield ["cancel", "out", "--forget"]


def copy_of(sound):
    for name in ("out", "merged", "again"):
        shutil.rmtree(name, ignore_errors=True)
    Path("more.csv").write_text("algorithm,problem,profit\nmore,f3,28\n")
    return shutil.copytree(sound, Path("out"))


@posix_only
@pytest.mark.slow
@pytest.mark.usefixtures("without_figures")
@pytest.mark.parametrize("pattern", FILES)
@settings(
    max_examples=int(os.environ.get("HSTL_TEST_DAMAGES", 3)),
    suppress_health_check=list(HealthCheck),
    phases=["generate"],
)
@given(st.data())
def test_no_damage_gives_a_traceback(sound, cli, pattern, data):
    files = sorted(copy_of(sound).glob(pattern))
    damage(data.draw(st.sampled_from(files)), data.draw)
    for command in every_command(sound):
        status, *printed = cli(*command)
        assert status in (0, 1, 2) and "hstl: error: Traceback" not in "".join(printed)


@posix_only
@pytest.mark.parametrize("oddity", ODD_FILES)
def test_an_odd_file_is_named(sound, cli, oddity):
    files = [min(copy_of(sound).glob(pattern)).relative_to("out") for pattern in FILES[3:11]]
    for file in (Path("out", each) for each in files):
        if file.parent.name != "traces":
            file.unlink()
            ODD_FILES[oddity](file)
    status, *printed = cli("verify", "out")
    assert status == 1 and all(file.name in "".join(printed) for file in files)


@linux_only
@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        {"seeds": 10**12},
        {"seeds": 10**7, "variants": [A_VARIANT] * 99},
        {"variants": [A_VARIANT] * 10**5, "problems": {f"{number:016x}": [] for number in range(10**5)}},
    ],
)
def test_an_endless_plan_is_named_within_little_memory(sound, change):
    """In the plan of a study, of a sweep and of an import."""
    files = sorted(copy_of(sound).glob("invocations/*"))
    for file in files:
        file.write_text(json.dumps(json.loads(file.read_text()) | change))
    for command in ("status", "verify"):
        capped = ["/bin/sh", "-c", 'ulimit -d 2000000 && exec "$@"', "-", *HSTL, command, "out"]
        finished = subprocess.run(capped, capture_output=True, text=True, timeout=120)
        assert all(f"{file.name} is damaged (it plans" in finished.stderr for file in files)
        assert "Traceback" not in finished.stderr


@linux_only
@pytest.mark.slow
def test_a_lack_of_memory_is_said_in_one_line():
    sweep(**SMALL | {"algorithms": ["hs", "nghs"]})
    [file] = Path("out/invocations").iterdir()
    file.write_text(json.dumps(json.loads(file.read_text()) | {"seeds": 10**7}))
    capped = ["/bin/sh", "-c", 'ulimit -d 1000000 && exec "$@"', "-", *HSTL, "status", "out"]
    finished = subprocess.run(capped, capture_output=True, text=True, timeout=120)
    assert finished.returncode == 2 and "too little memory" in finished.stderr and "Traceback" not in finished.stderr


def test_a_small_table_that_unpacks_to_gigabytes_is_refused():
    texts = pa.DictionaryArray.from_arrays(pa.array([0] * 100_000, pa.int32()), ["x" * 100_000])
    pq.write_table(pa.table({"host": texts}), "texts.parquet", store_schema=False)
    with pq.ParquetWriter("rows.parquet", pa.schema({"seed": pa.null()})) as writer:
        for _ in range(16):
            writer.write_table(pa.table({"seed": pa.nulls(10**7)}))
    for file in map(Path, ("texts.parquet", "rows.parquet")):
        assert file.stat().st_size < 10**6
        with pytest.raises(Damaged, match=f"{file}.*more than the limit"):
            read(file, as_table(len))


def test_a_study_that_was_edited_is_named(sound):
    file = min(copy_of(sound).glob("invocations/*"))
    record = json.loads(file.read_text())
    file.write_text(json.dumps(record | {"host": "anonymous", "command": "hstl run"}))
    assert len(Folder("out").invocations()) == len(Folder(sound).invocations())
    record["study"]["designs"]["hs"]["points"][0] = 99
    file.write_text(json.dumps(record))
    (folder := Folder("out")).invocations()
    assert list(folder.damaged) == [file]


@pytest.mark.usefixtures("without_figures")
@pytest.mark.parametrize("column, value", [("seconds", float("inf")), ("profit", 1e308), ("profit", float("nan"))])
def test_a_figure_that_no_run_can_give_is_named(cli, column, value):
    sweep(**SMALL)
    sweep(**SMALL | {"seeds": 4})
    table = pq.read_table(file := min(Path("out/runs").iterdir()))
    pq.write_table(table.set_column(table.column_names.index(column), column, pa.array([value] * 2)), file)
    for command, expected in (("report", 0), ("verify", 1)):
        status, *printed = cli(command, "out")
        assert status == expected and file.name in "".join(printed)
