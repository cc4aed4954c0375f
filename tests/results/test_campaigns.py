"""Resuming, giving up, pruning and merging, and what `status` says of them."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from made_up import text
from programs import ONE_RUN, program
from support import HSTL, outcomes, posix_only, rows, run_hstl, sweep, wait_for, write_algorithm

import hstl
from hstl.results.folder import Folder
from hstl.results.writer import Writer

SMALL = {"problems": ["kp1", "kp2"], "budget": 50, "engine": "numpy", "seeds": 3}
GRID = SMALL | {"algorithms": ["hs", "random"]}
FAILS_ON_REQUEST = "assert not os.path.exists('fail'), 'asked to'\nevaluate(guess)"


def resume(folder="out", *overrides):
    return hstl.resume(folder, "runner=serial", "report=false", *overrides)


def counts(folder="out"):
    status = hstl.status(folder)
    return status.done, status.failed, status.missing


def mine(body=FAILS_ON_REQUEST, out="out", **settings):
    return sweep(**SMALL | {"algorithms": ["own"], "config_dir": write_algorithm("own", body), "out": out} | settings)


@pytest.mark.slow
def test_resume_finishes_every_plan_from_the_folder_alone(all_logged):
    Path("items.txt").write_text("3 5\n4 2\n5 3\n6 4\n")
    for out, pilot in (("whole", False), ("out", True)):
        mine(problems=["items.txt", "kp1"], out=out, pilot=pilot)
        sweep("algorithm.hs.hms=3,4", **GRID | {"budget": [20, 30]}, out=out, pilot=pilot)
    assert counts() == (14, 0, 28)
    shutil.rmtree("mine"), Path("items.txt").unlink()
    assert resume().missing == 0 and outcomes("out") == outcomes("whole")
    assert "runs the code stored in out" in all_logged() and len(Folder("out").references()) == 3
    before = rows("out")
    assert resume().done == 42 and rows("out") == before and "has all the runs" in all_logged()


@pytest.mark.slow
def test_resume_keeps_the_ids_of_a_scripts_class_repair_and_kind():
    script = """
import sys, numpy as np, hstl
class Mine(hstl.Algorithm):
    def search(self, evaluate, rng):
        evaluate(rng.random(evaluate.problem.items) < 0.4)
def empty(problem, packing, rng):
    packing[:] = False
class Few(hstl.Kind):
    profits: np.ndarray
    def __post_init__(self):
        self.items = len(self.profits)
    def score(self, packing):
        return self.profits[packing].sum(), max(0, packing.sum() - 2)
common = dict(seeds=3, budget=9, engine="numpy", runner="serial", report=False, out=sys.argv[1])
hstl.sweep(algorithms=[Mine], problems=[Few(np.arange(1, 6))], pilot=sys.argv[1] == "out", **common)
hstl.sweep(algorithms=["hs"], repair=empty, problems=["kp1"], pilot=sys.argv[1] == "out", **common)
"""
    Path("script.py").write_text(script)
    for out in ("out", "whole"):
        subprocess.run([sys.executable, "script.py", out], check=True)
    Path("script.py").unlink()
    assert counts() == (2, 0, 4) and resume().missing == 0 and outcomes("out") == outcomes("whole")


@pytest.mark.parametrize(
    "keys",
    [
        ["experiment=sensitivity", "study.algorithm=hs", "study.method=oat", "study.levels=3", "study.confirm_seeds=2"],
        ["experiment=tune", "algorithms=[hs]", "tune.runs=30", "tune.test_problems=[kp3]"],
    ],
    ids=["study", "tuning"],
)
@pytest.mark.parametrize("ending", ["resumed", "forgotten"])
def test_a_study_or_a_tuning_that_was_cut_short(keys, ending, monkeypatch):
    sweep(*keys, **SMALL, out="whole")
    add, added = Writer.add, []

    def interrupted(writer, runs, traces):
        add(writer, runs.slice(0, 2), traces.slice(0, 2))
        added.append(runs)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Writer, "add", interrupted)
        sweep(*keys, **SMALL)
    done, _, missing = counts()
    assert done and missing and hstl.status("out").history[-1].outcome == "stopped"
    if ending == "resumed":
        assert resume().missing == 0 and outcomes("out") == outcomes("whole")
    else:
        assert sum(hstl.cancel("out", forget=True).given_up.values()) == missing
        assert resume().done == done and counts() == (done, 0, 0)
        assert "gave up" in text()


def test_resume_leaves_old_code_alone_and_tries_failures_again():
    mine("evaluate(guess & False)", pilot=True)
    Path("fail").touch()
    mine()
    assert counts() == (2, 6, 0)
    Path("fail").unlink()
    assert resume().done == 8 and len({row["version"] for row in rows("out")}) == 2


@pytest.mark.slow
def test_a_plan_that_cannot_be_resumed_is_named_and_the_others_go_on(cli):
    mine(algorithms=["own", "hs"], pilot=True), sweep(**GRID, pilot=True)
    shutil.rmtree("out/sources")
    status, _, errors = cli("resume", "out", "runner=serial", "report=false")
    assert status == 1 and "lacks the source" in errors and counts() == (14, 0, 4)
    assert cli("resume", "out", "seeds=9")[0] == cli("resume", "out", "runner.wrkers=1")[0] == 2


@pytest.mark.slow
def test_forgetting_ends_a_mistake_for_status_report_and_resume_alike():
    sweep(**GRID)
    before = hstl.analyze("out").tables["summary"]
    Path("fail").touch()
    mine(problems=["kp3"], against="own")
    sweep(**GRID | {"seeds": 1000}, pilot=True)
    assert counts() == (12, 3, 3988)
    assert hstl.cancel("out", forget=True).given_up == {"own": 3, "hs": 1994, "random": 1994}
    assert counts() == (12, 0, 0) and resume().done == 12 and hstl.analyze("out").tables["summary"].equals(before)
    assert "gave up 3,991 planned runs of" in text() and "missing" not in text()
    assert hstl.prune("out", algorithm="hs", yes=True).runs == {"hs": 6} and resume().done == 12
    assert sweep(**GRID | {"seeds": 4}).done == 16


def test_resume_finds_a_program_where_it_was_and_refuses_another(cli):
    program("print('0' * int(open(sys.argv[1]).read().split()[0]))")
    sweep(**ONE_RUN | {"seeds": 3, "time_limit": 5}, pilot=True)
    original = Path("mine/theirs.py").read_text()
    Path("mine/theirs.py").write_text(original + "print()")
    assert "not the one that made the runs" in cli("resume", "out", "runner=serial")[2]
    Path("mine/theirs.py").write_text(original)
    assert resume().done == 3 and len({row["version"] for row in rows("out")}) == 1


@pytest.mark.slow
def test_what_was_given_up_is_counted_whatever_its_code_and_is_told_by_a_repetition(cli):
    mine("evaluate(guess)", pilot=True), mine("1 / 0", seeds=1)
    assert hstl.cancel("out", forget=True).given_up == {"own": 6}
    assert cli("repeat", "out", "--out", "again", "runner=serial")[0] == 0 and counts("again") == (2, 0, 0)
    assert "gave up 6 planned runs" in cli("verify", "again")[1]


def test_a_pilot_says_where_it_measured_nothing(all_logged):
    mine("assert evaluate.problem.name == 'kp1'\nevaluate(guess)", pilot=True)
    assert "In 1 cell no run finished" in all_logged()


def test_forgetting_does_not_hide_the_failures_of_what_is_compared():
    mine("assert evaluate.problem.name == 'kp1'\nevaluate(guess)", algorithms=["own", "hs"])
    hstl.cancel("out", forget=True)
    assert counts() == (9, 0, 0) and "Some runs failed: 3 of 6 for own" in text()


@pytest.mark.slow
@pytest.mark.usefixtures("without_figures")
def test_prune_shows_then_sets_aside_and_a_sweep_does_the_runs_again(cli):
    sweep(**GRID)
    before, command = rows("out"), ["prune", "out", "--algorithm", "hs", "--problem", "*2"]
    assert "would set aside 3 runs (hs 3)" in cli(*command)[1] and rows("out") == before
    assert cli(*command, "--yes")[0] == 0 and counts() == (9, 0, 3)
    [aside] = Path("out/pruned").iterdir()
    assert sorted(rows("out") + rows(aside), key=lambda row: row["run_id"]) == before
    assert "pruned 3 runs of hs" in text() and "pruned 3 runs of hs" in cli("verify", "out")[1]
    assert "--algorithm hs" in hstl.report("out").with_name("document.tex").read_text().replace("{}", "")

    assert cli("prune", "out", "--restore", aside.name, "--yes")[0] == 0
    assert rows("out") == before and not aside.exists() and "pruned" not in text()

    name = hstl.prune("out", host=before[0]["host"], yes=True).name
    assert counts() == (0, 0, 12) and resume().done == 12 and rows("out") != before
    assert not hstl.prune("out", restore=name, yes=True).runs and rows(f"out/pruned/{name}") == before
    assert "pruned 12 runs" in text()


@pytest.mark.parametrize(
    "words, cause",
    [
        ([], "say what"),
        (["--algorithm", "hz"], "'hs'"),
        (["--restore", ".."], "nothing pruned"),
        (["--host", "x"], "host"),
    ],
)
def test_a_bad_prune_is_refused(cli, words, cause):
    sweep(**GRID)
    status, _, errors = cli("prune", "out", *words, "--yes")
    assert status == 2 and cause in errors and counts() == (12, 0, 0)


def test_pruning_old_code_and_failures():
    mine("evaluate(guess & False)")
    Path("fail").touch()
    mine(algorithms=["own", "hs"])
    assert hstl.prune("out", old_code=True, yes=True).runs == {"own": 6} and counts() == (6, 6, 0)
    pruned = hstl.prune("out", failed=True, problem="kp1", yes=True)
    assert (pruned.runs, pruned.failures) == ({}, {"own": 3}) and counts() == (6, 3, 3)
    assert "removed the record of 3 failed runs of own" in text()
    hstl.prune("out", restore=pruned.name, yes=True)
    assert counts() == (6, 6, 0)


def test_merge_has_each_run_once_and_resumes_and_verifies(cli):
    for out, items in (("a", "3 5\n4 2\n5 3\n6 4\n"), ("b", "3 5\n9 2\n5 3\n6 4\n")):
        Path("items.txt").write_text(items)
        mine(problems=["kp1", "items.txt"], out=out)
    sweep(**GRID, out="b", pilot=True)
    Path("theirs.csv").write_text("algorithm,problem,profit\nx,kp1,100\nx,kp1,101\n")
    hstl.import_runs("theirs.csv", "b")
    assert hstl.merge("a", "b", out="c") == (15, 3, []) and hstl.merge("a", "b", out="c") == (0, 18, [])
    assert len({row["problem"] for row in rows("c")}) == 4 and counts("c") == (15, 0, 8)
    assert resume("c").missing == 0 and len(rows("c")) == 23 and cli("verify", "c", "--rerun", "9")[0] == 0
    assert cli("merge", "a", "b", "--out", "a")[0] == 2


@pytest.mark.slow
@pytest.mark.usefixtures("without_figures")
def test_two_versions_and_two_results_are_told_by_merge_and_by_a_report():
    for out, body in (("a", "evaluate(guess)"), ("b", "evaluate(~guess)")):
        mine(body, out=out, pilot=True)
        folder = write_algorithm("wild", "evaluate(np.arange(evaluate.problem.items) == len(os.environ['OUT']))")
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("OUT", {"a": "1", "b": "22"}[out])
            sweep(**SMALL, algorithms=["wild"], config_dir=folder, out=out)
    doubts = hstl.merge("a", "b", out="c").doubts
    assert "own has 2 versions" in doubts[0] and "For 6 runs of wild, the folders have two results" in doubts[2]
    assert "does not wait for 4 planned runs" in doubts[1]
    for folders in (["c"], ["a", "b"]):
        page = hstl.report(*folders, out="report").read_text()
        assert "own has 2 versions" in page and "For 6 runs of wild" in page
    assert [row for row in rows("c") if row["algorithm"] == "wild"] == [
        r for r in rows("a") if r["algorithm"] == "wild"
    ]


@pytest.mark.slow
def test_merge_joins_versions_that_differ_only_in_a_comment(cli):
    mine(out="a", seeds=2)
    Path("fail").touch()
    mine(FAILS_ON_REQUEST + "  # Hers.", out="b", seeds=[7])
    Path("fail").unlink()
    mine(FAILS_ON_REQUEST + "  # Hers.", out="b", seeds=[1, 2], time_limit=9)
    mine(FAILS_ON_REQUEST + "  # Hers.", out="b", seeds=[1, 2])
    assert rows("a")[0]["version"] != rows("b")[0]["version"]
    assert hstl.merge("a", "b", out="c") == (10, 2, []) and hstl.merge("b", out="c") == (0, 8, [])
    assert counts("c") == (10, 2, 0) and cli("verify", "c", "--rerun", "4")[0] == 0
    assert resume("c").done == 12
    mine(out="a", seeds=[0, 1, 2, 7]), mine(out="a", seeds=[1, 2], time_limit=9)
    merged, alone = ([(row["run_id"], row["version"], row["solution"]) for row in rows(each)] for each in "ca")
    assert merged == alone


def test_merge_copies_no_file_from_outside_a_folder():
    mine(out="a")
    [record] = Path("a/sources").glob("*.json")
    record.write_text(record.read_text().replace('"own.py"', '"../../../mine/own.py"'))
    assert "was not merged" in hstl.merge("a", out="deep/c").doubts[0] and not list(Path("deep").rglob("*.py"))


@pytest.mark.slow
@pytest.mark.parametrize("task", ["prune", "restore", "merge", "forget"])
def test_a_kill_at_any_change_of_a_file_loses_no_run(task, monkeypatch):
    """A copy of the disk before each change is what a kill at that moment leaves."""
    monkeypatch.setattr("hstl.results.writer._PART_ROWS", 5)
    sweep(**GRID, out="other"), sweep(**GRID | {"problems": ["kp1", "kp3"]}), sweep(**GRID | {"seeds": 5}, pilot=True)
    expected = {row["run_id"] for folder in ("out", *["other"] * (task == "merge")) for row in rows(folder)}
    name = hstl.prune("out", algorithm="hs", yes=True).name if task == "restore" else None
    act = {
        "prune": lambda out: hstl.prune(out, algorithm="hs", yes=True),
        "restore": lambda out: hstl.prune(out, restore=name, yes=True),
        "merge": lambda out: hstl.merge("other", out=out),
        "forget": lambda out: hstl.cancel(out, forget=True),
    }[task]
    copies = []
    with monkeypatch.context() as patch:
        for method in ("replace", "unlink"):

            def after_a_copy(path, *arguments, change=getattr(Path, method), **options):  # noqa: B008
                if "alive.json" not in f"{path}{arguments}":
                    copies.append(Path(f"killed-{len(copies)}"))
                    shutil.copytree("out", copies[-1], ignore=shutil.ignore_patterns(".writing"))
                return change(path, *arguments, **options)

            patch.setattr(Path, method, after_a_copy)
        act("out")
    assert len(copies) > 3
    for copy in copies:
        places = [copy, *(each.parent for each in copy.glob("pruned/*/format.json")), *["other"] * (task == "merge")]
        held = [
            {key for _, runs, _ in Folder(each).parts(traces=True) for key in runs[0].to_pylist()} for each in places
        ]
        assert set().union(*held) == expected
        if task == "prune" and held[0] != expected:
            assert any(entry.pruned for entry in Folder(copy).history().values())
        if task != "restore" or len(places) > 1:
            act(copy)
        with Writer(copy) as writer:
            writer.recover()
        assert rows(copy) == rows("out") and counts(copy) == counts()


@pytest.mark.slow
def test_beside_a_live_sweep(cli):
    folder = write_algorithm("own", "time.sleep(0.05 * os.path.exists('slow')); evaluate(guess)")
    Path("slow").touch()
    words = [
        "--config-dir",
        folder,
        "algorithms=[own]",
        "problems=[kp1]",
        "seeds=3000",
        "runner=serial",
        "report=false",
    ]
    with subprocess.Popen([*HSTL, "run", *words, "out=out"]) as live:
        try:
            wait_for(lambda: list(Path("out").glob("runs/*")), 60, "a run")
            for command in (
                ["prune", "out", "--algorithm", "own", "--yes"],
                ["cancel", "out", "--forget"],
                ["resume", "out"],
            ):
                status, _, errors = cli(*command)
                assert status == 2 and "another sweep is writing" in errors
            assert "not a job of `hstl submit`" in cli("cancel", "out")[2]
            assert "Merge again" in cli("merge", "out", "--out", "copy")[2]
            assert hstl.status("out").history[-1].outcome == "running"
        finally:
            Path("slow").unlink()
    assert live.returncode == 0 and counts() == (3000, 0, 0) and 0 < counts("copy")[0] < 3000
    hstl.merge("out", out="copy")
    assert rows("copy") == rows("out") and hstl.status("copy").history[0].outcome == "did 3,000 runs"


@pytest.mark.slow
def test_status_has_each_algorithms_cost_and_memory():
    write_algorithm("large", "np.ones(2 * 10**8, 'b').sum(); time.sleep(0.3); evaluate(guess)")
    folder = write_algorithm("small", "evaluate(guess)")
    words = ["--config-dir", folder, "algorithms=[large,small]", "problems=[kp1]", "seeds=3601", "runner.workers=1"]
    finished = run_hstl("run", *words, "pilot=true", "out=out")
    large, small = hstl.status("out").algorithms.values()
    [seconds] = [row["seconds"] for row in rows("out") if row["algorithm"] == "large"]
    assert large[:3] == (1, 0, 3600) and large.hours_needed == pytest.approx(seconds, rel=0.1)
    assert large.hours_used == pytest.approx(seconds / 3600, rel=0.1) and large.peak_bytes > 2e8
    assert large.peak_bytes > small.peak_bytes + 1.5e8 or type(hstl.system.system).__name__ != "Linux"
    assert "the other 7,200 runs need about" in finished.stderr and "hstl resume out slurm.nodes=1" in finished.stderr
    estimate = run_hstl("run", *words, "budget=10000", "dry_run=true", "out=out").stdout
    assert float(estimate.partition("about ")[2].partition(" min")[0]) > 60 * seconds and "folder's runs" in estimate


def test_a_pilot_of_many_cells_takes_a_sample_with_each_algorithms_largest():
    keys = ["algorithms=[hs,random]", "algorithm.hs.hmcr=range(0,1,0.004)", "problems=[kp1,kp9-like]"]
    sweep(*keys, budget=5, engine="numpy", pilot=True)
    assert len(rows("out")) == 102 and len({(row["algorithm"], row["problem"]) for row in rows("out")}) == 4


def test_text_from_a_folder_reaches_the_terminal_without_escape_codes(cli):
    mine("raise ValueError('\\x1b[2J\\x9b')")
    for file in (*Path("out/history").iterdir(), *Path("out/invocations").iterdir()):
        file.write_text(file.read_text().replace("hstl.sweep", "\\u001b]0;\\r").replace('"own"', '"\\u001bc"'))
    Path("out/history/bad.json").write_text(json.dumps({"command": "x", "pruned": {"a": "\x1b"}}))
    said = "".join(text for words in ([], ["--history"]) for text in cli("status", "out", *words)[1:])
    assert (
        "\\x1b]0;" in said and "\\x1bc" in said and "bad.json is damaged" in said and not set(said) & set("\x1b\x9b\r")
    )


@posix_only
def test_nor_through_a_report_or_a_check(cli, without_figures):
    sweep(**GRID | {"problems": [hstl.load("kp1").relabelled(name="p\x1b[31m")]})
    hstl.prune("out", algorithm="random", yes=True)
    for file in Path("out/history").iterdir():
        file.write_text(file.read_text().replace("hstl prune", "hstl \\u001b[31mprune"))
    Path("out/runs/z\x1b[31m.parquet").write_text("junk")
    for command in ("report", "verify"):
        said = "".join(cli(command, "out")[1:])
        assert "[31m" in said and "\x1b" not in said
