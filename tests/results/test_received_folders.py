"""A folder that someone else made, and one whose writer was cut short or overtaken."""

import errno
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import psutil
import pytest
from support import HSTL, SIGKILL, is_alive, needs, posix_only, rows, run_hstl, sweep, wait_for

import hstl
from hstl.results.writer import Writer
from hstl.system import system

SMALL = {"algorithms": ["hs"], "problems": ["f3"], "seeds": 2, "budget": 20, "engine": "numpy"}
TABLE = pd.DataFrame({"algorithm": "theirs", "problem": "f3", "seed": range(6000), "profit": 33})
SCRIPT = str(Path(sys.executable).with_name("hstl"))
several_cores = pytest.mark.skipif(system.usable_cpus() < 2, reason="one core draws alone")


def many_figures():
    sweep(**SMALL | {"algorithms": ["hs", "nghs"], "problems": ["knapPI_1_20_1000_1-14"]})


def painters_of(report):
    return [each for each in report.children() if "painters" in " ".join(each.cmdline())]


@pytest.mark.slow
@pytest.mark.parametrize("command", [[SCRIPT], [sys.executable, "-m", "hstl"]])
def test_no_command_runs_a_file_that_lies_in_the_folder(command):
    many_figures()
    for name in ("lz4", "random", "yaml", "numpy", "pickle", "sitecustomize", "psutil"):
        Path(f"out/{name}.py").write_text(f"open({str(Path('ran').absolute())!r}, 'w'); raise SystemExit(9)")
    Path("out/.numba_config.yaml").write_text("cache_dir: theirs\nchrome_trace: ../ran")
    os.mkfifo("out/matplotlibrc")
    resume = ["run", "out=.", "algorithms=[hs]", "problems=[f3]", "seeds=2", "report=false"]
    for arguments in (["report", "."], ["verify", "."], ["status", "."], resume):
        assert subprocess.run([*command, *arguments], cwd="out", capture_output=True).returncode == 0
    assert not Path("ran").exists() and not Path("out/theirs").exists()


@pytest.mark.slow
@needs("strace")
def test_no_library_looks_for_a_file_in_the_working_folder():
    """Not even for one that is not there. Also while it compiles, draws, tunes and imports."""
    many_figures()
    TABLE[:2].to_excel("theirs.xlsx", index=False)
    Path("received").mkdir()
    small = ["algorithms=[hs]", "problems=[kp3]", "seeds=2", "budget=20", "out=../other"]
    commands = [["report", "../out", "--xlsx"], ["verify", "../out", "--rerun", "1"], ["resume", "../out"]]
    commands += [["import", "../theirs.xlsx", "--out", "../out"], ["run", *small], ["run", *small, "tune.runs=9"]]
    environment = os.environ | {"HSTL_CACHE_DIR": str(Path("cache").absolute())}
    for arguments in commands:
        tracing = ["strace", "-f", "--seccomp-bpf", "-qq", "-y", "-e", "trace=%file", "-o", "../trace", SCRIPT]
        finished = subprocess.run([*tracing, *arguments], cwd="received", env=environment, capture_output=True)
        assert finished.returncode == 0, finished.stderr
        sought = re.findall(
            r'(?:AT_FDCWD<[^>]*/received>, "|"/[^"]*/received/)([^"/][^"]*)"', Path("trace").read_text()
        )
        assert any(each.startswith("../") for each in sought)
        # Python's own tracebacks look for the files of code that has none, and a problem's name may be a file's.
        assert {each for each in sought if not re.match(r"\.\.|\.$|<|kp3$", each)} == set(), arguments


@pytest.mark.slow
def test_a_folder_cannot_restyle_its_figures():
    sweep(**SMALL)
    Path("out/matplotlibrc").write_text("axes.facecolor: red")
    assert run_hstl("report", "out", "--out", "honest").returncode == run_hstl("report", ".", cwd="out").returncode == 0
    figure = min(Path("honest/figures").glob("*.png"))
    assert figure.read_bytes() == Path("out/report/figures", figure.name).read_bytes()


@pytest.mark.slow
@posix_only
@pytest.mark.usefixtures("without_figures")
def test_a_report_writes_through_no_link():
    sweep(**SMALL)
    report = hstl.report("out", ioh=True, order="hs").parent
    files = [each for each in (*report.rglob("*"), Path("out/report.yaml")) if each.is_file()]
    Path("mine").mkdir()
    for number, file in enumerate(files):
        file.unlink()
        (own := Path(f"mine/{number}").absolute()).write_text("order: [hs]")
        os.link(own, file) if number % 2 else file.symlink_to(own)
    hstl.report("out", forget=True, margin=1)
    for folder in ("figures", "ioh", "ioh/algorithm_1"):
        shutil.rmtree(report / folder, ignore_errors=True)
        (report / folder).parent.mkdir(exist_ok=True)
        (report / folder).symlink_to(Path("mine").absolute())
        (report / ".written.json").write_text(json.dumps(["figures/0", "../../mine/1", str(Path("mine/2").absolute())]))
        hstl.report("out", ioh=True)
    assert [each.read_text() for each in Path("mine").iterdir()] == ["order: [hs]"] * len(files)

    shutil.rmtree(report)
    report.symlink_to(Path("mine").absolute())
    with pytest.raises(hstl.HstlError, match="is a link"):
        hstl.report("out")


@pytest.mark.parametrize("name", ["traces", ".writing", "damaged", "withdrawn", "sources/Search-1/helpers", "jobs"])
@posix_only
def test_no_writer_goes_through_a_link(name):
    sweep(**SMALL)
    Path("mine").mkdir()
    Path("mine/a.parquet").touch()
    shutil.rmtree(link := Path("out", name), ignore_errors=True)
    link.parent.mkdir(parents=True, exist_ok=True)
    link.symlink_to(Path("mine").absolute())
    for action in (lambda: sweep(**SMALL), lambda: hstl.import_runs(TABLE[:1], "out")):
        with pytest.raises(hstl.HstlError, match=f"{name} is a link"):
            action()
    assert os.listdir("mine") == ["a.parquet"]


@pytest.mark.slow
@pytest.mark.parametrize("is_sealed_by_the_sender", [False, True])
def test_a_replaced_figure_is_drawn_again(monkeypatch, is_sealed_by_the_sender):
    sweep(**SMALL)
    figure = min(hstl.report("out").parent.glob("figures/*.png"))
    honest = figure.read_bytes()
    figure.write_bytes(b"the sender's picture")
    if is_sealed_by_the_sender:
        with monkeypatch.context() as sender:
            sender.setattr("hstl.analysis.report.drawing._secret", lambda: b"theirs")
            sender.setattr("hstl.analysis.report.drawing.draw", lambda *job: [b"the sender's picture"] * 2)
            hstl.report("out")
    hstl.report("out")
    assert figure.read_bytes() == honest


@pytest.mark.slow
@several_cores
@pytest.mark.parametrize("number", [SIGKILL, signal.SIGINT])
def test_a_report_that_is_stopped_leaves_nothing(number):
    many_figures()
    command = ["env", "--default-signal=INT", *HSTL, "report", "out"]  # A background job would ignore it.
    with psutil.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as report:
        wait_for(lambda: list(Path("out/report/figures").glob("*.png")), 60, "a figure")
        painters = painters_of(report)
        report.kill() if number == SIGKILL else os.killpg(report.pid, number)
        errors = report.communicate(timeout=20)[1]
    wait_for(lambda: not any(map(is_alive, painters)), 10, "their end")
    assert painters and "Error" not in errors and report.returncode in (-9, 130)


@pytest.mark.slow
@several_cores
def test_a_report_outlives_a_process_that_draws_for_it():
    many_figures()
    with psutil.Popen([*HSTL, "report", "out"], stdout=subprocess.DEVNULL) as report:
        wait_for(lambda: list(Path("out/report/figures").glob("*.png")), 60, "a figure")
        painters_of(report)[0].kill()
        assert report.wait(120) == 0


def test_an_import_survives_the_loss_of_its_traces():
    hstl.import_runs(TABLE[:5], "out")
    min(Path("out/traces").iterdir()).write_bytes(b"junk")
    assert len(hstl.analyze("out").runs) == 5
    sweep(**SMALL)
    assert len(rows("out")) == 7 and not Path("out/damaged").exists() and run_hstl("verify", "out").returncode == 0


def test_lost_imported_runs_are_missed_until_they_are_imported_or_withdrawn(cli):
    TABLE[:5].to_csv("theirs.csv", index=False)
    for mend in (["import", "theirs.csv"], ["withdraw", "theirs"]):
        hstl.import_runs("theirs.csv", "out")
        [file] = [each for each in Path("out/runs").iterdir() if "theirs" in set(pd.read_parquet(each)["algorithm"])]
        file.write_bytes(b"junk")
        sweep(**SMALL)
        assert hstl.status("out").missing == 5 and "hstl import theirs.csv" in cli("status", "out")[1]
        assert cli("verify", "out")[0] == 1 and "An import lacks 5" in " ".join(hstl.analyze("out").findings)
        assert cli(*mend, "--out", "out")[0] == 0 and not hstl.status("out").missing


KILLED_IMPORT = """
import os, sys, hstl
from hstl.results.write_access import WriteAccess
save, left = WriteAccess.save, [int(sys.argv[1])]
def dying(*arguments):
    left[0] -= 1
    os.kill(os.getpid(), 9) if left[0] < 0 else save(*arguments)
WriteAccess.save = dying
hstl.import_runs("theirs.csv", "out", replace=True)
"""


@pytest.mark.slow
@pytest.mark.parametrize("is_a_replacement", [False, True])
def test_an_import_that_is_killed_at_any_step_is_whole_or_says_so(is_a_replacement):
    TABLE.to_csv("theirs.csv", index=False)
    for step in range(20):
        shutil.rmtree("out", ignore_errors=True)
        sweep(**SMALL)
        before = [32] * hstl.import_runs(TABLE[:9].assign(profit=32), "out") if is_a_replacement else []
        status = subprocess.run([sys.executable, "-c", KILLED_IMPORT, str(step)], capture_output=True).returncode
        theirs, missing = (
            [row["profit"] for row in rows("out") if row["algorithm"] == "theirs"],
            hstl.status("out").missing,
        )
        assert (theirs == [33] * 6000 and not missing) or theirs == before or (not theirs and missing == 6000)
        if not status:
            break
    assert step > 3 and len(theirs) == 6000


@pytest.mark.slow
@posix_only
def test_a_writer_that_is_overtaken_during_its_heartbeat_goes_on(monkeypatch):
    fsync, calls = os.fsync, []

    def overtaken(file):
        fsync(file)
        if not calls:
            calls.append(shutil.rmtree("out/.writing"))

    with Writer(Path("out")) as writer:
        monkeypatch.setattr(os, "fsync", overtaken)
        wait_for(lambda: writer.takeovers, 10, "its next turn")
        writer.check()


@pytest.mark.slow
def test_a_stale_file_is_opened_again(monkeypatch, cli):
    sweep(**SMALL)
    open_, stale = Path.open, []

    def on_nfs(path, *arguments, **options):
        if path.suffix == ".parquet" and stale[-1:] != [path]:
            stale.append(path)
            raise OSError(errno.ESTALE, "Stale file handle")
        stale.append(None)
        return open_(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", on_nfs)
    assert sweep(**SMALL | {"seeds": 3}).done == hstl.status("out").done == 3 and cli("verify", "out")[0] == 0
    assert any(stale) and not Path("out/damaged").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["invocations/a.json", "failures/a.jsonl", "report.yaml", "format.json", "jobs/a/job.json"]
)
def test_endless_nesting_in_a_folder_gives_no_traceback(cli, name):
    sweep(**SMALL)
    (file := Path("out", name)).parent.mkdir(parents=True, exist_ok=True)
    file.write_text("[" * 30_000)
    assert all(cli(command, "out")[0] in (0, 1, 2) for command in ("status", "verify", "report"))
