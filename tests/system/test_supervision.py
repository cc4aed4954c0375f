"""Ordinary programs, with their ordinary habits."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from programs import ONE_RUN, describe, nothing_is_left, program, run, started_in  # noqa: F401
from support import (
    HSTL,
    ROOT,
    interruptible,
    is_alive,
    linux_only,
    needs,
    needs_fork_server,
    posix_only,
    rows,
    run_hstl,
    sweep,
    wait_for,
)

import hstl
from hstl.engines.programs import watch
from hstl.system import system

COMMAND = ["run", "--config-dir", "mine", "algorithms=[theirs]", "problems=[kp1]", "report=false", "out=out"]
needs_memfd = pytest.mark.skipif(not hasattr(os, "memfd_create"), reason="this Python has no memfd_create")
RUNNERS = pytest.mark.parametrize("runner", ["serial", "auto"])
EMPTY = "print('0' * 10)"


@pytest.mark.slow
@pytest.mark.on_every_system
@RUNNERS
@pytest.mark.parametrize(
    ("command", "warnings"),
    [
        pytest.param("sh ends_its_group.sh", 0, marks=posix_only),
        pytest.param("sh leaves_a_service.sh", 1, marks=linux_only),
        pytest.param(f"{sys.executable} reserves_memory.py", 0, marks=needs_memfd),
    ],
)
def test_a_habit_costs_no_run(command, warnings, runner):
    shutil.copytree(ROOT / "tests/data/supervision", "mine")
    describe(f"{command} {{problem}}")
    finished = run_hstl(*COMMAND, "seeds=4", f"runner={runner}")
    assert finished.returncode == 0 and [row["profit"] for row in rows("out")] == [0] * 4, finished.stderr
    assert finished.stderr.count("left sleep running, but idle") == warnings and not Path("out/crashes").exists()


@pytest.mark.slow
@pytest.mark.on_every_system
@pytest.mark.parametrize(("habit", "done"), [("import time; time.sleep(99)", 2), ("while True: pass", 0)])
def test_what_it_leaves_is_ended_and_may_only_be_idle(habit, done, warnings_logged):
    program(
        f"subprocess.Popen([sys.executable, '-S', '-c', {habit!r}, __file__], start_new_session=True)\nprint('110')"
    )
    status = sweep(**ONE_RUN | {"seeds": 2, "time_limit": 20})
    assert status.done == done and sum("but idle" in each for each in warnings_logged) == bool(done)
    assert done or "at work" in str(status.causes)


def test_the_time_of_its_child_counts_and_both_are_ended():
    row = run("print('100'); subprocess.run([sys.executable, '-S', '-c', 'while True: pass', __file__]); print('110')")
    assert row["profit"] == 4 and 0.3 <= row["cpu_seconds"] < 1


@needs_fork_server
def test_the_system_limits_it_too():
    """For the case that hstl is killed."""
    limits = "import resource; time.sleep(0.2); limits = resource.getrlimit(resource.RLIMIT_CPU)"
    assert run(f"{limits}; print('110' if 0 < limits[1] < 9 else '100')")["profit"] == 9


def test_its_file_lists_the_statuses_of_success():
    program("print('110'); sys.exit(10)")
    assert "status 10. If that means success, list it in `exit_statuses`" in str(sweep(**ONE_RUN, out="a").causes)
    assert run("print('110'); sys.exit(20)", exit_statuses=[10, 20])["profit"] == 9
    program("print('110')", exit_statuses=[10, 20])
    assert "status 0" in str(sweep(**ONE_RUN, out="b").causes)


def test_the_usual_status_changes_no_id():
    run("print('110')"), run("print('110')", exit_statuses=[0])
    assert len(rows("out")) == 1


def test_files_may_not_fill_the_disk(monkeypatch):
    monkeypatch.setattr(watch, "MOST_BYTES", 1000)
    program("open('a', 'w').write('x' * 600); open('b', 'w').write('x' * 600); time.sleep(5); print('110')")
    assert "into its working folder" in str(sweep(**ONE_RUN).causes)


@pytest.mark.slow
@pytest.mark.on_every_system
def test_a_flood_is_no_hang():
    program("while True: os.write(1, b'100\\n' * 2**14)", idle=1)
    assert "it printed too much" in str(sweep(**ONE_RUN | {"time_limit": 60}).causes)


@pytest.mark.slow
@linux_only
@needs("java")
def test_java_starts_with_a_large_heap():
    describe("java -XX:+UseZGC -Xms64m -Xmx2g Theirs.java {problem}")
    Path("mine/Theirs.java").write_text(
        'class Theirs { public static void main(String[] a) { System.out.println("110"); } }'
    )
    status = sweep(**ONE_RUN | {"time_limit": 30})
    assert status.done == 1 and rows("out")[0]["profit"] == 9, status.causes


def begin(body, *overrides, **keys):
    program(f"open({str(Path('began').absolute())!r}, 'w').close()\n{body}", **keys)
    driver = psutil.Popen([*HSTL, *COMMAND, *overrides], env=interruptible(), stderr=subprocess.PIPE, text=True)
    wait_for(Path("began").exists, 120, "the program")
    return driver


@pytest.mark.slow
@pytest.mark.on_every_system
@RUNNERS
def test_ctrl_c_leaves_no_folder_and_no_program(runner):
    with begin("work(99)", f"runner={runner}") as driver:
        assert list(Path("scratch").rglob("problem.txt"))
        Path("ctrl-c").touch()
    assert driver.returncode == 130


@pytest.mark.slow
@pytest.mark.on_every_system
def test_a_killed_sweep_leaves_no_program(tmp_path):
    with begin("work(99)") as driver:
        driver.kill()
    wait_for(lambda: not started_in(tmp_path), 20, "their end")
    if sys.platform == "win32":  # Nobody is left there to remove it.
        shutil.rmtree("scratch", ignore_errors=True)
    wait_for(lambda: not list(Path("scratch").glob("hstl-run-*")), 20, "the removal of their folders")


@pytest.mark.slow
@pytest.mark.on_every_system
@needs_fork_server
@pytest.mark.parametrize("victims", [slice(0, 1), slice(1, 2), slice(0, 2)])
def test_a_killed_fork_server_leaves_no_program(victims, tmp_path):
    with begin(f"os.path.exists({str(tmp_path / 'again')!r}) or work(99)\n{EMPTY}", "seeds=1") as driver:
        [outer] = driver.children()
        programs = [each for each in driver.children(recursive=True) if "theirs.py" in " ".join(each.cmdline())]
        Path("again").touch()
        for victim in [outer, *outer.children()][victims]:
            victim.kill()
        if victims.stop == 1:  # The workers go on, since the server that they need is alive.
            driver.terminate()
        driver.communicate(timeout=60)
    assert programs and not started_in(tmp_path)


@posix_only
@pytest.mark.slow
def test_a_laptop_that_sleeps_loses_no_run():
    with begin(f"work(1); {EMPTY}", "seeds=1", "timeout=4", idle=2) as driver:
        everything = [driver, *driver.children(recursive=True)]
        for number in (signal.SIGSTOP, signal.SIGCONT):
            for process in everything:
                process.send_signal(number)
            time.sleep(11 * (number == signal.SIGSTOP))
        errors = driver.communicate(timeout=60)[1]
    assert driver.returncode == 0 and hstl.status("out").done == 1 and not Path("out/crashes").exists(), errors


def test_a_repetition_does_not_begin_without_the_programs_file(cli):
    run("print('110')")
    status, _, errors = cli("repeat", "out", "--out", "again", "runner=serial")
    assert status == 2 and "there is no file theirs.py" in errors and not Path("again").exists()


@posix_only
def test_a_tree_has_all_of_its_own_processes_and_no_other():
    """All three are new at one look."""
    tree, nap = system.tree(), [sys.executable, "-S", "-c", "import time; time.sleep(99)"]
    tree.start(["sh", "-c", "sleep 99 & sleep 99 & touch begun; wait"], os.environ)
    wait_for(Path("begun").exists, 20, "its children")
    own = {tree.root.pid, *(each.pid for each in psutil.Process(tree.root.pid).children() if each.name() != "touch")}
    with subprocess.Popen(["sh", "-c", '"$@" & echo $!; wait', "-", *nap], stdout=subprocess.PIPE) as other:
        stranger = psutil.Process(int(other.stdout.readline()))
        tree._seen.add(other.pid)  # As if it had been there before.
        tree.look()
        members = {each.pid for each in tree.members.values()}
        tree.close()
        was_spared = is_alive(stranger)
        stranger.kill()
    assert members == own and was_spared


@posix_only
def test_a_script_that_kills_itself_is_told_how_not_to():
    describe("sh theirs.sh {problem}")
    Path("mine/theirs.sh").write_text("echo 110; kill 0")
    assert "trap '' TERM" in str(sweep(**ONE_RUN).causes)
