"""Through a real Ray on this machine."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import ISOLATED, ROOT, addresses_in, can_isolate, needs, outcomes, run_hstl, sweep, traced, write_algorithm

import hstl

GRID = ["algorithms=[hs,hstl]", "problems=[kp1,kp13-like]", "seeds=6", "budget=2000", "report=false"]
GRID += ["runner=ray"]
LOOPBACK = {"127.0.0.1", "::1"}


@pytest.mark.slow
@needs("strace")
@can_isolate
def test_ray_binds_and_calls_only_loopback():
    assert run_hstl("run", *GRID, "out=out", prefix=[*ISOLATED, *traced("calls")]).returncode == 0
    assert "127.0.0.1" in (found := addresses_in(Path("calls").read_text()))
    assert found <= LOOPBACK


@pytest.mark.slow
@needs("strace")
@can_isolate
def test_a_short_sweep_uses_no_network_at_all():
    assert run_hstl("run", *GRID[:-1], "out=out", prefix=[*ISOLATED, *traced("calls")]).returncode == 0
    assert addresses_in(Path("calls").read_text()) == set()


@needs("strace")
@can_isolate
def test_the_trace_would_show_a_listener_on_every_interface():
    program = "import socket; socket.socket().bind(('', 0))"
    subprocess.run([*ISOLATED, *traced("calls"), sys.executable, "-c", program], check=True)
    assert addresses_in(Path("calls").read_text()) == {"0.0.0.0"}


@pytest.mark.slow
def test_ray_gives_the_serial_rows_and_leaves_only_them(tmp_path):
    home, deep = tmp_path / "home", tmp_path / ("long" * 40)
    home.mkdir(), deep.mkdir()
    cache = os.environ.get("HSTL_CACHE_DIR") or str(Path.home() / ".cache/hstl")
    environment = os.environ | {"HOME": str(home), "TMPDIR": str(deep), "HSTL_CACHE_DIR": cache}
    finished = run_hstl("run", *GRID, "out=ray", "runner.workers=2", env=environment)
    assert (finished.returncode, finished.stdout) == (0, ""), finished.stderr
    assert not [*home.iterdir(), *deep.iterdir()]
    sweep(*GRID[:-1])
    assert outcomes("ray") == outcomes("out")


@pytest.mark.slow
def test_crashes_and_hangs_are_blamed_on_their_own_runs():
    write_algorithm("crasher", "os.kill(os.getpid(), signal.SIGKILL) if guess[:2].all() else evaluate(guess)")
    write_algorithm(
        "unlucky", "if not os.path.exists('once'):\n    open('once', 'w').close(), os._exit(1)\nevaluate(guess)"
    )
    folder = write_algorithm("deaf", "signal.signal(signal.SIGALRM, signal.SIG_IGN)\ntime.sleep(1000)")
    common = ["run", "--config-dir", folder, "problems=[kp1]", "report=false", "runner=ray"]
    assert run_hstl(*common, "algorithms=[crasher,unlucky,hs]", "seeds=20", "out=out").returncode == 1
    status = hstl.status("out")
    [cause] = status.causes
    assert (
        cause.startswith("crasher: its worker crashed") and 0 < status.failed < 6 and status.done == 60 - status.failed
    )

    assert run_hstl(*common, "algorithms=[deaf]", "seeds=1", "timeout=0.1", "out=hung").returncode == 1
    assert hstl.status("hung").causes == {"deaf: it timed out after 0.1 s, and its worker was ended": 1}


NOTEBOOK = """
import ray, hstl, os

class Mine(hstl.Algorithm):
    def search(self, evaluate, rng):
        import psutil, ray
        driver = psutil.Process(DRIVER)
        for process in (driver, *driver.children(recursive=True)):
            for each in process.net_connections():
                assert each.laddr.ip.removeprefix("::ffff:") in ("127.0.0.1", "::1"), each
        assert ray._raylet.get_authentication_mode() == ray._raylet.AuthenticationMode.TOKEN
        evaluate(rng.random(evaluate.problem.items) < 0.3)

DRIVER, before = os.getpid(), dict(os.environ)
for out in ("first", "second"):
    problems = [hstl.Problem([1, 2], [1, 1], 1)]
    status = hstl.sweep("runner=ray", algorithms=[Mine], problems=problems, seeds=1, out=out, report=False)
    assert (status.done, status.failed) == (1, 0)
assert dict(os.environ) == before and not ray.is_initialized()
"""


@pytest.mark.slow
def test_a_class_without_a_file_runs_twice_in_a_program_that_imported_ray_first():
    finished = subprocess.run([sys.executable, "-c", NOTEBOOK], capture_output=True, text=True, timeout=200)
    assert finished.returncode == 0, finished.stderr


@pytest.mark.slow
def test_the_examples_run_on_workers_beside_a_built_in(cli):
    grid = ["algorithms=[swap_rule,annealing,pymoo_ga,hstl]", "problems=[kp3]", "seeds=2", "budget=400"]
    finished = run_hstl("run", "--config-dir", ROOT / "examples", *grid, "out=ray", "report=false", "runner=ray")
    assert finished.returncode == 0, finished.stderr
    sweep(*grid, config_dir=ROOT / "examples")
    assert outcomes("ray") == outcomes("out")
    assert all(row["evaluations"] == 400 and row["profit"] > 800 for row in outcomes("ray"))
    table = hstl.analyze("ray").tables["summary"]
    assert list(table["engine"]) == ["compiled", "compiled", "numpy", "compiled"]


def test_an_address_where_nothing_listens_is_a_clear_error(cli):
    import socket

    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        status, _, errors = cli("run", *GRID, f"runner.address=127.0.0.1:{reserved.getsockname()[1]}")
    assert status == 2 and "cannot join Ray" in errors
