"""Other programs in a race, with real processes."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml
from made_up import text
from programs import ONE_RUN, PRELUDE, THREE, nothing_is_left, program, run  # noqa: F401
from support import ROOT, linux_only, needs, needs_fine_clock, outcomes, posix_only, rows, run_hstl, sweep
from users_kinds import Demands

import hstl
from hstl.problems.formats.writing import FORMATS, as_file
from hstl.problems.shipped import SHIPPED_KINDS


@pytest.mark.parametrize(
    "body, keys",
    [
        ("print('hello\\n100\\n1 1 1\\n[1, 1, 0]\\n0 0 1')", {}),
        ("sys.stdout.write('110')", {}),
        ("print('0 0 1\\nbest 7: 1 1 0')", {"pattern": r"best \d+: (.*)"}),
        ("print('0 1')", {"output": "from_0"}),
        ("print('0 1\\n1, 2')", {"output": "from_1"}),
        ("print('001'); open('best.txt', 'w').write('9\\n1 1 0')", {"result_file": "best.txt"}),
        ("print('1.0 1.000000e+00 0.')", {}),
        ("print('9\\n1\\n1\\n0')", {}),
        ("open('best.txt', 'w').write('1\\n2\\n')", {"result_file": "best.txt", "output": "from_1"}),
        pytest.param("signal.signal(15, lambda *_: print('110')); work(9)", {"grace": 0}, marks=posix_only),
        ("print(open('extra.txt').read())", {"files": ["extra.txt"]}),
    ],
)
def test_a_packing_is_found_in_the_output_and_scored_here(body, keys):
    Path("extra.txt").write_text("110")
    row = run(body, **keys)
    assert (row["profit"], row["solution"], row["engine"], row["evaluations"]) == (9, b"\xc0", "program", None)


@pytest.mark.parametrize(
    "body, keys",
    [("print(4); print(9)", {}), ("print('z = 9.0 in 3 s')", {"output": "profit", "pattern": r"z = (\S+)"})],
)
def test_a_bare_profit_is_marked_as_unchecked(body, keys, cli):
    row = run(body, **keys)
    assert (row["profit"], row["solution"]) == (9, None)
    assert "gave a profit but no packing" in text() and "theirs (unchecked)" in text()
    assert "1 run without a packing" in cli("verify", "out")[1].splitlines()[-1]


def test_an_impossible_bare_profit_is_left_out():
    run("print(1000)")
    assert "That is impossible" in text() and not len(hstl.analyze("out").runs)


def test_a_program_that_goes_on_is_stopped_and_keeps_what_came_in_time():
    row = run("print('100'); work(0.1); print('001'); signal.signal(15, signal.SIG_IGN); work(2); print('110')")
    [trace] = pd.read_parquet("out/traces").to_dict("records")
    assert list(trace["profit"]) == [4, 6] and 0.1 <= trace["seconds"][1] < 0.3 <= row["cpu_seconds"] < 2


@posix_only
def test_the_time_of_all_its_processes_counts():
    row = run("""
        print('100', flush=True)
        for _ in range(4):
            if not os.fork():
                os.setsid()
                if not os.fork():
                    work(0.2)
                os._exit(0)
        time.sleep(5); print('110')
    """)
    assert row["profit"] == 4 and row["cpu_seconds"] >= 0.3


@linux_only
def test_children_count_even_if_their_parent_ignores_them():
    row = run("""
        signal.signal(signal.SIGCHLD, signal.SIG_IGN); print('100', flush=True)
        for _ in range(8):
            if not (child := os.fork()):
                work(0.1); os._exit(0)
            while os.path.exists(f'/proc/{child}'): time.sleep(0.005)
        print('110')
    """)
    assert row["profit"] == 4


@pytest.mark.slow
@pytest.mark.on_every_system
def test_a_first_result_may_come_late_and_the_report_says_so():
    assert run("work(0.5); print('110')")["cpu_seconds"] >= 0.5 and "took too long" in text()


@pytest.mark.slow
@pytest.mark.on_every_system
@needs_fine_clock
def test_start_up_is_left_out_after_a_line():
    row = run("print('001'); work(0.6); print('go!'); work(0.05); print('100')", begins="^go")
    assert row["profit"] == 4 and 0.04 < row["cpu_seconds"] < 0.3
    assert row["other_cpu_seconds"] >= 0.6 and "left out the start-up of theirs" in hstl.report("out").read_text()


@pytest.mark.parametrize("body, is_doubted", [("work(0.3); print('go')", True), ("print('go'); work(0.28)", False)])
def test_a_search_that_may_have_passed_as_start_up_is_named(body, is_doubted):
    run(f"{body}; print('110')", begins="go")
    assert ("its search was not counted" in text()) == is_doubted and "evaluations in a run was ." not in text()


@pytest.mark.parametrize(
    "body, keys, cause",
    [
        pytest.param(
            "print('110'); os.kill(os.getpid(), signal.SIGSEGV)", {}, "it crashed: Segmentation fault", marks=posix_only
        ),
        ("print('110'); sys.exit(3)", {}, "status 3"),
        ("time.sleep(99)", {"idle": 3 if sys.platform == "win32" else 0.3}, "it hangs"),
        ("print('done'); print(42)", {}, "it gave no packing: no line of its output has one 0 or 1"),
        ("work(99)", {"grace": 0.1}, "no packing, even 0.1 s past its limit"),
        ("while True: sys.stderr.write('x' * 2**20 + 'last words')", {"grace": 99}, "it printed too much"),
        ("while True: sys.stdout.write('0' * 2**16)", {"grace": 99}, "it printed too much"),
        ("kept = b'x' * 10**8; work(99)", {"memory": 50}, "memory limit of 50 MB"),
        ("print('110')", {"begins": "go"}, "never printed the line"),
        ("print(2.5)", {}, "no packing can have"),
        ("os.mkdir('a'); open('a/b', 'w'); os.chmod('a', 0)", {}, "no packing"),
    ],
)
def test_a_fault_fails_the_run_with_its_cause_and_last_errors(body, keys, cause):
    program("print('last words', file=sys.stderr)\n" + body, **keys)
    status = sweep(**ONE_RUN)
    [file] = Path("out/failures").iterdir()
    failure = json.loads(file.read_text())
    assert status.failed == 1 and cause in failure["cause"]
    assert "Its errors end with" in failure["traceback"] and ("last words" in failure["traceback"] or "much" in cause)


@pytest.mark.parametrize(
    "arguments, keys, settings, cause",
    [
        ("{problem} {sed}", {}, {}, "Did you mean 'seed'"),
        ("{problem}", {"patern": "x"}, {}, "Did you mean 'pattern'"),
        ("{problem} {seconds:.2f}", {}, {}, "takes no format"),
        ("{seed}", {}, {}, "needs {problem}"),
        ("{problem} > file", {}, {}, "no shell"),
        ("{problem} 'open", {}, {}, "cannot be read"),
        ("{problem}", {"pattern": "("}, {}, "regular expression"),
        ("{problem}", {"files": ["absent"]}, {}, "no file absent"),
        ("{problem}", {"command": "./absent {problem}"}, {}, "theirs: there is no program ./absent"),
        pytest.param("{problem}", {"command": "theirs.py {problem}"}, {}, "chmod", marks=posix_only),
        ("{problem}", {"result_file": "../x"}, {}, "no folder"),
        ("{problem} {budget}", {}, {}, "needs a budget"),
        ("{problem} {seconds}", {}, {"time_limit": None}, "needs a time_limit"),
        ("{problem}", {"format": "plain"}, {"problems": ["kp9-like"]}, "one constraint"),
        ("{problem}", {"format": "original"}, {}, "no original file"),
        ("{problem}", {}, {"problems": [hstl.generate(Demands, 5)]}, "no write"),
    ],
)
def test_a_mistake_is_refused_before_any_work(arguments, keys, settings, cause):
    program("", arguments, **keys)
    with pytest.raises(hstl.HstlError, match=cause):
        sweep(**ONE_RUN | settings)
    assert not Path("out/runs").exists()


def test_values_reach_it_as_single_words_and_a_rebuild_redoes_the_runs(capsys):
    program(
        "print(sys.argv[2:], os.listdir()); print('110')",
        "{problem} --rate={rate} {mode} {{{seed}}} {budget}",
        rate=1,
        mode="a b; $(touch x)",
    )
    grid = ONE_RUN | {"budget": 70, "time_limit": None, "seeds": [5]}
    sweep("algorithm.theirs.rate=1,0.25", **grid)
    assert "['--rate=0.25', 'a b; $(touch x)', '{5}', '70'] ['problem.txt']" in capsys.readouterr().out
    sweep(**grid)
    assert len(rows("out")) == 2 and "could not count the evaluations of theirs" in text()
    Path("mine/theirs.py").write_text("print('001')")
    sweep(**grid)
    assert sorted(row["profit"] for row in rows("out")) == [6, 9, 9]


@pytest.mark.slow
@pytest.mark.on_every_system
@pytest.mark.parametrize("method", ["oat", "taguchi"])
def test_its_parameters_are_studied(method):
    program("print('110' if float(sys.argv[2]) > 0.5 else '100')", "{problem} {rate}", rate=0)
    study = [f"study.method={method}", "study.levels=2", "study.confirm_seeds=2", "study.check_seeds=2"]
    sweep("experiment=sensitivity", *study, "study.ranges.rate=[0,0.99]", **ONE_RUN | {"seeds": 2})
    assert hstl.analyze("out").tables["sensitivity"]["significant"].tolist() == [True]
    assert "The best setting was rate=0.99" in text()


@pytest.mark.parametrize("keys", [{}, {"output": "profit"}])
def test_a_program_is_ended_at_its_target(keys):
    lines = ("4", "9") if keys else ("100", "110")
    program(f"print({lines[0]!r}, {lines[1]!r}, sep='\\n', flush=True); work(20)", **keys)
    sweep(**ONE_RUN | {"time_limit": 10, "target": 0})
    [row] = rows("out")
    assert (row["profit"], row["target_profit"], row["silent_seconds"]) == (9, 9, None) and row["cpu_seconds"] < 5
    assert hstl.analyze("out").tables["hits"]["hits"].tolist() == [1] and "early" not in text()


@pytest.mark.slow
@pytest.mark.on_every_system
def test_its_parameters_are_tuned():
    program("print('110' if float(sys.argv[2]) > 0.5 else '100')", "{problem} {rate}", rate=0)
    sweep("experiment=tune", "tune.runs=16", "study.ranges.rate=[0,0.99]", **ONE_RUN | {"seeds": 3})
    assert hstl.analyze("out").tables["tuning"]["gap_tuned"].tolist() == [0]
    hstl.report("out")
    [file] = Path("out").rglob("recommended.yaml")
    assert "theirs.py {problem} {rate}" in yaml.safe_load(file.read_text())["algorithm"]["theirs"]["command"]


@pytest.mark.slow
@pytest.mark.on_every_system
def test_verify_starts_a_program_only_if_asked(cli):
    program(f"open({str(Path('ran').absolute())!r}, 'w'); print('110')")
    sweep(**ONE_RUN | {"time_limit": None})
    Path("ran").unlink()
    assert "needs --programs" in cli("verify", "out", "--rerun", 1)[1] and not Path("ran").exists()
    shutil.copy("mine/theirs.py", ".")
    assert "Repeated exactly" in cli("verify", "out", "--rerun", 1, "--programs")[1] and Path("ran").exists()
    assert run_hstl("repeat", "out", "--out", "again", "runner=serial").returncode == 0
    assert outcomes("again") == outcomes("out")
    Path("theirs.py").write_text("print('100')")
    assert "not the one that made" in run_hstl("repeat", "out", "--out", "changed", "runner=serial").stderr


def test_check_shows_what_it_understood(cli, all_logged):
    program("print('hello'); print('0' * 30)")
    assert cli("check", "theirs", "--config-dir", "mine")[0] == 0
    assert "gave 1 packing" in all_logged() and "'hello'" in all_logged()
    program("print('1' * 30)")
    status, output, _ = cli("check", "theirs", "--config-dir", "mine")
    assert status == 1 and "no packing fits" in output


@pytest.mark.parametrize("form", [each for each in FORMATS if each != "original"])
def test_a_written_problem_is_read_back_the_same(form):
    for problem in (hstl.load("kp1"), *([] if form in ("plain", "kplib", "jooken") else [hstl.load("kp9-like")])):
        Path("a.txt").write_bytes(as_file(problem, form))
        assert hstl.load("a.txt", format=form).id == problem.id


@pytest.mark.parametrize("kind", SHIPPED_KINDS)
def test_a_kind_is_written_in_its_published_layout(kind):
    problem = hstl.generate(kind, 30)
    Path("a.txt").write_bytes(as_file(problem, "auto"))
    assert hstl.load("a.txt").id == problem.id


def test_it_can_have_the_original_file():
    Path("odd name.csv").write_text("profit,weight,capacity\n4,2,5\n5,3,\n6,4,\n")
    program(
        "print('110' * (sys.argv[1].endswith('odd name.csv') and 'profit,' in open(sys.argv[1]).read()))",
        format="original",
    )
    assert sweep(**ONE_RUN | {"problems": ["odd name.csv"]}).done == 1


@pytest.mark.slow
@pytest.mark.on_every_system
@needs_fine_clock
def test_a_wrapper_in_python_is_judged_by_all_its_time():
    class Wrapper(hstl.Algorithm):
        def search(self, evaluate, rng):
            seconds = min(evaluate.time_limit, 0.01) if evaluate.time_limit > 1 else evaluate.time_limit
            subprocess.run([sys.executable, "-S", "-c", PRELUDE + f"work({seconds} - time.process_time())"])
            evaluate([1, 0, 0])

    sweep(algorithms=[Wrapper], problems=[THREE], seeds=1, time_limit=0.8)
    assert rows("out")[0]["other_cpu_seconds"] > 0.75 and "CPU time" not in text() and "stopped" not in text()


@pytest.mark.parametrize("seconds, is_equal", [(0.05, True), (0.15, False)])
def test_imported_runs_are_compared_by_their_time(seconds, is_equal):
    sweep(algorithms=["hs"], problems=[THREE], seeds=1, time_limit=0.05, engine="numpy")
    table = {"algorithm": ["theirs"], "problem": "three", "profit": 9, "seconds": seconds, "evaluations": 777}
    hstl.import_runs(pd.DataFrame(table), "out")
    assert "budgets" not in text() and ("took 3 times our time limit" not in text()) == is_equal


def race_an_example(name, runner):
    shutil.copytree(ROOT / "examples", "examples")
    if name == "climb":
        subprocess.run(["g++", "-O2", "-o", "examples/climb", "examples/climb.cpp"], check=True)
    problems = [{"generator": "uncorrelated", "items": 30}]
    status = sweep(
        algorithms=[name, "hs"], problems=problems, seeds=3, time_limit=0.4, config_dir="examples", runner=runner
    )
    analysis = hstl.analyze("out")
    assert status.done == 6 and analysis.runs["gap"].max() < 20 and "not equal" not in text()
    assert len(analysis.figure("seconds-uncorrelated-30-s0").axes[0].get_legend().get_texts()) == 2
    assert name in hstl.report("out", ioh=True).read_text() and run_hstl("verify", "out").returncode == 0


@pytest.mark.slow
@needs("g++")
def test_the_example_in_cpp_races_under_ray():
    race_an_example("climb", "ray")


@pytest.mark.slow
@needs("octave-cli")
def test_the_example_in_octave_races():
    race_an_example("climb_in_octave", "serial")


@pytest.mark.slow
@pytest.mark.on_every_system
@needs_fine_clock
def test_a_program_is_judged_on_each_problem():
    program("n = int(open(sys.argv[1]).read().split()[0])\nwork(0.51 if n > 3 else 0.1)\nprint('0' * n)")
    problems = [THREE, hstl.Problem([1, 2, 3], [1, 1, 1], 1, name="other"), "kp1"]
    sweep(**ONE_RUN | {"algorithms": ["theirs", "random"], "problems": problems, "engine": "numpy"})
    assert re.search(r"theirs \(stopped at \d+% on 2 of 3 problems, 1.\dx CPU time on 1 of 3 problems\)", text())
    assert re.search(r"took too long: on average, theirs used 0.5\d* s of 0.3 s on kp1", text())
    assert len(hstl.analyze("out", drop=hstl.analyze("out").runs["variant"].max()).runs) == 3


@pytest.mark.parametrize(
    ("body", "may_be_lost"),
    [
        ("print('100'); work(9)", True),
        ("print('110'); work(9)", False),  # That is optimal.
        ("while True: print('100'); work(0.002)", False),
        ("signal.signal(signal.SIGTERM, lambda *_: os._exit(0)); print('100'); work(9)", True),
        ("signal.signal(signal.SIGTERM, lambda *_: (print('010'), os._exit(0))); print('100'); work(9)", False),
        ("print('100'); work(0.1)", False),
    ],
)
@posix_only
def test_a_program_that_is_killed_in_silence_may_have_lost_its_output(body, may_be_lost):
    program(body)
    sweep(**ONE_RUN)
    assert ("Output of theirs may have been lost: in 1 of 1 run" in text()) == may_be_lost


@posix_only
def test_a_program_that_is_asked_late_still_has_its_last_words(monkeypatch):
    monkeypatch.setattr("hstl.engines.programs.watch._SHORTEST_WAIT", 0.25)
    monkeypatch.setattr("hstl.engines.programs.watch._LONGEST_WAIT", 0.25)
    body = "signal.signal(15, lambda *_: (work(0.001), print('110'), os._exit(0))); print('100'); work(9)"
    assert run(body)["silent_seconds"] < 0.1


@pytest.mark.slow
@needs("g++")
def test_check_warns_of_a_program_that_keeps_its_output_in_a_buffer(cli):
    program("")
    subprocess.run(["g++", "-o", "mine/buffered", ROOT / "tests/data/verdicts/buffered.cpp"], check=True)
    Path("mine/algorithm/theirs.yaml").write_text("_target_: hstl.Program\ncommand: ./buffered {problem}\n")
    assert "output may have been lost" in cli("check", "theirs", "--config-dir", "mine")[2]
